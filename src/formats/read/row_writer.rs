//! Builds rows of which only some columns are filled.

use crate::error::{Error, Result};
use crate::formats::Row;
use crate::value::Kind;

/// A field this short is copied as a block of this length, which needs no call.
const SHORT: usize = 32;

/// The buffers for one row at a time, of a fixed size.
pub(super) struct RowSpace {
    bytes: Vec<u8>,
    bounds: Vec<u32>,
    kinds: Vec<Kind>,
}

/// Writes one row. Columns that are not [put](RowWriter::put) are empty.
///
/// It is a local of the loop that fills it, so that its place stays in registers.
pub(super) struct RowWriter<'a> {
    bytes: &'a mut [u8],
    bounds: &'a mut [u32],
    kinds: &'a mut [Kind],
    /// The first column that is not written yet, and where it will start.
    column: usize,
    at: usize,
}

impl RowSpace {
    /// The bytes that [`new`](RowSpace::new) allocates.
    pub fn memory(width: usize, len: usize) -> usize {
        len + SHORT + 6 * (width + 1)
    }

    /// Room for `width` fields that take `len` bytes in all.
    pub fn new(width: usize, len: usize) -> RowSpace {
        let (bytes, bounds) = (vec![0; len + SHORT + width], vec![0; width + 1]);
        RowSpace { bytes, bounds, kinds: vec![Kind::Text; width] }
    }

    #[inline(always)]
    pub fn writer(&mut self) -> RowWriter<'_> {
        let RowSpace { bytes, bounds, kinds } = self;
        RowWriter { bounds: &mut bounds[..=kinds.len()], bytes, kinds, column: 0, at: 0 }
    }
}

impl<'a> RowWriter<'a> {
    /// Fills `column`, which comes after those filled so far, with the first `len` bytes of `text`.
    #[inline(always)]
    pub fn put(&mut self, column: usize, text: &[u8], len: usize, kind: Kind) -> Result<()> {
        self.kinds[column] = kind;
        self.skip_to(column);
        let room = self.bytes.get_mut(self.at..).unwrap_or_default();
        if len < SHORT && text.len() >= SHORT && room.len() >= SHORT {
            room[..SHORT].copy_from_slice(&text[..SHORT]);
        } else if len < room.len() {
            room[..len].copy_from_slice(&text[..len]);
        } else {
            return Err(Error::record_too_large(2 * (self.at + len)));
        }
        self.end_field(column, self.at + len);
        Ok(())
    }

    /// Changes the field that was put last, in place. `rewrite` returns its new length.
    #[inline(always)]
    pub fn rewrite(&mut self, rewrite: impl FnOnce(&mut [u8]) -> usize) {
        let column = self.column - 1;
        let start = self.bounds[column] as usize;
        let len = rewrite(&mut self.bytes[start..self.at - 1]);
        self.end_field(column, start + len);
    }

    /// The row, with its remaining columns empty.
    #[inline(always)]
    pub fn finish(mut self) -> Result<Row<'a>> {
        self.skip_to(self.kinds.len());
        if self.at > self.bytes.len() {
            return Err(Error::record_too_large(2 * self.at));
        }
        Ok(Row::typed(self.bytes, self.bounds, self.kinds))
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
