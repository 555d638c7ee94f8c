//! A folder of parts that appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use super::staged::parent_of;
use super::{Output, OutputName, Scratch};
use crate::error::Result;
use crate::io::sys;

/// A folder that is filled under a hidden name beside its target, and renamed at
/// [`commit`](StagedFolder::commit). Dropping it removes it.
pub struct StagedFolder {
    scratch: Scratch,
    target: PathBuf,
}

impl StagedFolder {
    /// Prepares to make the folder `path`, which must not exist.
    pub fn create(path: impl AsRef<Path>) -> Result<StagedFolder> {
        let target = path.as_ref().to_owned();
        let staged = ensure_free(&target)
            .and_then(|()| Scratch::make(parent_of(&target), |name| fs::create_dir(name)));
        match staged {
            Ok((scratch, ())) => Ok(StagedFolder { scratch, target }),
            Err(cause) => Err(OutputName::of(&target).failed("create", cause)),
        }
    }

    /// Adds the file `name`. Workers may each write their own at once.
    pub fn file(&self, name: &str) -> Result<Output> {
        self.file_in(&[], name)
    }

    /// The same, inside `folders`, which are made if need be. None may have a separator in it.
    pub fn file_in(&self, folders: &[String], name: &str) -> Result<Output> {
        let inner: PathBuf = folders.iter().collect();
        let place = OutputName::of(&self.target.join(&inner).join(name));
        let created = self.scratch.change(|scratch| {
            fs::create_dir_all(scratch.join(&inner))?;
            File::create_new(scratch.join(&inner).join(name))
        });
        match created {
            Ok(file) => Ok(Output::stream(Box::new(sys::Descriptor(file)), place)),
            Err(cause) => Err(place.failed("create", cause)),
        }
    }

    /// Adds the file `part-00000`, `part-00001` and so on, with `suffix` after the number.
    pub fn part(&self, index: usize, suffix: &str) -> Result<Output> {
        self.file(&format!("part-{index:05}{suffix}"))
    }

    /// Adds `_SUCCESS`, and gives the folder its name.
    pub fn commit(self) -> Result<()> {
        self.file("_SUCCESS")?.commit()?;
        let StagedFolder { scratch, target } = self;
        ensure_free(&target)
            .and_then(|()| scratch.rename(&target))
            .map_err(|cause| OutputName::of(&target).failed("create", cause))
    }
}

fn ensure_free(path: &Path) -> io::Result<()> {
    match fs::symlink_metadata(path) {
        Ok(_) => Err(io::Error::new(ErrorKind::AlreadyExists, "it already exists")),
        Err(error) if error.kind() == ErrorKind::NotFound && path.file_name().is_some() => Ok(()),
        Err(error) => Err(error),
    }
}
