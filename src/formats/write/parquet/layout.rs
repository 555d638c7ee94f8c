//! The columns of a file that is written, and the leaves that store them.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use ::parquet::basic::Type;

use crate::value::Locale;
use crate::value::types::{DataType, TimeUnit, ValueType};

/// A column to write.
#[derive(Clone)]
pub struct OutputColumn {
    /// Its name in the file.
    pub name: String,
    /// Its index in a batch.
    pub index: usize,
    /// Its type in the file.
    pub data_type: Arc<DataType>,
    /// How its text spells numbers and times.
    pub locale: Arc<Locale>,
    /// Whether an empty text is a value, and not a null.
    pub has_empty_texts: bool,
    /// It is there if the user chose the type, and is set once a timestamp has named its offset.
    /// Then all of them are instants in UTC.
    pub chosen: Option<Arc<AtomicBool>>,
}

/// The columns of a file. Clones share them.
#[derive(Clone)]
pub struct Layout {
    pub(super) columns: Arc<[OutputColumn]>,
    pub(super) leaves: Arc<[Leaf]>,
    /// Whether each row comes as one [packed](super::Rows::pack) field.
    pub(super) is_packed: bool,
}

/// A column as it is stored. All fields are optional, apart from the keys of maps.
pub(super) struct Leaf {
    pub path: Vec<String>,
    pub value_type: ValueType,
    /// The greatest levels.
    pub defined: u8,
    pub repeated: u8,
}

impl OutputColumn {
    /// Its type, as far as the rows so far show it.
    pub(super) fn final_type(&self) -> Arc<DataType> {
        match *self.data_type {
            DataType::Value(ValueType::Timestamp { unit, .. })
                if self.chosen.as_ref().is_some_and(|it| it.load(Relaxed)) =>
            {
                DataType::Value(ValueType::Timestamp { unit, is_utc: true }).into()
            }
            _ => self.data_type.clone(),
        }
    }
}

impl Layout {
    /// A file with `columns`.
    pub fn new(columns: Vec<OutputColumn>) -> Layout {
        let mut leaves = Vec::new();
        for OutputColumn { name, data_type, .. } in &columns {
            add_leaves(data_type, vec![name.clone()], (1, 0), &mut leaves);
        }
        Layout { columns: columns.into(), leaves: leaves.into(), is_packed: false }
    }

    /// The same file for rows that have been [packed](super::Rows::pack), if no column is nested.
    pub fn packed(&self) -> Option<Layout> {
        (!self.is_nested()).then(|| Layout { is_packed: true, ..self.clone() })
    }

    /// Whether it has no columns.
    pub fn is_empty(&self) -> bool {
        self.columns.is_empty()
    }

    /// How many times the length of its text a row can take as levels and values. A digit and a comma
    /// in a list make ten bytes.
    pub(super) fn growth(&self) -> usize {
        if self.is_nested() { 6 } else { 1 }
    }

    fn is_nested(&self) -> bool {
        self.leaves.iter().any(|leaf| leaf.path.len() > 1)
    }
}

/// `defined` is the level of a value of `data_type` that is not null.
fn add_leaves(
    data_type: &DataType,
    path: Vec<String>,
    (defined, repeated): (u8, u8),
    leaves: &mut Vec<Leaf>,
) {
    let below =
        |names: &[&str]| path.iter().cloned().chain(names.iter().map(|&it| it.into())).collect();
    match data_type {
        &DataType::Value(value_type) => leaves.push(Leaf { path, value_type, defined, repeated }),
        DataType::Struct(fields) => fields.iter().for_each(|(name, field)| {
            add_leaves(field, below(&[name]), (defined + 1, repeated), leaves)
        }),
        DataType::List(item) => {
            add_leaves(item, below(&["list", "element"]), (defined + 2, repeated + 1), leaves)
        }
        DataType::Map(key, value) => {
            add_leaves(key, below(&["key_value", "key"]), (defined + 1, repeated + 1), leaves);
            add_leaves(value, below(&["key_value", "value"]), (defined + 2, repeated + 1), leaves);
        }
    }
}

impl Leaf {
    /// The bytes of the levels of an entry: its repetition level, if it can repeat, and then its
    /// definition level.
    pub fn levels_len(&self) -> usize {
        1 + usize::from(self.repeated > 0)
    }
}

/// How values of `value_type` are stored, and the bytes of each unless they vary or are bits.
pub(super) fn stored_as(value_type: ValueType) -> (Type, Option<usize>) {
    use ValueType::*;
    let fixed = |len| (Type::FIXED_LEN_BYTE_ARRAY, Some(len));
    match value_type {
        Bool => (Type::BOOLEAN, None),
        Null
        | Int { bits: ..=32, .. }
        | Date
        | Time { unit: TimeUnit::Millis, .. }
        | Decimal { precision: ..=9, .. } => (Type::INT32, Some(4)),
        Float { bits: 16 } => fixed(2),
        Float { bits: 32 } => (Type::FLOAT, Some(4)),
        Float { .. } => (Type::DOUBLE, Some(8)),
        // A digit takes less than 3.322 bits, and the sign one.
        Decimal { precision, .. } if !value_type.is_word() => {
            fixed((usize::from(precision) * 3_322 / 1_000 + 2).div_ceil(8))
        }
        Int { .. } | Time { .. } | Timestamp { .. } | Decimal { .. } => (Type::INT64, Some(8)),
        Int96 => (Type::INT96, Some(12)),
        Interval => fixed(12),
        Uuid => fixed(16),
        Binary { len: Some(len) } => fixed(len as usize),
        Text | Json | Nested | Binary { len: None } => (Type::BYTE_ARRAY, None),
    }
}
