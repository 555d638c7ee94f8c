//! The output of a shuffle.

use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard};

use crate::budget::Reservation;
use crate::combine::Combine;
use crate::engine::Engine;
use crate::error::Result;
use crate::lock;
use crate::run::{Run, RunFile};

/// Makes a combiner of exported states, for each worker of an extra merge pass.
pub(crate) type Combiners = Arc<dyn Fn() -> Box<dyn Combine> + Send + Sync>;

/// Records in sorted runs, to be read through [`KeyRanges`](crate::KeyRanges) as often as
/// needed. Dropping it frees their memory and disk space.
pub struct Sorted {
    /// Records with the same key and piece are in the order of their runs.
    runs: Mutex<Vec<Run>>,
    combiners: Option<Combiners>,
    _charge: Reservation,
}

impl Sorted {
    pub(crate) fn new(
        engine: &Engine,
        runs: Vec<Run>,
        combiners: Option<Combiners>,
    ) -> Result<Sorted> {
        let spilled = runs.iter().filter(|run| run.data.is_on_disk());
        let passes = spilled.map(|run| u64::from(run.level) + 1).max().unwrap_or(0);
        engine.counters().merge_passes.fetch_add(passes, Relaxed);
        let charge = engine.reserve(runs.iter().map(Run::overhead).sum(), "the list of runs")?;
        Ok(Sorted { runs: Mutex::new(runs), combiners, _charge: charge })
    }

    /// The number of records. Until they are merged, a key has one in each run that saw it.
    pub fn count(&self) -> u64 {
        self.lock_runs().iter().map(|run| run.data.count).sum()
    }

    /// The most bytes in the key and value of one record.
    pub fn longest_record(&self) -> usize {
        self.lock_runs().iter().map(|run| run.data.longest_record).max().unwrap_or(0)
    }

    /// The most bytes in the key of one record.
    pub fn longest_key(&self) -> usize {
        self.lock_runs().iter().map(|run| run.data.longest_key).max().unwrap_or(0)
    }

    /// The number of runs.
    pub fn run_count(&self) -> usize {
        self.lock_runs().len()
    }

    /// The most bytes in the value of one record.
    pub fn longest_value(&self) -> usize {
        self.lock_runs().iter().map(|run| run.data.longest_value).max().unwrap_or(0)
    }

    /// Copies the runs into a new [`RunFile`], with `attachment` in its footer. All records must be
    /// of one piece.
    pub fn export(&self, path: &Path, attachment: &[u8]) -> Result<()> {
        RunFile::write(path, &self.runs(), attachment)
    }

    pub(crate) fn runs(&self) -> Vec<Run> {
        self.lock_runs().clone()
    }

    pub(crate) fn lock_runs(&self) -> MutexGuard<'_, Vec<Run>> {
        lock(&self.runs)
    }

    pub(crate) fn combiner(&self) -> Option<Box<dyn Combine>> {
        self.combiners.as_ref().map(|make| make())
    }
}
