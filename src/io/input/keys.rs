//! Folders and globs in S3, expanded into objects by the rules for files.

use std::collections::HashSet;
use std::io;
use std::path::Path;

use super::decompress::{self, ZSTD_HEADER_LEN};
use super::glob::{self, GlobPart};
use super::paths::{is_data, matches_wildcard};
use crate::error::{Error, ErrorKind, Result};
use crate::io::s3::{Location, Object};

/// How the key ends with which Amazon EMR marks a folder.
const FOLDER_MARK: &str = "_$folder$";

/// The objects that `location` stands for, each once and with the memory that its decompressor is
/// likely to need. There is at least one.
pub(super) fn expand(location: &Location) -> Result<Vec<(Object, usize)>> {
    let name = location.url_of(&location.key);
    let failed = |cause| Error::io("read", &name, cause);
    let (mut magic, mut denial) = ([0; ZSTD_HEADER_LEN], None);
    if !location.is_folder() {
        match Object::find(location, &mut magic) {
            Ok(object) => return Ok(vec![(object, decompress::decoder_memory(&magic))]),
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            // A policy may allow what is inside a folder, and not the folder's own name.
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied => denial = Some(error),
            Err(error) => return Err(failed(error)),
        }
    }
    let is_glob = glob::is_glob(location.key.as_ref());
    let objects = list(location, is_glob).map_err(failed)?;
    if objects.is_empty() {
        let why = match denial {
            _ if is_glob => "no object matches",
            Some(denial) => return Err(failed(denial)),
            None => "there is no such object, and no folder that holds any",
        };
        return Err(Error::new(ErrorKind::Io, format!("cannot read {name}: {why}")));
    }
    // A request for each object's first bytes would take too long, so one stands for all that are
    // named like zstd. A scan that then finds it needs more memory asks for it.
    let is_zstd = |it: &Object| it.key().ends_with(".zst") || it.key().ends_with(".zstd");
    if let Some(first) = objects.iter().find(|it| is_zstd(it) && it.size() >= magic.len() as u64) {
        let failed = |cause| Error::io("read", location.url_of(first.key()), cause);
        first.read_exactly(&mut magic, 0).map_err(failed)?;
    }
    let zstd = decompress::decoder_memory(&magic);
    let with_decoder = |object| {
        let decoder = if is_zstd(&object) { zstd } else { decompress::GZIP_MEMORY };
        (object, decoder)
    };
    Ok(objects.into_iter().map(with_decoder).collect())
}

fn list(location: &Location, is_glob: bool) -> io::Result<Vec<Object>> {
    // A folder whose name looks like a glob is taken as it is, if it exists.
    let folder = location.as_folder();
    let is_inside =
        |key: &str| key.strip_prefix(&folder).is_some_and(|rest| matches(&[], &names(rest), true));
    let mut objects = sorted(Object::list(location, &folder, is_inside)?);
    if !is_glob || !objects.is_empty() {
        return Ok(objects);
    }
    let mut seen = HashSet::new();
    for parts in glob::parse(Path::new(&location.key)) {
        let is_match = |key: &str| matches(&parts, &names(key), location.is_folder());
        let found = sorted(Object::list(location, &fixed_start(&parts), is_match)?);
        objects.extend(found.into_iter().filter(|object| seen.insert(object.key().to_owned())));
    }
    Ok(objects)
}

/// Files are ordered name by name, which is not the order of whole keys: `a/b` is before `a.b`.
fn sorted(mut objects: Vec<Object>) -> Vec<Object> {
    objects.sort_by(|a, b| a.key().split('/').cmp(b.key().split('/')));
    objects
}

fn names(key: &str) -> Vec<&str> {
    key.split('/').collect()
}

/// What every key that matches `parts` starts with.
fn fixed_start(parts: &[GlobPart]) -> String {
    let mut names = Vec::new();
    for part in parts {
        let pattern = match part {
            GlobPart::Name(name) => {
                names.push(name.to_string_lossy());
                continue;
            }
            GlobPart::Wildcard(pattern) => pattern.as_str(),
            GlobPart::Folders => "",
        };
        names.push(pattern.split(['*', '?', '[']).next().unwrap_or_default().into());
        break;
    }
    names.join("/")
}

/// Whether the key made of `names` matches `parts`, or is data inside a folder that does.
fn matches(parts: &[GlobPart], names: &[&str], only_folders: bool) -> bool {
    let is_data = |name: &&str| is_data(name.as_ref()) && !name.ends_with(FOLDER_MARK);
    match (parts, names) {
        ([], []) => !only_folders,
        ([] | [GlobPart::Folders], [_, ..]) => names.iter().all(is_data),
        ([_, ..], []) => false,
        ([GlobPart::Name(wanted), parts @ ..], [name, names @ ..]) => {
            wanted == name && matches(parts, names, only_folders)
        }
        ([GlobPart::Wildcard(pattern), parts @ ..], [name, names @ ..]) => {
            matches_wildcard(pattern, name.as_ref())
                && !name.ends_with(FOLDER_MARK)
                && matches(parts, names, only_folders)
        }
        ([GlobPart::Folders, rest @ ..], [name, below @ ..]) => {
            matches(rest, names, only_folders)
                || (is_data(name) && matches(parts, below, only_folders))
        }
    }
}
