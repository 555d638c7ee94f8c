//! A second form of state, for the commonest case: counts, sums and extremes of integer columns.
//!
//! It has one 64-bit word for the rows and for each fold, so two states combine in place, with no
//! branch that depends on the values. It exists only inside a hash table. It turns into the
//! compact form when it leaves, meets a value that is not an integer, or nears overflow.

use overspill_spill::varint;

use super::fold::Fold;
use super::pick::{self, Pick};
use super::{Argument, total};
use crate::formats::Row;
use crate::value::Kind;

/// The first byte. In the compact form it would mean a tally of nothing.
const MARK: u8 = 1;

/// The mark, and a count of one.
const ONE_ROW: [u8; 9] = [MARK, 1, 0, 0, 0, 0, 0, 0, 0];

/// Beyond twice any plain integer.
const HUGE: i64 = (1 << 61) - 1;

/// What a word holds. All but a count hold twice their integer, and a flag in the lowest bit.
#[derive(Clone, Copy, Debug)]
enum Word {
    Count,
    /// The flag says that there was a value.
    Sum,
    /// The flag says that the value is JSON.
    Min,
    Max,
}

/// The words of a wide state.
#[derive(Clone, Debug)]
pub(super) struct Wide {
    /// Each argument's column, and the number of words that it has.
    columns: Vec<(usize, usize)>,
    /// The first is the count of rows.
    words: Vec<Word>,
}

impl Wide {
    /// The layout for `arguments`, if they are all of the kind that it serves.
    pub fn of(arguments: &[Argument]) -> Option<Wide> {
        let mut wide = Wide { columns: Vec::new(), words: vec![Word::Count] };
        for argument in arguments {
            let column = argument.item.expr.column().filter(|_| argument.tally.is_none())?;
            wide.columns.push((column, argument.folds.len()));
            for fold in &argument.folds {
                wide.words.push(match fold {
                    Fold::Count => Word::Count,
                    Fold::Sum => Word::Sum,
                    Fold::Pick(Pick::Min) => Word::Min,
                    Fold::Pick(Pick::Max) => Word::Max,
                    Fold::Squares | Fold::Pick(_) => return None,
                });
            }
        }
        Some(wide)
    }

    /// Appends the state of one row and returns true, if each argument is an integer or empty.
    #[inline]
    pub fn start(&self, row: &Row<'_>, out: &mut Vec<u8>) -> bool {
        let len = out.len();
        out.extend_from_slice(&ONE_ROW);
        let mut words = self.words[1..].iter();
        for &(column, count) in &self.columns {
            let integer = row.plain_integer(column);
            if integer.is_none() && !row.bytes(column).is_empty() {
                out.truncate(len);
                return false;
            }
            let json = || i64::from(row.field(column).kind == Kind::Json);
            for word in words.by_ref().take(count) {
                let value = match (word, integer) {
                    (Word::Count, _) => integer.is_some().into(),
                    (Word::Sum, _) => integer.map_or(0, |n| n << 1 | 1),
                    (Word::Min, _) => integer.map_or(HUGE, |n| n << 1 | json()),
                    (Word::Max, _) => integer.map_or(-HUGE, |n| n << 1 | json()),
                };
                out.extend_from_slice(&value.to_le_bytes());
            }
        }
        true
    }

    /// Folds `other` into `state` and returns true, if both are wide and no sum can overflow.
    #[inline(always)]
    pub fn combine(&self, state: &mut [u8], other: &[u8]) -> bool {
        let ([MARK, state @ ..], [MARK, other @ ..]) = (state, other) else { return false };
        let (state, other) = (state.as_chunks_mut().0, other.as_chunks().0);
        let spread =
            |bits: i64, word: &[u8; 8]| bits | i64::from_le_bytes(*word).wrapping_add(1 << 62);
        if state.iter().chain(other).fold(0, spread) < 0 {
            return false;
        }
        for ((word, a), b) in self.words.iter().zip(state).zip(other) {
            let (x, y) = (i64::from_le_bytes(*a), i64::from_le_bytes(*b));
            let combined = match word {
                Word::Count => x + y,
                Word::Sum => (x + (y & !1)) | y & 1,
                Word::Min => x.min(y),
                Word::Max => x.max(y),
            };
            *a = combined.to_le_bytes();
        }
        true
    }

    /// Appends the compact form of `state` and returns true, if it is wide.
    #[inline]
    pub fn compact(&self, state: &[u8], out: &mut Vec<u8>) -> bool {
        let [MARK, state @ ..] = state else { return false };
        let mut values = state.as_chunks().0.iter().map(|word| i64::from_le_bytes(*word));
        varint::put(out, 2 * values.next().unwrap_or_default() as u64);
        for (word, value) in self.words[1..].iter().zip(values) {
            match (word, value) {
                (Word::Count, _) => varint::put(out, value as u64),
                (Word::Sum, 0) | (Word::Min, HUGE) => out.push(0),
                (Word::Max, _) if value == -HUGE => out.push(0),
                (Word::Sum, _) => total::put_small(value >> 1, out),
                (Word::Min | Word::Max, _) => pick::put_integer(value >> 1, value & 1 == 1, out),
            }
        }
        true
    }
}
