//! What the reader and the writer of Parquet share: its numbers, its headers and its encodings.
//!
//! The `parquet` crate reads footers. Pages are handled here, because the crate allocates whatever
//! a page's header says.

pub mod bits;
pub mod delta;
pub mod hybrid;
#[cfg(test)]
mod tests;
pub mod thrift;

/// A file starts and ends with these bytes.
pub const MAGIC: &[u8; 4] = b"PAR1";

/// The numbers of the kinds of page.
pub mod page_type {
    #![allow(missing_docs)]
    pub const DATA: i64 = 0;
    pub const DICTIONARY: i64 = 2;
    pub const DATA_V2: i64 = 3;
}

/// The numbers of the encodings.
pub mod encoding {
    #![allow(missing_docs)]
    pub const PLAIN: i64 = 0;
    pub const PLAIN_DICTIONARY: i64 = 2;
    pub const RLE: i64 = 3;
    pub const DELTA_BINARY_PACKED: i64 = 5;
    pub const DELTA_LENGTH_BYTE_ARRAY: i64 = 6;
    pub const DELTA_BYTE_ARRAY: i64 = 7;
    pub const RLE_DICTIONARY: i64 = 8;
    pub const BYTE_STREAM_SPLIT: i64 = 9;
}

/// Some encoded bytes end too early, or hold a number that cannot be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Malformed;
