//! A short cut for the spelling that most times have: `2026-01-31`, and `2026-01-31T14:05:09` with
//! any fraction and offset. All of it is also a [`spelling`](super::spelling).

use jiff::civil::{Date, Time};
use jiff::tz::Offset;

use super::WrittenTime;

/// The ten bytes of the date that `bytes` start with, as a big-endian integer with zeros after them.
/// Such integers are in the order of their dates. The calendar is not consulted.
#[inline(always)]
pub(super) fn date_digits(bytes: &[u8]) -> Option<u128> {
    let mut window = [0; 16];
    match bytes.first_chunk() {
        Some(&whole) => window = whole,
        None => window[..10].copy_from_slice(bytes.get(..10)?),
    }
    let digits = u128::from_be_bytes(window) & !(u128::MAX >> 80);
    fits(digits, b"0000-00-00\0\0\0\0\0\0").then_some(digits)
}

/// Reads `text`, if it is in this spelling.
#[inline]
pub(super) fn parse(text: &[u8]) -> Option<WrittenTime> {
    let pair = |at: usize| ((text[at] - b'0') * 10 + (text[at + 1] - b'0')) as i8;
    date_digits(text)?;
    let date = Date::new(i16::from(pair(0)) * 100 + i16::from(pair(2)), pair(5), pair(8)).ok()?;
    let (clock, mut rest) = match &text[10..] {
        [] => return Some(WrittenTime::of_date(date)),
        [b'T' | b' ', rest @ ..] => rest.split_first_chunk()?,
        _ => return None,
    };
    let (mut nanosecond, mut places) = (0, 0);
    if let [b'.', fraction @ ..] = rest {
        let len = fraction.iter().take_while(|byte| byte.is_ascii_digit()).count();
        let digits = fraction[..len].iter().take(9).map(|digit| i32::from(digit - b'0'));
        let unit = (len > 0).then(|| 10i32.pow(9u32.saturating_sub(len as u32)))?;
        nanosecond = digits.fold(0, |value, digit| value * 10 + digit) * unit;
        (rest, places) = (&fraction[len..], len.min(9) as u8);
    }
    let offset = match *rest {
        [] => None,
        [b'Z'] => Some(Offset::UTC),
        [sign @ (b'+' | b'-'), b'0'..=b'2', b'0'..=b'9', b':', b'0'..=b'5', b'0'..=b'9'] => {
            let hours = Some(pair(text.len() - 5)).filter(|&hours| hours < 24)?;
            let seconds = (i32::from(hours) * 60 + i32::from(pair(text.len() - 2))) * 60;
            Some(Offset::from_seconds(if sign == b'-' { -seconds } else { seconds }).ok()?)
        }
        _ => return None,
    };
    fits(u128::from(u64::from_be_bytes(*clock)), b"\0\0\0\0\0\0\0\x0000:00:00").then_some(())?;
    let time = Time::new(pair(11), pair(14), pair(17), nanosecond).ok()?;
    Some(WrittenTime::new(date.to_datetime(time), offset, places))
}

/// Whether the big-endian `bytes` are those of `pattern`, in which `0` stands for any digit.
#[inline(always)]
fn fits(bytes: u128, pattern: &[u8; 16]) -> bool {
    // Adding these sets the top bit of a byte that is too far from the pattern's.
    let gaps = u128::from_be_bytes(pattern.map(|byte| if byte == b'0' { 0x76 } else { 0x7f }));
    let distances = bytes ^ u128::from_be_bytes(*pattern);
    (distances | distances.wrapping_add(gaps)) & u128::from_be_bytes([0x80; 16]) == 0
}
