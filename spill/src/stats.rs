//! What an engine has spilled so far.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Totals since the engine was made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Stats {
    /// Sorted runs that went to disk, in whole or in part.
    pub runs: u64,
    /// Bytes written to the spill file.
    pub spilled_bytes: u64,
    /// The same bytes before compression.
    pub spilled_raw_bytes: u64,
    /// Passes over runs on disk: one for each shuffle that spilled, and one for each extra pass.
    pub merge_passes: u64,
    /// Bytes in the spill file now.
    pub disk_bytes: u64,
    /// The most that `disk_bytes` has been.
    pub peak_disk_bytes: u64,
}

/// The live form of [`Stats`].
#[derive(Default)]
pub(crate) struct Counters {
    pub runs: AtomicU64,
    pub spilled_bytes: AtomicU64,
    pub spilled_raw_bytes: AtomicU64,
    pub merge_passes: AtomicU64,
    pub disk_bytes: AtomicU64,
    pub peak_disk_bytes: AtomicU64,
}

impl Counters {
    pub fn read(&self) -> Stats {
        Stats {
            runs: self.runs.load(Relaxed),
            spilled_bytes: self.spilled_bytes.load(Relaxed),
            spilled_raw_bytes: self.spilled_raw_bytes.load(Relaxed),
            merge_passes: self.merge_passes.load(Relaxed),
            disk_bytes: self.disk_bytes.load(Relaxed),
            peak_disk_bytes: self.peak_disk_bytes.load(Relaxed),
        }
    }
}
