//! Rows as the values of a shuffle.
//!
//! Only the columns that later steps use are packed, and not the first column of the key, whose
//! text the key gives back. A [plain](Row::is_plain) row stays a line of CSV, so sorting or joining
//! CSV into CSV copies lines and never visits their fields. It is a varint, 1 more than twice the
//! offset where the key's text belongs, and then the line without that text. Any other row is a
//! zero, and then each field as a varint of its length and kind, and its text.

use std::ops::Range;

use overspill_spill::varint;

use super::key::Key;
use crate::formats::{Row, RowBuf, Schema, append};
use crate::value::Kind;
use crate::value::key::KeyCodec;

/// Packs some columns of rows, and unpacks them again.
#[derive(Clone)]
pub struct Packer {
    columns: Vec<usize>,
    /// The one of those that is left to the key.
    in_key: Option<usize>,
    /// The columns of plain rows, with neighbours taken together. `None` is the text in the key.
    spans: Vec<Option<Range<usize>>>,
    /// What decodes the text that is left to the key.
    codec: Option<KeyCodec>,
}

impl Packer {
    /// A packer of the used columns of `schema`, whose rows are stored under `key` if there is one.
    pub fn of_rows(schema: &Schema, key: Option<&Key>) -> Packer {
        let used = (0..schema.columns().len()).filter(|&column| schema.columns()[column].used);
        let mut packer = Packer::new(used.collect(), key);
        if let Some(key) = key.filter(|key| key.is_csv_line()) {
            packer.spans = vec![None];
            packer.codec = Some(key.parts()[0].codec.clone());
        }
        packer
    }

    /// A packer of `columns`.
    pub fn new(columns: Vec<usize>, key: Option<&Key>) -> Packer {
        let first_part = key.and_then(|key| key.parts().first());
        let in_key = first_part.and_then(|part| part.column()).filter(|it| columns.contains(it));
        let mut spans: Vec<Option<Range<usize>>> = Vec::new();
        for &column in &columns {
            match spans.last_mut() {
                _ if Some(column) == in_key => spans.push(None),
                Some(Some(last)) if last.end == column => last.end += 1,
                _ => spans.push(Some(column..column + 1)),
            }
        }
        let codec = first_part.filter(|_| in_key.is_some()).map(|part| part.codec.clone());
        Packer { columns, in_key, spans, codec }
    }

    /// The columns that it packs. Unpacking gives one field for each.
    pub fn columns(&self) -> &[usize] {
        &self.columns
    }

    /// Appends the packed form of `row`.
    #[inline(always)]
    pub fn pack(&self, row: &Row<'_>, out: &mut Vec<u8>) {
        if !row.is_plain() {
            return self.pack_fields(row, out);
        }
        let mut hole = 0;
        if self.codec.is_some() {
            for span in &self.spans {
                let Some(span) = span else { break };
                hole += row.span(span.clone()).len() + 1;
            }
        }
        varint::put(out, 2 * hole as u64 + 1);
        for (index, span) in self.spans.iter().enumerate() {
            if index > 0 {
                out.push(b',');
            }
            if let Some(span) = span {
                row.copy_span_to(span.clone(), out);
            }
        }
    }

    fn pack_fields(&self, row: &Row<'_>, out: &mut Vec<u8>) {
        out.push(0);
        for &column in &self.columns {
            let field = row.field(column);
            if Some(column) == self.in_key {
                out.push(field.kind as u8);
            } else if let (bytes, len @ ..32) = row.bytes_from(column)
                && let Some(window) = bytes.first_chunk::<32>()
            {
                // Its length and kind take one byte, and its text is copied as a whole block.
                let start = out.len();
                out.extend_from_slice(&[(len << 2) as u8 | field.kind as u8; 33]);
                out[start + 1..start + 33].copy_from_slice(window);
                out.truncate(start + 1 + len);
            } else {
                varint::put(out, (field.bytes.len() as u64) << 2 | field.kind as u64);
                row.copy_to(column, out);
            }
        }
    }

    /// Whether `packed` is a plain row.
    #[inline]
    pub fn is_line(packed: &[u8]) -> bool {
        packed.first().is_some_and(|tag| tag & 1 == 1)
    }

    /// Appends the line of a packed row that [is one](Packer::is_line).
    #[inline]
    pub fn unpack_line(&self, mut key: &[u8], mut packed: &[u8], line: &mut Vec<u8>) {
        let hole = varint::take(&mut packed).unwrap_or_default() / 2;
        if let Some(codec) = &self.codec {
            line.extend_from_slice(packed.split_off(..hole as usize).unwrap_or_default());
            codec.decode(&mut key, line);
        }
        line.extend_from_slice(packed);
    }

    /// Appends the fields of any packed row.
    #[inline]
    pub fn unpack(&self, mut key: &[u8], packed: &[u8], out: &mut RowBuf) {
        if self.columns.is_empty() {
            return;
        }
        if Packer::is_line(packed) {
            self.unpack_line(key, packed, out.open_field());
            return out.end_fields(self.columns.len());
        }
        let mut packed = packed.get(1..).unwrap_or_default();
        for &column in &self.columns {
            let head = varint::take(&mut packed).unwrap_or_default();
            match &self.codec {
                Some(codec) if Some(column) == self.in_key => {
                    codec.decode(&mut key, out.open_field())
                }
                _ => {
                    let len = packed.len().min((head >> 2) as usize);
                    append::<16>(packed, 0..len, out.open_field());
                    packed = &packed[len..];
                }
            }
            out.end_field(Kind::from_byte(head as u8 & 3));
        }
    }
}
