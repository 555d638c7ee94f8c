//! Small searches that the formats of lines share.

use std::ops::Range;

use crate::io::input::Simd;

/// The line that starts at `at`, without its end. `at` moves on to the next.
#[inline(always)]
pub(super) fn next_line(simd: impl Simd, bytes: &[u8], at: &mut usize) -> Option<Range<usize>> {
    let start = *at;
    if start >= bytes.len() {
        return None;
    }
    let end = simd.find(bytes, start, [b'\n']);
    *at = end + 1;
    Some(start..start + without_returns(&bytes[start..end]).len())
}

/// `line` without the carriage returns at its end. Some Windows programs write two.
#[inline(always)]
pub(super) fn without_returns(mut line: &[u8]) -> &[u8] {
    while let [rest @ .., b'\r'] = line {
        line = rest;
    }
    line
}

/// What `text` has before its first line end.
pub(super) fn first_line(text: &[u8]) -> &[u8] {
    memchr::memchr(b'\n', text).map_or(text, |end| without_returns(&text[..end]))
}

/// The number in the two digits that `text` starts with. A space counts as 0.
#[inline(always)]
pub(super) fn two_digits(text: &[u8]) -> u8 {
    (text[0] & 0xf) * 10 + (text[1] & 0xf)
}

/// The place after any digits at `at`.
#[inline(always)]
pub(super) fn digits_end(line: &[u8], mut at: usize) -> usize {
    // The lengths of numbers vary too much for a loop over bytes to be predicted.
    while let Some(&word) = line.get(at..).and_then(<[u8]>::first_chunk) {
        let values = u64::from_le_bytes(word) ^ 0x3030_3030_3030_3030;
        let above_nine =
            (values | values.wrapping_add(0x7676_7676_7676_7676)) & 0x8080_8080_8080_8080;
        if above_nine != 0 {
            return at + above_nine.trailing_zeros() as usize / 8;
        }
        at += 8;
    }
    while line.get(at).is_some_and(u8::is_ascii_digit) {
        at += 1;
    }
    at
}

/// The bytes from `start` to the next space, if there are any.
pub(super) fn word(line: &[u8], start: usize) -> Option<Range<usize>> {
    let rest = line.get(start..)?;
    let len = memchr::memchr(b' ', rest).unwrap_or(rest.len());
    (len > 0).then_some(start..start + len)
}

pub(super) fn is_iso_time(text: &[u8]) -> bool {
    fits(text, b"0000-00-00T00:00:00")
}

/// Whether `text` starts like `pattern`, in which `0` stands for any digit.
pub(super) fn fits(text: &[u8], pattern: &[u8]) -> bool {
    let fits =
        |(byte, wanted): (&u8, &u8)| byte == wanted || (*wanted == b'0' && byte.is_ascii_digit());
    text.len() >= pattern.len() && text.iter().zip(pattern).all(fits)
}
