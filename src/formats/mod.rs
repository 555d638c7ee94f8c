//! File formats: rows, their columns, and the readers and writers between them and bytes.

mod format;
mod path_seen;
pub mod read;
mod row;
mod schema;
pub mod write;

pub use format::{InputFormat, OutputFormat};
pub use path_seen::{PathSeen, PathsSeen};
pub use row::{Row, RowBuf, RowSink};
pub use schema::{Column, Origin, Schema};
