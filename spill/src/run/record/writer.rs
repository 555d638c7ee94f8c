//! Writes records.

use std::ops::RangeInclusive;

use super::{Records, piece_len};
use crate::bytes::{common_prefix, copy};
use crate::error::Result;
use crate::run::LONGEST_INDEXED_KEY;
use crate::run::block::{Compressor, FrameWriter};
use crate::run::tape::SpillStore;
use crate::varint;

const LONGEST_HEADER: usize = 3 * varint::MAX_LEN + size_of::<u64>();

/// A writer remembers this much of the last key.
const LONGEST_SHARED: usize = LONGEST_INDEXED_KEY;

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
        store: &'a SpillStore,
        block_size: usize,
        in_memory: bool,
        pieces: RangeInclusive<u64>,
    ) -> RecordWriter<'a> {
        RecordWriter {
            frames: FrameWriter::new(store, block_size, in_memory),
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

    /// How many bytes `key` shares with the last one, as far as the writer remembers that.
    #[inline(always)]
    pub fn shared_with_last(&self, key: &[u8]) -> usize {
        common_prefix(&self.last_key[..self.last_key_len], key)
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
        let shared = if self.len == 0 { 0 } else { self.shared_with_last(key) };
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
        self.last_key_len = key.len().min(LONGEST_SHARED);
        copy(&mut self.last_key, &key[..self.last_key_len]);
        if !fits {
            return self.overflow([suffix, value], with);
        }
        for part in [suffix, value] {
            copy(&mut self.frame[self.len..], part);
            self.len += part.len();
        }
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
            (self.len, self.earlier_frames) = (0, 0);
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
