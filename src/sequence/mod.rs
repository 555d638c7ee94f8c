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
pub(crate) use fault::Fault;
pub(crate) use header::Header;
pub(crate) use limits::Limits;
pub(crate) use reader::{RawRecord, Reader, Survey};
pub(crate) use writer::Writer;
