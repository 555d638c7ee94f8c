//! Turns chunks of separated values into batches.

use std::ops::Range;

use super::columns::FileColumns;
use super::index::{Found, Index, count_rows};
use crate::error::{Error, Result};
use crate::formats::read::feed::Feed;
use crate::formats::read::field_list::{FieldList, Span};
use crate::formats::{BATCH_ROWS, Batch, Column};
use crate::io::input::{Dialect, Quoting, RawField, Vectors};
use crate::value::Kind;

/// One worker's parser.
///
/// A stretch of records takes the first of three ways that it can. If no used field has quotes or
/// a carriage return after it, the index of the separators is the batch. With regular quotes, the
/// used fields are listed without them. Any other record is split field by field, which is also how
/// every fault is found.
pub(in crate::formats::read) struct CsvParser {
    vectors: Vectors,
    index: Index,
    records: RecordParser,
}

/// Lists the used fields of records that cannot be lent.
struct RecordParser {
    list: FieldList,
    /// For each used column, the place of its field, and of the column among the used ones.
    wanted: Vec<(usize, usize)>,
    spans: Vec<Span>,
}

impl CsvParser {
    pub fn memory(columns: &[Column], record_len: usize) -> usize {
        let width = columns.len();
        let per_column = size_of::<(usize, usize)>() + size_of::<Span>();
        Index::memory(width) + FieldList::memory(width, record_len) + width * per_column
    }

    pub fn new(columns: &[Column], record_len: usize) -> CsvParser {
        let width = columns.len();
        CsvParser {
            vectors: Vectors::best(),
            index: Index::new(width),
            records: RecordParser {
                list: FieldList::new(columns, record_len, |_, text| Dialect::unescape(text)),
                wanted: Vec::with_capacity(width),
                spans: vec![Span::default(); width],
            },
        }
    }

    pub fn parse(&mut self, file: &FileColumns, feed: &mut Feed<'_, '_>) -> Result<()> {
        let wanted = &mut self.records.wanted;
        wanted.clear();
        wanted.extend(file.used.iter().enumerate().map(|(rank, &field)| (field, rank)));
        wanted.sort_unstable();
        let mut at = 0;
        while at < feed.bytes.len() {
            at = match self.parse_indexed(file, feed, at)? {
                0 => self.records.parse_one(file, feed, at)?,
                len => at + len,
            };
        }
        self.records.list.flush(feed)
    }

    /// Parses the records from `offset` on that one index can hold, and returns their length.
    fn parse_indexed(
        &mut self,
        file: &FileColumns,
        feed: &mut Feed<'_, '_>,
        offset: usize,
    ) -> Result<usize> {
        let bytes = &feed.bytes[offset..];
        let (mut bounds, found) = self.index.fill(self.vectors, file.dialect, bytes);
        let mut left = found.records;
        while left > 0 {
            let count = count_rows(bytes, bounds, left, (file.width, file.header.as_ref()));
            if count == 0 {
                let end = self.records.parse_one(file, feed, offset + bounds[0] as usize)? - offset;
                let next = bounds.iter().position(|&bound| bound as usize == end);
                let Some(next) = next else { return Ok(end) };
                (bounds, left) = (&bounds[next..], left - 1);
                continue;
            }
            let rows = IndexedRows { offset, bounds: &bounds[..=count * file.width], count, found };
            if rows.can_be_lent(file, bytes) {
                self.records.list.flush(feed)?;
                rows.lend(file, feed)?;
            } else {
                rows.list(file, feed, &mut self.records.list)?;
            }
            (bounds, left) = (&bounds[count * file.width..], left - count);
        }
        Ok(bounds[0] as usize)
    }
}

/// Rows of the right width, with regular quotes.
struct IndexedRows<'a> {
    /// The place in the chunk that `bounds` count from.
    offset: usize,
    bounds: &'a [u32],
    count: usize,
    found: Found,
}

impl IndexedRows<'_> {
    /// Whether the value of every used field lies between its separators.
    fn can_be_lent(&self, file: &FileColumns, bytes: &[u8]) -> bool {
        let is_bare = |&field: &usize| {
            let mut rows = self.bounds.chunks_exact(file.width).take(self.count);
            field < file.width && rows.all(|row| bytes[row[field] as usize] != b'"')
        };
        let Found { has_returns, has_quotes, .. } = self.found;
        !(has_returns && file.used.contains(&(file.width - 1)))
            && (!has_quotes || file.dialect.delimiter != b'\t' && file.used.iter().all(is_bare))
    }

    fn lend(&self, file: &FileColumns, feed: &mut Feed<'_, '_>) -> Result<()> {
        let batch = Batch::new(&feed.bytes[self.offset..], self.bounds, file.width, self.count);
        let batch = match file.in_order {
            true if self.may_be_plain(file) => batch.with_plain(&[true; BATCH_ROWS]),
            true => batch,
            false => batch.with_places(&file.places),
        };
        let start = |row| self.offset + self.bounds[row * file.width] as usize;
        feed.push(&batch, |row| start(row)..start(row + 1))
    }

    /// Lists the used fields, without quotes and line ends.
    fn list(
        &self,
        file: &FileColumns,
        feed: &mut Feed<'_, '_>,
        list: &mut FieldList,
    ) -> Result<()> {
        let (bytes, width, offset) = (&feed.bytes[self.offset..], file.width, self.offset);
        let (may_be_plain, has_escapes) = (self.may_be_plain(file), self.found.has_escapes);
        for bounds in self.bounds.windows(width + 1).step_by(width) {
            let record = offset + bounds[0] as usize..offset + bounds[width] as usize;
            let crlf = u32::from(bytes[bounds[width] as usize - 2] == b'\r');
            let is_quoted = |field: usize| bytes[bounds[field] as usize] == b'"';
            if self.found.has_quotes {
                note_joined_lines(file, feed, record.clone());
            }
            let is_plain = may_be_plain && !file.used.iter().any(|&field| is_quoted(field));
            list.add(feed, record, is_plain, |rank, _| {
                let field = file.used[rank];
                let (start, quote) = (offset as u32 + bounds[field], u32::from(is_quoted(field)));
                let end =
                    offset as u32 + bounds[field + 1] - 1 - crlf * u32::from(field + 1 == width);
                let coded = has_escapes & (quote != 0);
                Span { start: start + quote, end: end - quote, kind: Kind::Text, coded }
            })?;
        }
        Ok(())
    }

    /// Whether rows with no quoted field among the used ones are plain.
    fn may_be_plain(&self, file: &FileColumns) -> bool {
        file.in_order && file.dialect.delimiter == b',' && !self.found.has_stray_returns
    }
}

impl RecordParser {
    /// Parses the record at `start`, and returns its end.
    #[inline(never)]
    fn parse_one(
        &mut self,
        file: &FileColumns,
        feed: &mut Feed<'_, '_>,
        start: usize,
    ) -> Result<usize> {
        let bytes = feed.bytes;
        let mut wanted = self.wanted.iter().peekable();
        let (mut record, mut count, mut empty, mut trailed) = (start..start, 0, true, None);
        for field in file.dialect.fields(bytes, start, true) {
            if let Some(fault) = swallows_rows(&field, bytes) {
                self.list.flush(feed)?;
                return feed.fail(Error::bad_record(fault), field.text.start).map(|()| bytes.len());
            }
            trailed = trailed.or((field.quoting == Quoting::Trailed).then_some(count + 1));
            empty &= field.quoting == Quoting::Bare && field.text.is_empty();
            record.end = field.next;
            if let Some(&(_, rank)) = wanted.next_if(|(place, _)| *place == count) {
                let (start, end) = (field.text.start as u32, field.text.end as u32);
                let coded = field.quoting == Quoting::Quoted;
                self.spans[rank] = Span { start, end, kind: Kind::Text, coded };
            }
            count += 1;
        }

        let end = record.end;
        if file.header.as_ref().is_some_and(|header| header.is(&bytes[start..end])) {
            let (left_out, _) = feed.headers.get_or_insert((0, start));
            // In a single column, that text could well be data.
            if file.width > 1 {
                *left_out += 1;
                return Ok(end);
            }
        }
        let is_spaces = || bytes[start..end].trim_ascii().is_empty();
        if empty || (count == 1 && file.width != 1 && is_spaces()) {
            feed.empty_rows += u64::from(count > 1 || file.width == 1);
        } else if let Some(position) = trailed {
            let fault = format!(
                "field {position} goes on after its closing quote (a quote inside quotes must be doubled)"
            );
            self.list.reject(feed, Error::bad_record(fault), record)?;
        } else if count != file.width {
            self.list.reject(feed, ragged(file, count), record)?;
        } else {
            note_joined_lines(file, feed, record.clone());
            self.list.add(feed, record, false, |rank, _| self.spans[rank])?;
        }
        Ok(end)
    }
}

/// Between tabs, two stray quotes can make one well-formed record of several rows. Nothing tells
/// that from a field with line breaks, so the user is told.
#[inline]
fn note_joined_lines(file: &FileColumns, feed: &mut Feed<'_, '_>, record: Range<usize>) {
    if file.dialect.delimiter == b'\t'
        && feed.joined_lines.is_none()
        && let inside = &feed.bytes[record.start..record.end - 1]
        && inside.contains(&b'\n')
    {
        let width = |line: &[u8]| line.split(|&byte| byte == b'\t').count();
        let all_rows = inside.split(|&byte| byte == b'\n').all(|line| width(line) == file.width);
        feed.joined_lines = all_rows.then_some(record.start);
    }
}

/// The fault of a field whose quoting is so broken that the rows after it cannot be told apart.
/// Skipping it would drop them all, and count one.
fn swallows_rows(field: &RawField, bytes: &[u8]) -> Option<&'static str> {
    match field.quoting {
        Quoting::Unclosed => {
            Some("the quote that opens here is never closed; close it or remove it")
        }
        Quoting::Trailed if bytes[field.text.clone()].contains(&b'\n') => Some(
            "the quote that opens here is not closed at the end of a field; close it or remove it",
        ),
        _ => None,
    }
}

fn ragged(file: &FileColumns, count: usize) -> Error {
    let FileColumns { width, standard, flags, .. } = file;
    let fields = if count == 1 { "field" } else { "fields" };
    Error::bad_record(format!(
        "the row has {count} {fields}, but {standard} has {width} (if all rows differ, see {flags})"
    ))
}
