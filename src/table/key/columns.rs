//! The keys of a batch as plain text, which is enough to tell groups apart.
//!
//! Encoding a key for its order means finding out whether each part is a number. A grouping does
//! that once for each group, and looks its rows up by their text.

use std::ops::Range;

use overspill_spill::{Keys, varint};

use super::{Key, PartSource, check_len, encode_by_kind};
use crate::error::Result;
use crate::formats::{BATCH_ROWS, Batch, Fields, RowBuf};
use crate::value::Kind;

/// The rows of a batch are cut short once their copied keys have this many bytes.
const MOST_BYTES: usize = 40 << 10;

/// Ends a copied key. No key that lies in a plain row has this byte.
const COPIED: u8 = b'"';

/// One worker's buffers for the keys of batches.
#[derive(Clone)]
pub struct KeyReader {
    key: Key,
    /// The values of the parts that are not columns.
    computed: RowBuf,
    /// Whether its parts are neighbouring columns, in order.
    are_neighbours: bool,
    /// Whether equal texts of different kinds can be different keys.
    reads_kinds: bool,
    bytes: Vec<u8>,
    ranges: Vec<Range<u32>>,
    /// The kind of each part, row after row, if those are kept.
    kinds: Option<Vec<u8>>,
}

/// The keys of some rows.
pub struct KeyColumns<'a> {
    key: &'a Key,
    /// The fields of each part, and the row that each key has there.
    parts: Vec<(Fields<'a>, &'a [u16])>,
    /// What to look the rows up by. Keys that differ have different texts here.
    pub lookups: Keys<'a>,
    /// The kind of each part, row after row, or nothing if those are not kept.
    pub kinds: &'a [u8],
}

impl KeyReader {
    /// The bytes that it holds, for rows of up to `row_len` bytes.
    pub fn memory(&self, row_len: usize) -> usize {
        let key = &self.key;
        let computed = if key.is_computed() { RowBuf::MEMORY + key.scratch(row_len) } else { 0 };
        let is_copied = key.parts.len() > 1 || self.reads_kinds;
        let copied = if is_copied { 2 * MOST_BYTES + key.text_len(row_len) } else { 0 };
        computed + copied + BATCH_ROWS * (size_of::<Range<u32>>() + 1)
    }

    /// The most bytes of an encoded key, for rows of up to `row_len` bytes.
    pub fn longest_key(&self, row_len: usize) -> usize {
        self.key.longest(row_len)
    }

    /// For `key`, all of whose parts must be in the one key order.
    pub fn new(key: &Key, keeps_kinds: bool) -> KeyReader {
        let columns: Option<Vec<usize>> = key.parts.iter().map(|part| part.column()).collect();
        let are_neighbours = columns.is_some_and(|all| all.windows(2).all(|it| it[0] + 1 == it[1]));
        let (computed, bytes, ranges) = Default::default();
        KeyReader {
            key: key.clone(),
            computed,
            are_neighbours,
            reads_kinds: key.parts.iter().any(|part| part.reads_kinds),
            bytes,
            ranges,
            kinds: keeps_kinds.then(Vec::new),
        }
    }

    /// The keys of the first rows of `batch`, which are at least one, or the error of the first.
    pub fn read<'a>(&'a mut self, batch: &Batch<'a>) -> Result<KeyColumns<'a>> {
        let len = if self.key.is_computed() { self.compute(batch)? } else { batch.rows().len() };
        let KeyReader { key, computed, are_neighbours, reads_kinds, bytes, ranges, kinds } = self;
        let (computed, mut places) = (computed.batch(), 0..);
        let parts = key.parts.iter().map(|part| match part.column() {
            Some(column) => (batch.column(column), &batch.rows()[..len]),
            None => (computed.column(places.next().unwrap_or_default()), computed.rows()),
        });
        let parts: Vec<_> = parts.collect();

        ranges.clear();
        let span = |first: Fields<'_>, last: Fields<'_>, row: u16| {
            first.range(row).start as u32..last.range(row).end as u32
        };
        let bytes = match parts[..] {
            [] => {
                ranges.resize(len, 0..0);
                &[][..]
            }
            [(only, rows)] if !*reads_kinds => {
                ranges.extend(rows.iter().map(|&row| span(only, only, row)));
                only.bytes
            }
            [(first, rows), .., (last, _)] if *are_neighbours && batch.is_all_plain() => {
                ranges.extend(rows.iter().map(|&row| span(first, last, row)));
                first.bytes
            }
            _ => copy(&parts, (len, key.limit, *reads_kinds), bytes, ranges)?,
        };
        if let Some(kinds) = kinds {
            kinds.clear();
            for index in 0..ranges.len() {
                kinds.extend(
                    parts.iter().map(|(it, rows)| it.kind(rows[index]).min(Kind::Null) as u8),
                );
            }
        }
        let kinds = kinds.as_deref().unwrap_or_default();
        Ok(KeyColumns { key, parts, lookups: Keys { bytes, ranges }, kinds })
    }

    /// Evaluates the computed parts for the first rows, and returns how many those are.
    fn compute(&mut self, batch: &Batch<'_>) -> Result<usize> {
        let KeyReader { key, computed, .. } = self;
        let limit = key.limit;
        computed.clear();
        for row in batch.rows().iter().map(|&row| batch.row(row)) {
            let mut text_len = 0;
            for part in key.parts.iter_mut().filter(|it| !matches!(it.value, PartSource::Column(_)))
            {
                let field = part.value.eval(&row).inspect(|field| text_len += field.bytes.len());
                match field.and_then(|field| check_len(text_len, limit).map(|()| field)) {
                    Ok(field) => computed.push(field),
                    Err(error) if computed.count() == 0 => return Err(error),
                    Err(_) => return Ok(computed.count()),
                }
            }
            computed.end_row(false);
            if computed.is_full() {
                break;
            }
        }
        Ok(computed.count())
    }
}

impl KeyColumns<'_> {
    /// Whether a part of the key with this `index` is empty.
    #[inline]
    pub fn has_empty_part(&self, index: usize) -> bool {
        self.parts.iter().any(|(fields, rows)| fields.range(rows[index]).is_empty())
    }

    /// Appends the key with this `index`, encoded for its order.
    #[inline(always)]
    pub fn encode(&self, index: usize, out: &mut Vec<u8>) {
        for (part, (fields, rows)) in self.key.parts.iter().zip(&self.parts) {
            let range = fields.range(rows[index]);
            // Every text has a place in the one key order.
            let _ = match part.reads_kinds {
                true => encode_by_kind(&part.codec, fields.get(rows[index]), out),
                false => part.codec.encode_start(&fields.bytes[range.start..], range.len(), out),
            };
        }
    }
}

/// Copies the first of `len` keys to `bytes`: each part after its length, their kinds if those are
/// wanted, and then [`COPIED`]. It stops before a key of more than `limit` bytes, or fails at one.
fn copy<'b>(
    parts: &[(Fields<'_>, &[u16])],
    (len, limit, with_kinds): (usize, usize, bool),
    bytes: &'b mut Vec<u8>,
    ranges: &mut Vec<Range<u32>>,
) -> Result<&'b [u8]> {
    const SHORT: usize = 32;
    bytes.resize(MOST_BYTES + (parts.len() + 1) * (SHORT + 2), 0);
    let mut at = 0;
    while ranges.len() < len && at < MOST_BYTES {
        let (index, start) = (ranges.len(), at as u32);
        for (fields, rows) in parts {
            let range = fields.range(rows[index]);
            let text = &fields.bytes[range.start..];
            if let (Some(block), Some([len, room @ ..]), ..=SHORT) =
                (text.first_chunk(), bytes[at..].first_chunk_mut::<{ SHORT + 1 }>(), range.len())
            {
                (*len, *room) = (range.len() as u8, *block);
                at += 1 + range.len();
            } else {
                match check_len(at - start as usize + range.len(), limit) {
                    Err(error) if index == 0 => return Err(error),
                    Err(_) => return Ok(bytes),
                    Ok(()) => {}
                }
                let mut head = Vec::new();
                varint::put(&mut head, range.len() as u64);
                for text in [&head[..], &text[..range.len()]] {
                    bytes.resize(bytes.len().max(at + text.len() + 1), 0);
                    bytes[at..at + text.len()].copy_from_slice(text);
                    at += text.len();
                }
            }
        }
        bytes.resize(bytes.len().max(at + parts.len() + 1), 0);
        for (fields, rows) in parts.iter().filter(|_| with_kinds) {
            bytes[at] = u8::from(fields.kind(rows[index]) == Kind::Json);
            at += 1;
        }
        bytes[at] = COPIED;
        at += 1;
        ranges.push(start..at as u32);
    }
    Ok(bytes)
}
