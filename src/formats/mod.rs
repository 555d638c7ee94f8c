//! File formats: batches of rows, their columns, and the readers and writers between them and
//! bytes.

mod batch;
mod column;
mod fields;
mod format;
mod new_rows;
mod numbers;
#[cfg(feature = "parquet")]
pub mod parquet;
pub mod read;
mod row;
mod row_buf;
mod schema;
pub mod tally;
mod vectors;
mod watch;
pub mod write;

pub use batch::{BATCH_ROWS, Batch, BatchSink, Discard, RowError};
pub use column::{Column, Origin};
pub use fields::Fields;
pub use format::{InputFormat, OutputFormat};
pub use new_rows::NewRows;
pub use numbers::{ColumnReader, extent_of};
pub(crate) use row::append;
pub use row::{Row, RowId, UNUSED};
pub use row_buf::RowBuf;
pub use schema::Schema;
pub use vectors::{Values, Vector, VectorRows, VectorTexts};
pub use watch::{Warning, Watch, Watches};

/// The error for Parquet in a build that cannot read or write it.
pub fn lacks_parquet() -> crate::Error {
    crate::Error::usage("this build has no Parquet; install it with the feature `parquet`")
}
