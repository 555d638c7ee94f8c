//! Recognises a header that comes again, as it does when files are joined with `cat`.

use crate::io::input::padded;

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// A header as it was written, and with quotes if it had none or else without.
#[derive(Clone)]
pub(super) struct HeaderLine([Spelling; 2]);

#[derive(Clone)]
struct Spelling {
    /// The text without its line end.
    text: Vec<u8>,
    /// Its first bytes as a word, and the bits of a word that those take.
    start: u64,
    mask: u64,
}

impl HeaderLine {
    /// For the header that is `record`, whose fields are `names` with `delimiter` between them.
    pub fn new(record: &[u8], names: &[String], delimiter: u8) -> HeaderLine {
        let quote = if record.contains(&b'"') { "" } else { "\"" };
        let names: Vec<String> = names.iter().map(|name| format!("{quote}{name}{quote}")).collect();
        let other = names.join(&char::from(delimiter).to_string());
        HeaderLine([without_line_end(record), other.as_bytes()].map(|text| {
            let mask =
                u64::MAX.checked_shl(8 * text.len().min(8) as u32).map_or(u64::MAX, |rest| !rest);
            Spelling { text: text.to_vec(), start: first_word(text) & mask, mask }
        }))
    }

    /// Whether the record in the first `len` of `bytes` is this header. For nearly every other
    /// record, one word tells.
    #[inline(always)]
    pub fn is(&self, bytes: &[u8], len: usize) -> bool {
        let word = first_word(bytes);
        let [own, other] = self.0.each_ref().map(|it| word & it.mask == it.start);
        (own | other | (word.to_le_bytes()[..2] == BYTE_ORDER_MARK[..2]))
            && self.is_exactly(&bytes[..len])
    }

    #[inline(never)]
    fn is_exactly(&self, record: &[u8]) -> bool {
        let text = without_line_end(record.strip_prefix(BYTE_ORDER_MARK).unwrap_or(record));
        self.0.iter().any(|spelling| spelling.text == text)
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
