//! Decompresses gzip and zstd, which are recognised by their first bytes.

use flate2::{Decompress, FlushDecompress, Status};
use overspill_spill::{Engine, Size};
use zstd::stream::raw::{DParameter, Decoder, Operation};

use super::stream::{ByteFilter, ByteStream, Halt};
use crate::error::{Error, ErrorKind, Remedy, Result};

/// How many bytes at the start of a stream identify its compression.
pub(super) const MAGIC_LEN: usize = 4;

/// The most bytes that a zstd frame header takes.
pub(super) const ZSTD_HEADER_LEN: usize = 18;

/// Inflate's window and tables.
pub(super) const GZIP_MEMORY: usize = 64 << 10;

/// What a zstd decoder holds beside its window: its tables and three blocks.
const ZSTD_MEMORY: usize = 512 << 10;

const GZIP_MAGIC: [u8; 3] = [0x1f, 0x8b, 8];
const ZSTD_MAGIC: [u8; 4] = [0x28, 0xb5, 0x2f, 0xfd];

/// Wraps `stream` in a decompressor, if the bytes that it has read ahead begin gzip or zstd data.
pub(super) fn decompressed(stream: ByteStream) -> std::io::Result<ByteStream> {
    Ok(match stream.ahead() {
        start if start.starts_with(&GZIP_MAGIC) => stream.through(Gzip(None)),
        start if is_zstd(start) => {
            let mut decoder = Decoder::new()?;
            // Lift zstd's own limit on the window, because `check_fits` limits it by the budget.
            let largest = if usize::BITS == 64 { 31 } else { 30 };
            decoder.set_parameter(DParameter::WindowLogMax(largest))?;
            stream.through(Zstd { decoder, memory: 0, in_frame: false, is_starved: false })
        }
        _ => stream,
    })
}

/// The memory for decompressing a file that begins with `start`, or 0 if it is not compressed.
pub(super) fn decoder_memory(start: &[u8]) -> usize {
    match start {
        _ if start.starts_with(&GZIP_MAGIC) => GZIP_MEMORY,
        _ if is_zstd(start) => ZSTD_MEMORY.saturating_add(zstd_window(start).unwrap_or(0)),
        _ => 0,
    }
}

/// Fails if a decompressor of `memory` bytes would take more than 3/8 of the budget.
///
/// That share lets the command's smallest budget, 32 MiB, read the output of `zstd -19`, which
/// needs 8.5 MiB. A quarter would be just too little.
pub(super) fn check_fits(memory: usize, engine: &Engine) -> Result<()> {
    let budget = engine.config().memory.max(engine.record_limit() * Engine::RECORDS_PER_BUDGET);
    let enough = memory.div_ceil(3).saturating_mul(8);
    if enough <= budget {
        return Ok(());
    }
    let window = Size::of(memory.saturating_sub(ZSTD_MEMORY));
    let message = format!("its zstd window of {window} does not fit the memory budget");
    Err(Error::new(ErrorKind::Memory, message).cured_by(Remedy::Memory(Some(Size::of(enough)))))
}

/// Whether `start` begins a frame of data, or one to skip.
fn is_zstd(start: &[u8]) -> bool {
    start.starts_with(&ZSTD_MAGIC) || matches!(start, [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..])
}

/// The history that a frame needs (RFC 8878, section 3.1.1.1), or `None` if `header` is too short
/// to tell.
fn zstd_window(header: &[u8]) -> Option<usize> {
    if *header.first_chunk()? != ZSTD_MAGIC {
        return Some(0);
    }
    let descriptor = usize::from(*header.get(4)?);
    let single_segment = descriptor & 0x20 != 0;
    let window = if single_segment {
        let start = 5 + [0, 1, 2, 4][descriptor & 3];
        let content_len = header.get(start..start + (1 << (descriptor >> 6)))?;
        content_len.iter().rev().fold(0, |len, &byte| len << 8 | u64::from(byte))
    } else {
        let byte = u64::from(*header.get(5)?);
        (8 + (byte & 7)) << (7 + (byte >> 3))
    };
    Some(usize::try_from(window).unwrap_or(usize::MAX))
}

/// Holds the decompressor of the member that is being read.
struct Gzip(Option<Decompress>);

impl ByteFilter for Gzip {
    fn step(&mut self, input: &[u8], out: &mut [u8], last: bool) -> Result<(usize, usize), Halt> {
        // Tape archivers pad with zeros after a member.
        let padding = input.iter().take_while(|&&byte| self.0.is_none() && byte == 0).count();
        if self.0.is_none() && (padding > 0 || input.is_empty()) {
            return Ok((padding, 0));
        }
        let member = self.0.get_or_insert_with(|| Decompress::new_gzip(15));
        let before = (member.total_in(), member.total_out());
        let status = member.decompress(input, out, FlushDecompress::None);
        let status = status.map_err(|_| Halt::invalid("its gzip data is damaged"))?;
        let (taken, made) = (member.total_in() - before.0, member.total_out() - before.1);
        if status == Status::StreamEnd {
            self.0 = None;
        } else if last && taken + made == 0 {
            return Err(Halt::invalid("its gzip data is cut short"));
        }
        Ok((taken as usize, made as usize))
    }
}

struct Zstd {
    decoder: Decoder<'static>,
    /// The most memory that the decoder has asked for so far.
    memory: usize,
    in_frame: bool,
    /// Whether the last step had no input and made nothing. The decoder takes many such steps in a
    /// row for damage, so it is not called again until input comes.
    is_starved: bool,
}

impl ByteFilter for Zstd {
    fn step(&mut self, input: &[u8], out: &mut [u8], last: bool) -> Result<(usize, usize), Halt> {
        let cut_short = || Err(Halt::invalid("its zstd data is cut short"));
        if !self.in_frame {
            let Some(window) = zstd_window(input) else {
                return if last && !input.is_empty() { cut_short() } else { Ok((0, 0)) };
            };
            let memory = ZSTD_MEMORY.saturating_add(window);
            if memory > self.memory {
                self.memory = memory;
                return Err(Halt::Decoder(memory));
            }
        }
        if self.is_starved && input.is_empty() {
            return if last { cut_short() } else { Ok((0, 0)) };
        }
        let status = self.decoder.run_on_buffers(input, out);
        let status =
            status.map_err(|e| Halt::invalid(format!("its zstd data is damaged ({e})")))?;
        self.in_frame = status.remaining != 0;
        self.is_starved = self.in_frame && input.is_empty() && status.bytes_written == 0;
        match (status.bytes_read, status.bytes_written) {
            (0, 0) if last && self.in_frame => cut_short(),
            progress => Ok(progress),
        }
    }
}
