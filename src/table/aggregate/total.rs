//! Exact sums in a state.
//!
//! A sum begins with an integer: 0 if there is none yet, `2 × zigzag + 1` for a small integer, and
//! 2 before any other [`Decimal`]. Each sum has just one form, however it came about.

use overspill_spill::varint;

use super::take;
use crate::value::Decimal;

const NONE: u64 = 0;
const DECIMAL: u8 = 2;

/// Two such integers add up without overflow.
const SMALL: std::ops::Range<i64> = -(1 << 62)..1 << 62;

/// Appends an integer of at most 18 digits, or any other that is [`SMALL`].
#[inline]
pub(super) fn put_small(integer: i64, out: &mut Vec<u8>) {
    varint::put(out, varint::zigzag(integer) << 1 | 1);
}

pub(super) fn put(sum: &Decimal, out: &mut Vec<u8>) {
    match sum.as_integer().filter(|integer| SMALL.contains(integer)) {
        Some(integer) => put_small(integer, out),
        None => {
            out.push(DECIMAL);
            sum.put(out);
        }
    }
}

#[inline]
pub(super) fn unpack(state: &mut &[u8]) -> Option<Decimal> {
    rest_of(take(state), state)
}

#[inline]
pub(super) fn combine(a: &mut &[u8], b: &mut &[u8], out: &mut Vec<u8>) {
    let (left, right) = (take(a), take(b));
    let sum = varint::unzigzag(left >> 1) + varint::unzigzag(right >> 1);
    if left & right & 1 == 1 && SMALL.contains(&sum) {
        put_small(sum, out);
    } else {
        combine_decimals((left, a), (right, b), out);
    }
}

#[inline(never)]
fn combine_decimals(a: (u64, &mut &[u8]), b: (u64, &mut &[u8]), out: &mut Vec<u8>) {
    match (rest_of(a.0, a.1), rest_of(b.0, b.1)) {
        (Some(a), Some(b)) => put(&(&a + &b), out),
        (Some(only), None) | (None, Some(only)) => put(&only, out),
        (None, None) => varint::put(out, NONE),
    }
}

/// Takes the rest of a sum that began with `head`.
#[inline]
fn rest_of(head: u64, state: &mut &[u8]) -> Option<Decimal> {
    match head {
        NONE => None,
        _ if head & 1 == 1 => Some(Decimal::new(varint::unzigzag(head >> 1), 0)),
        _ => Decimal::take(state),
    }
}
