//! The types that a binary format gives its columns, and the texts of their values.
//!
//! A value is kept as a *word* of 64 bits or as bytes, as [`ValueType`] says for each type. Steps
//! that have no loop for a type see the value's text, from which it can be read back exactly.

mod calendar;
mod evidence;
mod parse;
mod print;
#[cfg(test)]
mod tests;
mod union;

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

pub use evidence::Evidence;
pub use parse::plain_date;

/// The most digits of a decimal whose units are sure to fit a word.
pub const WORD_DIGITS: u16 = 18;

/// The most digits of a decimal that other programs read.
const MOST_DIGITS: u16 = 38;

/// The type of a column.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum DataType {
    /// Single values.
    Value(ValueType),
    /// Any number of items. Its text is a JSON array.
    List(Arc<DataType>),
    /// Keys, each with a value. Its text is a JSON object.
    Map(Arc<DataType>, Arc<DataType>),
    /// Named fields. Its text is a JSON object.
    Struct(Vec<(String, Arc<DataType>)>),
}

/// The type of a single value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each variant explains its fields")]
pub enum ValueType {
    /// The type of a column that can have no value.
    Null,
    /// A word that is 0 or 1.
    Bool,
    /// An integer of so many bits, in a word.
    Int { bits: u8, is_signed: bool },
    /// The 16, 32 or 64 bits of a float, in a word. Sixteen may also be two bytes.
    Float { bits: u8 },
    /// Units of `10^-scale`, in a word or as big-endian bytes in two's complement.
    Decimal { precision: u16, scale: u16 },
    /// The days since 1970, in a word.
    Date,
    /// The units since midnight, in a word.
    Time { unit: TimeUnit, is_utc: bool },
    /// The units since 1970, in a word. Unless it `is_utc`, it is what some clock showed.
    Timestamp { unit: TimeUnit, is_utc: bool },
    /// The timestamp of Spark and Impala: eight bytes of nanoseconds, and four of the Julian day.
    Int96,
    /// Four bytes each of months, days and milliseconds.
    Interval,
    /// Bytes in UTF-8.
    Text,
    /// Text that its writer says is JSON.
    Json,
    /// The JSON of a list, a map or a struct, which needs no check.
    Nested,
    /// Any bytes, and their count if all values have the same.
    Binary { len: Option<u32> },
    /// Sixteen bytes.
    Uuid,
}

/// The unit of a time. Its value is the count of decimal places of a second.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[allow(missing_docs)]
pub enum TimeUnit {
    Millis = 3,
    Micros = 6,
    Nanos = 9,
}

impl TimeUnit {
    /// How many of it make a second.
    pub fn per_second(self) -> i64 {
        10i64.pow(self as u32)
    }
}

impl ValueType {
    /// The type that `--types` calls `int`.
    pub const INT: ValueType = ValueType::Int { bits: 64, is_signed: true };

    /// The type that `--types` calls `float`.
    pub const FLOAT: ValueType = ValueType::Float { bits: 64 };

    /// Whether its values are written as words.
    pub fn is_word(self) -> bool {
        use ValueType::*;
        match self {
            Decimal { precision, .. } => precision <= WORD_DIGITS,
            Null | Bool | Int { .. } | Float { .. } | Date | Time { .. } | Timestamp { .. } => true,
            Int96 | Interval | Text | Json | Nested | Binary { .. } | Uuid => false,
        }
    }

    /// Whether a value's bytes are its text.
    pub fn is_text(self) -> bool {
        use ValueType::*;
        matches!(self, Text | Json | Nested | Binary { .. })
    }

    /// Whether it is a float of any width.
    pub fn is_float(self) -> bool {
        matches!(self, ValueType::Float { .. })
    }

    /// The type of a sum of its values, if one surely holds that.
    pub fn of_sums(self) -> Option<ValueType> {
        match self {
            ValueType::Float { .. } => Some(ValueType::FLOAT),
            ValueType::Decimal { precision: ..=26, scale } => {
                Some(ValueType::Decimal { precision: MOST_DIGITS, scale })
            }
            _ => None,
        }
    }

    /// The most bytes that a value's text has, beside three for each of the value's own bytes.
    pub fn text_len(self) -> usize {
        use ValueType::*;
        match self {
            Text | Json | Nested | Binary { .. } | Uuid => 0,
            Null | Int { bits: ..=32, .. } => 11,
            Bool => 5,
            Date => 14,
            Int { .. } => 20,
            Float { .. } => 25,
            Decimal { scale, .. } => 21.max(usize::from(scale) + 3),
            Time { .. } | Timestamp { .. } | Int96 | Interval => 32,
        }
    }
}

/// Reads a name that `--types` takes.
impl FromStr for ValueType {
    type Err = String;

    fn from_str(name: &str) -> Result<ValueType, String> {
        let word = name.replace(' ', "").to_ascii_lowercase();
        if let Some(inside) = word.strip_prefix("decimal") {
            let numbers =
                inside.strip_prefix('(').and_then(|it| it.strip_suffix(')')?.split_once(','));
            let numbers = numbers.and_then(|(a, b)| a.parse().ok().zip(b.parse().ok()));
            return match numbers {
                Some((precision @ 1..=MOST_DIGITS, scale)) if scale <= precision => {
                    Ok(ValueType::Decimal { precision, scale })
                }
                _ => Err(format!(
                    "{name:?} is no type; write decimal(P,S), with P digits in all, from 1 to \
                     {MOST_DIGITS}, of which S follow the point"
                )),
            };
        }
        Ok(match &*word {
            "int" => ValueType::INT,
            "float" => ValueType::FLOAT,
            "bool" => ValueType::Bool,
            "date" => ValueType::Date,
            "timestamp" => ValueType::Timestamp { unit: TimeUnit::Micros, is_utc: false },
            "text" => ValueType::Text,
            _ => {
                return Err(format!(
                    "{name:?} is no type; the types are int, float, decimal(P,S), bool, date, \
                     timestamp and text"
                ));
            }
        })
    }
}

impl fmt::Display for ValueType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use ValueType::*;
        f.write_str(match *self {
            ValueType::INT => "int",
            ValueType::FLOAT => "float",
            Int { bits, is_signed } => {
                return write!(f, "{}int{bits}", if is_signed { "" } else { "u" });
            }
            Float { bits } => return write!(f, "float{bits}"),
            Decimal { precision, scale } => return write!(f, "decimal({precision},{scale})"),
            Timestamp { unit, is_utc } if unit != TimeUnit::Micros || is_utc => {
                return write!(
                    f,
                    "timestamp({}){}",
                    unit as u8,
                    if is_utc { " in UTC" } else { "" }
                );
            }
            Null => "null",
            Bool => "bool",
            Date => "date",
            Time { .. } => "time",
            Timestamp { .. } | Int96 => "timestamp",
            Interval => "interval",
            Text => "text",
            Json | Nested => "json",
            Binary { .. } => "binary",
            Uuid => "uuid",
        })
    }
}

impl fmt::Display for DataType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            DataType::Value(own) => own.fmt(f),
            DataType::List(item) => write!(f, "list({item})"),
            DataType::Map(key, value) => write!(f, "map({key}, {value})"),
            DataType::Struct(fields) => {
                let fields: Vec<_> =
                    fields.iter().map(|(name, own)| format!("{name} {own}")).collect();
                write!(f, "struct({:.200})", fields.join(", "))
            }
        }
    }
}
