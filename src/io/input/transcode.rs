//! Other encodings to UTF-8, and other line ends to line feeds.

use encoding_rs::{Decoder, DecoderResult, Encoding};

use super::stream::{ByteFilter, ByteStream, Halt};

/// A way to store text as bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Charset {
    /// One of the WHATWG Encoding Standard.
    Standard(&'static Encoding),
    /// A code page that adds 128 characters to ASCII.
    Dos {
        /// Such as `cp850`.
        name: &'static str,
        /// The characters of the bytes from 128 on.
        upper_half: &'static [char; 128],
    },
}

impl Charset {
    /// The one that needs no decoding.
    pub const UTF_8: Charset = Charset::Standard(&encoding_rs::UTF_8_INIT);

    /// What to call it in a message.
    pub fn name(self) -> &'static str {
        match self {
            Charset::Standard(encoding) => encoding.name(),
            Charset::Dos { name, .. } => name,
        }
    }

    /// Whether a byte of ASCII always stands for that character, and no other byte for one of ASCII.
    pub(super) fn keeps_ascii(self) -> bool {
        match self {
            Charset::Standard(encoding) => self == Charset::UTF_8 || encoding.is_single_byte(),
            Charset::Dos { .. } => true,
        }
    }

    /// Decodes `bytes`, with U+FFFD for those that are not valid.
    pub(super) fn decode(self, bytes: &[u8]) -> String {
        match self {
            Charset::Standard(encoding) => {
                encoding.decode_without_bom_handling(bytes).0.into_owned()
            }
            Charset::Dos { upper_half, .. } => {
                bytes.iter().map(|&it| CodePage(upper_half).decode(it)).collect()
            }
        }
    }

    /// The UTF-8 of `stream`.
    pub(super) fn decoding(self, stream: ByteStream) -> ByteStream {
        match self {
            _ if self == Charset::UTF_8 => stream,
            Charset::Standard(encoding) => stream.through(Transcode::new(encoding)),
            Charset::Dos { upper_half, .. } => stream.through(CodePage(upper_half)),
        }
    }
}

struct CodePage(&'static [char; 128]);

impl CodePage {
    fn decode(&self, byte: u8) -> char {
        byte.checked_sub(128).map_or(char::from(byte), |index| self.0[usize::from(index)])
    }
}

impl ByteFilter for CodePage {
    fn step(&mut self, input: &[u8], out: &mut [u8], _: bool) -> Result<(usize, usize), Halt> {
        let input = &input[..input.len().min(out.len() / char::MAX.len_utf8())];
        let put =
            |made: usize, &byte: &u8| made + self.decode(byte).encode_utf8(&mut out[made..]).len();
        Ok((input.len(), input.iter().fold(0, put)))
    }
}

/// Decodes to UTF-8. Bytes that are not valid in the encoding are an error, because they show that
/// it is the wrong one.
struct Transcode {
    decoder: Decoder,
    finished: bool,
    malformed: bool,
}

impl Transcode {
    fn new(encoding: &'static Encoding) -> Transcode {
        let decoder = encoding.new_decoder_without_bom_handling();
        Transcode { decoder, finished: false, malformed: false }
    }
}

impl ByteFilter for Transcode {
    fn step(&mut self, input: &[u8], out: &mut [u8], last: bool) -> Result<(usize, usize), Halt> {
        let mut progress = (0, 0);
        if !self.finished && !self.malformed {
            let (result, taken, made) =
                self.decoder.decode_to_utf8_without_replacement(input, out, last);
            self.finished = last && result == DecoderResult::InputEmpty;
            self.malformed = matches!(result, DecoderResult::Malformed(..));
            progress = (taken, made);
        }
        if self.malformed && progress.1 == 0 {
            let name = self.decoder.encoding().name();
            return Err(Halt::invalid(format!(
                "the text is not valid {name}; name its encoding with --encoding"
            )));
        }
        Ok(progress)
    }
}

/// Makes a line feed of each carriage return, and of each CRLF.
#[derive(Default)]
pub(super) struct ReturnsToFeeds {
    after_return: bool,
}

impl ReturnsToFeeds {
    /// What stands for the next byte, if anything does.
    pub fn convert(&mut self, byte: u8) -> Option<u8> {
        let after_return = std::mem::replace(&mut self.after_return, byte == b'\r');
        match byte {
            b'\n' if after_return => None,
            b'\r' => Some(b'\n'),
            _ => Some(byte),
        }
    }
}

impl ByteFilter for ReturnsToFeeds {
    fn step(&mut self, input: &[u8], out: &mut [u8], _: bool) -> Result<(usize, usize), Halt> {
        let input = &input[..input.len().min(out.len())];
        let mut made = 0;
        for byte in input.iter().filter_map(|&byte| self.convert(byte)) {
            out[made] = byte;
            made += 1;
        }
        Ok((input.len(), made))
    }
}
