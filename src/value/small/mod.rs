//! Exact numbers that fit a machine word: the values of a column vector.
//!
//! Nearly all numbers in real data are such. Whatever is not, or would not be after a calculation,
//! is *odd*, and its row is worked out again with [`Decimal`].

mod extent;
mod reader;

use std::cmp::Ordering;

pub use extent::NumberExtent;
pub use reader::SmallReader;

use super::digits::write_digits;
use super::{Decimal, Kind};

/// Every power of ten that fits an `i64`.
const POWERS: [i64; 19] = {
    let (mut powers, mut exponent) = ([1; 19], 1);
    while exponent < powers.len() {
        powers[exponent] = powers[exponent - 1] * 10;
        exponent += 1;
    }
    powers
};

/// The bits of a tag. Those from 1 to 5 hold the decimal places.
const JSON: u64 = 1;
const RESPELLED: u64 = 0x40;
const NO_NUMBER: u64 = 0x80;

/// A number as `units / 10^places`, or an empty value, or an odd one.
///
/// Each calculation gives just what [`Decimal`] would, places included, or else an odd value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SmallDecimal {
    units: i64,
    /// It has eight bits. A whole word lets loops over a vector use vector instructions.
    tag: u64,
}

impl SmallDecimal {
    /// The most decimal places.
    pub const MOST_PLACES: u32 = 31;

    /// The length of [`to_bytes`](SmallDecimal::to_bytes).
    pub const LEN: usize = 9;

    /// A field with no bytes, or the result of a calculation with one.
    pub const EMPTY: SmallDecimal = SmallDecimal { units: 0, tag: NO_NUMBER };

    /// A value that only the exact path can judge: too long a number, or not one at all.
    pub const ODD: SmallDecimal = SmallDecimal { units: 0, tag: NO_NUMBER | RESPELLED };

    /// The result of a calculation.
    #[inline(always)]
    pub fn computed(units: i64, places: u32) -> SmallDecimal {
        match places <= SmallDecimal::MOST_PLACES {
            true => SmallDecimal { units, tag: u64::from(places) << 1 | JSON },
            false => SmallDecimal::ODD,
        }
    }

    /// `exact` as the result of a calculation.
    pub fn of(exact: &Decimal) -> SmallDecimal {
        exact.as_units().map_or(SmallDecimal::ODD, |(units, places)| Self::computed(units, places))
    }

    /// `10^exponent`, if that fits.
    #[inline(always)]
    pub fn power_of_ten(exponent: u32) -> Option<i64> {
        POWERS.get(exponent as usize).copied()
    }

    /// Whether it is neither empty nor odd.
    #[inline(always)]
    pub fn is_number(self) -> bool {
        self.tag < NO_NUMBER
    }

    /// Whether it is odd.
    #[inline(always)]
    pub fn is_odd(self) -> bool {
        self.tag == SmallDecimal::ODD.tag
    }

    /// Whether it is odd, or a number that was not spelled as [`write`](SmallDecimal::write) would.
    #[inline(always)]
    pub fn lacks_its_text(self) -> bool {
        self.tag & RESPELLED != 0
    }

    /// A number's value times `10^places`.
    #[inline(always)]
    pub fn units(self) -> i64 {
        self.units
    }

    /// A number's decimal places.
    #[inline(always)]
    pub fn places(self) -> u32 {
        (self.tag >> 1) as u32 & SmallDecimal::MOST_PLACES
    }

    /// The kind of the field that a number was read from. A computed one is JSON.
    #[inline(always)]
    pub fn kind(self) -> Kind {
        if self.tag & JSON == 0 { Kind::Text } else { Kind::Json }
    }

    /// The sum.
    #[inline(always)]
    pub fn plus(self, other: SmallDecimal) -> SmallDecimal {
        self.aligned(other, |a, b, places| Some(Self::computed(a.checked_add(b)?, places)))
    }

    /// The difference.
    #[inline(always)]
    pub fn minus(self, other: SmallDecimal) -> SmallDecimal {
        self.aligned(other, |a, b, places| Some(Self::computed(a.checked_sub(b)?, places)))
    }

    /// The product.
    #[inline(always)]
    pub fn times(self, other: SmallDecimal) -> SmallDecimal {
        match self.units.checked_mul(other.units) {
            _ if !(self.is_number() & other.is_number()) => self.absent(other),
            Some(units) => SmallDecimal::computed(units, self.places() + other.places()),
            None => SmallDecimal::ODD,
        }
    }

    /// What is left after dividing by `other`. It is empty if that is zero.
    #[inline(always)]
    pub fn remainder(self, other: SmallDecimal) -> SmallDecimal {
        self.aligned(other, |a, b, places| match b {
            0 => Some(SmallDecimal::EMPTY),
            _ => Some(Self::computed(a.checked_rem(b)?, places)),
        })
    }

    /// The value without its sign.
    #[inline(always)]
    pub fn abs(self) -> SmallDecimal {
        self.aligned(self, |a, _, places| Some(Self::computed(a.checked_abs()?, places)))
    }

    /// Rounded to at most `places` decimal places, halves away from zero.
    #[inline(always)]
    pub fn round(self, places: u32) -> SmallDecimal {
        self.aligned(self, |a, _, own| {
            let unit = *POWERS.get(own.saturating_sub(places) as usize)?;
            Some(Self::computed(a.checked_add(a.signum() * (unit / 2))? / unit, own.min(places)))
        })
    }

    /// Rounded down to a multiple of `width`. It is empty unless that is above zero.
    #[inline(always)]
    pub fn floor_to(self, width: SmallDecimal) -> SmallDecimal {
        self.aligned(width, |a, b, _| match b {
            ..=0 => Some(SmallDecimal::EMPTY),
            _ => Some(Self::computed(a.div_euclid(b).checked_mul(width.units)?, width.places())),
        })
    }

    /// Compares two numbers by value.
    #[inline(always)]
    pub fn compare(self, other: SmallDecimal) -> Ordering {
        let (own, others) = (self.places(), other.places());
        if own == others {
            return self.units.cmp(&other.units);
        }
        // 10^19 times any integer but zero is beyond all 64-bit ones, and so is any higher power.
        let shifted = |units: i64, digits: u32| match POWERS.get(digits as usize) {
            Some(&power) => i128::from(units) * i128::from(power),
            None => i128::from(units) << 64,
        };
        let places = own.max(others);
        shifted(self.units, places - own).cmp(&shifted(other.units, places - others))
    }

    /// Compares two numbers that have their texts in the key order: by value, then by text, then
    /// by kind.
    #[inline(always)]
    pub fn compare_as_keys(self, other: SmallDecimal) -> Ordering {
        if self.tag == other.tag {
            return self.units.cmp(&other.units);
        }
        self.compare(other).then(self.tag.cmp(&other.tag))
    }

    /// Appends a number, with `mark` before its decimal places.
    #[inline]
    pub fn write(self, mark: u8, out: &mut Vec<u8>) {
        if self.units < 0 {
            out.push(b'-');
        }
        let (size, places) = (self.units.unsigned_abs(), self.places() as usize);
        if places == 0 {
            return write_digits(size, 1, out);
        }
        let (whole, fraction) = match 10u64.checked_pow(places as u32) {
            Some(unit) => (size / unit, size % unit),
            None => (0, size),
        };
        write_digits(whole, 1, out);
        out.push(mark);
        write_digits(fraction, places, out);
    }

    /// The value as it lies in a state.
    #[inline(always)]
    pub fn to_bytes(self) -> [u8; SmallDecimal::LEN] {
        let mut bytes = [self.tag as u8; SmallDecimal::LEN];
        bytes[..8].copy_from_slice(&self.units.to_ne_bytes());
        bytes
    }

    /// The inverse of [`to_bytes`](SmallDecimal::to_bytes).
    #[inline(always)]
    pub fn from_bytes(&[units @ .., tag]: &[u8; SmallDecimal::LEN]) -> SmallDecimal {
        SmallDecimal { units: i64::from_ne_bytes(units), tag: tag.into() }
    }

    /// Gives `calculate` the units of two numbers at the larger of their places, and those places.
    #[inline(always)]
    fn aligned(
        self,
        other: SmallDecimal,
        calculate: impl Fn(i64, i64, u32) -> Option<SmallDecimal>,
    ) -> SmallDecimal {
        if !(self.is_number() & other.is_number()) {
            return self.absent(other);
        }
        let places = self.places().max(other.places());
        let align = |it: Self| it.units.checked_mul(*POWERS.get((places - it.places()) as usize)?);
        let result = align(self).zip(align(other)).and_then(|(a, b)| calculate(a, b, places));
        result.unwrap_or(SmallDecimal::ODD)
    }

    /// The result of a calculation in which one of the two is no number.
    #[inline(always)]
    fn absent(self, other: SmallDecimal) -> SmallDecimal {
        if self.is_odd() | other.is_odd() { SmallDecimal::ODD } else { SmallDecimal::EMPTY }
    }
}

#[cfg(test)]
mod tests;
