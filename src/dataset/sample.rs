//! Random choices that are the same at every budget and thread count.

use std::collections::HashMap;
use std::sync::Arc;

use overspill_spill::Worker;
use overspill_spill::partition::mix;

use super::Dataset;
use super::plan::{ItemStream, Positions, SegmentSpec, SplitUnit};
use crate::codec::{Key, KeyWriter, encode_key};
use crate::error::{Error, Result};

impl<T: Send + 'static> Dataset<T> {
    /// Keeps each item with the probability `fraction`. The order and the partitioning stay.
    ///
    /// The same input, steps and `seed` give the same sample.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let tenth = Context::new()?.range(0..10_000).sample(0.1, 42);
    /// assert!((900..1100).contains(&tenth.count()?));
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn sample(&self, fraction: f64, seed: u64) -> Dataset<T> {
        self.keep_at_random("sample", &[fraction], seed, move || move |_: &T| fraction)
    }

    /// Derives a seed whose draws are independent of the earlier random steps of this dataset, even
    /// if they were given the same `seed`.
    pub(super) fn fresh_seed(&self, seed: u64) -> u64 {
        seed ^ mix(self.segments.iter().map(|segment| segment.spec.draws).max().unwrap_or(0))
    }

    fn keep_at_random<F: FnMut(&T) -> f64 + 'static>(
        &self,
        name: &str,
        fractions: &[f64],
        seed: u64,
        fraction_of: impl Fn() -> F + Send + Sync + 'static,
    ) -> Dataset<T> {
        if let Some(wrong) = fractions.iter().find(|fraction| !(0.0..=1.0).contains(*fraction)) {
            let error = Error::usage(format!("{name} takes a fraction from 0 to 1, not {wrong}"));
            return Dataset::failed(&self.context, &error);
        }
        let seed = self.fresh_seed(seed);
        let spec = |spec: SegmentSpec| SegmentSpec {
            draws: spec.draws + 1,
            ..spec.keeping(SplitUnit::Key)
        };
        let sample = self.adapt(name, spec, move |segment, _| {
            let (mut positions, mut fraction_of) = (Positions::new(segment), fraction_of());
            move |items: &mut dyn ItemStream<T>, _: &Worker<'_>| -> Result<Option<T>> {
                while let Some(item) = items.next()? {
                    // The top 53 bits, as many as a float holds exactly, scaled to the range 0..1.
                    let below_one =
                        (positions.draw(items.origin(), seed) >> 11) as f64 / 2f64.powi(53);
                    if below_one < fraction_of(&item) {
                        return Ok(Some(item));
                    }
                }
                Ok(None)
            }
        });
        sample.laid_out_as(self)
    }
}

impl<K: Key, V: Send + 'static> Dataset<(K, V)> {
    /// Like [`sample`](Dataset::sample), with a probability for each key. Pairs whose key is not
    /// listed are dropped.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let pairs = Context::new()?.range(0..3000).key_by(|n| n % 3);
    /// let counts = pairs.sample_by_key([(0, 1.0), (1, 0.1)], 42).count_by_key()?;
    /// assert!(counts[&0] == 1000 && counts[&1] < 150 && !counts.contains_key(&2));
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn sample_by_key(&self, fractions: impl IntoIterator<Item = (K, f64)>, seed: u64) -> Self {
        let fractions = fractions.into_iter().map(|(key, fraction)| (encode_key(&key), fraction));
        let fractions: Arc<HashMap<_, _>> = Arc::new(fractions.collect());
        let listed: Vec<f64> = fractions.values().copied().collect();
        self.keep_at_random("sample_by_key", &listed, seed, move || {
            let (fractions, mut bytes) = (fractions.clone(), KeyWriter::new());
            move |(key, _): &(K, V)| fractions.get(bytes.set(key)).copied().unwrap_or(0.0)
        })
    }
}
