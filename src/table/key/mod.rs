//! The key of a row: one or more values, encoded so that their bytes sort as they do.

mod columns;

use std::sync::Arc;

pub use self::columns::KeyReader;
use super::expr::{Expr, Item, SortKey};
use super::flow::Stream;
use crate::error::Result;
use crate::formats::write::RowWriter;
use crate::formats::{OutputFormat, Row};
use crate::value::Field;
use crate::value::key::{Class, Collation, KeyCodec};

/// Encodes the key of each row. Each worker uses a clone.
#[derive(Clone, Default)]
pub struct Key {
    parts: Vec<Part>,
}

#[derive(Clone)]
pub struct Part {
    value: PartSource,
    pub codec: KeyCodec,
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
        Key::new(items.iter().map(|item| Part::new(&item.expr, item.codec(false))))
    }

    /// A key in the order that each of `keys` asks for.
    pub fn of_sort_keys(keys: &[SortKey]) -> Key {
        Key::new(keys.iter().map(|key| Part::new(&key.item.expr, key.codec(false))))
    }

    /// The bytes of the whole row: its original line if it has one, or else its line of CSV.
    pub fn of_whole_row(stream: &mut Stream) -> Key {
        let schema = &mut stream.schema;
        let columns = if stream.has_lines { vec![schema.line()] } else { schema.all() };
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
        Key::new([Part { value, codec }])
    }

    fn new(parts: impl IntoIterator<Item = Part>) -> Key {
        let mut key = Key { parts: parts.into_iter().collect() };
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

    /// This key's values under the codecs of `other`, so that equal texts give equal keys.
    pub fn encoded_like(mut self, other: &Key) -> Key {
        self.parts.iter_mut().zip(&other.parts).for_each(|(a, b)| a.codec = b.codec.clone());
        self
    }

    pub fn parts(&self) -> &[Part] {
        &self.parts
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

    /// The length of the key that `bytes` start with.
    pub fn len_in(&self, bytes: &[u8]) -> usize {
        let mut rest = bytes;
        self.parts.iter().for_each(|part| part.codec.decode(&mut rest, &mut Vec::new()));
        bytes.len() - rest.len()
    }

    /// The bytes of the key and its buffers, for rows of up to `row_len` bytes.
    pub fn scratch(&self, row_len: usize) -> usize {
        let own = |part: &Part| match &part.value {
            PartSource::Column(_) => 0,
            PartSource::Computed(expr) => expr.scratch(row_len) + expr.longest(row_len),
            PartSource::Row(..) => row_len,
        };
        row_len + self.parts.iter().map(own).sum::<usize>()
    }

    pub fn limit_len(&mut self, bytes: usize) {
        for part in &mut self.parts {
            if let PartSource::Computed(expr) = &mut part.value {
                expr.limit_len(bytes);
            }
        }
    }

    /// Appends the key of `row`, and shows each part's index, value and class to `observe`.
    #[inline]
    pub fn encode(
        &mut self,
        row: &Row<'_>,
        out: &mut Vec<u8>,
        mut observe: impl FnMut(usize, Field<'_>, Class) -> Result<()>,
    ) -> Result<()> {
        for (index, Part { value, codec }) in self.parts.iter_mut().enumerate() {
            // Keys are text: `200` in a CSV file is the same key as the number 200 in JSON.
            let (field, class) = if let PartSource::Column(column) = *value {
                let (bytes, len) = row.bytes_from(column);
                (row.field(column), codec.encode_start(bytes, len, out)?)
            } else {
                let field = value.eval(row)?;
                (field, codec.encode_start(field.bytes, field.bytes.len(), out)?)
            };
            observe(index, field, class)?;
        }
        Ok(())
    }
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
    fn new(expr: &Expr, codec: KeyCodec) -> Part {
        let value = expr
            .column()
            .map_or_else(|| PartSource::Computed(expr.clone().into()), PartSource::Column);
        Part { value, codec }
    }

    /// The column whose text this part holds, and can give back.
    pub fn column(&self) -> Option<usize> {
        match self.value {
            PartSource::Column(column) if self.codec.is_decodable() => Some(column),
            _ => None,
        }
    }
}
