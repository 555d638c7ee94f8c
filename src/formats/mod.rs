//! File formats: rows, their columns, and the readers and writers between them and bytes.

mod format;
pub mod read;
mod row;
mod schema;
mod sighting;
pub mod write;

pub use format::{InputFormat, OutputFormat};
pub use row::{Row, RowBuf, RowSink};
pub use schema::{Column, Origin, Schema};
pub use sighting::{Sighting, Sightings};
