//! Folders and globs, expanded into files.

use std::fs;
use std::path::{Path, PathBuf};

use glob::MatchOptions;

use crate::error::{Error, ErrorKind, Result};

/// The files that `path` stands for, in the order of their names. There is at least one.
pub(super) fn expand(path: &Path) -> Result<Vec<PathBuf>> {
    let pattern = path.to_str().filter(|text| text.contains(['*', '?', '[']) && !path.exists());
    let mut files = Vec::new();
    for path in pattern.map_or_else(|| Ok(vec![path.to_owned()]), matches)? {
        if path.is_dir() {
            walk(&path, &mut Vec::new(), &mut files)?;
        } else {
            files.push(path);
        }
    }
    if files.is_empty() {
        let why = if pattern.is_some() { "no file matches" } else { "the folder holds no files" };
        return Err(Error::new(ErrorKind::Io, format!("cannot read {}: {why}", path.display())));
    }
    Ok(files)
}

fn matches(pattern: &str) -> Result<Vec<PathBuf>> {
    let options = MatchOptions { require_literal_leading_dot: true, ..MatchOptions::new() };
    // An invalid pattern is taken as a file name, and later reported as a missing file.
    let Ok(paths) = glob::glob_with(pattern, options) else { return Ok(vec![pattern.into()]) };
    let unreadable = |error: glob::GlobError| {
        let folder = error.path().to_owned();
        Error::io("read", folder.display(), error.into())
    };
    paths.map(|path| path.map_err(unreadable)).collect()
}

/// Adds the regular files under `folder`, unless a link has led back to one of its `ancestors`.
fn walk(folder: &Path, ancestors: &mut Vec<PathBuf>, files: &mut Vec<PathBuf>) -> Result<()> {
    let unreadable = |error| Error::io("read", folder.display(), error);
    let real = folder.canonicalize().map_err(unreadable)?;
    if ancestors.contains(&real) {
        return Ok(());
    }
    let names = fs::read_dir(folder).and_then(|entries| {
        entries.map(|entry| Ok(entry?.file_name())).collect::<std::io::Result<Vec<_>>>()
    });
    let mut names = names.map_err(unreadable)?;
    names.retain(|name| !name.as_encoded_bytes().starts_with(b".") && name != "_SUCCESS");
    names.sort();

    ancestors.push(real);
    for path in names.iter().map(|name| folder.join(name)) {
        let kind = fs::metadata(&path).map_err(|error| Error::io("read", path.display(), error))?;
        if kind.is_dir() {
            walk(&path, ancestors, files)?;
        } else if kind.is_file() {
            files.push(path);
        }
    }
    ancestors.pop();
    Ok(())
}
