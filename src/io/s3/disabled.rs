//! The types of `store` in a build without the feature `s3`. No value of them can exist, so their
//! callers need no conditions.

use std::convert::Infallible;
use std::io;

use overspill_spill::Engine;

use super::Location;

#[derive(Clone)]
pub struct Object(Infallible);
pub struct ReadAhead(Infallible);
pub struct Upload(Infallible);
pub struct Prefix(Infallible);

pub fn remove_unfinished() {}

pub fn remove_objects(_: &Location, _: &dyn Fn(&str) -> bool) -> io::Result<()> {
    unsupported()
}

fn unsupported<T>() -> io::Result<T> {
    Err(io::ErrorKind::Unsupported.into())
}

impl Object {
    pub fn find(_: &Location, _: &mut [u8]) -> io::Result<Object> {
        unsupported()
    }

    pub fn find_with_end(_: &Location, _: u64) -> io::Result<(Object, Vec<u8>)> {
        unsupported()
    }

    pub fn known(_: &Location, _: u64, _: Option<String>) -> io::Result<Object> {
        unsupported()
    }

    pub fn e_tag(&self) -> Option<&str> {
        match self.0 {}
    }

    pub fn list(_: &Location, _: &str, _: impl Fn(&str) -> bool) -> io::Result<Vec<Object>> {
        unsupported()
    }

    pub fn key(&self) -> &str {
        match self.0 {}
    }

    pub fn size(&self) -> u64 {
        match self.0 {}
    }

    pub fn memory(&self) -> usize {
        match self.0 {}
    }

    pub fn read_exactly(&self, _: &mut [u8], _: u64) -> io::Result<()> {
        match self.0 {}
    }
}

impl ReadAhead {
    pub const LEAST_MEMORY: usize = 0;

    pub fn new(object: Object, _: std::ops::Range<u64>, _: usize) -> ReadAhead {
        match object.0 {}
    }

    pub fn read(&mut self, _: &mut [u8], _: std::time::Duration) -> io::Result<Option<usize>> {
        match self.0 {}
    }

    pub fn position(&self) -> u64 {
        match self.0 {}
    }
}

impl Upload {
    pub fn create(_: &Location, _: &Engine, _: usize) -> io::Result<Upload> {
        unsupported()
    }

    pub fn write(&mut self, _: &[u8]) -> io::Result<()> {
        match self.0 {}
    }

    pub fn commit(self) -> io::Result<()> {
        match self.0 {}
    }
}

impl Prefix {
    pub fn create(_: &Location) -> io::Result<Prefix> {
        unsupported()
    }

    pub fn join(_: &Location) -> io::Result<Prefix> {
        unsupported()
    }

    pub fn reserve(&mut self, _: &Engine, _: usize, _: usize) -> io::Result<()> {
        match self.0 {}
    }

    pub fn upload(&self, _: &str) -> io::Result<Upload> {
        match self.0 {}
    }

    pub fn add(&self, _: &str) -> io::Result<()> {
        match self.0 {}
    }

    pub fn share(&self, _: &'static str) {
        match self.0 {}
    }

    pub fn keep(self) {
        match self.0 {}
    }
}
