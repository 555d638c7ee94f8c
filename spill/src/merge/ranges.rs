//! Cuts the output of shuffles into ranges of keys that workers can merge on their own.
//!
//! The first keys of all blocks are a sample of the keys, weighted by bytes and taken in the pass
//! that wrote them. Merging the runs' indexes therefore yields evenly spaced bounds, and along the
//! way the block at which each run must be entered. Bounds are found as workers ask for them, so
//! none is stored.

use std::ops::RangeInclusive;
use std::sync::Mutex;

use super::Cursor;
use super::passes::{LEAST_PARTITION_TO_WASTE, fit};
use super::tree::Merge;
use crate::budget::{Budget, Reservation};
use crate::engine::Engine;
use crate::error::Result;
use crate::lock;
use crate::run::{IndexEntry, LONGEST_INDEXED_KEY, Run};
use crate::serial::Section;
use crate::sorted::Sorted;
use crate::span::{Bound, Cut, KeyRange, Span};
use crate::stage::{OutputRoom, Worker};

/// At each bound, about one block of every run is read twice. A partition is this many times as
/// large as that waste, unless its output could not wait in memory.
const PARTITION_TO_WASTE: u64 = 12;

/// Below this size, a partition is not worth a worker's trouble.
const SMALLEST_PARTITION: u64 = 256 << 10;

/// A source of pieces: consecutive ranges of keys, each with the records of every input.
///
/// A partition is a self-contained piece of work: two bounds, and a position in each run.
pub struct KeyRanges<'a> {
    inputs: Vec<Vec<Run>>,
    /// The uncompressed bytes of all inputs.
    total: u64,
    cut: Cut<'a>,
    /// The bytes that a partition should have: the most, unless its output would not fit.
    lens: RangeInclusive<u64>,
    /// What a worker should have for its output, so that fewer of them run.
    spare: usize,
    end: Option<Bound>,
    /// Keys at which a partition must start, in order.
    stops: Vec<Vec<u8>>,
    cutter: Mutex<Cutter>,
}

struct Cutter {
    /// The merged indexes of all runs of all inputs, standing on the first entry not yet passed.
    entries: Merge,
    has_entry: bool,
    /// For each run, the position of the last entry passed.
    starts: Vec<u64>,
    /// The start of the next partition, or `None` after the last.
    from: Option<Bound>,
    next_piece: u64,
    passed: u64,
}

/// One worker's merges over the partition that it took last.
pub struct KeyRangeReader<'p> {
    partitions: &'p KeyRanges<'p>,
    merges: Vec<Merge>,
    keys: KeyRange,
    /// About how many bytes the partition has.
    len: u64,
    _bounds: Reservation,
}

impl<'a> KeyRanges<'a> {
    /// Prepares to read `inputs` side by side, by workers that each need `other_need` bytes besides.
    ///
    /// If there are too many runs for that, this first merges some of them, in stages of its own.
    pub fn new(
        engine: &Engine,
        inputs: &[&Sorted],
        keys: KeyRange,
        cut: Cut<'a>,
        other_need: usize,
    ) -> Result<KeyRanges<'a>> {
        let span = inputs.iter().fold(Span::from(keys), |span, input| span.within(&input.span));
        let (inputs, spare) = fit(engine, inputs, other_need + BOUNDS_MEMORY)?;
        let runs = || inputs.iter().flatten();
        let indexes = || runs().map(|run| &run.index);
        let charge = engine.reserve(Merge::memory(indexes()), "the indexes of runs")?;
        let mut entries = Merge::new(indexes(), &charge.into_budget())?;
        entries.rewind()?;

        let has_entry = entries.advance()?;
        let starts = vec![0; runs().count()];
        let mut cutter =
            Cutter { entries, has_entry, starts, from: None, next_piece: 0, passed: 0 };
        while cutter.has_entry && cutter.is_before(&span.from) {
            cutter.pass_entry()?;
        }
        cutter.from = Some(span.from);

        let waste: u64 = runs().map(Run::stride).sum();
        let total: u64 = runs().map(|run| run.data.raw_len).sum();
        let even_share = total / engine.threads() as u64;
        let most = (even_share / 2).clamp(2 * waste, PARTITION_TO_WASTE * waste);
        let least = most.min(LEAST_PARTITION_TO_WASTE * waste);
        Ok(KeyRanges {
            inputs,
            total,
            cut,
            lens: least.max(SMALLEST_PARTITION)..=most.max(SMALLEST_PARTITION),
            spare,
            end: span.until,
            stops: Vec::new(),
            cutter: Mutex::new(cutter),
        })
    }

    /// Also starts a partition at each of `stops`, which are in order. The caller charges them.
    pub fn stopping_at(self, stops: Vec<Vec<u8>>) -> KeyRanges<'a> {
        KeyRanges { stops, ..self }
    }

    /// Makes no bounds besides the [stops](KeyRanges::stopping_at).
    pub fn only_at_stops(self) -> KeyRanges<'a> {
        KeyRanges { lens: u64::MAX / 2..=u64::MAX / 2, ..self }
    }

    /// What a stage should ask for each [`reader`](KeyRanges::reader). That may reserve less.
    pub fn need(&self) -> usize {
        let merge = |runs: &Vec<Run>| Merge::memory(runs.iter().map(|run| &run.data));
        self.inputs.iter().map(merge).sum::<usize>() + BOUNDS_MEMORY + self.spare
    }

    /// The uncompressed bytes of all inputs, and about how many of them have been handed out.
    pub fn progress(&self) -> (u64, u64) {
        let cutter = lock(&self.cutter);
        (self.total, if cutter.from.is_some() { cutter.passed } else { self.total })
    }

    /// A reader that has not taken a partition yet, charged to `budget`.
    pub fn reader(&self, budget: &Budget) -> Result<KeyRangeReader<'_>> {
        let merge = |runs: &Vec<Run>| Merge::new(runs.iter().map(|run| &run.data), budget);
        Ok(KeyRangeReader {
            partitions: self,
            merges: self.inputs.iter().map(merge).collect::<Result<_>>()?,
            keys: KeyRange::default(),
            len: 0,
            _bounds: budget.reserve(BOUNDS_MEMORY, "the bounds of a partition")?,
        })
    }
}

/// A reader holds two bounds, and a copy of the upper one in each merge.
const BOUNDS_MEMORY: usize = 4 * LONGEST_INDEXED_KEY;

impl Cutter {
    fn is_before(&self, bound: &Bound) -> bool {
        bound.follows(self.entries.key(), self.entries.piece())
    }

    fn pass_entry(&mut self) -> Result<()> {
        let entry = IndexEntry::decode(self.entries.value())?;
        self.starts[self.entries.run()] = entry.position;
        self.passed += entry.weight;
        self.has_entry = self.entries.advance()?;
        Ok(())
    }

    /// Passes about `target` bytes, and returns a bound that is after every entry passed.
    fn next_bound(&mut self, cut: Cut, target: u64, end: Option<&Bound>) -> Result<Option<Bound>> {
        let enough = self.passed + target;
        let mut last: Option<Bound> = None;
        while self.has_entry && end.is_none_or(|end| self.is_before(end)) {
            if self.passed >= enough {
                let bound = cut.bound_before(self.entries.key(), self.entries.piece());
                if last.is_some_and(|last| last < bound) {
                    return Ok(Some(bound));
                }
                last = Some(Bound { key: self.entries.key().into(), piece: self.entries.piece() });
            }
            self.pass_entry()?;
        }
        Ok(None)
    }
}

impl KeyRangeReader<'_> {
    /// Takes the next partition and returns its number. They count from 0, in key order.
    pub fn next_range(&mut self) -> Result<Option<u64>> {
        self.take(*self.partitions.lens.end(), None)
    }

    /// The same in a stage. The partition is smaller if its output could not wait in memory
    /// otherwise, judging by the last one.
    pub fn next_range_for(&mut self, worker: &Worker<'_>) -> Result<Option<u64>> {
        let fitting = worker.output_room().map_or(u64::MAX, |OutputRoom { bytes, last_piece }| {
            let growth = last_piece.map_or(1.0, |output| output as f64 / self.len.max(1) as f64);
            (bytes as f64 / growth) as u64
        });
        let lens = &self.partitions.lens;
        let piece = self.take(fitting.clamp(*lens.start(), *lens.end()), Some(worker))?;
        let (total, done) = self.partitions.progress();
        worker.set_progress(done, total);
        Ok(piece)
    }

    fn take(&mut self, len: u64, worker: Option<&Worker<'_>>) -> Result<Option<u64>> {
        let KeyRanges { inputs, cut, end, stops, cutter, .. } = self.partitions;
        let (piece, starts, from, until) = {
            let mut cutter = lock(cutter);
            let _serial = worker.map(|worker| worker.section(Section::Ranges));
            let Some(from) = cutter.from.take() else { return Ok(None) };
            let (starts, passed) = (cutter.starts.clone(), cutter.passed);
            let stop = stops.get(stops.partition_point(|stop| *stop <= from.key));
            let stop = stop.filter(|&stop| end.as_ref().is_none_or(|end| *stop < end.key));
            let stop = stop.map(|stop| Bound { key: stop.clone(), piece: 0 });
            cutter.from = cutter.next_bound(*cut, len, stop.as_ref().or(end.as_ref()))?.or(stop);
            self.len = cutter.passed - passed;
            cutter.next_piece += 1;
            (cutter.next_piece - 1, starts, from, cutter.from.clone())
        };
        let mut starts = &starts[..];
        for (merge, runs) in self.merges.iter_mut().zip(inputs) {
            let own;
            (own, starts) = starts.split_at(runs.len());
            merge.seek(own, &from, until.as_ref().or(end.as_ref()))?;
        }
        let until = until.or_else(|| end.clone()).map(|until| until.key);
        self.keys = KeyRange { from: from.key, until };
        Ok(Some(piece))
    }

    /// The keys of the current partition. Under [`Cut::Anywhere`] it may also have records of
    /// the key at its end.
    pub fn keys(&self) -> &KeyRange {
        &self.keys
    }

    /// The records of the current partition: one merge for each input.
    pub fn merges(&mut self) -> &mut [Merge] {
        &mut self.merges
    }
}
