//! Rows as a Parquet file.
//!
//! Each worker turns its batches into [`Rows`], which are the levels and values of each leaf. In the
//! order of their pieces, those join the row group that a [`FileWriter`] is filling. Any worker then
//! encodes and compresses a column of a full row group, with its [`ChunkEncoder`].
//!
//! Row groups and pages are cut by counts of rows and of raw bytes alone. So the file has the same
//! bytes at every budget.

mod chunk;
mod dictionary;
mod file;
mod footer;
mod layout;
mod packed;
mod rows;
mod shred;
mod statistics;
mod writer;

pub use chunk::ChunkEncoder;
pub use layout::{Layout, OutputColumn};
pub use rows::Rows;
pub use writer::{FileWriter, WriterMemory};
