//! Exact sums, in the form that they have in a run.
//!
//! A sum begins with a varint. It is 0 if there is no sum yet, and `2 × zigzag + 1` for a small
//! integer. It is 2 before a [`Decimal`] of any size. Otherwise it is `2 × places + 2`, and the
//! small units follow as a zigzag varint. Each sum has just one form, however it came about.

use overspill_spill::varint;

use super::take;
use crate::value::Decimal;

const NONE: u64 = 0;
const DECIMAL: u64 = 2;

/// Two such integers add up without overflow.
const SMALL: std::ops::Range<i64> = -(1 << 62)..1 << 62;

/// Appends `units / 10^places`.
#[inline(always)]
pub(super) fn put_units(units: i128, places: u32, out: &mut Vec<u8>) {
    match (i64::try_from(units).ok().filter(|units| SMALL.contains(units)), places) {
        (Some(integer), 0) => varint::put(out, varint::zigzag(integer) << 1 | 1),
        (Some(units), _) => {
            varint::put(out, 2 * u64::from(places) + 2);
            varint::put(out, varint::zigzag(units));
        }
        (None, _) => put_large(&Decimal::new(units, places), out),
    }
}

pub(super) fn put(sum: &Decimal, out: &mut Vec<u8>) {
    match sum.as_units() {
        Some((units, places)) => put_units(units.into(), places, out),
        None => put_large(sum, out),
    }
}

#[inline]
pub(super) fn unpack(state: &mut &[u8]) -> Option<Decimal> {
    rest_of(take(state), state)
}

#[inline]
pub(super) fn combine(a: &mut &[u8], b: &mut &[u8], out: &mut Vec<u8>) {
    let (left, right) = (take(a), take(b));
    if left & right & 1 == 1 {
        put_units((varint::unzigzag(left >> 1) + varint::unzigzag(right >> 1)).into(), 0, out);
    } else {
        combine_decimals((left, a), (right, b), out);
    }
}

#[inline(never)]
fn put_large(sum: &Decimal, out: &mut Vec<u8>) {
    varint::put(out, DECIMAL);
    sum.put(out);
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
        DECIMAL => Decimal::take(state),
        _ if head & 1 == 1 => Some(Decimal::new(varint::unzigzag(head >> 1), 0)),
        _ => Some(Decimal::new(varint::unzigzag(take(state)), (head / 2 - 1) as u32)),
    }
}
