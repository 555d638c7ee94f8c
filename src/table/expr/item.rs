//! The items of lists, once they are bound.

use super::{Expr, advice};
use crate::formats::{Column, Origin, Schema};
use crate::value::key::{Collation, KeyCodec};

/// One item of a list.
#[derive(Clone, Debug)]
pub struct Item {
    /// What gives its values.
    pub expr: Expr,
    /// The column that they make.
    pub column: Column,
}

/// One key of a sort.
#[derive(Clone, Debug)]
pub struct SortKey {
    /// What is sorted by.
    pub item: Item,
    /// The order of its values.
    pub collation: Collation,
    /// Whether that order is reversed.
    pub descending: bool,
}

impl Item {
    /// A codec that puts the item's values in the one key order.
    pub fn codec(&self, last: bool) -> KeyCodec {
        let (name, locale) = (self.expr.name.clone(), self.column.locale.clone());
        let collation =
            if self.column.has_utc_times() { Collation::UtcText } else { Collation::Auto };
        KeyCodec { name, collation, descending: false, locale, last }
    }

    /// The item for one column of `schema`, as it is.
    pub fn of_column(schema: &Schema, index: usize) -> Item {
        let column =
            Column { origin: Origin::Named, used: false, ..schema.columns()[index].clone() };
        Item { expr: Expr::of_column(index, &column.name), column }
    }

    /// The name of the column for `function` of this item, such as `sum_bytes`.
    pub fn result_name(&self, function: &str) -> String {
        let name = &self.column.name;
        match self.expr.column() {
            Some(_) => format!("{function}_{name}"),
            None => advice::result_name(function, name),
        }
    }

    /// The item as it is typed in an expression.
    pub fn as_typed(&self) -> String {
        let name = &self.expr.name;
        if self.expr.column().is_some() { advice::as_typed(name) } else { name.clone() }
    }
}

impl SortKey {
    /// A codec for this key's part.
    pub fn codec(&self, last: bool) -> KeyCodec {
        KeyCodec { collation: self.collation, descending: self.descending, ..self.item.codec(last) }
    }
}
