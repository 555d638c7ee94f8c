//! The fields that one column has in a batch.

use std::ops::Range;

use super::row::append;
use crate::value::{Field, Kind};

/// The fields of one column of a [`Batch`](super::Batch).
#[derive(Clone, Copy, Debug)]
pub struct Fields<'a> {
    /// The bytes that [`range`](Fields::range) refers to.
    pub bytes: &'a [u8],
    pub(super) bounds: &'a [u32],
    pub(super) kinds: &'a [Kind],
    /// With 32 bits no offset can overflow, so the compiler needs one bounds check for a field.
    pub(super) stride: u32,
}

impl<'a> Fields<'a> {
    /// Where the text of the field in `row` lies.
    #[inline(always)]
    pub fn range(&self, row: u16) -> Range<usize> {
        let at = usize::from(row) * self.stride as usize;
        let next = self.bounds[at + 1];
        self.bounds[at] as usize..next.wrapping_sub(1) as usize
    }

    /// Whether every field is known to be of the kind text.
    #[inline]
    pub fn is_all_text(&self) -> bool {
        self.kinds.is_empty()
    }

    /// The kind of the field in `row`.
    #[inline(always)]
    pub fn kind(&self, row: u16) -> Kind {
        self.kinds.get(usize::from(row) * self.stride as usize).copied().unwrap_or_default()
    }

    /// The field in `row`.
    #[inline(always)]
    pub fn get(&self, row: u16) -> Field<'a> {
        Field { bytes: &self.bytes[self.range(row)], kind: self.kind(row) }
    }

    /// Whether the fields in `rows` are all ASCII.
    pub fn are_ascii(&self, rows: &[u16]) -> bool {
        let is_ascii = |&row: &u16| match (
            self.range(row),
            self.bytes[self.range(row).start..].first_chunk::<64>(),
        ) {
            // What follows a short field most often is too, and this test has no branch on its length.
            (range, Some(window))
                if range.len() <= 64 && window.iter().fold(0, |any, it| any | it) < 0x80 =>
            {
                true
            }
            (range, _) => self.bytes[range].is_ascii(),
        };
        rows.iter().all(is_ascii)
    }

    /// Appends the text of the field in `row`.
    #[inline(always)]
    pub fn copy_to(&self, row: u16, out: &mut Vec<u8>) {
        append::<32>(self.bytes, self.range(row), out);
    }
}
