//! A shuffle's records as a hash table, for a join that has one side in memory.

use super::arena;
use super::key_index::{self, ABSENT, KeyHasher, KeyIndex, Keys, LABEL};
use super::slots::{self, Hash};
use crate::budget::Reservation;
use crate::bytes::copy;
use crate::engine::Engine;
use crate::error::Result;
use crate::merge::{Cursor, KeyRanges};
use crate::pages::{HUGE_PAGE, Pages};
use crate::sorted::{Sorted, Volume};
use crate::span::{Cut, KeyRange};
use crate::varint;

/// This much of a key's values is fetched with the key.
const USUAL_VALUE_LEN: usize = 24;

/// A small table gets at least this many slots for each record, so that few probes take two steps.
const SPARSE: usize = 8;
const SPARSE_SLOTS: usize = 64 << 10;

/// Finds the values of keys. All workers share one.
///
/// Each key is stored once, with its label and then its values. A value comes after a varint that
/// is twice its length, plus one if the key has a further value.
pub struct Lookup {
    records: Pages,
    slots: Pages,
    hasher: KeyHasher,
    _charge: Reservation,
}

/// What [`Lookup::find`] found for a batch of keys.
#[derive(Clone, Default)]
pub struct Matches {
    hashes: Vec<Hash>,
    offsets: Vec<u32>,
}

impl Matches {
    /// Whether the key with this number has a value.
    #[inline]
    pub fn has(&self, key: usize) -> bool {
        self.offsets[key] != ABSENT
    }
}

impl Lookup {
    /// Loads `sorted`, unless that would take more than `memory` bytes.
    pub fn load(engine: &Engine, sorted: &Sorted, memory: usize) -> Result<Option<Lookup>> {
        let Some((records_len, slots_len)) = Lookup::lengths(engine, sorted.volume(), memory)
        else {
            return Ok(None);
        };
        let mut lookup = Lookup {
            _charge: engine.reserve(records_len + slots_len, "one side of a join")?,
            records: Pages::huge(records_len, HUGE_PAGE / 2)?,
            slots: Pages::huge(slots_len, 0)?,
            hasher: KeyHasher::default(),
        };
        lookup.fill(engine, sorted)?;
        Ok(Some(lookup))
    }

    /// Whether [`load`](Lookup::load) would take records of this `volume`.
    pub fn fits(engine: &Engine, volume: Volume, memory: usize) -> bool {
        Lookup::lengths(engine, volume, memory).is_some()
    }

    /// The bytes of the records and of the slots, if they fit.
    fn lengths(engine: &Engine, volume: Volume, memory: usize) -> Option<(usize, usize)> {
        let Volume { records, bytes } = volume;
        let limit = memory.min(engine.config().spill_threshold.unwrap_or(usize::MAX));
        let limit = limit.min(arena::LARGEST) as u64;
        // A varint has at most one more byte for every 64 bytes of its value.
        let records_len = bytes + bytes / 64 + records * (LABEL as u64 + 1) + 1;
        let sparse = (SPARSE as u64 * records).min(SPARSE_SLOTS as u64).min(limit / 32);
        let slots_len = 8 * (records / 2 * 3 + 3).max(sparse);
        (records_len + slots_len <= limit).then_some((records_len as usize, slots_len as usize))
    }

    /// Looks for each of `keys`.
    pub fn find(&self, keys: Keys<'_>, matches: &mut Matches) {
        let Matches { hashes, offsets } = matches;
        let (slots, bytes) = (bytemuck::cast_slice(&self.slots), &self.records[..]);
        let index = KeyIndex { hasher: &self.hasher, slots, bytes, set: false };
        index.find_all(keys, (bytes.len(), USUAL_VALUE_LEN), hashes, offsets);
    }

    /// The values of the key with this number among `matches`, in the shuffle's order.
    #[inline]
    pub fn values(&self, matches: &Matches, key: usize) -> impl Iterator<Item = &[u8]> + use<'_> {
        let (mut rest, mut has_more) =
            (&self.records[matches.offsets[key] as usize..], matches.has(key));
        std::iter::from_fn(move || {
            let head = has_more.then(|| varint::take(&mut rest))??;
            has_more = head & 1 == 1;
            rest.split_off(..(head >> 1) as usize)
        })
    }

    fn fill(&mut self, engine: &Engine, sorted: &Sorted) -> Result<()> {
        let all = KeyRanges::new(engine, &[sorted], KeyRange::default(), Cut::BetweenKeys, 0)?;
        let reading = engine.reserve(all.need(), "merging runs")?;
        let mut reader = all.reader(&reading.into_budget())?;
        let (records, slots) = (&mut self.records[..], bytemuck::cast_slice_mut(&mut self.slots));
        let (mut len, mut last_head, mut offsets) = (0, 0, Vec::new());
        let mut index = |records: &[u8], offsets: &mut Vec<usize>| {
            let hash = |offset| self.hasher.hash(records, key_index::stored_key(records, offset));
            slots::insert_all(slots, offsets.drain(..).map(|it| (hash(it), it as u32)));
        };
        while reader.next_range()?.is_some() {
            let merge = &mut reader.merges()[0];
            while merge.advance()? {
                if merge.repeats() {
                    records[last_head] |= 1;
                } else {
                    for part in [merge.key(), &key_index::label(merge.key().len(), false)] {
                        copy(&mut records[len..], part);
                        len += part.len();
                    }
                    offsets.push(len);
                }
                last_head = len;
                len += varint::write(&mut records[len..], 2 * merge.value().len() as u64);
                copy(&mut records[len..], merge.value());
                len += merge.value().len();
                if offsets.len() == 256 {
                    index(records, &mut offsets);
                }
            }
        }
        index(records, &mut offsets);
        Ok(())
    }
}
