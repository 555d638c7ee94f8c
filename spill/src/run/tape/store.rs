//! The memory and the disk that the tapes of an engine share.

use std::sync::{Arc, Mutex, Weak};

use super::{MemoryExtent, Tape};
use crate::budget::Budget;
use crate::error::Result;
use crate::pages::Pages;
use crate::run::Disk;
use crate::stats::Counters;
use crate::{lock, sys};

/// Where the tapes of one engine keep their bytes.
pub(crate) struct SpillStore {
    pub(super) disk: Disk,
    pub(super) budget: Budget,
    /// Caps the memory of all tapes together, so that later stages keep room to work.
    allowance: Budget,
    full_allowance: usize,
    pub(super) counters: Arc<Counters>,
    /// Finished tapes that have extents in memory, oldest first.
    resident: Mutex<Vec<Weak<Tape>>>,
}

impl SpillStore {
    pub fn new(disk: Disk, budget: Budget, counters: Arc<Counters>) -> SpillStore {
        // Tapes take at most 5/8 of the budget. The other 3/8 are room for six records of the
        // longest kind, at 1/16 each. A stage that needs more moves tapes to disk first.
        let full_allowance = budget.left() / 8 * 5;
        let allowance = Budget::new(full_allowance);
        SpillStore { disk, budget, allowance, full_allowance, counters, resident: Mutex::default() }
    }

    pub fn disk(&self) -> &Disk {
        &self.disk
    }

    /// The most memory that tapes may hold.
    pub fn full_allowance(&self) -> usize {
        self.full_allowance
    }

    /// The memory that tapes hold, all of which can be freed by moving them to disk.
    pub fn held(&self) -> usize {
        self.full_allowance - self.allowance.left()
    }

    /// Moves tapes to disk until the budget has `bytes` left, or no tape is in memory.
    pub fn evict_until(&self, bytes: usize) -> Result<()> {
        let mut resident = lock(&self.resident);
        while self.budget.left() < bytes {
            let Some(newest) = resident.last() else { break };
            if let Some(tape) = newest.upgrade() {
                tape.evict(self)?;
            }
            resident.pop();
        }
        Ok(())
    }

    pub(super) fn memory_extent(&self, capacity: usize) -> Option<Box<MemoryExtent>> {
        let capacity = capacity.next_multiple_of(sys::page_size());
        let allowance = self.allowance.reserve(capacity, "a run").ok()?;
        let charge = self.budget.reserve(capacity, "a run").ok()?;
        let pages = Pages::huge(capacity, 0).ok()?;
        Some(Box::new(MemoryExtent { pages, _charges: [allowance, charge] }))
    }

    pub(super) fn register(&self, tape: &Arc<Tape>) {
        let mut resident = lock(&self.resident);
        if resident.len() == resident.capacity() {
            resident.retain(|tape| tape.strong_count() > 0);
        }
        resident.push(Arc::downgrade(tape));
    }
}
