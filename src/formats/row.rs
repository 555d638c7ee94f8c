//! One row of a batch.

use std::ops::Range;

use crate::value::{Field, Kind};

/// The place of a column that no step uses. It reads as empty.
pub const UNUSED: u32 = u32::MAX;

/// Tells a row from all others. The ids of the rows that a step takes ascend, and a row that is
/// pushed again after a failure keeps its id.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct RowId(pub(super) u64);

/// A borrowed row. [`Batch`](super::Batch) explains how its fields lie.
#[derive(Clone, Copy, Debug)]
pub struct Row<'a> {
    pub(super) bytes: &'a [u8],
    /// The bounds of the batch, from this row's first one on.
    pub(super) bounds: &'a [u32],
    pub(super) kinds: &'a [Kind],
    pub(super) places: &'a [u32],
    pub(super) width: usize,
    pub(super) plain: bool,
    pub(super) id: RowId,
}

impl<'a> Row<'a> {
    /// What tells it from other rows.
    #[inline]
    pub fn id(&self) -> RowId {
        self.id
    }

    /// The number of fields.
    #[inline]
    pub fn width(&self) -> usize {
        self.width
    }

    /// The bytes of all fields, and one more for each.
    #[inline]
    pub fn size(&self) -> usize {
        match self.places {
            [] => (self.bounds[self.width] - self.bounds[0]) as usize,
            _ => (0..self.width).map(|column| self.range(column).len() + 1).sum(),
        }
    }

    /// The text of the field in `column`.
    #[inline]
    pub fn bytes(&self, column: usize) -> &'a [u8] {
        &self.bytes[self.range(column)]
    }

    /// The field in `column`.
    #[inline]
    pub fn field(&self, column: usize) -> Field<'a> {
        let kind = self.kinds.get(self.place(column)).copied().unwrap_or_default();
        Field { bytes: self.bytes(column), kind }
    }

    /// The bytes of the batch from the start of the field in `column` on, and the field's length.
    /// Copying or testing a fixed number of bytes needs no branch on that length.
    #[inline(always)]
    pub fn bytes_from(&self, column: usize) -> (&'a [u8], usize) {
        let range = self.range(column);
        (&self.bytes[range.start..], range.len())
    }

    /// Appends the text of the field in `column`.
    #[inline(always)]
    pub fn copy_to(&self, column: usize, out: &mut Vec<u8>) {
        append::<32>(self.bytes, self.range(column), out);
    }

    /// All fields, in order.
    pub fn fields(&self) -> impl ExactSizeIterator<Item = Field<'a>> {
        (0..self.width).map(|column| self.field(column))
    }

    /// Whether the used fields lie as they would in a line of CSV: in order, with commas between
    /// neighbours, all of them text, and none with a comma, a quote, CR or LF in it.
    #[inline]
    pub fn is_plain(&self) -> bool {
        self.plain
    }

    /// The fields in `columns` of a [plain](Row::is_plain) row, with the commas between them.
    /// There must be at least one, and all must be used.
    #[inline(always)]
    pub fn span(&self, columns: Range<usize>) -> &'a [u8] {
        &self.bytes[self.span_range(columns)]
    }

    /// Appends a [`span`](Row::span).
    #[inline(always)]
    pub fn copy_span_to(&self, columns: Range<usize>, out: &mut Vec<u8>) {
        append::<96>(self.bytes, self.span_range(columns), out);
    }

    #[inline(always)]
    fn span_range(&self, columns: Range<usize>) -> Range<usize> {
        self.range(columns.start).start..self.range(columns.end - 1).end
    }

    #[inline(always)]
    fn place(&self, column: usize) -> usize {
        self.places.get(column).map_or(column, |&place| place as usize)
    }

    #[inline(always)]
    fn range(&self, column: usize) -> Range<usize> {
        match self.bounds.get(self.place(column)..) {
            Some(&[start, next, ..]) => start as usize..next as usize - 1,
            _ => 0..0,
        }
    }
}

/// Appends `bytes[range]`. A text of up to `N` bytes is copied as a block of that length and then
/// cut back, which is faster than a call to `memcpy`.
#[inline(always)]
pub(crate) fn append<const N: usize>(bytes: &[u8], range: Range<usize>, out: &mut Vec<u8>) {
    match bytes[range.start..].first_chunk::<N>() {
        Some(block) if range.len() <= block.len() => {
            let end = out.len() + range.len();
            out.extend_from_slice(block);
            out.truncate(end);
        }
        _ => out.extend_from_slice(&bytes[range]),
    }
}
