//! Removes files that other processes have written.

use std::path::Path;
use std::{fs, io};

use crate::error::{Error, Result};
use crate::io::s3::{self, Location};

/// Removes the files or objects whose names are `unwanted`, at any depth inside `folder`.
pub fn remove_files(folder: &Path, unwanted: &dyn Fn(&str) -> bool) -> Result<()> {
    match Location::parse(folder)? {
        Some(location) => s3::remove_objects(&location, unwanted),
        None => remove_in(folder, unwanted),
    }
    .map_err(|cause| Error::io("remove files from", folder.display(), cause))
}

fn remove_in(folder: &Path, unwanted: &dyn Fn(&str) -> bool) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if entry.file_type()?.is_dir() {
            remove_in(&entry.path(), unwanted)?;
        } else if unwanted(&entry.file_name().to_string_lossy()) {
            fs::remove_file(entry.path())?;
        }
    }
    Ok(())
}
