//! The part of a plain file that one task reads.

use std::ops::Range;

/// Whole records of a file, with what a reader would have learnt from the bytes before them.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize))]
pub struct TextPart {
    /// Where they are. That is after the header.
    pub range: Range<u64>,
    /// The number of their first line, from 1.
    pub first_line: u64,
    /// The last [directive](super::Layout::directive) before them.
    pub directive: Option<Vec<u8>>,
}
