//! What both kinds of table share: their memory, and the runs that they have written.

use std::ops::RangeInclusive;

use super::arena::{self, Arena};
use super::{SMALLEST_TABLE, Shuffle};
use crate::budget::Reservation;
use crate::error::Result;
use crate::lock;
use crate::merge::{Merge, combining_memory, merge_runs};
use crate::pages::HUGE_PAGE;
use crate::run::{Compressor, Run, RunWriter};
use crate::stage::Worker;

/// A larger table is slower, because less of it is in cache and more pages must be cleared. Memory
/// beyond this is better spent on keeping finished runs, which are compact.
const BEST_TABLE: usize = 32 << 20;

/// With more runs than this to come from each worker, their number matters more than disk space.
const MANY_RUNS: usize = 4;

/// One worker's table memory and list of runs.
pub(super) struct Spiller<'a> {
    pub worker: &'a Worker<'a>,
    shuffle: &'a Shuffle,
    pub arena: Arena,
    /// Whether the arena has yet to fill, so that the pages beyond its footprint are untouched.
    is_fresh: bool,
    table_charge: Reservation,
    /// The part of the worker's share that went back to the engine.
    lent: usize,
    /// The worker's part of the memory that the runs of earlier stages hold.
    held_by_earlier: usize,
    /// What the table has taken of either.
    enlargement: Reservation,
    compressor: Compressor,
    /// In the order of writing, so their levels never rise along the list.
    runs: Vec<Run>,
    /// How many runs of the usual size the list is charged for.
    most_runs: usize,
    _charge: Reservation,
}

impl<'a> Spiller<'a> {
    /// Takes a table out of what is left of the worker's memory. The rest goes back to the engine,
    /// to keep runs in.
    pub fn new(shuffle: &'a Shuffle, worker: &'a Worker<'a>) -> Result<Self> {
        let (engine, budget) = (worker.engine(), worker.budget());
        let most_runs = (budget.left() / 24 / Run::USUAL_OVERHEAD).clamp(16, 4096);
        let overhead = RunWriter::memory(engine) + most_runs * Run::USUAL_OVERHEAD;
        let charge = budget.reserve(overhead, "writing runs")?;
        let threshold = engine.config().spill_threshold;
        let wanted = BEST_TABLE.max(threshold.unwrap_or(budget.left() / 16));
        let memory = budget.left().min(wanted).min(arena::LARGEST);
        let table_charge = budget.reserve(memory, "a table")?;
        let lent = if threshold.is_some() { 0 } else { budget.left() };
        worker.give_back();
        Ok(Spiller {
            worker,
            shuffle,
            arena: Arena::new(memory.min(threshold.unwrap_or(memory)))?,
            is_fresh: true,
            table_charge,
            lent,
            held_by_earlier: engine.store().held() / worker.count(),
            enlargement: engine.budget().reserve(0, "a table")?,
            compressor: Compressor::new(engine.config().compression),
            runs: Vec::new(),
            most_runs,
            _charge: charge,
        })
    }

    /// Writes a run with the records of `pieces` that `fill` pushes, and empties the table.
    pub fn spill(
        &mut self,
        pieces: RangeInclusive<u64>,
        fill: impl FnOnce(&mut Arena, &mut RunWriter<'_>) -> Result<()>,
    ) -> Result<()> {
        // A threshold asks for spilling even where there is room.
        let in_memory = self.worker.engine().config().spill_threshold.is_none();
        self.write(in_memory, pieces, fill)?;
        self.arena.clear();
        self.is_fresh = false;
        let overhead: usize = self.runs.iter().map(Run::overhead).sum();
        let is_long = self.runs.len().max(overhead / Run::USUAL_OVERHEAD) >= self.most_runs;
        if is_long {
            self.shorten_list()?;
        }
        if in_memory && self.arena.capacity() <= BEST_TABLE { self.fit_to_rest() } else { Ok(()) }
    }

    /// Resizes an empty table that has all of a small share, by how much input is left.
    ///
    /// While much is left, a larger table saves runs, so it takes the memory of earlier stages' runs.
    /// Near the end it gives up its own, step by step, so that the last runs can stay in memory.
    fn fit_to_rest(&mut self) -> Result<()> {
        let (capacity, written) = (self.arena.capacity(), self.written());
        let last_run = self.runs.last().map_or(0, |run| run.data.raw_len as usize);
        let rest =
            self.worker.progress().map(|done| (written as f64 * (1.0 - done) / done) as usize);

        let more = self.held_by_earlier.min(BEST_TABLE - capacity);
        if more >= capacity / 2 && rest.unwrap_or(written) > MANY_RUNS * last_run {
            self.worker.engine().make_room(more)?;
            // Another worker may just have taken the room.
            if self.enlargement.grow_to(self.enlargement.bytes() + more, "a table").is_ok() {
                self.held_by_earlier = 0;
                return self.replace_arena(capacity + more);
            }
        }

        let allowance = self.worker.engine().store().full_allowance() / self.worker.count();
        let for_runs = ((capacity + self.lent) / 8 * 7).min(allowance);
        let less = for_runs.saturating_sub(self.lent).min(last_run.max(capacity / 4));
        let is_near_the_end = rest.is_some_and(|rest| rest <= for_runs + last_run);
        if is_near_the_end && less > capacity / 8 && capacity - less >= SMALLEST_TABLE {
            self.replace_arena(capacity - less)?;
            self.shrink_charge_to(capacity - less);
            self.lent += less;
        }
        Ok(())
    }

    fn replace_arena(&mut self, capacity: usize) -> Result<()> {
        (self.arena, self.is_fresh) = (Arena::new(capacity)?, true);
        Ok(())
    }

    /// Gives the engine all of the table's memory but `bytes`.
    fn shrink_charge_to(&mut self, bytes: usize) {
        self.enlargement.shrink_to(bytes.saturating_sub(self.table_charge.bytes()));
        self.table_charge.shrink_to(bytes);
        self.worker.give_back();
    }

    /// The capacity that [`enlarge`](Spiller::enlarge) would give the table now.
    pub fn largest(&self) -> usize {
        let free = self.worker.engine().budget().left() / 16 * 15;
        let unused = self.lent.saturating_sub(self.written());
        (self.arena.capacity() + unused.min(free)).min(arena::LARGEST)
    }

    /// Whether the runs have taken a third of the memory that was lent for them.
    pub fn is_filling_up(&self) -> bool {
        self.written() >= self.lent / 3
    }

    /// Gives the empty table what is left of the memory that was lent. It can do so once.
    pub fn enlarge(&mut self) -> Result<bool> {
        let capacity = self.largest();
        let more = capacity - self.arena.capacity();
        // Another worker's run may just have taken the room.
        if more < BEST_TABLE / 2
            || self.enlargement.grow_to(self.enlargement.bytes() + more, "a table").is_err()
        {
            return Ok(false);
        }
        self.lent = 0;
        self.replace_arena(capacity).map(|()| true)
    }

    fn written(&self) -> usize {
        let bytes = self.runs.iter().map(|run| run.data.raw_len).sum::<u64>();
        usize::try_from(bytes).unwrap_or(usize::MAX)
    }

    /// Gives the table's pages back to the system.
    pub fn release_pages(&mut self) -> Result<()> {
        self.arena = Arena::new(self.arena.capacity())?;
        Ok(())
    }

    /// Writes the last run, and hands all of them to the shuffle. Beyond the table's own records,
    /// `fill` may hold `held` bytes.
    pub fn finish(
        mut self,
        held: usize,
        pieces: RangeInclusive<u64>,
        fill: impl FnOnce(&mut Arena, &mut RunWriter<'_>) -> Result<()>,
    ) -> Result<()> {
        if self.arena.count() > 0 {
            if self.is_fresh {
                // The table never filled, so its untouched memory can hold the run.
                let touched = self.arena.footprint() + held;
                self.shrink_charge_to(touched + touched.min(4 * HUGE_PAGE));
            }
            let threshold = self.worker.engine().config().spill_threshold;
            self.write(threshold.is_none() || self.runs.is_empty(), pieces, fill)?;
        }
        lock(&self.shuffle.runs).append(&mut self.runs);
        drop(self.arena);
        drop((self.table_charge, self.enlargement));
        self.worker.give_back();
        Ok(())
    }

    fn write(
        &mut self,
        in_memory: bool,
        pieces: RangeInclusive<u64>,
        fill: impl FnOnce(&mut Arena, &mut RunWriter<'_>) -> Result<()>,
    ) -> Result<()> {
        self.worker.check()?;
        let mut writer =
            RunWriter::new(self.worker.engine(), &mut self.compressor, in_memory, pieces);
        fill(&mut self.arena, &mut writer)?;
        self.runs.push(writer.finish(0)?);
        Ok(())
    }

    /// Merges some runs of the most crowded level, in the memory of the empty table. So the list
    /// is bounded, and a record is rewritten only a logarithmic number of times.
    #[cold]
    fn shorten_list(&mut self) -> Result<()> {
        let crowded = self.runs.chunk_by(|a, b| a.level == b.level).max_by_key(|runs| runs.len());
        let Some(crowded @ [first, ..]) = crowded else { return Ok(()) };
        let start = self.runs.partition_point(|run| run.level > first.level);

        let memory = self.table_charge.bytes();
        let combiner = self.shuffle.combiners.as_ref().map(|make| make());
        let fits = |count: &usize| {
            let runs = &crowded[..*count];
            let combining = combiner.as_ref().map_or(0, |it| combining_memory(runs, &**it));
            Merge::memory(runs.iter().map(|run| &run.data)) + combining <= memory
        };
        // Records too long to merge here wait for the passes after the shuffle.
        let counts = 2..=crowded.len().min(self.most_runs / 4);
        let Some(count) = counts.rev().find(fits) else { return Ok(()) };

        self.release_pages()?;
        self.table_charge.shrink_to(0);
        let group = start..start + count;
        let run =
            merge_runs(self.worker, &self.runs[group.clone()], combiner, &mut self.compressor)?;
        self.runs.splice(group, [run]);
        crate::sys::trim_heap();
        self.table_charge.grow_to(memory, "a table")
    }
}
