//! Turns chunks of separated values into rows.

use std::ops::Range;

use super::columns::FileColumns;
use super::index::Index;
use crate::error::{Error, Result};
use crate::formats::read::feed::Feed;
use crate::formats::read::row_writer::RowSpace;
use crate::formats::{Column, Row};
use crate::io::input::{Dialect, Quoting, RawField, Vectors};
use crate::value::Kind;

/// One worker's parser.
///
/// A record takes the first of three ways that it can. Without quotes, it is lent as it lies.
/// With regular quotes, its used fields are copied out of them. Otherwise it is split field by
/// field, which is also how every fault is found.
pub(in crate::formats::read) struct CsvParser {
    vectors: Vectors,
    index: Index,
    row: RowSpace,
    /// For each used column, the place of its field, and of the column among the used ones.
    wanted: Vec<(usize, usize)>,
    fields: Vec<Option<RawField>>,
}

impl CsvParser {
    pub fn memory(columns: &[Column], record_len: usize) -> usize {
        let width = columns.len();
        let per_column = size_of::<(usize, usize)>() + size_of::<Option<RawField>>();
        Index::memory(width) + RowSpace::memory(width, record_len) + width * per_column
    }

    pub fn new(columns: &[Column], record_len: usize) -> CsvParser {
        let width = columns.len();
        CsvParser {
            vectors: Vectors::best(),
            index: Index::new(width),
            row: RowSpace::new(width, record_len),
            wanted: Vec::with_capacity(width),
            fields: vec![None; width],
        }
    }

    pub fn parse(&mut self, file: &FileColumns, feed: &mut Feed<'_, '_>) -> Result<()> {
        self.wanted.clear();
        self.wanted.extend(file.used.iter().enumerate().map(|(rank, &(_, field))| (field, rank)));
        self.wanted.sort_unstable();
        let mut at = 0;
        while at < feed.bytes.len() {
            at = match self.parse_indexed(file, feed, at)? {
                0 => self.parse_one(file, feed, at)?,
                len => at + len,
            };
        }
        Ok(())
    }

    /// Parses the records from `offset` on that one index can hold, and returns their length.
    #[inline(never)]
    fn parse_indexed(
        &mut self,
        file: &FileColumns,
        feed: &mut Feed<'_, '_>,
        offset: usize,
    ) -> Result<usize> {
        let bytes = &feed.bytes[offset..];
        let filled = self.index.fill(self.vectors, file.dialect, bytes);
        let (width, in_order, plain) = (file.width, file.in_order, file.dialect.delimiter == b',');
        let (mut first, mut specials_before, mut next) = (0, 0, 0);
        for record in 0..filled.records {
            let end = self.index.ends[record];
            let bounds = &mut self.index.bounds[first..end.bound as usize + 1];
            let specials = end.specials - specials_before;
            (first, specials_before) = (end.bound as usize, end.specials);
            let start = std::mem::replace(&mut next, bounds[bounds.len() - 1] as usize);
            let record = offset + start..offset + next;

            let crlf = specials != 0 && bytes[next - 2] == b'\r';
            if bounds.len() != width + 1 || record.len() == width + usize::from(crlf) {
                self.parse_one(file, feed, record.start)?;
            } else if specials == 0 && in_order {
                feed.push(&Row::new(bytes, bounds, plain), record)?;
            } else {
                bounds[width] -= u32::from(crlf);
                if specials == u32::from(crlf) && in_order {
                    feed.push(&Row::new(bytes, bounds, plain), record)?;
                } else {
                    doubt(file, feed, record.clone());
                    feed.push(
                        &unquote(&mut self.row, file, bytes, bounds, filled.escapes)?,
                        record,
                    )?;
                }
                bounds[width] = next as u32;
            }
        }
        Ok(next)
    }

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
                return feed.fail(Error::bad_record(fault), field.text.start).map(|()| bytes.len());
            }
            trailed = trailed.or((field.quoting == Quoting::Trailed).then_some(count + 1));
            empty &= field.quoting == Quoting::Bare && field.text.is_empty();
            record.end = field.next;
            if let Some(&(_, rank)) = wanted.next_if(|(place, _)| *place == count) {
                self.fields[rank] = Some(field);
            }
            count += 1;
        }

        let end = record.end;
        let is_spaces = || bytes[start..end].trim_ascii().is_empty();
        if empty || (count == 1 && file.width != 1 && is_spaces()) {
            feed.empty_rows += u64::from(count > 1 || file.width == 1);
        } else if let Some(position) = trailed {
            let fault = format!(
                "field {position} goes on after its closing quote (a quote inside quotes must be doubled)"
            );
            feed.reject(Error::bad_record(fault), record)?;
        } else if count != file.width {
            feed.reject(ragged(file, count), record)?;
        } else {
            doubt(file, feed, record.clone());
            self.push_fields(file, feed, record)?;
        }
        Ok(end)
    }

    fn push_fields(
        &mut self,
        file: &FileColumns,
        feed: &mut Feed<'_, '_>,
        record: Range<usize>,
    ) -> Result<()> {
        let mut row = self.row.writer();
        for (&(column, _), field) in file.used.iter().zip(self.fields.iter().flatten()) {
            row.put(column, &feed.bytes[field.text.start..], field.text.len(), Kind::Text)?;
            if field.quoting == Quoting::Quoted {
                row.rewrite(Dialect::unescape);
            }
        }
        feed.push(&row.finish()?, record)
    }
}

/// Copies the used fields of a regularly quoted record into `space`.
#[inline(never)]
fn unquote<'a>(
    space: &'a mut RowSpace,
    file: &FileColumns,
    bytes: &[u8],
    bounds: &[u32],
    escapes: bool,
) -> Result<Row<'a>> {
    let mut row = space.writer();
    for &(column, field) in &file.used {
        let (start, end) = (bounds[field] as usize, bounds[field + 1] as usize - 1);
        let quotes = usize::from(bytes[start] == b'"');
        row.put(column, &bytes[start + quotes..], end - start - 2 * quotes, Kind::Text)?;
        if escapes && quotes != 0 {
            row.rewrite(Dialect::unescape);
        }
    }
    row.finish()
}

/// Between tabs, two stray quotes can make one well-formed record of several rows. Nothing tells
/// that from a field with line breaks, so the user is told.
#[inline]
fn doubt(file: &FileColumns, feed: &mut Feed<'_, '_>, record: Range<usize>) {
    if file.dialect.delimiter == b'\t'
        && feed.doubtful.is_none()
        && let inside = &feed.bytes[record.start..record.end - 1]
        && inside.contains(&b'\n')
    {
        let width = |line: &[u8]| line.split(|&byte| byte == b'\t').count();
        let all_rows = inside.split(|&byte| byte == b'\n').all(|line| width(line) == file.width);
        feed.doubtful = all_rows.then_some(record.start);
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
