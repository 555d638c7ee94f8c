//! Text for a console of Windows, which refuses bytes that are not UTF-8.

use std::io::{self, Write};

/// Writes U+FFFD in place of bytes that are not UTF-8. A character may be split between two writes.
pub struct Lossy<W> {
    out: W,
    decoder: encoding_rs::Decoder,
}

impl<W: Write> Lossy<W> {
    pub fn new(out: W) -> Lossy<W> {
        Lossy { out, decoder: encoding_rs::UTF_8.new_decoder_without_bom_handling() }
    }
}

impl<W: Write> Write for Lossy<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut text = [0; 4 << 10];
        loop {
            let (_, read, written, _) = self.decoder.decode_to_utf8(bytes, &mut text, false);
            self.out.write_all(&text[..written])?;
            if read > 0 || bytes.is_empty() {
                return Ok(read);
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

#[test]
fn only_bad_bytes_are_replaced_wherever_the_writes_end() {
    let bytes = [&b"caf\xe9,\xe2\x82,"[..], "€𝄞\n".as_bytes()].concat().repeat(400);
    for len in [1, 2, 3, 5, bytes.len()] {
        let mut lossy = Lossy::new(Vec::new());
        bytes.chunks(len).for_each(|part| lossy.write_all(part).unwrap());
        assert_eq!(lossy.out, "caf\u{fffd},\u{fffd},€𝄞\n".repeat(400).as_bytes());
    }
}
