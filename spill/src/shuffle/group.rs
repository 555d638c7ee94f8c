//! The hash table of a grouping.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;

use super::Shuffle;
use super::arena::{Arena, ENTRY, MAX_SPARE};
use super::batch::{MOST_RECORDS, RecordBuf};
use super::order::Order;
use super::slots::Hash;
use super::spiller::Spiller;
use crate::bytes::equal;
use crate::combine::Combine;
use crate::error::Result;
use crate::run::RunWriter;
use crate::stage::Worker;

const FIRST_SLOTS: usize = 1024;

/// A table below this size is in cache, and needs no prefetching.
const CACHED: usize = 512 << 10;

/// Room left after a new state, so that a counter can grow without moving its record.
const SPARE: usize = 3;

/// One worker's way into a [`Shuffle`] that folds the values of equal keys.
///
/// It touches only the memory that it needs, so few keys stay in cache. When it is full it writes
/// its states as a run. If nearly all keys were new, probing was wasted: the next table then only
/// appends, and combines as it spills. If the keys keep coming back and would all fit, the next
/// table takes the rest of the worker's memory.
pub struct GroupWriter<'a, C, S = RandomState> {
    spiller: Spiller<'a>,
    folder: Folder<C>,
    hasher: S,
    probing: bool,
    /// The records that went into the table since it was last empty.
    pushed: usize,
    /// The records that went into all earlier tables.
    pushed_before: usize,
    batch: RecordBuf,
}

/// A combiner with the buffers for its results.
struct Folder<C> {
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
            folder: Folder { combiner, state: Vec::new(), scratch: Vec::new() },
            hasher,
            probing: true,
            pushed: 0,
            pushed_before: 0,
            batch: RecordBuf::default(),
        };
        writer.start_table(0);
        Ok(writer)
    }

    /// The combiner.
    #[inline]
    pub fn combiner(&mut self) -> &mut C {
        &mut self.folder.combiner
    }

    /// Folds `state` into the state of `key`, now or within the next few pushes.
    #[inline]
    pub fn push(&mut self, key: &[u8], state: &[u8]) -> Result<()> {
        if self.is_cached() || !self.probing || !RecordBuf::suits(key.len() + state.len()) {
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
        if self.probing {
            for ((key, _), hash) in batch.records().zip(&mut hashes) {
                *hash = Hash::of(key, &self.hasher);
                hashed += 1;
            }
        }
        let hashes = &hashes[..hashed];
        if !self.is_cached() {
            hashes.iter().for_each(|&hash| self.spiller.arena.prefetch_slot(hash));
            hashes.iter().for_each(|&hash| self.spiller.arena.prefetch_record(hash));
        }
        // A spill on the way may start or stop the probing.
        for (index, (key, state)) in batch.records().enumerate() {
            match (self.probing, hashes.get(index)) {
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
        let probe = || self.spiller.arena.probe(key, Hash::of(key, &self.hasher)).1;
        self.probing.then(probe)?.map(|(_, record)| record.value)
    }

    /// Like [`push`](GroupWriter::push), with no delay, so that the memory behind a handle is
    /// counted at once.
    #[inline]
    pub fn push_now(&mut self, key: &[u8], state: &[u8]) -> Result<()> {
        match self.probing {
            true => self.insert(key, Hash::of(key, &self.hasher), state),
            false => self.append(key, state),
        }
    }

    /// Hands this worker's runs to the shuffle.
    pub fn finish(mut self) -> Result<()> {
        self.push_own_batch()?;
        let GroupWriter { spiller, mut folder, probing, .. } = self;
        let held = folder.combiner.held();
        spiller.finish(held, 0..=0, |arena, run| folder.write(arena, probing, run).map(drop))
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
        let Folder { combiner, state: combined, .. } = &mut self.folder;
        let (slot, found) = arena.probe(key, hash);
        let (state, spare) = match found.map(|(offset, _)| offset) {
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
        arena.point(slot, hash, offset);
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
        self.pushed += 1;
        match self.folder.combiner.held() {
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
            let state = self.folder.combiner.export(state)?;
            self.spiller.spill(0..=0, |_, run| run.push(key, 0, state))?;
            self.start_table(0);
            return Ok(());
        }
        self.push_now(key, state)
    }

    /// Adds slots, but no more than a table full of such records could use.
    #[cold]
    fn grow(&mut self) -> Result<()> {
        let arena = &mut self.spiller.arena;
        let (count, slots) = (arena.count(), arena.slots().len());
        let per_record = (arena.used() + self.folder.combiner.held()).div_ceil(count) + ENTRY;
        let wanted = (4 * slots).min(arena.capacity().saturating_sub(ENTRY) / per_record * 2);
        if wanted < slots + slots / 16 + 2 {
            return self.spill();
        }
        arena.index(wanted, &self.hasher, |_| true);
        Ok(())
    }

    #[cold]
    fn spill(&mut self) -> Result<()> {
        let (probing, held) = (self.probing, self.folder.combiner.held());
        let mut keys = 0;
        self.spiller.spill(0..=0, |arena, run| {
            keys = self.folder.write(arena, probing, run)?;
            Ok(())
        })?;
        if held > 0 {
            // The next table may divide its memory differently between heap and arena.
            self.spiller.release_pages()?;
        }
        self.pushed_before += self.pushed;
        let enlarged = self.larger_would_pay(keys) && self.spiller.enlarge()?;
        self.probing = enlarged || keys < self.pushed / 4 * 3;
        self.start_table(keys);
        Ok(())
    }

    /// Whether a table for all the keys would fit, and be worth its cache misses, judging by the
    /// `keys` that filled the last one.
    fn larger_would_pay(&self, keys: usize) -> bool {
        // How many keys there are in all, if they come at random: the birthday problem in reverse.
        let new = keys as f64 / self.pushed.max(keys + 1) as f64;
        let growth = 1.0 + new / (2.0 * (1.0 - new));
        let fits = growth * self.spiller.arena.capacity() as f64 <= self.spiller.largest() as f64;
        // Small tables that combine little have by now cost what the large one would.
        let overdue = new > 0.5 && self.pushed_before as f64 >= growth * keys as f64 * 1.5;
        fits && (overdue || self.spiller.is_filling_up())
    }

    fn start_table(&mut self, expected_keys: usize) {
        self.pushed = 0;
        if self.probing {
            let arena = &mut self.spiller.arena;
            let most = arena.capacity() / 4 / size_of::<u64>();
            arena.reset_slots((2 * expected_keys).max(FIRST_SLOTS).min(most));
        }
    }
}

impl<C: Combine> Folder<C> {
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
