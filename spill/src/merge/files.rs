//! Merges one range of keys out of many run files.

use super::tree::Bound;
use super::{Cursor, KeyRange, Merge};
use crate::budget::Budget;
use crate::engine::Engine;
use crate::error::Result;
use crate::run::{Compressor, Decompressor, IndexEntry, RecordReader, Run, RunFile, RunWriter};

impl Merge {
    /// The records of `files` that are in `keys`, in order of key and then of piece.
    ///
    /// If one block of every run does not fit what `engine` has left, runs are first merged in
    /// groups into its spill file, on the caller's thread. Only the records in `keys` are copied.
    /// The last two runs are read however long their records are.
    pub fn of_files(engine: &Engine, files: Vec<RunFile>, keys: &KeyRange) -> Result<Merge> {
        let mut runs: Vec<Run> = files.into_iter().flat_map(|file| file.runs).collect();
        let taken = RunWriter::memory(engine) + runs.len() * Run::USUAL_OVERHEAD;
        let quota = engine.budget().left().saturating_sub(taken);
        while runs.len() > 2 && Merge::memory(runs.iter().map(|run| &run.data)) > quota {
            let mut rest = &runs[..];
            let mut merged = Vec::new();
            while let Some(group) = rest.split_off(..group_len(rest, quota)) {
                match group {
                    [] => break,
                    [alone] => merged.push(alone.clone()),
                    _ => merged.push(copy_range(engine, group, keys)?),
                }
            }
            runs = merged;
        }
        merge_range(&runs, keys)
    }
}

/// How many of the first `runs` can be merged within `quota`. It is at least two, if there are two.
fn group_len(runs: &[Run], quota: usize) -> usize {
    let mut memory = Merge::memory([]);
    let fitting = runs.iter().take_while(|run| {
        memory += run.data.reader_memory();
        memory <= quota
    });
    fitting.count().max(2).min(runs.len())
}

fn copy_range(engine: &Engine, runs: &[Run], keys: &KeyRange) -> Result<Run> {
    let mut compressor = Compressor::new(engine.config().compression);
    let mut writer = RunWriter::new(engine, &mut compressor, false, Run::pieces_of(runs));
    let mut merge = merge_range(runs, keys)?;
    while merge.advance()? {
        writer.push(merge.key(), merge.piece(), merge.value())?;
    }
    writer.finish(0)
}

fn merge_range(runs: &[Run], keys: &KeyRange) -> Result<Merge> {
    let mut decompressor = Decompressor::default();
    let starts = runs.iter().map(|run| last_block_before(run, &keys.from, &mut decompressor));
    let starts = starts.collect::<Result<Vec<_>>>()?;
    let bound = |key: &Vec<u8>| Bound { key: key.clone(), piece: 0 };
    // The caller has fitted the runs to its budget.
    let mut merge = Merge::new(runs.iter().map(|run| &run.data), &Budget::new(usize::MAX))?;
    merge.seek(&starts, &bound(&keys.from), keys.until.as_ref().map(bound).as_ref())?;
    Ok(merge)
}

/// The position of the last indexed block that starts with a key less than `key`, or else 0.
fn last_block_before(run: &Run, key: &[u8], with: &mut Decompressor) -> Result<u64> {
    let mut index = RecordReader::new(&run.index);
    let mut position = 0;
    while index.advance(with)?.is_some() && index.key() < key {
        position = IndexEntry::decode(index.value())?.position;
    }
    Ok(position)
}
