//! Compresses one value, or one of the four buffers of a block.

use std::io;

use flate2::{Compress, Compression, FlushCompress, Status};
use overspill_spill::Pages;

use super::SequenceCodec;

const DEFLATE_LEVEL: u32 = 3;
const ZSTD_LEVEL: i32 = 1;

/// The most that goes into one chunk of Snappy or LZ4. Hadoop decompresses a chunk into a buffer of
/// fixed size, by default 256 KiB.
const CHUNK: usize = 64 << 10;

/// RFC 1952: deflate, with no name, no time and an unknown operating system.
const GZIP_HEADER: [u8; 10] = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff];

/// The most that any codec's state takes.
const STATE_MEMORY: usize = 768 << 10;

/// A codec's state, and the buffer for what it makes.
pub struct Compressor {
    state: State,
    stored: Pages,
}

enum State {
    Deflate(Compress),
    Gzip(Compress),
    Snappy(Box<snap::raw::Encoder>),
    Lz4,
    Zstd(zstd::bulk::Compressor<'static>),
}

impl Compressor {
    /// What [`new`](Compressor::new) holds.
    pub fn memory(longest: usize) -> usize {
        STATE_MEMORY + longest_stored(longest)
    }

    /// It must never be given more than `longest` bytes at once.
    pub fn new(codec: SequenceCodec, longest: usize) -> io::Result<Compressor> {
        let level = Compression::new(DEFLATE_LEVEL);
        let state = match codec {
            SequenceCodec::Deflate => State::Deflate(Compress::new(level, true)),
            SequenceCodec::Gzip => State::Gzip(Compress::new(level, false)),
            SequenceCodec::Snappy => State::Snappy(Box::new(snap::raw::Encoder::new())),
            SequenceCodec::Lz4 => State::Lz4,
            SequenceCodec::Zstd => {
                let mut zstd = zstd::bulk::Compressor::new(ZSTD_LEVEL)?;
                zstd.include_checksum(true)?;
                State::Zstd(zstd)
            }
        };
        let stored = Pages::new(longest_stored(longest)).map_err(io::Error::other)?;
        Ok(Compressor { state, stored })
    }

    pub fn compress(&mut self, plain: &[u8]) -> io::Result<&[u8]> {
        let stored = &mut self.stored[..longest_stored(plain.len())];
        let len = match &mut self.state {
            State::Deflate(state) => deflate(state, plain, stored)?,
            State::Gzip(state) => {
                let (header, body) = stored.split_at_mut(GZIP_HEADER.len());
                header.copy_from_slice(&GZIP_HEADER);
                let len = deflate(state, plain, body)?;
                let trailer = [crc32fast::hash(plain), plain.len() as u32].map(u32::to_le_bytes);
                body[len..len + 8].copy_from_slice(trailer.as_flattened());
                header.len() + len + 8
            }
            State::Snappy(state) => {
                in_chunks(plain, stored, |chunk, out| Ok(state.compress(chunk, out)?))?
            }
            State::Lz4 => in_chunks(plain, stored, |chunk, out| {
                lz4_flex::block::compress_into(chunk, out).map_err(io::Error::other)
            })?,
            State::Zstd(state) => state.compress_to_buffer(plain, stored)?,
        };
        Ok(&stored[..len])
    }
}

/// Room enough for any codec, even if the data grows. Snappy asks for the most: a sixth more.
fn longest_stored(plain: usize) -> usize {
    plain + plain / 5 + 256
}

fn deflate(state: &mut Compress, plain: &[u8], stored: &mut [u8]) -> io::Result<usize> {
    state.reset();
    match state.compress(plain, stored, FlushCompress::Finish)? {
        Status::StreamEnd => Ok(state.total_out() as usize),
        _ => Err(io::Error::other("it outgrew its buffer")),
    }
}

/// Makes each chunk a group of its own. Empty input is one group with no chunk.
fn in_chunks(
    plain: &[u8],
    stored: &mut [u8],
    mut compress: impl FnMut(&[u8], &mut [u8]) -> io::Result<usize>,
) -> io::Result<usize> {
    if plain.is_empty() {
        stored[..4].fill(0);
        return Ok(4);
    }
    plain.chunks(CHUNK).try_fold(0, |at, chunk| {
        let (lengths, body) = stored[at..].split_at_mut(8);
        let len = compress(chunk, body)?;
        let both = [chunk.len() as u32, len as u32].map(u32::to_be_bytes);
        lengths.copy_from_slice(both.as_flattened());
        Ok(at + lengths.len() + len)
    })
}

#[test]
fn the_state_of_zstd_is_charged_in_full() {
    let mut compressor = Compressor::new(SequenceCodec::Zstd, 4 << 20).unwrap();
    compressor.compress(&vec![b'x'; 4 << 20]).unwrap();
    let State::Zstd(zstd) = &mut compressor.state else { panic!("it was made for zstd") };
    assert!(zstd.context_mut().sizeof() <= STATE_MEMORY);
}
