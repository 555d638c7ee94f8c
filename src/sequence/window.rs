//! A stretch of a file, held in memory.

use overspill_spill::Pages;

use super::{Fault, vint};
use crate::error::Result;
use crate::io::input::RandomAccess;

/// How much is read ahead, unless the source asks for longer reads.
const READ_AHEAD: usize = 64 << 10;

/// Lends bytes at any offset. It keeps what it has read until it is full or is moved, so a split
/// that is gone through twice is read once.
pub struct Window {
    file: RandomAccess,
    buffer: Pages,
    /// The offset in the file of the buffer's first byte.
    start: u64,
    filled: usize,
}

impl Window {
    /// The memory of a window on `file` that can lend `longest` bytes at once.
    pub fn memory(file: &RandomAccess, longest: usize) -> usize {
        longest + Window::read_len(file) + file.read_memory()
    }

    pub fn new(file: RandomAccess, longest: usize) -> Result<Window> {
        let buffer = Pages::new(longest + Window::read_len(&file))?;
        Ok(Window { file, buffer, start: 0, filled: 0 })
    }

    /// The length of the file.
    #[inline]
    pub fn size(&self) -> u64 {
        self.file.size()
    }

    /// The offset `len` bytes after `offset`, if the file reaches that far.
    #[inline]
    pub fn after(&self, offset: u64, len: usize) -> Result<u64, Fault> {
        offset.checked_add(len as u64).filter(|&end| end <= self.size()).ok_or(Fault::CutOff)
    }

    /// The `len` bytes at `offset`. The caller has checked that they are few enough.
    #[inline]
    pub fn bytes(&mut self, offset: u64, len: usize) -> Result<&[u8], Fault> {
        let end = self.after(offset, len)?;
        if offset < self.start || end > self.start + self.filled as u64 {
            self.fill(offset, end)?;
        }
        Ok(&self.buffer[(offset - self.start) as usize..][..len])
    }

    /// Reads `N` bytes, and moves `offset` past them.
    #[inline]
    pub fn array<const N: usize>(&mut self, offset: &mut u64) -> Result<[u8; N], Fault> {
        let mut array = [0; N];
        array.copy_from_slice(self.bytes(*offset, N)?);
        *offset += N as u64;
        Ok(array)
    }

    /// Reads a length or a count in the form of a [`vint`], and moves `offset` past it.
    pub fn length(&mut self, offset: &mut u64) -> Result<usize, Fault> {
        let available = self.size().saturating_sub(*offset).min(vint::MAX_LEN as u64) as usize;
        let mut rest = self.bytes(*offset, available)?;
        let number = vint::take(&mut rest).ok_or(Fault::CutOff)?;
        *offset += (available - rest.len()) as u64;
        let len = i32::try_from(number).ok().and_then(|len| usize::try_from(len).ok());
        len.ok_or(Fault::Damaged("a length is out of range"))
    }

    /// Forgets what lies before `offset`, to make room for what follows it.
    pub fn move_to(&mut self, offset: u64) {
        let dropped = offset.checked_sub(self.start).filter(|&len| len < self.filled as u64);
        let dropped = dropped.map_or(self.filled, |len| len as usize);
        if dropped > 0 {
            self.buffer.copy_within(dropped..self.filled, 0);
        }
        (self.start, self.filled) = (offset, self.filled - dropped);
    }

    #[cold]
    fn fill(&mut self, offset: u64, end: u64) -> Result<(), Fault> {
        let read_len = Window::read_len(&self.file) as u64;
        let wanted = |filled_to: u64, size: u64| end.max(filled_to + read_len).min(size);
        let room_ends = self.start + self.buffer.len() as u64;
        if offset < self.start || wanted(self.start + self.filled as u64, self.size()) > room_ends {
            self.move_to(offset);
        }
        let from = self.start + self.filled as u64;
        let filled = (wanted(from, self.size()) - self.start) as usize;
        self.file.read_exactly(&mut self.buffer[self.filled..filled], from).map_err(Fault::Io)?;
        self.filled = filled;
        Ok(())
    }

    fn read_len(file: &RandomAccess) -> usize {
        file.least_read().max(READ_AHEAD)
    }
}
