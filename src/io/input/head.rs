//! The first bytes of a source, and the layout that a format's reader derives from them.

use std::borrow::Cow;
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

use super::framing::Framing;
use super::stream::ByteStream;
use super::transcode::{Charset, ReturnsToFeeds};

/// The first bytes of a source, decompressed.
#[derive(Clone, Copy, Debug)]
pub struct Head<'a> {
    /// The source's name in messages.
    pub name: &'a str,
    /// The source's path, or `-`.
    pub path: &'a Path,
    /// [`Head::LEN`] bytes, or a multiple if a reader asked for more, unless there are fewer.
    pub bytes: &'a [u8],
    /// Whether the source ends with these bytes.
    pub whole: bool,
}

/// How to cut one source into records.
#[derive(Clone, Debug)]
pub struct Layout<T> {
    /// The encoding to decode from. UTF-8 passes as it is, valid or not.
    pub encoding: Charset,
    /// Whether a byte-order mark is part of the first line.
    pub keeps_mark: bool,
    /// Whether to turn carriage returns into line feeds.
    pub cr_ends_lines: bool,
    /// The lines before the first record.
    pub skip_lines: u64,
    /// What ends a record.
    pub framing: Framing,
    /// What starts a line that says how to read the records after it.
    pub directive: Option<&'static [u8]>,
    /// The caller's own data, which is passed along with each chunk of the source.
    pub info: T,
}

impl<T> Layout<T> {
    /// UTF-8 with a record on the first line.
    pub fn new(framing: Framing, info: T) -> Layout<T> {
        Layout {
            encoding: Charset::UTF_8,
            keeps_mark: false,
            cr_ends_lines: false,
            skip_lines: 0,
            framing,
            directive: None,
            info,
        }
    }

    /// Drops the byte-order mark from `stream`, which must have read its head ahead, and adds the
    /// filters that convert its encoding and line ends.
    pub(super) fn decode(&self, mut stream: ByteStream) -> ByteStream {
        if !self.keeps_mark {
            stream.consume(bom_len(stream.ahead()));
        }
        stream = self.encoding.decoding(stream);
        if self.cr_ends_lines {
            stream = stream.through(ReturnsToFeeds::default());
        }
        stream
    }
}

impl<'a> Head<'a> {
    /// The length of a head. It is the same at every budget, and so are the guesses made from it.
    pub const LEN: usize = 64 << 10;

    /// The encoding that a byte-order mark names.
    pub fn marked_encoding(&self) -> Option<&'static Encoding> {
        Encoding::for_bom(self.bytes).map(|(encoding, _)| encoding)
    }

    /// Detects UTF-16 that has no byte-order mark, by its line ends and by zeros in every other
    /// byte.
    pub fn unmarked_utf16(&self) -> Option<&'static Encoding> {
        memchr::memchr(0, self.bytes)?;
        let units = self.bytes.as_chunks::<2>().0;
        let zeros = |side: usize| units.iter().filter(|unit| unit[side] == 0).count();
        let (encoding, high) = if zeros(1) > zeros(0) { (UTF_16LE, 1) } else { (UTF_16BE, 0) };
        let has_lines =
            units.iter().any(|unit| unit[high] == 0 && b"\r\n".contains(&unit[1 - high]));
        // In UTF-16, each ASCII character has a zero as its high byte. Binary data has zeros on
        // both sides.
        let lopsided = zeros(high) > units.len() / 16 && zeros(high) > 4 * zeros(1 - high);
        (has_lines && lopsided && zeros(high) > 1).then_some(encoding)
    }

    /// The head's text, decoded in the same way as the chunks of a [`Layout`] with these settings.
    pub fn text(&self, encoding: Charset, cr_ends_lines: bool) -> Cow<'a, [u8]> {
        let mut text = Cow::Borrowed(&self.bytes[bom_len(self.bytes)..]);
        if encoding != Charset::UTF_8 {
            text = encoding.decode(&text).into_bytes().into();
        }
        if cr_ends_lines {
            let mut line_ends = ReturnsToFeeds::default();
            text = text.iter().filter_map(|&byte| line_ends.convert(byte)).collect();
        }
        text
    }

    /// What to tell the user if these are the first bytes of a format that is not read.
    pub(super) fn foreign_format(&self) -> Option<&'static str> {
        Some(match self.bytes {
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => "it is xz data; pipe it through xz -dc",
            // Compressed data has been decompressed once by now.
            [0x1f, 0x8b, 8, _, ..] => "it holds gzip data, compressed twice; unpack it once first",
            [0x28, 0xb5, 0x2f, 0xfd, ..] => {
                "it holds zstd data, compressed twice; unpack it once first"
            }
            [0x1f] | [0x1f, 0x8b, ..] => {
                "it is gzip data that is cut short or damaged; get the file again"
            }
            [0x28, 0xb5] | [0x28, 0xb5, 0x2f] => {
                "it is zstd data that is cut short; get the file again"
            }
            [0x1f, 0x9d, ..] => "it is the data of compress (.Z); pipe it through gzip -dc",
            [b'7', b'z', 0xbc, 0xaf, 0x27, 0x1c, ..] => "it is a 7z archive; unpack it",
            [b'R', b'a', b'r', b'!', 0x1a, 7, ..] => "it is a RAR archive; unpack it",
            [b'L', b'Z', b'I', b'P', 1, ..] => "it is lzip data; pipe it through lzip -dc",
            [0x5d, 0, 0, _, _, 0xff, 0xff, ..] => "it is lzma data; pipe it through xz -dc",
            [0x89, b'L', b'Z', b'O', 0, ..] => "it is lzop data; pipe it through lzop -dc",
            [0xff, 6, 0, 0, b's', b'N', b'a', ..] => "it is Snappy data; unpack it",
            [b'O', b'b', b'j', 1, ..] => "it is an Avro file; convert it to CSV",
            bytes if bytes.starts_with(b"SQLite format 3\0") => {
                "it is a SQLite database; export it as CSV"
            }
            bytes if bytes.starts_with(b"ARROW1\0") => "it is an Arrow file; convert it to CSV",
            [b'B', b'Z', b'h', _, b'1', b'A', b'Y', b'&', ..]
            | [b'B', b'Z', b'h', _, 0x17, b'r', b'E', ..] => {
                "it is bzip2 data; pipe it through bzip2 -dc"
            }
            [0x04, 0x22, 0x4d, 0x18, ..] => "it is lz4 data; pipe it through lz4 -dc",
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => {
                "it is a zip archive or a workbook; unpack it or save as CSV"
            }
            [0xd0, 0xcf, 0x11, 0xe0, ..] => "it is an Office file; save it as CSV",
            [b'P', b'A', b'R', b'1', 0x15, ..] if cfg!(feature = "parquet") => {
                "it is Parquet, which cannot be read from a pipe, from inside gzip or zstd, or together with text; give it as a file of its own"
            }
            [b'P', b'A', b'R', b'1', 0x15, ..] => {
                "it is a Parquet file, and this build lacks the feature `parquet`"
            }
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => "it is UTF-32; save it as UTF-8",
            bytes if matches!(bytes.get(257..265), Some(b"ustar\x0000" | b"ustar  \0")) => {
                "it is a tar archive; unpack it"
            }
            _ => return None,
        })
    }
}

pub(super) fn bom_len(bytes: &[u8]) -> usize {
    Encoding::for_bom(bytes).map_or(0, |(_, len)| len)
}
