//! The types of `store` in a build without the feature `s3`. No value of them can exist, so their
//! callers need no conditions.

use std::io;

use overspill_spill::Engine;

use super::Location;

#[derive(Clone)]
pub enum Object {}
pub enum ReadAhead {}
pub enum Upload {}
pub enum Prefix {}

pub fn remove_unfinished() {}

fn unsupported<T>() -> io::Result<T> {
    Err(io::ErrorKind::Unsupported.into())
}

impl Object {
    pub fn find(_: &Location, _: &mut [u8]) -> io::Result<Object> {
        unsupported()
    }

    pub fn list(_: &Location, _: &str, _: impl Fn(&str) -> bool) -> io::Result<Vec<Object>> {
        unsupported()
    }

    pub fn key(&self) -> &str {
        match *self {}
    }

    pub fn size(&self) -> u64 {
        match *self {}
    }

    pub fn memory(&self) -> usize {
        match *self {}
    }

    pub fn read_exactly(&self, _: &mut [u8], _: u64) -> io::Result<()> {
        match *self {}
    }
}

impl ReadAhead {
    pub const LEAST_MEMORY: usize = 0;

    pub fn new(object: Object, _: usize) -> ReadAhead {
        match object {}
    }

    pub fn read(&mut self, _: &mut [u8], _: std::time::Duration) -> io::Result<Option<usize>> {
        match *self {}
    }

    pub fn position(&self) -> u64 {
        match *self {}
    }
}

impl Upload {
    pub fn create(_: &Location, _: &Engine, _: usize) -> io::Result<Upload> {
        unsupported()
    }

    pub fn write(&mut self, _: &[u8]) -> io::Result<()> {
        match *self {}
    }

    pub fn commit(self) -> io::Result<()> {
        match self {}
    }
}

impl Prefix {
    pub fn create(_: &Location) -> io::Result<Prefix> {
        unsupported()
    }

    pub fn reserve(&mut self, _: &Engine, _: usize, _: usize) -> io::Result<()> {
        match *self {}
    }

    pub fn upload(&self, _: &str) -> io::Result<Upload> {
        match *self {}
    }

    pub fn keep(self) {
        match self {}
    }
}
