//! The source of a dataset that is read from sequence files. It knows no Rust type.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use overspill_spill::{Engine, lock};

use crate::error::{Error, ErrorKind, Result};
use crate::io::input::{RandomAccess, Source};
use crate::sequence::{Header, Reader};

/// A path, and what its files must hold.
pub(in crate::dataset) struct SequenceFiles {
    pub path: PathBuf,
    /// Refuses a file by its header.
    pub accept: fn(&Header) -> Result<()>,
}

/// One of those files, which several workers may open.
pub(in crate::dataset) struct SequenceFile {
    pub name: Arc<str>,
    pub size: u64,
    source: Mutex<Source>,
}

/// Consecutive records of one file.
pub(in crate::dataset) struct SequencePiece<'a> {
    pub reader: &'a mut Reader,
    /// How many records of the file come before these.
    pub records_before: u64,
    /// The error that follows the last record.
    pub failure: Option<Error>,
}

impl SequenceFiles {
    /// A MapFile is a folder whose records are in `data`. Its other files are left out.
    pub fn list(&self, engine: &Engine) -> Result<Vec<SequenceFile>> {
        let mut sources = Source::list(std::slice::from_ref(&self.path))?;
        sources.iter().try_for_each(|source| source.reserve_client(engine))?;
        let paths = sources.iter().map(Source::path);
        let map_files: HashSet<PathBuf> =
            paths.filter(|path| path.ends_with("data")).map(Path::to_owned).collect();
        sources.retain(|source| {
            let path = source.path();
            let is_aid = path.ends_with("index") || path.ends_with("bloom");
            !(is_aid && map_files.contains(&path.with_file_name("data")))
        });
        Ok(sources.into_iter().map(SequenceFile::new).collect())
    }
}

impl SequenceFile {
    fn new(source: Source) -> SequenceFile {
        let (name, size) = (source.name().clone(), source.size().unwrap_or(0));
        SequenceFile { name, size, source: Mutex::new(source) }
    }

    pub fn open(&self) -> Result<RandomAccess> {
        lock(&self.source).random_access()?.ok_or_else(|| {
            let why = "a sequence file cannot be read from a pipe; copy it to a file first";
            Error::new(ErrorKind::Io, format!("cannot read {}: {why}", self.name))
        })
    }
}
