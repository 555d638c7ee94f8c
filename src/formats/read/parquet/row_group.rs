//! A row group that has been measured, and the memory that reading it takes.

use std::ops::Range;
use std::sync::Arc;

use super::codec::Decompressor;
use super::footer::ParquetFile;
use super::leaf::LeafReader;
use super::nested::NESTED_ENTRIES;
use super::pages::{Chunk, PageSizes};
use super::tree::Node;
use crate::formats::{BATCH_ROWS, VectorTexts};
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

    /// The bytes of its largest page, as it is stored.
    pub fn scratch_len(&self) -> usize {
        self.chunks.iter().map(|(_, sizes)| sizes.stored).max().unwrap_or(0)
    }

    /// The rows whose text is likely to fit `batch_len` bytes.
    pub fn rows_at_once(&self, batch_len: usize) -> usize {
        let row_len = self.fixed_len()
            + self.bytes_len(|sizes| sizes.mean_value)
            + 8 * self.file.columns.len();
        (batch_len / row_len.max(1)).clamp(1, BATCH_ROWS)
    }
}
