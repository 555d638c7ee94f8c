//! Python objects into one of the engine's tables, and its runs into a file.

use std::path::PathBuf;
use std::sync::Arc;

use overspill_spill::{Config, Engine, Folder, RunFile, Shuffle, Solo, SortWriter, varint};
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;

use crate::error::Result;
use crate::record::Flags;
use crate::run_files;
use crate::value::Encoder;

/// The engine's lengths have 32 bits.
const LONGEST_RECORD: usize = 2 << 30;

/// A bit for each of the first 1,024 partitions that has a record, the lowest first. It spares
/// small jobs with many partitions from opening every file for each.
pub type Occupied = [u8; 128];

/// Where a task's output goes, and what it may take on the way.
#[derive(FromPyObject)]
pub struct Target {
    path: PathBuf,
    tmp_dir: PathBuf,
    pub memory: usize,
    pub spill_threshold: Option<usize>,
    /// Whether the file must be readable after the files that it was made from are gone.
    self_contained: bool,
}

/// Takes the records of one file.
pub struct Writer<'a, 'py> {
    table: SortWriter<'a>,
    encoder: Encoder<'py>,
    occupied: Occupied,
    key: Vec<u8>,
    own_key: Vec<u8>,
    value: Vec<u8>,
}

/// Creates the file of `target` with what `fill` pushes, spilling beyond `memory` bytes.
pub fn write<'py>(
    py: Python<'py>,
    target: &Target,
    memory: usize,
    fill: impl FnOnce(&mut Writer<'_, 'py>) -> Result<()>,
) -> Result<Occupied> {
    let storage = Arc::new(Folder(target.tmp_dir.clone()));
    let config = Config::new(memory.saturating_sub(RunFile::WRITER_MEMORY), storage);
    let engine = Engine::new(Config { spill_threshold: target.spill_threshold, ..config });
    let shuffle = Shuffle::new();
    let share = engine.reserve(engine.stage_memory(), "a worker")?;
    let (attachment, occupied) = Solo::default().run(&engine, share, |worker| -> Result<_> {
        let (key, own_key, value) = Default::default();
        let encoder = Encoder::new(py, target.self_contained)?;
        let mut writer = Writer {
            table: SortWriter::new(&shuffle, worker)?,
            encoder,
            occupied: [0; _],
            key,
            own_key,
            value,
        };
        fill(&mut writer)?;
        writer.table.finish()?;
        Ok((writer.encoder.attachment()?, writer.occupied))
    })?;
    let attachments = std::iter::once(&attachment[..]);
    run_files::write(&shuffle.finish(&engine)?, attachments, &target.path, &target.tmp_dir)?;
    Ok(occupied)
}

impl<'py> Writer<'_, 'py> {
    pub fn py(&self) -> Python<'py> {
        self.encoder.py()
    }

    /// Adds a record with no key. Such records keep their order.
    #[inline]
    pub fn push_item(&mut self, item: &Bound<'py, PyAny>) -> Result<()> {
        self.value.clear();
        self.end_record(item)
    }

    /// Adds a pair whose key has the bytes `bytes`. `key` is kept if `flags` ask for it.
    #[inline(always)]
    pub fn push(
        &mut self,
        partition: u32,
        bytes: &[u8],
        flags: Flags,
        key: Option<&Bound<'py, PyAny>>,
        value: &Bound<'py, PyAny>,
    ) -> Result<()> {
        if let Some(bits) = self.occupied.get_mut(partition as usize / 8) {
            *bits |= 1 << (partition % 8);
        }
        self.key.clear();
        self.key.extend_from_slice(&partition.to_be_bytes());
        self.key.extend_from_slice(bytes);
        self.value.clear();
        self.value.push(flags.0);
        if flags.has(Flags::OWN_KEY) {
            self.own_key.clear();
            key.map_or(Ok(()), |key| self.encoder.encode(key, &mut self.own_key))?;
            varint::put_slice(&mut self.value, &self.own_key);
        }
        self.end_record(value)
    }

    #[inline(always)]
    fn end_record(&mut self, value: &Bound<'py, PyAny>) -> Result<()> {
        self.encoder.encode(value, &mut self.value)?;
        if self.key.len() + self.value.len() >= LONGEST_RECORD {
            let message = "one item takes 2 GiB or more; split it into several";
            return Err(PyMemoryError::new_err(message).into());
        }
        Ok(self.table.push(&self.key, &self.value)?)
    }
}
