//! Texts of a fixed width, for the cells that keep one.

use std::cmp::Ordering;

use super::array;
use crate::formats::Fields;
use crate::io::input::padded;
use crate::value::{Field, Kind};

/// The start of a text in a fixed number of bytes, which compare as the whole texts do unless both
/// are cut. They are the text padded with zeros, its length, and whether it is JSON.
#[derive(Clone, Copy)]
pub(super) struct ShortText(pub [u8; ShortText::LEN]);

impl ShortText {
    pub const LEN: usize = 32;
    pub const EMPTY: ShortText = ShortText([0; ShortText::LEN]);

    /// The most bytes of text. A length of one more says that the text is cut.
    const ROOM: usize = ShortText::LEN - 2;

    #[inline(always)]
    pub fn of(fields: Fields<'_>, row: u16) -> ShortText {
        let range = fields.range(row);
        let (rest, len) =
            (&fields.bytes[range.start..], range.len().min(ShortText::ROOM + 1) as u8);
        let window: [u8; ShortText::LEN] = match rest.first_chunk() {
            Some(&window) => window,
            None => padded(rest),
        };
        let mut short = std::array::from_fn(|at| if (at as u8) < len { window[at] } else { 0 });
        short[ShortText::ROOM] = len;
        // Texts that are cut must tie, whatever their kinds.
        let is_json = fields.kind(row) == Kind::Json && usize::from(len) <= ShortText::ROOM;
        short[ShortText::ROOM + 1] = is_json.into();
        ShortText(short)
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.0[ShortText::ROOM] == 0
    }

    #[inline(always)]
    pub fn is_cut(&self) -> bool {
        usize::from(self.0[ShortText::ROOM]) > ShortText::ROOM
    }

    #[inline(always)]
    pub fn compare(&self, other: &ShortText) -> Ordering {
        let halves = |it: &ShortText| [0, 16].map(|at| u128::from_be_bytes(array(&it.0[at..])));
        halves(self).cmp(&halves(other))
    }

    /// The field of a text that is not cut.
    pub fn field(&self) -> Field<'_> {
        let bytes = &self.0[..self.0[ShortText::ROOM].into()];
        if self.0[ShortText::ROOM + 1] == 0 { Field::text(bytes) } else { Field::json(bytes) }
    }
}
