//! Separated values: CSV, TSV and their relatives.

mod columns;
mod header;
mod index;
mod numbers;
mod parser;
mod sample;
mod titles;

pub(super) use columns::FileColumns;
pub(super) use header::Header;
pub(super) use parser::CsvParser;
pub(super) use sample::recognize;
