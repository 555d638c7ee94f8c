//! A new folder of objects.

use std::io;
use std::sync::Arc;

use object_store::path::Path;
use overspill_spill::Engine;

use super::object::holds_objects;
use super::part::PartSpace;
use super::unfinished::Unfinished;
use super::{Object, Upload};
use crate::io::s3::Location;
use crate::io::s3::client::{Bucket, key_path};

/// Objects cannot be renamed, so each has its final key from the start. Unless they are
/// [kept](Prefix::keep), they are deleted once this and its uploads have been dropped.
pub struct Prefix {
    /// What every key starts with.
    folder: String,
    space: Arc<PartSpace>,
    unfinished: Arc<Unfinished>,
    /// Whether another process answers for the objects.
    is_joined: bool,
}

impl Prefix {
    /// Fails if `location` is an object, or has any inside it.
    pub fn create(location: &Location) -> io::Result<Prefix> {
        let (bucket, folder) = (Bucket::open(&location.bucket)?, location.as_folder());
        let key = key_path(&folder)?;
        let is_object = || match Object::at(&bucket, &key, &mut []) {
            Ok(_) => Ok(true),
            Err(error) => match error.kind() {
                io::ErrorKind::NotFound | io::ErrorKind::PermissionDenied => Ok(false),
                _ => Err(error),
            },
        };
        if holds_objects(&bucket, &folder)? || (!folder.is_empty() && is_object()?) {
            return Err(io::Error::new(io::ErrorKind::AlreadyExists, "it already exists"));
        }
        Ok(Prefix::new(bucket, folder, false))
    }

    /// A folder that another process has created and [shared](Prefix::share).
    pub fn join(location: &Location) -> io::Result<Prefix> {
        Ok(Prefix::new(Bucket::open(&location.bucket)?, location.as_folder(), true))
    }

    fn new(bucket: Arc<Bucket>, folder: String, is_joined: bool) -> Prefix {
        let (space, unfinished) = (PartSpace::least().into(), Unfinished::new(bucket).into());
        Prefix { folder, space, unfinished, is_joined }
    }

    /// Reserves about `memory` bytes for as many `uploads` at once. Call it between stages.
    pub fn reserve(&mut self, engine: &Engine, memory: usize, uploads: usize) -> io::Result<()> {
        self.space = PartSpace::reserve(engine, memory, uploads)?.into();
        Ok(())
    }

    /// Begins the object whose key is `name` after the folder's.
    pub fn upload(&self, name: &str) -> io::Result<Upload> {
        Ok(Upload::new(self.add(name)?, self.space.clone(), self.unfinished.clone()))
    }

    /// Notes that the object `name` is about to be written, and returns its key.
    pub fn add(&self, name: &str) -> io::Result<Path> {
        let key = key_path(&format!("{}{name}", self.folder))?;
        if !self.is_joined {
            self.unfinished.add_object(&key, &self.space)?;
        }
        Ok(key)
    }

    /// Makes it answer for all objects in it whose last names have this `start`, whoever writes them.
    pub fn share(&self, start: &'static str) {
        self.unfinished.add_folder(&self.folder, start);
    }

    pub fn keep(self) {
        self.unfinished.keep_objects();
    }
}
