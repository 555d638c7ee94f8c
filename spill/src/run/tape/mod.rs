//! Byte sequences that live in memory while the budget has room, and on disk after that.
//!
//! Everything that outlives a stage is a tape, so "data that fits opens no file" is decided in
//! this one place. A tape is a list of extents whose capacities depend only on their place in the
//! list: they double from 4 KiB to 2 MiB, and then slowly to 1 GiB. Small tapes waste little, a
//! terabyte needs a list of 32 KiB, and a position leads to its extent by arithmetic.

mod store;

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, PoisonError, RwLock};

use super::disk::DiskExtent;
use super::stored::FileRange;
use crate::budget::Reservation;
use crate::error::{Error, Result};
use crate::pages::{HUGE_PAGE, Pages};
pub(crate) use store::SpillStore;

const FIRST_EXTENT: usize = 4 << 10;
const DOUBLINGS: usize = (HUGE_PAGE / FIRST_EXTENT).ilog2() as usize;

/// From [`HUGE_PAGE`] on, this many extents have each capacity. That doubles so many times, to 1 GiB.
const REPEATS: usize = 32;
const SLOW_DOUBLINGS: usize = 9;

/// The unused end of a finished tape is freed if it is this long.
const WORTH_TRIMMING: usize = 32 << 10;

fn capacity_of(extent: usize) -> usize {
    let slow = (extent.saturating_sub(DOUBLINGS) / REPEATS).min(SLOW_DOUBLINGS);
    FIRST_EXTENT << (extent.min(DOUBLINGS) + slow)
}

/// The extent that holds `position`, and the offset in it.
fn locate(position: u64) -> (usize, usize) {
    let shifted = position + FIRST_EXTENT as u64;
    let Some(beyond) = shifted.checked_sub(HUGE_PAGE as u64) else {
        let extent = (shifted as usize / FIRST_EXTENT).ilog2() as usize;
        return (extent, shifted as usize - capacity_of(extent));
    };
    // The extents of the first `slow` capacities hold 2^slow - 1 times what those of the first do.
    let of_first = (REPEATS * HUGE_PAGE) as u64;
    let slow = ((beyond / of_first + 1).ilog2() as usize).min(SLOW_DOUBLINGS);
    let (rest, capacity) = (beyond - of_first * ((1 << slow) - 1), (HUGE_PAGE as u64) << slow);
    (DOUBLINGS + slow * REPEATS + (rest / capacity) as usize, (rest % capacity) as usize)
}

enum Extent {
    Memory(Box<MemoryExtent>),
    Disk(DiskExtent),
}

struct MemoryExtent {
    pages: Pages,
    _charges: [Reservation; 2],
}

/// A finished sequence of bytes that any number of threads can read.
pub(crate) struct Tape {
    extents: RwLock<Vec<Extent>>,
    /// Where the bytes are instead, if the tape is in a run file.
    file: Option<FileRange>,
    /// The first position that it has. That is not 0 in a [part](Tape::part) of another tape.
    start: u64,
    len: u64,
}

impl Tape {
    pub(super) fn in_file(file: FileRange, len: u64) -> Tape {
        Tape { extents: RwLock::default(), file: Some(file), start: 0, len }
    }

    /// The bytes at `positions` of a tape in a run file, which keep their positions. A remote file's
    /// are copied into `store`, in reads of `read_len` bytes.
    pub(super) fn part(
        &self,
        positions: Range<u64>,
        store: &SpillStore,
        read_len: usize,
    ) -> Result<Arc<Tape>> {
        let Range { start, end } = positions;
        if start > end || end > self.len {
            return Err(Error::Damaged("an index points outside its run"));
        }
        if let Some(file) = self.file.clone().filter(|file| !file.bytes.is_remote()) {
            return Ok(Arc::new(Tape { start, ..Tape::in_file(file, end) }));
        }
        let read_len = (end - start).clamp(1, read_len as u64) as usize;
        store.evict_until(read_len)?;
        let _charge = store.budget.reserve(read_len, "reading a run file")?;
        let (mut copy, mut buffer) = (TapeWriter::new(store, true), vec![0; read_len]);
        for position in positions.step_by(read_len) {
            let bytes = &mut buffer[..(end - position).min(read_len as u64) as usize];
            self.read(position, bytes)?;
            copy.append(bytes, bytes.len())?;
        }
        Ok(copy.finish_at(start))
    }

    pub fn start(&self) -> u64 {
        self.start
    }

    /// The position after its last byte.
    pub fn len(&self) -> u64 {
        self.len
    }

    /// The bytes of its list of extents.
    pub fn list_memory(&self) -> usize {
        self.extents.read().unwrap_or_else(PoisonError::into_inner).capacity() * size_of::<Extent>()
    }

    /// Whether any part of the tape is in the spill file.
    pub fn is_on_disk(&self) -> bool {
        let extents = self.extents.read().unwrap_or_else(PoisonError::into_inner);
        extents.iter().any(|extent| matches!(extent, Extent::Disk(_)))
    }

    /// Fills `buf` from `position`.
    pub fn read(&self, position: u64, mut buf: &mut [u8]) -> Result<()> {
        if position < self.start || position.saturating_add(buf.len() as u64) > self.len {
            return Err(Error::Damaged("a block runs past the end of its run"));
        }
        if let Some(file) = &self.file {
            return file.bytes.read(buf, file.offset + position);
        }
        let mut position = position - self.start;
        let extents = self.extents.read().unwrap_or_else(PoisonError::into_inner);
        while !buf.is_empty() {
            let (extent, at) = locate(position);
            let (part, rest) = buf.split_at_mut(buf.len().min(capacity_of(extent) - at));
            match &extents[extent] {
                Extent::Memory(memory) => part.copy_from_slice(&memory.pages[at..][..part.len()]),
                Extent::Disk(disk) => disk.read(at, part)?,
            }
            position += part.len() as u64;
            buf = rest;
        }
        Ok(())
    }

    fn evict(&self, store: &SpillStore) -> Result<()> {
        let mut extents = self.extents.write().unwrap_or_else(PoisonError::into_inner);
        let mut left = self.len - self.start;
        for (index, extent) in extents.iter_mut().enumerate() {
            let len = left.min(capacity_of(index) as u64);
            left -= len;
            if let Extent::Memory(memory) = extent {
                let mut disk = store.disk.extent(capacity_of(index))?;
                disk.append(&memory.pages[..len as usize])?;
                store.counters.spilled_raw_bytes.fetch_add(len, Relaxed);
                *extent = Extent::Disk(disk);
            }
        }
        Ok(())
    }
}

/// Builds a [`Tape`] from its start to its end.
pub(crate) struct TapeWriter<'a> {
    store: &'a SpillStore,
    extents: Vec<Extent>,
    len: u64,
    /// Whether new extents go in memory. Once memory has been refused, the rest of the tape goes to
    /// disk.
    in_memory: bool,
}

impl<'a> TapeWriter<'a> {
    /// A tape that starts in memory if `in_memory`, and on disk otherwise.
    pub fn new(store: &'a SpillStore, in_memory: bool) -> TapeWriter<'a> {
        TapeWriter { store, extents: Vec::new(), len: 0, in_memory }
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    /// Whether the next `len` bytes will stay in memory. If so, the memory is taken now.
    pub fn keeps(&mut self, len: usize) -> bool {
        let last = locate(self.len + len.saturating_sub(1) as u64).0;
        while self.in_memory && self.extents.len() <= last {
            match self.store.memory_extent(capacity_of(self.extents.len())) {
                Some(extent) => self.extents.push(Extent::Memory(extent)),
                None => self.in_memory = false,
            }
        }
        self.in_memory
    }

    /// Appends `bytes`, which stand for `raw_len` bytes before compression.
    pub fn append(&mut self, mut bytes: &[u8], raw_len: usize) -> Result<()> {
        if !self.keeps(bytes.len()) {
            self.store.counters.spilled_raw_bytes.fetch_add(raw_len as u64, Relaxed);
        }
        while !bytes.is_empty() {
            let (extent, at) = locate(self.len);
            if extent == self.extents.len() {
                self.extents.push(Extent::Disk(self.store.disk.extent(capacity_of(extent))?));
            }
            let (part, rest) = bytes.split_at(bytes.len().min(capacity_of(extent) - at));
            match &mut self.extents[extent] {
                Extent::Memory(memory) => memory.pages[at..][..part.len()].copy_from_slice(part),
                Extent::Disk(disk) => disk.append(part)?,
            }
            self.len += part.len() as u64;
            bytes = rest;
        }
        Ok(())
    }

    pub fn finish(self) -> Arc<Tape> {
        self.finish_at(0)
    }

    /// Moves the last extent to memory of just its length, if that frees much.
    fn trim(&mut self) {
        let (last, len) = locate(self.len);
        let is_worth_a_copy = len <= HUGE_PAGE && capacity_of(last) - len >= WORTH_TRIMMING;
        if let Some(Extent::Memory(old)) = self.extents.get_mut(last).filter(|_| is_worth_a_copy)
            && let Some(mut new) = self.store.memory_extent(len)
        {
            new.pages[..len].copy_from_slice(&old.pages[..len]);
            *old = new;
        }
    }

    fn finish_at(mut self, start: u64) -> Arc<Tape> {
        self.trim();
        self.extents.shrink_to_fit();
        let resident = matches!(self.extents.first(), Some(Extent::Memory(_)));
        let (extents, len) = (RwLock::new(self.extents), start + self.len);
        let tape = Arc::new(Tape { extents, file: None, start, len });
        if resident {
            self.store.register(&tape);
        }
        tape
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn extents_tile_the_tape() {
        let mut start = 0;
        for extent in 0..DOUBLINGS + (SLOW_DOUBLINGS + 3) * REPEATS {
            let capacity = capacity_of(extent);
            assert_eq!(locate(start), (extent, 0));
            assert_eq!(locate(start + capacity as u64 - 1), (extent, capacity - 1));
            start += capacity as u64;
        }
    }

    #[test]
    fn a_terabyte_needs_a_short_list() {
        assert!(locate(1 << 40).0 * size_of::<Extent>() <= 32 << 10);
    }
}
