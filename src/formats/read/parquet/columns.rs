//! The columns of a set of Parquet files, and where each file has them.

use std::path::PathBuf;
use std::sync::Arc;

use super::footer::Footer;
use super::row_group::ColumnSource;
use super::tree::Node;
use crate::error::{Error, ErrorKind, Result};
use crate::formats::read::options::ReadOptions;
use crate::formats::read::path_columns::{FILE_COLUMN, folder_values};
use crate::formats::{Column, Origin};
use crate::io::input::Source;
use crate::value::types::ValueType;
use crate::value::{Locale, plain_integer};

/// The columns in the order of the schema: those of the files, and then those of their paths.
pub struct Columns {
    pub all: Vec<Column>,
    /// How many are in the files.
    stored: usize,
    options: ReadOptions,
    locale: Arc<Locale>,
}

impl Columns {
    pub fn new(options: &ReadOptions) -> Columns {
        Columns {
            all: Vec::new(),
            stored: 0,
            locale: Arc::new(options.locale.clone()),
            options: options.clone(),
        }
    }

    /// Adds those of a file that it lacks. A column whose types no one type holds has none.
    /// Returns whether it has learnt anything.
    pub fn unite(&mut self, footer: &Footer) -> bool {
        let (known, mut has_learnt) = (self.all.len(), false);
        for (index, (name, node)) in self.nodes(footer).into_iter().enumerate() {
            let data_type = node.data_type();
            if let Some(column) = find(&mut self.all[..known], index, |it| it.name == name) {
                let union = column.data_type.as_ref().and_then(|own| own.union(&data_type));
                has_learnt |= union != column.data_type;
                *column = column.clone().of_type(union);
                continue;
            }
            let origin = if index < footer.columns.len() { Origin::Named } else { Origin::Extra };
            let column = self.column(name, node.value_type()).of_type(Some(data_type));
            self.all.push(Column { origin, ..column });
        }
        self.stored = self.all.len();
        has_learnt || self.stored > known
    }

    /// Adds a column for each `key=value` folder. It is a part of `*`, unless the user has `typed`
    /// that very folder in each path.
    pub fn add_paths(&mut self, sources: &[Source], typed: &[PathBuf]) {
        for (key, value) in sources.iter().flat_map(|source| folder_values(source.path())) {
            if self.all.iter().any(|column| column.name.eq_ignore_ascii_case(&key)) {
                continue;
            }
            let is_typed = typed.iter().all(|path| {
                folder_values(&path.join("file")).any(|it| it == (key.clone(), value.clone()))
            });
            let is_integer = |text: Vec<u8>| {
                text.is_empty()
                    || plain_integer(&text).is_some_and(|it| it.to_string().as_bytes() == text)
            };
            let value_type = if sources.iter().all(|it| is_integer(folder_value(it, &key))) {
                ValueType::INT
            } else {
                ValueType::Text
            };
            if !is_typed || self.options.mentions(&key) {
                let known_type = Some(value_type).filter(|it| *it == ValueType::INT);
                let origin = if is_typed { Origin::Extra } else { Origin::Named };
                self.all.push(Column {
                    origin,
                    ..self.column(key, value_type).of_value_type(known_type)
                });
            }
        }
        if self.options.mentions("file") {
            self.all.push(Column {
                origin: Origin::Extra,
                ..self.column(FILE_COLUMN.into(), ValueType::Text)
            });
        }
    }

    /// The value of the column with this `index` in all rows of `source`, if it is of a path.
    pub fn of_path(&self, index: usize, source: &Source) -> Option<ColumnSource> {
        let column = self.all.get(index).filter(|_| index >= self.stored)?;
        let text = if column.name == FILE_COLUMN {
            source.name().as_bytes().to_vec()
        } else {
            folder_value(source, &column.name)
        };
        Some(ColumnSource::Constant(
            text,
            if column.data_type.is_some() { ValueType::INT } else { ValueType::Text },
        ))
    }

    /// Where a file has each of the `used` columns. `first` is the name of the first file.
    pub fn bind(
        &self,
        used: &[usize],
        (source, footer): (&Source, &Footer),
        first: &str,
    ) -> Result<Vec<(String, ColumnSource)>> {
        let differs = |how: &str, name: &str| {
            let flag = if self.options.right_side { "--right-union" } else { "--union" };
            let message = format!(
                "{}: it {how} the column {name:?}, unlike {first}; {flag} reads files whose columns differ",
                source.name()
            );
            Error::new(ErrorKind::Io, message)
        };
        let mut nodes = self.nodes(footer);
        // A job that takes every column would lose one that the first file does not have.
        let named = || (0..self.stored).filter(|&it| self.all[it].origin == Origin::Named);
        if named().all(|it| used.binary_search(&it).is_ok()) {
            let is_new = |(index, (name, _)): &(usize, &(String, Node))| {
                !self.all.iter().skip(*index).chain(&self.all).any(|it| it.name == *name)
            };
            if let Some((_, (name, _))) = footer.columns.iter().enumerate().find(is_new) {
                return Err(differs("has", name));
            }
        }
        let bind = |&index: &usize| {
            let Column { name, origin, data_type, .. } = &self.all[index];
            let stored = || {
                find(&mut nodes, index, |it| it.0 == *name)
                    .map(|(_, node)| ColumnSource::Stored(node.clone()))
            };
            match self.of_path(index, source).or_else(stored) {
                Some(ColumnSource::Stored(node))
                    if self.options.keeps_types
                        && data_type
                            .as_ref()
                            .is_some_and(|it| it.union(&node.data_type()).is_none()) =>
                {
                    Err(differs(&format!("has the type {} in", node.data_type()), name))
                }
                Some(found) => Ok((name.clone(), found)),
                None if self.options.union || *origin == Origin::Extra => {
                    Ok((name.clone(), ColumnSource::Constant(Vec::new(), ValueType::Text)))
                }
                None => Err(differs("lacks", name)),
            }
        };
        used.iter().map(bind).collect()
    }

    /// The columns of a file, and then those members of its structs that the job may name. So a
    /// path such as `user.id` reads only its own leaf, and keeps its type.
    fn nodes(&self, footer: &Footer) -> Vec<(String, Node)> {
        let mut nodes = footer.columns.clone();
        for (name, node) in &footer.columns {
            node.add_members(name, &|path| self.options.mentions(path), &mut nodes);
        }
        nodes
    }

    /// Only text can be in the user's locale.
    fn column(&self, name: String, value_type: ValueType) -> Column {
        let locale = match &*self.locale {
            own if value_type.is_text() || own.has_plain_numbers() && own.time_format.is_none() => {
                self.locale.clone()
            }
            own => Arc::new(Locale {
                decimal_comma: false,
                thousands: None,
                time_format: None,
                ..own.clone()
            }),
        };
        Column::new(name, locale).typed()
    }
}

/// The first of `items` that is wanted, unless the one at the `usual` place is.
fn find<T>(items: &mut [T], usual: usize, is_wanted: impl Fn(&T) -> bool) -> Option<&mut T> {
    let index = Some(usual).filter(|&it| items.get(it).is_some_and(&is_wanted));
    let index = index.or_else(|| items.iter().position(is_wanted))?;
    items.get_mut(index)
}

fn folder_value(source: &Source, key: &str) -> Vec<u8> {
    folder_values(source.path()).filter(|it| it.0 == key).last().unwrap_or_default().1
}
