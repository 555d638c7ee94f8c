//! Rows as the values of a shuffle.
//!
//! Only the columns that later steps use are packed, and not the first column of the key, whose
//! text the key gives back. A [plain](Row::plain) row stays a line of CSV, so sorting or joining
//! CSV into CSV copies lines and never visits their fields. It is a varint, 1 more than twice the
//! offset where the key's text belongs, and then the line without that text. Any other row is a
//! zero, and then each field as a varint of its length and kind, and its text.

use std::ops::Range;

use overspill_spill::varint;

use super::key::Key;
use crate::formats::{Row, RowBuf, Schema};
use crate::value::key::KeyCodec;
use crate::value::{Field, Kind};

/// Packs some columns of rows, and unpacks them again.
#[derive(Clone)]
pub struct Packer {
    /// One for each field that unpacking gives.
    slots: Vec<Slot>,
    /// The same for plain rows, with neighbouring columns taken together.
    spans: Vec<Span>,
    /// What decodes the text that is left to the key.
    codec: Option<KeyCodec>,
}

#[derive(Clone, Copy)]
enum Slot {
    Field(usize),
    InKey(usize),
    Unused,
}

#[derive(Clone)]
enum Span {
    Fields(Range<usize>),
    InKey,
    Unused,
}

impl Packer {
    /// A packer of whole rows of `schema`, which are stored under `key` if there is one.
    pub fn of_rows(schema: &Schema, key: Option<&Key>) -> Packer {
        let columns = schema.columns().iter().enumerate();
        let mut packer = Packer::new(columns.map(|(index, it)| it.used.then_some(index)), key);
        if let Some(key) = key.filter(|key| key.is_csv_line()) {
            packer.spans = vec![Span::InKey];
            packer.codec = Some(key.parts()[0].codec.clone());
        }
        packer
    }

    /// A packer whose rows unpack to `columns`, with an empty field for each `None`.
    pub fn new(columns: impl Iterator<Item = Option<usize>>, key: Option<&Key>) -> Packer {
        let first_part = key.and_then(|key| key.parts().first());
        let in_key = first_part.and_then(|part| part.column());
        let slot = |column| match column {
            Some(column) if Some(column) == in_key => Slot::InKey(column),
            Some(column) => Slot::Field(column),
            None => Slot::Unused,
        };
        let slots: Vec<Slot> = columns.map(slot).collect();
        let mut spans = Vec::new();
        for &slot in &slots {
            match (slot, spans.last_mut()) {
                (Slot::Field(column), Some(Span::Fields(last))) if last.end == column => {
                    last.end += 1;
                }
                (Slot::Field(column), _) => spans.push(Span::Fields(column..column + 1)),
                (Slot::InKey(_), _) => spans.push(Span::InKey),
                (Slot::Unused, _) => spans.push(Span::Unused),
            }
        }
        let uses_key = slots.iter().any(|slot| matches!(slot, Slot::InKey(_)));
        let codec = first_part.filter(|_| uses_key).map(|part| part.codec.clone());
        Packer { slots, spans, codec }
    }

    /// The number of fields that unpacking gives.
    pub fn width(&self) -> usize {
        self.slots.len()
    }

    /// Appends the packed form of `row`.
    #[inline]
    pub fn pack(&self, row: &Row<'_>, out: &mut Vec<u8>) {
        if row.plain().is_none() {
            return self.pack_fields(row, out);
        }
        let text = |span: &Span| match span {
            Span::Fields(columns) => row.span(columns.clone()),
            Span::InKey | Span::Unused => &[][..],
        };
        let before_key = self.spans.iter().take_while(|span| !matches!(span, Span::InKey));
        let hole = match self.codec {
            Some(_) => before_key.map(|span| text(span).len() + 1).sum(),
            None => 0,
        };
        varint::put(out, 2 * hole as u64 + 1);
        for (index, span) in self.spans.iter().enumerate() {
            if index > 0 {
                out.push(b',');
            }
            out.extend_from_slice(text(span));
        }
    }

    fn pack_fields(&self, row: &Row<'_>, out: &mut Vec<u8>) {
        out.push(0);
        for &slot in &self.slots {
            let field = match slot {
                Slot::Field(column) => row.field(column),
                Slot::InKey(column) => Field { bytes: b"", ..row.field(column) },
                Slot::Unused => continue,
            };
            varint::put(out, (field.bytes.len() as u64) << 2 | field.kind as u64);
            out.extend_from_slice(field.bytes);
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

    /// Appends the fields of any packed row. `line` is scratch space.
    pub fn unpack(&self, mut key: &[u8], packed: &[u8], line: &mut Vec<u8>, out: &mut RowBuf) {
        if Packer::is_line(packed) {
            line.clear();
            self.unpack_line(key, packed, line);
            let fields = line.split(|&byte| byte == b',').take(self.width());
            return fields.for_each(|text| out.push(Field::text(text)));
        }
        let mut packed = packed.get(1..).unwrap_or_default();
        for slot in &self.slots {
            if let Slot::Unused = slot {
                out.push(Field::NULL);
                continue;
            }
            let head = varint::take(&mut packed).unwrap_or_default();
            match (slot, &self.codec) {
                (Slot::InKey(_), Some(codec)) => codec.decode(&mut key, out.open_field()),
                _ => {
                    let text = packed.split_off(..(head >> 2) as usize).unwrap_or_default();
                    out.open_field().extend_from_slice(text);
                }
            }
            out.end_field(Kind::from_byte(head as u8 & 3));
        }
    }
}
