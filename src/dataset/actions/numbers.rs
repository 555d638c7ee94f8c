//! Actions on numbers. None of their answers depends on the order of the items.

use super::ExactSum;
use crate::codec::Key;
use crate::dataset::Dataset;
use crate::dataset::plan::SplitUnit;
use crate::error::{Error, ErrorKind, Result};

/// More buckets than this are surely a mistake.
const MOST_BUCKETS: usize = 1 << 24;

/// An integer of up to 64 bits, or a float.
pub trait Number: Key + Copy + sealed::Summable {}

mod sealed {
    pub trait Summable: Sized {
        /// Holds any sum of these without loss.
        type Total: Default + Send + std::ops::AddAssign;

        fn add_to(self, total: &mut Self::Total);
        fn from_total(total: Self::Total) -> Option<Self>;
        fn to_f64(self) -> f64;
    }
}

macro_rules! numbers {
    ($($type:ty),* => $total:ty, $term:ty, |$sum:ident| $back:expr) => {$(
        impl Number for $type {}

        impl sealed::Summable for $type {
            type Total = $total;

            fn add_to(self, total: &mut $total) {
                *total += self as $term;
            }

            fn from_total($sum: $total) -> Option<$type> {
                $back
            }

            fn to_f64(self) -> f64 {
                self as f64
            }
        }
    )*};
}
numbers!(u8, u16, u32, u64, usize, i8, i16, i32, i64, isize => i128, i128, |sum| sum.try_into().ok());
numbers!(f32, f64 => ExactSum, f64, |sum| Some(sum.value() as _));

/// What [`Dataset::stats`] finds out about some numbers.
///
/// With no numbers, the mean and the spreads are NaN, `min` is ∞ and `max` is −∞.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// How many there are.
    pub count: u64,
    /// Their sum.
    pub sum: f64,
    /// Their mean.
    pub mean: f64,
    /// The least, apart from NaNs.
    pub min: f64,
    /// The greatest, apart from NaNs.
    pub max: f64,
    /// The variance of a population: it divides by `count`.
    pub variance: f64,
    /// The root of `variance`.
    pub stdev: f64,
    /// The variance of a sample: it divides by `count - 1`.
    pub sample_variance: f64,
    /// The root of `sample_variance`.
    pub sample_stdev: f64,
}

#[derive(Default)]
struct Moments {
    count: u64,
    sum: ExactSum,
    squares: ExactSum,
    /// The least and the greatest.
    span: Option<(f64, f64)>,
}

impl<T: Number> Dataset<T> {
    /// The sum. A sum of floats is rounded once, at the end. A sum of integers is an error if it
    /// does not fit their type.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// assert_eq!(Context::new()?.parallelize([1e16, 1.0, -1e16]).sum()?, 1.0);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn sum(&self) -> Result<T> {
        let what = ("sum", SplitUnit::Record);
        let total =
            self.tally(what, T::Total::default, |sum, n, _| n.add_to(sum), |a, b| *a += b)?;
        T::from_total(total).ok_or_else(|| {
            let name = std::any::type_name::<T>();
            let message = format!("the sum does not fit in {name}; map the items to a wider type");
            Error::new(ErrorKind::BadRecord, message)
        })
    }

    /// The count, mean, spread and extremes, in one pass. The items are taken as `f64`s.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let stats = Context::new()?.parallelize([2, 4, 4, 4, 5, 5, 7, 9]).stats()?;
    /// assert_eq!((stats.count, stats.mean, stats.stdev, stats.max), (8, 5.0, 2.0, 9.0));
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn stats(&self) -> Result<Summary> {
        let what = ("stats", SplitUnit::Record);
        Ok(self
            .tally(what, Moments::default, |all, n, _| all.add(n.to_f64()), Moments::merge)?
            .summary())
    }

    /// Cuts the span from the least item to the greatest into `buckets` of equal width. Returns the
    /// edges, of which there is one more than buckets, and the count in each bucket. It reads the
    /// dataset twice.
    ///
    /// If all items are equal there is one bucket. NaNs are not counted. It is an error if there
    /// is no number, or an infinite one.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let (edges, counts) = Context::new()?.range(0..51).histogram(2)?;
    /// assert_eq!((edges, counts), (vec![0.0, 25.0, 50.0], vec![25, 26]));
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn histogram(&self, buckets: usize) -> Result<(Vec<f64>, Vec<u64>)> {
        if !(1..=MOST_BUCKETS).contains(&buckets) {
            return Err(Error::usage(format!(
                "a histogram has 1 to {MOST_BUCKETS} buckets, not {buckets}"
            )));
        }
        let Summary { min, max, .. } = self.stats()?;
        if !(max - min).is_finite() {
            let message = "the items span no finite range; give the edges with histogram_with";
            return Err(Error::new(ErrorKind::BadRecord, message));
        }
        let buckets = if min == max { 1 } else { buckets };
        let edge = |index: usize| (min + (max - min) / buckets as f64 * index as f64).min(max);
        let edges: Vec<f64> = (0..buckets).map(edge).chain([max]).collect();
        self.histogram_with(&edges).map(|counts| (edges, counts))
    }

    /// The count between each of `edges` and the next. A bucket takes in its lower edge, and the
    /// last one also its upper. Items outside them all are not counted.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// assert_eq!(Context::new()?.range(0..51).histogram_with(&[0.0, 5.0, 25.0])?, [5, 21]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn histogram_with(&self, edges: &[f64]) -> Result<Vec<u64>> {
        let (&[low, ref inner @ .., high], true) = (edges, edges.is_sorted()) else {
            return Err(Error::usage("a histogram needs two edges or more, in ascending order"));
        };
        self.tally(
            ("histogram", SplitUnit::Record),
            || vec![0; inner.len() + 1],
            |counts, n, _| {
                if (low..=high).contains(&n.to_f64()) {
                    counts[inner.partition_point(|&edge| edge <= n.to_f64())] += 1;
                }
            },
            |all, own| all.iter_mut().zip(own).for_each(|(all, own)| *all += own),
        )
    }
}

impl Moments {
    fn add(&mut self, x: f64) {
        self.count += 1;
        self.sum += x;
        self.squares.add_product(x, x);
        // Adding 0 turns −0 into 0, between which `min` would choose by their order.
        self.widen((!x.is_nan()).then_some((x + 0.0, x + 0.0)));
    }

    fn merge(&mut self, other: Moments) {
        self.count += other.count;
        self.sum += other.sum;
        self.squares += other.squares;
        self.widen(other.span);
    }

    fn widen(&mut self, span: Option<(f64, f64)>) {
        self.span = self.span.into_iter().chain(span).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
    }

    fn summary(self) -> Summary {
        let (n, sum) = (self.count as f64, self.sum.value());
        // n·Σx² − (Σx)² cancels nearly all its digits when the mean is large, so it is kept exact.
        // The product is 0, or NaN if the sum of squares is not finite.
        let mut spread = ExactSum::from(0.0 * self.squares.value());
        self.squares.terms().for_each(|term| spread.add_product(term, n));
        for a in self.sum.terms() {
            self.sum.terms().for_each(|b| spread.add_product(-a, b));
        }
        let spread = spread.value().abs() / n;
        let (variance, sample_variance) = (spread / n, spread / (n - 1.0));
        let (min, max) = self.span.unwrap_or((f64::INFINITY, f64::NEG_INFINITY));
        Summary {
            count: self.count,
            sum,
            mean: sum / n,
            min,
            max,
            variance,
            stdev: variance.sqrt(),
            sample_variance,
            sample_stdev: sample_variance.sqrt(),
        }
    }
}
