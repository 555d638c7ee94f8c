//! The pages of a column chunk: their headers, the memory that they need, and their bytes.

use std::ops::Range;

use ::parquet::basic::CompressionCodec;

use super::codec::Decompressor;
use super::fault::{Decoded, Fault};
use super::tree::Leaf;
use crate::formats::parquet::thrift::{self, Bytes};
use crate::formats::parquet::{encoding, page_type};
use crate::io::input::RandomAccess;

/// The values of one leaf in one row group, as the footer describes them.
#[derive(Clone, Debug)]
pub struct Chunk {
    pub leaf: Leaf,
    /// Some writers leave a header out of this, so pages are read until they have all `values`.
    pub range: Range<u64>,
    pub uncompressed: u64,
    /// Nulls and empty lists count too.
    pub values: u64,
    pub codec: CompressionCodec,
    /// Whether a page may be in `DELTA_BYTE_ARRAY`, and in `BYTE_STREAM_SPLIT`.
    pub has_prefixes: bool,
    pub is_split: bool,
}

/// What the header of a page says.
#[derive(Clone, Copy, Debug, Default)]
pub struct PageHeader {
    pub page_type: i64,
    pub len: usize,
    pub values: usize,
    pub encoding: i64,
    /// In version 1: the encodings of the repetition and the definition levels.
    pub level_encodings: [i64; 2],
    /// In version 2: the bytes of those levels, which are never compressed.
    pub level_lens: [usize; 2],
    stored_len: usize,
    is_raw: bool,
    checksum: Option<u32>,
}

/// The largest pages of a chunk.
#[derive(Clone, Copy, Debug, Default)]
pub struct PageSizes {
    /// Of any page, as it is stored.
    pub stored: usize,
    pub data: usize,
    pub dictionary: usize,
    /// The values in the dictionary.
    pub entries: usize,
    /// The bytes of an average value, in the page where that is the most.
    pub mean_value: usize,
    pub has_prefixes: bool,
}

/// Reads the pages of a chunk in order.
pub struct PageReader<'a> {
    file: &'a RandomAccess,
    chunk: &'a Chunk,
    at: u64,
    /// The bytes that were read ahead, and where they lie in the file.
    window: &'a mut [u8],
    held: Range<u64>,
}

impl Chunk {
    /// The bytes that its [`PageReader`] reads at once.
    pub fn window_len(&self, file: &RandomAccess) -> usize {
        (self.range.end - self.range.start).clamp(64, file.least_read() as u64) as usize
    }

    /// Reads headers, until all the pages that are left could take only `negligible` bytes.
    pub fn measure(&self, file: &RandomAccess, negligible: usize) -> Decoded<PageSizes> {
        let mut window = vec![0; self.window_len(file)];
        let (mut pages, mut sizes) =
            (PageReader::new(file, self, &mut window), PageSizes::default());
        let (mut values, mut bytes) = (self.values, self.uncompressed);
        let mut is_split = self.is_split;
        sizes.has_prefixes = self.has_prefixes;
        while values > 0 {
            let header = pages.header()?;
            pages.skip(header.stored_len as u64);
            if header.len as u64 > self.uncompressed.max(1 << 20)
                || header.page_type == page_type::DICTIONARY && header.values > header.len + 1
            {
                return Err(Fault::damaged("a page is larger than its column"));
            }
            bytes = bytes.saturating_sub(header.len as u64);
            sizes.stored = sizes.stored.max(header.stored_len);
            sizes.mean_value = sizes.mean_value.max(header.len / header.values.max(1));
            if header.page_type == page_type::DICTIONARY {
                (sizes.dictionary, sizes.entries) = (header.len, header.values);
                continue;
            }
            values = values.saturating_sub(header.values as u64);
            sizes.data = sizes.data.max(header.len);
            sizes.has_prefixes |= header.encoding == encoding::DELTA_BYTE_ARRAY;
            is_split |= header.encoding == encoding::BYTE_STREAM_SPLIT;
            let stored = self.range.end.saturating_sub(pages.at);
            // The sizes in a footer are not always right, and no buffer may be too short.
            if values > 0 && stored > 0 && bytes > 0 && 2 * bytes.max(stored) <= negligible as u64 {
                sizes.mean_value = sizes.mean_value.max((bytes / values) as usize);
                let most = 2 * bytes.max(stored) as usize;
                (sizes.stored, sizes.data) = (sizes.stored.max(most), sizes.data.max(most));
                break;
            }
        }
        // Split values are put together again by way of the buffer for stored pages.
        sizes.stored = sizes.stored.max(if is_split { sizes.data } else { 0 });
        Ok(sizes)
    }
}

impl<'a> PageReader<'a> {
    pub fn new(file: &'a RandomAccess, chunk: &'a Chunk, window: &'a mut [u8]) -> PageReader<'a> {
        PageReader { file, chunk, at: chunk.range.start, window, held: 0..0 }
    }

    /// The header of the next page of data, or of the dictionary.
    pub fn header(&mut self) -> Decoded<PageHeader> {
        loop {
            let (mut header, mut is_negative) = (PageHeader::default(), false);
            thrift::read_integers(self, &mut |path, value| {
                let mut size = || {
                    is_negative |= !(0..=i32::MAX.into()).contains(&value);
                    value as usize
                };
                // Field 5 describes a page of version 1, 7 a dictionary, and 8 a page of version 2.
                match path {
                    [1] => header.page_type = value,
                    [2] => header.len = size(),
                    [3] => header.stored_len = size(),
                    [4] => header.checksum = Some(value as u32),
                    [5 | 7 | 8, 1] => header.values = size(),
                    [5 | 7, 2] | [8, 4] => header.encoding = value,
                    [5, 3] => header.level_encodings[1] = value,
                    [5, 4] => header.level_encodings[0] = value,
                    [8, 5] => header.level_lens[1] = size(),
                    [8, 6] => header.level_lens[0] = size(),
                    [8, 7] => header.is_raw = value == 0,
                    _ => {}
                }
            })?;
            if is_negative || self.at.saturating_add(header.stored_len as u64) > self.file.size() {
                return Err(Fault::damaged("a page does not fit into the file"));
            }
            match header.page_type {
                page_type::DATA | page_type::DATA_V2 | page_type::DICTIONARY => return Ok(header),
                _ => self.skip(header.stored_len as u64),
            }
        }
    }

    /// Decompresses the page that has this `header` into the start of `out`.
    pub fn read(
        &mut self,
        header: &PageHeader,
        out: &mut [u8],
        scratch: &mut Scratch<'_>,
    ) -> Decoded<()> {
        let too_large = || Fault::damaged("a page is larger than its column");
        let out = out.get_mut(..header.len).ok_or_else(too_large)?;
        let stored = scratch.bytes.get_mut(..header.stored_len).ok_or_else(too_large)?;
        self.fill(stored)?;
        if header.checksum.is_some_and(|it| it != crc32fast::hash(stored)) {
            return Err(Fault::damaged("the checksum of a page is wrong"));
        }
        let levels = header.level_lens[0] + header.level_lens[1];
        let ((from, stored), (to, out)) = stored
            .split_at_checked(levels)
            .zip(out.split_at_mut_checked(levels))
            .ok_or_else(too_large)?;
        to.copy_from_slice(from);
        let codec = if header.is_raw { CompressionCodec::UNCOMPRESSED } else { self.chunk.codec };
        scratch.decompressor.decompress(codec, stored, out)
    }

    /// Takes the next bytes from the window, or straight from the file if they would not fit it.
    fn fill(&mut self, mut out: &mut [u8]) -> Decoded<()> {
        while !out.is_empty() {
            if !self.held.contains(&self.at) {
                if out.len() >= self.window.len() {
                    self.file.read_exactly(out, self.at)?;
                    self.at += out.len() as u64;
                    return Ok(());
                }
                let len = self.file.size().saturating_sub(self.at).min(self.window.len() as u64);
                if len == 0 {
                    return Err(Fault::damaged("a page does not fit into the file"));
                }
                self.file.read_exactly(&mut self.window[..len as usize], self.at)?;
                self.held = self.at..self.at + len;
            }
            let held = &self.window
                [(self.at - self.held.start) as usize..(self.held.end - self.held.start) as usize];
            let part;
            (part, out) = out.split_at_mut(held.len().min(out.len()));
            part.copy_from_slice(&held[..part.len()]);
            self.at += part.len() as u64;
        }
        Ok(())
    }
}

/// What the columns of one worker share while they read a page.
pub struct Scratch<'a> {
    pub bytes: &'a mut [u8],
    pub decompressor: &'a mut Decompressor,
}

impl Bytes for PageReader<'_> {
    type Error = Fault;

    fn byte(&mut self) -> Decoded<u8> {
        let mut byte = [0];
        self.fill(&mut byte).map(|()| byte[0])
    }

    fn skip(&mut self, len: u64) {
        self.at = self.at.saturating_add(len);
    }
}
