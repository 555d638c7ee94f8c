//! Turns chunks of separated values into batches.

use super::columns::FileColumns;
use super::faults::{Fault, swallowed_rows};
use super::index::{Index, count_rows};
use super::indexed::{IndexedRows, note_joined_lines};
use crate::error::Result;
use crate::formats::Column;
use crate::formats::read::coding::Coding;
use crate::formats::read::feed::Feed;
use crate::formats::read::field_list::FieldList;
use crate::formats::read::span::Span;
use crate::io::input::{Quoting, Vectors};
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
    /// The ranks of the used fields that are quoted in the current stretch.
    quoted: Vec<usize>,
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
        let per_column = 3 * size_of::<usize>() + size_of::<Span>();
        Index::memory(width) + FieldList::memory(width, record_len) + width * per_column
    }

    pub fn new(columns: &[Column], record_len: usize) -> CsvParser {
        let width = columns.len();
        CsvParser {
            vectors: Vectors::best(),
            index: Index::new(width),
            quoted: Vec::new(),
            records: RecordParser {
                list: FieldList::new(columns, record_len),
                wanted: Vec::with_capacity(width),
                spans: vec![Span::default(); width],
            },
        }
    }

    /// Parses a chunk, which the `directive` of a log may stand before.
    pub fn parse(
        &mut self,
        file: &FileColumns,
        directive: Option<&[u8]>,
        feed: &mut Feed<'_, '_>,
    ) -> Result<()> {
        let mut section = directive.and_then(|line| file.after_directive(line));
        let mut at = 0;
        self.records.prepare(section.as_ref().unwrap_or(file));
        while at < feed.bytes.len() {
            let (start, columns) = (at, section.as_ref().unwrap_or(file));
            at += self.parse_indexed(columns, feed, start)?;
            if at > start {
                continue;
            }
            at = self.records.parse_one(columns, feed, start)?;
            if let Some(next) = file.after_directive(&feed.bytes[start..at]) {
                self.records.prepare(section.insert(next));
            }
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
            let count = count_rows(bytes, bounds, left, file);
            if count == 0 {
                let end = self.records.parse_one(file, feed, offset + bounds[0] as usize)? - offset;
                let next = bounds.iter().position(|&bound| bound as usize == end);
                let Some(next) = next else { return Ok(end) };
                (bounds, left) = (&bounds[next..], left - 1);
                continue;
            }
            let rows =
                IndexedRows { offset, bounds: &bounds[..=count * file.stride()], count, found };
            rows.find_quoted(file, bytes, &mut self.quoted);
            if self.quoted.is_empty() && rows.can_be_lent(file) {
                self.records.list.flush(feed)?;
                rows.lend(file, feed)?;
            } else if rows.can_be_trimmed(file) {
                rows.trim(file, &self.quoted, feed, &mut self.records.list)?;
            } else {
                rows.list(file, feed, &mut self.records.list)?;
            }
            (bounds, left) = (&bounds[count * file.stride()..], left - count);
        }
        Ok(bounds[0] as usize)
    }
}

impl RecordParser {
    /// Gets ready for the records of `file`.
    fn prepare(&mut self, file: &FileColumns) {
        self.list.dialect = file.dialect;
        self.wanted.clear();
        self.wanted.extend(file.used.iter().enumerate().map(|(rank, &field)| (field, rank)));
        self.wanted.sort_unstable();
    }

    /// Parses the record at `start`, and returns its end.
    #[inline(never)]
    fn parse_one(
        &mut self,
        file: &FileColumns,
        feed: &mut Feed<'_, '_>,
        start: usize,
    ) -> Result<usize> {
        let (bytes, dialect) = (feed.bytes, file.dialect);
        if let Some(end) = dialect.comment_end(bytes, start, true) {
            return Ok(end);
        }
        let mut wanted = self.wanted.iter().peekable();
        let (mut record, mut empty, mut trailed) = (start..start, true, None);
        // The number of fields, and of those before the empty ones at the end.
        let (mut count, mut extent) = (0, 0);
        let mut last_rank = None;
        for field in dialect.fields(bytes, start, true) {
            if let Some(error) = swallowed_rows(&field, bytes, file) {
                self.list.flush(feed)?;
                return feed.fail(error, field.text.start).map(|()| bytes.len());
            }
            trailed = trailed.or((field.quoting == Quoting::Trailed).then_some(count + 1));
            empty &= field.quoting == Quoting::Bare && field.text.is_empty();
            record.end = field.next;
            let (start, end) = (field.text.start as u32, field.text.end as u32);
            if let Some(&(_, rank)) = wanted.next_if(|(place, _)| *place == count) {
                let coding = match field.quoting {
                    Quoting::Quoted => Coding::QuotedField,
                    _ => Coding::BareField.when(dialect.escape.is_some()),
                };
                self.spans[rank] = Span { start, end, kind: Kind::Text, coding };
                last_rank = (count + 1 == file.width).then_some(rank);
            } else if let Some(rank) = last_rank.filter(|_| file.widths.last_takes_rest) {
                self.spans[rank] =
                    take_rest(self.spans[rank], end + u32::from(field.quoting == Quoting::Quoted));
            }
            count += 1;
            if count <= file.width || !bytes[field.text].trim_ascii().is_empty() {
                extent = count;
            }
        }
        wanted.for_each(|&(_, rank)| self.spans[rank] = Span::default());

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
        } else if trailed.is_some() || !file.widths.allow(file.width, (count, extent)) {
            let fault = trailed.map_or(Fault::Width(count), Fault::Trailed);
            let mut error = fault.error(file);
            if !feed.skips() {
                error = error.advise(fault.advice(file, &bytes[start..end]));
            }
            self.list.reject(feed, error, record)?;
        } else {
            note_joined_lines(file, feed, record.clone());
            self.list.add(feed, record, false, |rank, _| self.spans[rank])?;
        }
        Ok(end)
    }
}

/// The text of a line from `first`, which is a field, up to `end`, as it is written.
fn take_rest(first: Span, end: u32) -> Span {
    let start = first.start - u32::from(first.coding == Coding::QuotedField);
    Span { start, end, ..Span::default() }
}
