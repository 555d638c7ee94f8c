//! File formats: batches of rows, their columns, and the readers and writers between them and
//! bytes.

mod batch;
mod format;
mod new_rows;
pub mod read;
mod row;
mod row_buf;
mod schema;
mod watch;
pub mod write;

pub use batch::{BATCH_ROWS, Batch, BatchSink, Fields, RowError};
pub use format::{InputFormat, OutputFormat};
pub use new_rows::NewRows;
pub use row::{Row, RowId, UNUSED};
pub use row_buf::RowBuf;
pub use schema::{Column, Origin, Schema};
pub use watch::{Warning, Watch, Watches};
