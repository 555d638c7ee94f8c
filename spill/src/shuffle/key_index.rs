//! Finds many keys at once in a hash table.
//!
//! A stored key is followed by a 32-bit *label*, which holds its length, and a slot points to just
//! after that. So a probe reads one place in memory. A short key is hashed and compared as one
//! masked block, with no branch on its length.

use std::hash::{BuildHasher, Hasher};
use std::ops::Range;

use foldhash::fast::RandomState;

use super::slots::{self, Hash, Slot};
use crate::bytes::{array_at, equal};
use crate::sys;

/// The length of a label.
pub(super) const LABEL: usize = size_of::<u32>();

/// The longest key that is one block.
const BLOCK: usize = 32;

/// A table below this size is in cache, and needs no prefetching.
pub(super) const CACHED: usize = 512 << 10;

/// How many keys ahead of its probe a record is fetched. Its slot is fetched twice as far ahead.
const LOOKAHEAD: usize = 12;

/// The `BLOCK` bytes from `len` on keep the last `len` bytes of a block.
static MASKS: [[u8; BLOCK]; 2] = [[0; BLOCK], [0xff; BLOCK]];

/// Keys to look for, wherever they lie in some bytes.
#[derive(Clone, Copy)]
pub struct Keys<'a> {
    /// The bytes that hold the keys.
    pub bytes: &'a [u8],
    /// Where each key lies.
    pub ranges: &'a [Range<u32>],
}

impl<'a> Keys<'a> {
    /// The key with this number.
    #[inline(always)]
    pub fn get(self, key: usize) -> &'a [u8] {
        &self.bytes[self.range(key)]
    }

    /// Where the key with this number lies.
    #[inline(always)]
    pub fn range(self, key: usize) -> Range<usize> {
        self.ranges[key].start as usize..self.ranges[key].end as usize
    }
}

/// A hash function with random seeds, so that no input can be made to collide.
pub(super) struct KeyHasher {
    seeds: [u64; 4],
    long: RandomState,
}

/// The slots of a table, and the bytes that they point into.
#[derive(Clone, Copy)]
pub(super) struct KeyIndex<'a> {
    pub slots: &'a [u64],
    pub bytes: &'a [u8],
    /// Keys are equal only within one set, so that one table can hold two.
    pub set: bool,
}

/// The label of a key of `len` bytes.
#[inline(always)]
pub(super) fn label(len: usize, set: bool) -> [u8; LABEL] {
    ((len as u32) << 1 | u32::from(set)).to_ne_bytes()
}

/// Where the key lies whose label ends at `offset`.
#[inline(always)]
pub(super) fn stored_key(bytes: &[u8], offset: usize) -> Range<usize> {
    let end = offset - LABEL;
    end - (u32::from_ne_bytes(array_at(bytes, end)) >> 1) as usize..end
}

impl Default for KeyHasher {
    fn default() -> KeyHasher {
        let long = RandomState::default();
        KeyHasher { seeds: [0u64, 1, 2, 3].map(|n| crate::partition::mix(long.hash_one(n))), long }
    }
}

impl KeyHasher {
    /// The hash of `bytes[key]`.
    #[inline(always)]
    pub fn hash(&self, bytes: &[u8], key: Range<usize>) -> Hash {
        if key.len() > BLOCK {
            let mut state = self.long.build_hasher();
            state.write(&bytes[key]);
            return Hash::from_bits(state.finish());
        }
        let fold = |a: u64, b: u64| {
            let product = u128::from(a) * u128::from(b);
            product as u64 ^ (product >> 64) as u64
        };
        let (len, [a, b, c, d], [p, q, r, s]) = (key.len() as u64, block(bytes, key), self.seeds);
        let mixed = fold(a ^ p ^ len, b ^ q) ^ fold(c ^ r, d ^ s);
        Hash::from_bits(mixed.wrapping_mul(0x9e37_79b9_7f4a_7c15))
    }

    /// Replaces `hashes` with those of `keys`.
    #[inline]
    pub fn hash_all(&self, keys: Keys<'_>, hashes: &mut Vec<Hash>) {
        hashes.clear();
        let ranges = keys.ranges.iter().map(|key| key.start as usize..key.end as usize);
        hashes.extend(ranges.map(|key| self.hash(keys.bytes, key)));
    }
}

impl KeyIndex<'_> {
    /// Sets `found` to the offset of each key from `from` on, up to the first that is absent.
    /// Returns the number of that key, and the slot that it would get.
    ///
    /// `used` is the size of the table, and `len` that of what follows a label.
    #[inline]
    pub fn find_while_present(
        self,
        (keys, hashes): (Keys<'_>, &[Hash]),
        from: usize,
        (used, len): (usize, usize),
        found: &mut [u32],
    ) -> Option<(usize, Slot)> {
        for (key, (&hash, found)) in hashes.iter().zip(found).enumerate().skip(from) {
            if used > CACHED {
                self.prefetch(hashes, key, len);
            }
            match self.find(keys.bytes, keys.range(key), hash) {
                Ok(offset) => *found = offset,
                Err(slot) => return Some((key, slot)),
            }
        }
        None
    }

    /// Sets `found` to the offset of each key that is present, and to 0 for the others.
    #[inline]
    pub fn find_all(
        self,
        (keys, hashes): (Keys<'_>, &[Hash]),
        (used, len): (usize, usize),
        found: &mut [u32],
    ) {
        for (key, (&hash, found)) in hashes.iter().zip(found).enumerate() {
            if used > CACHED {
                self.prefetch(hashes, key, len);
            }
            *found = self.find(keys.bytes, keys.range(key), hash).unwrap_or(0);
        }
    }

    #[inline(always)]
    fn find(self, bytes: &[u8], key: Range<usize>, hash: Hash) -> Result<u32, Slot> {
        let wanted = label(key.len(), self.set);
        slots::find(self.slots, hash, |offset| {
            let end = offset as usize - LABEL;
            array_at(self.bytes, end) == wanted && {
                let stored = end - key.len()..end;
                match key.len() {
                    ..=BLOCK => {
                        let (a, b) = (block(bytes, key.clone()), block(self.bytes, stored));
                        (a[0] ^ b[0]) | (a[1] ^ b[1]) | (a[2] ^ b[2]) | (a[3] ^ b[3]) == 0
                    }
                    _ => equal(&bytes[key.clone()], &self.bytes[stored]),
                }
            }
        })
    }

    #[inline(always)]
    fn prefetch(self, hashes: &[Hash], key: usize, len: usize) {
        if let Some(&hash) = hashes.get(key + 2 * LOOKAHEAD) {
            slots::prefetch_home(self.slots, hash);
        }
        if let Some(&hash) = hashes.get(key + LOOKAHEAD) {
            let offset = slots::likely_offset(self.slots, hash) as usize;
            sys::prefetch(self.bytes, offset.wrapping_sub(LABEL + BLOCK));
            sys::prefetch(self.bytes, offset);
            sys::prefetch(self.bytes, offset + len);
        }
    }
}

/// A short key at the end of a block of zeros.
#[inline(always)]
fn block(bytes: &[u8], key: Range<usize>) -> [u64; 4] {
    let Some(window) = bytes[..key.end].last_chunk::<BLOCK>() else { return padded(&bytes[key]) };
    let mask = array_at::<BLOCK>(MASKS.as_flattened(), key.len());
    let (window, mask): ([u64; 4], [u64; 4]) = (bytemuck::cast(*window), bytemuck::cast(mask));
    std::array::from_fn(|word| window[word] & mask[word])
}

#[cold]
fn padded(key: &[u8]) -> [u64; 4] {
    let mut block = [0; BLOCK];
    block[BLOCK - key.len()..].copy_from_slice(key);
    bytemuck::cast(block)
}
