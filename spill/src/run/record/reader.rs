//! Reads records.

use super::{Records, STRIDE, piece_len};
use crate::bytes::{array_at, common_prefix};
use crate::error::{Error, Result};
use crate::run::block::{BlockReader, Decompressor};
use crate::{sys, varint};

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
