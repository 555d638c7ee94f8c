//! Counts values in even parts of a range, to find the part that has a given rank.

use std::ops::RangeInclusive;

use crate::value::OrderKey;

const PARTS: usize = 4096;

/// The number of values below a range, in each of its parts, and above those.
pub struct Histogram {
    least: i64,
    /// A part has `2^shift` keys.
    shift: u32,
    counts: Vec<u64>,
}

/// One count of a [`Histogram`].
pub struct Bucket {
    pub range: RangeInclusive<i64>,
    /// The values below the range, and in it.
    pub below: u64,
    pub count: u64,
}

impl Histogram {
    pub const MEMORY: usize = 8 * (PARTS + 2);

    pub fn new(range: RangeInclusive<i64>) -> Histogram {
        let bits = u64::BITS - range.end().abs_diff(*range.start()).leading_zeros();
        Histogram {
            least: *range.start(),
            shift: bits.saturating_sub(PARTS.ilog2()),
            counts: vec![0; PARTS + 2],
        }
    }

    pub fn add(&mut self, keys: &[OrderKey]) {
        for &OrderKey(key) in keys {
            let part = (key.wrapping_sub(self.least) as u64 >> self.shift).min(PARTS as u64);
            self.counts[usize::from(key >= self.least) * (part as usize + 1)] += 1;
        }
    }

    /// The bucket of the value with `rank`, from 0.
    pub fn bucket_of(&self, rank: u64) -> Bucket {
        let (mut index, mut below) = (0, 0);
        while index <= PARTS && below + self.counts[index] <= rank {
            below += self.counts[index];
            index += 1;
        }
        let start = |index: usize| match index {
            0 => i128::from(i64::MIN),
            _ if index > PARTS + 1 => i128::MAX,
            _ => i128::from(self.least) + ((index as i128 - 1) << self.shift),
        };
        let [least, greatest] =
            [start(index), start(index + 1) - 1].map(|it| it.min(i64::MAX.into()) as i64);
        Bucket { range: least..=greatest, below, count: self.counts[index] }
    }
}
