//! Writes records as a file. The bytes depend on the header and the records alone.

use overspill_spill::partition::{hash, mix};

use super::codec::Compressor;
use super::header::{SYNC_ESCAPE, SyncMarker};
use super::{Header, RawRecord, SequenceCompression, vint};
use crate::error::{Error, Result};

/// The most bytes of keys, values and lengths in a block of several records. It is a quarter of
/// what Hadoop takes, so that a small budget can read several blocks at once.
const BLOCK: usize = 256 << 10;

/// In a file without blocks, a sync marker follows the record that ends this far after the last.
const SYNC_INTERVAL: usize = 64 << 10;

/// How much is gathered before it is written.
const BUFFER: usize = 128 << 10;

/// Takes the bytes of a file, in order.
type Sink<'a> = dyn FnMut(&[u8]) -> Result<()> + 'a;

/// Writes files with one header, one after the other.
pub struct Writer {
    header: Header,
    frames: FrameWriter,
    /// The next block: the keys' lengths, the keys, the values' lengths and the values.
    block: [Vec<u8>; 4],
    count: usize,
}

struct FrameWriter {
    /// `None` until the header has been written.
    sync: Option<SyncMarker>,
    compressor: Option<Compressor>,
    out: Buffer,
}

struct Buffer {
    pending: Vec<u8>,
    since_sync: usize,
}

impl Writer {
    /// What [`new`](Writer::new) holds.
    pub fn memory(compression: SequenceCompression, longest: usize) -> usize {
        let compressor = Compressor::memory(longest.max(BLOCK));
        match compression {
            SequenceCompression::None => BUFFER,
            SequenceCompression::Record(_) => BUFFER + compressor,
            SequenceCompression::Block(_) => BUFFER + compressor + 4 * BLOCK,
        }
    }

    /// No record that is pushed may have more than `longest` bytes.
    pub fn new(header: Header, longest: usize) -> Result<Writer> {
        let codec = header.compression.codec();
        let compressor = codec.map(|codec| Compressor::new(codec, longest.max(BLOCK))).transpose();
        let compressor = compressor.map_err(compression_failed)?;
        let by_block = matches!(header.compression, SequenceCompression::Block(_));
        let block = [(); 4].map(|()| Vec::with_capacity(if by_block { BLOCK } else { 0 }));
        let out = Buffer { pending: Vec::with_capacity(BUFFER), since_sync: 0 };
        Ok(Writer { header, frames: FrameWriter { sync: None, compressor, out }, block, count: 0 })
    }

    /// Adds a record to the file, which it begins if it is the first.
    pub fn push(&mut self, record: RawRecord<'_>, sink: &mut Sink<'_>) -> Result<()> {
        if self.frames.sync.is_none() {
            self.frames.begin(&self.header, record, sink)?;
        }
        if !matches!(self.header.compression, SequenceCompression::Block(_)) {
            return self.frames.record(record, sink);
        }
        let [key, value] = record;
        let len = key.len() + value.len() + 2 * vint::MAX_LEN;
        if self.block.iter().map(Vec::len).sum::<usize>() + len > BLOCK {
            self.end_block(sink)?;
        }
        let [key_lengths, keys, value_lengths, values] = &mut self.block;
        vint::put(key_lengths, key.len() as i64);
        vint::put(value_lengths, value.len() as i64);
        if len > BLOCK {
            // A long record is a block of its own, so it need not be copied.
            self.frames.block(1, [key_lengths, key, value_lengths, value], sink)?;
            self.block.iter_mut().for_each(Vec::clear);
        } else {
            keys.extend_from_slice(key);
            values.extend_from_slice(value);
            self.count += 1;
        }
        Ok(())
    }

    /// Ends the file, which may have no record. The next call begins another.
    pub fn end_file(&mut self, sink: &mut Sink<'_>) -> Result<()> {
        if self.frames.sync.is_none() {
            self.frames.begin(&self.header, [&[], &[]], sink)?;
        }
        self.end_block(sink)?;
        self.frames.sync = None;
        self.frames.out.flush(sink)
    }

    fn end_block(&mut self, sink: &mut Sink<'_>) -> Result<()> {
        if self.count > 0 {
            self.frames.block(self.count, self.block.each_ref().map(Vec::as_slice), sink)?;
            self.block.iter_mut().for_each(Vec::clear);
            self.count = 0;
        }
        Ok(())
    }
}

impl FrameWriter {
    /// Writes the header. Hadoop draws a sync marker at random. This one is a hash of the header
    /// and the first record, so that a file stored as a value in another seldom has the same.
    fn begin(&mut self, header: &Header, first: RawRecord<'_>, sink: &mut Sink<'_>) -> Result<()> {
        let mut bytes = Vec::new();
        header.write(&mut bytes);
        let seed = first.iter().fold(hash(&bytes), |seed, part| mix(seed ^ hash(part)));
        let sync = (u128::from(seed) << 64 | u128::from(mix(!seed))).to_be_bytes();
        self.out.write(&[&bytes, &sync], sink)?;
        (self.sync, self.out.since_sync) = (Some(sync), 0);
        Ok(())
    }

    fn record(&mut self, [key, value]: RawRecord<'_>, sink: &mut Sink<'_>) -> Result<()> {
        if self.out.since_sync >= SYNC_INTERVAL {
            self.write_sync(sink)?;
        }
        let value = compressed(&mut self.compressor, value)?;
        let lengths = [key.len() + value.len(), key.len()].map(|len| (len as u32).to_be_bytes());
        self.out.write(&[lengths.as_flattened(), key, value], sink)
    }

    fn block(&mut self, count: usize, buffers: [&[u8]; 4], sink: &mut Sink<'_>) -> Result<()> {
        self.write_sync(sink)?;
        let mut numbers = Vec::new();
        vint::put(&mut numbers, count as i64);
        for plain in buffers {
            let stored = compressed(&mut self.compressor, plain)?;
            vint::put(&mut numbers, stored.len() as i64);
            self.out.write(&[&numbers, stored], sink)?;
            numbers.clear();
        }
        Ok(())
    }

    fn write_sync(&mut self, sink: &mut Sink<'_>) -> Result<()> {
        self.out.since_sync = 0;
        self.out.write(&[&SYNC_ESCAPE, &self.sync.unwrap_or_default()], sink)
    }
}

impl Buffer {
    #[inline]
    fn write(&mut self, parts: &[&[u8]], sink: &mut Sink<'_>) -> Result<()> {
        for part in parts {
            self.since_sync += part.len();
            if self.pending.len() + part.len() > BUFFER {
                self.flush(sink)?;
            }
            if part.len() > BUFFER {
                sink(part)?;
            } else {
                self.pending.extend_from_slice(part);
            }
        }
        Ok(())
    }

    fn flush(&mut self, sink: &mut Sink<'_>) -> Result<()> {
        sink(&self.pending)?;
        self.pending.clear();
        Ok(())
    }
}

fn compressed<'a>(compressor: &'a mut Option<Compressor>, plain: &'a [u8]) -> Result<&'a [u8]> {
    compressor.as_mut().map_or(Ok(plain), |it| it.compress(plain).map_err(compression_failed))
}

fn compression_failed(cause: std::io::Error) -> Error {
    Error::io("compress", "a sequence file", cause)
}
