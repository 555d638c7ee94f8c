//! Makes batches of the rows whose separators have all been found.

use std::ops::Range;

use super::columns::{ABSENT, FileColumns};
use super::index::Found;
use crate::error::Result;
use crate::formats::read::coding::Coding;
use crate::formats::read::feed::Feed;
use crate::formats::read::field_list::FieldList;
use crate::formats::read::span::Span;
use crate::formats::{BATCH_ROWS, Batch};
use crate::value::Kind;

/// Rows of the right width, with regular quotes.
pub(super) struct IndexedRows<'a> {
    /// The place in the chunk that `bounds` count from.
    pub offset: usize,
    pub bounds: &'a [u32],
    pub count: usize,
    pub found: Found,
}

impl IndexedRows<'_> {
    /// Makes `ranks` those of the used fields that are quoted in some row. It comes with those of the
    /// stretch before, which most often account for every quote.
    pub fn find_quoted(&self, file: &FileColumns, bytes: &[u8], ranks: &mut Vec<usize>) {
        if !self.found.has_quotes {
            return ranks.clear();
        }
        let rows = || self.bounds.chunks_exact(file.stride()).take(self.count);
        let quoted = |rank: usize| {
            let field = file.used.get(rank).copied().filter(|&it| it != ABSENT);
            field
                .into_iter()
                .flat_map(move |field| rows().filter(move |row| bytes[row[field] as usize] == b'"'))
        };
        let text =
            &bytes[self.bounds[0] as usize..self.bounds[self.count * file.stride()] as usize];
        let mut known = 0;
        ranks.retain(|&rank| {
            let count = quoted(rank).count();
            known += count;
            count > 0
        });
        if known == 0 || 2 * known != memchr::memchr_iter(b'"', text).count() {
            *ranks = (0..file.used.len()).filter(|&rank| quoted(rank).next().is_some()).collect();
        }
    }

    /// Whether the value of every used field lies between its separators, if none is quoted.
    pub fn can_be_lent(&self, file: &FileColumns) -> bool {
        let Found { has_returns, has_quotes, .. } = self.found;
        let lies_elsewhere =
            |&field: &usize| field == ABSENT || has_returns && field + 1 == file.stride();
        !(file.used.iter().any(lies_elsewhere) || has_quotes && file.dialect.delimiter == b'\t')
    }

    /// Whether it lies there but for its quotes and one carriage return.
    pub fn can_be_trimmed(&self, file: &FileColumns) -> bool {
        let Found { has_quotes, has_escapes, has_stray_returns, .. } = self.found;
        !(has_escapes
            || has_stray_returns
            || file.used.contains(&ABSENT)
            || has_quotes && file.dialect.delimiter == b'\t')
    }

    /// Lists the used fields of such rows. Only those with the ranks in `quoted` can have quotes.
    pub fn trim(
        &self,
        file: &FileColumns,
        quoted: &[usize],
        feed: &mut Feed<'_, '_>,
        list: &mut FieldList,
    ) -> Result<()> {
        let (bytes, width, offset) = (feed.bytes, file.stride(), self.offset as u32);
        let (last, may_be_plain) =
            (file.used.iter().position(|&it| it + 1 == width), self.may_be_plain(file));
        for bounds in self.bounds.windows(width + 1).step_by(width) {
            let record = (offset + bounds[0]) as usize..(offset + bounds[width]) as usize;
            list.add_texts(feed, record.clone(), |out| {
                for (out, &field) in out.iter_mut().zip(&file.used) {
                    *out = [offset + bounds[field], offset + bounds[field + 1]];
                }
                if let Some(last) = last {
                    out[last][1] -= u32::from(bytes[record.end - 2] == b'\r');
                }
                quoted.iter().fold(may_be_plain, |is_plain, &rank| {
                    let [start, next] = out[rank];
                    let quote = u32::from(bytes[start as usize] == b'"');
                    out[rank] = [start + quote, next - quote];
                    is_plain & (quote == 0)
                })
            })?;
        }
        Ok(())
    }

    pub fn lend(&self, file: &FileColumns, feed: &mut Feed<'_, '_>) -> Result<()> {
        let batch = Batch::new(&feed.bytes[self.offset..], self.bounds, file.stride(), self.count);
        let batch = match file.in_order {
            true if self.may_be_plain(file) => batch.with_plain(&[true; BATCH_ROWS]),
            true => batch,
            false => batch.with_places(&file.places),
        };
        let start = |row| self.offset + self.bounds[row * file.stride()] as usize;
        feed.push(&batch, |row| start(row)..start(row + 1))
    }

    /// Lists the used fields of any such rows, without quotes and line ends.
    pub fn list(
        &self,
        file: &FileColumns,
        feed: &mut Feed<'_, '_>,
        list: &mut FieldList,
    ) -> Result<()> {
        let (bytes, width, offset) = (&feed.bytes[self.offset..], file.stride(), self.offset);
        let Found { has_quotes, has_escapes, has_stray_returns, .. } = self.found;
        let may_be_plain = self.may_be_plain(file);
        for bounds in self.bounds.windows(width + 1).step_by(width) {
            let record = offset + bounds[0] as usize..offset + bounds[width] as usize;
            let mut returns = u32::from(bytes[bounds[width] as usize - 2] == b'\r');
            if has_stray_returns {
                let last = &bytes[bounds[width - 1] as usize..bounds[width] as usize - 1];
                returns = last.iter().rev().take_while(|&&byte| byte == b'\r').count() as u32;
            }
            let is_quoted = |field: usize| has_quotes & (bytes[bounds[field] as usize] == b'"');
            if has_quotes {
                note_joined_lines(file, feed, record.clone());
            }
            let is_plain = may_be_plain && !file.used.iter().any(|&field| is_quoted(field));
            list.add(feed, record, is_plain, |rank, _| {
                let field = file.used[rank];
                if field == ABSENT {
                    return Span::default();
                }
                let (start, quote) = (offset as u32 + bounds[field], u32::from(is_quoted(field)));
                let end =
                    offset as u32 + bounds[field + 1] - 1 - returns * u32::from(field + 1 == width);
                let coding = Coding::QuotedField.when(has_escapes & (quote != 0));
                Span { start: start + quote, end: end - quote, kind: Kind::Text, coding }
            })?;
        }
        Ok(())
    }

    /// Whether rows with no quoted field among the used ones are plain.
    fn may_be_plain(&self, file: &FileColumns) -> bool {
        let is_csv = file.dialect.delimiter == b',' && file.dialect.has_quotes;
        file.in_order && is_csv && !self.found.has_stray_returns
    }
}

/// Between tabs, two stray quotes can make one well-formed record of several rows. Nothing tells
/// that from a field with line breaks, so the user is told.
#[inline]
pub(super) fn note_joined_lines(file: &FileColumns, feed: &mut Feed<'_, '_>, record: Range<usize>) {
    if file.dialect.delimiter == b'\t'
        && file.dialect.escape.is_none()
        && feed.joined_lines.is_none()
        && let inside = &feed.bytes[record.start..record.end - 1]
        && inside.contains(&b'\n')
    {
        let width = |line: &[u8]| line.split(|&byte| byte == b'\t').count();
        let all_rows = inside.split(|&byte| byte == b'\n').all(|line| width(line) == file.width);
        feed.joined_lines = all_rows.then_some(record.start);
    }
}
