//! The spill files, which are handed out in extents.
//!
//! A file system lets only one thread write to a file at a time, so each worker has its own, up to
//! a few. That many descriptors serve any number of runs. Freed extents are used again, so the files
//! stay near the size of the live data even where holes cannot be punched. A file is opened for its
//! first extent and closed with its last.

use std::collections::HashMap;
use std::io;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, Weak};

use crate::error::{Error, Result};
use crate::lock;
use crate::stats::Counters;
use crate::storage::{SpillFile, Storage};

/// Writing takes a small part of a worker's time, so two that share a file seldom meet.
const MOST_FILES: usize = 8;

/// Hands out extents of the spill files.
pub(crate) struct Disk {
    storage: Arc<dyn Storage>,
    cap: u64,
    counters: Arc<Counters>,
    files: Vec<Mutex<Weak<OpenFile>>>,
}

struct OpenFile {
    file: Box<dyn SpillFile>,
    storage: Arc<dyn Storage>,
    cap: u64,
    counters: Arc<Counters>,
    space: Mutex<Space>,
}

#[derive(Default)]
struct Space {
    end: u64,
    /// The offsets of freed extents, by capacity.
    free: HashMap<usize, Vec<u64>>,
}

/// A stretch of a spill file that is filled from its start, and given back on drop.
pub(crate) struct DiskExtent {
    file: Arc<OpenFile>,
    offset: u64,
    capacity: u32,
    len: u32,
}

impl Disk {
    pub fn new(
        storage: Arc<dyn Storage>,
        cap: Option<u64>,
        threads: usize,
        counters: Arc<Counters>,
    ) -> Disk {
        let files = (0..threads.min(MOST_FILES)).map(|_| Mutex::default()).collect();
        Disk { storage, cap: cap.unwrap_or(u64::MAX), counters, files }
    }

    /// Creates a file and drops it again.
    pub fn probe(&self) -> Result<()> {
        self.create().map(drop)
    }

    pub fn extent(&self, capacity: usize) -> Result<DiskExtent> {
        let file = self.open()?;
        let offset = {
            let space = &mut *lock(&file.space);
            space.free.get_mut(&capacity).and_then(Vec::pop).unwrap_or_else(|| {
                space.end += capacity as u64;
                space.end - capacity as u64
            })
        };
        Ok(DiskExtent { file, offset, capacity: capacity as u32, len: 0 })
    }

    fn open(&self) -> Result<Arc<OpenFile>> {
        let thread = rayon::current_thread_index().unwrap_or(0);
        let mut current = lock(&self.files[thread % self.files.len()]);
        if let Some(file) = current.upgrade() {
            return Ok(file);
        }
        let file = Arc::new(OpenFile {
            file: self.create()?,
            storage: self.storage.clone(),
            cap: self.cap,
            counters: self.counters.clone(),
            space: Mutex::default(),
        });
        *current = Arc::downgrade(&file);
        Ok(file)
    }

    fn create(&self) -> Result<Box<dyn SpillFile>> {
        self.storage.create().map_err(|source| failure(&*self.storage, "create", source))
    }
}

impl DiskExtent {
    /// Writes `bytes` after what the extent holds. They must fit.
    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        debug_assert!(self.len as usize + bytes.len() <= self.capacity as usize);
        let OpenFile { file, storage, cap, counters, .. } = &*self.file;
        let offset = self.offset + u64::from(self.len);
        let added = bytes.len() as u64;
        self.len += bytes.len() as u32;
        let in_use = counters.disk_bytes.fetch_add(added, Relaxed) + added;
        if in_use > *cap {
            return Err(Error::SpillCap { place: storage.place().into(), cap: *cap });
        }
        counters.peak_disk_bytes.fetch_max(in_use, Relaxed);
        counters.spilled_bytes.fetch_add(added, Relaxed);
        transfer(bytes.len(), io::ErrorKind::WriteZero, |done| {
            file.write_at(&bytes[done..], offset + done as u64)
        })
        .map_err(|source| failure(&**storage, "write", source))
    }

    /// Fills `buf` from `at` bytes into the extent.
    pub fn read(&self, at: usize, buf: &mut [u8]) -> Result<()> {
        transfer(buf.len(), io::ErrorKind::UnexpectedEof, |done| {
            self.file.file.read_at(&mut buf[done..], self.offset + (at + done) as u64)
        })
        .map_err(|source| failure(&*self.file.storage, "read", source))
    }
}

impl Drop for DiskExtent {
    fn drop(&mut self) {
        let capacity = self.capacity as usize;
        self.file.file.discard(self.offset, capacity);
        self.file.counters.disk_bytes.fetch_sub(self.len.into(), Relaxed);
        lock(&self.file.space).free.entry(capacity).or_default().push(self.offset);
    }
}

/// Repeats a short read or write until `len` bytes have moved.
pub(super) fn transfer(
    len: usize,
    stalled: io::ErrorKind,
    mut step: impl FnMut(usize) -> io::Result<usize>,
) -> io::Result<()> {
    let mut done = 0;
    while done < len {
        match step(done) {
            Ok(0) => return Err(stalled.into()),
            Ok(moved) => done += moved,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

fn failure(storage: &dyn Storage, action: &'static str, source: io::Error) -> Error {
    Error::Spill { action, place: storage.place().into(), source }
}
