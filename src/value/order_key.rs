//! Numbers as 64-bit integers that sort as they do, from which percentiles are picked.

use super::{Decimal, Number};

/// The significant digits that a key holds.
const DIGITS: u32 = 17;
const LEAST_MANTISSA: u64 = 10u64.pow(DIGITS - 1);
const MANTISSAS: u64 = 9 * LEAST_MANTISSA;

/// The digits before the point that a key can stand for. Fewer than one means zeros after it.
const MAGNITUDES: std::ops::Range<i64> = -24..26;

/// A decimal floating-point number: a sign, a magnitude, 17 digits, and a last bit that says that
/// the number has more digits.
///
/// A key without that bit is *exact*: it stands for one value. A key with it stands for all values
/// between its two exact neighbours.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct OrderKey(pub i64);

impl OrderKey {
    /// [`of_units`](OrderKey::of_units) takes units below this.
    pub const UNITS: u64 = 10u64.pow(DIGITS);

    /// The exact key of `units / 10^places`, for at most 24 places.
    #[inline(always)]
    pub fn of_units(units: i64, places: u32) -> OrderKey {
        const POWERS: [u64; 32] = {
            let (mut powers, mut exponent) = ([u64::MAX; 32], 0);
            while exponent < 20 {
                powers[exponent] = 10u64.pow(exponent as u32);
                exponent += 1;
            }
            powers
        };
        // 1233 / 4096 is just below log10(2), so this is the count of digits or one less.
        let size = units.unsigned_abs();
        let guess = (u64::BITS - size.leading_zeros()) as usize * 1233 / 4096;
        let digits = guess + usize::from(size >= POWERS[guess % 32]);
        let mantissa = size.wrapping_mul(POWERS[(DIGITS as usize).wrapping_sub(digits) % 32]);
        let key = code(digits as i64 - i64::from(places), mantissa.max(LEAST_MANTISSA));
        OrderKey(key * units.signum())
    }

    /// The key of any number.
    pub fn of_number(number: &Number<'_>) -> OrderKey {
        let key = match number.magnitude {
            _ if number.count == 0 => 0,
            ..0 if !MAGNITUDES.contains(&number.magnitude) => 1,
            _ if !MAGNITUDES.contains(&number.magnitude) => i64::MAX,
            magnitude => {
                let digits = number.digits().chain(std::iter::repeat(0)).take(DIGITS as usize);
                let mantissa = digits.fold(0, |value, digit| value * 10 + u64::from(digit));
                code(magnitude, mantissa) + i64::from(number.count > DIGITS as usize)
            }
        };
        OrderKey(if number.negative { -key } else { key })
    }

    /// Whether the key stands for one value.
    #[inline]
    pub fn is_exact(self) -> bool {
        self.0 & 1 == 0
    }

    /// The value of an exact key.
    pub fn to_decimal(self) -> Decimal {
        let Some(rank) = (self.0.unsigned_abs() / 2).checked_sub(1) else {
            return Decimal::new(0, 0);
        };
        let mantissa = (rank % MANTISSAS + LEAST_MANTISSA) as i64 * self.0.signum();
        let places = i64::from(DIGITS) - ((rank / MANTISSAS) as i64 + MAGNITUDES.start);
        let units = i128::from(mantissa) * 10i128.pow(-places.min(0) as u32);
        Decimal::new(units, places.max(0) as u32).trimmed()
    }
}

#[inline(always)]
fn code(magnitude: i64, mantissa: u64) -> i64 {
    2 * ((magnitude - MAGNITUDES.start) * MANTISSAS as i64 + (mantissa - LEAST_MANTISSA) as i64 + 1)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::value::{Field, Locale, seeded};

    const NUMBERS: &str =
        r"-?(0|1|9{16,19}|10{15,18}[01]|[0-9]{1,20})(\.[0-9]{1,3})?(e-?[0-4]?[0-9])?";

    fn number(text: &str) -> Number<'_> {
        Number::require(Field::text(text.as_bytes()), &Locale::default()).unwrap()
    }

    proptest! {
        #![proptest_config(seeded(4000))]

        #[test]
        fn keys_sort_as_numbers_do_and_exact_ones_give_them_back(a in NUMBERS, b in NUMBERS) {
            let (key, other) = (OrderKey::of_number(&number(&a)), OrderKey::of_number(&number(&b)));
            if key != other || key.is_exact() {
                prop_assert_eq!(key.cmp(&other), number(&a).compare(&number(&b)));
            }
            let exact = Decimal::parse(Field::text(a.as_bytes()), &Locale::default()).unwrap();
            if let Some((units, places @ ..=24)) = exact.as_units()
                && units.unsigned_abs() < OrderKey::UNITS
            {
                prop_assert_eq!(OrderKey::of_units(units, places), key);
            }
            prop_assert_eq!(key.to_decimal() == exact.trimmed(), key.is_exact());
        }
    }
}
