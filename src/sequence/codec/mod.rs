//! Hadoop's codecs.
//!
//! Deflate, gzip and zstd are the usual streams. Snappy and LZ4 are in a framing of Hadoop's own:
//! groups of chunks, where a group starts with its length after decompression and a chunk with its
//! stored length, each in four bytes.

mod compress;
mod decompress;

pub(super) use compress::Compressor;
pub(super) use decompress::Decompressor;

/// What [`save_as_sequence_file_with`](crate::Dataset::save_as_sequence_file_with) compresses, and
/// with which codec.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SequenceCompression {
    /// Nothing is compressed.
    #[default]
    None,
    /// Each value is compressed on its own, and keys are not. It pays only for long values.
    Record(SequenceCodec),
    /// The keys and the values of many records are compressed together.
    Block(SequenceCodec),
}

/// A codec of sequence files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SequenceCodec {
    /// Hadoop's `DefaultCodec`, also known as `DeflateCodec`.
    Deflate,
    /// Hadoop's `GzipCodec`.
    Gzip,
    /// Hadoop's `SnappyCodec`.
    Snappy,
    /// Hadoop's `Lz4Codec`.
    Lz4,
    /// Hadoop's `ZStandardCodec`.
    Zstd,
}

const PACKAGE: &str = "org.apache.hadoop.io.compress.";

impl SequenceCompression {
    pub(super) fn codec(self) -> Option<SequenceCodec> {
        match self {
            SequenceCompression::None => None,
            SequenceCompression::Record(codec) | SequenceCompression::Block(codec) => Some(codec),
        }
    }
}

impl SequenceCodec {
    pub(super) const ALL: [SequenceCodec; 5] =
        [Self::Deflate, Self::Gzip, Self::Snappy, Self::Lz4, Self::Zstd];

    /// The codec that Hadoop names by this Java class.
    #[doc(hidden)]
    pub fn of_class(class: &str) -> Option<SequenceCodec> {
        match class.strip_prefix(PACKAGE)? {
            "DeflateCodec" => Some(SequenceCodec::Deflate),
            _ => SequenceCodec::ALL.into_iter().find(|codec| codec.class() == class),
        }
    }

    pub(super) fn class(self) -> String {
        let name = match self {
            SequenceCodec::Deflate => "DefaultCodec",
            SequenceCodec::Gzip => "GzipCodec",
            SequenceCodec::Snappy => "SnappyCodec",
            SequenceCodec::Lz4 => "Lz4Codec",
            SequenceCodec::Zstd => "ZStandardCodec",
        };
        format!("{PACKAGE}{name}")
    }

    /// The most bytes that `stored` bytes can decompress to. It follows from the longest match that
    /// each format has, and the fewest bits in which it can say so.
    #[inline]
    pub(super) fn longest_output(self, stored: usize) -> usize {
        stored.saturating_mul(match self {
            SequenceCodec::Deflate | SequenceCodec::Gzip => 1032,
            SequenceCodec::Snappy => 22,
            SequenceCodec::Lz4 => 255,
            SequenceCodec::Zstd => 32 << 10,
        })
    }
}
