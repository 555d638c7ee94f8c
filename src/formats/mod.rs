//! File formats: batches of rows, their columns, and the readers and writers between them and
//! bytes.

mod batch;
mod format;
mod path_seen;
pub mod read;
mod row;
mod row_buf;
mod schema;
pub mod write;

pub use batch::{BATCH_ROWS, Batch, BatchSink, Fields, RowError};
pub use format::{InputFormat, OutputFormat};
pub use path_seen::{PathSeen, PathsSeen};
pub use row::{Row, UNUSED};
pub use row_buf::RowBuf;
pub use schema::{Column, Origin, Schema};
