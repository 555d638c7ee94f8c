//! Unsorted records that are written once, and read back in the same order as often as needed.

use crate::budget::{Budget, Reservation};
use crate::engine::Engine;
use crate::error::Result;
use crate::run::{Compressor, Decompressor, RecordReader, RecordWriter, Records};

/// A finished sequence of records. It is in memory as far as the budget had room, and on disk
/// beyond that. Clones share the storage, and the last one frees it.
#[derive(Clone)]
pub struct Spool(Records);

/// Writes a [`Spool`]. It holds [`SpoolWriter::memory`] bytes, however long the records are.
pub struct SpoolWriter<'a> {
    records: RecordWriter<'a>,
    compressor: Compressor,
    _charge: Reservation,
}

/// Reads a [`Spool`], holding one block.
pub struct SpoolReader {
    records: RecordReader,
    decompressor: Decompressor,
    _charge: Reservation,
}

impl Spool {
    /// The number of records.
    pub fn count(&self) -> u64 {
        self.0.count
    }

    /// The length of the longest record.
    pub fn longest_record(&self) -> usize {
        self.0.longest_record
    }

    /// What [`reader`](Spool::reader) reserves.
    pub fn reader_memory(&self) -> usize {
        self.0.reader_memory() + Decompressor::MEMORY
    }

    /// A reader before the first record, charged to `budget`.
    pub fn reader(&self, budget: &Budget) -> Result<SpoolReader> {
        Ok(SpoolReader {
            _charge: budget.reserve(self.reader_memory(), "reading spilled records")?,
            records: RecordReader::new(&self.0),
            decompressor: Decompressor::default(),
        })
    }
}

impl<'a> SpoolWriter<'a> {
    /// What [`new`](SpoolWriter::new) reserves.
    pub fn memory(engine: &Engine) -> usize {
        SpoolWriter::memory_at(engine, engine.config().compression)
    }

    /// An empty spool, whose buffers are charged to `budget`.
    pub fn new(engine: &'a Engine, budget: &Budget) -> Result<SpoolWriter<'a>> {
        SpoolWriter::at_level(engine, budget, engine.config().compression)
    }

    pub(crate) fn memory_at(engine: &Engine, level: Option<i32>) -> usize {
        RecordWriter::memory(engine.block_size()) + Compressor::memory(level)
    }

    pub(crate) fn at_level(
        engine: &'a Engine,
        budget: &Budget,
        level: Option<i32>,
    ) -> Result<SpoolWriter<'a>> {
        let in_memory = engine.config().spill_threshold.is_none();
        Ok(SpoolWriter {
            _charge: budget.reserve(SpoolWriter::memory_at(engine, level), "spilling records")?,
            records: RecordWriter::new(engine.store(), engine.block_size(), in_memory, 0..=0),
            compressor: Compressor::new(level),
        })
    }

    /// Appends a record.
    pub fn push(&mut self, record: &[u8]) -> Result<()> {
        self.records.append(&[], 0, record, &mut self.compressor)
    }

    /// Ends the spool.
    pub fn finish(mut self) -> Result<Spool> {
        self.records.finish(&mut self.compressor).map(Spool)
    }
}

impl SpoolReader {
    /// An upper bound on [`Spool::reader_memory`], if no record is longer than `longest_record`.
    pub fn memory(engine: &Engine, longest_record: usize) -> usize {
        engine.block_size().max(longest_record) + Decompressor::MEMORY + 1024
    }

    /// Lends the next record.
    #[inline]
    pub fn read(&mut self) -> Result<Option<&[u8]>> {
        let found = self.records.advance(&mut self.decompressor)?;
        Ok(found.map(|_| self.records.value()))
    }

    /// The record that was read last.
    #[inline]
    pub(crate) fn current(&self) -> &[u8] {
        self.records.value()
    }

    /// Goes back to before the first record.
    pub fn rewind(&mut self) {
        self.records.seek(0);
    }
}
