//! Rows out of tables and logs.
//!
//! [`open()`] finds the format and the columns. Once the steps of a job have bound their
//! names, [`BatchSource::start`] starts the pass that parses the columns they use.

mod advice;
mod bad_rows;
mod charset;
mod coding;
mod csv;
mod detect;
mod discover;
mod earliest;
mod feed;
mod field_list;
mod findings;
mod input;
mod lines;
mod open;
mod options;
#[cfg(feature = "parquet")]
mod parquet;
mod path_columns;
mod record_format;
mod scan;
mod slice;
mod source;
mod span;
#[cfg(test)]
mod tests;
mod text;
mod warnings;

pub use bad_rows::{BadRowFilter, BadRows, OnError, REJECTS_HEADER, Rejects, RejectsWriter};
pub use detect::has_table_extension;
pub use lines::{JsonItems, find_json, json_at};
pub use open::open;
pub use options::{Delimiter, Notes, ReadOptions, Severity};
pub use path_columns::{FILE_COLUMN, NO_VALUE};
pub use slice::{Rows, Seams, Slice};
pub use source::{BatchScan, BatchSource, Known, RangeFilter, ScanRequest, ScanStats};

use overspill_spill::Size;

use crate::io::input::Source;

/// The most columns that an input may have.
const MAX_COLUMNS: usize = 100_000;

/// What a column takes beside its name, in all the copies of a schema that a job makes.
const COLUMN_MEMORY: usize = 256;

/// The name of the first of `sources`, how many more there are, and their size.
fn describe_sources(sources: &[Source]) -> String {
    let mut text = sources.first().map_or("", |source| source.name()).to_owned();
    match sources.len() {
        0 | 1 => {}
        2 => text += " and 1 more file",
        count => text += &format!(" and {} more files", count - 1),
    }
    if let Some(size) = sources.iter().map(Source::size).sum() {
        text += &format!(" ({})", Size(size));
    }
    text
}

fn too_many_columns() -> crate::Error {
    let message = format!("there are more than {MAX_COLUMNS} columns, which is the limit");
    crate::Error::new(crate::ErrorKind::Memory, message)
}
