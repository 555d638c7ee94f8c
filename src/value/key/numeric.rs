//! The value of a number, as bytes in its order.
//!
//! Below 10¹⁸, the whole part times four plus a *rank* is written big-endian in as few bytes as
//! it needs, after a tag that gives their number. The rank places the other spellings of an
//! integer around the plain one, which so needs no text, and all fractions above them. A fraction
//! follows as its count of leading zeros and then its digits. A larger number has a tag of its
//! own, its magnitude and its digits. A negative number has all of these bytes inverted.

use std::iter;

use super::invert;
use crate::value::Number;
use crate::value::number::PLAIN_DIGITS;

/// The tag of a whole part of no bytes. Each byte adds one.
const SMALL: u8 = 0x80;
const LARGE: u8 = SMALL + 9;

const BELOW_PLAIN: u64 = 0;
const PLAIN: u64 = 1;
const ABOVE_PLAIN: u64 = 2;
const FRACTION: u64 = 3;

/// Announces a count that takes eight bytes instead of one.
const LONG_COUNT: u8 = 0xff;

/// Appends the whole part for a plain integer.
#[inline]
pub(super) fn put_integer(integer: i64, out: &mut Vec<u8>) {
    put_whole(integer.unsigned_abs(), PLAIN, (integer >> 63) as u64, out);
}

/// Appends the value of a number that is spelled `text`, which is not a plain integer.
pub(super) fn put(number: &Number<'_>, text: &[u8], out: &mut Vec<u8>) {
    let start = out.len();
    let mut digits = number.digits();
    if number.magnitude > PLAIN_DIGITS as i64 {
        out.push(LARGE);
        put_count(number.magnitude as u64, out);
        put_digits(digits, out);
    } else {
        let whole_len = number.magnitude.max(0) as usize;
        let whole = digits.by_ref().chain(iter::repeat(0)).take(whole_len);
        let whole = whole.fold(0, |value, digit| value * 10 + u64::from(digit));
        if number.count > whole_len {
            put_whole(whole, FRACTION, 0, out);
            // More zeros make a smaller number. Those after a whole part count as digits.
            let zeros = out.len();
            put_count(number.magnitude.min(0).unsigned_abs(), out);
            invert(&mut out[zeros..]);
            put_digits(digits, out);
        } else {
            let integer = if number.negative { -(whole as i64) } else { whole as i64 };
            let below = text < itoa::Buffer::new().format(integer).as_bytes();
            // Spellings ascend also where the values are about to be inverted.
            let rank = if below != number.negative { BELOW_PLAIN } else { ABOVE_PLAIN };
            put_whole(whole, rank, 0, out);
        }
    }
    if number.negative {
        invert(&mut out[start..]);
    }
}

/// Takes the value that follows `tag` off `key`, whose bytes are inverted by `mask`. Returns it if
/// it is a plain integer. Otherwise its text comes next.
#[inline]
pub(super) fn take(tag: u8, key: &mut &[u8], mask: u8) -> Option<i64> {
    let negative = tag < SMALL;
    let (tag, mask) = if negative { (!tag, !mask) } else { (tag, mask) };
    if tag >= LARGE {
        skip_digits(key, mask, mask);
        return None;
    }
    let bytes = key.split_off(..usize::from(tag - SMALL))?;
    let ranked = bytes.iter().fold(0, |value, byte| value << 8 | u64::from(byte ^ mask));
    let whole = (ranked >> 2) as i64;
    if ranked & 3 == FRACTION {
        skip_digits(key, !mask, mask);
    }
    (ranked & 3 == PLAIN).then_some(if negative { -whole } else { whole })
}

#[inline]
fn put_whole(whole: u64, rank: u64, mask: u64, out: &mut Vec<u8>) {
    let ranked = whole << 2 | rank;
    let spare = (ranked | 1).leading_zeros() as usize / 8;
    // A copy of fixed length, cut back afterwards, is faster than one of the right length.
    let tag = u128::from((SMALL + 8 - spare as u8) ^ mask as u8);
    let bytes = tag << 120 | u128::from((ranked ^ mask) << (8 * spare)) << 56;
    let end = out.len() + 9 - spare;
    out.extend_from_slice(&bytes.to_be_bytes());
    out.truncate(end);
}

fn put_count(count: u64, out: &mut Vec<u8>) {
    if count < LONG_COUNT.into() {
        out.push(count as u8);
    } else {
        out.push(LONG_COUNT);
        out.extend_from_slice(&count.to_be_bytes());
    }
}

/// Appends two digits a byte. The lowest bit says that more follow.
fn put_digits(digits: impl Iterator<Item = u8>, out: &mut Vec<u8>) {
    let mut digits = digits.peekable();
    while let Some(tens) = digits.next() {
        let pair = tens * 10 + digits.next().unwrap_or(0);
        out.push(pair << 1 | u8::from(digits.peek().is_some()));
    }
}

/// Skips a count and the digits after it.
fn skip_digits(key: &mut &[u8], count_mask: u8, mask: u8) {
    let long = key.first() == Some(&(LONG_COUNT ^ count_mask));
    *key = key.get(if long { 9 } else { 1 }..).unwrap_or_default();
    while key.split_off_first().is_some_and(|pair| (pair ^ mask) & 1 == 1) {}
}
