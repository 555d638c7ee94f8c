//! Up to eight decimal digits in one word, the first in its lowest byte.

pub(super) const ONES: u64 = u64::MAX / 255;

/// The character `0` in each byte. An exclusive or with it turns characters into digits, and back.
pub(super) const ZEROS: u64 = ONES * b'0' as u64;

/// The top bit of each byte that is above 9.
#[inline(always)]
pub(super) fn above_nine(digits: u64) -> u64 {
    (digits | digits.wrapping_add(ONES * 0x76)) & (ONES * 0x80)
}

/// The number that has these digits.
#[inline(always)]
pub(super) fn value_of(digits: u64) -> u64 {
    let pairs = digits.wrapping_mul(10).wrapping_add(digits >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = pairs.wrapping_mul(100).wrapping_add(pairs >> 16) & 0x0000_ffff_0000_ffff;
    (fours & 0xffff_ffff) * 10_000 + (fours >> 32)
}

/// The first `len` bytes of `window` as an integer, if they are one to eight digits.
#[inline(always)]
pub(super) fn short_integer(window: &[u8; 32], len: usize) -> Option<i64> {
    let digits = u64::from_le_bytes(*window.first_chunk()?) ^ ZEROS;
    let digits = digits.checked_shl(8 * 8usize.checked_sub(len)? as u32)?;
    (above_nine(digits) == 0).then(|| value_of(digits) as i64)
}

/// The eight digits of a number below 10⁸. Each step divides all of a word's parts at once, by
/// multiplying with a reciprocal that is exact for numbers of their size.
#[inline(always)]
fn digits_of(number: u32) -> u64 {
    let fours = u64::from(number / 10_000) | u64::from(number % 10_000) << 32;
    let hundreds = (fours * 10_486) >> 20 & 0x7f_0000_007f;
    let pairs = hundreds | (fours - 100 * hundreds) << 16;
    let tens = (pairs * 103) >> 10 & 0x000f_000f_000f_000f;
    tens | (pairs - 10 * tens) << 8
}

/// Appends a number with zeros in front, if it has fewer than `least` digits. That is at least 1.
#[inline(always)]
pub(super) fn write_digits(number: u64, least: usize, out: &mut Vec<u8>) {
    const EIGHT: u64 = 100_000_000;
    if number >= EIGHT || least > 8 {
        return write_many_digits(number, least, out);
    }
    let digits = digits_of(number as u32);
    let len = least.max(8 - digits.trailing_zeros() as usize / 8);
    let end = out.len() + len;
    out.extend_from_slice(&((digits ^ ZEROS) >> (8 * (8 - len))).to_le_bytes());
    out.truncate(end);

    #[inline(never)]
    fn write_many_digits(number: u64, least: usize, out: &mut Vec<u8>) {
        write_digits(number / EIGHT, least.saturating_sub(8).max(1), out);
        write_digits(number % EIGHT, 8, out);
    }
}

/// Appends an integer's digits.
#[inline(always)]
pub fn write_integer(integer: impl Into<i128>, out: &mut Vec<u8>) {
    let integer = integer.into();
    if integer < 0 {
        out.push(b'-');
    }
    match u64::try_from(integer.unsigned_abs()) {
        Ok(size) => write_digits(size, 1, out),
        Err(_) => {
            out.extend_from_slice(itoa::Buffer::new().format(integer.unsigned_abs()).as_bytes())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_are_written_as_the_standard_library_writes_them() {
        let near_powers = (0..20).flat_map(|power| [-1, 0, 1].map(|step| 10i128.pow(power) + step));
        // Every pair of halves meets each of the word's divisions at each of its values.
        let halves = (0..10_000).map(|half| half * 10_000 + (9_999 - half));
        for integer in near_powers.chain(halves).chain([i128::MAX]).flat_map(|it| [it, -it]) {
            let mut text = Vec::new();
            write_integer(integer, &mut text);
            assert_eq!(text, integer.to_string().as_bytes());
        }
    }
}
