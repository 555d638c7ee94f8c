//! Records inside blocks.
//!
//! A record starts with three varints: how many bytes its key shares with the key before, the
//! length of the rest of the key, and the length of the value. Then come its piece, the rest of the
//! key, and the value. Every block starts from an empty key.
//!
//! The piece is counted from the first of the sequence, in as many bytes as the last one needs.
//! That is none for groups and usually one for a sort, and no branch depends on it.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::block::{BlockReader, Compressor, Decompressor, FrameWriter};
use super::tape::{Shelf, Tape};
use crate::bytes::{array_at, common_prefix, copy};
use crate::error::{Error, Result};
use crate::{sys, varint};

const LONGEST_HEADER: usize = 3 * varint::MAX_LEN + size_of::<u64>();

/// A writer remembers this much of the last key.
const LONGEST_SHARED: usize = 4 << 10;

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
    longest_key: usize,
}

impl Records {
    pub fn is_on_disk(&self) -> bool {
        self.tape.is_on_disk()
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

/// Packs records into blocks.
pub(crate) struct RecordWriter<'a> {
    frames: FrameWriter<'a>,
    /// The current frame is `frame[..len]`.
    frame: Box<[u8]>,
    len: usize,
    /// The bytes of the current block that went out in earlier frames.
    earlier_frames: usize,
    last_key: Box<[u8]>,
    last_key_len: usize,
    pieces: RangeInclusive<u64>,
    piece_len: usize,
    count: u64,
    record_bytes: u64,
    raw_len: u64,
    longest_record: usize,
    longest_value: usize,
    longest_block: usize,
    longest_key: usize,
}

impl<'a> RecordWriter<'a> {
    pub fn memory(block_size: usize) -> usize {
        block_size + LONGEST_SHARED + FrameWriter::memory(block_size)
    }

    pub fn new(
        shelf: &'a Shelf,
        block_size: usize,
        in_memory: bool,
        pieces: RangeInclusive<u64>,
    ) -> RecordWriter<'a> {
        RecordWriter {
            frames: FrameWriter::new(shelf, block_size, in_memory),
            frame: vec![0; block_size].into(),
            len: 0,
            earlier_frames: 0,
            last_key: vec![0; LONGEST_SHARED].into(),
            last_key_len: 0,
            piece_len: piece_len(&pieces),
            pieces,
            count: 0,
            record_bytes: 0,
            raw_len: 0,
            longest_record: 0,
            longest_value: 0,
            longest_block: 0,
            longest_key: 0,
        }
    }

    /// Where the next block will start, once the current one has ended.
    pub fn position(&self) -> u64 {
        self.frames.position()
    }

    /// The length of the ended blocks, before compression.
    pub fn raw_len(&self) -> u64 {
        self.raw_len
    }

    /// Whether the current block can take this record and stay within the block size.
    #[inline]
    pub fn has_room(&self, key: &[u8], value: &[u8]) -> bool {
        self.len + LONGEST_HEADER + key.len() + value.len() <= self.frame.len()
    }

    /// Adds a record, in a new block if the current one has no room.
    pub fn append(
        &mut self,
        key: &[u8],
        piece: u64,
        value: &[u8],
        with: &mut Compressor,
    ) -> Result<()> {
        if !self.has_room(key, value) {
            self.end_block(with)?;
        }
        self.push(key, piece, value, with)
    }

    /// Adds a record to the current block, which must have room or be empty.
    #[inline(always)]
    pub fn push(
        &mut self,
        key: &[u8],
        piece: u64,
        value: &[u8],
        with: &mut Compressor,
    ) -> Result<()> {
        let fits = self.has_room(key, value);
        let shared = common_prefix(&self.last_key[..self.last_key_len], key);
        let suffix = &key[shared..];
        debug_assert!(self.pieces.contains(&piece));
        let header = &mut self.frame[self.len..self.len + LONGEST_HEADER];
        let mut len = 0;
        for n in [shared, suffix.len(), value.len()] {
            len += varint::write(&mut header[len..], n as u64);
        }
        header[len..len + 8].copy_from_slice(&(piece - self.pieces.start()).to_le_bytes());
        self.len += len + self.piece_len;
        self.count += 1;
        self.record_bytes += (key.len() + value.len()) as u64;
        self.longest_key = self.longest_key.max(key.len());
        self.longest_value = self.longest_value.max(value.len());
        self.longest_record = self.longest_record.max(key.len() + value.len());
        if !fits {
            return self.overflow([suffix, value], with);
        }
        for part in [suffix, value] {
            copy(&mut self.frame[self.len..], part);
            self.len += part.len();
        }
        self.last_key_len = key.len().min(LONGEST_SHARED);
        copy(&mut self.last_key, &key[..self.last_key_len]);
        Ok(())
    }

    /// Spreads a long record over the frames of a block of its own.
    #[cold]
    fn overflow(&mut self, parts: [&[u8]; 2], with: &mut Compressor) -> Result<()> {
        for mut part in parts {
            while !part.is_empty() {
                if self.len == self.frame.len() {
                    self.frames.write(&self.frame, true, with)?;
                    self.earlier_frames += std::mem::take(&mut self.len);
                }
                let (now, later) = part.split_at(part.len().min(self.frame.len() - self.len));
                copy(&mut self.frame[self.len..], now);
                self.len += now.len();
                part = later;
            }
        }
        self.end_block(with)
    }

    pub fn end_block(&mut self, with: &mut Compressor) -> Result<()> {
        if self.len > 0 {
            self.frames.write(&self.frame[..self.len], false, with)?;
            let block_len = self.earlier_frames + self.len;
            self.raw_len += block_len as u64;
            self.longest_block = self.longest_block.max(block_len);
            (self.len, self.earlier_frames, self.last_key_len) = (0, 0, 0);
        }
        Ok(())
    }

    pub fn finish(mut self, with: &mut Compressor) -> Result<Records> {
        self.end_block(with)?;
        Ok(Records {
            tape: self.frames.finish()?,
            pieces: self.pieces,
            count: self.count,
            record_bytes: self.record_bytes,
            raw_len: self.raw_len,
            longest_record: self.longest_record,
            longest_value: self.longest_value,
            longest_block: self.longest_block,
            longest_key: self.longest_key,
        })
    }
}

/// Steps through [`Records`], holding one block and one key. The default has none.
#[derive(Default)]
pub(crate) struct RecordReader {
    /// `None` in a reader that only [holds](RecordReader::hold) a key.
    blocks: Option<BlockReader>,
    /// The current block is `block[..end]`, and the current value `block[value..next]`.
    block: Box<[u8]>,
    value: usize,
    next: usize,
    end: usize,
    key: Vec<u8>,
    key_len: usize,
    piece: u64,
    first_piece: u64,
    piece_len: usize,
    piece_mask: u64,
}

impl RecordReader {
    /// A reader before the first record. Its buffers never grow, whatever the blocks claim.
    pub fn new(records: &Records) -> RecordReader {
        let piece_len = piece_len(&records.pieces);
        RecordReader {
            first_piece: *records.pieces.start(),
            piece_len,
            piece_mask: u64::MAX.checked_shr(64 - 8 * piece_len as u32).unwrap_or(0),
            blocks: Some(BlockReader::new(records.tape.clone())),
            block: vec![0; records.longest_block + STRIDE].into(),
            key: vec![0; records.longest_key + STRIDE],
            ..RecordReader::default()
        }
    }

    /// Makes an empty reader stand on a record with this key and piece.
    pub fn hold(&mut self, key: &[u8], piece: u64) {
        self.key.clear();
        self.key.extend_from_slice(key);
        self.key.extend_from_slice(&[0; STRIDE]);
        (self.key_len, self.piece) = (key.len(), piece);
    }

    /// Goes to just before the block at `position`.
    pub fn seek(&mut self, position: u64) {
        (self.value, self.next, self.end, self.key_len) = (0, 0, 0, 0);
        if let Some(blocks) = &mut self.blocks {
            blocks.seek(position);
        }
    }

    #[inline]
    pub fn key(&self) -> &[u8] {
        &self.key[..self.key_len]
    }

    /// The four bytes of the key from `at`, followed by leftovers where the key has fewer.
    #[inline]
    pub fn key_word(&self, at: usize) -> u32 {
        u32::from_be_bytes(array_at(&self.key, at))
    }

    #[inline]
    pub fn value(&self) -> &[u8] {
        &self.block[self.value..self.next]
    }

    #[inline]
    pub fn piece(&self) -> u64 {
        self.piece
    }

    /// Moves to the next record, if there is one, and returns exactly how many bytes its key
    /// shares with the key before.
    #[inline(always)]
    pub fn advance(&mut self, with: &mut Decompressor) -> Result<Option<usize>> {
        if self.next == self.end && !self.next_block(with)? {
            return Ok(None);
        }
        match self.decode() {
            None => Err(Error::Damaged("a record does not fit its block")),
            shared => Ok(shared),
        }
    }

    #[inline(always)]
    fn decode(&mut self) -> Option<usize> {
        let mut rest = &self.block[self.next..self.end];
        let (shared, suffix_len, value_len) = match *rest {
            [a, b, c, ref after @ ..] if (a | b | c) < 0x80 => {
                rest = after;
                (a.into(), b.into(), c.into())
            }
            _ => {
                let mut length = || Some(u32::try_from(varint::take(&mut rest)?).ok()? as usize);
                (length()?, length()?, length()?)
            }
        };
        let key_len = shared + suffix_len;
        if self.piece_len + suffix_len + value_len > rest.len()
            || shared > self.key_len
            || key_len + STRIDE > self.key.len()
        {
            return None;
        }

        let start = self.end - rest.len();
        let piece = u64::from_le_bytes(array_at(&self.block, start)) & self.piece_mask;
        let start = start + self.piece_len;
        let suffix = &self.block[start..];
        // The writer understates the shared part at the start of a block and in very long keys.
        let mut also_shared = 0;
        if suffix[0] == self.key[shared] {
            also_shared = common_prefix(&suffix[..suffix_len], &self.key[shared..self.key_len]);
        }
        if suffix_len <= STRIDE {
            self.key[shared..shared + STRIDE].copy_from_slice(&suffix[..STRIDE]);
        } else {
            self.key[shared..key_len].copy_from_slice(&suffix[..suffix_len]);
        }
        self.key_len = key_len;
        self.piece = self.first_piece.wrapping_add(piece);
        self.value = start + suffix_len;
        self.next = self.value + value_len;
        // A merge reads too many runs at once for the processor to see that each is sequential.
        sys::prefetch(&self.block, self.next + 64);
        sys::prefetch(&self.block, self.next + 128);
        Some(shared + also_shared)
    }

    #[cold]
    fn next_block(&mut self, with: &mut Decompressor) -> Result<bool> {
        let Some(blocks) = &mut self.blocks else { return Ok(false) };
        let usable = self.block.len() - STRIDE + BlockReader::SLACK;
        (self.value, self.next, self.end) = (0, 0, 0);
        self.end = blocks.read(&mut self.block[..usable], with)?;
        Ok(self.end > 0)
    }
}
