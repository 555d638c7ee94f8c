//! Hadoop's sequence files, as records of raw bytes under the names of two Java classes.
//!
//! This layer knows no Rust type of a key or a value. `docs/sequence-files.md` gives the format.

mod block;
mod codec;
mod fault;
mod header;
mod limits;
mod reader;
#[cfg(test)]
mod tests;
pub(crate) mod vint;
mod window;
mod writer;

pub use codec::{SequenceCodec, SequenceCompression};
pub use fault::Fault;
pub use header::Header;
pub use limits::Limits;
pub use reader::{RawRecord, Reader, Survey};
pub use writer::Writer;
