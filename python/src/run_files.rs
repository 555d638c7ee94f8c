//! The run files of the package.
//!
//! A task numbers all its records 0, and attaches what their decoder needs. A reader numbers the
//! tasks. A file that merges others keeps those numbers, and has each task's attachment.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use overspill::io::run_files;
use overspill_spill::{
    Config, Engine, Folder, KeyRange, MergeRound, RunFile, Sorted, Span, varint,
};
use pyo3::prelude::*;

use crate::error::Result;

/// An upload and its client take about half of the budget that they are given.
const UPLOAD_BUDGET: usize = 16 << 20;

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

impl Inputs {
    pub fn engine(&self) -> Engine {
        Engine::new(Config::new(self.memory, Arc::new(Folder(self.tmp_dir.clone()))))
    }

    pub fn span(&self) -> Span {
        KeyRange { from: self.start.clone(), until: self.stop.clone() }.into()
    }

    pub fn open(&self, engine: &Engine) -> Result<Vec<RunFile>> {
        let (span, mut tasks) = (self.span(), 0);
        let open = |path: &PathBuf| {
            let file = run_files::open(path, tasks, &span, engine)?;
            tasks += attachments(&file).count() as u64;
            Ok(file)
        };
        self.files.iter().map(open).collect()
    }
}

/// The attachment of each task that has records in `file`.
pub fn attachments(file: &RunFile) -> impl Iterator<Item = &[u8]> {
    let mut rest = &file.attachment[..];
    std::iter::from_fn(move || varint::take_slice(&mut rest))
}

/// Writes the records of some tasks, with their `attachments`.
pub fn write<'a>(
    sorted: &Sorted,
    attachments: impl Iterator<Item = &'a [u8]>,
    path: &Path,
    tmp_dir: &Path,
) -> Result<()> {
    let mut attachment = Vec::new();
    attachments.for_each(|it| varint::put_slice(&mut attachment, it));
    let engine = Engine::new(Config::new(UPLOAD_BUDGET, Arc::new(Folder(tmp_dir.into()))));
    Ok(run_files::write(sorted, &attachment, path, &engine).map(drop)?)
}

/// Merges `inputs` into one file, which a reader cannot tell from them.
#[pyfunction]
pub fn merge_files(inputs: Inputs, path: PathBuf) -> Result<()> {
    let engine = inputs.engine();
    let files = inputs.open(&engine)?;
    let attached: Vec<Vec<u8>> = files.iter().flat_map(attachments).map(Vec::from).collect();
    let merged = Sorted::import(&engine, files, inputs.span())?.into_one_run(&engine)?;
    write(&merged, attached.iter().map(Vec::as_slice), &path, &inputs.tmp_dir)
}

/// The files in a group and the count of bands, if `files` of `size` bytes in all should be merged
/// before each of `partitions` is read from them.
#[pyfunction]
pub fn merge_round(files: u64, size: u64, partitions: u64) -> Option<(usize, usize)> {
    MergeRound::due(files, size, partitions, partitions).map(|it| (it.group_len, it.bands))
}
