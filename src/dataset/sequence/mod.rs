//! Hadoop's sequence files as datasets of typed pairs.

mod files;
mod read;
mod save;
mod writable;

pub(super) use files::{SequenceFile, SequenceFiles, SequencePiece};
pub use writable::{VInt, VLong, Writable};
