//! Reads ranges of keys out of a saved dataset.

use std::ops::Range;
use std::path::PathBuf;

use overspill_spill::{self as spill, Cursor, Reservation, Worker, varint};
use zstd::bulk::Decompressor;

use super::block::{HEADER, checksum, longest_block, longest_stored};
use super::{ObjectFile, damaged};
use crate::error::{Error, Result};
use crate::io::input::RandomAccess;
use crate::io::s3;

/// How much of a part is read at once, unless a block is longer. A part is not mapped, because one
/// that is truncated meanwhile would then end the process.
const WINDOW: usize = 128 << 10;
/// The same in S3, where each read is a request.
const REMOTE_WINDOW: usize = 1 << 20;
const DECOMPRESSOR_MEMORY: usize = 256 << 10;

/// One worker's place in a saved dataset. It holds a window and one block.
pub(in crate::dataset) struct ObjectReader<'a> {
    saved: &'a ObjectFile,
    worker: &'a Worker<'a>,
    part: Option<PartFile>,
    decompressor: Decompressor<'static>,
    block: Vec<u8>,
    /// The current record, in `block`.
    key: Range<usize>,
    value: Range<usize>,
    /// Whether the current record has not been given out.
    ahead: bool,
    _charge: Reservation,
}

/// An open part file.
struct PartFile {
    number: usize,
    path: PathBuf,
    file: RandomAccess,
    len: u64,
    /// Where the next block starts.
    offset: u64,
    /// The bytes that were read last, and where in the file they start.
    window: (Vec<u8>, u64),
    window_len: usize,
}

/// The records of an [`ObjectReader`] up to a key.
pub(in crate::dataset) struct ObjectRange<'r, 'a> {
    reader: &'r mut ObjectReader<'a>,
    until: Option<Vec<u8>>,
    last_key: Option<Vec<u8>>,
    repeats: bool,
}

impl<'a> ObjectReader<'a> {
    /// What [`new`](ObjectReader::new) reserves.
    pub fn memory(saved: &ObjectFile) -> usize {
        let longest = saved.longest_record();
        let request = if saved.is_remote() { s3::REQUEST_MEMORY } else { 0 };
        request
            + window_len(saved).max(longest_stored(longest))
            + longest_block(longest)
            + DECOMPRESSOR_MEMORY
    }

    pub fn new(saved: &'a ObjectFile, worker: &'a Worker<'a>) -> Result<ObjectReader<'a>> {
        Ok(ObjectReader {
            _charge: worker
                .budget()
                .reserve(ObjectReader::memory(saved), "reading saved objects")?,
            saved,
            worker,
            part: None,
            decompressor: Decompressor::new().map_err(|e| Error::io("decompress", "a block", e))?,
            block: Vec::with_capacity(longest_block(saved.longest_record())),
            key: 0..0,
            value: 0..0,
            ahead: false,
        })
    }

    /// The records of `part` from `from` up to `until`. Each range must be after the one before.
    pub fn range<'r>(
        &'r mut self,
        part: usize,
        from: &[u8],
        until: Option<&[u8]>,
    ) -> Result<ObjectRange<'r, 'a>> {
        let marks = &self.saved.manifest.marks;
        let earlier =
            &marks[..marks.partition_point(|mark| (mark.part, &mark.key[..]) < (part, from))];
        let start = earlier.last().filter(|mark| mark.part == part).map_or(0, |mark| mark.offset);
        // Going on from the current block is never slower than going back to a mark.
        if !self.part.as_ref().is_some_and(|open| open.number == part && open.offset > start) {
            self.part = None;
            self.part = Some(PartFile::open(self.saved, part, start)?);
            self.block.clear();
            (self.value, self.ahead) = (0..0, false);
        }
        while self.peek()?.is_some_and(|key| key < from) {
            self.ahead = false;
        }
        Ok(ObjectRange {
            reader: self,
            until: until.map(<[u8]>::to_vec),
            last_key: None,
            repeats: false,
        })
    }

    /// The key of the first record that has not been given out.
    fn peek(&mut self) -> Result<Option<&[u8]>> {
        let Some(part) = &mut self.part else { return Ok(None) };
        if !self.ahead {
            self.worker.check()?;
            if self.value.end == self.block.len() {
                if part.offset == part.len {
                    return Ok(None);
                }
                let stored = part.next_block(longest_stored(self.saved.longest_record()))?;
                self.value = 0..0;
                self.block.clear();
                if self.decompressor.decompress_to_buffer(stored, &mut self.block).is_err() {
                    return Err(part.damaged("a block does not decompress"));
                }
            }
            let mut rest = &self.block[self.value.end..];
            let mut next = || {
                let len = varint::take_slice(&mut rest)?.len();
                Some(self.block.len() - rest.len() - len..self.block.len() - rest.len())
            };
            let record = next()
                .zip(next())
                .filter(|(k, v)| k.len() + v.len() <= self.saved.longest_record());
            (self.key, self.value) =
                record.ok_or_else(|| part.damaged("a record does not fit its block"))?;
            self.ahead = true;
        }
        Ok(Some(&self.block[self.key.clone()]))
    }
}

fn window_len(saved: &ObjectFile) -> usize {
    if saved.is_remote() { REMOTE_WINDOW } else { WINDOW }
}

impl PartFile {
    fn open(saved: &ObjectFile, number: usize, offset: u64) -> Result<PartFile> {
        let name = format!("part-{number:05}");
        let part = PartFile {
            number,
            path: saved.folder.join(&name),
            file: RandomAccess::open_in(&saved.folder, &name)?,
            len: saved.manifest.part_lens[number],
            offset,
            window: Default::default(),
            window_len: window_len(saved),
        };
        part.check_len(part.file.size()).map(|()| part)
    }

    fn check_len(&self, len: u64) -> Result<()> {
        if len == self.len {
            return Ok(());
        }
        Err(damaged(&self.path, format_args!("it has {len} bytes instead of {}", self.len)))
    }

    /// The compressed bytes of the next block, once their checksum has been checked.
    fn next_block(&mut self, longest: usize) -> Result<&[u8]> {
        let (number, offset) = (self.number, self.offset);
        let (words, _) = self.bytes(offset, HEADER)?.as_chunks();
        let [len, crc] = [0, 1].map(|word| u32::from_le_bytes(words[word]));
        let (start, len) = (offset + HEADER as u64, len as usize);
        if len > longest || checksum(number, offset, self.bytes(start, len)?) != crc {
            return Err(self.damaged("a block's checksum is wrong"));
        }
        self.offset = start + len as u64;
        self.bytes(start, len)
    }

    /// Moves the window if it does not hold these bytes.
    fn bytes(&mut self, start: u64, len: usize) -> Result<&[u8]> {
        let end = start + len as u64;
        if end > self.len {
            return Err(self.damaged("a block runs past the end"));
        }
        let (window, at) = &mut self.window;
        if start < *at || end > *at + window.len() as u64 {
            let wanted = (self.len - start).min(self.window_len.max(len) as u64) as usize;
            window.reserve_exact(wanted.saturating_sub(window.len()));
            window.resize(wanted, 0);
            *at = start;
            if let Err(cause) = self.file.read_exactly(window, start) {
                window.clear();
                self.path.metadata().map_or(Ok(()), |now| self.check_len(now.len()))?;
                return Err(Error::io("read", self.path.display(), cause));
            }
        }
        Ok(&self.window.0[(start - self.window.1) as usize..][..len])
    }

    fn damaged(&self, fault: &str) -> Error {
        damaged(&self.path, format_args!("{fault} near byte {}", self.offset))
    }
}

impl Cursor for ObjectRange<'_, '_> {
    fn advance(&mut self) -> spill::Result<bool> {
        let key = self.reader.peek().map_err(Error::through_engine)?;
        let Some(key) = key.filter(|&key| self.until.as_deref().is_none_or(|until| key < until))
        else {
            return Ok(false);
        };
        self.repeats = self.last_key.as_deref() == Some(key);
        key.clone_into(self.last_key.get_or_insert_default());
        self.reader.ahead = false;
        Ok(true)
    }

    fn key(&self) -> &[u8] {
        self.last_key.as_deref().unwrap_or_default()
    }

    fn value(&self) -> &[u8] {
        &self.reader.block[self.reader.value.clone()]
    }

    fn repeats(&self) -> bool {
        self.repeats
    }
}
