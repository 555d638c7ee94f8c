//! One file, pipe or object, opened when it is needed.

mod ahead;
mod stored;

use std::collections::VecDeque;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use overspill_spill::{Budget, Engine, Reservation, Spool, SpoolWriter};

use super::decompress::{self, MAGIC_LEN};
use super::framing::count_line_feeds;
use super::head::Head;
use super::part::TextPart;
use super::stream::{ByteStream, Halt, Prefetch, Upstream};
use crate::error::{Error, ErrorKind, Result};
use crate::io::s3::{Object, ReadAhead};
use crate::io::sys;
pub use stored::ListedFile;

/// The path that means standard input.
const STDIN: &str = "-";

/// How long a `hurried` inspection waits for a pipe to fill the head.
const HEAD_WAIT: Duration = Duration::from_secs(1);

/// The length of the records in which a pipe is spooled.
const SPOOLED_LEN: usize = 16 << 10;

/// A file, a pipe or an object in S3 to read.
pub struct Source {
    name: Arc<str>,
    path: PathBuf,
    /// The part of a regular file to read. What is appended later is ignored.
    extent: Option<Range<u64>>,
    /// The object, if the path is in S3. Its extent is all of it.
    object: Option<Box<Object>>,
    /// The only records to read. The head is still that of the whole.
    part: Option<Box<TextPart>>,
    /// What a pipe held, if it had to be read twice.
    spool: Option<Spool>,
    /// The memory of its decompressor, as far as that is known.
    decoder: usize,
    is_compressed: bool,
    /// The decompressed bytes, with the head read ahead.
    stream: Option<Box<ByteStream>>,
    /// What has been decompressed before its turn. It becomes the stream.
    prefetch: Option<Box<Prefetch>>,
    head_len: usize,
    /// Whether the wait for a slow pipe ended before the head was full.
    cut: bool,
    /// The memory of a pipe that stays open between its inspection and its scan.
    charge: Option<Reservation>,
}

/// Why a source cannot be read any further in this round.
pub(super) enum Stall {
    /// A record or the header is longer than the round allows.
    Record,
    /// The decompressor needs this much memory.
    Decoder(usize),
    Failed(Error),
}

impl<E: Into<Error>> From<E> for Stall {
    fn from(error: E) -> Stall {
        Stall::Failed(error.into())
    }
}

/// The memory that reading a source may take.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub record: usize,
    pub decoder: usize,
    /// For the ranges of an object that are on their way.
    pub read_ahead: usize,
}

impl Source {
    /// The name for messages.
    pub fn name(&self) -> &Arc<str> {
        &self.name
    }

    /// The path, or `-`.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The length of a regular file, before decompression.
    pub fn size(&self) -> Option<u64> {
        self.extent.as_ref().map(|extent| extent.end - extent.start)
    }

    /// Shows the head to `look`, and a longer one for as long as that returns `None`. Call it
    /// between stages. No byte is lost to a later scan.
    ///
    /// If `hurried`, a slow pipe's head is the lines that it gives within a second.
    pub fn inspect<T>(
        &mut self,
        engine: &Engine,
        hurried: bool,
        look: impl Fn(&Head<'_>) -> Result<Option<T>>,
    ) -> Result<T> {
        self.reserve_client(engine)?;
        let mut limits = Limits { record: Head::LEN, decoder: 0, ..self.limits() };
        let found = loop {
            self.reserve(limits, engine)?;
            match self.look(limits, hurried, &|| Ok(engine.check_cancelled()?), &look) {
                Ok(found) => break found,
                Err(Stall::Record) if limits.record >= engine.record_limit() => {
                    return Err(self.header_too_long());
                }
                Err(Stall::Record) => limits.record *= 2,
                Err(Stall::Decoder(memory)) => limits.decoder = memory,
                Err(Stall::Failed(error)) => return Err(error),
            }
        };
        if !self.is_pipe() {
            (self.stream, self.charge) = (None, None);
        }
        Ok(found)
    }

    /// Whether it is a file, or a pipe whose end has been read.
    pub fn is_cheap_to_duplicate(&self) -> bool {
        !self.is_pipe() || self.stream.as_ref().is_some_and(|stream| stream.ended())
    }

    /// A second source of the same bytes. A pipe is first read to its end, into a spool. Call it
    /// between stages.
    pub fn duplicate(&mut self, engine: &Engine) -> Result<Source> {
        if self.is_pipe() {
            let spool = self.drain(engine)?;
            (self.decoder, self.cut, self.charge) = (spool.reader_memory(), false, None);
            self.spool = Some(spool);
        }
        let (extent, spool) = (self.extent.clone(), self.spool.clone());
        let (decoder, head_len) = (self.decoder, self.head_len);
        let (object, part, path) = (self.object.clone(), self.part.clone(), self.path.clone());
        Ok(Source { extent, object, part, spool, decoder, head_len, ..Source::new(path) })
    }

    /// Leaves out all records but those of `part`, which a [survey](Source::survey) has found.
    pub fn keep_only(&mut self, part: TextPart) {
        self.part = Some(part.into());
    }

    pub(super) fn part(&self) -> Option<&TextPart> {
        self.part.as_deref()
    }

    /// Whether its [inspection](Source::inspect) has found it compressed.
    pub(super) fn is_compressed(&self) -> bool {
        self.is_compressed
    }

    /// The memory that this source is known to need, from its inspection or from its first bytes.
    pub(super) fn limits(&self) -> Limits {
        let record = if self.head_len > Head::LEN { self.head_len } else { 0 };
        let read_ahead = if self.is_remote() { ReadAhead::LEAST_MEMORY } else { 0 };
        Limits { record, decoder: self.decoder, read_ahead }
    }

    /// The length of its part, or else its [size](Source::size).
    pub(super) fn size_to_read(&self) -> Option<u64> {
        self.part().map(|part| part.range.end - part.range.start).or(self.size())
    }

    /// The position of a stream that has read nothing.
    pub(super) fn start(&self) -> u64 {
        self.part().map(|part| &part.range).or(self.extent.as_ref()).map_or(0, |it| it.start)
    }

    /// Releases the reservation for an open pipe. The caller must reserve that memory itself.
    pub(super) fn release(&mut self) {
        self.charge = None;
    }

    /// Like [`inspect`](Source::inspect), within `limits`. After a stall it can be called again.
    /// `check` fails if the wait for a pipe should end.
    pub(super) fn look<T>(
        &mut self,
        limits: Limits,
        hurried: bool,
        check: &dyn Fn() -> Result<()>,
        look: impl Fn(&Head<'_>) -> Result<Option<T>>,
    ) -> Result<T, Stall> {
        loop {
            self.fill_head(limits, hurried && self.is_pipe(), check)?;
            let ahead = self.stream.as_ref().map_or(&[][..], |stream| stream.ahead());
            let bytes = &ahead[..ahead.len().min(self.head_len)];
            let whole = bytes.len() < self.head_len && !self.cut;
            let head = Head { name: &self.name, path: &self.path, bytes, whole };
            if let Some(what) = head.foreign_format() {
                return Err(Error::new(
                    ErrorKind::Io,
                    format!("cannot read {}: {what}", self.name),
                )
                .into());
            }
            match look(&head)? {
                Some(found) => return Ok(found),
                None if self.cut => self.cut = false,
                None if whole || self.head_len >= limits.record => return Err(Stall::Record),
                None => self.head_len *= 2,
            }
        }
    }

    /// Gives up the stream that [`look`](Source::look) opened, or opens one on its part.
    pub(super) fn take_stream(&mut self, limits: Limits) -> Result<ByteStream, Stall> {
        if let Some(range) = self.part().map(|part| part.range.clone()) {
            self.stream = None;
            return Ok(self.stored_bytes(Some(range), limits)?);
        }
        self.stream.take().map_or_else(|| self.open(limits, &|| Ok(())), |stream| Ok(*stream))
    }

    pub(super) fn header_too_long(&self) -> Error {
        let error = Error::record_too_large(2 * self.head_len).at(&self.name);
        error.advise("if the first row is not that long, look for a quote that is never closed")
    }

    fn new(path: PathBuf) -> Source {
        let stdin = path == Path::new(STDIN);
        let name = if stdin { "standard input".into() } else { path.to_string_lossy().into() };
        let (stream, charge) = (None, None);
        Source {
            name,
            path,
            extent: None,
            object: None,
            part: None,
            is_compressed: false,
            spool: None,
            decoder: 0,
            stream,
            prefetch: None,
            head_len: Head::LEN,
            cut: false,
            charge,
        }
    }

    fn is_pipe(&self) -> bool {
        self.extent.is_none() && self.spool.is_none()
    }

    /// Reserves what an open source may hold within `limits`.
    fn reserve(&mut self, limits: Limits, engine: &Engine) -> Result<()> {
        decompress::check_fits(limits.decoder, engine).map_err(|error| error.at(&self.name))?;
        let memory = limits.decoder + limits.read_ahead + 4 * limits.record;
        self.charge = None;
        engine.make_room(memory)?;
        self.charge = Some(engine.budget().reserve(memory, "an input")?);
        Ok(())
    }

    fn drain(&mut self, engine: &Engine) -> Result<Spool> {
        self.inspect(engine, false, |_| Ok(Some(())))?;
        engine.make_room(SpoolWriter::memory(engine))?;
        let mut spool = SpoolWriter::new(engine, engine.budget())?;
        while let Some(stream) = &mut self.stream {
            stream.ahead().chunks(SPOOLED_LEN).try_for_each(|bytes| spool.push(bytes))?;
            stream.consume(stream.ahead().len());
            match stream.read_ahead(Head::LEN) {
                Ok(()) if stream.ended() => self.stream = None,
                Ok(()) | Err(Halt::Idle) => engine.check_cancelled()?,
                Err(Halt::Decoder(decoder)) => {
                    self.reserve(Limits { record: self.head_len, decoder, read_ahead: 0 }, engine)?;
                }
                Err(Halt::Failed(error)) => return Err(Error::io("read", &self.name, error)),
            }
        }
        Ok(spool.finish()?)
    }

    fn open(
        &mut self,
        limits: Limits,
        check: &dyn Fn() -> Result<()>,
    ) -> Result<ByteStream, Stall> {
        if let Some(prefetch) = self.prefetch.take() {
            return Ok(ByteStream::new(Upstream::Prefetched(prefetch)));
        }
        if let Some(spool) = &self.spool {
            // The spool reader's memory is already reserved, as this source's `decoder`.
            let reader = Box::new(spool.reader(&Budget::new(self.decoder))?);
            return Ok(ByteStream::new(Upstream::Spool(reader, VecDeque::new(), 0)));
        }
        let mut stream = self.stored_bytes(self.extent.clone(), limits)?;
        while stream.ahead().len() < MAGIC_LEN && !stream.ended() {
            if let Err(Halt::Failed(error)) = stream.read_ahead(MAGIC_LEN) {
                return Err(Error::io("read", &self.name, error).into());
            }
            check()?;
        }
        let decoder = decompress::decoder_memory(stream.ahead());
        (self.decoder, self.is_compressed) = (self.decoder.max(decoder), decoder > 0);
        Ok(decompress::decompressed(stream)
            .map_err(|error| Error::io("read", &self.name, error))?)
    }

    /// The bytes at `extent`, or those of a pipe.
    fn stored_bytes(&self, extent: Option<Range<u64>>, limits: Limits) -> Result<ByteStream> {
        let file = || self.file().map_err(|error| Error::io("read", &self.name, error));
        Ok(ByteStream::new(match (self.object.as_deref(), extent) {
            (Some(object), Some(extent)) => {
                Upstream::Object(ReadAhead::new(object.clone(), extent, limits.read_ahead).into())
            }
            (None, Some(extent)) => Upstream::File(Arc::new(file()?), extent),
            (_, None) => {
                let file = file()?;
                sys::grow_pipe(&file);
                Upstream::Pipe(file, 0)
            }
        }))
    }

    fn fill_head(
        &mut self,
        limits: Limits,
        hurried: bool,
        check: &dyn Fn() -> Result<()>,
    ) -> Result<(), Stall> {
        let stream =
            self.stream.take().map_or_else(|| self.open(limits, check).map(Box::new), Ok)?;
        let stream = self.stream.insert(stream);
        let began = Instant::now();
        while stream.ahead().len() < self.head_len && !stream.ended() && !self.cut {
            if self.decoder > limits.decoder {
                return Err(Stall::Decoder(self.decoder));
            }
            match stream.read_ahead(self.head_len - stream.ahead().len()) {
                Ok(()) => {}
                Err(Halt::Idle) => check()?,
                Err(Halt::Decoder(memory)) => self.decoder = self.decoder.max(memory),
                Err(Halt::Failed(error)) => return Err(Error::io("read", &self.name, error).into()),
            }
            let late = hurried && began.elapsed() > HEAD_WAIT && !stream.ended();
            self.cut = late && count_line_feeds(stream.ahead()) > 1;
        }
        Ok(())
    }
}
