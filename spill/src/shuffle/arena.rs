//! The memory of one table.

use crate::bytes::{array_at, copy};
use crate::error::Result;
use crate::pages::{HUGE_PAGE, Pages};
use crate::sys;

/// A record starts with its key's length, its value's length, and a word that holds its tag and
/// the count of spare bytes after its value.
const HEADER: usize = 12;

/// Set in the key's length of a record that has moved.
const DEAD: u32 = 1 << 31;

/// What each record needs at the back of the arena, to be sorted. The low 32 bits of such an
/// entry are the record's offset.
pub(super) const ENTRY: usize = size_of::<u128>();

/// Offsets have 32 bits.
pub(super) const LARGEST: usize = u32::MAX as usize;

/// The most spare bytes that a record can have.
pub(super) const MAX_SPARE: usize = u8::MAX as usize;

/// One mapping, with records growing from its front and an index over them at its back.
///
/// The index is hash slots while the table fills, and sort entries when it spills. Sharing the
/// mapping keeps resident memory within the capacity however the proportions change.
pub(super) struct Arena {
    pages: Pages,
    used: usize,
    count: usize,
    /// The bytes at the back that hash slots take.
    slot_bytes: usize,
}

/// The records of an [`Arena`], which are named by their offsets.
#[derive(Clone, Copy)]
pub(super) struct RecordsView<'a> {
    /// Goes on for at least [`ENTRY`] bytes after the last record.
    bytes: &'a [u8],
    used: usize,
}

/// A record of an [`Arena`].
#[derive(Clone, Copy)]
pub(super) struct Record<'a> {
    pub key: &'a [u8],
    pub value: &'a [u8],
    pub tag: u32,
}

impl Arena {
    pub fn new(capacity: usize) -> Result<Arena> {
        let pages = Pages::huge(capacity.min(LARGEST) / ENTRY * ENTRY, HUGE_PAGE)?;
        Ok(Arena { pages, used: 0, count: 0, slot_bytes: 0 })
    }

    pub fn capacity(&self) -> usize {
        self.pages.len()
    }

    /// The number of live records.
    #[inline]
    pub fn count(&self) -> usize {
        self.count
    }

    /// The bytes that records take at the front.
    #[inline]
    pub fn used(&self) -> usize {
        self.used
    }

    /// The bytes in use at both ends, or that will be when the records are sorted.
    #[inline]
    pub fn footprint(&self) -> usize {
        self.used + ENTRY + self.slot_bytes.max(self.count * ENTRY)
    }

    /// Whether one more record with `len` bytes of key, value and spare room fits.
    #[inline]
    pub fn has_room(&self, len: usize) -> bool {
        self.footprint() + HEADER + len + ENTRY <= self.pages.len()
    }

    /// Appends a record, for which there must be room, and returns its offset.
    #[inline(always)]
    pub fn push(&mut self, key: &[u8], value: &[u8], tag: u32, spare: usize) -> u32 {
        let offset = self.used;
        let len = HEADER + key.len() + value.len();
        let (header, body) = self.pages[offset..offset + len].split_at_mut(HEADER);
        header[0..4].copy_from_slice(&(key.len() as u32).to_ne_bytes());
        header[4..8].copy_from_slice(&(value.len() as u32).to_ne_bytes());
        header[8..12].copy_from_slice(&(tag << 8 | spare as u32).to_ne_bytes());
        copy(body, key);
        copy(&mut body[key.len()..], value);
        self.used += len + spare;
        self.count += 1;
        offset as u32
    }

    #[inline(always)]
    pub fn value_mut(&mut self, offset: u32) -> &mut [u8] {
        let record = &mut self.pages[offset as usize..];
        let [key_len, value_len, _] = header(record, 0);
        &mut record[HEADER + key_len as usize..][..value_len as usize]
    }

    /// Replaces the value of an untagged record, if the new one fits in its place.
    #[inline(always)]
    pub fn overwrite(&mut self, offset: u32, value: &[u8]) -> bool {
        let record = &mut self.pages[offset as usize..];
        let [key_len, value_len, spare] = header(record, 0);
        let spare = (value_len as usize + spare as usize).wrapping_sub(value.len());
        if spare > MAX_SPARE {
            return false;
        }
        record[4..8].copy_from_slice(&(value.len() as u32).to_ne_bytes());
        record[8..12].copy_from_slice(&(spare as u32).to_ne_bytes());
        copy(&mut record[HEADER + key_len as usize..], value);
        true
    }

    /// Takes a record out of the table. Its bytes stay in use until the table is cleared.
    pub fn remove(&mut self, offset: u32) {
        let record = &mut self.pages[offset as usize..];
        let key_len = header(record, 0)[0];
        record[..4].copy_from_slice(&(key_len | DEAD).to_ne_bytes());
        self.count -= 1;
    }

    /// Takes every record with `tag` out of the table.
    pub fn remove_tagged(&mut self, tag: u32) {
        let mut offset = 0;
        while offset < self.used {
            let [key_len, _, word] = header(&self.pages, offset);
            if word >> 8 == tag && key_len & DEAD == 0 {
                self.remove(offset as u32);
            }
            offset += record_len(&self.pages, offset);
        }
    }

    /// Keeps only the records of the first `count` sort entries, in their order of pushing.
    pub fn keep_first_entries(&mut self, count: usize) {
        let front = self.pages.len() - self.count * ENTRY;
        let (bytes, back) = self.pages.split_at_mut(front);
        let kept = &mut bytemuck::cast_slice_mut::<u8, u128>(back)[..count];
        kept.sort_unstable_by_key(|&entry| entry as u32);
        (self.used, self.count) = (0, count);
        for offset in kept.iter().map(|&entry| entry as u32 as usize) {
            let len = record_len(bytes, offset);
            bytes.copy_within(offset..offset + len, self.used);
            self.used += len;
        }
    }

    pub fn clear(&mut self) {
        (self.used, self.count, self.slot_bytes) = (0, 0, 0);
    }

    #[inline(always)]
    pub fn records(&self) -> RecordsView<'_> {
        RecordsView { bytes: &self.pages, used: self.used }
    }

    /// The bytes of the records.
    #[inline]
    pub fn bytes_mut(&mut self) -> &mut [u8] {
        &mut self.pages[..self.used]
    }

    /// Whether there is room for `count` hash slots.
    pub fn fits_slots(&self, count: usize) -> bool {
        self.used + ENTRY + count * size_of::<u64>() <= self.pages.len()
    }

    /// Makes the back of the arena `count` empty hash slots. They must fit.
    pub fn reset_slots(&mut self, count: usize) {
        self.slot_bytes = count * size_of::<u64>();
        self.slots_mut().1.fill(0);
    }

    #[inline(always)]
    pub fn slots(&self) -> &[u64] {
        bytemuck::cast_slice(&self.pages[self.pages.len() - self.slot_bytes..])
    }

    #[inline(always)]
    pub fn slots_mut(&mut self) -> (RecordsView<'_>, &mut [u64]) {
        self.split(self.slot_bytes)
    }

    /// The records, and room for one sort entry for each. This overwrites the slots.
    pub fn entries_mut(&mut self) -> (RecordsView<'_>, &mut [u128]) {
        self.split(self.count * ENTRY)
    }

    #[inline(always)]
    fn split<T: bytemuck::Pod>(&mut self, back: usize) -> (RecordsView<'_>, &mut [T]) {
        let front = self.pages.len() - back;
        let (bytes, back) = self.pages.split_at_mut(front);
        (RecordsView { bytes, used: self.used }, bytemuck::cast_slice_mut(back))
    }
}

impl<'a> RecordsView<'a> {
    #[inline(always)]
    pub fn get(self, offset: u32) -> Record<'a> {
        let [key_len, value_len, word] = header(self.bytes, offset as usize);
        let body = &self.bytes[offset as usize + HEADER..][..key_len as usize + value_len as usize];
        let (key, value) = body.split_at(key_len as usize);
        Record { key, value, tag: word >> 8 }
    }

    /// The bytes that offsets point into.
    #[inline(always)]
    pub fn bytes(self) -> &'a [u8] {
        self.bytes
    }

    /// The offset just after a record's value.
    #[inline(always)]
    pub fn end_of_value(self, offset: u32) -> usize {
        let [key_len, value_len, _] = header(self.bytes, offset as usize);
        offset as usize + HEADER + key_len as usize + value_len as usize
    }

    /// The length of a record's key, and 16 bytes from `depth` into it. Past the key's end they
    /// are whatever follows it.
    #[inline(always)]
    pub fn key_window(self, offset: u32, depth: usize) -> (usize, [u8; 16]) {
        let key_len = header(self.bytes, offset as usize)[0];
        (key_len as usize, array_at(self.bytes, offset as usize + HEADER + depth))
    }

    /// The offsets of the live records from `offset` on, in the order in which they were pushed.
    pub fn offsets_from(self, offset: u32) -> impl Iterator<Item = u32> + use<'a> {
        let mut next = offset as usize;
        std::iter::from_fn(move || {
            while next < self.used {
                let offset = next;
                next += record_len(self.bytes, offset);
                if header(self.bytes, offset)[0] & DEAD == 0 {
                    return Some(offset as u32);
                }
            }
            None
        })
    }

    /// Starts loading the two cache lines that hold most keys.
    #[inline(always)]
    pub fn prefetch(self, offset: u32) {
        sys::prefetch(self.bytes, offset as usize);
        sys::prefetch(self.bytes, offset as usize + 64);
    }

    /// Starts loading the start, the middle and the end of a record of about `len` bytes.
    #[inline(always)]
    pub fn prefetch_whole(self, offset: u32, len: usize) {
        [0, len / 2, len]
            .into_iter()
            .for_each(|at| sys::prefetch(self.bytes, offset as usize + at));
    }

    /// The mean length of `count` records.
    pub fn mean_len(self, count: usize) -> usize {
        self.used / count.max(1)
    }
}

#[inline(always)]
fn header(bytes: &[u8], offset: usize) -> [u32; 3] {
    bytemuck::cast(array_at::<HEADER>(bytes, offset))
}

#[inline(always)]
fn record_len(bytes: &[u8], offset: usize) -> usize {
    let [key_len, value_len, word] = header(bytes, offset);
    HEADER + (key_len & !DEAD) as usize + value_len as usize + (word & 0xff) as usize
}
