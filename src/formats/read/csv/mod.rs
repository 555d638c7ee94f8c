//! Separated values: CSV, TSV and their relatives.

mod columns;
mod header;
mod header_line;
mod index;
mod numbers;
mod parser;
mod recognize;
mod sample;
mod titles;

pub(super) use columns::FileColumns;
pub(super) use header::Header;
pub(super) use parser::CsvParser;
pub(super) use recognize::{is_table_without_header, recognize};
