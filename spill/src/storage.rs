//! The one interface through which the engine touches a disk. Tests replace it with one that fails.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use crate::sys;

/// A place for spill files.
pub trait Storage: Send + Sync {
    /// Creates an empty file that no other process can open, and that vanishes when it is dropped.
    fn create(&self) -> io::Result<Box<dyn SpillFile>>;

    /// Where the files go, for messages.
    fn place(&self) -> &Path;
}

/// A file of a [`Storage`]. Reads and writes may be short, as the system's are.
pub trait SpillFile: Send + Sync {
    /// Reads into `buf` from `offset`, and returns how many bytes came.
    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize>;

    /// Writes `buf` at `offset`, and returns how many bytes went.
    fn write_at(&self, buf: &[u8], offset: u64) -> io::Result<usize>;

    /// Says that a stretch will not be read before it is written again.
    fn discard(&self, offset: u64, len: usize);
}

/// Anonymous files in a folder. They never have a name on Linux, and lose it at once elsewhere,
/// so even a killed process leaves nothing behind.
#[derive(Debug)]
pub struct Folder(pub PathBuf);

impl Storage for Folder {
    fn create(&self) -> io::Result<Box<dyn SpillFile>> {
        let file = tempfile::tempfile_in(&self.0)?;
        sys::make_private(&file);
        Ok(Box::new(file))
    }

    fn place(&self) -> &Path {
        &self.0
    }
}

impl SpillFile for File {
    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        sys::read_at(self, buf, offset)
    }

    fn write_at(&self, buf: &[u8], offset: u64) -> io::Result<usize> {
        sys::write_at(self, buf, offset)
    }

    fn discard(&self, offset: u64, len: usize) {
        sys::punch_hole(self, offset, len);
    }
}
