//! One row group, as batches of the columns that a job uses.

use std::ops::Range;
use std::sync::Arc;

use super::codec::Decompressor;
use super::fault::{Decoded, Fault};
use super::footer::ParquetFile;
use super::leaf::LeafReader;
use super::nested::{Assembler, Json, NESTED_ENTRIES};
use super::pages::{Chunk, PageSizes, Scratch};
use super::tree::{Node, Shape};
use super::values::Span;
use crate::formats::{BATCH_ROWS, Values, Vector, VectorTexts};
use crate::value::types::ValueType;

/// The most text in a batch of several rows, so that it stays in cache.
pub const BATCH_LEN: usize = 128 << 10;

/// What a reader of a column or of a leaf takes beside its buffers.
const READER_MEMORY: usize = 1 << 10;

/// A file, and where each column that the job uses comes from in it.
pub struct BoundFile {
    pub file: ParquetFile,
    pub columns: Vec<(String, ColumnSource)>,
}

#[derive(Clone)]
pub enum ColumnSource {
    Stored(Node),
    /// One value for all rows, which is null if it is empty.
    Constant(Vec<u8>, ValueType),
}

/// A row group that is ready to be read.
pub struct RowGroup {
    pub file: Arc<BoundFile>,
    /// Its number in the file, and the numbers of its rows, all from 0.
    pub number: usize,
    pub rows: Range<u64>,
    /// The leaves of all used columns, in order.
    pub chunks: Vec<(Chunk, PageSizes)>,
}

/// Reads a row group.
pub struct GroupReader<'a> {
    columns: Vec<ColumnReader<'a>>,
    scratch: Scratch<'a>,
    /// The rows that have not been given, and how many have.
    left: u64,
    given: u64,
    rows_at_once: usize,
    /// The most text of a row beside that of its bytes, and the most in all.
    fixed_len: usize,
    record_len: usize,
    /// The rows of the last batch.
    last: usize,
}

struct ColumnReader<'a> {
    decoder: ColumnDecoder<'a>,
    /// The decoded rows that have not been passed.
    ready: Range<usize>,
}

enum ColumnDecoder<'a> {
    Flat(Box<LeafReader<'a>>),
    Nested(&'a Node, Assembler<'a>, OwnValues),
    Constant(ValueType, OwnValues),
}

#[derive(Default)]
struct OwnValues {
    bytes: Vec<u8>,
    spans: Vec<Span>,
    words: Vec<i64>,
    nulls: Vec<bool>,
}

impl ColumnSource {
    pub fn value_type(&self) -> ValueType {
        match self {
            ColumnSource::Stored(node) => node.value_type(),
            ColumnSource::Constant(_, value_type) => *value_type,
        }
    }
}

impl RowGroup {
    /// The bytes that its pages take together.
    pub fn page_memory(&self) -> usize {
        let own = |(chunk, sizes): &_| LeafReader::buffers_len(&self.file.file.bytes, chunk, sizes);
        self.chunks.iter().map(own).sum::<usize>() + self.scratch_len()
    }

    /// The bytes that its reader holds beside those and beside three times the longest row.
    pub fn other_memory(&self) -> usize {
        let (columns, rows) = (self.file.columns.len(), self.rows_at_once(BATCH_LEN));
        let entries = |(chunk, _): &(Chunk, _)| {
            if chunk.leaf.defined > 1 || chunk.leaf.repeated > 0 {
                NESTED_ENTRIES.max(rows)
            } else {
                rows
            }
        };
        let codec = self.chunks.iter().map(|(chunk, sizes)| {
            Decompressor::memory(chunk.codec, sizes.data.max(sizes.dictionary))
        });
        (self.chunks.iter().map(entries).sum::<usize>() + columns * rows) * LeafReader::ENTRY_MEMORY
            + (columns + self.chunks.len()) * READER_MEMORY
            + VectorTexts::memory(columns * rows, BATCH_LEN, 0)
            + codec.max().unwrap_or(0)
            + self.file.file.bytes.read_memory()
    }

    /// The most text of a row beside that of its bytes.
    pub fn fixed_len(&self) -> usize {
        let own = |source: &ColumnSource| {
            if let ColumnSource::Constant(text, _) = source { text.len() } else { 0 }
        };
        self.file.columns.iter().map(|(_, it)| it.value_type().text_len() + own(it) + 1).sum()
    }

    /// Whether it has a list, a map or a struct. Nothing then bounds the length of a row.
    pub fn is_nested(&self) -> bool {
        self.file.columns.iter().any(|(_, source)| source.value_type() == ValueType::Nested)
    }

    /// The sum of what `len` makes of the pages of each leaf whose values are bytes.
    pub fn bytes_len(&self, len: impl Fn(&PageSizes) -> usize) -> usize {
        let own = |(chunk, sizes): &(Chunk, _)| match chunk.leaf {
            leaf if leaf.has_words() => 0,
            leaf => {
                leaf.width.unwrap_or_else(|| len(sizes))
                    * if leaf.value_type.is_text() { 1 } else { 3 }
            }
        };
        self.chunks.iter().map(own).sum()
    }

    fn scratch_len(&self) -> usize {
        self.chunks.iter().map(|(_, sizes)| sizes.stored).max().unwrap_or(0)
    }

    fn rows_at_once(&self, batch_len: usize) -> usize {
        let row_len = self.fixed_len()
            + self.bytes_len(|sizes| sizes.mean_value)
            + 8 * self.file.columns.len();
        (batch_len / row_len.max(1)).clamp(1, BATCH_ROWS)
    }
}

impl<'a> GroupReader<'a> {
    /// `memory` has the [bytes for the pages](RowGroup::page_memory) of `group`.
    pub fn new(
        group: &'a RowGroup,
        mut memory: &'a mut [u8],
        decompressor: &'a mut Decompressor,
        record_len: usize,
    ) -> GroupReader<'a> {
        let bytes = memory.split_off_mut(..group.scratch_len()).unwrap_or_default();
        let rows_at_once = group.rows_at_once(BATCH_LEN.min(record_len));
        let file = &group.file.file.bytes;
        let mut leaves = group
            .chunks
            .iter()
            .map(|(chunk, sizes)| LeafReader::new(file, chunk, sizes, &mut memory));
        let decoder = |(_, source): &'a (_, ColumnSource)| match source {
            ColumnSource::Stored(Node { shape: Shape::Leaf(_), .. }) => {
                leaves.next().map(|it| ColumnDecoder::Flat(it.into()))
            }
            ColumnSource::Stored(node) => Some(ColumnDecoder::Nested(
                node,
                Assembler::new(node, leaves.by_ref().take(node.leaves.len())),
                OwnValues::default(),
            )),
            ColumnSource::Constant(text, value_type) => Some(ColumnDecoder::Constant(
                *value_type,
                OwnValues::constant(text, *value_type, rows_at_once),
            )),
        };
        GroupReader {
            columns: group
                .file
                .columns
                .iter()
                .filter_map(decoder)
                .map(|decoder| ColumnReader { decoder, ready: 0..0 })
                .collect(),
            scratch: Scratch { bytes, decompressor },
            left: group.rows.end - group.rows.start,
            given: 0,
            rows_at_once,
            fixed_len: group.fixed_len(),
            record_len,
            last: 0,
        }
    }

    /// The rows that came before the last batch.
    pub fn rows_before(&self) -> u64 {
        self.given
    }

    /// Goes on to the next batch, and returns its rows, which are none at the end. A fault comes with
    /// the index of its column.
    pub fn advance(&mut self) -> Result<usize, (usize, Fault)> {
        let passed = std::mem::take(&mut self.last);
        (self.given, self.left) = (self.given + passed as u64, self.left - passed as u64);
        // All columns stop at the same rows, even if a page of one has ended in between.
        let to_stop = self.rows_at_once - (self.given % self.rows_at_once as u64) as usize;
        let most = self.left.min(to_stop as u64) as usize;
        let (mut len, share) = (most, BATCH_LEN / self.columns.len().max(1));
        let mut held: usize = self.columns.iter().map(ColumnReader::nested_len).sum();
        for (index, column) in self.columns.iter_mut().enumerate().take_while(|_| most > 0) {
            column.ready.start += passed;
            if column.ready.is_empty() {
                held -= column.nested_len();
                let limit = (self.record_len + BATCH_LEN).saturating_sub(held).max(share);
                column
                    .decode(most, (share, limit), &mut self.scratch)
                    .map_err(|fault| (index, fault))?;
                held += column.nested_len();
            }
            len = len.min(column.ready.len());
        }
        let text_len = |len: usize| {
            len * self.fixed_len + self.vectors_of(len).map(|it| it.bytes_len()).sum::<usize>()
        };
        while len > 1 && text_len(len) > self.record_len.min(2 * BATCH_LEN) {
            len /= 2;
        }
        if len == 1 && text_len(1) > self.record_len {
            return Err((0, Fault::LongRow(text_len(1))));
        }
        self.last = len;
        Ok(len)
    }

    /// The columns of the current batch.
    pub fn vectors(&self) -> impl Iterator<Item = Vector<'_>> {
        self.vectors_of(self.last)
    }

    fn vectors_of(&self, len: usize) -> impl Iterator<Item = Vector<'_>> {
        self.columns.iter().map(move |ColumnReader { decoder, ready }| {
            let range = ready.start..ready.start + len;
            match decoder {
                ColumnDecoder::Flat(leaf) => leaf.vector(range),
                ColumnDecoder::Nested(.., own) => own.vector(ValueType::Nested, range),
                ColumnDecoder::Constant(value_type, own) => own.vector(*value_type, range),
            }
        })
    }
}

impl ColumnReader<'_> {
    fn nested_len(&self) -> usize {
        if let ColumnDecoder::Nested(.., own) = &self.decoder { own.bytes.len() } else { 0 }
    }

    /// Decodes up to `most` rows. JSON ends after `enough` bytes, and may not pass `limit`.
    fn decode(
        &mut self,
        most: usize,
        (enough, limit): (usize, usize),
        scratch: &mut Scratch<'_>,
    ) -> Decoded<()> {
        self.ready = 0..match &mut self.decoder {
            ColumnDecoder::Flat(leaf) => leaf.decode(most, scratch)?,
            ColumnDecoder::Constant(..) => most,
            ColumnDecoder::Nested(node, assembler, OwnValues { bytes, spans, nulls, .. }) => {
                bytes.clear();
                bytes.shrink_to(2 * enough);
                spans.clear();
                nulls.clear();
                while spans.len() < most && bytes.len() <= enough {
                    let start = bytes.len();
                    nulls.push(!assembler.write(node, &mut Json { out: bytes, limit, scratch })?);
                    spans.push([start as u32, (bytes.len() - start) as u32]);
                }
                spans.len()
            }
        };
        Ok(())
    }
}

impl OwnValues {
    fn constant(text: &[u8], value_type: ValueType, len: usize) -> OwnValues {
        let nulls = vec![true; if text.is_empty() { len } else { 0 }];
        match value_type.is_word() {
            true => OwnValues {
                words: vec![crate::value::plain_integer(text).unwrap_or(0); len],
                nulls,
                ..OwnValues::default()
            },
            false => OwnValues {
                bytes: text.to_vec(),
                spans: vec![[0, text.len() as u32]; len],
                nulls,
                ..OwnValues::default()
            },
        }
    }

    fn vector(&self, value_type: ValueType, range: Range<usize>) -> Vector<'_> {
        let values = match value_type.is_word() {
            true => Values::Words(&self.words[range.clone()]),
            false => Values::Bytes(&self.bytes, &self.spans[range.clone()]),
        };
        Vector { value_type, values, nulls: self.nulls.get(range).unwrap_or_default() }
    }
}
