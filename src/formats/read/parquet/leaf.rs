//! Reads the values of one column chunk, some hundreds at a time.

use std::ops::Range;

use super::fault::{Decoded, Fault};
use super::pages::{Chunk, PageHeader, PageReader, PageSizes, Scratch};
use super::tree::Leaf;
use super::values::{Span, ValueReader, entry_of_span};
use crate::formats::parquet::bits::width_of;
use crate::formats::parquet::hybrid::HybridReader;
use crate::formats::parquet::{Malformed, encoding, page_type};
use crate::formats::{Values, Vector};
use crate::io::input::RandomAccess;

/// The least room for values that are put together from prefixes.
const JOINED_LEN: usize = 32 << 10;

/// Decodes *entries*: values, and the nulls and empty lists between them.
pub struct LeafReader<'a> {
    leaf: Leaf,
    pages: PageReader<'a>,
    /// The entries that have not been decoded, in the chunk and in the current page.
    left: u64,
    left_in_page: usize,
    page: &'a mut [u8],
    page_len: usize,
    dictionary: &'a mut [u8],
    entries: &'a mut [[u8; 8]],
    joined: &'a mut [u8],
    /// The repetition and the definition levels.
    level_readers: [HybridReader; 2],
    values: ValueReader,
    /// What was decoded last. Levels and nulls are left empty where none is null and none repeats.
    levels: [Vec<u8>; 2],
    nulls: Vec<bool>,
    words: Vec<i64>,
    spans: Vec<Span>,
}

impl<'a> LeafReader<'a> {
    /// What it holds for each entry that it decodes at once.
    pub const ENTRY_MEMORY: usize = 19;

    /// The lengths of its buffers.
    fn buffer_lens(file: &RandomAccess, chunk: &Chunk, sizes: &PageSizes) -> [usize; 5] {
        // No value is longer than all suffixes together.
        let joined = if sizes.has_prefixes { sizes.data.max(JOINED_LEN) } else { 0 };
        [chunk.window_len(file), sizes.data, sizes.dictionary, 8 * sizes.entries, joined]
    }

    /// The bytes that [`new`](LeafReader::new) takes off its `memory`.
    pub fn buffers_len(file: &RandomAccess, chunk: &Chunk, sizes: &PageSizes) -> usize {
        LeafReader::buffer_lens(file, chunk, sizes).iter().sum()
    }

    pub fn new(
        file: &'a RandomAccess,
        chunk: &'a Chunk,
        sizes: &PageSizes,
        memory: &mut &'a mut [u8],
    ) -> LeafReader<'a> {
        let lens = LeafReader::buffer_lens(file, chunk, sizes);
        let [window, page, dictionary, entries, joined] =
            lens.map(|len| memory.split_off_mut(..len).unwrap_or_default());
        let (level_readers, levels, nulls, words, spans) = Default::default();
        LeafReader {
            leaf: chunk.leaf,
            pages: PageReader::new(file, chunk, window),
            left: chunk.values,
            left_in_page: 0,
            page,
            page_len: 0,
            dictionary,
            entries: entries.as_chunks_mut().0,
            joined,
            level_readers,
            values: ValueReader::Plain(0),
            levels,
            nulls,
            words,
            spans,
        }
    }

    /// Whether all entries have been decoded.
    pub fn is_done(&self) -> bool {
        self.left == 0
    }

    /// Decodes the next entries, up to `most` and all from one page, and returns how many.
    pub fn decode(&mut self, most: usize, scratch: &mut Scratch<'_>) -> Decoded<usize> {
        if self.is_done() {
            return Err(Fault::damaged("it has fewer values than its row group has rows"));
        }
        while self.left_in_page == 0 {
            match self.pages.header()? {
                header if header.page_type == page_type::DICTIONARY => {
                    self.read_dictionary(&header, scratch)?
                }
                header => self.read_page(&header, scratch)?,
            }
        }
        let mut len = most.min(self.left_in_page).min(self.left.try_into().unwrap_or(usize::MAX));
        if let ValueReader::Prefixes(prefixes) = &self.values {
            len = len.min((self.joined.len() / prefixes.longest.max(1)).max(1));
        }
        let count = self.decode_levels(len)?;
        let (leaf, page) = (&self.leaf, &self.page[..self.page_len]);
        if leaf.has_words() {
            self.words.resize(len, 0);
            if count > 0 {
                self.values.words(leaf, page, self.entries, &mut self.words[..count])?;
            }
            spread(&mut self.words, count, &self.nulls);
        } else {
            self.spans.resize(len, [0, 0]);
            if count > 0 {
                self.values.spans(
                    leaf,
                    (page, self.entries),
                    (self.joined, &mut self.words),
                    &mut self.spans[..count],
                )?;
            }
            spread(&mut self.spans, count, &self.nulls);
        }
        self.left -= len as u64;
        self.left_in_page -= len;
        Ok(len)
    }

    /// These of the entries that were decoded last.
    #[inline]
    pub fn vector(&self, range: Range<usize>) -> Vector<'_> {
        let values = match &self.values {
            _ if self.leaf.has_words() => Values::Words(&self.words[range.clone()]),
            ValueReader::Dictionary(_) => {
                Values::Bytes(self.dictionary, &self.spans[range.clone()])
            }
            ValueReader::Prefixes(_) => Values::Bytes(self.joined, &self.spans[range.clone()]),
            _ => Values::Bytes(self.page, &self.spans[range.clone()]),
        };
        Vector {
            value_type: self.leaf.value_type,
            values,
            nulls: self.nulls.get(range).unwrap_or_default(),
        }
    }

    /// The repetition and the definition level of the entry with this `index` among those.
    #[inline]
    pub fn levels(&self, index: usize) -> (u8, u8) {
        let [repetitions, definitions] = &self.levels;
        (
            repetitions.get(index).copied().unwrap_or(0),
            definitions.get(index).copied().unwrap_or(self.leaf.defined),
        )
    }

    /// Returns how many of the next `len` entries are values.
    fn decode_levels(&mut self, len: usize) -> Result<usize, Malformed> {
        let (page, defined) = (&self.page[..self.page_len], self.leaf.defined);
        let usual = [(self.leaf.repeated, 0), (defined, defined)];
        for ((reader, levels), (most, usual)) in
            self.level_readers.iter_mut().zip(&mut self.levels).zip(usual)
        {
            levels.clear();
            if most > 0 && !reader.skip_run_of(page, usual.into(), len)? {
                levels.resize(len, 0);
                reader.read(page, levels, |level| level as u8)?;
            }
        }
        self.nulls.clear();
        self.nulls.extend(self.levels[1].iter().map(|&level| level < defined));
        let nulls = self.nulls.iter().filter(|&&is_null| is_null).count();
        self.nulls.truncate(if nulls == 0 { 0 } else { len });
        Ok(len - nulls)
    }

    fn read_page(&mut self, header: &PageHeader, scratch: &mut Scratch<'_>) -> Decoded<()> {
        self.pages.read(header, self.page, scratch)?;
        let (page, mut at) = (&mut self.page[..header.len], 0);
        for (index, most) in [self.leaf.repeated, self.leaf.defined].into_iter().enumerate() {
            let len = match header.page_type {
                page_type::DATA_V2 => header.level_lens[index],
                _ if most == 0 || header.values == 0 => 0,
                _ if header.level_encodings[index] != encoding::RLE => {
                    return Err(Fault::Unsupported("levels that are only bit-packed".into()));
                }
                _ => {
                    at += 4;
                    u32::from_le_bytes(*page[at - 4..].first_chunk().ok_or(Malformed)?) as usize
                }
            };
            page[at..].get(..len).ok_or(Malformed)?;
            self.level_readers[index] = HybridReader::new(at..at + len, width_of(most.into()))?;
            at += len;
        }
        self.values = ValueReader::new(
            &self.leaf,
            header.encoding,
            header.values,
            (page, at),
            scratch.bytes,
        )?;
        (self.left_in_page, self.page_len) = (header.values, header.len);
        Ok(())
    }

    fn read_dictionary(&mut self, header: &PageHeader, scratch: &mut Scratch<'_>) -> Decoded<()> {
        if header.values != self.entries.len() || header.len != self.dictionary.len() {
            return Err(Fault::damaged("it has two dictionaries"));
        }
        self.pages.read(header, self.dictionary, scratch)?;
        let mut values = ValueReader::Plain(0);
        for entries in self.entries.chunks_mut(256) {
            if self.leaf.has_words() {
                let words = &mut [0; 256][..entries.len()];
                values.words(&self.leaf, self.dictionary, &[], words)?;
                entries.iter_mut().zip(words).for_each(|(entry, word)| *entry = word.to_le_bytes());
            } else {
                let spans = &mut [[0, 0]; 256][..entries.len()];
                values.spans(
                    &self.leaf,
                    (self.dictionary, &[]),
                    (&mut [], &mut Vec::new()),
                    spans,
                )?;
                entries
                    .iter_mut()
                    .zip(spans)
                    .for_each(|(entry, span)| *entry = entry_of_span(*span));
            }
        }
        Ok(())
    }
}

/// Moves the first `count` of `values` to the places that are not null.
#[inline]
fn spread<T: Copy + Default>(values: &mut [T], mut count: usize, nulls: &[bool]) {
    for (index, &is_null) in nulls.iter().enumerate().rev() {
        count -= usize::from(!is_null);
        values[index] = if is_null { T::default() } else { values[count] };
    }
}
