//! Recognises a header that comes again, as it does when files are joined with `cat`.

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

const SLOTS: usize = 2048;

/// The text of a header.
#[derive(Clone)]
pub(super) struct HeaderLine {
    /// As it was written, and with quotes if it had none or else without. Neither has a line end.
    spellings: [Vec<u8>; 2],
    /// The [`slot`]s of all words that a line with one of those can end with.
    endings: Box<[bool; SLOTS]>,
}

impl HeaderLine {
    /// For the header that is `record`, whose fields are `names` with `delimiter` between them.
    pub fn new(record: &[u8], names: &[String], delimiter: u8) -> HeaderLine {
        let quote = if record.contains(&b'"') { "" } else { "\"" };
        let names: Vec<String> = names.iter().map(|name| format!("{quote}{name}{quote}")).collect();
        let other = names.join(&char::from(delimiter).to_string());
        let spellings = [without_line_end(record).to_vec(), other.into_bytes()];
        let mut endings = Box::new([false; SLOTS]);
        for (spelling, end) in
            spellings.iter().flat_map(|it| ["\n", "\r\n", "\r\r\n"].map(|end| (it, end)))
        {
            // A short line's last word has a byte of the line before, or of a byte-order mark.
            for before in [&b""[..], b"\n", BYTE_ORDER_MARK] {
                endings[slot(last_word(&[before, spelling, end.as_bytes()].concat()))] = true;
            }
        }
        // In that of a line of one letter, any byte can come first.
        if spellings.iter().any(|spelling| spelling.len() < 2) {
            endings.fill(true);
        }
        HeaderLine { spellings, endings }
    }

    /// Whether a line whose [`last_word`] is `word` may be this header. Nearly no other line may.
    #[inline(always)]
    pub fn may_end_with(&self, word: u32) -> bool {
        self.endings[slot(word)]
    }

    /// Whether `record` is this header. It need not have a line end.
    #[inline(never)]
    pub fn is(&self, record: &[u8]) -> bool {
        let text = without_line_end(record.strip_prefix(BYTE_ORDER_MARK).unwrap_or(record));
        self.spellings.iter().any(|spelling| spelling == text)
    }
}

/// A hash of the three bytes before a word's line feed.
#[inline(always)]
fn slot(word: u32) -> usize {
    ((word << 8).wrapping_mul(0x9e37_79b1) >> (u32::BITS - SLOTS.ilog2())) as usize
}

/// The last four bytes, with zeros before fewer. The last byte is the highest.
#[inline(always)]
pub(super) fn last_word(bytes: &[u8]) -> u32 {
    match bytes.last_chunk() {
        Some(&word) => u32::from_le_bytes(word),
        None => bytes.iter().fold(0, |word, &byte| word >> 8 | u32::from(byte) << 24),
    }
}

pub(super) fn without_line_end(record: &[u8]) -> &[u8] {
    let len = record.iter().rposition(|byte| !b"\r\n".contains(byte)).map_or(0, |last| last + 1);
    &record[..len]
}
