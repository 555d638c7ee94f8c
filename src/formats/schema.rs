//! The columns of a stream of rows, and how names find them.

use std::fmt;
use std::sync::Arc;

use super::{Column, Origin, Watches};
use crate::error::{Error, Result};
use crate::value::Locale;

/// The most names that an error lists.
const NAMES_SHOWN: usize = 30;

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
    watches: Watches,
    /// What to add to the error for an unknown name: for that name, or with `None` for any.
    advice: Vec<(Option<String>, String)>,
    /// The names of the extra columns, whether or not they have been kept.
    extra_names: Vec<String>,
    known_paths: Option<KnownPaths>,
}

/// Says whether one of the first records has a value at a dotted path.
#[derive(Clone)]
struct KnownPaths(Arc<dyn Fn(&str) -> bool + Send + Sync>);

impl fmt::Debug for KnownPaths {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("KnownPaths")
    }
}

impl Schema {
    /// A schema of exactly these columns.
    pub fn fixed(columns: Vec<Column>) -> Schema {
        let (open, watches, advice, extra_names, known_paths) = Default::default();
        Schema { columns, open, watches, advice, extra_names, known_paths }
    }

    /// A schema of `columns` that a step makes of these. The two share their watches.
    pub fn derived(&self, columns: Vec<Column>) -> Schema {
        Schema { watches: self.watches.clone(), ..Schema::fixed(columns) }
    }

    /// A schema that starts with the fields seen so far, and grows on demand.
    pub fn open(columns: Vec<Column>, locale: Arc<Locale>) -> Schema {
        Schema { open: Some(locale), ..Schema::fixed(columns) }
    }

    /// The same schema, with a test of whether one of the first records has a dotted path.
    pub fn with_known_paths(self, has_path: Arc<dyn Fn(&str) -> bool + Send + Sync>) -> Schema {
        Schema { known_paths: Some(KnownPaths(has_path)), ..self }
    }

    /// Adds a column at the end.
    pub fn push(&mut self, column: Column) {
        self.columns.push(column);
    }

    /// Leaves out the extra columns whose names are `unwanted`. Call it before any name is bound.
    pub fn drop_extra_columns(&mut self, unwanted: impl Fn(&str) -> bool) {
        self.extra_names = self.extra().map(|index| self.columns[index].name.clone()).collect();
        self.columns.retain(|column| column.origin != Origin::Extra || !unwanted(&column.name));
    }

    /// The extra columns.
    pub fn extra(&self) -> impl Iterator<Item = usize> {
        (0..self.columns.len()).filter(|&index| self.columns[index].origin == Origin::Extra)
    }

    /// Whether the input is known to have a column or a path of this name. Nothing is marked used.
    pub fn knows(&self, name: &str) -> bool {
        self.look_up(name).is_some_and(|index| self.columns[index].origin != Origin::Path)
            || self.known_paths.as_ref().is_some_and(|KnownPaths(has_path)| has_path(name))
    }

    /// Whether unknown names become new columns.
    pub fn is_open(&self) -> bool {
        self.open.is_some()
    }

    /// What the steps that have bound their names look out for.
    pub fn watches(&self) -> &Watches {
        &self.watches
    }

    /// The locale of a value that comes from no column, such as a constant or a count.
    pub fn locale(&self) -> Arc<Locale> {
        let first = self.nameable().next().map(|(_, column)| &column.locale);
        self.open.as_ref().or(first).map(Locale::with_plain_numbers).unwrap_or_default()
    }

    /// Adds `advice` to the error for `name`, or for any name, should that turn out unknown.
    pub fn advise(&mut self, name: Option<&str>, advice: String) {
        self.advice.push((name.map(str::to_owned), advice));
    }

    /// Every column, in the order of a row's fields.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// Finds a column by its exact name, else by a unique match that ignores case and outer
    /// spaces, and marks it used. An extra column is found only if no other is.
    pub fn find(&mut self, name: &str) -> Option<usize> {
        self.look_up(name).map(|index| self.name(index))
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
        Ok(self.name(index))
    }

    /// The columns that `*` stands for, now all marked used.
    pub fn all(&mut self) -> Vec<usize> {
        let all: Vec<usize> = self.named().collect();
        all.iter().for_each(|&index| self.columns[index].used = true);
        all
    }

    /// The columns that a step passes on when it keeps them all: those of `*`, and the extra ones.
    /// Each comes with its index, and as it will be after the step. That does not mark them used.
    pub fn carried(&self) -> Vec<(usize, Column)> {
        let is_carried =
            |(_, it): &(usize, &Column)| matches!(it.origin, Origin::Named | Origin::Extra);
        let carry =
            |(index, column): (usize, &Column)| (index, Column { used: false, ..column.clone() });
        self.columns.iter().enumerate().filter(is_carried).map(carry).collect()
    }

    /// Lets `find` name columns whose values it does not need. In an open schema they are still
    /// read, since only that shows whether any record has them.
    pub fn without_reading<T>(&mut self, find: impl FnOnce(&mut Schema) -> T) -> T {
        let before: Vec<bool> = self.columns.iter().map(|it| it.used).collect();
        let found = find(self);
        if !self.is_open() {
            self.columns.iter_mut().zip(before).for_each(|(column, used)| column.used = used);
        }
        found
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
        if names.is_empty() {
            list += "none";
        } else if names.len() > NAMES_SHOWN {
            list += &format!(" and {} more", names.len() - NAMES_SHOWN);
        }
        if let [_, ..] = self.extra_names[..] {
            list += &format!(
                "; and by name only: {}",
                self.extra_names[..self.extra_names.len().min(NAMES_SHOWN)].join(", ")
            );
        }
        let mut advice = self.advice.iter().rev();
        let advice = advice.find(|(of, _)| of.as_ref().is_none_or(|of| of == name));
        if let Some(advice) =
            advice.map(|it| it.1.clone()).or_else(|| self.json_advice(name, &names))
        {
            list += &format!("; {advice}");
        }
        let guess = guess.unwrap_or_default();
        Error::usage(format!("there is no column {name:?}{guess}; the columns are: {list}"))
    }

    /// How to reach `name`, if it may be inside the JSON of one of `columns`.
    fn json_advice(&self, name: &str, columns: &[&str]) -> Option<String> {
        if let Some((column, path)) = name.split_once('.').filter(|it| columns.contains(&it.0)) {
            return Some(format!(
                "if {column} is text with JSON in it, write json({column}, {path:?})"
            ));
        }
        let KnownPaths(has_path) = self.known_paths.as_ref()?;
        columns.iter().take(NAMES_SHOWN).find_map(|column| match () {
            () if has_path(&format!("{column}.{name}")) => Some(format!("write {column}.{name}")),
            () if has_path(&format!("{column}.0.{name}")) => {
                Some(format!("start with `explode {column}`, and write {column}.{name}"))
            }
            () => None,
        })
    }

    /// Like [`find`](Schema::find), but it marks nothing.
    pub fn look_up(&self, name: &str) -> Option<usize> {
        let among = |is_extra: bool| {
            let columns =
                || self.nameable().filter(|(_, it)| (it.origin == Origin::Extra) == is_extra);
            columns().find(|(_, column)| column.name == name).or_else(|| {
                let folded = fold(name);
                let mut loose = columns().filter(|(_, column)| fold(&column.name) == folded);
                loose.next().filter(|_| loose.next().is_none())
            })
        };
        among(false).or_else(|| among(true)).map(|(index, _)| index)
    }

    /// Says that a step has named the column with this `index`, and returns that.
    fn name(&mut self, index: usize) -> usize {
        self.columns[index].used = true;
        if let Some(doubt) = &self.columns[index].doubt {
            self.watches.add(doubt.clone());
        }
        index
    }

    fn named(&self) -> impl Iterator<Item = usize> {
        (0..self.columns.len()).filter(|&index| self.columns[index].origin == Origin::Named)
    }

    fn nameable(&self) -> impl Iterator<Item = (usize, &Column)> {
        let has_name = |(_, it): &(usize, &Column)| it.origin != Origin::Line && !it.shadowed;
        self.columns.iter().enumerate().filter(has_name)
    }

    fn add(&mut self, name: &str, origin: Origin, locale: Arc<Locale>) -> usize {
        self.columns.push(Column { origin, used: true, ..Column::new(name, locale).typed() });
        self.columns.len() - 1
    }
}

fn fold(name: &str) -> String {
    name.trim().to_lowercase()
}
