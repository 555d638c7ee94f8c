//! Decompresses one value, or one of the four buffers of a block, into room of a fixed size.
//!
//! Nothing is allocated by what the data says about itself.

use flate2::{Decompress, FlushDecompress, Status};
use zstd::zstd_safe::{self, DCtx, zstd_sys::ZSTD_ErrorCode};

use super::SequenceCodec;
use crate::sequence::Fault;

/// Java has no longer array, so data that goes on beyond this is damaged.
const LONGEST_OUTPUT: usize = i32::MAX as usize;

/// The most that one block of a zstd frame decompresses to.
const ZSTD_BLOCK: usize = 128 << 10;

/// The state of a codec. It is made when it is first needed.
#[derive(Default)]
pub struct Decompressor {
    inflate: Option<Decompress>,
    zstd: Option<DCtx<'static>>,
}

impl Decompressor {
    /// The most that it holds. zstd needs no window, since it has the whole output before it.
    pub const MEMORY: usize = 192 << 10;

    /// Returns the length of the output. If that is more than `out` has room for, `out` holds
    /// nothing of use, and for zstd the length is only an upper bound.
    pub fn decompress(
        &mut self,
        codec: SequenceCodec,
        stored: &[u8],
        out: &mut [u8],
    ) -> Result<usize, Fault> {
        let len = match codec {
            SequenceCodec::Deflate | SequenceCodec::Gzip => self.inflate(codec, stored, out),
            SequenceCodec::Snappy => from_chunks(stored, out, snappy_len, |chunk, out| {
                snap::raw::Decoder::new().decompress(chunk, out).ok()
            }),
            SequenceCodec::Lz4 => from_chunks(stored, out, lz4_len, |chunk, out| {
                lz4_flex::block::decompress_into(chunk, out).ok()
            }),
            SequenceCodec::Zstd => self.zstd(stored, out),
        };
        len.filter(|&len| len <= LONGEST_OUTPUT)
            .ok_or(Fault::Damaged("its data does not decompress"))
    }

    fn inflate(
        &mut self,
        codec: SequenceCodec,
        mut stored: &[u8],
        out: &mut [u8],
    ) -> Option<usize> {
        // Output for which there is no room is only counted.
        let (mut len, mut overflow) = (0, None);
        while !stored.is_empty() {
            let state = match (codec, &mut self.inflate) {
                // flate2 cannot reset a state to expect gzip.
                (SequenceCodec::Gzip, state) => state.insert(Decompress::new_gzip(15)),
                (_, Some(state)) => {
                    state.reset(true);
                    state
                }
                (_, state) => state.insert(Decompress::new(true)),
            };
            loop {
                let room = match out.get_mut(len..) {
                    Some(room) if !room.is_empty() => room,
                    _ => overflow.get_or_insert_with(|| vec![0; 16 << 10]),
                };
                let before = (state.total_in(), state.total_out());
                let status = state.decompress(stored, room, FlushDecompress::None).ok()?;
                let (taken, made) = (state.total_in() - before.0, state.total_out() - before.1);
                (stored, len) = (&stored[taken as usize..], len + made as usize);
                if status == Status::StreamEnd {
                    break;
                }
                if taken + made == 0 || len > LONGEST_OUTPUT {
                    return None;
                }
            }
        }
        Some(len)
    }

    fn zstd(&mut self, stored: &[u8], out: &mut [u8]) -> Option<usize> {
        const NO_ROOM: usize =
            (ZSTD_ErrorCode::ZSTD_error_dstSize_tooSmall as usize).wrapping_neg();
        match self.zstd.get_or_insert_with(DCtx::create).decompress(out, stored) {
            Ok(len) => Some(len),
            Err(NO_ROOM) => zstd_bound(stored).filter(|&bound| bound > out.len()),
            Err(_) => None,
        }
    }
}

/// Undoes Hadoop's framing. `decompress` fills the start of its room from one chunk. Chunks for
/// which there is no room are only measured.
fn from_chunks(
    mut stored: &[u8],
    out: &mut [u8],
    measure: fn(&[u8]) -> Option<usize>,
    decompress: impl Fn(&[u8], &mut [u8]) -> Option<usize>,
) -> Option<usize> {
    let take_len = |bytes: &mut &[u8]| {
        Some(u32::from_be_bytes(*bytes.split_off(..4)?.first_chunk()?) as usize)
    };
    let mut len: usize = 0;
    while !stored.is_empty() {
        let end = len.checked_add(take_len(&mut stored)?)?;
        while len < end {
            let chunk_len = take_len(&mut stored)?;
            let chunk = stored.split_off(..chunk_len)?;
            len += match out.get_mut(len..end) {
                Some(room) => decompress(chunk, room)?,
                None => measure(chunk).filter(|&more| more <= end - len)?,
            };
        }
    }
    Some(len)
}

fn snappy_len(chunk: &[u8]) -> Option<usize> {
    let most = SequenceCodec::Snappy.longest_output(chunk.len());
    snap::raw::decompress_len(chunk).ok().filter(|&len| len <= most)
}

/// Adds up the literals and the matches of an LZ4 block, which does not give its length.
fn lz4_len(mut chunk: &[u8]) -> Option<usize> {
    // Half a token that is 15 goes on in further bytes, up to the first that is not 255.
    let extended = |half: u8, chunk: &mut &[u8]| {
        let (mut len, mut goes_on) = (usize::from(half), half == 15);
        while goes_on {
            let byte = *chunk.split_off_first()?;
            (len, goes_on) = (len.saturating_add(byte.into()), byte == 255);
        }
        Some(len)
    };
    let mut len: usize = 0;
    loop {
        let token = *chunk.split_off_first()?;
        let literals = extended(token >> 4, &mut chunk)?;
        len = len.checked_add(chunk.split_off(..literals)?.len())?;
        if chunk.is_empty() {
            return Some(len);
        }
        let _distance = chunk.split_off(..2)?;
        len = len.checked_add(extended(token & 15, &mut chunk)?)?.checked_add(4)?;
    }
}

/// The most that zstd frames decompress to, by the headers of their blocks (RFC 8878, section
/// 3.1.1). Hadoop's frames do not give their length.
fn zstd_bound(mut stored: &[u8]) -> Option<usize> {
    let mut bound: usize = 0;
    while !stored.is_empty() {
        let frame = stored.split_off(..zstd_safe::find_frame_compressed_size(stored).ok()?)?;
        let descriptor = usize::from(*frame.get(4)?);
        let is_single_segment = descriptor >> 5 & 1;
        let content_len = [is_single_segment, 2, 4, 8][descriptor >> 6];
        let mut at = 6 - is_single_segment + [0, 1, 2, 4][descriptor & 3] + content_len;
        loop {
            let &[low, middle, high] = frame.get(at..)?.first_chunk()?;
            let header = u32::from_le_bytes([low, middle, high, 0]) as usize;
            let (stored_len, most) = match (header >> 1 & 3, header >> 3) {
                (0, raw) => (raw, raw),
                (1, repeats) => (1, repeats),
                (_, compressed) => (compressed, ZSTD_BLOCK),
            };
            (at, bound) = (at + 3 + stored_len, bound.saturating_add(most));
            if header & 1 == 1 {
                break;
            }
        }
    }
    Some(bound)
}
