//! The merged records of many run files.

use overspill_spill::{Cursor, Merge, varint};
use pyo3::prelude::*;

use super::Object;
use crate::error::{Result, bad_record};
use crate::key;
use crate::record::{Flags, PARTITION_LEN};
use crate::run_files::{Inputs, attachments};
use crate::value::Decoder;

/// A cursor that stands on the first record that has not been read.
pub struct Records {
    /// `None` after the last record, so that its memory is freed at once.
    merge: Option<Merge>,
    /// One for each task that has written records.
    pub decoders: Vec<Decoder>,
    /// How many of those tasks each file stands for.
    pub tasks_of_files: Vec<usize>,
}

/// A [record](crate::record) in its parts.
pub struct Record<'a> {
    /// The key's bytes, after the partition's number.
    pub key: &'a [u8],
    pub flags: Flags,
    own_key: &'a [u8],
    pub value: &'a [u8],
    /// The number of the task that wrote it.
    pub task: usize,
    decoder: &'a Decoder,
}

impl Records {
    pub fn open(py: Python<'_>, inputs: &Inputs) -> Result<Records> {
        let engine = inputs.engine();
        let files = inputs.open(&engine)?;
        let mut decoders = Vec::new();
        for file in &files {
            decoders.extend(
                attachments(file).map(|it| Decoder::new(py, it)).collect::<Result<Vec<_>>>()?,
            );
        }
        let tasks_of_files = files.iter().map(|file| attachments(file).count()).collect();
        let merge = Some(Merge::of_files(&engine, files, &inputs.span())?);
        let mut records = Records { merge, decoders, tasks_of_files };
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
        let task = merge.piece() as usize;
        Ok(Some(Record { key, flags, own_key, value, task, decoder: &self.decoders[task] }))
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
