//! Sorts the records of a table without moving them.
//!
//! Each record gets a 128-bit entry: 11 bytes of its key, how many of those it has, and its
//! offset. Sorting the entries as integers never touches a record, and the offset makes it stable.
//! The 11 bytes start after the prefix that all the keys share, because URLs and timestamps share
//! long ones. Entries that tie are sorted again on their next 11 bytes.

use super::arena::{Arena, Record, RecordsView};
use crate::bytes::common_prefix;

const WINDOW: usize = 11;

/// A group of ties this small is sorted by comparing its keys.
const SMALL_GROUP: usize = 4;

/// Keys that are each a prefix of the next would recurse once for every 11 bytes.
const DEEPEST: u32 = 32;

/// How many records ahead of their use to fetch.
const LOOKAHEAD: usize = 16;

/// The records of a table in key order, and in the order of pushing within a key.
#[derive(Clone, Copy)]
pub(super) struct Order<'a> {
    records: RecordsView<'a>,
    entries: &'a [u128],
}

impl<'a> Order<'a> {
    pub fn of(arena: &'a mut Arena) -> Order<'a> {
        let (records, entries) = arena.entries_mut();
        let keys = records.offsets_from(0).map(|offset| records.get(offset).key);
        // Nearly always, a few keys show how much all of them share, and one pass confirms it.
        let mut depth = shared_prefix(keys.take(256), 0);
        while let Err(less) = fill(records, entries, depth) {
            depth = less;
        }
        sort(records, entries, depth, 0);
        Order { records, entries }
    }

    #[inline]
    pub fn iter(self) -> impl Iterator<Item = Record<'a>> {
        let len = self.records.mean_len(self.entries.len());
        fetching(self.records, self.entries, len).map(move |offset| self.records.get(offset))
    }
}

/// The offsets in `entries`, with `len` bytes of their records on the way to the cache.
#[inline]
fn fetching<'a>(
    records: RecordsView<'a>,
    entries: &'a [u128],
    len: usize,
) -> impl Iterator<Item = u32> {
    entries.iter().take(LOOKAHEAD).for_each(|&entry| records.prefetch(entry as u32));
    entries.iter().enumerate().map(move |(index, &entry)| {
        if let Some(&later) = entries.get(index + LOOKAHEAD) {
            records.prefetch_whole(later as u32, len);
        }
        entry as u32
    })
}

/// Makes every record's entry if all keys share `depth` bytes, or else says how many they share.
fn fill(records: RecordsView<'_>, entries: &mut [u128], depth: usize) -> Result<(), usize> {
    let mut offsets = records.offsets_from(0).peekable();
    let Some(&first) = offsets.peek() else { return Ok(()) };
    let prefix = &records.get(first).key[..depth];
    let mut shared = depth;
    for (slot, offset) in entries.iter_mut().zip(offsets) {
        shared = shared.min(common_prefix(prefix, records.get(offset).key));
        *slot = entry(records, offset, shared);
    }
    if shared == depth { Ok(()) } else { Err(shared) }
}

#[inline(always)]
fn entry(records: RecordsView<'_>, offset: u32, depth: usize) -> u128 {
    let (key_len, window) = records.key_window(offset, depth);
    // One more than the window says that the key goes on.
    let present = (key_len - depth).min(WINDOW + 1);
    let bytes = u128::from_be_bytes(window) & !(u128::MAX >> (8 * present.min(WINDOW)));
    bytes | (present as u128) << 32 | u128::from(offset)
}

/// Sorts entries that were made at `depth`.
fn sort(records: RecordsView<'_>, entries: &mut [u128], depth: usize, level: u32) {
    entries.sort_unstable();
    for ties in entries.chunk_by_mut(|a, b| a >> 32 == b >> 32) {
        if ties.len() > 1 && (ties[0] >> 32) as u8 as usize > WINDOW {
            sort_ties(records, ties, depth + WINDOW, level + 1);
        }
    }
}

/// Sorts entries whose keys share `depth` bytes.
fn sort_ties(records: RecordsView<'_>, ties: &mut [u128], depth: usize, level: u32) {
    if ties.len() <= SMALL_GROUP || level > DEEPEST {
        ties.iter().take(SMALL_GROUP).for_each(|&entry| records.prefetch(entry as u32));
        let rest = |entry: u128| (&records.get(entry as u32).key[depth..], entry as u32);
        return ties.sort_unstable_by_key(|&entry| rest(entry));
    }
    let depth =
        shared_prefix(fetching(records, ties, depth + WINDOW).map(|at| records.get(at).key), depth);
    for index in 0..ties.len() {
        if let Some(&later) = ties.get(index + LOOKAHEAD) {
            records.prefetch(later as u32);
        }
        ties[index] = entry(records, ties[index] as u32, depth);
    }
    sort(records, ties, depth, level);
}

/// How many bytes all `keys` share, given that they share `known`.
fn shared_prefix<'a>(mut keys: impl Iterator<Item = &'a [u8]>, known: usize) -> usize {
    let Some(first) = keys.next() else { return known };
    let mut shared = &first[known..];
    for key in keys {
        shared = &shared[..common_prefix(shared, &key[known..])];
        if shared.is_empty() {
            break;
        }
    }
    known + shared.len()
}
