//! Encodes and compresses the pages of one column chunk.

use ::parquet::basic::Type;
use overspill_spill::{List, ListReader};

use super::dictionary::{Dictionary, take_bytes};
use super::layout::{Layout, Leaf, stored_as};
use super::statistics::Bounds;
use crate::error::{Error, ErrorKind, Result};
use crate::formats::parquet::bits::{pack, width_of};
use crate::formats::parquet::delta::write_deltas;
use crate::formats::parquet::hybrid::write_hybrid;
use crate::formats::parquet::thrift::write_struct;
use crate::formats::parquet::{encoding, page_type};

/// A page ends after so many entries or bytes of values. In a list it goes on to the end of the row,
/// but not beyond half as many again.
const PAGE_ENTRIES: usize = 1 << 15;
const PAGE_LEN: usize = 384 << 10;

const ZSTD_LEVEL: i32 = 1;
const ZSTD_MEMORY: usize = 1 << 20;

/// One worker's buffers for encoding.
#[derive(Default)]
pub struct ChunkEncoder {
    dictionary: Dictionary,
    /// Those of the readers of the levels and of the values.
    read: [Vec<u8>; 2],
    /// The repetition and the definition levels of a page.
    levels: [Vec<u8>; 2],
    words: Vec<i64>,
    pages: PageWriter,
}

/// What the footer says of a chunk.
#[derive(Default)]
pub(super) struct ChunkSummary {
    pub encoding: i64,
    pub entries: u64,
    pub nulls: u64,
    /// The bytes of the dictionary's page, of all pages, and of all before compression.
    pub dictionary_len: u64,
    pub stored_len: u64,
    pub raw_len: u64,
    pub bounds: Option<[Vec<u8>; 2]>,
}

/// Takes each page as it is done, in two parts.
pub(super) type Emit<'e> = &'e mut dyn FnMut(&[u8]) -> Result<()>;

#[derive(Default)]
struct PageWriter {
    /// The page so far.
    raw: Vec<u8>,
    stored: Vec<u8>,
    zstd: Option<zstd::zstd_safe::CCtx<'static>>,
}

impl ChunkEncoder {
    /// The bytes of finished pages that wait for their place in the file.
    pub(super) const WAITING: usize = 512 << 10;

    /// What it holds, for values of up to `row_len` bytes.
    pub fn memory(layout: &Layout, row_len: usize) -> usize {
        let scale = if layout.growth() > 1 { 3 } else { 2 };
        let page = scale * (PAGE_LEN.max(9 * PAGE_ENTRIES) + 9 * PAGE_ENTRIES + 4 * PAGE_ENTRIES);
        Dictionary::MEMORY + ZSTD_MEMORY + ChunkEncoder::WAITING + page + PAGE_LEN + 3 * row_len
    }

    /// Encodes the `levels` and the `values` of `leaf`.
    pub(super) fn encode(
        &mut self,
        leaf: &Leaf,
        [levels, values]: &[List; 2],
        emit: Emit<'_>,
    ) -> Result<ChunkSummary> {
        let ChunkEncoder {
            dictionary,
            read: [for_levels, for_values],
            levels: page_levels,
            words,
            pages,
        } = self;
        let ((physical, width), is_word) = (stored_as(leaf.value_type), leaf.value_type.is_word());
        let has_deltas = matches!(physical, Type::INT32 | Type::INT64);
        let has_dictionary = match physical {
            Type::BOOLEAN => false,
            _ if is_word => dictionary.build_of_words(values.reader(for_values), has_deltas)?,
            _ => dictionary.build_of_bytes(values.reader(for_values))?,
        };
        let (mut summary, mut bounds) = (ChunkSummary::default(), Bounds::new(leaf.value_type));
        if has_dictionary {
            if is_word {
                bounds.see_words(dictionary.words());
                put_words(dictionary.words(), width, &mut pages.raw);
            } else {
                for entry in dictionary.byte_entries() {
                    bounds.see_bytes(entry);
                    put_bytes(entry, width, &mut pages.raw);
                }
            }
            pages.finish(
                page_type::DICTIONARY,
                (dictionary.len(), encoding::PLAIN),
                &mut summary,
                emit,
            )?;
            (summary.dictionary_len, summary.encoding) =
                (summary.stored_len, encoding::RLE_DICTIONARY);
        } else if has_deltas {
            summary.encoding = encoding::DELTA_BINARY_PACKED;
        }

        let (mut levels, mut values) = (levels.reader(for_levels), values.reader(for_values));
        let mut indexes = &dictionary.indexes[..];
        while !levels.peek(1)?.is_empty() {
            page_levels.iter_mut().for_each(Vec::clear);
            let mut plain_len = 0;
            if is_word || has_dictionary {
                take_levels(leaf, &mut levels, page_levels, None)?;
            } else if leaf.repeated == 0 && width.is_none() {
                let count;
                (count, plain_len) =
                    measure_page(leaf, levels.peek(PAGE_ENTRIES)?, &mut values, &mut bounds)?;
                page_levels[1].extend_from_slice(levels.take(count)?);
            } else {
                take_levels(
                    leaf,
                    &mut levels,
                    page_levels,
                    Some(&mut || {
                        let value = take_bytes(&mut values)?.unwrap_or_default();
                        bounds.see_bytes(value);
                        put_bytes(value, width, &mut pages.stored);
                        Ok(pages.stored.len())
                    }),
                )?;
            }
            for (levels, most) in
                page_levels.iter().zip([leaf.repeated, leaf.defined]).filter(|it| it.1 > 0)
            {
                put_levels(levels, most, &mut pages.raw);
            }
            let entries = page_levels[1].len();
            let count = page_levels[1].iter().filter(|&&level| level == leaf.defined).count();
            if has_dictionary {
                pages.raw.push(dictionary.width() as u8);
                write_hybrid(
                    indexes.split_off(..count).unwrap_or_default(),
                    dictionary.width(),
                    &mut pages.raw,
                );
            } else if is_word {
                words.clear();
                while words.len() < count {
                    let part = values.take(8 * (count - words.len()).min(1024))?.as_chunks().0;
                    words.extend(part.iter().map(|&it| i64::from_le_bytes(it)));
                }
                bounds.see_words(words);
                match width {
                    Some(width) if has_deltas => {
                        write_deltas(words, 8 * width as u32, &mut pages.raw)
                    }
                    _ => put_words(words, width, &mut pages.raw),
                }
            } else {
                pages.raw.append(&mut pages.stored);
                pages.raw.extend_from_slice(values.take(plain_len)?);
            }
            pages.finish(page_type::DATA, (entries, summary.encoding), &mut summary, emit)?;
            summary.entries += entries as u64;
            summary.nulls += (entries - count) as u64;
        }
        Ok(ChunkSummary { bounds: bounds.finish(), ..summary })
    }
}

/// Takes the levels of the next page. `take_value` is called for each value, if their lengths vary,
/// and returns the bytes of the page's values so far.
#[inline(always)]
fn take_levels(
    leaf: &Leaf,
    levels: &mut ListReader<'_>,
    [repetitions, definitions]: &mut [Vec<u8>; 2],
    mut take_value: Option<&mut dyn FnMut() -> Result<usize>>,
) -> Result<()> {
    if leaf.repeated == 0 && take_value.is_none() {
        definitions.extend_from_slice(levels.take(PAGE_ENTRIES)?);
        return Ok(());
    }
    let mut len = 0;
    while let entry @ &[first, ..] = levels.peek(leaf.levels_len())? {
        let halves = if leaf.repeated > 0 && first > 0 { 3 } else { 2 };
        if 2 * definitions.len() >= halves * PAGE_ENTRIES || 2 * len >= halves * PAGE_LEN {
            break;
        }
        let defined = entry[entry.len() - 1];
        repetitions.extend((leaf.repeated > 0).then_some(first));
        definitions.push(defined);
        if let Some(take_value) = take_value.as_mut().filter(|_| defined == leaf.defined) {
            len = take_value()?;
        }
        levels.take(leaf.levels_len())?;
    }
    Ok(())
}

/// The entries and the bytes of the next page of a leaf that does not repeat, and whose `values` have
/// any length. Their list is in the plain encoding already.
fn measure_page(
    leaf: &Leaf,
    levels: &[u8],
    values: &mut ListReader<'_>,
    bounds: &mut Bounds,
) -> Result<(usize, usize)> {
    let len_of =
        |bytes: &[u8]| bytes.first_chunk().map_or(0, |&it| 4 + u32::from_le_bytes(it) as usize);
    let first = len_of(values.peek(4)?);
    let (bytes, mut len) = (values.peek(PAGE_LEN.max(first))?, 0);
    for (count, _) in levels.iter().enumerate().filter(|it| *it.1 == leaf.defined) {
        let Some(value) = bytes.get(len + 4..len + len_of(&bytes[len..])) else {
            return Ok((count, len));
        };
        bounds.see_bytes(value);
        len += 4 + value.len();
    }
    Ok((levels.len(), len))
}

fn put_levels(levels: &[u8], most: u8, out: &mut Vec<u8>) {
    let start = out.len();
    out.extend([0; 4]);
    write_hybrid(levels, width_of(most.into()), out);
    let len = (out.len() - start - 4) as u32;
    out[start..start + 4].copy_from_slice(&len.to_le_bytes());
}

/// Appends `words` in the plain encoding. Those that have no `width` are bits.
fn put_words(words: &[i64], width: Option<usize>, out: &mut Vec<u8>) {
    match width {
        Some(8) => out.extend(words.iter().flat_map(|word| word.to_le_bytes())),
        Some(width) => {
            words.iter().for_each(|word| out.extend_from_slice(&word.to_le_bytes()[..width]))
        }
        None => pack(words.iter().map(|&word| word as u64), 1, out),
    }
}

#[inline(always)]
fn put_bytes(value: &[u8], width: Option<usize>, out: &mut Vec<u8>) {
    if width.is_none() {
        out.extend_from_slice(&(value.len() as u32).to_le_bytes());
    }
    out.extend_from_slice(value);
}

impl PageWriter {
    /// Compresses the page, which has so many `entries` in an `encoding`, and starts another.
    fn finish(
        &mut self,
        page_type: i64,
        (entries, encoding): (usize, i64),
        summary: &mut ChunkSummary,
        emit: Emit<'_>,
    ) -> Result<()> {
        let PageWriter { raw, stored, zstd } = self;
        stored.reserve_exact(zstd::zstd_safe::compress_bound(raw.len()));
        zstd.get_or_insert_default().compress(stored, raw, ZSTD_LEVEL).map_err(|code| {
            Error::new(
                ErrorKind::Memory,
                format!("cannot compress a page: {}", zstd::zstd_safe::get_error_name(code)),
            )
        })?;
        let mut header = Vec::new();
        write_struct(&mut header, |header| {
            header.i32(1, page_type);
            header.i32(2, raw.len() as i64);
            header.i32(3, stored.len() as i64);
            header.i32(4, (crc32fast::hash(stored) as i32).into());
            header.structure(if page_type == page_type::DATA { 5 } else { 7 }, |page| {
                page.i32(1, entries as i64);
                page.i32(2, encoding);
                if page_type == page_type::DATA {
                    [3, 4].into_iter().for_each(|of_levels| page.i32(of_levels, encoding::RLE));
                }
            });
        });
        summary.stored_len += (header.len() + stored.len()) as u64;
        summary.raw_len += (header.len() + raw.len()) as u64;
        let emitted = emit(&header).and_then(|()| emit(stored));
        raw.clear();
        stored.clear();
        emitted
    }
}
