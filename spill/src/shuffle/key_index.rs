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

/// What a search gives for a key that it does not find. A label lies before every real offset.
pub(super) const ABSENT: u32 = 0;

/// A table below this size is in cache, and needs no prefetching.
pub(super) const CACHED: usize = 512 << 10;

/// The longest key that is one block.
const BLOCK: usize = 64;
const WORDS: usize = BLOCK / 8;

/// How many keys are fetched together.
const TOGETHER: usize = 128;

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
pub(crate) struct KeyHasher {
    seeds: [u64; WORDS],
    long: RandomState,
}

/// The slots of a table, and the bytes that they point into.
#[derive(Clone, Copy)]
pub(super) struct KeyIndex<'a> {
    pub hasher: &'a KeyHasher,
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
        KeyHasher { seeds: std::array::from_fn(|n| crate::partition::mix(long.hash_one(n))), long }
    }
}

impl KeyHasher {
    /// The hash of `bytes[key]`.
    #[inline(always)]
    pub(super) fn hash(&self, bytes: &[u8], key: Range<usize>) -> Hash {
        match block::<32>(bytes, key.end, key.len()) {
            Some(block) => self.hash_block(block, key.len()),
            None => self.hash_slowly(&bytes[key]),
        }
    }

    #[inline(always)]
    fn hash_block(&self, block: [u64; WORDS], len: usize) -> Hash {
        let fold = |a: u64, b: u64| {
            let product = u128::from(a) * u128::from(b);
            product as u64 ^ (product >> 64) as u64
        };
        let word = |at: usize| block[at] ^ self.seeds[at];
        let mixed =
            (0..WORDS / 2).fold(0, |mixed, pair| mixed ^ fold(word(2 * pair), word(2 * pair + 1)));
        let mixed = mixed.wrapping_add(len as u64);
        Hash::from_bits(mixed.wrapping_mul(crate::partition::GOLDEN_GAMMA))
    }

    #[inline(never)]
    fn hash_slowly(&self, key: &[u8]) -> Hash {
        let mut padded = [0; BLOCK];
        if let Some(start) = BLOCK.checked_sub(key.len()) {
            padded[start..].copy_from_slice(key);
            return self.hash_block(bytemuck::cast(padded), key.len());
        }
        Hash::from_bits(self.long_hash(key))
    }

    /// All 64 bits of another hash of `key`.
    #[inline]
    pub fn long_hash(&self, key: &[u8]) -> u64 {
        let mut state = self.long.build_hasher();
        state.write(key);
        state.finish()
    }
}

impl KeyIndex<'_> {
    /// Sets the hash and the offset of each of `keys`. Returns whether any is [`ABSENT`].
    ///
    /// `used` is the size of the table, and `len` that of what follows a label.
    pub fn find_all(
        self,
        keys: Keys<'_>,
        (used, len): (usize, usize),
        hashes: &mut Vec<Hash>,
        offsets: &mut Vec<u32>,
    ) -> bool {
        hashes.resize(keys.ranges.len(), Hash::default());
        offsets.resize(keys.ranges.len(), ABSENT);
        let outputs = hashes.chunks_mut(TOGETHER).zip(offsets.chunks_mut(TOGETHER));
        for (ranges, (hashes, offsets)) in keys.ranges.chunks(TOGETHER).zip(outputs) {
            let (keys, fetched) = (Keys { ranges, ..keys }, (used > CACHED).then_some(len));
            // This has the top bit of the longest key's length, less one.
            let bits = ranges
                .iter()
                .fold(0, |bits, it| bits | it.end.wrapping_sub(it.start).saturating_sub(1));
            match bits {
                ..16 => self.find_together::<16>(keys, fetched, hashes, offsets),
                16..32 => self.find_together::<32>(keys, fetched, hashes, offsets),
                _ => self.find_together::<BLOCK>(keys, fetched, hashes, offsets),
            }
        }
        offsets.iter().fold(false, |any, &offset| any | (offset == ABSENT))
    }

    /// The offset of `key`, or else the slot that it would get.
    #[inline(never)]
    pub fn find(self, key: &[u8], hash: Hash) -> Result<u32, Slot> {
        let is_wanted = |offset: u32| {
            let end = offset as usize - LABEL;
            array_at(self.bytes, end) == label(key.len(), self.set)
                && equal(key, &self.bytes[end - key.len()..end])
        };
        match slots::probe(self.slots, hash, is_wanted) {
            (_, Some(offset)) => Ok(offset),
            (slot, None) => Err(slot),
        }
    }

    /// Each loop is short, and none waits for the memory that it asks for. Keys of up to `N` bytes
    /// are blocks. If the table is large, `fetched` bytes after each label are fetched as well.
    #[inline(never)]
    fn find_together<const N: usize>(
        self,
        keys: Keys<'_>,
        fetched: Option<usize>,
        hashes: &mut [Hash],
        offsets: &mut [u32],
    ) {
        let KeyIndex { hasher, slots, bytes, set } = self;
        let parts = |key: &Range<u32>| (key.end as usize, key.end.wrapping_sub(key.start) as usize);
        for (hash, (end, len)) in hashes.iter_mut().zip(keys.ranges.iter().map(parts)) {
            *hash = match block::<N>(keys.bytes, end, len) {
                Some(block) => hasher.hash_block(block, len),
                None => hasher.hash_slowly(&keys.bytes[end - len..end]),
            };
            if fetched.is_some() {
                slots::prefetch_home(slots, *hash);
            }
        }
        for (offset, &hash) in offsets.iter_mut().zip(&*hashes) {
            *offset = slots::probe(slots, hash, |_| true).1.unwrap_or(ABSENT);
            if let Some(len) = fetched {
                sys::prefetch(bytes, (*offset as usize).wrapping_sub(LABEL + N));
                sys::prefetch(bytes, *offset as usize);
                sys::prefetch(bytes, *offset as usize + len);
            }
        }
        let searches = offsets.iter_mut().zip(&*hashes).zip(keys.ranges.iter().map(parts));
        for ((offset, &hash), (end, len)) in searches {
            let stored_end = (*offset as usize).wrapping_sub(LABEL);
            if let Some(stored_label) = bytes.get(stored_end..*offset as usize)
                && let Some(a) = block::<N>(keys.bytes, end, len)
                && let Some(b) = block::<N>(bytes, stored_end, len)
                && ((0..WORDS).fold(0, |differences, at| differences | a[at] ^ b[at]) == 0)
                    & (*stored_label == label(len, set))
            {
                continue;
            }
            if *offset != ABSENT {
                *offset = self.find(&keys.bytes[end - len..end], hash).unwrap_or(ABSENT);
            }
        }
    }
}

/// The `len` bytes before `end`, at the end of a block of zeros. It is `None` if they are more than
/// `N`, or if fewer than `N` bytes come before `end`.
#[inline(always)]
fn block<const N: usize>(bytes: &[u8], end: usize, len: usize) -> Option<[u64; WORDS]> {
    let window = bytes.get(end.wrapping_sub(N)..end).filter(|_| len <= N)?.as_chunks().0;
    let mask = MASKS.as_flattened()[len + BLOCK - N..][..N].as_chunks().0;
    let mut block = [0; WORDS];
    for word in 0..N / 8 {
        block[WORDS - N / 8 + word] =
            u64::from_ne_bytes(window[word]) & u64::from_ne_bytes(mask[word]);
    }
    Some(block)
}
