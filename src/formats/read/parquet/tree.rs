//! A file's schema as a tree of lists, maps and structs, with the levels that encode it.
//!
//! Each value of a leaf has a *definition level*, which counts the optional and repeated fields
//! above it that are present, and a *repetition level*, which says in which list it is a new item.

use std::ops::Range;
use std::sync::Arc;

use ::parquet::basic::{self, ConvertedType, LogicalType, Repetition};
use ::parquet::schema::types::Type;

use super::fault::{Decoded, Fault};
use crate::value::types::{DataType, TimeUnit, ValueType};

/// A deeper schema is refused, so that a level fits a byte.
const MOST_DEPTH: u8 = 100;

/// A decimal with more digits is refused.
const MOST_DIGITS: i32 = 1000;

/// A column, or a part of one.
#[derive(Clone, Debug)]
pub struct Node {
    /// It is null where the definition level is below this.
    pub defined: u8,
    /// The numbers of its leaves in the file. There is at least one.
    pub leaves: Range<usize>,
    pub shape: Shape,
}

#[derive(Clone, Debug)]
pub enum Shape {
    Leaf(Leaf),
    Struct(Vec<(String, Node)>),
    /// A later item has this repetition level.
    List(u8, Box<Node>),
    /// The same, with a key and a value for each item.
    Map(u8, Box<[Node; 2]>),
}

/// A column as it is stored.
#[derive(Clone, Copy, Debug)]
pub struct Leaf {
    pub physical: basic::Type,
    /// The bytes of each value, unless they vary or are bits.
    pub width: Option<usize>,
    pub value_type: ValueType,
    /// The greatest levels.
    pub defined: u8,
    pub repeated: u8,
}

#[derive(Clone, Copy, Default)]
struct Levels {
    defined: u8,
    repeated: u8,
    depth: u8,
}

/// The columns of a file. One that holds no leaf is left out.
pub fn columns_of(root: &Type) -> Decoded<Vec<(String, Node)>> {
    Builder { leaves: 0 }.fields(root, Levels::default())
}

struct Builder {
    /// The leaves so far.
    leaves: usize,
}

impl Builder {
    fn fields(&mut self, group: &Type, levels: Levels) -> Decoded<Vec<(String, Node)>> {
        let named = |field: &Arc<Type>| Ok((field.name().to_owned(), self.field(field, levels)?));
        let mut fields: Vec<_> = group.get_fields().iter().map(named).collect::<Decoded<_>>()?;
        fields.retain(|(_, node)| !node.leaves.is_empty());
        Ok(fields)
    }

    /// A field that is repeated, and not inside a list's annotation, is a list that is never null.
    fn field(&mut self, field: &Type, levels: Levels) -> Decoded<Node> {
        match field.get_basic_info().repetition() {
            Repetition::REQUIRED => self.value(field, levels),
            Repetition::OPTIONAL => {
                self.value(field, Levels { defined: levels.defined + 1, ..levels })
            }
            Repetition::REPEATED => {
                let item = self.value(field, levels.in_list())?;
                Ok(Node {
                    defined: levels.defined,
                    leaves: item.leaves.clone(),
                    shape: Shape::List(levels.repeated + 1, item.into()),
                })
            }
        }
    }

    /// What `field` holds, whatever its repetition.
    fn value(&mut self, field: &Type, levels: Levels) -> Decoded<Node> {
        if levels.depth > MOST_DEPTH {
            return Err(Fault::Unsupported(format!("more than {MOST_DEPTH} levels of nesting")));
        }
        let (first, levels) = (self.leaves, Levels { depth: levels.depth + 1, ..levels });
        let shape = if field.is_primitive() {
            self.leaves += 1;
            Shape::Leaf(Leaf::of(field, levels)?)
        } else {
            self.group(field, levels)?
        };
        Ok(Node { defined: levels.defined, leaves: first..self.leaves, shape })
    }

    /// This follows the format's rules for the lists and maps of older writers.
    fn group(&mut self, group: &Type, levels: Levels) -> Decoded<Shape> {
        let is_repeated =
            |field: &Type| field.get_basic_info().repetition() == Repetition::REPEATED;
        let (annotation, inside) = (group.get_basic_info().converted_type(), levels.in_list());
        let is_map = matches!(annotation, ConvertedType::MAP | ConvertedType::MAP_KEY_VALUE);
        let entry = match group.get_fields() {
            [entry] if is_repeated(entry) && (is_map || annotation == ConvertedType::LIST) => entry,
            _ => return Ok(Shape::Struct(self.fields(group, levels)?)),
        };
        let is_item =
            entry.name() == "array" || entry.name().strip_suffix("_tuple") == Some(group.name());
        let item = match if entry.is_group() { entry.get_fields() } else { &[] } {
            [key, value] if is_map => {
                match [self.field(key, inside)?, self.field(value, inside)?] {
                    [only, none] | [none, only] if none.leaves.is_empty() => only,
                    pair => return Ok(Shape::Map(inside.repeated, pair.into())),
                }
            }
            [item] if is_map || !is_item && !is_repeated(item) => self.field(item, inside)?,
            _ => self.value(entry, inside)?,
        };
        Ok(Shape::List(inside.repeated, item.into()))
    }
}

impl Levels {
    fn in_list(self) -> Levels {
        Levels { defined: self.defined + 1, repeated: self.repeated + 1, depth: self.depth + 1 }
    }
}

impl Node {
    pub fn data_type(&self) -> Arc<DataType> {
        Arc::new(match &self.shape {
            Shape::Leaf(leaf) => DataType::Value(leaf.value_type),
            Shape::Struct(fields) => DataType::Struct(
                fields.iter().map(|(name, node)| (name.clone(), node.data_type())).collect(),
            ),
            Shape::List(_, item) => DataType::List(item.data_type()),
            Shape::Map(_, pair) => DataType::Map(pair[0].data_type(), pair[1].data_type()),
        })
    }

    /// The type of the values that a step sees.
    pub fn value_type(&self) -> ValueType {
        if let Shape::Leaf(leaf) = self.shape { leaf.value_type } else { ValueType::Nested }
    }

    /// Appends its leaves, in the order of their numbers.
    pub fn add_leaves(&self, out: &mut Vec<Leaf>) {
        match &self.shape {
            Shape::Leaf(leaf) => out.push(*leaf),
            Shape::Struct(fields) => fields.iter().for_each(|(_, node)| node.add_leaves(out)),
            Shape::List(_, item) => item.add_leaves(out),
            Shape::Map(_, pair) => pair.iter().for_each(|node| node.add_leaves(out)),
        }
    }

    /// Appends what is inside it by way of structs alone, each under its dotted path from `name`.
    pub fn add_members(
        &self,
        name: &str,
        is_wanted: &dyn Fn(&str) -> bool,
        out: &mut Vec<(String, Node)>,
    ) {
        let Shape::Struct(fields) = &self.shape else { return };
        for (field, node) in fields {
            let path = format!("{name}.{field}");
            if is_wanted(&path) {
                node.add_members(&path, is_wanted, out);
                out.push((path, node.clone()));
            }
        }
    }
}

impl Leaf {
    fn of(field: &Type, Levels { defined, repeated, .. }: Levels) -> Decoded<Leaf> {
        use basic::Type::*;
        let physical = field.get_physical_type();
        let width = match (physical, field) {
            (INT32 | FLOAT, _) => Some(4),
            (INT64 | DOUBLE, _) => Some(8),
            (INT96, _) => Some(12),
            (FIXED_LEN_BYTE_ARRAY, Type::PrimitiveType { type_length, .. }) => {
                Some(*type_length.max(&0) as usize)
            }
            _ => None,
        };
        let stored = match physical {
            BOOLEAN => ValueType::Bool,
            INT32 => ValueType::Int { bits: 32, is_signed: true },
            INT64 => ValueType::INT,
            INT96 => ValueType::Int96,
            FLOAT => ValueType::Float { bits: 32 },
            DOUBLE => ValueType::FLOAT,
            BYTE_ARRAY | FIXED_LEN_BYTE_ARRAY => {
                ValueType::Binary { len: width.map(|it| it as u32) }
            }
        };
        let value_type = annotated(field)?.unwrap_or(stored);
        Ok(Leaf { physical, width, value_type, defined, repeated })
    }

    /// Whether its values are decoded as words, and not as bytes.
    pub fn has_words(&self) -> bool {
        use basic::Type::*;
        !matches!(self.physical, INT96 | BYTE_ARRAY | FIXED_LEN_BYTE_ARRAY)
    }

    /// The word for a stored value of four bytes, which are the low ones of `word`.
    #[inline(always)]
    pub fn widened(&self, word: i64) -> i64 {
        match self.value_type {
            ValueType::Int { is_signed: false, .. } | ValueType::Float { .. } => {
                (word as u32).into()
            }
            _ => (word as i32).into(),
        }
    }
}

/// The type that an annotation names. The crate has checked that it suits the physical type.
fn annotated(field: &Type) -> Decoded<Option<ValueType>> {
    use ConvertedType as Old;
    let unit_of = |unit: &basic::TimeUnit| match unit {
        basic::TimeUnit::MILLIS => TimeUnit::Millis,
        basic::TimeUnit::MICROS => TimeUnit::Micros,
        basic::TimeUnit::NANOS => TimeUnit::Nanos,
    };
    let int = |bits, is_signed| ValueType::Int { bits, is_signed };
    let info = field.get_basic_info();
    Ok(Some(match (info.logical_type_ref(), info.converted_type()) {
        (Some(LogicalType::Time(it)), _) => {
            ValueType::Time { unit: unit_of(&it.unit), is_utc: it.is_adjusted_to_u_t_c }
        }
        (Some(LogicalType::Timestamp(it)), _) => {
            ValueType::Timestamp { unit: unit_of(&it.unit), is_utc: it.is_adjusted_to_u_t_c }
        }
        (Some(LogicalType::Unknown), _) if field.get_physical_type() == basic::Type::INT32 => {
            ValueType::Null
        }
        (Some(LogicalType::Uuid), _) => ValueType::Uuid,
        (Some(LogicalType::Float16), _) => ValueType::Float { bits: 16 },
        (_, Old::DECIMAL) => match (field.get_precision(), field.get_scale()) {
            (precision @ 1..=MOST_DIGITS, scale @ 0..=MOST_DIGITS) => {
                ValueType::Decimal { precision: precision as u16, scale: scale as u16 }
            }
            _ => {
                return Err(Fault::Unsupported(format!(
                    "a decimal of more than {MOST_DIGITS} digits"
                )));
            }
        },
        (_, Old::UTF8 | Old::ENUM) => ValueType::Text,
        (_, Old::JSON) => ValueType::Json,
        (_, Old::DATE) => ValueType::Date,
        (_, Old::TIME_MILLIS) => ValueType::Time { unit: TimeUnit::Millis, is_utc: true },
        (_, Old::TIME_MICROS) => ValueType::Time { unit: TimeUnit::Micros, is_utc: true },
        (_, Old::TIMESTAMP_MILLIS) => ValueType::Timestamp { unit: TimeUnit::Millis, is_utc: true },
        (_, Old::TIMESTAMP_MICROS) => ValueType::Timestamp { unit: TimeUnit::Micros, is_utc: true },
        (_, Old::INTERVAL) => ValueType::Interval,
        (_, Old::INT_8) => int(8, true),
        (_, Old::INT_16) => int(16, true),
        (_, Old::UINT_8) => int(8, false),
        (_, Old::UINT_16) => int(16, false),
        (_, Old::UINT_32) => int(32, false),
        (_, Old::UINT_64) => int(64, false),
        _ => return Ok(None),
    }))
}
