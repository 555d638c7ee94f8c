//! Exact arithmetic, and how its results are printed.

mod units;

use std::ops::{Add, Mul, Neg, Sub};

use num_bigint::BigInt;
use overspill_spill::varint;

use self::units::Units;
use super::number::plain_decimal;
use super::{Field, Locale, Number, ParseFailure, SmallDecimal, plain_integer};

/// The most digits that an operand may have on each side of the point. Every float fits, and
/// `1e999999999` cannot fill the memory with zeros.
const OPERAND_DIGITS: i64 = 1000;

/// The most digits that are printed exactly.
const EXACT_DIGITS: usize = 38;

/// The digits to which a quotient is worked out before it is rounded to a float.
const QUOTIENT_DIGITS: u32 = 80;

/// A decimal number of any size, which remembers its decimal places.
///
/// It allocates only when its digits outgrow 128 bits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Decimal {
    /// The value times `10^places`.
    units: Units,
    places: u32,
}

impl Decimal {
    /// The number `units / 10^places`.
    #[inline]
    pub fn new(units: impl Into<i128>, places: u32) -> Decimal {
        Decimal { units: Units::Small(units.into()), places }
    }

    /// Reads a field that has to be a number.
    #[inline]
    pub fn parse(field: Field<'_>, locale: &Locale) -> Result<Decimal, ParseFailure> {
        let integer = plain_integer(field.bytes).map(|integer| (integer, 0));
        match integer.or_else(|| plain_decimal(field, locale)) {
            Some((units, places)) => Ok(Decimal::new(units, places)),
            None => Decimal::from_number(&Number::require(field, locale)?),
        }
    }

    /// The shortest decimal that reads back as `float`, if that is finite.
    pub fn from_float(float: f64) -> Option<Decimal> {
        let mut buffer = zmij::Buffer::new();
        Decimal::parse(Field::json(buffer.format(float).as_bytes()), &Locale::default()).ok()
    }

    fn from_number(number: &Number<'_>) -> Result<Decimal, ParseFailure> {
        if number.magnitude.max(number.places) > OPERAND_DIGITS {
            return Err(ParseFailure::TooManyDigits);
        }
        let zeros = number.magnitude + number.places - number.count as i64;
        let units = Units::from_digits(number.digits(), number.count).shifted(zeros as u32);
        let units = if number.negative { units.negated() } else { units };
        Ok(Decimal { units, places: number.places as u32 })
    }

    /// The value times `10^places`, and the places, if that fits 64 bits.
    #[inline]
    pub fn as_units(&self) -> Option<(i64, u32)> {
        match self.units {
            Units::Small(units) => Some((units.try_into().ok()?, self.places)),
            Units::Big(_) => None,
        }
    }

    /// Whether the value is zero.
    pub fn is_zero(&self) -> bool {
        self.units == Units::Small(0)
    }

    /// The value without its sign.
    pub fn abs(self) -> Decimal {
        if self.units.is_negative() { -self } else { self }
    }

    /// What is left after dividing by `divisor`, with the sign of `self`. `None` for a zero
    /// divisor.
    pub fn remainder(&self, divisor: &Decimal) -> Option<Decimal> {
        let (a, b, places) = self.aligned(divisor);
        (!divisor.is_zero()).then(|| Decimal { units: a.remainder(&b), places })
    }

    /// Rounds to at most `places` decimal places, halves away from zero. Negative places round to
    /// tens, hundreds and so on.
    pub fn round(self, places: i64) -> Decimal {
        let places = places.max(-2 * OPERAND_DIGITS);
        let Ok(dropped @ 1..) = u32::try_from(i64::from(self.places) - places) else { return self };
        let half = Units::Small(if self.units.is_negative() { -5 } else { 5 }).shifted(dropped - 1);
        let kept = self.units.sum(&half).quotient(&Units::Small(1).shifted(dropped));
        Decimal { units: kept.shifted(-places.min(0) as u32), places: places.max(0) as u32 }
    }

    /// The greatest multiple of `width` that is not above the value. It has the places of `width`,
    /// so that equal multiples have one text. `None` unless `width` is above zero.
    pub fn floor_to(&self, width: &Decimal) -> Option<Decimal> {
        if width.is_zero() || width.units.is_negative() {
            return None;
        }
        let (a, b, _) = self.aligned(width);
        let borrow = Units::Small(-i128::from(a.remainder(&b).is_negative()));
        Some(&Decimal { units: a.quotient(&b).sum(&borrow), places: 0 } * width)
    }

    /// The product of `exponent` copies of the value, unless it may be longer than an operand.
    pub fn power(&self, exponent: u64) -> Option<Decimal> {
        // A decimal digit holds more than three bits.
        let digits = self.units.bits().div_ceil(3).max(self.places.into()).max(1);
        (digits.saturating_mul(exponent) <= OPERAND_DIGITS as u64).then(|| Decimal {
            units: self.units.power(exponent as u32),
            places: self.places * exponent as u32,
        })
    }

    /// The same value without zeros at the end of its decimal places.
    pub fn trimmed(mut self) -> Decimal {
        while self.places > 0
            && let Some(units) = self.units.exact_tenth()
        {
            self = Decimal { units, places: self.places - 1 };
        }
        self
    }

    /// The float nearest to the value. It is infinite beyond the range of floats.
    pub fn to_float(&self) -> f64 {
        self.small_ratio(&Decimal::new(1, 0)).unwrap_or_else(|| {
            format!("{}e-{}", self.units.to_big(), self.places).parse().unwrap_or(f64::NAN)
        })
    }

    /// The float nearest to `self / divisor`, or `None` for a zero divisor.
    pub fn ratio(&self, divisor: &Decimal) -> Option<f64> {
        let long = || self.long_ratio(divisor).to_float();
        (!divisor.is_zero()).then(|| self.small_ratio(divisor).unwrap_or_else(long))
    }

    /// Appends `self / divisor` as a float. The divisor is not zero.
    pub fn write_ratio(&self, divisor: &Decimal, out: &mut Vec<u8>) {
        match self.small_ratio(divisor) {
            Some(ratio) => write_float(ratio, out),
            None => self.long_ratio(divisor).write_rounded(out),
        }
    }

    /// Appends the square root of `self / divisor` as a float. The divisor is above zero.
    pub fn write_root_of_ratio(&self, divisor: &Decimal, out: &mut Vec<u8>) {
        match self.small_ratio(divisor) {
            Some(ratio) => write_float(ratio.sqrt(), out),
            None => {
                let Decimal { units, places } = self.long_ratio(divisor);
                let root = BigInt::from(units.to_big().magnitude().sqrt());
                Decimal { units: root.into(), places: places / 2 }.write_rounded(out);
            }
        }
    }

    /// Appends the value with all its decimal places, or as a float if that takes over 38 digits.
    pub fn write(&self, out: &mut Vec<u8>) {
        if let Some((units, places @ ..=SmallDecimal::MOST_PLACES)) = self.as_units() {
            return SmallDecimal::computed(units, places).write(b'.', out);
        }
        let Units::Small(units) = self.units else { return self.write_rounded(out) };
        let mut buffer = itoa::Buffer::new();
        let (digits, places) = (buffer.format(units.unsigned_abs()), self.places as usize);
        if digits.len().max(places) > EXACT_DIGITS {
            return self.write_rounded(out);
        }
        let (whole, fraction) = digits.as_bytes().split_at(digits.len().saturating_sub(places));
        out.extend_from_slice(if units < 0 { b"-" } else { b"" });
        out.extend_from_slice(if whole.is_empty() { b"0" } else { whole });
        if places > 0 {
            out.push(b'.');
            out.resize(out.len() + places - fraction.len(), b'0');
            out.extend_from_slice(fraction);
        }
    }

    /// Appends a compact form for [`take`](Decimal::take). Equal decimals have equal forms.
    pub fn put(&self, out: &mut Vec<u8>) {
        varint::put(out, self.places.into());
        self.units.put(out);
    }

    /// Takes what [`put`](Decimal::put) wrote off the front of `bytes`.
    pub fn take(bytes: &mut &[u8]) -> Option<Decimal> {
        let places = varint::take(bytes)?.try_into().ok()?;
        Some(Decimal { units: Units::take(bytes)?, places })
    }

    /// The units of both numbers at the larger of their places, and those places.
    #[inline]
    fn aligned(&self, other: &Decimal) -> (Units, Units, u32) {
        let places = self.places.max(other.places);
        let align = |decimal: &Decimal| decimal.units.clone().shifted(places - decimal.places);
        (align(self), align(other), places)
    }

    /// The quotient, if floats hold both sides exactly: their division then rounds correctly.
    fn small_ratio(&self, divisor: &Decimal) -> Option<f64> {
        let (a, b, _) = self.aligned(divisor);
        Some(a.exact_float()? / b.exact_float()?)
    }

    /// The quotient to far more digits than a float has, and to an even number of places.
    fn long_ratio(&self, divisor: &Decimal) -> Decimal {
        let (a, b, _) = self.aligned(divisor);
        let lost = b.to_big().bits().saturating_sub(a.to_big().bits()) / 3;
        let places = (QUOTIENT_DIGITS + lost as u32).next_multiple_of(2);
        Decimal { units: a.shifted(places).quotient(&b), places }
    }

    /// Appends the nearest float, or the first 17 digits of a value that no float is near.
    fn write_rounded(&self, out: &mut Vec<u8>) {
        let float = self.to_float();
        if float.is_normal() || self.is_zero() {
            return write_float(float, out);
        }
        let digits = self.units.to_big().magnitude().to_string();
        let exponent = digits.len() as i64 - 1 - i64::from(self.places);
        let sign = if self.units.is_negative() { "-" } else { "" };
        let mantissa = format!("{}.{}", &digits[..1], &digits[1..digits.len().min(17)]);
        let mantissa = mantissa.trim_end_matches('0').trim_end_matches('.');
        out.extend_from_slice(format!("{sign}{mantissa}e{exponent:+}").as_bytes());
    }
}

impl Add for &Decimal {
    type Output = Decimal;

    #[inline]
    fn add(self, other: &Decimal) -> Decimal {
        let (a, b, places) = self.aligned(other);
        Decimal { units: a.sum(&b), places }
    }
}

impl Sub for &Decimal {
    type Output = Decimal;

    fn sub(self, other: &Decimal) -> Decimal {
        self.add(&other.clone().neg())
    }
}

impl Mul for &Decimal {
    type Output = Decimal;

    #[inline]
    fn mul(self, other: &Decimal) -> Decimal {
        let places = self.places.saturating_add(other.places);
        Decimal { units: self.units.product(&other.units), places }
    }
}

impl Neg for Decimal {
    type Output = Decimal;

    fn neg(self) -> Decimal {
        Decimal { units: self.units.negated(), ..self }
    }
}

/// Appends the shortest text that reads back as the finite `float`. Zero has no sign.
pub fn write_float(float: f64, out: &mut Vec<u8>) {
    let mut buffer = zmij::Buffer::new();
    let text = buffer.format(float + 0.0);
    out.extend_from_slice(text.strip_suffix(".0").unwrap_or(text).as_bytes());
}

#[cfg(test)]
mod tests;
