//! The least and the greatest value of a column chunk, in the order of its type.

use std::cmp::Ordering;

use super::layout::stored_as;
use crate::value::types::ValueType;

/// A longer bound of a text is cut.
const LONGEST: usize = 64;

/// The bounds of the values so far.
pub struct Bounds {
    value_type: ValueType,
    /// Of words, as [`rank`](Bounds::rank) gives them.
    ranks: (i64, i64),
    /// Of bytes, with one more than the longest that is written.
    bytes: Option<[Vec<u8>; 2]>,
}

impl Bounds {
    pub fn new(value_type: ValueType) -> Bounds {
        Bounds { value_type, ranks: (i64::MAX, i64::MIN), bytes: None }
    }

    pub fn see_words(&mut self, words: &[i64]) {
        let widen =
            |(least, greatest): (i64, i64), rank: i64| (least.min(rank), greatest.max(rank));
        self.ranks = match self.value_type {
            ValueType::Float { .. } | ValueType::Int { is_signed: false, .. } => {
                words.iter().map(|&it| self.rank(it)).fold(self.ranks, widen)
            }
            _ => words.iter().copied().fold(self.ranks, widen),
        };
    }

    #[inline(always)]
    pub fn see_bytes(&mut self, value: &[u8]) {
        let value = &value[..value.len().min(LONGEST + 1)];
        // With its sign turned over, a decimal's first byte sorts like the others.
        let sign = if let ValueType::Decimal { .. } = self.value_type { 0x80 } else { 0 };
        let order = |kept: &[u8]| match (value, kept) {
            ([a, ..], [b, ..]) if sign > 0 && a != b => (a ^ sign).cmp(&(b ^ sign)),
            _ => compare(value, kept),
        };
        let [least, greatest] = self.bytes.get_or_insert_with(|| [value.to_vec(), value.to_vec()]);
        if order(least).is_lt() {
            value.clone_into(least);
        } else if order(greatest).is_gt() {
            value.clone_into(greatest);
        }
    }

    /// Both as they are stored, unless there is no value or readers agree on no order. They do not
    /// for a NaN.
    pub fn finish(self) -> Option<[Vec<u8>; 2]> {
        let width = stored_as(self.value_type).1.unwrap_or(1);
        let mut words = [self.ranks.0, self.ranks.1].map(|rank| self.rank(rank));
        match self.value_type {
            ValueType::Int96 | ValueType::Interval | ValueType::Float { bits: 16 } => return None,
            _ if !self.value_type.is_word() => {
                return self
                    .bytes
                    .and_then(|bounds| shortened(bounds, stored_as(self.value_type).1.is_none()));
            }
            _ if self.ranks.0 > self.ranks.1 => return None,
            ValueType::Float { bits } => {
                let float = |word: i64| {
                    if bits == 32 {
                        f32::from_bits(word as u32).into()
                    } else {
                        f64::from_bits(word as u64)
                    }
                };
                if words.iter().any(|&word| float(word).is_nan()) {
                    return None;
                }
                // A bound of zero stands for both zeros.
                let [least, greatest] = words;
                words = [
                    if float(least) == 0.0 { 1 << (bits - 1) } else { least },
                    if float(greatest) == 0.0 { 0 } else { greatest },
                ];
            }
            _ => {}
        }
        Some(words.map(|word| word.to_le_bytes()[..width].to_vec()))
    }

    /// An integer that is in the order of the values. It is its own inverse, in the bits that count.
    #[inline(always)]
    fn rank(&self, word: i64) -> i64 {
        match self.value_type {
            ValueType::Int { is_signed: false, .. } => word ^ i64::MIN,
            ValueType::Float { bits: 32 } => (word as i32 ^ (word as i32 >> 31) & i32::MAX).into(),
            ValueType::Float { .. } => word ^ (word >> 63) & i64::MAX,
            _ => word,
        }
    }
}

/// Compares two texts. Most differ in their first two words, which need no call.
#[inline(always)]
fn compare(a: &[u8], b: &[u8]) -> Ordering {
    for (a, b) in a.as_chunks().0.iter().zip(b.as_chunks().0).take(2) {
        if a != b {
            return u64::from_be_bytes(*a).cmp(&u64::from_be_bytes(*b));
        }
    }
    a.cmp(b)
}

/// Bounds of at most [`LONGEST`] bytes. They end in ASCII if they are cut, and so stay UTF-8.
fn shortened([mut least, mut greatest]: [Vec<u8>; 2], can_be_cut: bool) -> Option<[Vec<u8>; 2]> {
    let last_ascii = |bound: &[u8]| {
        bound[..LONGEST].iter().rposition(|&byte| byte < 0x7f).filter(|_| can_be_cut)
    };
    if least.len() > LONGEST {
        least.truncate(last_ascii(&least)? + 1);
    }
    if greatest.len() > LONGEST {
        let last = last_ascii(&greatest)?;
        greatest.truncate(last + 1);
        greatest[last] += 1;
    }
    Some([least, greatest])
}
