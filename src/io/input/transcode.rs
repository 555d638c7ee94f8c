//! Other encodings to UTF-8, and other line ends to line feeds.

use encoding_rs::{Decoder, DecoderResult, Encoding};

use super::stream::{ByteFilter, Halt};

/// Decodes to UTF-8. Bytes that are not valid in the encoding are an error, because they show that
/// it is the wrong one.
pub(super) struct Transcode {
    decoder: Decoder,
    finished: bool,
    malformed: bool,
}

impl Transcode {
    pub fn new(encoding: &'static Encoding) -> Transcode {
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
