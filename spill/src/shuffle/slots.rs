//! The index of a hash table: open addressing with linear probing.
//!
//! A slot is 8 bytes: 32 bits of the key's hash, and an offset. A probe touches a record only when
//! the hash bits match. The slots must never all be taken, because an empty one ends each probe.

use std::hash::{BuildHasher, Hasher};

use crate::sys;

/// The bits of a key's hash that a slot holds. It is never 0, which marks an empty slot.
#[derive(Clone, Copy, Default)]
pub(super) struct Hash(u32);

/// The slot where a probe ended.
#[derive(Clone, Copy)]
pub(super) struct Slot(usize);

impl Hash {
    #[inline(always)]
    pub fn of(key: &[u8], hasher: &impl BuildHasher) -> Hash {
        let mut state = hasher.build_hasher();
        state.write(key);
        Hash::from_bits(state.finish())
    }

    #[inline(always)]
    pub fn from_bits(bits: u64) -> Hash {
        Hash((bits >> 32) as u32 | 1)
    }

    /// Scaling instead of masking lets a table have any number of slots.
    #[inline(always)]
    fn home(self, slots: &[u64]) -> usize {
        ((u64::from(self.0) * slots.len() as u64) >> 32) as usize
    }
}

/// The first slot under `hash` whose offset `is_wanted` accepts, or else the empty one after those.
#[inline(always)]
pub(super) fn probe(
    slots: &[u64],
    hash: Hash,
    is_wanted: impl Fn(u32) -> bool,
) -> (Slot, Option<u32>) {
    let mut at = hash.home(slots);
    loop {
        let slot = slots[at];
        if (slot >> 32) as u32 == hash.0 && is_wanted(slot as u32) {
            return (Slot(at), Some(slot as u32));
        }
        if slot == 0 {
            return (Slot(at), None);
        }
        at = if at + 1 == slots.len() { 0 } else { at + 1 };
    }
}

#[inline(always)]
pub(super) fn point(slots: &mut [u64], slot: Slot, hash: Hash, offset: u32) {
    slots[slot.0] = u64::from(hash.0) << 32 | u64::from(offset);
}

/// Adds the hashes and offsets of keys that differ from each other and from those in `slots`.
pub(super) fn insert_all(slots: &mut [u64], mut entries: impl Iterator<Item = (Hash, u32)>) {
    let mut fetched = Vec::with_capacity(32);
    loop {
        fetched.extend(entries.by_ref().take(32).inspect(|&(hash, _)| prefetch_home(slots, hash)));
        if fetched.is_empty() {
            return;
        }
        for (hash, offset) in fetched.drain(..) {
            point(slots, probe(slots, hash, |_| false).0, hash, offset);
        }
    }
}

/// Starts loading the slot where a probe will begin.
#[inline(always)]
pub(super) fn prefetch_home(slots: &[u64], hash: Hash) {
    sys::prefetch(bytemuck::cast_slice(slots), hash.home(slots) * size_of::<u64>());
}

/// The offset that a probe will most likely compare, or 0.
#[inline(always)]
pub(super) fn likely_offset(slots: &[u64], hash: Hash) -> u32 {
    let Some(nearby) = slots[hash.home(slots)..].first_chunk::<2>() else { return 0 };
    let offset = |slot: u64| slot as u32 * u32::from((slot >> 32) as u32 == hash.0);
    offset(nearby[0]) | offset(nearby[1])
}
