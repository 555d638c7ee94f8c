//! The keys of a batch as plain text, which is enough to tell groups apart.
//!
//! Encoding a key for its order means finding out whether each part is a number. A grouping does
//! that once for each group, and looks its rows up by their text.

use std::ops::Range;

use overspill_spill::{Keys, varint};

use super::Key;
use crate::error::Result;
use crate::formats::{BATCH_ROWS, Batch};
use crate::value::Kind;

/// The rows of a batch are cut short once their keys have this many bytes.
const MOST_BYTES: usize = 48 << 10;

/// The keys of some rows.
///
/// A key of one column is left where it lies. Any other is copied: each part but the last with its
/// length in front.
pub struct GatheredKeys {
    key: Key,
    /// The key's column, if it is just one.
    column: Option<usize>,
    bytes: Vec<u8>,
    ranges: Vec<Range<u32>>,
    /// The kind of each part, row after row, if those are kept.
    kinds: Option<Vec<u8>>,
}

impl GatheredKeys {
    /// The bytes that it holds, for rows of up to `row_len` bytes.
    pub fn memory(key: &Key, row_len: usize) -> usize {
        let copies =
            if key.only_column().is_some() { 0 } else { MOST_BYTES + key.scratch(row_len) };
        copies
            + BATCH_ROWS * (size_of::<Range<u32>>() + key.parts.len().min(MOST_BYTES / BATCH_ROWS))
    }

    /// For `key`, all of whose parts must be in the one key order.
    pub fn new(key: &Key, keeps_kinds: bool) -> GatheredKeys {
        let (column, kinds) = (key.only_column(), keeps_kinds.then(Vec::new));
        GatheredKeys { key: key.clone(), column, bytes: Vec::new(), ranges: Vec::new(), kinds }
    }

    /// Takes the keys of the first rows of `batch`. Returns how many, which is at least one, or the
    /// error of the first row.
    pub fn gather(&mut self, batch: &Batch<'_>) -> Result<usize> {
        let GatheredKeys { key, column, bytes, ranges, kinds } = self;
        ranges.clear();
        kinds.iter_mut().for_each(Vec::clear);
        let kept = |kind: Kind| kind.min(Kind::Null) as u8;
        if let Some(fields) = column.map(|column| batch.column(column)) {
            let (rows, short) =
                (batch.rows().iter(), |it: Range<usize>| it.start as u32..it.end as u32);
            ranges.extend(rows.clone().map(|&row| short(fields.range(row))));
            kinds
                .iter_mut()
                .for_each(|it| it.extend(rows.clone().map(|&row| kept(fields.kind(row)))));
            return Ok(ranges.len());
        }

        bytes.clear();
        let columns: Vec<_> = key.parts.iter().map(|it| Some(batch.column(it.column()?))).collect();
        for &row in batch.rows() {
            let start = bytes.len() as u32;
            for (index, (part, fields)) in key.parts.iter_mut().zip(&columns).enumerate() {
                let put_len = |len: usize, bytes: &mut Vec<u8>| {
                    if index + 1 < columns.len() {
                        varint::put(bytes, len as u64);
                    }
                };
                let kind = match (fields, &mut part.value) {
                    (Some(fields), _) => {
                        put_len(fields.range(row).len(), bytes);
                        fields.copy_to(row, bytes);
                        fields.kind(row)
                    }
                    (None, value) => {
                        let field = match value.eval(&batch.row(row)) {
                            Ok(field) => field,
                            Err(error) if ranges.is_empty() => return Err(error),
                            Err(_) => return Ok(ranges.len()),
                        };
                        put_len(field.bytes.len(), bytes);
                        bytes.extend_from_slice(field.bytes);
                        field.kind
                    }
                };
                if let Some(kinds) = kinds {
                    kinds.push(kept(kind));
                }
            }
            ranges.push(start..bytes.len() as u32);
            if bytes.len() >= MOST_BYTES {
                break;
            }
        }
        Ok(ranges.len())
    }

    /// The first `len` keys, which were gathered from `batch`.
    pub fn keys<'a>(&'a self, batch: &Batch<'a>, len: usize) -> Keys<'a> {
        let bytes = self.column.map_or(&self.bytes[..], |column| batch.column(column).bytes);
        Keys { bytes, ranges: &self.ranges[..len] }
    }

    /// The kind of each part, row after row, or nothing if those are not kept.
    pub fn kinds(&self) -> &[u8] {
        self.kinds.as_deref().unwrap_or_default()
    }

    /// Appends the key with this `index` among `keys`, encoded for its order.
    #[inline(always)]
    pub fn encode(&self, keys: Keys<'_>, index: usize, out: &mut Vec<u8>) {
        let Range { start, end } = keys.range(index);
        let (mut rest, after) = (&keys.bytes[start..], keys.bytes.len() - end);
        for (index, part) in self.key.parts.iter().enumerate() {
            let len = match index + 1 < self.key.parts.len() {
                true => varint::take(&mut rest).unwrap_or_default() as usize,
                false => rest.len() - after,
            };
            // Every text has a place in the one key order.
            let _ = part.codec.encode_start(rest, len, out);
            rest = &rest[len..];
        }
    }
}
