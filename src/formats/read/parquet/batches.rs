//! One row group, as batches of the columns that a job uses.

use std::ops::Range;

use super::codec::Decompressor;
use super::fault::{Decoded, Fault};
use super::leaf::LeafReader;
use super::nested::{Assembler, Json};
use super::pages::Scratch;
use super::row_group::{BATCH_LEN, ColumnSource, RowGroup};
use super::tree::{Node, Shape};
use super::values::Span;
use crate::formats::{Values, Vector};
use crate::value::types::ValueType;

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
