//! A folder of parts that appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use overspill_spill::Engine;

use super::staged::parent_of;
use super::target::Target;
use super::{Output, OutputName, Scratch, UPLOADS_PER_BUDGET};
use crate::error::Result;
use crate::io::s3::{self, Location, Prefix};
use crate::io::sys;

/// A folder that is filled under a hidden name beside its target, and renamed at
/// [`commit`](StagedFolder::commit). Dropping it removes it.
///
/// S3 cannot rename. There, each file appears when it is committed, and only `_SUCCESS` says that
/// the folder is whole.
pub struct StagedFolder {
    stage: Stage,
    target: PathBuf,
    /// Whether another process has staged it, and will commit it.
    is_joined: bool,
}

enum Stage {
    Local(Scratch),
    Remote(Prefix),
    /// A local folder that has been joined.
    Joined,
}

impl StagedFolder {
    /// Prepares to make the folder `path`, which must not exist.
    pub fn create(path: impl AsRef<Path>) -> Result<StagedFolder> {
        let target = path.as_ref().to_owned();
        let stage = match Location::parse(&target)? {
            Some(location) => Prefix::create(&location).map(Stage::Remote),
            None => ensure_free(&target)
                .and_then(|()| Scratch::make(parent_of(&target), |name| fs::create_dir(name)))
                .map(|(scratch, ())| Stage::Local(scratch)),
        };
        let stage = stage.map_err(|cause| OutputName::of(&target).failed("create", cause))?;
        Ok(StagedFolder { stage, target, is_joined: false })
    }

    /// Where other processes may add files, which are then committed or removed with the folder.
    /// Their names must have this `start`: in S3, that keeps a failed job from removing any others.
    pub fn share(&self, start: &'static str) -> PathBuf {
        match &self.stage {
            Stage::Local(scratch) => return scratch.path().to_owned(),
            Stage::Remote(prefix) => prefix.share(start),
            Stage::Joined => {}
        }
        self.target.clone()
    }

    /// The folder that another process has [shared](StagedFolder::share) as `path`, and will commit
    /// or remove. Each file appears whole, and replaces that of an earlier attempt.
    pub fn join(path: &Path) -> Result<StagedFolder> {
        let stage = match Location::parse(path)? {
            Some(location) => Prefix::join(&location).map(Stage::Remote),
            None => Ok(Stage::Joined),
        };
        let stage = stage.map_err(|cause| OutputName::of(path).failed("write", cause))?;
        Ok(StagedFolder { stage, target: path.to_owned(), is_joined: true })
    }

    /// Reserves the memory for `open_files` at once, which only a folder in S3 needs. Call it
    /// between stages, before the first file. Without it, uploads use the smallest buffers, and
    /// neither the engine's budget nor its temporary folder.
    pub fn reserve(&mut self, engine: &Engine, open_files: usize) -> Result<()> {
        let Stage::Remote(prefix) = &mut self.stage else { return Ok(()) };
        s3::reserve_client(engine)?;
        prefix
            .reserve(engine, engine.config().memory / UPLOADS_PER_BUDGET, open_files)
            .map_err(|cause| OutputName::of(&self.target).failed("create", cause))
    }

    /// Adds the file `name`. Workers may each write their own at once.
    pub fn file(&self, name: &str) -> Result<Output> {
        self.file_in(&[], name)
    }

    /// The same, inside `folders`, which are made if need be. None may have a separator in it.
    pub fn file_in(&self, folders: &[String], name: &str) -> Result<Output> {
        let inner: PathBuf = folders.iter().collect();
        let place = OutputName::of(&self.target.join(&inner).join(name));
        let created = match &self.stage {
            Stage::Local(scratch) => scratch.change(|scratch| {
                fs::create_dir_all(scratch.join(&inner))?;
                let file = File::create_new(scratch.join(&inner).join(name))?;
                Ok(Target::Stream(Box::new(sys::Descriptor(file))))
            }),
            Stage::Joined => add_folders(&self.target, folders)
                .and_then(|folder| Target::open(&folder.join(name))),
            Stage::Remote(prefix) => {
                let names: Vec<&str> = folders.iter().map(String::as_str).chain([name]).collect();
                prefix.upload(&names.join("/")).map(|upload| Target::Object(upload.into()))
            }
        };
        match created {
            Ok(target) => Ok(Output::plain(target, place)),
            Err(cause) => Err(place.failed("create", cause)),
        }
    }

    /// Adds the file `part-00000`, `part-00001` and so on, with `suffix` after the number.
    pub fn part(&self, index: usize, suffix: &str) -> Result<Output> {
        self.file(&format!("part-{index:05}{suffix}"))
    }

    /// The path at which another process is to write the file `name`. The file is then committed
    /// or removed with the others.
    pub fn delegate(&self, name: &str) -> Result<PathBuf> {
        match &self.stage {
            Stage::Local(scratch) => Ok(scratch.path().join(name)),
            Stage::Joined => Ok(self.target.join(name)),
            Stage::Remote(prefix) => match prefix.add(name) {
                Ok(_) => Ok(self.target.join(name)),
                Err(cause) => Err(OutputName::of(&self.target).failed("create", cause)),
            },
        }
    }

    /// Adds `_SUCCESS`, and gives the folder its name. A [joined](StagedFolder::join) folder is left
    /// as it is.
    pub fn commit(self) -> Result<()> {
        if self.is_joined {
            return Ok(());
        }
        self.file("_SUCCESS")?.commit()?;
        let StagedFolder { stage, target, .. } = self;
        match stage {
            Stage::Local(scratch) => ensure_free(&target)
                .and_then(|()| scratch.rename(&target))
                .map_err(|cause| OutputName::of(&target).failed("create", cause)),
            Stage::Remote(prefix) => {
                prefix.keep();
                Ok(())
            }
            Stage::Joined => Ok(()),
        }
    }
}

/// Never makes `root` itself, so that a late task cannot bring back a folder that has been removed.
fn add_folders(root: &Path, folders: &[String]) -> io::Result<PathBuf> {
    let mut path = root.to_owned();
    for folder in folders {
        path.push(folder);
        match fs::create_dir(&path) {
            Err(error) if error.kind() != ErrorKind::AlreadyExists => return Err(error),
            _ => {}
        }
    }
    Ok(path)
}

fn ensure_free(path: &Path) -> io::Result<()> {
    match fs::symlink_metadata(path) {
        Ok(_) => Err(io::Error::new(ErrorKind::AlreadyExists, "it already exists")),
        Err(error) if error.kind() == ErrorKind::NotFound && path.file_name().is_some() => Ok(()),
        Err(error) => Err(error),
    }
}
