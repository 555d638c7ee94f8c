//! Counts the different ones among any number of short texts, in bounded memory.

use crate::budget::{Budget, Reservation};
use crate::engine::Engine;
use crate::error::Result;
use crate::partition::{mix, of_hash};
use crate::shuffle::{KeyHasher, TextSet};
use crate::spool::{Spool, SpoolReader, SpoolWriter};

/// The most spools that the texts are divided among at once.
const MOST_SPOOLS: usize = 32;

/// Counts different texts of 1 to 255 bytes, which it takes in *lists*: each text after a byte
/// that is its length.
///
/// The texts go into a hash set. If that fills its memory, they are divided among spools by their
/// hash, so that equal texts share a spool, and each spool is then counted in the same way.
pub struct DistinctCounter<'a> {
    engine: &'a Engine,
    set: TextSet,
    hasher: KeyHasher,
    /// Where texts go once the set has been full.
    writers: Vec<SpoolWriter<'a>>,
    /// How many times the texts that are being added have been divided.
    depth: u64,
    spool_budget: Budget,
    _charge: Reservation,
}

impl<'a> DistinctCounter<'a> {
    /// What [`new`](DistinctCounter::new) reserves.
    pub fn memory(engine: &Engine) -> usize {
        engine.group_memory() + spool_memory(engine)
    }

    /// A counter that has seen no text, charged to `budget`.
    pub fn new(engine: &'a Engine, budget: &Budget) -> Result<DistinctCounter<'a>> {
        Ok(DistinctCounter {
            _charge: budget.reserve(DistinctCounter::memory(engine), "counting distinct values")?,
            engine,
            set: TextSet::new(engine.group_memory()),
            hasher: KeyHasher::default(),
            writers: Vec::new(),
            depth: 0,
            spool_budget: Budget::new(spool_memory(engine)),
        })
    }

    /// Adds the texts of `list`.
    pub fn add(&mut self, mut list: &[u8]) -> Result<()> {
        while !self.set.add_some(&mut list, &self.hasher) {
            self.divide()?;
        }
        Ok(())
    }

    /// The number of different texts since the last call.
    pub fn finish(&mut self) -> Result<u64> {
        let (mut count, mut waiting) = (0, Vec::<(Spool, u64)>::new());
        loop {
            if self.writers.is_empty() {
                count += self.set.texts().len() as u64;
                self.set.clear();
            } else {
                self.divide()?;
                for writer in self.writers.drain(..) {
                    waiting.push((writer.finish()?, self.depth + 1));
                }
            }
            let Some((spool, depth)) = waiting.pop() else { break };
            self.depth = depth;
            let mut reader = spool.reader(&self.spool_budget)?;
            while let Some(list) = reader.read()? {
                self.add(list)?;
            }
        }
        self.depth = 0;
        Ok(count)
    }

    /// Moves the texts of the set to the spools.
    fn divide(&mut self) -> Result<()> {
        self.engine.check_cancelled()?;
        while self.writers.len() < spool_count(self.engine) {
            self.writers.push(SpoolWriter::at_level(self.engine, &self.spool_budget, None)?);
        }
        let mut lists = vec![Vec::new(); self.writers.len()];
        for entry in self.set.texts() {
            // Each depth mixes the hash in another way, or a spool's texts would stay together.
            let hash = self.hasher.long_hash(entry).wrapping_add(self.depth);
            let spool = of_hash(mix(hash), lists.len());
            if lists[spool].len() + entry.len() > LIST_LEN {
                self.writers[spool].push(&lists[spool])?;
                lists[spool].clear();
            }
            lists[spool].extend_from_slice(entry);
        }
        self.set.clear();
        self.writers.iter_mut().zip(lists).try_for_each(|(writer, list)| writer.push(&list))
    }
}

/// The most bytes of a list in a spool.
const LIST_LEN: usize = 2 << 10;

/// The spools together take about as much memory as the set.
fn spool_count(engine: &Engine) -> usize {
    (engine.group_memory() / writer_memory(engine)).clamp(4, MOST_SPOOLS)
}

fn writer_memory(engine: &Engine) -> usize {
    SpoolWriter::memory_at(engine, None) + LIST_LEN
}

fn spool_memory(engine: &Engine) -> usize {
    spool_count(engine) * writer_memory(engine) + SpoolReader::memory(engine, LIST_LEN)
}
