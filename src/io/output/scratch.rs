//! Temporary files and folders, which must not outlive the job.

use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::{fs, io};

use overspill_spill::lock;

use crate::error::{Error, Remedy, Result};
use crate::io::sys;

/// The path of every [`Scratch`]. Each is made, renamed and removed under this lock.
static LIVE: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// A file or folder named `.overspill-XXXXXXXX` that is removed on drop, and when the command is
/// interrupted. Only a kill leaves it behind.
#[derive(Debug)]
pub struct Scratch(PathBuf);

impl Scratch {
    /// How each name starts.
    pub const PREFIX: &str = ".overspill-";

    /// Makes a folder in `parent` that only its owner can enter.
    pub fn folder_in(parent: &Path) -> Result<Scratch> {
        let failed = |cause| Error::io("make a folder in", parent.display(), cause);
        let made = Scratch::make(parent, sys::create_private_folder);
        Ok(made.map_err(|cause| failed(cause).cured_by(Remedy::TmpDir))?.0)
    }

    /// Calls `create` with new names in `parent` until one is not taken.
    pub(super) fn make<T>(
        parent: &Path,
        create: impl FnMut(&Path) -> io::Result<T>,
    ) -> io::Result<(Scratch, T)> {
        let mut live = lock(&LIVE);
        let mut names = tempfile::Builder::new();
        names.prefix(Scratch::PREFIX).rand_bytes(8).disable_cleanup(true);
        let (made, path) = names.make_in(parent, create)?.into_parts();
        live.push(path.to_path_buf());
        Ok((Scratch(path.to_path_buf()), made))
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        &self.0
    }

    /// Has `change` add to the folder. It is never being removed meanwhile.
    pub(super) fn change<T>(&self, change: impl FnOnce(&Path) -> T) -> T {
        let _live = lock(&LIVE);
        change(&self.0)
    }

    /// Renames the file or folder to `target`, after which it is no longer removed.
    pub(super) fn rename(self, target: &Path) -> io::Result<()> {
        let mut live = lock(&LIVE);
        fs::rename(&self.0, target)?;
        live.retain(|path| *path != self.0);
        Ok(())
    }

    /// Removes every scratch, for a process that is about to end. The lock is never released, so no
    /// other thread can make or rename one afterwards.
    pub(in crate::io) fn remove_all() {
        let live = lock(&LIVE);
        live.iter().for_each(|path| remove(path));
        std::mem::forget(live);
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let mut live = lock(&LIVE);
        if let Some(index) = live.iter().position(|path| *path == self.0) {
            remove(&live.swap_remove(index));
        }
    }
}

fn remove(path: &Path) {
    // A task on a cluster can still add a file while its folder is emptied. There is nobody to tell
    // of any other failure.
    for _ in 0..10 {
        match fs::remove_file(path).or_else(|_| fs::remove_dir_all(path)) {
            Err(error) if error.kind() == io::ErrorKind::DirectoryNotEmpty => {}
            _ => return,
        }
    }
}
