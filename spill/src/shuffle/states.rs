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

/// The tags of records. That of a buffer also has the caller's byte, above these.
const EXPORTED: u32 = 0;
const STATE: u32 = 1;
const INDEXED_STATE: u32 = 2;
/// A key that [`StateTable::filter_new`] has seen. It is indexed, and never written to a run.
const SEEN: u32 = 3;
const BUFFER: u32 = 4;

/// Turns what a [`StateTable`] holds into the values of a run, which it can also [`Combine`].
pub trait Export: Combine {
    /// Appends the value for a state.
    fn export_state(&self, state: &[u8], out: &mut Vec<u8>);

    /// Appends the value for a [buffer](StateTable::add_buffer) of the given kind.
    fn export_buffer(&self, kind: u8, buffer: &[u8], out: &mut Vec<u8>);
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
    /// The keys of states, and those that are only filtered. Each set is looked up for as long as
    /// its own keys repeat.
    states: KeySet,
    seen: KeySet,
    state_len: usize,
    /// The bytes in buffers, which a larger table would not save.
    buffered: usize,
    /// Whether there is no room for the slots that one more key would call for.
    is_crowded: bool,
    hashes: Vec<Hash>,
    offsets: Vec<u32>,
    /// The keys and values on their way into the table, or out of it.
    key: Vec<u8>,
    value: Vec<u8>,
    key_ends: Vec<Option<usize>>,
}

#[derive(Default)]
struct KeySet {
    sizing: Sizing,
    /// The keys that have slots.
    indexed: usize,
}

impl KeySet {
    /// Counts some keys. One that follows itself is left out, since it is caught with or without an
    /// index, and so says nothing in favour of one.
    #[inline]
    fn count(&mut self, keys: usize) {
        self.sizing.pushed += keys;
        self.sizing.review(self.indexed);
    }
}

impl<'a> StateTable<'a> {
    /// What it holds beside its table, one key and [`Combined::memory`](crate::Combined::memory),
    /// for batches of up to 1,024 keys. The caller charges all three.
    pub const MEMORY: usize = 44 << 10;

    /// A table for `worker`.
    pub fn new(shuffle: &'a Shuffle, worker: &'a Worker<'a>) -> Result<StateTable<'a>> {
        let mut spiller = Spiller::new(shuffle, worker)?;
        spiller.arena.reset_slots(sizing::first_slots(&spiller.arena, 0));
        Ok(StateTable {
            spiller,
            hasher: KeyHasher::default(),
            states: KeySet::default(),
            seen: KeySet::default(),
            state_len: 0,
            buffered: 0,
            is_crowded: false,
            hashes: Vec::new(),
            offsets: Vec::new(),
            key: Vec::new(),
            value: Vec::new(),
            key_ends: Vec::new(),
        })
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
        keys: Keys<'_>,
        blank: &[u8],
        encode: impl FnMut(usize, &mut Vec<u8>),
        found: &mut Vec<u32>,
    ) {
        self.state_len = blank.len();
        let repeats = match self.states.sizing.probing {
            true => self.find_or_insert(INDEXED_STATE, keys, blank, encode, found),
            false => self.append_states(keys, blank, encode, found),
        };
        self.states.count(found.len() - repeats);
    }

    /// Whether [`filter_new`](StateTable::filter_new) still leaves any key out.
    pub fn is_filtering(&self) -> bool {
        self.seen.sizing.probing
    }

    /// Replaces `new` with the numbers of `keys`, but for some that it has had since it last spilled.
    pub fn filter_new(&mut self, keys: Keys<'_>, new: &mut Vec<usize>) {
        let mut offsets = take(&mut self.offsets);
        new.clear();
        let repeats = self.find_or_insert(SEEN, keys, &[], |key, _| new.push(key), &mut offsets);
        // The keys that found no room may be new. The first of them is in the list already.
        new.extend(offsets.len()..keys.ranges.len());
        new.dedup();
        self.seen.count(offsets.len() - repeats);
        self.offsets = offsets;
    }

    /// Adds a record that the caller fills in place, and returns the offset of its `len` zeros.
    /// No other record may have its key. `None` means that the table is full.
    pub fn add_buffer(&mut self, key: &[u8], kind: u8, len: usize) -> Option<u32> {
        self.value.clear();
        self.value.resize(len, 0);
        let arena = &mut self.spiller.arena;
        arena.has_room(key.len() + len).then(|| {
            arena.push(key, &self.value, BUFFER | u32::from(kind) << 8, 0);
            self.buffered += len;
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
        let is_mostly_buffers = self.buffered > self.spiller.arena.used() / 2;
        let (mut keys, state_len, state) = (0, self.state_len, &mut self.value);
        self.spiller.spill(0..=0, |arena, run| {
            keys = write(arena, (state_len, self.seen.indexed > 0), exporter, state, run)?;
            Ok(())
        })?;
        let seen = self.seen.indexed;
        let sets = [(&mut self.states, keys), (&mut self.seen, seen)];
        let (larger, keys) = &sets[usize::from(seen > keys)];
        let is_enlarged = !is_mostly_buffers
            && larger.sizing.all_would_fit(*keys, &self.spiller)
            && self.spiller.enlarge()?;
        let mut expected = 0;
        for (KeySet { sizing, .. }, keys) in sets {
            sizing.next_table(keys, is_enlarged);
            expected += if sizing.probing { keys } else { 0 };
        }
        self.start_table(expected);
        Ok(())
    }

    /// Hands this worker's runs to the shuffle.
    pub fn finish(mut self, exporter: &mut impl Export) -> Result<()> {
        let (contents, state) = ((self.state_len, self.seen.indexed > 0), &mut self.value);
        self.spiller
            .finish(0, 0..=0, |arena, run| write(arena, contents, exporter, state, run).map(drop))
    }

    fn start_table(&mut self, expected_keys: usize) {
        (self.is_crowded, self.buffered, self.states.indexed, self.seen.indexed) = (false, 0, 0, 0);
        self.spiller.arena.reset_slots(sizing::first_slots(&self.spiller.arena, expected_keys));
    }

    #[inline]
    fn index(&self, tag: u32) -> KeyIndex<'_> {
        let (slots, bytes) = (self.spiller.arena.slots(), self.spiller.arena.records().bytes());
        KeyIndex { hasher: &self.hasher, slots, bytes, set: tag == SEEN }
    }

    /// Finds a record with this `tag` for each key, or adds one, for as long as there is room.
    /// Returns how many keys repeat a new key just before them.
    #[inline]
    fn find_or_insert(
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
    fn append_states(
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

/// Writes one record for each key of the table, and returns how many of them have a state.
fn write(
    arena: &mut Arena,
    (state_len, has_seen_keys): (usize, bool),
    exporter: &mut impl Export,
    value: &mut Vec<u8>,
    run: &mut RunWriter<'_>,
) -> Result<usize> {
    if has_seen_keys {
        arena.remove_tagged(SEEN);
    }
    let is_state = |record: &Record<'_>| matches!(record.tag, STATE | INDEXED_STATE);
    let (mut keys, mut other, mut combined) = (0, Vec::new(), Vec::new());
    let mut records = Order::of(arena).iter().peekable();
    while let Some(first) = records.next() {
        let mut has_state = is_state(&first);
        export(first, state_len, exporter, value);
        while let Some(next) = records.next_if(|next| equal(next.key, first.key)) {
            has_state |= is_state(&next);
            combined.clear();
            if next.tag == EXPORTED {
                exporter.combine(value, next.value, &mut combined)?;
            } else {
                export(next, state_len, exporter, &mut other);
                exporter.combine(value, &other, &mut combined)?;
            }
            std::mem::swap(value, &mut combined);
        }
        keys += usize::from(has_state);
        run.push(first.key, 0, value)?;
    }
    Ok(keys)
}

/// Replaces `out` with the value that `record` has in a run.
#[inline(always)]
fn export(record: Record<'_>, state_len: usize, exporter: &impl Export, out: &mut Vec<u8>) {
    out.clear();
    match record.tag {
        EXPORTED => out.extend_from_slice(record.value),
        STATE | INDEXED_STATE => {
            exporter.export_state(&record.value[record.value.len() - state_len..], out)
        }
        tag => exporter.export_buffer((tag >> 8) as u8, record.value, out),
    }
}
