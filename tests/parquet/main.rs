//! Parquet, against the writer and the reader of the `parquet` crate, and against pyarrow and DuckDB.

#![allow(clippy::unwrap_used, reason = "helpers of tests may panic")]

mod damage;
#[path = "../common/parquet.rs"]
mod foreign;
mod peers;
#[path = "../common/python.rs"]
mod python;
mod reading;
#[allow(dead_code, reason = "the tests of the command use the rest")]
#[path = "../command/shell.rs"]
mod shell;
mod table;
mod writing;
