//! Starts to decompress a source before its turn.

use overspill_spill::Pages;

use super::{Limits, Source};
use crate::io::input::stream::Prefetch;

impl Source {
    /// Whether it is a compressed file on this machine. Only that can be opened and dropped freely.
    pub(in crate::io::input) fn can_prefetch(&self) -> bool {
        self.decoder > 0 && self.extent.is_some() && !self.is_remote()
    }

    /// Decompresses a little more of its first `len` bytes, and returns whether there was any to do.
    /// A fault is left for the reader, which meets it in its place.
    pub(in crate::io::input) fn prefetch(&mut self, limits: Limits, len: usize) -> bool {
        if self.prefetch.is_none() && self.stream.is_none() && self.can_prefetch() {
            let opened = self.open(limits, &|| Ok(())).ok().zip(Pages::new(len).ok());
            self.prefetch = opened.map(|(stream, buffer)| Prefetch::new(stream, buffer).into());
        }
        self.prefetch.as_mut().is_some_and(|prefetch| prefetch.step(limits.decoder))
    }

    /// Frees what [`prefetch`](Source::prefetch) holds.
    pub(in crate::io::input) fn forget_prefetched(&mut self) {
        self.prefetch = None;
    }
}
