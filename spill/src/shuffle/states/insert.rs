//! Finds the records of a batch's keys, and adds those that are new.

use std::mem::take;

use super::{INDEXED_STATE, SEEN, STATE, StateTable};
use crate::bytes::equal;
use crate::shuffle::key_index::{self, ABSENT, KeyIndex, Keys};
use crate::shuffle::sizing;
use crate::shuffle::slots::{self, Hash, Slot};

/// A longer key is not indexed, because that could take a second copy of it.
const LONGEST_INDEXED: usize = 4 << 10;

/// Up to this many slots, a table keeps most of them empty, so that few probes take a second step.
const SPARSE_SLOTS: usize = 32 << 10;

impl StateTable<'_> {
    #[inline]
    fn index(&self, tag: u32) -> KeyIndex<'_> {
        let (slots, bytes) = (self.spiller.arena.slots(), self.spiller.arena.records().bytes());
        KeyIndex { hasher: &self.hasher, slots, bytes, set: tag == SEEN }
    }

    /// Finds a record with this `tag` for each key, or adds one, for as long as there is room.
    /// Returns how many keys repeat a new key just before them.
    #[inline]
    pub(super) fn find_or_insert(
        &mut self,
        tag: u32,
        keys: Keys<'_>,
        blank: &[u8],
        mut encode: impl FnMut(usize, &mut Vec<u8>),
        found: &mut Vec<u32>,
    ) -> usize {
        let (mut hashes, sizes) =
            (take(&mut self.hashes), (self.spiller.arena.used(), blank.len()));
        let has_new_keys = self.index(tag).find_all(keys, sizes, &mut hashes, found);
        let mut repeats = 0;
        for key in 0..if has_new_keys { found.len() } else { 0 } {
            if found[key] != ABSENT {
                continue;
            }
            if key > 0 && equal(keys.get(key), keys.get(key - 1)) {
                (found[key], repeats) = (found[key - 1], repeats + 1);
                continue;
            }
            // An earlier row of this batch may have added the key.
            let offset = self.index(tag).find(keys.get(key), hashes[key]).or_else(|slot| {
                self.key.clear();
                encode(key, &mut self.key);
                self.insert(tag, (keys.get(key), hashes[key], slot), blank).ok_or(())
            });
            let Ok(offset) = offset else {
                found.truncate(key);
                break;
            };
            found[key] = offset;
        }
        self.hashes = hashes;
        repeats
    }

    /// Adds a record under `self.key`, which is looked up as `lookup`.
    fn insert(
        &mut self,
        tag: u32,
        (lookup, hash, slot): (&[u8], Hash, Slot),
        blank: &[u8],
    ) -> Option<u32> {
        let tag = if lookup.len() > LONGEST_INDEXED && tag != SEEN { STATE } else { tag };
        self.value.clear();
        if tag != STATE {
            // A value follows its key in the arena, so a key that ends with `lookup` saves a copy.
            let at = self.key.len().wrapping_sub(lookup.len());
            if !self.key.get(at..).is_some_and(|end| equal(end, lookup)) {
                self.value.extend_from_slice(lookup);
            }
            self.value.extend_from_slice(&key_index::label(lookup.len(), tag == SEEN));
        }
        self.value.extend_from_slice(blank);
        let arena = &mut self.spiller.arena;
        if self.is_crowded || !arena.has_room(self.key.len() + self.value.len()) {
            return None;
        }
        arena.push(&self.key, &self.value, tag, 0);
        let offset = (arena.used() - blank.len()) as u32;
        if tag != STATE {
            let slots = arena.slots_mut().1;
            slots::point(slots, slot, hash, offset);
            if tag == SEEN { &mut self.seen } else { &mut self.states }.indexed += 1;
            let indexed = self.states.indexed + self.seen.indexed;
            if indexed * if slots.len() < SPARSE_SLOTS { 16 } else { 2 } > slots.len() {
                self.add_slots(indexed);
            }
        }
        Some(offset)
    }

    /// Rebuilds the index from the records, so the old slots and the new never exist together.
    #[cold]
    fn add_slots(&mut self, indexed: usize) {
        let arena = &mut self.spiller.arena;
        let count = sizing::more_slots(arena, indexed, 0).filter(|&it| arena.fits_slots(it));
        let Some(count) = count else {
            self.is_crowded = indexed * 2 > arena.slots().len();
            return;
        };
        arena.reset_slots(count);
        let (records, slots) = arena.slots_mut();
        let entries = records.offsets_from(0).filter_map(|record| {
            let offset = match records.get(record).tag {
                INDEXED_STATE => records.end_of_value(record) - self.state_len,
                SEEN => records.end_of_value(record),
                _ => return None,
            };
            let key = key_index::stored_key(records.bytes(), offset);
            Some((self.hasher.hash(records.bytes(), key), offset as u32))
        });
        slots::insert_all(slots, entries);
    }

    /// Gives each key a new state, for as long as there is room, unless it repeats the key before.
    /// Returns the number of such repeats.
    #[inline]
    pub(super) fn append_states(
        &mut self,
        keys: Keys<'_>,
        blank: &[u8],
        mut encode: impl FnMut(usize, &mut Vec<u8>),
        found: &mut Vec<u32>,
    ) -> usize {
        let mut repeats = 0;
        found.clear();
        while found.len() < keys.ranges.len() {
            // Copying a key right after the many small stores that built it would stall.
            self.key.clear();
            self.key_ends.clear();
            for key in found.len()..keys.ranges.len() {
                let is_new = key == 0 || !equal(keys.get(key), keys.get(key - 1));
                self.key_ends.push(is_new.then(|| {
                    encode(key, &mut self.key);
                    self.key.len()
                }));
                if self.key.len() > LONGEST_INDEXED {
                    break;
                }
            }
            let (arena, mut start) = (&mut self.spiller.arena, 0);
            for &end in &self.key_ends {
                let Some(end) = end else {
                    found.push(found[found.len() - 1]);
                    repeats += 1;
                    continue;
                };
                let key = &self.key[std::mem::replace(&mut start, end)..end];
                if !arena.has_room(key.len() + blank.len()) {
                    return repeats;
                }
                arena.push(key, blank, STATE, 0);
                found.push((arena.used() - blank.len()) as u32);
            }
        }
        repeats
    }
}
