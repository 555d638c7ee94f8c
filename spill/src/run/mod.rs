//! Runs: sorted records, stored in checksummed blocks.
//!
//! The layers, from the top: [`RunWriter`] adds an index to a sequence of `record`s, which are
//! packed into `block`s, which lie on a `tape`, which is in memory or in the `disk` file. A
//! run `file` carries tapes to another process.
//! `docs/run-format.md` gives the bytes.

mod block;
mod disk;
mod file;
mod record;
mod stored;
mod tape;

use std::ops::RangeInclusive;
use std::sync::atomic::Ordering::Relaxed;

pub(crate) use block::{Compressor, Decompressor, MAX_BLOCK, MIN_BLOCK};
pub(crate) use disk::{Disk, DiskExtent};
pub use file::RunFile;
pub(crate) use record::{RecordReader, RecordWriter, Records};
pub use stored::{LocalFile, StoredBytes};
pub(crate) use tape::SpillStore;

use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::varint;

/// The block size of an index. A merge holds one such block for each run.
const INDEX_BLOCK: usize = 1 << 10;

/// No entry of an index has a longer key, which bounds the index's memory.
pub(crate) const LONGEST_INDEXED_KEY: usize = 4 << 10;

/// An entry keeps at least this much of a longer key, so it has any partition's number whole.
const SHORTEST_SEPARATOR: usize = 256;

/// Records in order of key, then of piece. Clones share the storage.
#[derive(Clone)]
pub(crate) struct Run {
    pub data: Records,
    /// The first key and piece of each block but the first, with an [`IndexEntry`] as the value.
    /// Of a long key it has only enough to follow all keys of the blocks before.
    /// It lies beside the data, not in the heap, so a run's memory does not grow with its length.
    pub index: Records,
    /// How many merges the records have been through.
    pub level: u32,
}

impl Run {
    /// The heap memory that describes one run, beside its lists of extents.
    const DESCRIPTION: usize = 384;

    /// The [`overhead`](Run::overhead) of a run of a few megabytes.
    pub const USUAL_OVERHEAD: usize = 768;

    /// The heap memory that describes it.
    pub fn overhead(&self) -> usize {
        Run::DESCRIPTION + self.data.list_memory() + self.index.list_memory()
    }

    /// The least range that has the pieces of all `runs`.
    pub fn pieces_of(runs: &[Run]) -> RangeInclusive<u64> {
        let first = runs.iter().map(|run| *run.data.pieces.start()).min().unwrap_or(0);
        let last = runs.iter().map(|run| *run.data.pieces.end()).max().unwrap_or(0);
        first..=last
    }

    /// The mean number of bytes from one index entry to the next.
    pub fn stride(&self) -> u64 {
        self.data.raw_len / (self.index.count + 1)
    }
}

/// Where an indexed block starts.
pub(crate) struct IndexEntry {
    /// The block's position on the data tape.
    pub position: u64,
    /// The uncompressed bytes since the entry before.
    pub weight: u64,
}

impl IndexEntry {
    pub fn decode(mut value: &[u8]) -> Result<IndexEntry> {
        let mut next = || varint::take(&mut value).ok_or(Error::Damaged("bad index entry"));
        Ok(IndexEntry { position: next()?, weight: next()? })
    }
}

/// Writes one [`Run`]. It holds [`RunWriter::memory`] bytes, however long the records are.
pub(crate) struct RunWriter<'a> {
    engine: &'a Engine,
    compressor: &'a mut Compressor,
    data: RecordWriter<'a>,
    index: RecordWriter<'a>,
    /// The uncompressed length of the data at the last index entry.
    indexed_up_to: u64,
    entry: Vec<u8>,
}

impl<'a> RunWriter<'a> {
    /// The memory of a writer and its compressor.
    pub fn memory(engine: &Engine) -> usize {
        RecordWriter::memory(engine.block_size())
            + RecordWriter::memory(INDEX_BLOCK)
            + Compressor::memory(engine.config().compression)
    }

    /// A run of records from `pieces`. It stays in memory for as long as there is room, or goes
    /// straight to disk.
    pub fn new(
        engine: &'a Engine,
        compressor: &'a mut Compressor,
        in_memory: bool,
        pieces: RangeInclusive<u64>,
    ) -> Self {
        RunWriter {
            engine,
            compressor,
            data: RecordWriter::new(engine.store(), engine.block_size(), in_memory, pieces.clone()),
            index: RecordWriter::new(engine.store(), INDEX_BLOCK, in_memory, pieces),
            indexed_up_to: 0,
            entry: Vec::new(),
        }
    }

    /// Appends a record that is not before the last one.
    #[inline(always)]
    pub fn push(&mut self, key: &[u8], piece: u64, value: &[u8]) -> Result<()> {
        if !self.data.has_room(key, value) {
            self.start_block(key, piece)?;
        }
        self.data.push(key, piece, value, self.compressor)
    }

    #[cold]
    fn start_block(&mut self, key: &[u8], piece: u64) -> Result<()> {
        self.engine.check_cancelled()?;
        let key = match key.len() {
            ..=LONGEST_INDEXED_KEY => key,
            _ => &key[..SHORTEST_SEPARATOR.max(self.data.shared_with_last(key) + 1)],
        };
        self.data.end_block(self.compressor)?;
        let weight = self.data.raw_len() - self.indexed_up_to;
        if weight == 0 || key.len() > LONGEST_INDEXED_KEY {
            return Ok(());
        }
        self.indexed_up_to += weight;
        self.entry.clear();
        varint::put(&mut self.entry, self.data.position());
        varint::put(&mut self.entry, weight);
        self.index.append(key, piece, &self.entry, self.compressor)
    }

    pub fn finish(self, level: u32) -> Result<Run> {
        let data = self.data.finish(self.compressor)?;
        let index = self.index.finish(self.compressor)?;
        if data.is_on_disk() {
            self.engine.counters().runs.fetch_add(1, Relaxed);
        }
        Ok(Run { data, index, level })
    }
}
