//! Bytes in and out: files, pipes, S3, compression and text encodings. Knows nothing of columns.

pub mod input;
pub mod machine;
pub mod output;
pub mod run_files;
pub mod s3;
mod sys;
