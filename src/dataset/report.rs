//! What a context tells about its jobs.

/// Totals over all jobs of a [`Context`](crate::Context).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Shuffles that have run.
    pub shuffles: u64,
    /// Sorted runs that went to disk.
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

/// How far a job has come. See [`ContextBuilder::on_progress`](crate::ContextBuilder::on_progress).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// What the running pass is for, such as `shuffle` or `collect`. The words may change.
    pub step: &'a str,
    /// How much of its input that pass has taken, from 0 to 1. A pipe's length is not known.
    pub fraction: Option<f64>,
    /// The context's totals.
    pub stats: Stats,
}
