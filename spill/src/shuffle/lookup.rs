//! A shuffle's records as a hash table, for a join whose right side fits in memory.

use foldhash::fast::RandomState;

use super::arena::{self, Arena};
use super::slots::Hash;
use crate::budget::Reservation;
use crate::engine::Engine;
use crate::error::Result;
use crate::merge::{Cursor, Cut, KeyRange, KeyRanges};
use crate::sorted::Sorted;

/// The tag of a record that has the key of the one before, and so does not store it.
const REPEAT: u32 = 1;

/// Finds the values of a key. All workers share one.
pub struct Lookup {
    arena: Arena,
    hasher: RandomState,
    _charge: Reservation,
}

impl Lookup {
    /// Loads `sorted`, unless that would take more than `memory` bytes.
    pub fn load(engine: &Engine, sorted: &Sorted, memory: usize) -> Result<Option<Lookup>> {
        let bytes: u64 = sorted.runs().iter().map(|run| run.data.record_bytes).sum();
        let limit = memory.min(engine.config().spill_threshold.unwrap_or(arena::LARGEST));
        if bytes.max(sorted.count()) > limit as u64 {
            return Ok(None);
        }
        let capacity = Arena::capacity_for(sorted.count() as usize + 1, bytes as usize);
        if capacity > limit.min(arena::LARGEST) {
            return Ok(None);
        }

        let charge = engine.reserve(capacity, "the right side of a join")?;
        let mut arena = Arena::new(capacity)?;
        let all = KeyRanges::new(engine, &[sorted], KeyRange::default(), Cut::BetweenKeys, 0)?;
        let reading = engine.reserve(all.need(), "merging runs")?;
        let mut reader = all.reader(&reading.into_budget())?;
        let mut keys = 0;
        while reader.next_range()?.is_some() {
            let merge = &mut reader.merges()[0];
            while merge.advance()? {
                let (key, tag) = if merge.repeats() { (&[][..], REPEAT) } else { (merge.key(), 0) };
                arena.push(key, merge.value(), tag, 0);
                keys += usize::from(tag != REPEAT);
            }
        }
        let hasher = RandomState::default();
        arena.index(2 * keys + 2, &hasher, |record| record.tag != REPEAT);
        Ok(Some(Lookup { arena, hasher, _charge: charge }))
    }

    /// The values of `key`, in the shuffle's order.
    #[inline]
    pub fn get(&self, key: &[u8]) -> impl Iterator<Item = &[u8]> + use<'_> {
        let records = self.arena.records();
        let found = self.arena.probe(key, Hash::of(key, &self.hasher)).1;
        found.into_iter().flat_map(move |(offset, first)| {
            let later = records.offsets_from(offset).skip(1).map(move |at| records.get(at));
            let repeats = later.take_while(|record| record.tag == REPEAT);
            std::iter::once(first).chain(repeats).map(|record| record.value)
        })
    }
}
