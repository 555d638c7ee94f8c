//! Decompresses a page into a buffer of just the length that its header gives.

use std::io::Read;

use ::parquet::basic::CompressionCodec as Codec;
use flate2::bufread::MultiGzDecoder;

use super::fault::{Decoded, Fault};

/// One worker's state for all codecs.
#[derive(Default)]
pub struct Decompressor {
    zstd: Option<zstd::zstd_safe::DCtx<'static>>,
}

impl Decompressor {
    /// What it takes for pages of up to `len` bytes. Only Brotli keeps a window of its own.
    pub fn memory(codec: Codec, len: usize) -> usize {
        if codec == Codec::BROTLI { (2 * len).min(16 << 20) + (1 << 20) } else { 192 << 10 }
    }

    pub fn decompress(&mut self, codec: Codec, input: &[u8], out: &mut [u8]) -> Decoded<()> {
        let len = match codec {
            _ if out.is_empty() => Some(0),
            Codec::UNCOMPRESSED => {
                input.get(..out.len()).map(|input| out.copy_from_slice(input)).map(|()| input.len())
            }
            Codec::SNAPPY => snap::raw::Decoder::new().decompress(input, out).ok(),
            Codec::GZIP => read_all(MultiGzDecoder::new(input), out),
            Codec::BROTLI => read_all(brotli_decompressor::Decompressor::new(input, 32 << 10), out),
            Codec::ZSTD => self.zstd.get_or_insert_default().decompress(out, input).ok(),
            Codec::LZ4_RAW => lz4_flex::block::decompress_into(input, out).ok(),
            // Writers never agreed on this one.
            Codec::LZ4 => {
                hadoop_lz4(input, out).or_else(|| lz4_flex::block::decompress_into(input, out).ok())
            }
            other => return Err(Fault::Unsupported(format!("{other} compression"))),
        };
        if len == Some(out.len()) {
            Ok(())
        } else {
            Err(Fault::damaged(format_args!(
                "a page is not valid {codec} data of the length that its header says"
            )))
        }
    }
}

/// Fills `out`, and reads on to the end, where the decoder checks its sums.
fn read_all(mut decoder: impl Read, out: &mut [u8]) -> Option<usize> {
    decoder.read_exact(out).ok()?;
    Some(out.len() + decoder.read(&mut [0]).ok()?)
}

/// Hadoop's framing: the length of some raw bytes, and then blocks, each after its own length.
fn hadoop_lz4(mut input: &[u8], out: &mut [u8]) -> Option<usize> {
    let length = |input: &mut &[u8]| {
        Some(u32::from_be_bytes(*input.split_off(..4)?.first_chunk()?) as usize)
    };
    let mut at = 0;
    while !input.is_empty() {
        let end = length(&mut input)?.checked_add(at)?;
        while at < end {
            let len = length(&mut input)?;
            at += lz4_flex::block::decompress_into(input.split_off(..len)?, out.get_mut(at..end)?)
                .ok()?;
        }
    }
    (at == out.len()).then_some(at)
}
