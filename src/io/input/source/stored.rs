//! Finds the sources that paths stand for, and where their bytes are stored.

use std::fs::File;
use std::io::{self, Seek};
use std::path::{Path, PathBuf};

use overspill_spill::Engine;

use super::{STDIN, Source};
use crate::error::{Error, Result};
use crate::io::input::decompress::{self, ZSTD_HEADER_LEN};
use crate::io::input::{RandomAccess, keys, paths};
use crate::io::s3::{self, Location, Object};
use crate::io::sys;

/// A file or an object as it was found, for another process to read without looking for it.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize))]
pub struct ListedFile {
    path: String,
    size: u64,
    decoder: usize,
    e_tag: Option<String>,
}

impl Source {
    /// Describes it for another process. Fails for a pipe.
    pub fn listed(&self) -> Result<ListedFile> {
        let refuse = |why| Error::usage(format!("a cluster cannot read {}: {why}", self.name));
        let size = self.size().filter(|_| self.path != Path::new(STDIN));
        Ok(ListedFile {
            path: self
                .path
                .to_str()
                .ok_or_else(|| refuse("its name is not UTF-8; rename it"))?
                .into(),
            size: size
                .ok_or_else(|| refuse("its workers need files; copy it to one that they share"))?,
            decoder: self.decoder,
            e_tag: self.object.as_ref().and_then(|object| Some(object.e_tag()?.to_owned())),
        })
    }

    /// The source that was [`listed`](Source::listed). This touches no file and makes no request.
    pub fn of_listed(ListedFile { path, size, decoder, e_tag }: ListedFile) -> Result<Source> {
        let object = Location::parse(path.as_ref())?.map(|it| Object::known(&it, size, e_tag));
        let object = object.transpose().map_err(|cause| Error::io("read", &path, cause))?;
        let (extent, object) = (Some(0..size), object.map(Box::new));
        Ok(Source { extent, object, decoder, ..Source::new(path.into()) })
    }

    /// The sources that files, folders and globs stand for. No path, or `-`, is standard input.
    ///
    /// A file that cannot be read is an error now. None is kept open.
    pub fn list(paths: &[PathBuf]) -> Result<Vec<Source>> {
        let stdin = [PathBuf::from(STDIN)];
        let mut sources: Vec<Source> = Vec::new();
        for path in if paths.is_empty() { &stdin } else { paths } {
            if let Some(location) = Location::parse(path)? {
                sources.extend(keys::expand(&location)?.into_iter().map(|(object, decoder)| {
                    let source = Source::new(location.url_of(object.key()).into());
                    let extent = Some(0..object.size());
                    Source { extent, object: Some(object.into()), decoder, ..source }
                }));
                continue;
            }
            let files = if *path == stdin[0] { stdin.to_vec() } else { paths::expand(path)? };
            for file in files {
                let mut source = Source::new(file);
                source.measure().map_err(|error| Error::io("read", &source.name, error))?;
                sources.push(source);
            }
        }
        Ok(sources)
    }

    /// Opens it for reads at any offset, unless it is a pipe.
    pub fn random_access(&self) -> Result<Option<RandomAccess>> {
        if let Some(object) = self.object.as_deref() {
            return Ok(Some(RandomAccess::of_object(object.clone())));
        }
        let Some(extent) = self.extent.clone() else { return Ok(None) };
        let file = self.file().map_err(|error| Error::io("read", &self.name, error))?;
        Ok(Some(RandomAccess::of_file(file, extent)))
    }

    /// Whether it is an object in S3.
    pub fn is_remote(&self) -> bool {
        self.object.is_some()
    }

    /// Charges the S3 client to the budget, if this source needs it and that has not been done.
    /// Call it between stages, before reading through [`random_access`](Source::random_access).
    pub fn reserve_client(&self, engine: &Engine) -> Result<()> {
        if self.is_remote() { s3::reserve_client(engine) } else { Ok(()) }
    }

    /// What it holds on the heap while it is not open.
    pub fn memory(&self) -> usize {
        2 * self.name.len() + self.object.as_ref().map_or(0, |object| object.memory())
    }

    pub(super) fn file(&self) -> io::Result<File> {
        if self.path == Path::new(STDIN) { sys::stdin_file() } else { File::open(&self.path) }
    }

    /// Finds the extent and the compression of a regular file.
    fn measure(&mut self) -> io::Result<()> {
        sys::check_descriptor_path(&self.path)?;
        // Opening a named pipe would wait for its writer, and closing it would end that writer.
        if self.path != Path::new(STDIN) && !sys::names_regular_file(&self.path)? {
            return Ok(());
        }
        let mut file = self.file()?;
        let Some(metadata) = file.metadata().ok().filter(|_| sys::is_regular(&file)) else {
            return Ok(());
        };
        let start = file.stream_position()?;
        let len = metadata.len().saturating_sub(start);
        let mut magic = [0; ZSTD_HEADER_LEN];
        let read = overspill_spill::read_at(&file, &mut magic, start)?;
        // The files of /proc and its like have content but no length, so they are read as pipes.
        if len > 0 || read == 0 {
            self.extent = Some(start..start + len);
            self.decoder = decompress::decoder_memory(&magic[..read]);
        }
        Ok(())
    }
}
