//! Folders and globs, expanded into files.

use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::fs::{self, FileType};
use std::path::{Path, PathBuf};

use ::glob::Pattern;

use super::glob::{self, GlobPart};
use crate::error::{Error, ErrorKind, Result};

/// How the names start that Spark and Hadoop give to their bookkeeping, and to unfinished parts.
const NOT_DATA: [&str; 7] = [
    "_SUCCESS",
    "_temporary",
    "_delta_log",
    "_spark_metadata",
    "_common_metadata",
    "_committed_",
    "_started_",
];

/// The files that have been found for one path. Links lead to no file or folder twice.
#[derive(Default)]
struct Found {
    files: Vec<PathBuf>,
    real_paths: HashSet<PathBuf>,
}

/// The files that `path` stands for, each once, in the order of their names. There is at least one.
pub(super) fn expand(path: &Path) -> Result<Vec<PathBuf>> {
    let is_glob = glob::is_glob(path) && !path.exists();
    if !is_glob && !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let mut found = Found::default();
    for parts in if is_glob { glob::parse(path) } else { vec![vec![GlobPart::Name(path.into())]] } {
        let mut matches = Vec::new();
        add_matches(PathBuf::new(), &parts, &mut matches)?;
        matches.sort();
        // A slash at the end asks for folders only.
        let wants_folders = path.as_os_str().as_encoded_bytes().ends_with(b"/");
        matches
            .into_iter()
            .filter(|it| !wants_folders || it.is_dir())
            .try_for_each(|it| found.add(it))?;
    }
    if found.files.is_empty() {
        let why = if is_glob { "no file matches" } else { "the folder holds no files" };
        return Err(Error::new(ErrorKind::Io, format!("cannot read {}: {why}", path.display())));
    }
    Ok(found.files)
}

/// Adds the paths that start with `start`, and whose other names match `parts`.
fn add_matches(start: PathBuf, parts: &[GlobPart], matches: &mut Vec<PathBuf>) -> Result<()> {
    let is_folder = || as_folder(&start).is_dir();
    match parts {
        // A folder stands for all that is below it.
        [] | [GlobPart::Folders]
            if start.symlink_metadata().is_ok() && (parts.is_empty() || is_folder()) =>
        {
            matches.push(start)
        }
        [GlobPart::Name(name), rest @ ..] => add_matches(start.join(name), rest, matches)?,
        [GlobPart::Wildcard(pattern), rest @ ..] if is_folder() => {
            for (name, _) in entries(&start)? {
                if matches_wildcard(pattern, &name) {
                    add_matches(start.join(name), rest, matches)?;
                }
            }
        }
        [GlobPart::Folders, rest @ ..] if is_folder() => {
            for (name, kind) in entries(&start)?.into_iter().filter(|(name, _)| is_data(name)) {
                // A link can be the last of the folders, but `**` does not go on below it.
                if kind.is_dir() || kind.is_symlink() || rest.is_empty() {
                    add_matches(
                        start.join(name),
                        if kind.is_dir() { parts } else { rest },
                        matches,
                    )?;
                }
            }
            add_matches(start, rest, matches)?;
        }
        _ => {}
    }
    Ok(())
}

impl Found {
    /// Adds a file or a pipe, or the regular files below a folder.
    fn add(&mut self, path: PathBuf) -> Result<()> {
        // A link to a pipe has no real path, and a broken one is reported when it is opened.
        if path.canonicalize().is_ok_and(|real| !self.real_paths.insert(real)) {
            return Ok(());
        }
        if !path.is_dir() {
            self.files.push(path);
            return Ok(());
        }
        for (name, _) in entries(&path)?.into_iter().filter(|(name, _)| is_data(name)) {
            let path = path.join(name);
            let kind =
                fs::metadata(&path).map_err(|error| Error::io("read", path.display(), error))?;
            if kind.is_dir() || kind.is_file() {
                self.add(path)?;
            }
        }
        Ok(())
    }
}

/// The names in `folder`, in order, each with what it is. A link is not followed.
fn entries(folder: &Path) -> Result<Vec<(OsString, FileType)>> {
    let folder = as_folder(folder);
    let list = || {
        fs::read_dir(folder)?
            .map(|entry| entry.and_then(|it| Ok((it.file_name(), it.file_type()?))))
            .collect::<std::io::Result<Vec<_>>>()
    };
    let mut entries = list().map_err(|error| Error::io("read", folder.display(), error))?;
    entries.sort_by(|a, b| a.0.cmp(&b.0));
    Ok(entries)
}

/// The empty path, with which a relative glob starts, is the current folder.
fn as_folder(path: &Path) -> &Path {
    if path.as_os_str().is_empty() { Path::new(".") } else { path }
}

/// Whether `name` matches `pattern`. A name that is not data must be asked for by its first
/// character.
pub(super) fn matches_wildcard(pattern: &Pattern, name: &OsStr) -> bool {
    let text = name.to_string_lossy();
    let is_asked_for = |start: char| pattern.as_str().starts_with(start) && text.starts_with(start);
    (is_data(name) || is_asked_for('.') || is_asked_for('_')) && pattern.matches(&text)
}

/// Whether a name is neither hidden, nor that of bookkeeping or of an unfinished copy.
pub(super) fn is_data(name: &OsStr) -> bool {
    let name = name.as_encoded_bytes();
    !name.starts_with(b".")
        && !name.ends_with(b"._COPYING_")
        && !NOT_DATA.iter().any(|start| name.starts_with(start.as_bytes()))
}
