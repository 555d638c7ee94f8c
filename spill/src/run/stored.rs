//! Where the bytes of a run file are: on a file system, or somewhere that the caller can reach.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::disk::transfer;
use crate::error::{Error, Result};
use crate::sys;

/// So many files stay open. Any others are opened for each read, so that a merge of thousands does
/// not run out of descriptors.
const MOST_OPEN: usize = 96;
static OPEN: AtomicUsize = AtomicUsize::new(0);

/// The bytes of a [`RunFile`](super::RunFile).
pub trait StoredBytes: Send + Sync {
    /// How many there are.
    fn size(&self) -> u64;

    /// Fills `buf` from `offset`.
    fn read(&self, buf: &mut [u8], offset: u64) -> Result<()>;

    /// Whether a read costs so much that a merge should not make one for each block.
    fn is_remote(&self) -> bool;
}

/// A file on a file system.
pub struct LocalFile {
    path: PathBuf,
    size: u64,
    open: Option<File>,
}

impl LocalFile {
    /// Finds the file at `path`.
    pub fn open(path: &Path) -> Result<LocalFile> {
        let file = File::open(path).map_err(|source| failure(path, source))?;
        let size = file.metadata().map_err(|source| failure(path, source))?.len();
        let counted = OPEN.fetch_update(Relaxed, Relaxed, |it| (it < MOST_OPEN).then_some(it + 1));
        Ok(LocalFile { path: path.into(), size, open: counted.is_ok().then_some(file) })
    }
}

impl StoredBytes for LocalFile {
    fn size(&self) -> u64 {
        self.size
    }

    fn read(&self, buf: &mut [u8], offset: u64) -> Result<()> {
        let mut read = |file: &File| {
            transfer(buf.len(), io::ErrorKind::UnexpectedEof, |done| {
                sys::read_at(file, &mut buf[done..], offset + done as u64)
            })
        };
        match &self.open {
            Some(file) => read(file),
            None => File::open(&self.path).and_then(|file| read(&file)),
        }
        .map_err(|source| failure(&self.path, source))
    }

    fn is_remote(&self) -> bool {
        false
    }
}

impl Drop for LocalFile {
    fn drop(&mut self) {
        OPEN.fetch_sub(self.open.is_some().into(), Relaxed);
    }
}

/// A run file from some offset on.
#[derive(Clone)]
pub(super) struct FileRange {
    pub bytes: Arc<dyn StoredBytes>,
    pub offset: u64,
}

fn failure(path: &Path, source: io::Error) -> Error {
    Error::Spill { action: "read", place: path.parent().unwrap_or(path).into(), source }
}
