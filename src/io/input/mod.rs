//! Inputs, cut into chunks of whole records that workers take in turn.
//!
//! [`Source::list`] turns paths into sources, and [`Chunks`] hands out their text. Before it reads
//! a source, it shows the caller the source's [`Head`], and gets a [`Layout`] back.
//!
//! Workers read a plain file side by side, and meet only to pass on the record that two blocks
//! share. Anything else is a stream, which one worker reads while the others parse. An
//! object in S3 is a stream whose next ranges are fetched side by side.

mod chunks;
mod comment;
mod csv;
mod cursor;
mod decompress;
mod framing;
mod glob;
mod head;
mod keys;
mod long_record;
mod objects;
mod part;
mod paths;
mod random_access;
mod source;
mod stream;
mod survey;
#[cfg(test)]
mod tests;
mod transcode;
mod vector;

pub use chunks::{Chunk, ChunkOptions, ChunkReader, Chunks};
pub use comment::CommentMark;
pub use csv::{Dialect, Escape, Marks, Quoting, RawField, Spacing, Tracker};
pub use framing::{EntryRule, Framing, count_line_feeds};
pub use head::{Head, Layout};
pub use objects::for_each_object;
pub use part::TextPart;
pub use random_access::RandomAccess;
pub use source::{ListedFile, Source};
pub use survey::{Survey, SurveyRange};
pub use transcode::Charset;
pub use vector::{Kernel, Simd, Vectors, padded};
