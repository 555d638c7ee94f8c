//! Which differences in time the trials can show, and which are noise.

use super::results::{Measured, Results};

/// How much the times of a sweep vary by chance.
#[derive(Clone, Copy)]
pub struct Noise {
    /// The width of a typical setting's [`median_bounds`], as a share of its median.
    spread: f64,
}

impl Noise {
    /// Gives `None` unless some setting has several trials.
    pub fn of(results: &Results) -> Option<Noise> {
        let repeated = results.measured().filter(|it| it.trials.len() > 1);
        let spreads = repeated.map(|it| {
            let (low, high) = median_bounds(&it);
            (high - low) / it.seconds()
        });
        let mut spreads: Vec<f64> = spreads.collect();
        spreads.sort_by(f64::total_cmp);
        Some(Noise { spread: *spreads.get(spreads.len() / 2)? })
    }

    /// Whether chance could explain the difference between two settings. A few trials of one
    /// setting may agree by luck, so the spread of the whole sweep counts as well as their own.
    pub fn hides(self, a: &Measured<'_>, b: &Measured<'_>) -> bool {
        let ((a_low, a_high), (b_low, b_high)) = (median_bounds(a), median_bounds(b));
        let (gap, shorter) = ((a.seconds() - b.seconds()).abs(), a.seconds().min(b.seconds()));
        a_low <= b_high && b_low <= a_high || gap <= self.spread * shorter
    }
}

/// The two trials between which the true median probably lies. Up to six trials, they are the
/// shortest and the longest. With more they move inwards, so that repeating sharpens the result.
fn median_bounds(measured: &Measured<'_>) -> (f64, f64) {
    let (trials, count) = (measured.trials, measured.trials.len() as f64);
    // The count of trials below the median is binomial, and 1.645 deviations cover 90% of it.
    let outer = ((count - 1.645 * count.sqrt()) / 2.0) as usize;
    (trials[outer].seconds, trials[trials.len() - 1 - outer].seconds)
}
