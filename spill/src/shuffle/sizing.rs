//! When a hash table gets more slots or more memory, and when it stops looking keys up.

use super::arena::{Arena, ENTRY};
use super::spiller::Spiller;

const FIRST_SLOTS: usize = 1024;

/// A table with this many keys is larger than the cache.
const UNCACHED_KEYS: usize = 60_000;

/// What the tables that one worker has filled show about its keys.
///
/// If nearly all keys of a full table were new, probing was wasted. The next table then only
/// appends, and combines as it spills. If the keys keep coming back and would all fit, the next
/// table takes the rest of the worker's memory.
pub(super) struct Sizing {
    /// Whether keys are looked up.
    pub probing: bool,
    /// The records that went into the table since it was last empty.
    pub pushed: usize,
    /// The records that went into all earlier tables.
    pushed_before: usize,
}

impl Default for Sizing {
    fn default() -> Sizing {
        Sizing { probing: true, pushed: 0, pushed_before: 0 }
    }
}

impl Sizing {
    /// Whether a table for all the keys would fit, and be worth its cache misses, judging by the
    /// `keys` that filled the last one.
    pub fn larger_would_pay(&self, keys: usize, spiller: &Spiller<'_>) -> bool {
        let (new, growth) = self.estimate(keys);
        // A table that is only a few times larger costs little more. A much larger one waits until
        // small tables that combine little have cost as much as it would.
        let pushed = (self.pushed_before + self.pushed) as f64;
        let overdue = new > 0.5 && (growth <= 4.0 || pushed >= growth * keys as f64 * 1.5);
        let would_fit = growth * spiller.arena.capacity() as f64 <= 1.25 * spiller.largest() as f64;
        would_fit && (overdue || spiller.is_filling_up())
    }

    /// Stops probing before the table is full, if it has outgrown the cache with `keys` keys and
    /// hardly any has come back.
    #[inline]
    pub fn review(&mut self, keys: usize) {
        self.probing &= keys < UNCACHED_KEYS || keys < self.pushed - self.pushed / 128;
    }

    /// The share of the last table's records that had a new key, and how many times its `keys`
    /// there are in all.
    fn estimate(&self, keys: usize) -> (f64, f64) {
        // Of n random draws from K keys, about n² / 2K are repeats. That gives an estimate of K.
        let new = keys as f64 / self.pushed.max(keys + 1) as f64;
        (new, 1.0 + new / (2.0 * (1.0 - new)))
    }

    /// Starts the next table, after one that held `keys` different keys.
    pub fn next_table(&mut self, keys: usize, is_enlarged: bool) {
        self.probing = is_enlarged || keys < self.pushed / 4 * 3;
        self.pushed_before += std::mem::take(&mut self.pushed);
    }
}

/// The slots that an empty table starts with.
pub(super) fn first_slots(arena: &Arena, expected_keys: usize) -> usize {
    (2 * expected_keys).max(FIRST_SLOTS).min(arena.capacity() / 4 / size_of::<u64>())
}

/// The slots that a table of `keys` keys should grow to: no more than it could use when full.
/// `None` means that it is as good as full. Its states own `held` bytes elsewhere.
pub(super) fn more_slots(arena: &Arena, keys: usize, held: usize) -> Option<usize> {
    let slots = arena.slots().len();
    let per_key = (arena.used() + held + arena.count() * ENTRY).div_ceil(keys);
    let wanted = (4 * slots).min(arena.capacity().saturating_sub(ENTRY) / per_key * 2);
    (wanted >= slots + slots / 16 + 2).then_some(wanted)
}
