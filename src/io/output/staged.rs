//! A file that is written beside its target and takes its name at the end.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use super::Scratch;
use crate::io::sys;

/// A file that will be synced is sent to the disk in steps of this size, so that the sync is short.
const WRITE_BACK_STEP: usize = 16 << 20;

pub struct StagedFile {
    file: File,
    /// The file's temporary name, on systems that cannot create a file without a name.
    scratch: Option<Scratch>,
    target: PathBuf,
    /// The bytes since the last write-back, if the file is to replace another.
    unsent: Option<usize>,
}

impl StagedFile {
    /// `old` is the file that `target` names now.
    pub fn create(target: PathBuf, old: Option<&Metadata>) -> io::Result<StagedFile> {
        StagedFile::adopt(sys::create_unnamed(parent_of(&target)), target, old)
    }

    /// Stages `target` in `unnamed`, or failing that under a scratch name.
    pub fn adopt(
        unnamed: Option<File>,
        target: PathBuf,
        old: Option<&Metadata>,
    ) -> io::Result<StagedFile> {
        let target = std::path::absolute(target)?;
        let (scratch, file) = match unnamed {
            Some(file) => (None, file),
            None => {
                let (scratch, file) = Scratch::make(parent_of(&target), |p| File::create_new(p))?;
                (Some(scratch), file)
            }
        };
        // Copy the permissions before the first byte is written, so that private data is never open
        // to others.
        if let Some(old) = old {
            sys::copy_access(&target, old, &file);
        }
        Ok(StagedFile { file, scratch, target, unsent: old.map(|_| 0) })
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.file.write_all(bytes)?;
        if let Some(unsent) = &mut self.unsent {
            *unsent += bytes.len();
            if *unsent >= WRITE_BACK_STEP {
                sys::start_write_back(&self.file);
                *unsent = 0;
            }
        }
        Ok(())
    }

    pub fn commit(self) -> io::Result<()> {
        let StagedFile { file, scratch, target, .. } = self;
        // A power cut must not cost both the old file and the new. A file that replaces none can
        // be made again, so it does not wait for the disk.
        if let Ok(old) = fs::metadata(&target) {
            sys::copy_access(&target, &old, &file);
            sys::sync(&file)?;
        }
        sys::check_close(&file)?;
        let scratch = match scratch {
            Some(scratch) => scratch,
            None => match sys::link(&file, &target) {
                // A link cannot replace a file; a rename can.
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                    Scratch::make(parent_of(&target), |name| sys::link(&file, name))?.0
                }
                linked => return linked,
            },
        };
        drop(file);
        scratch.rename(&target)
    }
}

/// The folder that holds `path`.
pub fn parent_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
