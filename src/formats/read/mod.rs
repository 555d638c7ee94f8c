//! Rows out of tables and logs.
//!
//! [`Input::open`] finds the format and the columns. Once the steps of a job have bound their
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
mod options;
mod path_columns;
mod record_format;
mod scan;
mod source;
mod span;
#[cfg(test)]
mod tests;
mod text;
mod warnings;

pub use bad_rows::{BadRowFilter, BadRows, OnError, Rejects, RejectsWriter};
pub use detect::has_table_extension;
pub use input::Input;
pub use lines::{JsonItems, find_json, json_at};
pub use options::{Delimiter, Notes, ReadOptions, Severity};
pub use path_columns::{FILE_COLUMN, NO_VALUE};
pub use source::{BatchScan, BatchSource, ScanRequest, ScanStats};

/// The most columns that an input may have.
const MAX_COLUMNS: usize = 100_000;

/// What a column takes beside its name, in all the copies of a schema that a job makes.
const COLUMN_MEMORY: usize = 256;

fn too_many_columns() -> crate::Error {
    let message = format!("there are more than {MAX_COLUMNS} columns, which is the limit");
    crate::Error::new(crate::ErrorKind::Memory, message)
}
