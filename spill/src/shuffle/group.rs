//! The hash table of a grouping whose states are bytes of any length.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;

use super::Shuffle;
use super::arena::{Arena, MAX_SPARE};
use super::key_index::CACHED;
use super::order::Order;
use super::record_buf::{MOST_RECORDS, RecordBuf};
use super::sizing::{self, Sizing};
use super::slots::{self, Hash, Slot};
use super::spiller::Spiller;
use crate::bytes::equal;
use crate::combine::Combine;
use crate::error::Result;
use crate::run::RunWriter;
use crate::stage::Worker;

/// Room left after a new state, so that a counter can grow without moving its record.
const SPARE: usize = 3;

/// One worker's way into a [`Shuffle`] that folds the values of equal keys.
///
/// It touches only the memory that it needs, so few keys stay in cache. When it is full it writes
/// its states as a run.
pub struct GroupWriter<'a, C, S = RandomState> {
    spiller: Spiller<'a>,
    combining: Combiner<C>,
    hasher: S,
    sizing: Sizing,
    batch: RecordBuf,
}

/// A combiner with the buffers for its results.
struct Combiner<C> {
    combiner: C,
    state: Vec<u8>,
    scratch: Vec<u8>,
}

impl<'a, C: Combine> GroupWriter<'a, C> {
    /// A writer for `worker`. Its hash seed is random, so no input can be made to collide. The
    /// caller charges [`Combined::memory`](crate::Combined::memory) for the combiner's results.
    pub fn new(shuffle: &'a Shuffle, worker: &'a Worker<'a>, combiner: C) -> Result<Self> {
        GroupWriter::with_hasher(shuffle, worker, combiner, RandomState::default())
    }
}

impl<'a, C: Combine, S: BuildHasher> GroupWriter<'a, C, S> {
    /// Like [`new`](GroupWriter::new), with another hash function.
    pub fn with_hasher(
        shuffle: &'a Shuffle,
        worker: &'a Worker<'a>,
        combiner: C,
        hasher: S,
    ) -> Result<Self> {
        let mut writer = GroupWriter {
            spiller: Spiller::new(shuffle, worker)?,
            combining: Combiner { combiner, state: Vec::new(), scratch: Vec::new() },
            hasher,
            sizing: Sizing::default(),
            batch: RecordBuf::default(),
        };
        writer.start_table(0);
        Ok(writer)
    }

    /// The combiner.
    #[inline]
    pub fn combiner(&mut self) -> &mut C {
        &mut self.combining.combiner
    }

    /// Folds `state` into the state of `key`, now or within the next few pushes.
    #[inline]
    pub fn push(&mut self, key: &[u8], state: &[u8]) -> Result<()> {
        if self.is_cached() || !self.sizing.probing || !RecordBuf::suits(key.len() + state.len()) {
            return self.push_now(key, state);
        }
        self.batch.start_key().extend_from_slice(key);
        self.batch.start_value().extend_from_slice(state);
        self.batch.end_record();
        if self.batch.is_full() { self.push_own_batch() } else { Ok(()) }
    }

    /// Pushes the records of `batch`, and empties it.
    pub fn push_batch(&mut self, batch: &mut RecordBuf) -> Result<()> {
        let mut hashes = [Hash::default(); MOST_RECORDS];
        let mut hashed = 0;
        if self.sizing.probing {
            for ((key, _), hash) in batch.records().zip(&mut hashes) {
                *hash = Hash::of(key, &self.hasher);
                hashed += 1;
            }
        }
        let hashes = &hashes[..hashed];
        if !self.is_cached() {
            let (slots, records) = (self.spiller.arena.slots(), self.spiller.arena.records());
            hashes.iter().for_each(|&hash| slots::prefetch_home(slots, hash));
            hashes.iter().for_each(|&hash| records.prefetch(slots::likely_offset(slots, hash)));
        }
        // A spill on the way may start or stop the probing.
        for (index, (key, state)) in batch.records().enumerate() {
            match (self.sizing.probing, hashes.get(index)) {
                (true, Some(&hash)) => self.insert(key, hash, state)?,
                (true, None) => self.push_now(key, state)?,
                (false, _) => self.append(key, state)?,
            }
        }
        batch.clear();
        Ok(())
    }

    /// The state that the table has for `key`, unless it is only appending for now.
    #[inline]
    pub fn find(&self, key: &[u8]) -> Option<&[u8]> {
        let arena = &self.spiller.arena;
        let found =
            self.sizing.probing.then(|| probe(arena, key, Hash::of(key, &self.hasher)).1)?;
        found.map(|offset| arena.records().get(offset).value)
    }

    /// Like [`push`](GroupWriter::push), with no delay, so that the memory behind a handle is
    /// counted at once.
    #[inline]
    pub fn push_now(&mut self, key: &[u8], state: &[u8]) -> Result<()> {
        match self.sizing.probing {
            true => self.insert(key, Hash::of(key, &self.hasher), state),
            false => self.append(key, state),
        }
    }

    /// Hands this worker's runs to the shuffle.
    pub fn finish(mut self) -> Result<()> {
        self.push_own_batch()?;
        let GroupWriter { spiller, mut combining, sizing: Sizing { probing, .. }, .. } = self;
        let held = combining.combiner.held();
        spiller.finish(held, 0..=0, |arena, run| combining.write(arena, probing, run).map(drop))
    }

    fn push_own_batch(&mut self) -> Result<()> {
        let mut batch = std::mem::take(&mut self.batch);
        self.push_batch(&mut batch)?;
        self.batch = batch;
        Ok(())
    }

    #[inline]
    fn is_cached(&self) -> bool {
        self.spiller.arena.used() < CACHED
    }

    #[inline(always)]
    fn insert(&mut self, key: &[u8], hash: Hash, state: &[u8]) -> Result<()> {
        let arena = &mut self.spiller.arena;
        let Combiner { combiner, state: combined, .. } = &mut self.combining;
        let (slot, found) = probe(arena, key, hash);
        let (state, spare) = match found {
            None => (state, SPARE),
            Some(offset) => {
                let known = arena.value_mut(offset);
                if combiner.combine_in_place(known, state) {
                    return self.count_push();
                }
                combined.clear();
                combiner.combine(known, state, combined)?;
                if arena.overwrite(offset, combined) {
                    return self.count_push();
                }
                arena.remove(offset);
                (&combined[..], (SPARE + combined.len() / 2).min(MAX_SPARE))
            }
        };
        if !arena.has_room(key.len() + state.len() + spare) {
            let state = state.to_vec();
            return self.spill_and_push(key, &state);
        }
        let offset = arena.push(key, state, 0, spare);
        slots::point(arena.slots_mut().1, slot, hash, offset);
        if arena.count() * 2 > arena.slots().len() {
            self.grow()?;
        }
        self.count_push()
    }

    #[inline(always)]
    fn append(&mut self, key: &[u8], state: &[u8]) -> Result<()> {
        if !self.spiller.arena.has_room(key.len() + state.len()) {
            return self.spill_and_push(key, state);
        }
        self.spiller.arena.push(key, state, 0, 0);
        self.count_push()
    }

    /// Spills if states that live outside the table have used up its memory. Call it after
    /// changing what is behind a handle that was [found](GroupWriter::find).
    #[inline(always)]
    pub fn count_push(&mut self) -> Result<()> {
        self.sizing.pushed += 1;
        match self.combining.combiner.held() {
            held if held > 0 && !self.spiller.arena.has_room(held) => self.spill(),
            _ => Ok(()),
        }
    }

    #[cold]
    fn spill_and_push(&mut self, key: &[u8], state: &[u8]) -> Result<()> {
        if self.spiller.arena.used() > 0 {
            self.spill()?;
        }
        if !self.spiller.arena.has_room(key.len() + state.len() + SPARE) {
            let state = self.combining.combiner.export(state)?;
            self.spiller.spill(0..=0, |_, run| run.push(key, 0, state))?;
            self.start_table(0);
            return Ok(());
        }
        self.push_now(key, state)
    }

    /// Rebuilds the index from the records, so the old slots and the new never exist together.
    #[cold]
    fn grow(&mut self) -> Result<()> {
        let arena = &mut self.spiller.arena;
        let Some(count) = sizing::more_slots(arena, arena.count(), self.combining.combiner.held())
        else {
            return self.spill();
        };
        arena.reset_slots(count);
        let (records, slots) = arena.slots_mut();
        let entry = |offset| (Hash::of(records.get(offset).key, &self.hasher), offset);
        slots::insert_all(slots, records.offsets_from(0).map(entry));
        Ok(())
    }

    #[cold]
    fn spill(&mut self) -> Result<()> {
        let (probing, held) = (self.sizing.probing, self.combining.combiner.held());
        let mut keys = 0;
        self.spiller.spill(0..=0, |arena, run| {
            keys = self.combining.write(arena, probing, run)?;
            Ok(())
        })?;
        if held > 0 {
            // The next table may divide its memory differently between heap and arena.
            self.spiller.release_pages()?;
        }
        let enlarged =
            self.sizing.larger_would_pay(keys, &self.spiller) && self.spiller.enlarge()?;
        self.sizing.next_table(keys, enlarged);
        self.start_table(keys);
        Ok(())
    }

    fn start_table(&mut self, expected_keys: usize) {
        if self.sizing.probing {
            let arena = &mut self.spiller.arena;
            arena.reset_slots(sizing::first_slots(arena, expected_keys));
        }
    }
}

/// The slot of `key` with its record's offset, or else the slot that it would get.
#[inline(always)]
fn probe(arena: &Arena, key: &[u8], hash: Hash) -> (Slot, Option<u32>) {
    slots::probe(arena.slots(), hash, |offset| equal(arena.records().get(offset).key, key))
}

impl<C: Combine> Combiner<C> {
    /// Writes one record for each key of the table, and returns how many that is.
    fn write(&mut self, arena: &mut Arena, distinct: bool, run: &mut RunWriter) -> Result<usize> {
        let mut records = Order::of(arena).iter().peekable();
        let mut keys = 0;
        while let Some(first) = records.next() {
            let mut state = first.value;
            while let Some(next) = records.next_if(|next| !distinct && equal(next.key, first.key)) {
                self.scratch.clear();
                self.combiner.combine(state, next.value, &mut self.scratch)?;
                std::mem::swap(&mut self.state, &mut self.scratch);
                state = &self.state;
            }
            run.push(first.key, 0, self.combiner.export(state)?)?;
            keys += 1;
        }
        Ok(keys)
    }
}
