//! What the operators of a running job share.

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

/// Decoding a key and unpacking a row add at most this much to a record.
const ROW_SLACK: usize = 4 << 10;

/// The engine, and the places where a job reports.
pub struct Runtime {
    pub engine: Engine,
    pub bad_rows: Arc<BadRows>,
    pub notes: Notes,
    pub monitor: Arc<Monitor>,
    /// What must be said at the end, even under `--quiet`.
    pub warnings: Mutex<Vec<String>>,
}

/// The partitions that one worker takes in a merge stage.
pub struct Pieces<'a> {
    reader: KeyRangeReader<'a>,
    partitions: &'a KeyRanges<'a>,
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
    /// Says that the result lacks something that the user may expect in it.
    pub fn warn(&self, warning: String) {
        lock(&self.warnings).push(warning);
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
        let partitions = self.monitor.on_behalf_of(step, || {
            self.monitor.begin_extra_passes();
            KeyRanges::new(&self.engine, inputs, KeyRange::default(), cut, need)
        })?;
        self.monitor.begin_merge(step, partitions.progress().0);
        self.engine.stage(partitions.need() + need, |worker| {
            let reader = partitions.reader(worker.budget())?;
            work(
                worker,
                &mut Pieces { reader, partitions: &partitions, worker, monitor: &self.monitor },
            )
        })?;
        Ok(())
    }

    /// Takes the bad rows among those that `step` makes for `next`.
    pub fn guarded<'c>(&self, step: StepId, next: &'c dyn Consumer) -> Guarded<'c> {
        Guarded { filter: self.bad_rows.filter(&format!("after {}", step.verb)), next }
    }

    /// The way from one stage of `step`, whose rows are up to `row_len` bytes long, to `next`.
    pub fn emitters<'c>(
        &self,
        step: StepId,
        next: &'c dyn Consumer,
        row_len: usize,
    ) -> RowEmitters<'c> {
        RowEmitters { consumer: self.guarded(step, next), row_len }
    }

    /// Sends the rows that `packer` packed into `sorted`, in order.
    pub fn send_sorted(
        &self,
        step: StepId,
        sorted: &Sorted,
        packer: &Packer,
        consumer: &dyn Consumer,
    ) -> Result<()> {
        let row_len = row_len(sorted);
        let emitters = self.emitters(step, consumer, row_len);
        let need = emitters.need(&self.engine);
        self.merge(step, &[sorted], Cut::Anywhere, need, |worker, pieces| {
            let mut emitter = emitters.open(worker)?;
            while let Some([merge]) = pieces.take()? {
                while merge.advance()? {
                    emitter.send_packed(packer, merge.key(), merge.value())?;
                }
                emitter.end_piece()?;
            }
            emitter.finish()
        })
    }
}

impl Pieces<'_> {
    /// Begins the next partition, and lends one merge for each input.
    pub fn take(&mut self) -> Result<Option<&mut [Merge]>> {
        self.monitor.set_done(self.partitions.progress().1);
        let Some(piece) = self.reader.next_range()? else { return Ok(None) };
        self.worker.begin(piece)?;
        Ok(Some(self.reader.merges()))
    }
}
