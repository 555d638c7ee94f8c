//! Hashing and sampling for the partitions of the library's datasets. Users can observe which
//! partition a key is in, so that depends on the input alone, never on the budget.

use std::collections::BTreeMap;

use crate::budget::{Budget, Reservation};
use crate::error::Result;

/// The version of [`hash`]. Saved datasets record it, so the function may never change under it.
pub const HASH_VERSION: u64 = 1;

/// What SplitMix64 adds to its state at each step: 2^64 divided by the golden ratio. Its multiples
/// are spread evenly over the 64-bit numbers.
pub const GOLDEN_GAMMA: u64 = 0x9e37_79b9_7f4a_7c15;

/// Scrambles the bits of `n`, one to one. This is the finaliser of SplitMix64.
#[inline]
pub fn mix(n: u64) -> u64 {
    let n = (n ^ n >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let n = (n ^ n >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    n ^ n >> 31
}

/// The output at `index`, from 0, of the SplitMix64 generator that starts at `seed`. For one seed,
/// no two indexes give the same output.
#[inline]
pub fn split_mix(seed: u64, index: u64) -> u64 {
    mix(seed.wrapping_add(index.wrapping_add(1).wrapping_mul(GOLDEN_GAMMA)))
}

/// A hash of `key` that is the same on every machine and in every release.
#[inline]
pub fn hash(key: &[u8]) -> u64 {
    let (words, rest) = key.as_chunks();
    let last = rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte));
    let state = words.iter().fold(mix(key.len() as u64), |h, w| mix(h ^ u64::from_le_bytes(*w)));
    mix(state ^ last)
}

/// Which of `count` partitions a hash falls in.
#[inline]
pub fn of_hash(hash: u64, count: usize) -> usize {
    ((u128::from(hash) * count as u128) >> 64) as usize
}

/// The number of a partition as the first bytes of a key, so that a sort brings it together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Prefix {
    width: usize,
}

impl Prefix {
    /// A prefix for when the number of partitions is not known yet.
    pub const WIDEST: Prefix = Prefix { width: 4 };

    /// The shortest prefix that tells `count` partitions apart. For one, it is empty.
    pub fn for_count(count: usize) -> Prefix {
        let bits = usize::BITS - count.saturating_sub(1).leading_zeros();
        Prefix { width: bits.div_ceil(8) as usize }
    }

    /// Its length in bytes.
    #[inline]
    pub fn width(self) -> usize {
        self.width
    }

    /// Overwrites the start of `key` with the prefix of `partition`.
    #[inline]
    pub fn set(self, key: &mut [u8], partition: usize) {
        for (shift, byte) in key[..self.width].iter_mut().rev().enumerate() {
            *byte = (partition >> (8 * shift)) as u8;
        }
    }

    /// `key` with the prefix of `partition` in front.
    pub fn before(self, partition: usize, key: &[u8]) -> Vec<u8> {
        let mut whole = [&[0; 8][..self.width], key].concat();
        self.set(&mut whole, partition);
        whole
    }

    /// The partition of `key`, and the rest of it. The empty key is in the first partition.
    #[inline]
    pub fn split(self, key: &[u8]) -> (usize, &[u8]) {
        let (number, rest) = key.split_at(self.width.min(key.len()));
        (number.iter().fold(0, |n, &byte| n << 8 | usize::from(byte)), rest)
    }
}

/// A sample of keys, from which to choose the bounds of ranges.
///
/// Each record has a random rank, and the sample keeps as many of the lowest-ranked keys as fit its
/// memory. So the sample is the same however the records were divided among workers.
pub struct KeySample {
    keys: BTreeMap<u64, Box<[u8]>>,
    bytes: usize,
    /// The lowest rank that did not fit.
    refused: u64,
    _charge: Reservation,
}

impl KeySample {
    /// What [`new`](KeySample::new) reserves.
    pub const MEMORY: usize = 1 << 20;

    const LONGEST_KEY: usize = 4 << 10;
    const PER_KEY: usize = 80;

    /// An empty sample.
    pub fn new(budget: &Budget) -> Result<KeySample> {
        let _charge = budget.reserve(KeySample::MEMORY, "a sample of keys")?;
        Ok(KeySample { keys: BTreeMap::new(), bytes: 0, refused: u64::MAX, _charge })
    }

    /// Whether a key of this rank could be kept.
    #[inline]
    pub fn wants(&self, rank: u64) -> bool {
        rank < self.refused
    }

    /// Offers the key of a record. No two records may have one rank.
    pub fn offer(&mut self, rank: u64, key: &[u8]) {
        if !self.wants(rank) {
            return;
        }
        let key = &key[..key.len().min(KeySample::LONGEST_KEY)];
        self.bytes += key.len() + KeySample::PER_KEY;
        self.keys.insert(rank, key.into());
        self.trim();
    }

    /// Adds the sample of other records.
    pub fn merge(&mut self, other: KeySample) {
        self.refused = self.refused.min(other.refused);
        self.trim();
        other.keys.into_iter().for_each(|(rank, key)| self.offer(rank, &key));
    }

    /// The greatest key of each range but the last, for at most `count` ranges of like size.
    pub fn bounds(&self, count: usize) -> Vec<Vec<u8>> {
        let mut keys: Vec<&[u8]> = self.keys.values().map(|key| &key[..]).collect();
        keys.sort_unstable();
        let count = count.min(keys.len());
        let mut bounds: Vec<&[u8]> = (1..count).map(|n| keys[n * keys.len() / count - 1]).collect();
        bounds.dedup();
        bounds.into_iter().map(<[u8]>::to_vec).collect()
    }

    fn trim(&mut self) {
        while let Some(last) = self.keys.last_entry()
            && (self.bytes > KeySample::MEMORY || *last.key() >= self.refused)
        {
            self.refused = self.refused.min(*last.key());
            self.bytes -= last.remove().len() + KeySample::PER_KEY;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_hash_is_fixed() {
        let hashes = [&b""[..], b"a", b"12345678", b"the quick brown fox"].map(hash);
        assert_eq!(
            hashes,
            [0, 0x5dbb_ff6b_1a82_95b9, 0xb89a_c8e7_c9ef_7016, 0x1619_186d_3cc6_a20e]
        );
    }

    #[test]
    fn a_prefix_orders_and_names_its_partition() {
        for (count, width) in [(1, 0), (2, 1), (256, 1), (257, 2), (70_000, 3)] {
            let prefix = Prefix::for_count(count);
            assert_eq!(prefix.width(), width);
            assert_eq!(prefix.split(&prefix.before(count - 1, b"key")), (count - 1, &b"key"[..]));
            assert!((1..count).all(|n| prefix.before(n - 1, b"z") < prefix.before(n, b"")));
        }
    }

    #[test]
    fn a_sample_is_balanced_and_ignores_how_records_were_divided() {
        let budget = Budget::new(usize::MAX);
        let key =
            |n: u64| [&[b'p'; 1024][..], &n.to_be_bytes(), &vec![0; n as usize % 99]].concat();
        let bounds = |workers: u64| {
            let mut all = KeySample::new(&budget).unwrap();
            for worker in 0..workers {
                let mut sample = KeySample::new(&budget).unwrap();
                let own = (0..20_000).filter(|n| n / 100 % workers == worker);
                own.for_each(|n| sample.offer(mix(n), &key(n)));
                all.merge(sample);
            }
            all.bounds(4)
        };
        assert_eq!(bounds(1), bounds(7));
        assert_eq!(bounds(1).len(), 3);
        for (bound, even) in bounds(1).iter().zip([5_000, 10_000, 15_000]) {
            assert!((key(even - 1_000)..key(even + 1_000)).contains(bound));
        }
    }
}
