//! What is known of one column.

use std::sync::Arc;

use crate::value::Locale;
use crate::value::key::Collation;
use crate::value::types::{DataType, ValueType};

/// One column.
#[derive(Clone, Debug)]
pub struct Column {
    /// The name in the header.
    pub name: String,
    /// Where a reader finds the column's values.
    pub origin: Origin,
    /// How its text spells numbers and times.
    pub locale: Arc<Locale>,
    /// The order of its values in `sort`, `min` and `max`, unless a suffix names another.
    pub collation: Collation,
    /// Whether a column that was computed later has taken over its name.
    pub shadowed: bool,
    /// A warning that its values may be misread, which is given if a step names it.
    pub doubt: Option<Arc<str>>,
    /// Whether a field can be of a kind other than text.
    pub typed: bool,
    /// The type that a binary format gave its values, or that a step gives its results.
    pub data_type: Option<Arc<DataType>>,
    /// Whether any step reads it. A reader may leave other columns empty.
    pub used: bool,
}

/// Where a column's values come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// A column of a header or of a log format, a top-level JSON field, or a step's result.
    Named,
    /// A dotted path that a step asked of a JSON or logfmt record. It is not written out.
    Path,
    /// A column that only its name finds, such as a log's `vhost`. It is no part of `*`.
    Extra,
    /// The whole line that the row was read from. No name finds it.
    Line,
}

impl Column {
    /// An unused column of text.
    pub fn new(name: impl Into<String>, locale: Arc<Locale>) -> Column {
        let (collation, shadowed, doubt, typed, data_type, used) = Default::default();
        Column {
            name: name.into(),
            origin: Origin::Named,
            locale,
            collation,
            shadowed,
            doubt,
            typed,
            data_type,
            used,
        }
    }

    /// The same column as a field of a log. One named `time` is ordered by time.
    pub fn of_log(self) -> Column {
        let is_time = self.name == "time";
        Column { collation: if is_time { Collation::LogTime } else { self.collation }, ..self }
    }

    /// The same column, with fields of any kind.
    pub fn typed(self) -> Column {
        Column { typed: true, ..self }
    }

    /// The same column, with values of `data_type` if that is known.
    pub fn of_type(self, data_type: Option<Arc<DataType>>) -> Column {
        let column = Column { data_type, ..self.typed() };
        let collation = if column.has_utc_times() { Collation::LogTime } else { column.collation };
        Column { collation, ..column }
    }

    /// The same for a type of single values.
    pub fn of_value_type(self, value_type: impl Into<Option<ValueType>>) -> Column {
        self.of_type(value_type.into().map(|it| DataType::Value(it).into()))
    }

    /// Its type, if that is known and is one of single values.
    pub fn value_type(&self) -> Option<ValueType> {
        if let DataType::Value(own) = self.data_type.as_deref()? { Some(*own) } else { None }
    }

    /// Whether its type is that of timestamps in UTC. Their texts do not sort as bytes, since the `Z`
    /// of a whole second would come after the point of a fraction.
    pub fn has_utc_times(&self) -> bool {
        matches!(self.value_type(), Some(ValueType::Timestamp { is_utc: true, .. }))
    }
}
