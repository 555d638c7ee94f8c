//! Decompresses later files while a pass that keeps their order is still at an earlier one.
//!
//! Only one worker can decompress a file. Another that would wait for it works on a later file
//! instead, and keeps what it gets in memory. So this gains most on many small files.

use overspill_spill::Engine;

use super::{Chunks, source_memory};
use crate::io::input::source::{Limits, Source};

/// The budget divided by this number is the most that the later files take.
const SHARES_PER_BUDGET: usize = 8;

/// Text is seldom more than this many times as long as its compressed form.
const EXPANSION: u64 = 12;

/// How far a pass decompresses ahead.
#[derive(Clone, Copy, Default)]
pub(super) struct Ahead {
    /// How many files after the current one may be open.
    files: usize,
    /// The most bytes that are kept of each.
    len: usize,
}

impl Ahead {
    pub fn plan(sources: &[Source], limits: Limits, engine: &Engine) -> Ahead {
        let sizes =
            || sources.iter().skip(1).filter(|it| it.can_prefetch()).filter_map(Source::size);
        let (count, memory) = (sizes().count(), engine.config().memory / SHARES_PER_BUDGET);
        let most = memory.saturating_sub(source_memory(limits)) as u64 / 2;
        // The start of files that are much longer would save little.
        if engine.threads() == 1 || sizes().sum::<u64>() >= most * count as u64 {
            return Ahead::default();
        }
        let len = most.min(EXPANSION * sizes().max().unwrap_or(0)) as usize;
        let fitting = (memory - len) / (len + source_memory(limits));
        Ahead { files: fitting.min(count).min(engine.threads() - 1), len }
    }

    /// What it adds to the memory of a pass. The current file may have been decompressed ahead too.
    pub fn memory(self, limits: Limits) -> usize {
        self.len + self.files * (self.len + source_memory(limits))
    }
}

impl<T> Chunks<T> {
    /// Works on a file after that at `index`, for as long as another worker is reading that one.
    pub(super) fn work_ahead_of(&self, index: usize) {
        let later = || self.sources[index + 1..].iter().take(self.ahead.files);
        let step = || later().any(|source| source.prefetch(self.limits, self.ahead.len));
        while self.ahead.files > 0 && self.sources[index].is_busy() && step() {}
    }

    /// Drops what has been decompressed of the later files, and returns the memory that this frees.
    pub(super) fn stop_working_ahead(&mut self) -> usize {
        self.sources.iter().for_each(|source| source.forget_prefetched());
        let before = self.ahead.memory(self.limits);
        self.ahead.files = 0;
        before - self.ahead.memory(self.limits)
    }
}
