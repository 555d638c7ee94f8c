//! Columns that come from a file's path: one for each `key=value` folder, and `file()`.

use std::path::Path;
use std::sync::Arc;

use super::options::ReadOptions;
use super::slice::{Slice, keep_for};
use crate::error::Result;
use crate::formats::{Batch, BatchSink, Column, NewRows, Origin, RowBuf, RowError, Schema};
use crate::io::input::Source;
use crate::value::{Field, percent_decode};

/// The name of the column that the function `file()` reads.
pub const FILE_COLUMN: &str = "file()";

/// What Hive and Spark write in a folder's name for an empty value.
pub const NO_VALUE: &str = "__HIVE_DEFAULT_PARTITION__";

/// The columns of that kind that a job may name.
#[derive(Clone, Default)]
pub(super) struct PathColumns {
    names: Vec<String>,
    /// For each source, a value for each name.
    values: Vec<Vec<Box<[u8]>>>,
}

/// The columns of a scan, and where their values come from.
pub(super) struct ScanColumns {
    pub schema: Schema,
    pub of_paths: PathColumns,
    /// All columns as the parser sees them, for which those of paths are not used.
    pub parsed: Arc<[Column]>,
}

/// Adds the values to the rows of a parser, if any is used.
pub(super) struct PathSink<'a> {
    columns: &'a PathColumns,
    /// Each used column, with its place among the path's values if it is one of those.
    used: Vec<(usize, Option<usize>)>,
    source: usize,
    rows: NewRows,
    next: &'a mut dyn BatchSink,
}

impl PathColumns {
    /// Those of `sources` that the job may name, and that the files' `own` columns do not have.
    pub fn new(sources: &[Source], own: &Schema, options: &ReadOptions) -> PathColumns {
        let mut names = Vec::new();
        for (key, _) in sources.iter().flat_map(|source| folder_values(source.path())) {
            let is_own =
                || own.columns().iter().any(|column| column.name.eq_ignore_ascii_case(&key));
            if !names.contains(&key) && options.mentions(&key) && !is_own() {
                names.push(key);
            }
        }
        names.extend(options.mentions("file").then(|| FILE_COLUMN.to_owned()));
        let values_of = |source: &Source| {
            let value = |name: &String| match name == FILE_COLUMN {
                true => source.name().as_bytes().into(),
                false => folder_values(source.path())
                    .filter(|(key, _)| key == name)
                    .last()
                    .unwrap_or_default()
                    .1
                    .into(),
            };
            names.iter().map(value).collect()
        };
        let values =
            if names.is_empty() { Vec::new() } else { sources.iter().map(values_of).collect() };
        PathColumns { names, values }
    }

    /// Leaves the values of the sources of `slices`.
    pub fn restrict(&mut self, slices: &[Slice]) {
        keep_for(slices, &mut self.values);
    }

    /// Adds its columns to `schema`.
    pub fn add_to(&self, schema: &mut Schema) {
        let locale = schema.locale();
        for name in &self.names {
            schema.push(Column { origin: Origin::Extra, ..Column::new(name, locale.clone()) });
        }
    }

    /// Parts the columns of `bound` between itself and the parser.
    pub fn bind(self, bound: &Schema) -> ScanColumns {
        let parsed = |column: &Column| Column {
            used: column.used && self.place(column).is_none(),
            ..column.clone()
        };
        let parsed = bound.columns().iter().map(parsed).collect();
        ScanColumns { schema: bound.clone(), of_paths: self, parsed }
    }

    /// The bytes of all values.
    pub fn size(&self) -> usize {
        self.values.iter().flatten().map(|value| size_of_val(value) + value.len()).sum()
    }

    /// The most bytes that its values add to a row.
    pub fn longest(&self) -> usize {
        self.values
            .iter()
            .map(|values| values.iter().map(|it| it.len() + 1).sum())
            .max()
            .unwrap_or(0)
    }

    /// What a [`PathSink`] holds, for records of up to `record_len` bytes.
    pub fn memory(&self, record_len: usize) -> usize {
        if self.names.is_empty() { 0 } else { NewRows::MEMORY + 2 * record_len + self.longest() }
    }

    /// The sink of one worker, for rows that have the schema `bound`.
    pub fn sink<'a>(&'a self, bound: &Schema, next: &'a mut dyn BatchSink) -> PathSink<'a> {
        let used = bound.columns().iter().enumerate().filter(|(_, column)| column.used);
        let mut used: Vec<_> = used.map(|(index, column)| (index, self.place(column))).collect();
        if used.iter().all(|(_, place)| place.is_none()) {
            used = Vec::new();
        }
        PathSink {
            columns: self,
            used,
            source: 0,
            rows: NewRows::new(RowBuf::of_used(bound)),
            next,
        }
    }

    fn place(&self, column: &Column) -> Option<usize> {
        self.names.iter().position(|name| *name == column.name && column.origin == Origin::Extra)
    }
}

impl PathSink<'_> {
    /// Where the rows of the source with this number go.
    pub fn of_source(&mut self, source: usize) -> &mut dyn BatchSink {
        self.source = source;
        if self.used.is_empty() { self.next } else { self }
    }
}

impl BatchSink for PathSink<'_> {
    fn push(&mut self, batch: &Batch<'_>) -> Result<(), RowError> {
        let values = &self.columns.values[self.source];
        for &row in batch.rows() {
            for &(column, place) in &self.used {
                match place {
                    Some(place) => self.rows.rows.push(Field::text(&values[place])),
                    None => self.rows.rows.push_from(&batch.column(column), row),
                }
            }
            self.rows.end_row(row, self.next)?;
        }
        self.rows.flush(self.next)
    }

    fn end_piece(&mut self) -> Result<()> {
        self.next.end_piece()
    }
}

/// The key and the value of each folder of `path` that has the form `key=value`.
pub(super) fn folder_values(path: &Path) -> impl Iterator<Item = (String, Vec<u8>)> {
    let decoded = |text: &str| {
        let mut bytes = Vec::new();
        percent_decode(text.as_bytes(), &mut bytes);
        bytes
    };
    path.parent().into_iter().flatten().filter_map(move |folder| {
        let (key, value) = folder.to_str()?.split_once('=').filter(|(key, _)| !key.is_empty())?;
        let key = String::from_utf8_lossy(&decoded(key)).into_owned();
        Some((key, if value == NO_VALUE { Vec::new() } else { decoded(value) }))
    })
}
