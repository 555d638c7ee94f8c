//! Turns the text of a field into its value.

use memchr::memchr;

use super::Dialect;

/// A byte, usually a backslash, that makes the next one text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Escape {
    /// The byte.
    pub byte: u8,
    /// Whether it works in all fields, and before a delimiter, a line end or a letter too.
    /// Otherwise it works only inside quotes, and only before a quote or itself.
    pub outside_quotes: bool,
    /// Whether it works before a letter in a field that is not quoted. PostgreSQL writes a tab as
    /// `\t` there, but Spark leaves `C:\temp` as it is.
    pub bare_letters: bool,
}

impl Escape {
    /// The `\"` of Spark.
    pub const IN_QUOTES: Escape =
        Escape { byte: b'\\', outside_quotes: false, bare_letters: false };
}

impl Dialect {
    /// Turns the text of a field into its value, in place, and returns the new length.
    pub fn unescape(self, text: &mut [u8], is_quoted: bool) -> usize {
        let Some(escape) = self.escape.filter(|escape| is_quoted || escape.outside_quotes) else {
            return if is_quoted { undouble_quotes(text) } else { text.len() };
        };
        // That is how MySQL and PostgreSQL write NULL.
        if !is_quoted && *text == [escape.byte, b'N'] {
            return 0;
        }
        let has_letters = escape.outside_quotes && (is_quoted || escape.bare_letters);
        let escaped = |byte: u8| match byte {
            _ if byte == b'"' || byte == escape.byte => Some(byte),
            _ if byte == self.delimiter || b"\t\r\n'".contains(&byte) => {
                escape.outside_quotes.then_some(byte)
            }
            _ => control_character(byte).filter(|_| has_letters),
        };
        let (mut from, mut len) = (0, 0);
        while from < text.len() {
            let (byte, taken) = match text[from..] {
                [first, next, ..]
                    if first == escape.byte
                        && let Some(byte) = escaped(next) =>
                {
                    (byte, 2)
                }
                [b'"', b'"', ..] if is_quoted => (b'"', 2),
                _ => (text[from], 1),
            };
            text[len] = byte;
            (from, len) = (from + taken, len + 1);
        }
        len
    }
}

/// What PostgreSQL's `COPY` or MySQL means by `letter` after a backslash.
fn control_character(letter: u8) -> Option<u8> {
    Some(match letter {
        b'0' => 0,
        b'b' => 8,
        b't' => b'\t',
        b'n' => b'\n',
        b'v' => 11,
        b'f' => 12,
        b'r' => b'\r',
        b'Z' => 26,
        _ => return None,
    })
}

fn undouble_quotes(text: &mut [u8]) -> usize {
    let Some(mut from) = memchr(b'"', text) else { return text.len() };
    let mut len = from;
    while let Some(&byte) = text.get(from) {
        text[len] = byte;
        len += 1;
        from += 1 + usize::from(byte == b'"');
    }
    len
}
