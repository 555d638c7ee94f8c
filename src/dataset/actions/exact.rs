//! Sums of floats that do not depend on the order of adding.

use std::fmt;
use std::iter::Sum;
use std::ops::{Add, AddAssign};

/// Floats span 2,098 bits. The rest is room for carries and the sign.
const LIMBS: usize = 34;
const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;

/// A sum of `f64`s with no rounding until its [`value`](ExactSum::value) is asked for.
///
/// Adding floats rounds each time, so the last bits of a plain sum vary with the order, and so with
/// the budget. This sum is associative and commutative. It takes 280 bytes.
///
/// ```
/// # use overspill::prelude::*;
/// let pairs = Context::new()?.parallelize([('a', 1e16), ('a', 1.0), ('a', -1e16)]);
/// let sums = pairs.aggregate_by_key(ExactSum::new(), |sum, x| sum + x, |a, b| a + b);
/// assert_eq!(sums.map_values(|sum| sum.value()).collect()?, [('a', 1.0)]);
/// # Ok::<(), overspill::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[rkyv(attr(doc(hidden)))]
pub struct ExactSum {
    /// The finite terms, in units of the least positive float: two's complement, lowest limb first.
    limbs: [u64; LIMBS],
    /// The sum of the terms that are not finite, or 0.
    unbounded: f64,
}

crate::type_tag!(ExactSum = "ExactSum");

impl ExactSum {
    /// Zero.
    pub const fn new() -> ExactSum {
        ExactSum { limbs: [0; LIMBS], unbounded: 0.0 }
    }

    /// The float that is nearest to the sum.
    pub fn value(&self) -> f64 {
        if self.unbounded != 0.0 {
            return if self.unbounded.is_nan() { f64::NAN } else { self.unbounded };
        }
        if self.limbs[LIMBS - 1] >> 63 == 0 {
            return round(&self.limbs);
        }
        let mut negated = ExactSum { limbs: self.limbs.map(|limb| !limb), unbounded: 0.0 };
        negated += f64::from_bits(1);
        -round(&negated.limbs)
    }

    /// Adds `a * b`, exactly unless that is near the ends of the range of floats.
    pub(super) fn add_product(&mut self, a: f64, b: f64) {
        let rounded = a * b;
        *self += rounded;
        if rounded.is_finite() {
            *self += a.mul_add(b, -rounded);
        }
    }

    /// Floats that add up to this sum exactly, if its value is finite.
    pub(super) fn terms(mut self) -> impl Iterator<Item = f64> + Clone {
        std::iter::from_fn(move || {
            let term = self.value();
            self += -term;
            (term != 0.0 && term.is_finite()).then_some(term)
        })
    }
}

/// The float nearest to a sum that is not negative; a tie goes to the even one.
fn round(limbs: &[u64; LIMBS]) -> f64 {
    let top = limbs.iter().rposition(|&limb| limb != 0).unwrap_or(0).max(1);
    let window = u128::from(limbs[top]) << 64 | u128::from(limbs[top - 1]);
    let shift = (u128::BITS - window.leading_zeros()).saturating_sub(f64::MANTISSA_DIGITS);
    let (kept, lost) = ((window >> shift) as u64, window & ((1 << shift) - 1));
    let half = 1 << shift >> 1;
    let breaks_tie = kept & 1 == 1 || limbs[..top - 1].iter().any(|&limb| limb != 0);
    let up = shift > 0 && (lost > half || lost == half && breaks_tie);
    // The leading bit of `kept` adds one to the exponent, and rounding up carries into it.
    let exponent = (top as u64 - 1) * 64 + u64::from(shift);
    f64::from_bits(
        ((exponent << FRACTION_BITS) + kept + u64::from(up)).min(f64::INFINITY.to_bits()),
    )
}

impl AddAssign<f64> for ExactSum {
    fn add_assign(&mut self, x: f64) {
        if !x.is_finite() {
            self.unbounded += x;
            return;
        }
        let bits = x.abs().to_bits();
        let shift = (bits >> FRACTION_BITS).saturating_sub(1);
        let units = i128::from(bits - (shift << FRACTION_BITS)) << (shift % 64);
        let mut carry = if x < 0.0 { -units } else { units };
        for limb in &mut self.limbs[shift as usize / 64..] {
            carry += i128::from(*limb);
            (*limb, carry) = (carry as u64, carry >> 64);
            if carry == 0 {
                break;
            }
        }
    }
}

impl AddAssign for ExactSum {
    fn add_assign(&mut self, other: ExactSum) {
        self.unbounded += other.unbounded;
        let mut carry = false;
        for (limb, other) in self.limbs.iter_mut().zip(other.limbs) {
            (*limb, carry) = limb.carrying_add(other, carry);
        }
    }
}

macro_rules! adding {
    ($($term:ty),*) => {$(
        impl Add<$term> for ExactSum {
            type Output = ExactSum;

            fn add(mut self, term: $term) -> ExactSum {
                self += term;
                self
            }
        }

        impl Sum<$term> for ExactSum {
            fn sum<I: Iterator<Item = $term>>(terms: I) -> ExactSum {
                let mut sum = ExactSum::new();
                terms.for_each(|term| sum += term);
                sum
            }
        }
    )*};
}
adding!(f64, ExactSum);

impl Default for ExactSum {
    fn default() -> ExactSum {
        ExactSum::new()
    }
}

impl From<f64> for ExactSum {
    fn from(x: f64) -> ExactSum {
        ExactSum::new() + x
    }
}

impl fmt::Debug for ExactSum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ExactSum").field(&self.value()).finish()
    }
}

#[cfg(test)]
mod tests {
    use overspill_spill::partition::mix;

    use super::*;

    fn sum(terms: &[f64]) -> f64 {
        terms.iter().copied().sum::<ExactSum>().value()
    }

    /// The hardware rounds the sum of two floats correctly, so it is an oracle for two.
    #[test]
    fn two_terms_round_as_the_hardware_does() {
        for n in 0..200_000u64 {
            let a = f64::from_bits(mix(n) >> (n % 3 * 6));
            let near = (a.to_bits() ^ mix(!n) >> 6) ^ n << 63;
            let b = f64::from_bits(near >> (n % 53) << (n % 53));
            let (ours, theirs) = (sum(&[a, b]), a + b);
            assert!(ours == theirs || ours.is_nan() && theirs.is_nan(), "{a:e} + {b:e}");
            assert_eq!((ExactSum::from(a) + ExactSum::from(b)).value().to_bits(), ours.to_bits());
        }
    }

    #[test]
    fn nothing_is_lost_on_the_way() {
        assert_eq!(sum(&[f64::MAX, f64::MAX, 5e-324, -f64::MAX, -f64::MAX]), 5e-324);
        assert_eq!(sum(&[2f64.powi(53), 1.0, 1e-300]), 2f64.powi(53) + 2.0);
        assert_eq!(sum(&[-f64::MAX, -f64::MAX]), f64::NEG_INFINITY);
        assert!(sum(&[f64::INFINITY, 1.0, f64::NEG_INFINITY]).is_nan());
    }
}
