//! The output of a shuffle.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard};

use crate::budget::Reservation;
use crate::combine::Combine;
use crate::engine::Engine;
use crate::error::Result;
use crate::lock;
use crate::run::{Run, RunFile};
use crate::span::Span;

/// Makes a combiner of exported states, for each worker of an extra merge pass.
pub(crate) type Combiners = Arc<dyn Fn() -> Box<dyn Combine> + Send + Sync>;

/// Records in sorted runs, to be read through [`KeyRanges`](crate::KeyRanges) as often as
/// needed. Dropping it frees their memory and disk space.
pub struct Sorted {
    /// Records with the same key and piece are in the order of their runs.
    runs: Mutex<Vec<Run>>,
    /// The runs of [imported](Sorted::import) files also have some records outside this.
    pub(crate) span: Span,
    combiners: Option<Combiners>,
    _charge: Reservation,
}

/// How much a [`Sorted`] holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Volume {
    /// The number of records.
    pub records: u64,
    /// The length of all keys and values.
    pub bytes: u64,
}

impl std::ops::AddAssign for Volume {
    fn add_assign(&mut self, other: Volume) {
        self.records += other.records;
        self.bytes += other.bytes;
    }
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
        Ok(Sorted { runs: Mutex::new(runs), span: Span::default(), combiners, _charge: charge })
    }

    /// The records in `span` of `files`, which were opened for that span. Its counts and lengths
    /// are those of the whole files.
    pub fn import(engine: &Engine, files: Vec<RunFile>, span: Span) -> Result<Sorted> {
        let runs = files.into_iter().flat_map(|file| file.runs).collect();
        Ok(Sorted { span, ..Sorted::new(engine, runs, None)? })
    }

    /// Its records and their bytes.
    pub fn volume(&self) -> Volume {
        let bytes = self.lock_runs().iter().map(|run| run.data.record_bytes).sum();
        Volume { records: self.count(), bytes }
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

    /// Gives `write` the bytes of a [`RunFile`] with its runs, and `attachment` in the footer.
    /// Imported records must first be merged [into one run](Sorted::into_one_run).
    pub fn export(
        &self,
        attachment: &[u8],
        write: &mut dyn FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        debug_assert_eq!(self.span, Span::default());
        RunFile::write(&self.runs(), attachment, write)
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
