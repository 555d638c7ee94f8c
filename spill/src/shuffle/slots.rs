//! A hash index over the records of an arena: open addressing with linear probing.
//!
//! A slot is 8 bytes: 32 bits of the key's hash, and the record's offset. A probe touches a
//! record only when the hash bits match.

use std::hash::{BuildHasher, Hasher};

use super::arena::{Arena, Record};
use crate::bytes::equal;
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
        Hash((state.finish() >> 32) as u32 | 1)
    }

    /// Scaling instead of masking lets a table have any number of slots.
    #[inline(always)]
    fn home(self, slots: &[u64]) -> usize {
        ((u64::from(self.0) * slots.len() as u64) >> 32) as usize
    }

    #[inline(always)]
    fn with(self, offset: u32) -> u64 {
        u64::from(self.0) << 32 | u64::from(offset)
    }
}

/// The slots must never all be taken: an empty one ends each probe.
impl Arena {
    /// Returns the slot of `key` with its record's offset and contents, or the slot it would get.
    #[inline(always)]
    pub fn probe(&self, key: &[u8], hash: Hash) -> (Slot, Option<(u32, Record<'_>)>) {
        let slots = self.slots();
        let mut at = hash.home(slots);
        while slots[at] != 0 {
            if (slots[at] >> 32) as u32 == hash.0 {
                let offset = slots[at] as u32;
                let record = self.records().get(offset);
                if equal(record.key, key) {
                    return (Slot(at), Some((offset, record)));
                }
            }
            at = if at + 1 == slots.len() { 0 } else { at + 1 };
        }
        (Slot(at), None)
    }

    #[inline(always)]
    pub fn point(&mut self, slot: Slot, hash: Hash, offset: u32) {
        self.slots_mut().1[slot.0] = hash.with(offset);
    }

    /// Indexes the records that `wanted` accepts, whose keys must differ, in `count` new slots.
    /// It works from the records, so the old slots and the new need not exist together.
    pub fn index(
        &mut self,
        count: usize,
        hasher: &impl BuildHasher,
        wanted: impl Fn(Record<'_>) -> bool,
    ) {
        self.reset_slots(count);
        let (records, slots) = self.slots_mut();
        let mut offsets = records.offsets_from(0).filter(|&offset| wanted(records.get(offset)));
        let mut batch = Vec::with_capacity(32);
        loop {
            batch.extend(offsets.by_ref().take(32).map(|offset| {
                let hash = Hash::of(records.get(offset).key, hasher);
                prefetch_home(slots, hash);
                (hash, offset)
            }));
            if batch.is_empty() {
                return;
            }
            for (hash, offset) in batch.drain(..) {
                let mut at = hash.home(slots);
                while slots[at] != 0 {
                    at = if at + 1 == slots.len() { 0 } else { at + 1 };
                }
                slots[at] = hash.with(offset);
            }
        }
    }

    /// Starts loading the slot where a probe will begin.
    #[inline(always)]
    pub fn prefetch_slot(&self, hash: Hash) {
        prefetch_home(self.slots(), hash);
    }

    /// Starts loading the record that a probe will most likely compare.
    #[inline(always)]
    pub fn prefetch_record(&self, hash: Hash) {
        let slots = self.slots();
        let nearby = slots[hash.home(slots)..].iter().take(2);
        let offset = nearby.fold(0, |found, &slot| match (slot >> 32) as u32 == hash.0 {
            true => slot as u32,
            false => found,
        });
        self.records().prefetch(offset);
    }
}

#[inline(always)]
fn prefetch_home(slots: &[u64], hash: Hash) {
    sys::prefetch(bytemuck::cast_slice(slots), hash.home(slots) * size_of::<u64>());
}
