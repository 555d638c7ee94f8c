//! Merges one span out of many run files, on the caller's thread.

use super::Merge;
use super::passes::merge_span;
use crate::budget::Budget;
use crate::engine::Engine;
use crate::error::Result;
use crate::run::{Compressor, Run, RunFile, RunWriter};
use crate::span::Span;

impl Merge {
    /// The records of `files` that are in `span`, in order of key and then of piece.
    ///
    /// If one block of every run does not fit what `engine` has left, runs are first merged in
    /// groups into its spill file. The last two runs are read however long their records are.
    pub fn of_files(engine: &Engine, files: Vec<RunFile>, span: &Span) -> Result<Merge> {
        let mut runs: Vec<Run> = files.into_iter().flat_map(|file| file.runs).collect();
        let taken = RunWriter::memory(engine) + runs.len() * Run::USUAL_OVERHEAD;
        let quota = engine.budget().left().saturating_sub(taken);
        // The runs are fitted to the quota here.
        let unlimited = Budget::new(usize::MAX);
        let mut compressor = Compressor::new(engine.config().compression);
        while runs.len() > 2 && Merge::memory(runs.iter().map(|run| &run.data)) > quota {
            let mut rest = &runs[..];
            let mut merged = Vec::new();
            while let Some(group) = rest.split_off(..group_len(rest, quota)) {
                merged.push(match group {
                    [] => break,
                    [alone] => alone.clone(),
                    _ => merge_span((engine, &unlimited), group, span, None, &mut compressor)?,
                });
            }
            runs = merged;
        }
        let mut merge = Merge::new(runs.iter().map(|run| &run.data), &unlimited)?;
        merge.narrow(span)?;
        Ok(merge)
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
