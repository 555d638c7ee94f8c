//! The structs of a footer. Their fields have the numbers that `parquet.thrift` gives them.

use ::parquet::basic::{CompressionCodec, ConvertedType as Old, Repetition};

use super::chunk::ChunkSummary;
use super::layout::{Layout, Leaf, stored_as};
use crate::formats::parquet::encoding;
use crate::formats::parquet::thrift::{StructWriter, write_struct};
use crate::value::types::{DataType, TimeUnit, ValueType};

/// Appends the `ColumnChunk` of `leaf`, whose pages start at `offset`.
pub fn put_chunk(leaf: &Leaf, offset: u64, summary: &ChunkSummary, out: &mut Vec<u8>) {
    let has_dictionary = summary.dictionary_len > 0;
    write_struct(out, |chunk| {
        chunk.i64(2, 0);
        chunk.structure(3, |data| {
            data.i32(1, stored_as(leaf.value_type).0 as i64);
            data.i32_list(
                2,
                &[summary.encoding, encoding::RLE, encoding::PLAIN]
                    [..2 + usize::from(has_dictionary)],
            );
            data.text_list(3, &leaf.path);
            data.i32(4, CompressionCodec::ZSTD as i64);
            data.i64(5, summary.entries);
            data.i64(6, summary.raw_len);
            data.i64(7, summary.stored_len);
            data.i64(9, offset + summary.dictionary_len);
            if has_dictionary {
                data.i64(11, offset);
            }
            data.structure(12, |statistics| {
                statistics.i64(3, summary.nulls);
                if let Some([least, greatest]) = &summary.bounds {
                    statistics.binary(5, greatest);
                    statistics.binary(6, least);
                }
            });
        });
    });
}

/// A `RowGroup`, given the `chunks` of all leaves.
pub fn row_group(layout: &Layout, chunks: &[u8], raw_len: u64, rows: u64) -> Vec<u8> {
    let mut out = Vec::new();
    write_struct(&mut out, |group| {
        group.struct_list(1, layout.leaves.len()).extend_from_slice(chunks);
        group.i64(2, raw_len);
        group.i64(3, rows);
    });
    out
}

/// The `FileMetaData` without its row groups, and the offset at which those belong.
pub fn file(layout: &Layout, groups: usize, rows: u64) -> (Vec<u8>, usize) {
    let mut schema = Elements::default();
    schema.add(|root| {
        root.binary(4, b"schema");
        root.i32(5, layout.columns.len() as i64);
    });
    layout.columns.iter().for_each(|column| {
        schema.add_field(&column.name, Repetition::OPTIONAL, &column.final_type())
    });
    let (mut out, mut gap) = (Vec::new(), 0);
    write_struct(&mut out, |file| {
        file.i32(1, 1);
        file.struct_list(2, schema.count).append(&mut schema.bytes);
        file.i64(3, rows);
        gap = file.struct_list(4, groups).len();
        file.binary(6, concat!("overspill version ", env!("CARGO_PKG_VERSION")).as_bytes());
        // Each column is in the order that its type defines.
        let orders = file.struct_list(7, layout.leaves.len());
        layout.leaves.iter().for_each(|_| write_struct(orders, |order| order.structure(1, |_| {})));
    });
    (out, gap)
}

/// The `SchemaElement`s, each before those inside it.
#[derive(Default)]
struct Elements {
    bytes: Vec<u8>,
    count: usize,
}

impl Elements {
    fn add(&mut self, fill: impl FnOnce(&mut StructWriter<'_>)) {
        write_struct(&mut self.bytes, fill);
        self.count += 1;
    }

    fn add_field(&mut self, name: &str, repetition: Repetition, data_type: &DataType) {
        match data_type {
            &DataType::Value(value_type) => {
                self.add(|element| put_leaf(name, repetition, value_type, element))
            }
            DataType::Struct(fields) => {
                self.add_group(name, repetition, fields.len(), None);
                fields
                    .iter()
                    .for_each(|(name, field)| self.add_field(name, Repetition::OPTIONAL, field));
            }
            DataType::List(item) => {
                self.add_group(name, repetition, 1, Some((Old::LIST, 3)));
                self.add_group("list", Repetition::REPEATED, 1, None);
                self.add_field("element", Repetition::OPTIONAL, item);
            }
            DataType::Map(key, value) => {
                self.add_group(name, repetition, 1, Some((Old::MAP, 2)));
                self.add_group("key_value", Repetition::REPEATED, 2, None);
                self.add_field("key", Repetition::REQUIRED, key);
                self.add_field("value", Repetition::OPTIONAL, value);
            }
        }
    }

    /// An annotation is a converted type, and the number of a logical type.
    fn add_group(
        &mut self,
        name: &str,
        repetition: Repetition,
        fields: usize,
        annotation: Option<(Old, u8)>,
    ) {
        self.add(|element| {
            element.i32(3, repetition as i64);
            element.binary(4, name.as_bytes());
            element.i32(5, fields as i64);
            if let Some((converted, logical)) = annotation {
                element.i32(6, converted as i64);
                element.structure(10, |union| union.structure(logical, |_| {}));
            }
        });
    }
}

fn put_leaf(
    name: &str,
    repetition: Repetition,
    value_type: ValueType,
    element: &mut StructWriter<'_>,
) {
    let (physical, width) = stored_as(value_type);
    element.i32(1, physical as i64);
    if let Some(width) = width.filter(|_| physical == ::parquet::basic::Type::FIXED_LEN_BYTE_ARRAY)
    {
        element.i32(2, width as i64);
    }
    element.i32(3, repetition as i64);
    element.binary(4, name.as_bytes());
    let (converted, logical) = annotations(value_type);
    if converted != Old::NONE {
        element.i32(6, converted as i64);
    }
    if let ValueType::Decimal { precision, scale } = value_type {
        element.i32(7, scale.into());
        element.i32(8, precision.into());
    }
    let details = |details: &mut StructWriter<'_>| match value_type {
        ValueType::Decimal { precision, scale } => {
            details.i32(1, scale.into());
            details.i32(2, precision.into());
        }
        ValueType::Time { unit, is_utc } | ValueType::Timestamp { unit, is_utc } => {
            details.bool(1, is_utc);
            details.structure(2, |union| union.structure(unit as u8 / 3, |_| {}));
        }
        ValueType::Int { bits, is_signed } => {
            details.byte(1, bits);
            details.bool(2, is_signed);
        }
        _ => {}
    };
    if let Some(logical) = logical {
        element.structure(10, |union| union.structure(logical, details));
    }
}

/// The converted type, which older readers know, and the number of the logical type.
fn annotations(value_type: ValueType) -> (Old, Option<u8>) {
    use ValueType::*;
    let by_unit = |unit, [millis, micros]: [Old; 2]| match unit {
        TimeUnit::Millis => millis,
        TimeUnit::Micros => micros,
        TimeUnit::Nanos => Old::NONE,
    };
    match value_type {
        Null => (Old::NONE, Some(11)),
        Text => (Old::UTF8, Some(1)),
        Decimal { .. } => (Old::DECIMAL, Some(5)),
        Date => (Old::DATE, Some(6)),
        Time { unit, .. } => (by_unit(unit, [Old::TIME_MILLIS, Old::TIME_MICROS]), Some(7)),
        Timestamp { unit, .. } => {
            (by_unit(unit, [Old::TIMESTAMP_MILLIS, Old::TIMESTAMP_MICROS]), Some(8))
        }
        Interval => (Old::INTERVAL, None),
        Int { bits: 8, is_signed: true } => (Old::INT_8, Some(10)),
        Int { bits: 16, is_signed: true } => (Old::INT_16, Some(10)),
        Int { bits, is_signed: false } => (
            [Old::UINT_8, Old::UINT_16, Old::UINT_32, Old::UINT_64][bits.ilog2() as usize - 3],
            Some(10),
        ),
        Json | Nested => (Old::JSON, Some(12)),
        Uuid => (Old::NONE, Some(14)),
        Float { bits: 16 } => (Old::NONE, Some(15)),
        Bool | Int { .. } | Float { .. } | Int96 | Binary { .. } => (Old::NONE, None),
    }
}
