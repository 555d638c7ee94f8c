//! Builds rows of which only some columns are filled.

use crate::error::{Error, Result};
use crate::formats::Row;
use crate::value::Kind;

/// A field this short is copied as a block of this length, which needs no call.
const SHORT: usize = 32;

/// A row in a buffer of fixed size. Columns that are not [put](RowWriter::put) are empty.
pub(super) struct RowWriter {
    bytes: Vec<u8>,
    bounds: Vec<u32>,
    kinds: Vec<Kind>,
    /// The first column that is not written yet, and where it will start.
    column: usize,
    at: usize,
}

impl RowWriter {
    /// The bytes that [`new`](RowWriter::new) allocates.
    pub fn memory(width: usize, len: usize) -> usize {
        len + SHORT + 6 * (width + 1)
    }

    /// A writer of `width` fields that take `len` bytes in all.
    pub fn new(width: usize, len: usize) -> RowWriter {
        let (bytes, bounds) = (vec![0; len + SHORT + width], vec![0; width + 1]);
        RowWriter { bytes, bounds, kinds: vec![Kind::Text; width], column: 0, at: 0 }
    }

    /// Starts a row.
    #[inline(always)]
    pub fn clear(&mut self) {
        (self.column, self.at) = (0, 0);
    }

    /// Fills `column`, which comes after those filled so far, with the first `len` bytes of `text`.
    #[inline(always)]
    pub fn put(&mut self, column: usize, text: &[u8], len: usize, kind: Kind) -> Result<()> {
        self.skip_to(column);
        let room = self.bytes.get_mut(self.at..).unwrap_or_default();
        if len < SHORT && text.len().min(room.len()) >= SHORT {
            room[..SHORT].copy_from_slice(&text[..SHORT]);
        } else if len < room.len() {
            room[..len].copy_from_slice(&text[..len]);
        } else {
            return Err(Error::record_too_large(2 * (self.at + len)));
        }
        self.kinds[column] = kind;
        self.end_field(column, self.at + len);
        Ok(())
    }

    /// Changes the field that was put last, in place. `rewrite` returns its new length.
    #[inline]
    pub fn rewrite(&mut self, rewrite: impl FnOnce(&mut [u8]) -> usize) {
        let column = self.column - 1;
        let start = self.bounds[column] as usize;
        let len = rewrite(&mut self.bytes[start..self.at - 1]);
        self.end_field(column, start + len);
    }

    /// The row, with its remaining columns empty.
    #[inline(always)]
    pub fn row(&mut self) -> Result<Row<'_>> {
        self.skip_to(self.kinds.len());
        if self.at > self.bytes.len() {
            return Err(Error::record_too_large(2 * self.at));
        }
        Ok(Row::typed(&self.bytes, &self.bounds, &self.kinds))
    }

    #[inline(always)]
    fn end_field(&mut self, column: usize, end: usize) {
        (self.column, self.at) = (column + 1, end + 1);
        self.bounds[column + 1] = self.at as u32;
    }

    #[inline(always)]
    fn skip_to(&mut self, column: usize) {
        while self.column < column {
            self.end_field(self.column, self.at);
        }
    }
}
