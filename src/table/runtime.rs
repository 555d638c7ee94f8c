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
use super::site::{Exchange, Site};
use crate::error::Result;
use crate::formats::read::{BadRows, Notes};
use crate::formats::tally::{Saved, Tally, loaded, saved};
use crate::formats::{RowBuf, Schema, Watches};

/// Decoding a key and unpacking a row add at most this much to a record.
const ROW_SLACK: usize = 4 << 10;

/// The engine, and the places where a job reports.
pub struct Runtime {
    pub engine: Engine,
    pub site: Arc<dyn Site>,
    pub bad_rows: Arc<BadRows>,
    pub notes: Notes,
    pub monitor: Arc<Monitor>,
    /// The warnings about inputs, which are given at the end, each with the rank of its input.
    warnings: Mutex<Vec<(i64, String)>>,
    /// What the steps look out for.
    watches: Mutex<Vec<Watches>>,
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
    pub fn new(
        site: Arc<dyn Site>,
        monitor: &Arc<Monitor>,
        bad_rows: BadRows,
        notes: Notes,
    ) -> Runtime {
        let (engine, monitor) = (monitor.engine().clone(), monitor.clone());
        let (bad_rows, (warnings, watches, has_reordered)) = (bad_rows.into(), Default::default());
        Runtime { engine, site, bad_rows, notes, monitor, warnings, watches, has_reordered }
    }

    /// Has the watches of `schema` asked for their warnings at the end.
    pub fn watch(&self, schema: &Schema) {
        let mut watches = lock(&self.watches);
        if !watches.iter().any(|known| known.is(schema.watches())) {
            watches.push(schema.watches().clone());
        }
    }

    /// Says that the result lacks something that the user may expect from the input with `rank`.
    pub fn warn(&self, rank: i64, warning: String) {
        let (mut warnings, warning) = (lock(&self.warnings), (rank, warning));
        if !warnings.contains(&warning) {
            warnings.push(warning);
        }
    }

    /// The warnings about inputs, and then those of the watches. The first are by rank, so that their
    /// order does not show which input was read first.
    pub fn take_warnings(&self) -> Vec<String> {
        let mut warnings = std::mem::take(&mut *lock(&self.warnings));
        warnings.sort_by_key(|&(rank, _)| rank);
        let of_watches = Watches::warnings(&lock(&self.watches));
        warnings.into_iter().map(|(_, warning)| warning).chain(of_watches).collect()
    }

    /// Fills a shuffle of `step`. See [`Site::exchange`].
    pub fn exchange(
        &self,
        step: StepId,
        tally: Option<Arc<dyn Tally>>,
        fill: impl FnOnce() -> Result<Sorted>,
    ) -> Result<Exchange> {
        self.monitor.on_behalf_of(step, || self.site.exchange(self, tally, Box::new(fill)))
    }

    /// The records of `exchanges` that this process is to merge. See [`Site::receive`].
    pub fn receive<const N: usize>(
        &self,
        step: StepId,
        exchanges: [Exchange; N],
        cut: Cut<'_>,
    ) -> Result<[Sorted; N]> {
        let (mut here, mut shared) = (Vec::new(), Vec::new());
        exchanges.into_iter().for_each(|exchange| match exchange {
            Exchange::Here(sorted) => here.push(sorted),
            Exchange::Shared(exchange) => shared.push(exchange),
        });
        if !shared.is_empty() {
            here = self.site.receive(self, step, &shared, cut)?;
        }
        Ok(here.try_into().unwrap_or_else(|_| unreachable!("a step's exchanges are of one kind")))
    }

    /// An [exchange](Runtime::exchange) with no tally, which is [received](Runtime::receive) at once.
    pub fn shuffled(
        &self,
        step: StepId,
        cut: Cut<'_>,
        fill: impl FnOnce() -> Result<Sorted>,
    ) -> Result<Sorted> {
        let [sorted] = self.receive(step, [self.exchange(step, None, fill)?], cut)?;
        Ok(sorted)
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

/// Its bad rows, figures and warnings.
impl Tally for Runtime {
    fn save(&self) -> Saved {
        let watches: Vec<Saved> = lock(&self.watches).iter().map(Tally::save).collect();
        saved((self.bad_rows.save(), self.monitor.save(), watches, &self.warnings))
    }

    fn add(&self, saved: &Saved) -> Result<()> {
        self.bad_rows.add(&saved[0])?;
        self.monitor.add(&saved[1])?;
        for (index, watches) in lock(&self.watches).iter().enumerate() {
            Tally::add(watches, &saved[2][index])?;
        }
        let warnings: Vec<(i64, String)> = loaded(&saved[3])?;
        warnings.into_iter().for_each(|(rank, warning)| self.warn(rank, warning));
        Ok(())
    }
}

impl Pieces<'_> {
    /// Begins the next range, and lends one merge for each input.
    pub fn take(&mut self) -> Result<Option<&mut [Merge]>> {
        self.monitor.set_done(self.ranges.progress().1);
        let Some(piece) = self.reader.next_range_for(self.worker)? else { return Ok(None) };
        self.worker.begin(piece)?;
        Ok(Some(self.reader.merges()))
    }
}
