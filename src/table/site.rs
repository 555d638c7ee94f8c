//! Where a plan runs: on one machine, in the driver of a cluster, or in one of its tasks.
//!
//! All three plan the same job and run the same operators. Those ask their [`Site`] at each point
//! where rows could move between machines. The default of each method is what one machine does.
//! `cluster` explains what the other two do.

use std::path::PathBuf;
use std::sync::Arc;

use overspill_spill::{Cut, Ending, Sorted, Volume};

use super::monitor::StepId;
use super::runtime::Runtime;
use crate::error::Result;
use crate::formats::read::{self, BatchScan, BatchSource, ReadOptions};
use crate::formats::tally::Tally;
use crate::io::input::Source;

/// A part of the plan, which a site may run or leave to others.
pub type Work<'a, T> = Box<dyn FnOnce() -> Result<T> + 'a>;

/// A shuffle that has been filled, and whose records may be on any machine.
pub enum Exchange {
    Here(Sorted),
    Shared(Shared),
}

/// The name of an exchange in shared storage, and how much it holds.
pub struct Shared {
    pub id: String,
    pub volume: Volume,
}

/// Which of a job's inputs. It is also the rank of its bad rows among the job's others.
pub type Rank = i64;

/// The pass over one input, in its three steps.
pub trait Pass {
    /// Which input it reads.
    fn rank(&self) -> Rank;

    /// Whether the next step takes its pieces in order.
    fn wants_order(&self) -> bool;

    /// Prepares the pass. One that gives its rows `in_order` may stop early or print them, and so
    /// first makes sure that the fields which the job names exist.
    fn start(&mut self, input: Box<dyn BatchSource>, in_order: bool) -> Result<Box<dyn BatchScan>>;

    /// Pushes the rows on.
    fn read(&self, scan: &mut dyn BatchScan) -> Result<Ending>;

    /// Gives the errors, warnings and figures of the whole input.
    fn finish(&self, scan: Box<dyn BatchScan>, ending: Ending) -> Result<()>;
}

/// See the module's docs.
pub trait Site: Send + Sync {
    /// Whether other processes have a part in the job.
    fn is_cluster(&self) -> bool {
        true
    }

    /// Whether the plan may be [rewritten](super::rewrite).
    fn may_rewrite(&self) -> bool {
        true
    }

    /// Prepares to run the job again as it was written, if that is possible and is its to decide.
    fn start_again(&self) -> bool {
        true
    }

    /// Finds the files of an input, and their format and columns.
    fn open(
        &self,
        cx: &Runtime,
        _rank: Rank,
        paths: &[PathBuf],
        options: &ReadOptions,
    ) -> Result<Box<dyn BatchSource>> {
        read::open(Source::list(paths)?, paths, options, &cx.engine, cx.notes.clone())
    }

    /// The [fields](BatchSource::find_fields) of a whole input.
    fn find_fields(
        &self,
        _cx: &Runtime,
        _rank: Rank,
        input: &mut dyn BatchSource,
    ) -> Result<Vec<Vec<u8>>> {
        input.find_fields()
    }

    /// Starts a stage with the rows of `input`.
    fn scan(&self, _cx: &Runtime, input: Box<dyn BatchSource>, pass: &mut dyn Pass) -> Result<()> {
        let mut scan = pass.start(input, pass.wants_order())?;
        let ending = pass.read(&mut *scan)?;
        pass.finish(scan, ending)
    }

    /// Has `fill` run on all rows. Afterwards, `tally` has what it gathered of all of them.
    fn exchange(
        &self,
        _cx: &Runtime,
        _tally: Option<Arc<dyn Tally>>,
        fill: Work<'_, Sorted>,
    ) -> Result<Exchange> {
        fill().map(Exchange::Here)
    }

    /// Starts a stage of a step with the records of some exchanges. A task gets the same span of
    /// each, between bounds that the [`Cut`] allows.
    fn receive(&self, _: &Runtime, _: StepId, _: &[Shared], _: Cut<'_>) -> Result<Vec<Sorted>> {
        unreachable!("one machine shares no exchange")
    }

    /// All records of an exchange, for each task of the stage that is being set up. In any other
    /// process there are none.
    fn broadcast(&self, _: &Runtime, _: &Shared) -> Result<Sorted> {
        unreachable!("one machine shares no exchange")
    }

    /// Says that `step` takes only the first `rows` of the stage, and returns how many to take here.
    fn limit(&self, _step: StepId, rows: u64) -> u64 {
        rows
    }

    /// Says how many it has taken.
    fn count_taken(&self, _step: StepId, _rows: u64) {}

    /// Says that one process must see all rows of the stage that is being set up.
    fn keep_in_one_task(&self) {}

    /// Has `write` run on all rows. Files of the result have this `extension`.
    fn write(&self, _cx: &Runtime, _extension: &str, write: Work<'_, ()>) -> Result<()> {
        write()
    }
}

/// The site of a job that one process does alone.
pub struct OneMachine;

impl Site for OneMachine {
    fn is_cluster(&self) -> bool {
        false
    }
}
