//! The merged records of many run files.

use std::path::PathBuf;
use std::sync::Arc;

use overspill_spill::{Config, Cursor, Engine, Folder, KeyRange, Merge, RunFile, varint};
use pyo3::prelude::*;

use super::Object;
use crate::error::{Result, bad_record};
use crate::key;
use crate::record::{Flags, PARTITION_LEN};
use crate::value::Decoder;

/// What to read, and the memory for it.
#[derive(FromPyObject)]
pub struct Inputs {
    /// Among equal keys, records come in the order of their files.
    files: Vec<PathBuf>,
    pub start: Vec<u8>,
    pub stop: Option<Vec<u8>>,
    tmp_dir: PathBuf,
    memory: usize,
}

/// A cursor that stands on the first record that has not been read.
pub struct Records {
    /// `None` after the last record, so that its memory is freed at once.
    merge: Option<Merge>,
    /// One for each file.
    pub decoders: Vec<Decoder>,
}

/// A [record](crate::record) in its parts.
pub struct Record<'a> {
    /// The key's bytes, after the partition's number.
    pub key: &'a [u8],
    pub flags: Flags,
    own_key: &'a [u8],
    pub value: &'a [u8],
    /// The number of its file.
    pub file: usize,
    decoder: &'a Decoder,
}

impl Records {
    pub fn open(py: Python<'_>, inputs: &Inputs) -> Result<Records> {
        let (mut files, mut decoders) = (Vec::new(), Vec::new());
        for (piece, path) in inputs.files.iter().enumerate() {
            let mut file = RunFile::open(path, piece as u64)?;
            decoders.push(Decoder::new(py, &std::mem::take(&mut file.attachment))?);
            files.push(file);
        }
        let storage = Arc::new(Folder(inputs.tmp_dir.clone()));
        let engine = Engine::new(Config::new(inputs.memory, storage));
        let keys = KeyRange { from: inputs.start.clone(), until: inputs.stop.clone() };
        let mut records =
            Records { merge: Some(Merge::of_files(&engine, files, &keys)?), decoders };
        records.advance()?;
        Ok(records)
    }

    /// Moves on. Returns whether there is another record, and it has the same key's bytes.
    #[inline(always)]
    pub fn advance(&mut self) -> Result<bool> {
        let Some(merge) = &mut self.merge else { return Ok(false) };
        if merge.advance()? {
            return Ok(merge.repeats());
        }
        self.merge = None;
        Ok(false)
    }

    /// The current record of a file of items.
    #[inline(always)]
    pub fn item<'py>(&self, py: Python<'py>) -> Result<Option<Object<'py>>> {
        let Some(merge) = &self.merge else { return Ok(None) };
        self.decoders[merge.piece() as usize].take(py, &mut merge.value()).map(Some)
    }

    /// The current record of a file of pairs.
    #[inline(always)]
    pub fn current(&self) -> Result<Option<Record<'_>>> {
        let Some(merge) = &self.merge else { return Ok(None) };
        let key = merge.key().get(PARTITION_LEN..).ok_or_else(bad_record)?;
        let mut value = merge.value();
        let flags = Flags(*value.split_off_first().ok_or_else(bad_record)?);
        let own_key = match flags.has(Flags::OWN_KEY) {
            true => varint::take_slice(&mut value).ok_or_else(bad_record)?,
            false => &[],
        };
        let file = merge.piece() as usize;
        Ok(Some(Record { key, flags, own_key, value, file, decoder: &self.decoders[file] }))
    }
}

impl Record<'_> {
    #[inline(always)]
    pub fn key_object<'py>(&self, py: Python<'py>) -> Result<Object<'py>> {
        match self.flags.has(Flags::OWN_KEY) {
            true => self.decoder.take(py, &mut { self.own_key }),
            false => key::decode(py, &mut { self.key }),
        }
    }

    #[inline(always)]
    pub fn value_object<'py>(&self, py: Python<'py>) -> Result<Object<'py>> {
        self.decoder.take(py, &mut { self.value })
    }
}
