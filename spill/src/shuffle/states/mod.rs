//! The hash table of a grouping that works on batches.

mod export;
mod insert;

use std::mem::take;

pub use self::export::Export;
use self::export::write;
use super::Shuffle;
use super::arena::MAX_SPARE;
use super::key_index::{KeyHasher, Keys};
use super::sizing::{self, Sizing};
use super::slots::Hash;
use super::spiller::Spiller;
use crate::combine::Combine;
use crate::error::Result;
use crate::stage::Worker;

/// The tags of records. That of a buffer also has the caller's byte, above these.
const EXPORTED: u32 = 0;
const STATE: u32 = 1;
const INDEXED_STATE: u32 = 2;
/// A key that [`StateTable::filter_new`] has seen. It is indexed, and never written to a run.
const SEEN: u32 = 3;
const BUFFER: u32 = 4;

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

    /// Replaces `new` with the indexes of those `keys` that may be new. A key is left out only if
    /// the table has had it since it last spilled.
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
            && larger.sizing.larger_would_pay(*keys, &self.spiller)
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
}
