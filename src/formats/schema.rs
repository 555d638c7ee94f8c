//! The columns of a stream of rows, and how names find them.

use std::sync::Arc;

use super::PathsSeen;
use crate::error::{Error, Result};
use crate::value::Locale;

/// The most names that an error lists.
const NAMES_SHOWN: usize = 30;

/// One column.
#[derive(Clone, Debug)]
pub struct Column {
    /// The name in the header.
    pub name: String,
    /// Where a reader finds the column's values.
    pub origin: Origin,
    /// How its text spells numbers and times.
    pub locale: Arc<Locale>,
    /// Whether a field can be of a kind other than text.
    pub typed: bool,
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
    /// The whole line that the row was read from. No name finds it.
    Line,
}

/// The columns that rows have at one point of a job.
///
/// Steps bind their names before any row is read, which tells the reader what to parse. The
/// records of JSON Lines and logfmt each have their own fields, so their schema is *open*: a name
/// that is not there yet becomes a new column.
#[derive(Clone, Debug)]
pub struct Schema {
    columns: Vec<Column>,
    /// The locale of columns added on demand, if the schema is open.
    open: Option<Arc<Locale>>,
    paths_seen: PathsSeen,
}

impl Column {
    /// An unused column of text.
    pub fn new(name: impl Into<String>, locale: Arc<Locale>) -> Column {
        Column { name: name.into(), origin: Origin::Named, locale, typed: false, used: false }
    }

    /// The same column, with fields of any kind.
    pub fn typed(self) -> Column {
        Column { typed: true, ..self }
    }
}

impl Schema {
    /// A schema of exactly these columns.
    pub fn fixed(columns: Vec<Column>) -> Schema {
        Schema { columns, open: None, paths_seen: PathsSeen::default() }
    }

    /// A schema that starts with the fields seen so far, and grows on demand.
    pub fn open(columns: Vec<Column>, locale: Arc<Locale>) -> Schema {
        Schema { open: Some(locale), ..Schema::fixed(columns) }
    }

    /// Whether unknown names become new columns.
    pub fn is_open(&self) -> bool {
        self.open.is_some()
    }

    /// The paths into columns of JSON that steps have bound.
    pub fn paths_seen(&self) -> &PathsSeen {
        &self.paths_seen
    }

    /// Every column, in the order of a row's fields.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// Finds a column by its exact name, else by a unique match that ignores case and outer
    /// spaces, and marks it used.
    pub fn find(&mut self, name: &str) -> Option<usize> {
        let exact = self.nameable().find(|(_, column)| column.name == name);
        let (index, _) = exact.or_else(|| {
            let folded = fold(name);
            let mut loose = self.nameable().filter(|(_, column)| fold(&column.name) == folded);
            loose.next().filter(|_| loose.next().is_none())
        })?;
        self.columns[index].used = true;
        Some(index)
    }

    /// Like [`find`](Schema::find), but an unknown name is an error, or in an open schema a new
    /// column.
    pub fn resolve(&mut self, name: &str) -> Result<usize> {
        match (self.find(name), self.open.clone()) {
            (Some(index), _) => Ok(index),
            (None, Some(locale)) => Ok(self.add(name, Origin::Path, locale)),
            (None, None) => Err(self.unknown(name)),
        }
    }

    /// Finds a column by its 1-based position, and marks it used.
    pub fn position(&mut self, position: usize) -> Result<usize> {
        let count = self.named().count();
        let index = position.checked_sub(1).and_then(|before| self.named().nth(before));
        let index = index.ok_or_else(|| {
            Error::usage(format!("there is no column {position}; positions go from 1 to {count}"))
        })?;
        self.columns[index].used = true;
        Ok(index)
    }

    /// The columns that `*` stands for, now all marked used.
    pub fn all(&mut self) -> Vec<usize> {
        let all: Vec<usize> = self.named().collect();
        all.iter().for_each(|&index| self.columns[index].used = true);
        all
    }

    /// Says that a step reads the column with this index.
    pub fn mark_used(&mut self, index: usize) {
        self.columns[index].used = true;
    }

    /// The column that holds each row's original line, added if need be. Only the readers of
    /// formats with one record on each line fill it.
    pub fn line(&mut self) -> usize {
        let found = self.columns.iter().position(|column| column.origin == Origin::Line);
        found.unwrap_or_else(|| self.add("", Origin::Line, Arc::default()))
    }

    /// The error for a name that no column has. It suggests the nearest, and lists them.
    pub fn unknown(&self, name: &str) -> Error {
        let names: Vec<&str> = self.named().map(|index| &*self.columns[index].name).collect();
        let nearest = names
            .iter()
            .map(|known| (strsim::normalized_damerau_levenshtein(&fold(name), &fold(known)), known))
            .filter(|(likeness, _)| *likeness >= 0.5)
            .max_by(|a, b| a.0.total_cmp(&b.0));
        let guess = nearest.map(|(_, known)| format!(" (did you mean {known:?}?)"));
        let mut list = names[..names.len().min(NAMES_SHOWN)].join(", ").replace(['\r', '\n'], " ");
        if names.len() > NAMES_SHOWN {
            list += &format!(" and {} more", names.len() - NAMES_SHOWN);
        }
        if names == ["line"] {
            list += "; if the input is a table, name its format with --from";
        }
        let guess = guess.unwrap_or_default();
        Error::usage(format!("there is no column {name:?}{guess}; the columns are: {list}"))
    }

    fn named(&self) -> impl Iterator<Item = usize> {
        (0..self.columns.len()).filter(|&index| self.columns[index].origin == Origin::Named)
    }

    fn nameable(&self) -> impl Iterator<Item = (usize, &Column)> {
        self.columns.iter().enumerate().filter(|(_, column)| column.origin != Origin::Line)
    }

    fn add(&mut self, name: &str, origin: Origin, locale: Arc<Locale>) -> usize {
        self.columns.push(Column { origin, used: true, ..Column::new(name, locale).typed() });
        self.columns.len() - 1
    }
}

fn fold(name: &str) -> String {
    name.trim().to_lowercase()
}
