//! Recognises a header that comes again, as it does when files are joined with `cat`.

use crate::io::input::padded;

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// The text of a header, without its line end.
#[derive(Clone)]
pub(super) struct HeaderLine {
    text: Vec<u8>,
    /// Its first bytes as a word, and the bits of a word that those take.
    start: u64,
    mask: u64,
}

impl HeaderLine {
    /// For the header that is `record`.
    pub fn new(record: &[u8]) -> HeaderLine {
        let text = without_line_end(record).to_vec();
        let mask =
            u64::MAX.checked_shl(8 * text.len().min(8) as u32).map_or(u64::MAX, |rest| !rest);
        HeaderLine { start: first_word(&text) & mask, mask, text }
    }

    /// Whether the record in the first `len` of `bytes` is this header. For nearly every other
    /// record, one word tells.
    #[inline(always)]
    pub fn is(&self, bytes: &[u8], len: usize) -> bool {
        let word = first_word(bytes);
        let may_be = (word & self.mask == self.start) | (word as u16 == 0xbbef);
        may_be && self.is_exactly(&bytes[..len])
    }

    #[inline(never)]
    fn is_exactly(&self, record: &[u8]) -> bool {
        without_line_end(record.strip_prefix(BYTE_ORDER_MARK).unwrap_or(record)) == self.text
    }
}

#[inline(always)]
fn first_word(bytes: &[u8]) -> u64 {
    u64::from_le_bytes(bytes.first_chunk().copied().unwrap_or_else(|| padded(bytes)))
}

fn without_line_end(record: &[u8]) -> &[u8] {
    let record = record.strip_suffix(b"\n").unwrap_or(record);
    record.strip_suffix(b"\r").unwrap_or(record)
}
