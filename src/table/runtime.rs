//! What the operators of a running job share.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};

use overspill_spill::{
    Cursor, Cut, Engine, KeyRange, KeyRangeReader, KeyRanges, Merge, Sorted, Worker, lock,
};

use super::emitter::RowEmitters;
use super::flow::Consumer;
use super::guarded::Guarded;
use super::monitor::{Monitor, StepId};
use super::packed::Packer;
use crate::error::Result;
use crate::formats::read::{BadRows, Notes};
use crate::formats::{RowBuf, Schema};

/// Decoding a key and unpacking a row add at most this much to a record.
const ROW_SLACK: usize = 4 << 10;

/// The engine, and the places where a job reports.
pub struct Runtime {
    pub engine: Engine,
    pub bad_rows: Arc<BadRows>,
    pub notes: Notes,
    pub monitor: Arc<Monitor>,
    /// The warnings about inputs, which are given at the end, each with the rank of its input.
    warnings: Mutex<Vec<(i64, String)>>,
    /// Whether a join has given its rows in another order than the job's steps spell out.
    pub has_reordered: AtomicBool,
}

/// The key ranges that one worker takes in a merge stage.
pub struct Pieces<'a> {
    reader: KeyRangeReader<'a>,
    ranges: &'a KeyRanges<'a>,
    worker: &'a Worker<'a>,
    monitor: &'a Monitor,
}

/// The longest row that can be rebuilt from a record of `sorted`.
pub fn row_len(sorted: &Sorted) -> usize {
    sorted.longest_record() + ROW_SLACK
}

/// The same, for a row that takes nothing from its key.
pub fn value_len(sorted: &Sorted) -> usize {
    sorted.longest_value() + ROW_SLACK
}

impl Runtime {
    pub fn new(monitor: &Arc<Monitor>, bad_rows: BadRows, notes: Notes) -> Runtime {
        let (engine, monitor) = (monitor.engine().clone(), monitor.clone());
        let (warnings, has_reordered) = Default::default();
        Runtime { engine, bad_rows: Arc::new(bad_rows), notes, monitor, warnings, has_reordered }
    }

    /// Says that the result lacks something that the user may expect from the input with `rank`.
    pub fn warn(&self, rank: i64, warning: String) {
        lock(&self.warnings).push((rank, warning));
    }

    /// The warnings by rank, so that their order does not show which input was read first.
    pub fn take_warnings(&self) -> Vec<String> {
        let mut warnings = std::mem::take(&mut *lock(&self.warnings));
        warnings.sort_by_key(|&(rank, _)| rank);
        warnings.into_iter().map(|(_, warning)| warning).collect()
    }

    /// Runs a stage whose workers merge `inputs`, and need `need` bytes besides.
    pub fn merge(
        &self,
        step: StepId,
        inputs: &[&Sorted],
        cut: Cut<'_>,
        need: usize,
        work: impl Fn(&Worker<'_>, &mut Pieces<'_>) -> Result<()> + Sync,
    ) -> Result<()> {
        let ranges = self.monitor.on_behalf_of(step, || {
            self.monitor.begin_extra_passes();
            KeyRanges::new(&self.engine, inputs, KeyRange::default(), cut, need)
        })?;
        self.monitor.begin_merge(step, ranges.progress().0);
        self.engine.stage(ranges.need() + need, |worker| {
            let reader = ranges.reader(worker.budget())?;
            work(worker, &mut Pieces { reader, ranges: &ranges, worker, monitor: &self.monitor })
        })?;
        Ok(())
    }

    /// Takes the bad rows among those that `step` makes for `next`. `rank` places them among the
    /// job's other bad rows.
    pub fn guarded<'c>(&self, step: StepId, rank: i64, next: &'c dyn Consumer) -> Guarded<'c> {
        let filter = self.bad_rows.filter(&format!("after {}", step.verb), rank);
        Guarded { filter, next, is_reordered: false, held: None }
    }

    /// The way from one stage of `step` to `next`, for `rows` of up to `row_len` bytes.
    pub fn emitters<'c>(
        &self,
        step: StepId,
        next: &'c dyn Consumer,
        row_len: usize,
        rows: RowBuf,
    ) -> RowEmitters<'c> {
        RowEmitters { consumer: self.guarded(step, step.rank_of_results(), next), row_len, rows }
    }

    /// Sends the rows that `packer` packed into `sorted`, in order.
    pub fn send_sorted(
        &self,
        step: StepId,
        sorted: &Sorted,
        layout: (&Packer, &Schema),
        consumer: &dyn Consumer,
    ) -> Result<()> {
        self.send_parts(step, sorted, layout, |value| value, consumer)
    }

    /// The same, where the packed row is only that `part` of each value.
    pub fn send_parts(
        &self,
        step: StepId,
        sorted: &Sorted,
        (packer, schema): (&Packer, &Schema),
        part: impl Fn(&[u8]) -> &[u8] + Sync,
        consumer: &dyn Consumer,
    ) -> Result<()> {
        let row_len = row_len(sorted);
        let emitters = self.emitters(step, consumer, row_len, RowBuf::of_used(schema));
        let need = emitters.need(&self.engine);
        self.merge(step, &[sorted], Cut::Anywhere, need, |worker, pieces| {
            let mut emitter = emitters.open(worker)?;
            while let Some([merge]) = pieces.take()? {
                while merge.advance()? {
                    emitter.send_packed(packer, merge.key(), part(merge.value()))?;
                }
                emitter.end_piece()?;
            }
            emitter.finish()
        })
    }
}

impl Pieces<'_> {
    /// Begins the next range, and lends one merge for each input.
    pub fn take(&mut self) -> Result<Option<&mut [Merge]>> {
        self.monitor.set_done(self.ranges.progress().1);
        let Some(piece) = self.reader.next_range()? else { return Ok(None) };
        self.worker.begin(piece)?;
        Ok(Some(self.reader.merges()))
    }
}
