//! The hash table of a grouping that works on batches.

use std::mem::take;

use super::Shuffle;
use super::arena::{Arena, MAX_SPARE, Record};
use super::key_index::{self, ABSENT, KeyHasher, KeyIndex, Keys};
use super::order::Order;
use super::sizing::{self, Sizing};
use super::slots::{self, Hash, Slot};
use super::spiller::Spiller;
use crate::bytes::equal;
use crate::combine::Combine;
use crate::error::Result;
use crate::run::RunWriter;
use crate::stage::Worker;

/// A longer key is not indexed, because that could take a second copy of it.
const LONGEST_INDEXED: usize = 4 << 10;

/// Up to this many slots, a table keeps most of them empty, so that few probes take a second step.
const SPARSE_SLOTS: usize = 32 << 10;

/// The tags of records. A state's tag also has its set in the lowest bit.
const EXPORTED: u32 = 0;
const BUFFER: u32 = 1;
const STATE: u32 = 2;
const INDEXED_STATE: u32 = 4;

/// One of the two sets of keys in a [`StateTable`]. Each has states of its own length, and is
/// looked up only for as long as its own keys repeat.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeySet {
    /// The keys of groups.
    Groups,
    /// The keys of values within groups, as a distinct count has them.
    Values,
}

/// Turns what a [`StateTable`] holds into the values of a run, which it can also [`Combine`].
pub trait Export: Combine {
    /// Appends the value for a state of `set`.
    fn export_state(&self, set: KeySet, state: &[u8], out: &mut Vec<u8>);

    /// Appends the value for a [buffer](StateTable::add_buffer).
    fn export_buffer(&self, buffer: &[u8], out: &mut Vec<u8>);
}

/// One worker's way into a [`Shuffle`], for states of fixed width that the caller updates in place.
///
/// The caller [locates](StateTable::locate) a batch of keys, and gets the offset of each one's
/// state. Keys are looked up in whatever form is cheapest to make, and take their form in the
/// shuffle only when they are new. Offsets hold until the table spills, which only
/// [`spill`](StateTable::spill) and [`push`](StateTable::push) make it do.
pub struct StateTable<'a> {
    spiller: Spiller<'a>,
    hasher: KeyHasher,
    sets: [Set; 2],
    /// Whether there is no room for the slots that one more key would call for.
    is_crowded: bool,
    hashes: Vec<Hash>,
    /// The keys and values on their way into the table, or out of it.
    key: Vec<u8>,
    value: Vec<u8>,
    key_ends: Vec<Option<usize>>,
}

#[derive(Default)]
struct Set {
    sizing: Sizing,
    state_len: usize,
    /// The keys that have slots.
    indexed: usize,
}

impl<'a> StateTable<'a> {
    /// What it holds beside its table, one key and [`Combined::memory`](crate::Combined::memory),
    /// for batches of up to 1,024 keys. The caller charges all three.
    pub const MEMORY: usize = 40 << 10;

    /// A table for `worker`.
    pub fn new(shuffle: &'a Shuffle, worker: &'a Worker<'a>) -> Result<StateTable<'a>> {
        let mut spiller = Spiller::new(shuffle, worker)?;
        spiller.arena.reset_slots(sizing::first_slots(&spiller.arena, 0));
        let (hasher, sets, hashes, key, value, key_ends) = Default::default();
        Ok(StateTable { spiller, hasher, sets, is_crowded: false, hashes, key, value, key_ends })
    }

    /// Whether it has no record.
    pub fn is_empty(&self) -> bool {
        self.spiller.arena.used() == 0
    }

    /// The bytes that offsets point into.
    #[inline]
    pub fn bytes_mut(&mut self) -> &mut [u8] {
        self.spiller.arena.bytes_mut()
    }

    /// Replaces `found` with the offset of a state for each of `keys`, or for as many as there is
    /// room for. A new state is a copy of `blank`. `encode` appends the form that the key with the
    /// given number has in the shuffle.
    ///
    /// One key may get several states. They are combined when the table spills.
    #[inline]
    pub fn locate(
        &mut self,
        set: KeySet,
        keys: Keys<'_>,
        blank: &[u8],
        mut encode: impl FnMut(usize, &mut Vec<u8>),
        found: &mut Vec<u32>,
    ) {
        self.sets[set as usize].state_len = blank.len();
        let mut repeats = 0;
        if self.sets[set as usize].sizing.probing {
            let (mut hashes, sizes) =
                (take(&mut self.hashes), (self.spiller.arena.used(), blank.len()));
            let has_new_keys = self.index(set).find_all(keys, sizes, &mut hashes, found);
            for key in 0..if has_new_keys { found.len() } else { 0 } {
                if found[key] != ABSENT {
                    continue;
                }
                if key > 0 && equal(keys.get(key), keys.get(key - 1)) {
                    (found[key], repeats) = (found[key - 1], repeats + 1);
                    continue;
                }
                // An earlier row of this batch may have added the key.
                let offset = self.index(set).find(keys.get(key), hashes[key]).or_else(|slot| {
                    self.key.clear();
                    encode(key, &mut self.key);
                    self.insert(set, (keys.get(key), hashes[key], slot), blank).ok_or(())
                });
                let Ok(offset) = offset else {
                    found.truncate(key);
                    break;
                };
                found[key] = offset;
            }
            self.hashes = hashes;
        } else {
            repeats = self.append_states(set, keys, blank, encode, found);
        }
        let Set { sizing, indexed, .. } = &mut self.sets[set as usize];
        // A key that follows itself is caught with or without an index, so it says nothing for one.
        sizing.pushed += found.len() - repeats;
        sizing.review(*indexed);
    }

    /// Adds a record that the caller fills in place, and returns the offset of its `len` zeros.
    /// No other record may have its key. `None` means that the table is full.
    pub fn add_buffer(&mut self, key: &[u8], len: usize) -> Option<u32> {
        self.value.clear();
        self.value.resize(len, 0);
        let arena = &mut self.spiller.arena;
        arena.has_room(key.len() + len).then(|| {
            arena.push(key, &self.value, BUFFER, 0);
            (arena.used() - len) as u32
        })
    }

    /// Folds a `value` in the form of a run into the record that an earlier call returned, or into
    /// a new one. Returns the record for next time, or `None`, having done nothing, if the table
    /// is full. `encode` appends the key.
    pub fn fold(
        &mut self,
        record: Option<u32>,
        encode: impl FnOnce(&mut Vec<u8>),
        value: &[u8],
        combiner: &mut impl Combine,
    ) -> Result<Option<u32>> {
        let (arena, mut value) = (&mut self.spiller.arena, value);
        if let Some(record) = record {
            self.value.clear();
            combiner.combine(arena.records().get(record).value, value, &mut self.value)?;
            if arena.overwrite(record, &self.value) {
                return Ok(Some(record));
            }
            value = &self.value;
        }
        self.key.clear();
        encode(&mut self.key);
        let spare = (value.len() / 2).min(MAX_SPARE);
        Ok(arena.has_room(self.key.len() + value.len() + spare).then(|| {
            record.inspect(|&outgrown| arena.remove(outgrown));
            arena.push(&self.key, value, EXPORTED, spare)
        }))
    }

    /// Adds a `value` in the form of a run, and spills first if there is no room for it. `encode`
    /// appends its key.
    pub fn push(
        &mut self,
        encode: impl FnOnce(&mut Vec<u8>),
        value: &[u8],
        exporter: &mut impl Export,
    ) -> Result<()> {
        self.key.clear();
        encode(&mut self.key);
        let len = self.key.len() + value.len();
        if !self.spiller.arena.has_room(len) && !self.is_empty() {
            self.spill(exporter)?;
        }
        if self.spiller.arena.has_room(len) {
            self.spiller.arena.push(&self.key, value, EXPORTED, 0);
            return Ok(());
        }
        self.spiller.spill(0..=0, |_, run| run.push(&self.key, 0, value))?;
        self.start_table(0);
        Ok(())
    }

    /// Writes the table as a run, and empties it.
    #[cold]
    pub fn spill(&mut self, exporter: &mut impl Export) -> Result<()> {
        let (mut keys, lens) = ([0; 2], self.sets.each_ref().map(|set| set.state_len));
        let state = &mut self.value;
        self.spiller.spill(0..=0, |arena, run| {
            keys = write(arena, lens, exporter, state, run)?;
            Ok(())
        })?;
        let larger = usize::from(keys[1] > keys[0]);
        let is_enlarged = self.sets[larger].sizing.all_would_fit(keys[larger], &self.spiller)
            && self.spiller.enlarge()?;
        let mut expected = 0;
        for (Set { sizing, .. }, keys) in self.sets.iter_mut().zip(keys) {
            sizing.next_table(keys, is_enlarged);
            expected += if sizing.probing { keys } else { 0 };
        }
        self.start_table(expected);
        Ok(())
    }

    /// Hands this worker's runs to the shuffle.
    pub fn finish(mut self, exporter: &mut impl Export) -> Result<()> {
        let (lens, state) = (self.sets.each_ref().map(|set| set.state_len), &mut self.value);
        self.spiller
            .finish(0, 0..=0, |arena, run| write(arena, lens, exporter, state, run).map(drop))
    }

    fn start_table(&mut self, expected_keys: usize) {
        self.is_crowded = false;
        self.sets.iter_mut().for_each(|set| set.indexed = 0);
        self.spiller.arena.reset_slots(sizing::first_slots(&self.spiller.arena, expected_keys));
    }

    #[inline]
    fn index(&self, set: KeySet) -> KeyIndex<'_> {
        let (slots, bytes) = (self.spiller.arena.slots(), self.spiller.arena.records().bytes());
        KeyIndex { hasher: &self.hasher, slots, bytes, set: set == KeySet::Values }
    }

    /// Adds a state under `self.key`, which is looked up as `lookup`.
    fn insert(
        &mut self,
        set: KeySet,
        (lookup, hash, slot): (&[u8], Hash, Slot),
        blank: &[u8],
    ) -> Option<u32> {
        let is_indexed = lookup.len() <= LONGEST_INDEXED;
        self.value.clear();
        if is_indexed {
            // A value follows its key in the arena, so a key that ends with `lookup` saves a copy.
            if !self.key.ends_with(lookup) {
                self.value.extend_from_slice(lookup);
            }
            self.value.extend_from_slice(&key_index::label(lookup.len(), set == KeySet::Values));
        }
        self.value.extend_from_slice(blank);
        let arena = &mut self.spiller.arena;
        if self.is_crowded || !arena.has_room(self.key.len() + self.value.len()) {
            return None;
        }
        let tag = if is_indexed { INDEXED_STATE } else { STATE };
        arena.push(&self.key, &self.value, tag | set as u32, 0);
        let offset = (arena.used() - blank.len()) as u32;
        if is_indexed {
            let slots = arena.slots_mut().1;
            slots::point(slots, slot, hash, offset);
            self.sets[set as usize].indexed += 1;
            let indexed = self.sets[0].indexed + self.sets[1].indexed;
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
            let tag = records.get(record).tag.checked_sub(INDEXED_STATE)?;
            let offset = records.end_of_value(record) - self.sets[tag as usize].state_len;
            let key = key_index::stored_key(records.bytes(), offset);
            Some((self.hasher.hash(records.bytes(), key), offset as u32))
        });
        slots::insert_all(slots, entries);
    }

    /// Gives each key a new state, for as long as there is room, unless it repeats the key before.
    /// Returns the number of such repeats.
    #[inline]
    fn append_states(
        &mut self,
        set: KeySet,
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
                arena.push(key, blank, STATE | set as u32, 0);
                found.push((arena.used() - blank.len()) as u32);
            }
        }
        repeats
    }
}

/// Writes one record for each key of the table, and returns how many keys each set had.
fn write(
    arena: &mut Arena,
    state_lens: [usize; 2],
    exporter: &mut impl Export,
    value: &mut Vec<u8>,
    run: &mut RunWriter<'_>,
) -> Result<[usize; 2]> {
    let (mut keys, mut other, mut combined) = ([0; 2], Vec::new(), Vec::new());
    let mut records = Order::of(arena).iter().peekable();
    while let Some(first) = records.next() {
        let mut tag = first.tag;
        export(first, state_lens, exporter, value);
        while let Some(next) = records.next_if(|next| equal(next.key, first.key)) {
            tag = tag.max(next.tag);
            combined.clear();
            if next.tag == EXPORTED {
                exporter.combine(value, next.value, &mut combined)?;
            } else {
                export(next, state_lens, exporter, &mut other);
                exporter.combine(value, &other, &mut combined)?;
            }
            std::mem::swap(value, &mut combined);
        }
        keys[tag as usize & 1] += usize::from(tag >= STATE);
        run.push(first.key, 0, value)?;
    }
    Ok(keys)
}

/// Replaces `out` with the value that `record` has in a run.
#[inline(always)]
fn export(record: Record<'_>, state_lens: [usize; 2], exporter: &impl Export, out: &mut Vec<u8>) {
    out.clear();
    match record.tag {
        EXPORTED => out.extend_from_slice(record.value),
        BUFFER => exporter.export_buffer(record.value, out),
        tag => {
            let set = if tag & 1 == 0 { KeySet::Groups } else { KeySet::Values };
            let state = &record.value[record.value.len() - state_lens[set as usize]..];
            exporter.export_state(set, state, out);
        }
    }
}
