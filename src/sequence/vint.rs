//! Hadoop's integers of variable length.
//!
//! A number from −112 to 127 is one byte. Any other is a byte that gives its sign and its width,
//! and then its bytes from the highest, inverted if it is negative.

/// The most bytes that one integer takes.
pub const MAX_LEN: usize = 9;

/// The first byte of a longer number is one of these, less the count of the bytes that follow.
const POSITIVE: i8 = -112;
const NEGATIVE: i8 = -120;

/// Appends `n` to `out`.
#[inline]
pub fn put(out: &mut Vec<u8>, n: i64) {
    if let Ok(small @ POSITIVE..) = i8::try_from(n) {
        return out.push(small as u8);
    }
    let (base, magnitude) = if n < 0 { (NEGATIVE, !n) } else { (POSITIVE, n) };
    let zeros = magnitude.leading_zeros() as usize / 8;
    out.push((base - (8 - zeros) as i8) as u8);
    out.extend_from_slice(&magnitude.to_be_bytes()[zeros..]);
}

/// Takes one integer off the front of `bytes`, or returns `None` if it is cut short.
#[inline]
pub fn take(bytes: &mut &[u8]) -> Option<i64> {
    let (base, first) = match *bytes.split_off_first()? as i8 {
        small @ POSITIVE.. => return Some(small.into()),
        first @ NEGATIVE.. => (POSITIVE, first),
        first => (NEGATIVE, first),
    };
    let digits = bytes.split_off(..(base - first) as usize)?;
    let magnitude = digits.iter().fold(0, |n, &digit| n << 8 | i64::from(digit));
    Some(if base == NEGATIVE { !magnitude } else { magnitude })
}

/// Takes a length or a count, which Java keeps in an `int` that is not negative.
#[inline]
pub fn take_len(bytes: &mut &[u8]) -> Option<usize> {
    usize::try_from(i32::try_from(take(bytes)?).ok()?).ok()
}

/// Appends `slice` after its length, as a `Text` is written.
#[inline]
pub fn put_slice(out: &mut Vec<u8>, slice: &[u8]) {
    put(out, slice.len() as i64);
    out.extend_from_slice(slice);
}
