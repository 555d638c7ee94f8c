//! Records inside blocks.
//!
//! A record starts with three varints: how many bytes its key shares with the key before, the
//! length of the rest of the key, and the length of the value. Then come its piece, the rest of the
//! key, and the value. Every block starts from an empty key.
//!
//! The piece is counted from the first of the sequence, in as many bytes as the last one needs.
//! That is none for groups and usually one for a sort, and no branch depends on it.

mod reader;
mod writer;

use std::ops::RangeInclusive;
use std::sync::Arc;

pub(crate) use reader::RecordReader;
pub(crate) use writer::RecordWriter;

use super::block::BlockReader;
use super::tape::Tape;
use crate::varint;

/// A reader copies short key suffixes in one move of this many bytes, so its buffers have this
/// many to spare.
const STRIDE: usize = 32;
const _: () = assert!(STRIDE >= BlockReader::SLACK);

/// A finished sequence of records, and what a reader must know to size its buffers.
#[derive(Clone)]
pub(crate) struct Records {
    tape: Arc<Tape>,
    pub pieces: RangeInclusive<u64>,
    pub count: u64,
    /// The length of all keys and values.
    pub record_bytes: u64,
    /// The length of all blocks before compression.
    pub raw_len: u64,
    /// The most bytes in the key and value of one record.
    pub longest_record: usize,
    pub longest_value: usize,
    longest_block: usize,
    pub longest_key: usize,
}

impl Records {
    pub(super) fn tape(&self) -> &Tape {
        &self.tape
    }

    /// The same description, of the records on `tape`.
    pub(super) fn on(&self, tape: Arc<Tape>) -> Records {
        Records { tape, ..self.clone() }
    }

    /// Appends what a reader must know beside the tape.
    pub(super) fn describe(&self, out: &mut Vec<u8>) {
        let (first, last) = self.pieces.clone().into_inner();
        let sums = [first, last - first, self.count, self.record_bytes, self.raw_len];
        let longest =
            [self.longest_record, self.longest_value, self.longest_block, self.longest_key];
        sums.into_iter().chain(longest.map(|len| len as u64)).for_each(|n| varint::put(out, n));
    }

    /// Takes what [`describe`](Records::describe) wrote off the front of `bytes`, and adds
    /// `shift` to the pieces.
    pub(super) fn described(bytes: &mut &[u8], tape: Arc<Tape>, shift: u64) -> Option<Records> {
        let mut next = || varint::take(bytes);
        let first = next()?.checked_add(shift)?;
        Some(Records {
            tape,
            pieces: first..=first.checked_add(next()?)?,
            count: next()?,
            record_bytes: next()?,
            raw_len: next()?,
            longest_record: next()?.try_into().ok()?,
            longest_value: next()?.try_into().ok()?,
            longest_block: next()?.try_into().ok()?,
            longest_key: next()?.try_into().ok()?,
        })
    }

    pub fn is_on_disk(&self) -> bool {
        self.tape.is_on_disk()
    }

    /// The heap memory that says where the records lie.
    pub fn list_memory(&self) -> usize {
        self.tape.list_memory()
    }

    /// The memory of a [`RecordReader`], with its place in a merge.
    pub fn reader_memory(&self) -> usize {
        self.longest_block + self.longest_key + 2 * STRIDE + 2 * size_of::<RecordReader>()
    }
}

/// The bytes that a piece takes in a sequence of `pieces`.
fn piece_len(pieces: &RangeInclusive<u64>) -> usize {
    8 - (pieces.end() - pieces.start()).leading_zeros() as usize / 8
}
