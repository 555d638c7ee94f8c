//! Bytes read in order: a file, a pipe or an object under any number of filters.

mod prefetch;

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use overspill_spill::{SpoolReader, read_at};

use crate::io::s3::ReadAhead;
use crate::io::sys;
pub(super) use prefetch::Prefetch;

/// How much a filter's input is read ahead.
const FILTER_INPUT: usize = 64 << 10;

/// The least room that a filter is given for its output. Any character fits.
const FILTER_OUTPUT: usize = 16;

/// How long a read waits for a pipe or for S3, and so how long a worker can miss that its stage has
/// stopped.
const PIPE_WAIT: Duration = Duration::from_millis(10);

/// Why a read gave no bytes, though the stream has not ended.
#[derive(Debug)]
pub(super) enum Halt {
    /// The pipe is empty for now, or the next range of an object has not arrived.
    Idle,
    /// The decompressor is about to grow to this many bytes. Reading again allows it.
    Decoder(usize),
    Failed(io::Error),
}

impl Halt {
    pub fn invalid(message: impl Into<String>) -> Halt {
        Halt::Failed(io::Error::new(io::ErrorKind::InvalidData, message.into()))
    }
}

/// Turns one stream of bytes into another.
pub(super) trait ByteFilter: Send {
    /// Returns the bytes taken and the bytes made. If both are 0, it needs more input, or it has
    /// finished if `input` is the `last`.
    fn step(&mut self, input: &[u8], output: &mut [u8], last: bool)
    -> Result<(usize, usize), Halt>;
}

/// Where a stream gets its bytes.
pub(super) enum Upstream {
    /// The unread part of a regular file.
    File(Arc<File>, Range<u64>),
    /// A pipe or a device, and the bytes read from it.
    Pipe(File, u64),
    /// A spooled pipe, the rest of its current record, and the bytes read from it.
    Spool(Box<SpoolReader>, VecDeque<u8>, u64),
    /// An object in S3.
    Object(Box<ReadAhead>),
    Prefetched(Box<Prefetch>),
    Filtered(Box<ByteStream>, Box<dyn ByteFilter>),
}

/// A reader that can look ahead, and take bytes back.
pub(super) struct ByteStream {
    upstream: Upstream,
    ended: bool,
    /// A halt that was deferred until the bytes before it have been read.
    halt: Option<Halt>,
    /// `ahead[at..]` comes before the rest of the upstream's bytes.
    ahead: Vec<u8>,
    at: usize,
}

impl ByteStream {
    pub fn new(upstream: Upstream) -> ByteStream {
        ByteStream { upstream, ended: false, halt: None, ahead: Vec::new(), at: 0 }
    }

    pub fn through(self, filter: impl ByteFilter + 'static) -> ByteStream {
        ByteStream::new(Upstream::Filtered(Box::new(self), Box::new(filter)))
    }

    /// The bytes that were read ahead.
    pub fn ahead(&self) -> &[u8] {
        &self.ahead[self.at..]
    }

    /// Whether nothing follows the bytes that were read ahead.
    pub fn ended(&self) -> bool {
        self.ended
    }

    /// Drops `len` of the bytes that were read ahead.
    pub fn consume(&mut self, len: usize) {
        self.at += len;
    }

    /// Reads up to `len` more bytes ahead.
    pub fn read_ahead(&mut self, len: usize) -> Result<(), Halt> {
        let mut ahead = std::mem::take(&mut self.ahead);
        ahead.drain(..std::mem::take(&mut self.at));
        let (old, len) = (ahead.len(), len.max(FILTER_OUTPUT));
        ahead.reserve_exact(len);
        ahead.resize(old + len, 0);
        let read = self.read_upstream(&mut ahead[old..]);
        ahead.truncate(old + read.as_ref().unwrap_or(&0));
        self.ahead = ahead;
        read.map(drop)
    }

    /// Fills some of `buffer`, or none of it at the end.
    pub fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Halt> {
        if self.ahead().is_empty() {
            if buffer.len() >= FILTER_OUTPUT {
                return self.read_upstream(buffer);
            }
            self.read_ahead(FILTER_OUTPUT)?;
        }
        let len = buffer.len().min(self.ahead().len());
        buffer[..len].copy_from_slice(&self.ahead()[..len]);
        self.consume(len);
        Ok(len)
    }

    /// Takes back the last bytes read.
    pub fn unread(&mut self, bytes: &[u8]) {
        if let Some(at) = self.at.checked_sub(bytes.len()) {
            self.ahead[at..self.at].copy_from_slice(bytes);
            self.at = at;
        } else {
            self.ahead.reserve_exact(bytes.len() - self.at);
            self.ahead.splice(..std::mem::take(&mut self.at), bytes.iter().copied());
        }
    }

    /// Stores `halt`, so that a read returns it once the bytes that were read ahead are used up.
    pub fn defer(&mut self, halt: Option<Halt>) {
        self.halt = halt.filter(|halt| !matches!(halt, Halt::Idle)).or(self.halt.take());
    }

    /// The file and its unread part, if this stream is a regular file's bytes as they are.
    pub fn plain(&mut self) -> Option<(&Arc<File>, &mut Range<u64>)> {
        match &mut self.upstream {
            Upstream::File(file, rest) => Some((file, rest)),
            _ => None,
        }
    }

    /// Forgets what a [`plain`](ByteStream::plain) stream has read ahead, to read it again.
    pub fn rewind(&mut self) {
        if let Upstream::File(_, rest) = &mut self.upstream {
            rest.start -= (self.ahead.len() - self.at) as u64;
            (self.at, self.ended) = (self.ahead.len(), false);
        }
    }

    /// How far the file or pipe under all filters has been read.
    pub fn position(&self) -> u64 {
        match &self.upstream {
            Upstream::File(_, rest) => rest.start,
            Upstream::Pipe(_, position) | Upstream::Spool(.., position) => *position,
            Upstream::Object(object) => object.position(),
            Upstream::Prefetched(prefetch) => prefetch.position(),
            Upstream::Filtered(inner, _) => inner.position(),
        }
    }

    fn read_upstream(&mut self, buffer: &mut [u8]) -> Result<usize, Halt> {
        if let Some(halt) = self.halt.take() {
            return Err(halt);
        }
        let len = if self.ended { 0 } else { self.upstream.read(buffer)? };
        self.ended = len == 0;
        Ok(len)
    }
}

impl Upstream {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Halt> {
        match self {
            Upstream::File(file, rest) => {
                let len = (rest.end - rest.start).min(buffer.len() as u64) as usize;
                read_exactly(file, &mut buffer[..len], rest.start).map_err(Halt::Failed)?;
                rest.start += len as u64;
                Ok(len)
            }
            Upstream::Pipe(pipe, _) if !sys::wait_readable(pipe, PIPE_WAIT) => Err(Halt::Idle),
            Upstream::Pipe(pipe, position) => {
                let len = pipe.read(buffer).map_err(|error| match error.kind() {
                    io::ErrorKind::Interrupted | io::ErrorKind::WouldBlock => Halt::Idle,
                    _ => Halt::Failed(error),
                })?;
                *position += len as u64;
                Ok(len)
            }
            Upstream::Spool(reader, record, position) => {
                if record.is_empty() {
                    let next =
                        reader.read().map_err(|error| Halt::Failed(io::Error::other(error)))?;
                    record.extend(next.unwrap_or_default());
                }
                let len = record.read(buffer).map_err(Halt::Failed)?;
                *position += len as u64;
                Ok(len)
            }
            Upstream::Object(object) => {
                object.read(buffer, PIPE_WAIT).map_err(Halt::Failed)?.ok_or(Halt::Idle)
            }
            Upstream::Prefetched(prefetch) => prefetch.read(buffer),
            Upstream::Filtered(inner, filter) => loop {
                let (taken, made) = filter.step(inner.ahead(), buffer, inner.ended)?;
                inner.consume(taken);
                if made > 0 || (taken == 0 && inner.ended) {
                    return Ok(made);
                }
                if taken == 0 {
                    inner.read_ahead(FILTER_INPUT)?;
                }
            },
        }
    }
}

/// Fills `buffer` from a part of `file` that was there when the job began.
pub(super) fn read_exactly(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    let mut filled = 0;
    while filled < buffer.len() {
        match read_at(file, &mut buffer[filled..], offset + filled as u64) {
            Ok(0) => return Err(io::Error::other("it was truncated while it was being read")),
            Ok(len) => filled += len,
            Err(error) => return Err(error),
        }
    }
    Ok(())
}
