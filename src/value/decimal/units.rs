//! Integers that stay in registers until they outgrow them.

use num_bigint::{BigInt, Sign};
use overspill_spill::varint;

/// Every power of ten that fits an `i128`.
const POWERS: [i128; 39] = {
    let mut powers = [1; 39];
    let mut exponent = 1;
    while exponent < powers.len() {
        powers[exponent] = powers[exponent - 1] * 10;
        exponent += 1;
    }
    powers
};

/// An integer of any size.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Units {
    Small(i128),
    /// Only for values that `Small` cannot hold, so that each value has one form.
    Big(Box<BigInt>),
}

impl From<BigInt> for Units {
    fn from(big: BigInt) -> Units {
        i128::try_from(&big).map_or_else(|_| Units::Big(Box::new(big)), Units::Small)
    }
}

impl Units {
    /// The integer with these `count` decimal digits.
    pub fn from_digits(digits: impl Iterator<Item = u8>, count: usize) -> Units {
        if count < POWERS.len() {
            Units::Small(digits.fold(0, |value, digit| value * 10 + i128::from(digit)))
        } else {
            digits.fold(BigInt::ZERO, |value, digit| value * 10u8 + digit).into()
        }
    }

    pub fn to_big(&self) -> BigInt {
        match self {
            Units::Small(small) => BigInt::from(*small),
            Units::Big(big) => BigInt::clone(big),
        }
    }

    /// The value as a float, if it is small enough to lose nothing.
    pub fn exact_float(&self) -> Option<f64> {
        match *self {
            Units::Small(small) if small.unsigned_abs() <= 1 << f64::MANTISSA_DIGITS => {
                Some(small as i64 as f64)
            }
            _ => None,
        }
    }

    pub fn is_negative(&self) -> bool {
        match self {
            Units::Small(small) => *small < 0,
            Units::Big(big) => big.sign() == Sign::Minus,
        }
    }

    pub fn negated(&self) -> Units {
        Units::Small(0).apply(self, i128::checked_sub, |a, b| a - b)
    }

    /// The value times `10^digits`.
    #[inline]
    pub fn shifted(self, digits: u32) -> Units {
        match POWERS.get(digits as usize) {
            Some(1) => self,
            Some(&power) => self.product(&Units::Small(power)),
            None => (self.to_big() * BigInt::from(10).pow(digits)).into(),
        }
    }

    #[inline]
    pub fn sum(&self, other: &Units) -> Units {
        self.apply(other, i128::checked_add, |a, b| a + b)
    }

    #[inline]
    pub fn product(&self, other: &Units) -> Units {
        self.apply(other, i128::checked_mul, |a, b| a * b)
    }

    /// Rounds toward zero. The divisor is not zero.
    pub fn quotient(&self, divisor: &Units) -> Units {
        self.apply(divisor, i128::checked_div, |a, b| a / b)
    }

    /// The divisor is not zero.
    pub fn remainder(&self, divisor: &Units) -> Units {
        self.apply(divisor, i128::checked_rem, |a, b| a % b)
    }

    pub fn power(&self, exponent: u32) -> Units {
        match self {
            Units::Small(small) if let Some(power) = small.checked_pow(exponent) => {
                Units::Small(power)
            }
            _ => self.to_big().pow(exponent).into(),
        }
    }

    /// The bits of the value without its sign.
    pub fn bits(&self) -> u64 {
        match self {
            Units::Small(small) => (u128::BITS - small.unsigned_abs().leading_zeros()).into(),
            Units::Big(big) => big.bits(),
        }
    }

    /// A tenth of the value, if it ends in a zero.
    #[inline]
    pub fn exact_tenth(&self) -> Option<Units> {
        // Dividing 64 bits by a constant is a multiplication, but dividing 128 is a slow call.
        if let Units::Small(small) = *self
            && let Ok(word) = i64::try_from(small)
        {
            return (word % 10 == 0).then(|| Units::Small((word / 10).into()));
        }
        let ten = Units::Small(10);
        (self.remainder(&ten) == Units::Small(0)).then(|| self.quotient(&ten))
    }

    /// Appends the fewest bytes of two's complement that hold the value, after their number.
    pub fn put(&self, out: &mut Vec<u8>) {
        match self {
            Units::Small(small) => {
                let bits = i128::BITS + 1 - (small ^ (small >> 127)).leading_zeros();
                varint::put_slice(out, &small.to_le_bytes()[..bits.div_ceil(8) as usize]);
            }
            Units::Big(big) => varint::put_slice(out, &big.to_signed_bytes_le()),
        }
    }

    pub fn take(bytes: &mut &[u8]) -> Option<Units> {
        let bytes = varint::take_slice(bytes)?;
        if bytes.len() > size_of::<i128>() {
            return Some(BigInt::from_signed_bytes_le(bytes).into());
        }
        let (&top, lower) = bytes.split_last()?;
        let append = |value: i128, &byte: &u8| value << 8 | i128::from(byte);
        Some(Units::Small(lower.iter().rfold(i128::from(top as i8), append)))
    }

    #[inline]
    fn apply(
        &self,
        other: &Units,
        small: impl Fn(i128, i128) -> Option<i128>,
        big: fn(BigInt, BigInt) -> BigInt,
    ) -> Units {
        if let (Units::Small(a), Units::Small(b)) = (self, other)
            && let Some(result) = small(*a, *b)
        {
            return Units::Small(result);
        }
        big(self.to_big(), other.to_big()).into()
    }
}
