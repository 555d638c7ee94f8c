//! Separated values: CSV, TSV and their relatives.

mod aligned;
mod columns;
mod directives;
mod faults;
mod header;
mod header_line;
mod index;
mod indexed;
mod numbers;
mod parser;
mod recognize;
mod record;
mod sample;
mod titles;
mod widths;

pub(super) use aligned::is_aligned;
pub(super) use columns::FileColumns;
pub(super) use directives::format_of_directives;
pub(super) use header::Header;
pub(super) use parser::CsvParser;
pub(super) use recognize::{is_table_without_header, recognize};
