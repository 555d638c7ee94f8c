//! A sample of a sort's keys, from which the driver chooses the bounds of its partitions.

use overspill_spill::partition::mix;

/// Only this much of a key is kept. The start of a key is as good a bound.
const LONGEST_KEY: usize = 256;

/// Whether a key is kept depends only on its place in the input, so the budget has no say.
pub struct Sample {
    /// Each key with the hash of its place.
    kept: Vec<(u64, Box<[u8]>)>,
    most: usize,
    offered: u64,
    /// A key is kept if its hash starts with this many zeros.
    level: u32,
}

impl Sample {
    pub fn new(most: usize) -> Sample {
        Sample { kept: Vec::new(), most, offered: 0, level: 0 }
    }

    #[inline]
    pub fn offer(&mut self, key: &[u8]) {
        self.offered += 1;
        let hash = mix(self.offered) | 1;
        if hash.leading_zeros() >= self.level && self.most > 0 {
            self.kept.push((hash, key[..key.len().min(LONGEST_KEY)].into()));
            while self.kept.len() > self.most {
                self.level += 1;
                self.kept.retain(|(hash, _)| hash.leading_zeros() >= self.level);
            }
        }
    }

    pub fn keys(&self) -> impl Iterator<Item = &[u8]> {
        self.kept.iter().map(|(_, key)| &**key)
    }

    /// How many offered keys each kept one stands for.
    pub fn weight(&self) -> u64 {
        1 << self.level.min(63)
    }
}
