//! Where a value lies in a record, and what it is.

use std::ops::Range;

use super::coding::Coding;
use crate::value::Kind;

/// Where a value lies.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Span {
    pub start: u32,
    pub end: u32,
    pub kind: Kind,
    pub coding: Coding,
}

impl Span {
    pub const MISSING: Span = Span { start: 0, end: 0, kind: Kind::Missing, coding: Coding::Plain };

    #[inline(always)]
    pub fn new(range: Range<usize>, kind: Kind) -> Span {
        Span { start: range.start as u32, end: range.end as u32, kind, coding: Coding::Plain }
    }

    #[inline(always)]
    pub fn text(range: Range<usize>) -> Span {
        Span::new(range, Kind::Text)
    }

    #[inline(always)]
    pub fn coded(self, coding: Coding) -> Span {
        Span { coding, ..self }
    }

    #[inline(always)]
    pub fn is_coded(self) -> bool {
        self.coding != Coding::Plain
    }

    /// The same value, in a text that has `offset` more bytes before it.
    #[inline(always)]
    pub fn shifted(self, offset: usize) -> Span {
        Span { start: self.start + offset as u32, end: self.end + offset as u32, ..self }
    }

    #[inline(always)]
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// Text in which a lone `-` stands for nothing.
    #[inline(always)]
    pub fn unless_dash(line: &[u8], range: Range<usize>) -> Span {
        let dash = (range.len() == 1) & (line.get(range.start) == Some(&b'-'));
        Span::text(range.start..range.end - usize::from(dash))
    }

    /// A field that usually holds a count: a number if JSON can spell it so, and null for `-`.
    #[inline(always)]
    pub fn count(line: &[u8], range: Range<usize>) -> Span {
        match &line[range.clone()] {
            [] | [b'-'] => Span::new(0..0, Kind::Null),
            [b'0', _, ..] => Span::text(range),
            digits if digits.iter().all(u8::is_ascii_digit) => Span::new(range, Kind::Json),
            _ => Span::text(range),
        }
    }
}
