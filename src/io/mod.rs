//! Bytes in and out: files, pipes, compression and text encodings. Knows nothing of columns.

pub mod input;
pub mod machine;
pub mod output;
mod sys;
