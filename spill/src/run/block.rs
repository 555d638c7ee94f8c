//! Blocks: the unit that is read, checked and decompressed on its own.
//!
//! A block is one *frame*, or several if it holds a record longer than the block size. So neither
//! side's compression buffers ever grow. A frame on disk is compressed; one in memory is not.

use std::sync::Arc;

use zstd::zstd_safe::{self, CCtx, CParameter, DCtx};

use super::tape::{SpillStore, Tape, TapeWriter};
use crate::bytes::array_at;
use crate::error::{Error, Result};

/// The smallest block size of a run's data.
pub(crate) const MIN_BLOCK: usize = 16 << 10;

/// The largest block size, and so the most bytes in one frame.
pub(crate) const MAX_BLOCK: usize = 32 << 10;

const HEADER_LEN: usize = 16;

/// Frames for the disk are gathered until they take this many block sizes, to save system calls.
const BLOCKS_PER_WRITE: usize = 4;

/// The levels below 0 are chosen for speed. Most of their time goes into short matches, which save
/// little, so they look only for longer ones, in a table that stays in the first cache.
const FAST_SETTINGS: [CParameter; 2] = [CParameter::MinMatch(7), CParameter::HashLog(11)];

/// If such a level saves less than a quarter of a frame, it is not worth its time, and this many
/// frames pass before it is tried again.
const PAUSE: u32 = 32;

/// What precedes a frame's payload.
#[derive(Clone, Copy)]
struct Header {
    raw_len: usize,
    /// The payload is compressed if and only if this is less than `raw_len`.
    stored_len: usize,
    /// Whether the next frame belongs to the same block.
    continued: bool,
    payload_crc: u32,
}

impl Header {
    const CONTINUED: u32 = 1 << 31;

    /// The checksum starts from the frame's position, so a whole frame in the wrong place fails.
    fn checksum(fields: &[u8], position: u64) -> u32 {
        let mut crc = crc32fast::Hasher::new_with_initial(position as u32);
        crc.update(fields);
        crc.finalize()
    }

    fn encode(self, position: u64) -> [u8; HEADER_LEN] {
        let flags = if self.continued { Header::CONTINUED } else { 0 };
        let mut bytes = [0; HEADER_LEN];
        bytes[0..4].copy_from_slice(&(self.raw_len as u32 | flags).to_le_bytes());
        bytes[4..8].copy_from_slice(&(self.stored_len as u32).to_le_bytes());
        bytes[8..12].copy_from_slice(&self.payload_crc.to_le_bytes());
        let checksum = Header::checksum(&bytes[..12], position);
        bytes[12..].copy_from_slice(&checksum.to_le_bytes());
        bytes
    }

    fn decode(bytes: [u8; HEADER_LEN], position: u64) -> Result<Header> {
        let word = |at| u32::from_le_bytes(array_at(&bytes, at));
        let header = Header {
            raw_len: (word(0) & !Header::CONTINUED) as usize,
            stored_len: word(4) as usize,
            continued: word(0) & Header::CONTINUED != 0,
            payload_crc: word(8),
        };
        let sane = header.stored_len <= header.raw_len && header.raw_len <= MAX_BLOCK;
        if word(12) == Header::checksum(&bytes[..12], position) && sane {
            Ok(header)
        } else {
            Err(Error::Damaged("a block header fails its checksum"))
        }
    }
}

/// One worker's zstd context, made when it is first needed.
pub(crate) struct Compressor {
    level: Option<i32>,
    context: Option<CCtx<'static>>,
    /// The frames that will be stored as they are, before compression is tried again.
    pause: u32,
}

impl Compressor {
    pub fn new(level: Option<i32>) -> Compressor {
        Compressor { level, context: None, pause: 0 }
    }

    /// An upper bound on the context's memory. zstd sizes it by level and by the frame's length.
    pub fn memory(level: Option<i32>) -> usize {
        match level {
            None => 0,
            Some(..=2) => 448 << 10,
            Some(3..=10) => 1280 << 10,
            Some(11..) => 2 << 20,
        }
    }

    /// Stores `raw` at the start of `out`, compressed if that is shorter, and returns its length.
    fn store(&mut self, raw: &[u8], out: &mut [u8]) -> usize {
        self.pause = self.pause.saturating_sub(1);
        let compressed = self.level.filter(|_| self.pause == 0).and_then(|level| {
            let context = self.context.get_or_insert_with(CCtx::create);
            let settings = if level < 0 { &FAST_SETTINGS[..] } else { &[] };
            for &setting in [CParameter::CompressionLevel(level)].iter().chain(settings) {
                context.set_parameter(setting).ok()?;
            }
            let len = context.compress2(out, raw).ok()?;
            if level < 0 && raw.len() >= MIN_BLOCK / 2 && len > raw.len() / 4 * 3 {
                self.pause = PAUSE;
            }
            Some(len)
        });
        compressed.filter(|&len| len < raw.len()).unwrap_or_else(|| {
            out[..raw.len()].copy_from_slice(raw);
            raw.len()
        })
    }
}

/// Puts frames on a tape.
pub(super) struct FrameWriter<'a> {
    tape: TapeWriter<'a>,
    block_size: usize,
    /// Frames on their way to the disk are `pending[..pending_len]`.
    pending: Vec<u8>,
    pending_len: usize,
    pending_raw_len: usize,
}

impl<'a> FrameWriter<'a> {
    pub fn memory(block_size: usize) -> usize {
        BLOCKS_PER_WRITE * block_size + HEADER_LEN + zstd_safe::compress_bound(block_size)
    }

    pub fn new(store: &'a SpillStore, block_size: usize, in_memory: bool) -> FrameWriter<'a> {
        let tape = TapeWriter::new(store, in_memory);
        FrameWriter { tape, block_size, pending: Vec::new(), pending_len: 0, pending_raw_len: 0 }
    }

    /// Where the next frame will start.
    pub fn position(&self) -> u64 {
        self.tape.len() + self.pending_len as u64
    }

    pub fn write(&mut self, raw: &[u8], continued: bool, with: &mut Compressor) -> Result<()> {
        let position = self.position();
        let header = |stored: &[u8]| {
            let payload_crc = crc32fast::hash(stored);
            Header { raw_len: raw.len(), stored_len: stored.len(), continued, payload_crc }
                .encode(position)
        };
        if self.tape.keeps(HEADER_LEN + raw.len()) {
            self.tape.append(&header(raw), HEADER_LEN)?;
            return self.tape.append(raw, raw.len());
        }

        self.pending.resize(FrameWriter::memory(self.block_size), 0);
        let (head, payload) = self.pending[self.pending_len..].split_at_mut(HEADER_LEN);
        let stored_len = with.store(raw, payload);
        head.copy_from_slice(&header(&payload[..stored_len]));
        self.pending_len += HEADER_LEN + stored_len;
        self.pending_raw_len += HEADER_LEN + raw.len();
        if self.pending_len >= BLOCKS_PER_WRITE * self.block_size { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        let len = std::mem::take(&mut self.pending_len);
        self.tape.append(&self.pending[..len], std::mem::take(&mut self.pending_raw_len))
    }

    pub fn finish(mut self) -> Result<Arc<Tape>> {
        if self.pending_len > 0 {
            self.flush()?;
        }
        Ok(self.tape.finish())
    }
}

/// The zstd context and buffer that all readers of one merge share, made when first needed.
#[derive(Default)]
pub(crate) struct Decompressor {
    context: Option<DCtx<'static>>,
    stored: Vec<u8>,
}

impl Decompressor {
    /// An upper bound on the memory of the context and the buffer.
    pub const MEMORY: usize = (128 << 10) + MAX_BLOCK;
}

/// Reads blocks off a tape.
pub(super) struct BlockReader {
    tape: Arc<Tape>,
    position: u64,
    /// The header at `position`, if it was read along with the payload before it.
    header: Option<[u8; HEADER_LEN]>,
}

impl BlockReader {
    /// A buffer must be this much longer than the longest block.
    pub const SLACK: usize = HEADER_LEN;

    pub fn new(tape: Arc<Tape>) -> BlockReader {
        BlockReader { position: tape.start(), tape, header: None }
    }

    /// Goes to the block at `position`, or to the first if the tape starts later.
    pub fn seek(&mut self, position: u64) {
        (self.position, self.header) = (position.max(self.tape.start()), None);
    }

    /// Reads the next block into `buf` and returns its length, which is 0 at the end of the tape.
    pub fn read(&mut self, buf: &mut [u8], with: &mut Decompressor) -> Result<usize> {
        let mut len = 0;
        let mut continued = self.position < self.tape.len();
        while continued {
            let header = self.read_header()?;
            let room = buf.get_mut(len..len + header.raw_len + BlockReader::SLACK);
            let room = room.ok_or(Error::Damaged("a block is longer than any that was written"))?;
            if header.stored_len == header.raw_len {
                self.read_payload(header, room)?;
            } else {
                with.stored.resize(MAX_BLOCK + HEADER_LEN, 0);
                self.read_payload(header, &mut with.stored)?;
                let context = with.context.get_or_insert_with(DCtx::create);
                let stored = &with.stored[..header.stored_len];
                if context.decompress(room, stored) != Ok(header.raw_len) {
                    return Err(Error::Damaged("a block does not decompress"));
                }
            }
            len += header.raw_len;
            continued = header.continued;
        }
        Ok(len)
    }

    fn read_header(&mut self) -> Result<Header> {
        let mut bytes = [0; HEADER_LEN];
        match self.header.take() {
            Some(read_ahead) => bytes = read_ahead,
            None => self.tape.read(self.position, &mut bytes)?,
        }
        Header::decode(bytes, self.position)
    }

    /// Reads a payload and the next header with one call, and moves on to that header.
    fn read_payload(&mut self, header: Header, buf: &mut [u8]) -> Result<()> {
        let (start, len) = (self.position + HEADER_LEN as u64, header.stored_len);
        self.position = start + len as u64;
        let more = self.position < self.tape.len();
        self.tape.read(start, &mut buf[..len + if more { HEADER_LEN } else { 0 }])?;
        self.header = more.then(|| array_at(buf, len));
        if crc32fast::hash(&buf[..len]) == header.payload_crc {
            Ok(())
        } else {
            Err(Error::Damaged("a block fails its checksum"))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn zstd_contexts_take_no_more_than_is_charged() {
        let raw: Vec<u8> = (0..MAX_BLOCK).map(|i| (i * i / 7) as u8).collect();
        let mut out = vec![0; zstd_safe::compress_bound(MAX_BLOCK)];
        for level in (-7..=zstd_safe::max_c_level()).filter(|&level| level != 0) {
            let mut compressor = Compressor::new(Some(level));
            compressor.store(&raw[..MIN_BLOCK], &mut out);
            let len = compressor.store(&raw, &mut out);
            let taken = compressor.context.unwrap().sizeof();
            assert!(taken <= Compressor::memory(Some(level)), "level {level} takes {taken}");

            let mut context = DCtx::create();
            assert_eq!(context.decompress(&mut raw.clone()[..], &out[..len]), Ok(MAX_BLOCK));
            assert!(context.sizeof() + MAX_BLOCK + HEADER_LEN <= Decompressor::MEMORY);
        }
    }
}
