//! Gathers rows into a batch by noting where their used fields lie in a chunk.

use std::ops::Range;

use super::coding::Coding;
use super::feed::Feed;
use super::span::Span;
use crate::error::{Error, Result};
use crate::formats::row::append;
use crate::formats::{BATCH_ROWS, Batch, Column, UNUSED};
use crate::io::input::Dialect;
use crate::value::Kind;

/// The rows are pushed once they have this many bounds, or their fields this many bytes.
const MOST_BOUNDS: usize = 6 << 10;
const MOST_BYTES: usize = 32 << 10;

/// The rows of one chunk that are waiting to be pushed.
///
/// Each used field has two bounds of its own, so it can lie anywhere in the chunk and is not
/// copied. Only a batch in which some field must be decoded is copied.
pub(super) struct FieldList {
    used: Vec<usize>,
    places: Vec<u32>,
    bounds: Vec<u32>,
    kinds: Vec<Kind>,
    /// The coding of the field that starts at each bound.
    codings: Vec<Coding>,
    any_coded: bool,
    /// Whether some field is of another kind than text.
    any_typed: bool,
    plain: Vec<bool>,
    /// Where each row's record lies in the chunk.
    records: Vec<Range<u32>>,
    most_rows: usize,
    /// The bytes of the waiting fields.
    size: usize,
    /// The most bytes in one row. Fields that overlap can take more than their record.
    most_size: usize,
    decoded: Vec<u8>,
    /// That of the table, for the codings that depend on it.
    pub dialect: Dialect,
}

impl FieldList {
    /// The bytes that a list for `width` columns holds, if a row's fields take at most `row_len`.
    pub fn memory(width: usize, row_len: usize) -> usize {
        row_len + MOST_BYTES + 7 * MOST_BOUNDS + 9 * BATCH_ROWS + 25 * width
    }

    pub fn new(columns: &[Column], row_len: usize) -> FieldList {
        let used: Vec<usize> = (0..columns.len()).filter(|&it| columns[it].used).collect();
        let mut places = vec![UNUSED; columns.len()];
        used.iter().zip((0..).step_by(2)).for_each(|(&column, place)| places[column] = place);
        let most_rows = (MOST_BOUNDS / (2 * used.len()).max(1)).clamp(1, BATCH_ROWS);
        let len = 2 * used.len() * most_rows;
        FieldList {
            used,
            places,
            bounds: vec![0; len],
            kinds: vec![Kind::Text; len],
            codings: vec![Coding::Plain; len],
            any_coded: false,
            any_typed: false,
            plain: Vec::with_capacity(most_rows),
            records: Vec::with_capacity(most_rows),
            most_rows,
            size: 0,
            most_size: row_len + columns.len(),
            decoded: Vec::new(),
            dialect: Dialect::new(b','),
        }
    }

    /// Adds the row of `record`. `field` gives the span in the chunk of a used column, from its
    /// rank among those and its number.
    #[inline(always)]
    pub fn add(
        &mut self,
        feed: &mut Feed<'_, '_>,
        record: Range<usize>,
        plain: bool,
        field: impl FnMut(usize, usize) -> Span,
    ) -> Result<()> {
        if let Err(error) = self.note(record.clone(), plain, field) {
            return self.reject(feed, error, record);
        }
        self.flush_if_full(feed)
    }

    /// The same for a list that only ever has texts, and a row whose fields do not overlap and need
    /// no decoding. `fill` sets the start of each, and the place one byte past its end. It returns
    /// whether the row is plain.
    #[inline(always)]
    pub fn add_texts(
        &mut self,
        feed: &mut Feed<'_, '_>,
        record: Range<usize>,
        fill: impl FnOnce(&mut [[u32; 2]]) -> bool,
    ) -> Result<()> {
        let first = self.records.len() * self.used.len();
        let bounds = &mut self.bounds.as_chunks_mut().0[first..first + self.used.len()];
        self.plain.push(fill(bounds));
        self.records.push(record.start as u32..record.end as u32);
        self.size += bounds.iter().map(|[start, next]| next - start).sum::<u32>() as usize;
        self.flush_if_full(feed)
    }

    #[inline(always)]
    fn flush_if_full(&mut self, feed: &mut Feed<'_, '_>) -> Result<()> {
        if self.records.len() == self.most_rows || self.size > MOST_BYTES {
            self.flush(feed)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn note(
        &mut self,
        record: Range<usize>,
        plain: bool,
        mut field: impl FnMut(usize, usize) -> Span,
    ) -> Result<()> {
        let stride = 2 * self.used.len();
        let own = self.records.len() * stride..(self.records.len() + 1) * stride;
        let bounds = self.bounds[own.clone()].as_chunks_mut::<2>().0;
        let kinds = self.kinds[own.clone()].as_chunks_mut::<2>().0;
        let codings = self.codings[own].as_chunks_mut::<2>().0;
        let (mut size, mut any_coded, mut any_typed) = (0, false, false);
        let entries = bounds.iter_mut().zip(kinds).zip(codings).zip(&self.used).enumerate();
        for (rank, (((bounds, kind), coding), &column)) in entries {
            let span = field(rank, column);
            (*bounds, kind[0], coding[0]) = ([span.start, span.end + 1], span.kind, span.coding);
            size += (span.end - span.start) as usize;
            any_coded |= span.is_coded();
            any_typed |= span.kind != Kind::Text;
        }
        self.any_coded |= any_coded;
        self.any_typed |= any_typed;
        if size > self.most_size {
            return Err(Error::record_too_large(2 * size));
        }
        self.plain.push(plain);
        self.records.push(record.start as u32..record.end as u32);
        self.size += size;
        Ok(())
    }

    /// Reports a bad record, after the rows before it.
    #[cold]
    pub fn reject(
        &mut self,
        feed: &mut Feed<'_, '_>,
        error: Error,
        record: Range<usize>,
    ) -> Result<()> {
        self.flush(feed)?;
        feed.reject(error, record)
    }

    /// Pushes the waiting rows.
    pub fn flush(&mut self, feed: &mut Feed<'_, '_>) -> Result<()> {
        self.flush_from(feed.bytes, feed)
    }

    /// Pushes a row of `record` by itself. Its fields lie in `text`, and not in the chunk.
    pub fn push_copied(
        &mut self,
        feed: &mut Feed<'_, '_>,
        record: Range<usize>,
        text: &[u8],
        field: impl FnMut(usize, usize) -> Span,
    ) -> Result<()> {
        self.flush(feed)?;
        match self.note(record.clone(), false, field) {
            Ok(()) => self.flush_from(text, feed),
            Err(error) => feed.reject(error, record),
        }
    }

    #[inline(never)]
    fn flush_from<'a>(&'a mut self, mut bytes: &'a [u8], feed: &mut Feed<'_, '_>) -> Result<()> {
        if std::mem::take(&mut self.any_coded) {
            self.copy_and_decode(bytes);
            let noted = 2 * self.used.len() * (self.records.len() + 1);
            self.codings.iter_mut().take(noted).for_each(|it| *it = Coding::Plain);
            bytes = &self.decoded;
        }
        let batch = Batch::new(bytes, &self.bounds, 2 * self.used.len(), self.records.len());
        let kinds = if std::mem::take(&mut self.any_typed) { &self.kinds[..] } else { &[] };
        let batch = batch.with_kinds(kinds).with_places(&self.places).with_plain(&self.plain);
        let pushed = feed.push(&batch, |row| {
            let Range { start, end } = self.records[row];
            start as usize..end as usize
        });
        self.records.clear();
        self.plain.clear();
        self.size = 0;
        pushed
    }

    fn copy_and_decode(&mut self, chunk: &[u8]) {
        self.decoded.clear();
        let fields = self.bounds.as_chunks_mut::<2>().0.iter_mut();
        let fields = fields.zip(self.codings.iter().step_by(2));
        for (bounds, &coding) in fields.take(self.records.len() * self.used.len()) {
            let start = self.decoded.len();
            append::<32>(chunk, bounds[0] as usize..bounds[1] as usize - 1, &mut self.decoded);
            if coding != Coding::Plain {
                let len = coding.decode(&mut self.decoded[start..], &self.dialect);
                self.decoded.truncate(start + len);
            }
            self.decoded.push(b',');
            *bounds = [start as u32, self.decoded.len() as u32];
        }
    }
}
