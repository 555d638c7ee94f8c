//! Turns text as a format writes it into the value that it stands for.
//!
//! A value is never longer than its text, so all of this works in place.

use crate::io::input::Dialect;

/// The length of `17/May/2015:10:05:03 +0000`.
pub(super) const LOG_TIME_LEN: usize = 26;

/// How the text of a field differs from its value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Coding {
    /// Not at all.
    #[default]
    Plain,
    /// As its table's dialect says for the inside of quotes.
    QuotedField,
    /// As its table's dialect says for a field without quotes.
    BareField,
    /// It has JSON's escapes.
    JsonString,
    /// It is JSON that may have spaces and line breaks between its tokens.
    SpacedJson,
    /// It has the escapes of JSON and of Go.
    GoString,
    /// It has the escapes of Apache and nginx.
    ServerString,
    /// It is a time in Common Log Format, whose value is in RFC 3339.
    LogTime,
}

impl Coding {
    /// This coding if `needed`, and else none.
    #[inline(always)]
    pub fn when(self, needed: bool) -> Coding {
        if needed { self } else { Coding::Plain }
    }

    /// Turns `text` into its value, and returns the value's length.
    #[inline]
    pub fn decode(self, text: &mut [u8], dialect: &Dialect) -> usize {
        match self {
            Coding::Plain => text.len(),
            Coding::QuotedField => dialect.unescape(text, true),
            Coding::BareField => dialect.unescape(text, false),
            Coding::JsonString => unescape_json(text),
            Coding::SpacedJson => compact_json(text),
            Coding::GoString => unescape_with(text, go_escape),
            Coding::ServerString => unescape_server(text),
            Coding::LogTime => text.first_chunk_mut().map_or(0, to_rfc3339),
        }
    }
}

/// The UTF-16 unit of the `\uXXXX` that `text` starts with.
pub(super) fn code_unit(text: &[u8]) -> Option<u16> {
    let digits = text.strip_prefix(b"\\u")?.first_chunk::<4>()?;
    digits
        .iter()
        .try_fold(0, |unit, &digit| Some(unit << 4 | char::from(digit).to_digit(16)? as u16))
}

/// Undoes JSON's escapes in place, and returns the new length. A backslash that starts none stays,
/// and half a surrogate pair becomes U+FFFD.
pub(super) fn unescape_json(text: &mut [u8]) -> usize {
    unescape_with(text, |_, _| None)
}

/// Like [`unescape_json`], with more escapes. If its text starts with one, `other` fills the buffer, and
/// returns how many bytes it has made and how many it has taken.
#[inline]
fn unescape_with(
    text: &mut [u8],
    other: impl Fn(&[u8], &mut [u8; 4]) -> Option<(usize, usize)>,
) -> usize {
    let (mut from, mut len, mut bytes) = (0, 0, [0; 4]);
    while from < text.len() {
        let (byte, taken) = match text[from..] {
            [b'\\', byte @ (b'"' | b'\\' | b'/'), ..] => (byte, 2),
            [b'\\', b'b', ..] => (8, 2),
            [b'\\', b'f', ..] => (12, 2),
            [b'\\', b'n', ..] => (b'\n', 2),
            [b'\\', b'r', ..] => (b'\r', 2),
            [b'\\', b't', ..] => (b'\t', 2),
            [b'\\', ..] if let Some(unit) = code_unit(&text[from..]) => {
                let units = [Some(unit), code_unit(&text[from + 6..])].into_iter().flatten();
                let decoded = char::decode_utf16(units).next().and_then(Result::ok);
                let character = decoded.unwrap_or(char::REPLACEMENT_CHARACTER);
                len += character.encode_utf8(&mut text[len..]).len();
                from += 6 * character.len_utf16();
                continue;
            }
            [b'\\', ..] if let Some((made, taken)) = other(&text[from..], &mut bytes) => {
                text[len..][..made].copy_from_slice(&bytes[..made]);
                (from, len) = (from + taken, len + made);
                continue;
            }
            _ => (text[from], 1),
        };
        text[len] = byte;
        (from, len) = (from + taken, len + 1);
    }
    len
}

/// Drops the white space outside the strings of valid JSON.
fn compact_json(text: &mut [u8]) -> usize {
    let (mut len, mut in_string, mut is_escaped) = (0, false, false);
    for at in 0..text.len() {
        let byte = text[at];
        text[len] = byte;
        in_string ^= (byte == b'"') & !is_escaped;
        is_escaped = (byte == b'\\') & !is_escaped;
        len += usize::from(in_string | (byte > b' '));
    }
    len
}

/// Decodes the escapes that Go's `%q` writes and JSON lacks, for [`unescape_with`].
fn go_escape(text: &[u8], bytes: &mut [u8; 4]) -> Option<(usize, usize)> {
    let (byte, taken) = match text {
        [b'\\', b'a', ..] => (7, 2),
        [b'\\', b'v', ..] => (11, 2),
        [b'\\', b'U', digits @ ..] => {
            let code = u32::from_str_radix(str::from_utf8(digits.get(..8)?).ok()?, 16).ok()?;
            return Some((char::from_u32(code)?.encode_utf8(bytes).len(), 10));
        }
        _ => (hex_escape(text)?, 4),
    };
    bytes[0] = byte;
    Some((1, taken))
}

/// Undoes `\"` and `\\`, and the `\xHH` of characters that can be shown. Others, such as `\x16`, stay,
/// because they stand for what is not text.
fn unescape_server(text: &mut [u8]) -> usize {
    let (mut from, mut len) = (0, 0);
    while from < text.len() {
        if let Some(character) = escaped_character(&text[from..]) {
            len += character.encode_utf8(&mut text[len..]).len();
            from += 4 * character.len_utf8();
            continue;
        }
        from += usize::from(matches!(text[from..], [b'\\', b'"' | b'\\', ..]));
        text[len] = text[from];
        (from, len) = (from + 1, len + 1);
    }
    len
}

/// The character whose UTF-8 `text` starts with, in escapes, unless it is a control character.
fn escaped_character(text: &[u8]) -> Option<char> {
    hex_escape(text)?;
    let bytes = [0, 4, 8, 12].map(|at| text.get(at..).and_then(hex_escape).unwrap_or(0));
    bytes.utf8_chunks().next()?.valid().chars().next().filter(|it| !it.is_control())
}

/// The byte of the `\xHH` that `text` starts with.
fn hex_escape(text: &[u8]) -> Option<u8> {
    let digits = text.strip_prefix(b"\\x")?.first_chunk::<2>()?;
    digits
        .iter()
        .try_fold(0, |byte, &digit| Some(byte << 4 | char::from(digit).to_digit(16)? as u8))
}

/// Rewrites `17/May/2015:10:05:03 +0000` as `2015-05-17T10:05:03+00:00`.
fn to_rfc3339(time: &mut [u8; LOG_TIME_LEN]) -> usize {
    let old = *time;
    let month = month_number(&old[3..6]).unwrap_or(0);
    time[..4].copy_from_slice(&old[7..11]);
    time[4..11].copy_from_slice(&[
        b'-',
        b'0' + month / 10,
        b'0' + month % 10,
        b'-',
        old[0],
        old[1],
        b'T',
    ]);
    time[11..19].copy_from_slice(&old[12..20]);
    time[19..25].copy_from_slice(&[old[21], old[22], old[23], b':', old[24], old[25]]);
    25
}

/// The number of the month whose English abbreviation is `name`, from 1.
#[inline(always)]
pub(super) fn month_number(name: &[u8]) -> Option<u8> {
    const MONTHS: [&[u8; 3]; 12] = [
        b"Jan", b"Feb", b"Mar", b"Apr", b"May", b"Jun", b"Jul", b"Aug", b"Sep", b"Oct", b"Nov",
        b"Dec",
    ];
    let name = name.first_chunk::<3>()?;
    MONTHS.iter().position(|&month| month == name).map(|index| index as u8 + 1)
}
