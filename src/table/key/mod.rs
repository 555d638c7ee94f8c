//! The key of a row: one or more values, encoded so that their bytes sort as they do.

mod columns;
mod groups;
mod order;
mod repeats;

use std::sync::Arc;

use overspill_spill::Size;

pub use self::columns::KeyReader;
pub use self::groups::GroupStarts;
pub use self::order::Order;
pub use self::repeats::Repeats;
use super::expr::{Expr, Item, SortKey};
use crate::error::{Error, ErrorKind, Remedy, Result};
use crate::formats::write::RowWriter;
use crate::formats::{OutputFormat, Row, Schema};
use crate::value::Field;
use crate::value::key::{Class, Collation, KeyCodec};

/// A key may be as long as this many records.
const KEY_RECORDS: usize = 2;

/// Only numbers and the bytes 0 and 1 grow when they are encoded, and this much growth is charged.
/// To provide for a whole record of those would leave no room for ordinary records at the limit.
const MOST_GROWTH: usize = 256 << 10;

/// Encodes the key of each row. Each worker uses a clone.
#[derive(Clone)]
pub struct Key {
    parts: Vec<Part>,
    /// The most bytes that the texts of the parts may have together. A key can repeat a column, and
    /// so be longer than its row.
    limit: usize,
}

#[derive(Clone)]
pub struct Part {
    value: PartSource,
    pub codec: KeyCodec,
    /// Whether a field's kind decides how it is read: a JSON number is not in the column's locale.
    reads_kinds: bool,
}

#[derive(Clone)]
enum PartSource {
    Column(usize),
    Computed(Box<Expr>),
    /// The whole row as a line of CSV, and a buffer for it.
    Row(Arc<RowWriter>, Vec<u8>),
}

impl Key {
    /// A key in the one key order.
    pub fn of_items(items: &[Item]) -> Key {
        Key::new(items.iter().map(|item| Part::new(item, item.codec(false))))
    }

    /// A key in the order that each of `keys` asks for.
    pub fn of_sort_keys(keys: &[SortKey]) -> Key {
        Key::new(keys.iter().map(|key| Part::new(&key.item, key.codec(false))))
    }

    /// The bytes of the whole row: its original line if it has one, or else its line of CSV.
    pub fn of_whole_row(schema: &mut Schema, has_lines: bool) -> Key {
        let columns = if has_lines { vec![schema.line()] } else { schema.all() };
        let value = match columns[..] {
            [only] => PartSource::Column(only),
            _ => {
                let writer = RowWriter::new(OutputFormat::Csv, None, schema, &columns, false);
                PartSource::Row(Arc::new(writer), Vec::new())
            }
        };
        let (name, locale) = Default::default();
        let codec =
            KeyCodec { name, collation: Collation::Text, descending: false, locale, last: false };
        Key::new([Part { value, codec, reads_kinds: false }])
    }

    fn new(parts: impl IntoIterator<Item = Part>) -> Key {
        let mut key = Key { parts: parts.into_iter().collect(), limit: u32::MAX as usize };
        key.parts.last_mut().into_iter().for_each(|part| part.codec.last = true);
        key
    }

    /// The same key, for when more bytes will follow it.
    pub fn followed(mut self) -> Key {
        self.parts.iter_mut().for_each(|part| part.codec.last = false);
        self
    }

    pub fn reversed(mut self) -> Key {
        self.parts.iter_mut().for_each(|part| part.codec.descending ^= true);
        self
    }

    /// The same order, with ties broken so that keys are equal only if their texts are.
    pub fn exact(self) -> Key {
        let lossy = self.parts.iter().filter(|part| !part.codec.is_decodable()).cloned();
        let texts: Vec<Part> = lossy
            .map(|part| Part {
                codec: KeyCodec { collation: Collation::Text, ..part.codec },
                ..part
            })
            .collect();
        Key::new(self.followed().parts.into_iter().chain(texts))
    }

    /// Makes equal texts give equal keys here and in `other`, which takes this key's codecs. So `200`
    /// in a CSV file is the same key as the number 200 in JSON.
    pub fn share_codecs(&mut self, other: &mut Key) {
        for (own, other) in self.parts.iter_mut().zip(&mut other.parts) {
            (other.codec, own.reads_kinds, other.reads_kinds) = (own.codec.clone(), false, false);
        }
    }

    /// A copy for a second look at the same rows, which counts no marks for missing values.
    pub fn for_second_look(&self) -> Key {
        let mut key = self.clone();
        key.exprs_mut().for_each(Expr::stop_counting);
        key
    }

    pub fn parts(&self) -> &[Part] {
        &self.parts
    }

    /// The columns that it reads, in ascending order. It must not be a [line](Key::is_csv_line).
    #[cfg(feature = "parquet")]
    pub fn columns(&self) -> Vec<usize> {
        let of_part = |part: &Part| match &part.value {
            PartSource::Column(column) => vec![*column],
            PartSource::Computed(expr) => expr.columns(),
            PartSource::Row(..) => Vec::new(),
        };
        std::collections::BTreeSet::from_iter(self.parts.iter().flat_map(of_part))
            .into_iter()
            .collect()
    }

    /// Whether the key is the row's line of CSV.
    pub fn is_csv_line(&self) -> bool {
        matches!(self.parts[..], [Part { value: PartSource::Row(..), .. }])
    }

    /// Whether a part is more than a column.
    pub fn is_computed(&self) -> bool {
        self.parts.iter().any(|part| !matches!(part.value, PartSource::Column(_)))
    }

    /// Whether making it can be an error for some row.
    pub fn can_fail(&self) -> bool {
        self.parts
            .iter()
            .any(|part| matches!(&part.value, PartSource::Computed(it) if it.can_fail()))
    }

    /// The bytes of the key and its buffers, for rows of up to `row_len` bytes.
    pub fn scratch(&self, row_len: usize) -> usize {
        let own = |part: &Part| match &part.value {
            PartSource::Column(_) => 0,
            PartSource::Computed(expr) => expr.scratch(row_len) + expr.longest(row_len),
            PartSource::Row(..) => row_len,
        };
        self.longest(row_len) + self.parts.iter().map(own).sum::<usize>()
    }

    /// The bytes to charge for an encoded key, for rows of up to `row_len` bytes.
    pub fn longest(&self, row_len: usize) -> usize {
        let (text_len, parts) = (self.text_len(row_len), self.parts.len());
        let grown = text_len.min(MOST_GROWTH);
        KeyCodec::longest(grown, parts) + (text_len - grown)
    }

    /// The most bytes that the texts of the parts have together, for such rows.
    fn text_len(&self, row_len: usize) -> usize {
        let expr = |part: &Part| match &part.value {
            PartSource::Column(column) => Some(Expr::of_column(*column, "")),
            PartSource::Computed(expr) => Some(Expr::clone(expr)),
            PartSource::Row(..) => None,
        };
        let exprs: Vec<Expr> = self.parts.iter().filter_map(expr).collect();
        Expr::total_len(&exprs, row_len).min(self.limit.max(row_len))
    }

    /// Makes a computed value of more than `bytes` an error, and so a key of more than two such.
    pub fn limit_len(&mut self, bytes: usize) {
        self.limit = KEY_RECORDS * bytes;
        self.exprs_mut().for_each(|expr| expr.limit_len(bytes));
    }

    fn exprs_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        self.parts.iter_mut().filter_map(|part| match &mut part.value {
            PartSource::Computed(expr) => Some(&mut **expr),
            _ => None,
        })
    }

    /// Appends the key of `row`, and shows each part's index, value and class to `observe`.
    #[inline]
    pub fn encode(
        &mut self,
        row: &Row<'_>,
        out: &mut Vec<u8>,
        mut observe: impl FnMut(usize, Field<'_>, Class) -> Result<()>,
    ) -> Result<()> {
        let mut text_len = 0;
        for (index, Part { value, codec, reads_kinds }) in self.parts.iter_mut().enumerate() {
            let (field, bytes) = match *value {
                PartSource::Column(column) => (row.field(column), row.bytes_from(column).0),
                _ => value.eval(row).map(|field| (field, field.bytes))?,
            };
            text_len += field.bytes.len();
            check_len(text_len, self.limit)?;
            let class = match *reads_kinds {
                true => encode_by_kind(codec, field, out)?,
                false => codec.encode_start(bytes, field.bytes.len(), out)?,
            };
            observe(index, field, class)?;
        }
        Ok(())
    }
}

/// Fails for a key whose texts have `len` bytes, before those are encoded or copied.
#[inline(always)]
fn check_len(len: usize, limit: usize) -> Result<()> {
    if len <= limit { Ok(()) } else { Err(too_long(len)) }
}

#[cold]
fn too_long(len: usize) -> Error {
    let message =
        format!("a key of at least {} takes more than 1/8 of the memory budget", Size::of(len));
    Error::new(ErrorKind::Memory, message).cured_by(Remedy::Memory(None))
}

#[inline(never)]
fn encode_by_kind(codec: &KeyCodec, field: Field<'_>, out: &mut Vec<u8>) -> Result<Class> {
    codec.encode(field, out)
}

impl PartSource {
    #[inline(never)]
    fn eval<'a>(&'a mut self, row: &Row<'a>) -> Result<Field<'a>> {
        match self {
            PartSource::Column(column) => Ok(row.field(*column)),
            PartSource::Computed(expr) => expr.eval(row),
            PartSource::Row(writer, line) => {
                line.clear();
                writer.row(row, line);
                Ok(Field::text(&line[..line.len() - 1]))
            }
        }
    }
}

impl Part {
    fn new(Item { expr, column }: &Item, codec: KeyCodec) -> Part {
        let value = expr
            .column()
            .map_or_else(|| PartSource::Computed(expr.clone().into()), PartSource::Column);
        Part { value, codec, reads_kinds: column.typed && !column.locale.has_plain_numbers() }
    }

    /// The column whose text this part holds, and can give back.
    pub fn column(&self) -> Option<usize> {
        match self.value {
            PartSource::Column(column) if self.codec.is_decodable() => Some(column),
            _ => None,
        }
    }
}
