//! Reads the records of a file, from any sync marker on.

use std::ops::Range;
use std::sync::Arc;

use overspill_spill::Pages;

use super::block::{BlockRecords, BlockSource};
use super::codec::Decompressor;
use super::header::{SYNC_ESCAPE, SyncMarker};
use super::window::Window;
use super::{Fault, Header, Limits, SequenceCodec, SequenceCompression};
use crate::error::Result;
use crate::io::input::RandomAccess;

/// The bytes of a sync marker with its escape.
const SYNC_LEN: usize = SYNC_ESCAPE.len() + size_of::<SyncMarker>();

/// A key and a value, as their classes wrote them.
pub type RawRecord<'a> = [&'a [u8]; 2];

/// An open file. It holds a window on the stored bytes, and one decompressed block or value.
///
/// A *frame* is a block, or in a file without blocks a record, with the sync marker before it if it
/// has one.
pub struct Reader {
    name: Arc<str>,
    header: Header,
    sync: SyncMarker,
    first_frame: u64,
    limits: Limits,
    window: Window,
    decompressor: Decompressor,
    plain: Pages,
    /// The frames that are still to be read.
    frames: Range<u64>,
    block: BlockRecords,
}

/// What a walk over frames has found, without giving out their records.
pub struct Survey {
    /// Frames that fit the reader's limits.
    pub frames: Range<u64>,
    pub records: u64,
    /// What is wrong with the frame after them, if that ended the walk.
    pub fault: Option<Fault>,
}

/// Where a record lies in a file without blocks.
struct StoredRecord {
    offset: u64,
    len: usize,
    key_len: usize,
}

impl Reader {
    /// What a reader holds that is opened with these arguments.
    pub fn memory(file: &RandomAccess, limits: Limits, split_len: usize) -> usize {
        Window::memory(file, split_len + limits.block) + limits.block + Decompressor::MEMORY
    }

    /// Reads the header. No split that is given to the reader may be longer than `split_len`.
    pub fn open(
        name: Arc<str>,
        file: RandomAccess,
        limits: Limits,
        split_len: usize,
    ) -> Result<Reader> {
        let mut window = Window::new(file, split_len + limits.block)?;
        let (header, sync, first_frame) =
            Header::read(&mut window).map_err(|fault| fault.at(&name, 0))?;
        let (plain, (decompressor, frames, block)) =
            (Pages::new(limits.block)?, Default::default());
        Ok(Reader {
            name,
            header,
            sync,
            first_frame,
            limits,
            window,
            decompressor,
            plain,
            frames,
            block,
        })
    }

    pub fn name(&self) -> &Arc<str> {
        &self.name
    }

    pub fn header(&self) -> &Header {
        &self.header
    }

    /// The offset after the header.
    pub fn first_frame(&self) -> u64 {
        self.first_frame
    }

    /// The first sync marker that starts in `split`. It starts a frame, unless it is part of a key
    /// or a value.
    pub fn find_sync(&mut self, split: Range<u64>) -> Result<Option<u64>, Fault> {
        let end = self.window.size().min(split.end + SYNC_LEN as u64 - 1);
        self.window.move_to(split.start);
        let bytes = self.window.bytes(split.start, end.saturating_sub(split.start) as usize)?;
        let found = memchr::memmem::find(bytes, &[&SYNC_ESCAPE[..], &self.sync].concat());
        Ok(found.map(|at| split.start + at as u64))
    }

    /// Walks from the frame at `start` to the first sync marker at or after `until`, or to the end
    /// of the file. It decompresses only what it must to know the sizes. An error is `check`'s.
    pub fn survey(
        &mut self,
        start: u64,
        until: u64,
        check: impl Fn() -> Result<()>,
    ) -> Result<Survey> {
        let mut survey = Survey { frames: start..start, records: 0, fault: None };
        while survey.frames.end < self.window.size() && survey.fault.is_none() {
            check()?;
            let offset = survey.frames.end;
            match self.skip_sync(offset) {
                Ok(body) if body > offset && offset >= until => break,
                body => match body.and_then(|body| self.measure(body)) {
                    Ok((end, count)) => {
                        (survey.frames.end, survey.records) = (end, survey.records + count as u64);
                    }
                    Err(fault) => survey.fault = Some(fault),
                },
            }
        }
        Ok(survey)
    }

    /// Makes [`next_record`](Reader::next_record) give the records of `frames`.
    pub fn select(&mut self, frames: Range<u64>) {
        (self.frames, self.block) = (frames, BlockRecords::default());
    }

    #[inline]
    pub fn next_record(&mut self) -> Result<Option<RawRecord<'_>>> {
        if let SequenceCompression::Block(codec) = self.header.compression {
            while self.block.count == 0 && !self.frames.is_empty() {
                self.load_block(codec).map_err(|fault| fault.at(&self.name, self.frames.start))?;
            }
            return Ok(self.block.next(&self.plain));
        }
        while !self.frames.is_empty() {
            let start = self.frames.start;
            let found = self.skip_sync(start).and_then(|body| self.find_record(body));
            let (end, record) = found.map_err(|fault| fault.at(&self.name, start))?;
            self.frames.start = end;
            if let Some(record) = record {
                let Reader { name, window, decompressor, plain, header, limits, .. } = self;
                let codec = header.compression.codec().map(|codec| (codec, decompressor));
                let loaded = record.load(window, codec, &mut plain[..limits.record]);
                return loaded.map(Some).map_err(|fault| fault.at(name, start));
            }
        }
        Ok(None)
    }

    /// The offset after the sync marker at `offset`, or `offset` if there is none.
    #[inline]
    fn skip_sync(&mut self, offset: u64) -> Result<u64, Fault> {
        let mut at = offset;
        let has_sync = self.window.array(&mut at)? == SYNC_ESCAPE;
        if !has_sync && !matches!(self.header.compression, SequenceCompression::Block(_)) {
            return Ok(offset);
        }
        if !has_sync || self.window.array(&mut at)? != self.sync {
            return Err(Fault::Damaged("a sync marker differs from that in its header"));
        }
        Ok(at)
    }

    /// The end of the frame whose sync marker, if any, ends at `body`, and its count of records.
    #[inline]
    fn measure(&mut self, body: u64) -> Result<(u64, usize), Fault> {
        if let SequenceCompression::Block(codec) = self.header.compression {
            let block = self.block_source(codec).measure(body)?;
            return Ok((block.end, block.records.count));
        }
        let (end, Some(record)) = self.find_record(body)? else { return Ok((body, 0)) };
        if let Some(codec) = self.header.compression.codec() {
            let room = &mut self.plain[..self.limits.record];
            if codec.longest_output(record.len - record.key_len) > room.len() - record.key_len {
                record.load(&mut self.window, Some((codec, &mut self.decompressor)), room)?;
            }
        }
        Ok((end, 1))
    }

    /// The end of the frame, and its record. It has none if the file ends with its sync marker.
    #[inline]
    fn find_record(&mut self, mut offset: u64) -> Result<(u64, Option<StoredRecord>), Fault> {
        if offset == self.window.size() {
            return Ok((offset, None));
        }
        let both = u64::from_be_bytes(self.window.array(&mut offset)?);
        let (len, key_len) = ((both >> 32) as usize, both as u32 as usize);
        if len > i32::MAX as usize || key_len > len {
            return Err(Fault::Damaged("the lengths of a record are out of range"));
        }
        let end = self.window.after(offset, len)?;
        let known = if self.header.compression.codec().is_some() { key_len } else { len };
        if !self.limits.cover(Limits { record: known, block: len }) {
            return Err(Fault::TooLarge(Limits { record: len, block: len }));
        }
        Ok((end, Some(StoredRecord { offset, len, key_len })))
    }

    #[cold]
    fn load_block(&mut self, codec: SequenceCodec) -> Result<(), Fault> {
        let body = self.skip_sync(self.frames.start)?;
        let mut source = self.block_source(codec);
        let block = source.measure(body)?;
        let end = block.end;
        (self.block, self.frames.start) = (source.load(block)?, end);
        Ok(())
    }

    fn block_source(&mut self, codec: SequenceCodec) -> BlockSource<'_> {
        let Reader { window, decompressor, plain, limits, .. } = self;
        BlockSource { window, decompressor, codec, plain, limits: *limits }
    }
}

impl StoredRecord {
    /// `room` is as long as a record may be. A compressed value is put there.
    #[inline]
    fn load<'a>(
        &self,
        window: &'a mut Window,
        codec: Option<(SequenceCodec, &mut Decompressor)>,
        room: &'a mut [u8],
    ) -> Result<RawRecord<'a>, Fault> {
        let (key, stored) = window.bytes(self.offset, self.len)?.split_at(self.key_len);
        let Some((codec, decompressor)) = codec else { return Ok([key, stored]) };
        let room = &mut room[key.len()..];
        let len = decompressor.decompress(codec, stored, room)?;
        match room.get(..len) {
            Some(value) => Ok([key, value]),
            None => Err(Fault::TooLarge(Limits { record: key.len() + len, block: self.len })),
        }
    }
}
