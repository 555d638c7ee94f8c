//! Integers and floats in one order.
//!
//! A number is its floor, doubled, plus 1 if it has a fraction. The tag gives the sign and length of
//! that. A number with a fraction goes on with the nearest float, and with whether it is below,
//! equal to or above that float.

use std::ops::RangeInclusive;

use pyo3::prelude::*;
use pyo3::types::PyInt;

use crate::error::Result;

/// The tag of 0. A positive number adds its length in bytes, and a negative one takes its length and
/// 1 away.
const ZERO: u8 = 0x40;

/// A floor beyond 64 bits has a length of four bytes after its tag.
const HUGE_NEGATIVE: u8 = 0x30;
const HUGE_POSITIVE: u8 = 0x50;

const NEGATIVE_INFINITY: u8 = 0x2f;
const INFINITY: u8 = 0x51;
const NAN: u8 = 0x52;

pub const TAGS: RangeInclusive<u8> = NEGATIVE_INFINITY..=NAN;

/// The float and the byte after it.
const FRACTION_LEN: usize = 9;
const EQUAL: u8 = 1;
const SIGN: u64 = 1 << 63;

/// A number that [`take`] can read back.
pub enum Number {
    Int(i64),
    Float(f64),
}

#[inline(always)]
pub fn put_small(floor: i64, has_fraction: bool, out: &mut Vec<u8>) {
    let doubled = i128::from(floor) << 1 | i128::from(has_fraction);
    let magnitude = if floor < 0 { !doubled } else { doubled } as u64;
    let len = 8 - magnitude.leading_zeros() as u8 / 8;
    out.push(if floor < 0 { ZERO - 1 - len } else { ZERO + len });
    out.extend_from_slice(&(doubled as u64).to_be_bytes()[8 - usize::from(len)..]);
}

/// Writes a floor of any size. Returns whether [`take`] can read it.
#[inline]
pub fn put_floor(floor: &Bound<'_, PyAny>, has_fraction: bool, out: &mut Vec<u8>) -> Result<bool> {
    match floor.extract() {
        Ok(small) => put_small(small, has_fraction, out),
        Err(_) => return put_huge(floor, has_fraction, out).map(|()| false),
    }
    Ok(true)
}

#[cold]
fn put_huge(floor: &Bound<'_, PyAny>, has_fraction: bool, out: &mut Vec<u8>) -> Result<()> {
    let (doubled, is_negative) = (floor.mul(2)?.add(u8::from(has_fraction))?, floor.lt(0)?);
    let magnitude = if is_negative { doubled.bitnot()? } else { doubled };
    let len = magnitude.call_method0("bit_length")?.extract::<u32>()?.div_ceil(8);
    let bytes: Vec<u8> = magnitude.call_method1("to_bytes", (len, "big"))?.extract()?;
    let (tag, mask) = if is_negative { (HUGE_NEGATIVE, 0xff) } else { (HUGE_POSITIVE, 0) };
    out.push(tag);
    out.extend(len.to_be_bytes().iter().chain(&bytes).map(|byte| byte ^ mask));
    Ok(())
}

/// Writes what follows the floor of a number that is on `side` of `nearest`: -1, 0 or 1.
#[inline]
pub fn put_fraction(nearest: f64, side: i8, out: &mut Vec<u8>) {
    let bits = nearest.to_bits();
    out.extend_from_slice(&if bits & SIGN == 0 { bits | SIGN } else { !bits }.to_be_bytes());
    out.push(EQUAL.wrapping_add_signed(side));
}

/// Returns whether [`take`] gives the same float back.
#[inline]
pub fn put_float(py: Python<'_>, value: f64, out: &mut Vec<u8>) -> Result<bool> {
    if value.fract() != 0.0 && value.is_finite() {
        put_small(value.floor() as i64, true, out);
        put_fraction(value, 0, out);
        return Ok(true);
    }
    match value {
        _ if value.abs() < 1e18 => put_small(value as i64, false, out),
        _ if value.is_nan() => out.push(NAN),
        f64::INFINITY => out.push(INFINITY),
        f64::NEG_INFINITY => out.push(NEGATIVE_INFINITY),
        _ => {
            let whole = py.get_type::<PyInt>().call1((value,))?;
            put_floor(&whole, false, out)?;
        }
    }
    Ok(false)
}

/// Takes the number that follows `tag` off the front of `bytes`.
#[inline]
pub fn take(tag: u8, bytes: &mut &[u8]) -> Option<Number> {
    let (len, fill) = if tag < ZERO { (ZERO - 1 - tag, -1) } else { (tag - ZERO, 0) };
    let digits = bytes.split_off(..usize::from(len))?;
    let doubled = digits.iter().fold(fill, |sum: i128, &byte| sum << 8 | i128::from(byte));
    if doubled & 1 == 0 {
        return Some(Number::Int((doubled >> 1) as i64));
    }
    let bits = u64::from_be_bytes(*bytes.split_off(..FRACTION_LEN)?.first_chunk()?);
    Some(Number::Float(f64::from_bits(if bits & SIGN == 0 { !bits } else { bits ^ SIGN })))
}

/// Takes any number that follows `tag` off the front of `bytes`, without reading it.
pub fn skip(tag: u8, bytes: &mut &[u8]) -> Option<()> {
    match tag {
        NEGATIVE_INFINITY | INFINITY | NAN => Some(()),
        HUGE_NEGATIVE | HUGE_POSITIVE => {
            let len = u32::from_be_bytes(*bytes.split_off(..4)?.first_chunk()?);
            let len = if tag == HUGE_NEGATIVE { !len } else { len };
            let has_fraction = bytes.split_off(..len as usize)?.last()? & 1 == 1;
            bytes.split_off(..if has_fraction { FRACTION_LEN } else { 0 }).map(drop)
        }
        _ => take(tag, bytes).map(drop),
    }
}
