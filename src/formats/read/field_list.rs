//! Gathers rows into a batch by noting where their used fields lie in a chunk.

use std::ops::Range;

use super::feed::Feed;
use crate::error::{Error, Result};
use crate::formats::row::append;
use crate::formats::{BATCH_ROWS, Batch, Column, UNUSED};
use crate::value::Kind;

/// The rows are pushed once they have this many bounds, or their fields this many bytes.
const MOST_BOUNDS: usize = 6 << 10;
const MOST_BYTES: usize = 32 << 10;

/// Where a value lies.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Span {
    pub start: u32,
    pub end: u32,
    pub kind: Kind,
    /// Whether the text must be decoded, because it has escapes for example.
    pub coded: bool,
}

/// Turns the coded text of a column into its value, in place, and returns the value's length.
pub(super) type Decode = fn(usize, &mut [u8]) -> usize;

/// The rows of one chunk that are waiting to be pushed.
///
/// Each used field has two bounds of its own, so it can lie anywhere in the chunk and is not
/// copied. Only a batch in which some field must be decoded is copied.
pub(super) struct FieldList {
    used: Vec<usize>,
    places: Vec<u32>,
    bounds: Vec<u32>,
    kinds: Vec<Kind>,
    /// Whether the field that starts at each bound is coded.
    coded: Vec<bool>,
    any_coded: bool,
    plain: Vec<bool>,
    /// Where each row's record lies in the chunk.
    records: Vec<Range<u32>>,
    most_rows: usize,
    /// The bytes of the waiting fields.
    size: usize,
    /// The most bytes in one row. Fields that overlap can take more than their record.
    most_size: usize,
    decoded: Vec<u8>,
    decode: Decode,
}

impl FieldList {
    /// The bytes that a list for `width` columns holds, if a row's fields take at most `row_len`.
    pub fn memory(width: usize, row_len: usize) -> usize {
        row_len + MOST_BYTES + 7 * MOST_BOUNDS + 9 * BATCH_ROWS + 25 * width
    }

    pub fn new(columns: &[Column], row_len: usize, decode: Decode) -> FieldList {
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
            coded: vec![false; len],
            any_coded: false,
            plain: Vec::with_capacity(most_rows),
            records: Vec::with_capacity(most_rows),
            most_rows,
            size: 0,
            most_size: row_len + columns.len(),
            decoded: Vec::new(),
            decode,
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
        mut field: impl FnMut(usize, usize) -> Span,
    ) -> Result<()> {
        let stride = 2 * self.used.len();
        let own = self.records.len() * stride..(self.records.len() + 1) * stride;
        let bounds = self.bounds[own.clone()].as_chunks_mut::<2>().0;
        let kinds = self.kinds[own.clone()].as_chunks_mut::<2>().0;
        let coded = self.coded[own].as_chunks_mut::<2>().0;
        let (mut size, mut any_coded) = (0, false);
        let entries = bounds.iter_mut().zip(kinds).zip(coded).zip(&self.used).enumerate();
        for (rank, (((bounds, kind), coded), &column)) in entries {
            let span = field(rank, column);
            (*bounds, kind[0], coded[0]) = ([span.start, span.end + 1], span.kind, span.coded);
            size += (span.end - span.start) as usize;
            any_coded |= span.coded;
        }
        self.any_coded |= any_coded;
        if size > self.most_size {
            return self.reject(feed, Error::record_too_large(2 * size), record);
        }
        self.plain.push(plain);
        self.records.push(record.start as u32..record.end as u32);
        self.size += size;
        if self.records.len() == self.most_rows || self.size > MOST_BYTES {
            self.flush(feed)?;
        }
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
    #[inline(never)]
    pub fn flush(&mut self, feed: &mut Feed<'_, '_>) -> Result<()> {
        let mut bytes = feed.bytes;
        if std::mem::take(&mut self.any_coded) {
            self.copy_and_decode(bytes);
            bytes = &self.decoded;
        }
        let batch = Batch::new(bytes, &self.bounds, 2 * self.used.len(), self.records.len());
        let batch = batch.with_kinds(&self.kinds).with_places(&self.places).with_plain(&self.plain);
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
        let fields = fields.zip(self.coded.iter().step_by(2)).zip(self.used.iter().cycle());
        for ((bounds, &coded), &column) in fields.take(self.records.len() * self.used.len()) {
            let start = self.decoded.len();
            append::<32>(chunk, bounds[0] as usize..bounds[1] as usize - 1, &mut self.decoded);
            if coded {
                let len = (self.decode)(column, &mut self.decoded[start..]);
                self.decoded.truncate(start + len);
            }
            self.decoded.push(b',');
            *bounds = [start as u32, self.decoded.len() as u32];
        }
    }
}
