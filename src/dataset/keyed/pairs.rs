//! Steps on one dataset of pairs that keep each pair apart: narrow ones, and sorts.

use std::cmp::Reverse;
use std::ops::{Bound, RangeBounds};
use std::sync::Arc;

use overspill_spill::{KeyRange, Worker};

use super::partitioner::{Partitioner, RangePartitioner, layout_of};
use crate::codec::{Key, KeyWriter, Value, decode_key, decode_value, encode_key};
use crate::dataset::Dataset;
use crate::dataset::plan::{
    ExplainStep, ItemForm, ItemStream, KeyLayout, SegmentSource, SegmentSpec, SplitUnit, decoded,
};
use crate::error::Result;

impl<K: Send + 'static, V: Send + 'static> Dataset<(K, V)> {
    /// The key of each pair.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// assert_eq!(Context::new()?.parallelize([(1, 'a'), (1, 'b')]).keys().collect()?, [1, 1]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn keys(&self) -> Dataset<K> {
        self.each("keys", |(key, _)| Ok(Some(key)))
    }

    /// The value of each pair.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// assert_eq!(Context::new()?.parallelize([(1, 'a'), (1, 'b')]).values().collect()?, ['a', 'b']);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn values(&self) -> Dataset<V> {
        self.each("values", |(_, value)| Ok(Some(value)))
    }

    /// Replaces each value by what `f` makes of it. Unlike `map`, it keeps the partitioning.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let pairs = Context::new()?.parallelize([('a', 1), ('b', 2)]);
    /// assert_eq!(pairs.map_values(|n| n * 10).collect()?, [('a', 10), ('b', 20)]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn map_values<U: Send + 'static>(
        &self,
        f: impl Fn(V) -> U + Send + Sync + 'static,
    ) -> Dataset<(K, U)> {
        self.each("map_values", move |(key, value)| Ok(Some((key, f(value))))).laid_out_as(self)
    }

    /// Pairs each key with all that `f` makes of its value. It keeps the partitioning.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let pairs = Context::new()?.parallelize([('a', 2), ('b', 0)]);
    /// assert_eq!(pairs.flat_map_values(|n| 0..n).collect()?, [('a', 0), ('a', 1)]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn flat_map_values<U, I>(
        &self,
        f: impl Fn(V) -> I + Send + Sync + 'static,
    ) -> Dataset<(K, U)>
    where
        K: Clone,
        U: Send + 'static,
        I: IntoIterator<Item = U> + 'static,
    {
        let pairs = move |(key, value): (K, V)| f(value).into_iter().map(move |u| (key.clone(), u));
        self.flatten("flat_map_values", pairs).laid_out_as(self)
    }
}

impl<K: Key, V: Send + 'static> Dataset<(K, V)> {
    /// Keeps the pairs whose key is in `range`. It keeps the partitioning, and of sorted data it
    /// reads only that range.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let squares = Context::new()?.range(0..100).map(|n| (n, n * n)).sort_by_key();
    /// assert_eq!(squares.filter_by_range(3..=4).collect()?, [(3, 9), (4, 16)]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn filter_by_range(&self, range: impl RangeBounds<K>) -> Dataset<(K, V)> {
        // No key lies between `key` and `key` with a zero after it.
        let after = |key: &K| [encode_key(key), vec![0]].concat();
        let from = match range.start_bound() {
            Bound::Included(key) => encode_key(key),
            Bound::Excluded(key) => after(key),
            Bound::Unbounded => Vec::new(),
        };
        let until = match range.end_bound() {
            Bound::Included(key) => Some(after(key)),
            Bound::Excluded(key) => Some(encode_key(key)),
            Bound::Unbounded => None,
        };
        let keys = KeyRange { from, until };
        let to_read = self.layout.as_ref().filter(|layout| layout.is_sorted()).and_then(|layout| {
            let place = |key: &[u8]| Some(layout.prefix().before(layout.partition(key).ok()?, key));
            Some(KeyRange {
                from: place(&keys.from)?,
                until: keys.until.as_deref().and_then(place),
            })
        });
        self.within("filter_by_range", keys, to_read)
    }

    /// The values of `key`, in order. They are the caller's memory. If the data is partitioned,
    /// only the range that can hold the key is read.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let pairs = Context::new()?.parallelize([(1, 2), (3, 4), (3, 6)]);
    /// assert_eq!(pairs.lookup(3)?, [4, 6]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn lookup(&self, key: impl std::borrow::Borrow<K>) -> Result<Vec<V>> {
        let only = |from: Vec<u8>| KeyRange { until: Some([&from[..], &[0]].concat()), from };
        let to_read = match &self.layout {
            Some(layout) => Some(only(layout.place(key.borrow(), &mut KeyWriter::new())?.to_vec())),
            None => None,
        };
        self.within("lookup", only(encode_key(key.borrow())), to_read).values().collect()
    }

    /// Keeps the pairs with `keys`, which all come from the records in `to_read`.
    fn within(&self, name: &str, keys: KeyRange, to_read: Option<KeyRange>) -> Dataset<(K, V)> {
        let narrowed = |mut spec: SegmentSpec| {
            if let (SegmentSource::Stores { keys, .. }, Some(KeyRange { from, until })) =
                (&mut spec.source, &to_read)
            {
                keys.from = from.max(&keys.from).clone();
                let until = until.iter().chain(&keys.until).min();
                keys.until = until.map(|until| until.max(&keys.from).clone());
            }
            spec
        };
        let keys = Arc::new(keys);
        let kept = self.adapt(name, narrowed, move |_, _| {
            let (keys, mut bytes) = (keys.clone(), KeyWriter::new());
            move |pairs: &mut dyn ItemStream<(K, V)>, _: &Worker<'_>| {
                while let Some(pair) = pairs.next()? {
                    let key = bytes.set(&pair.0);
                    if key >= &keys.from[..]
                        && keys.until.as_deref().is_none_or(|until| key < until)
                    {
                        return Ok(Some(pair));
                    }
                }
                Ok(None)
            }
        });
        kept.laid_out_as(self)
    }

    /// The layout that a keyed step gives its result if the caller names none.
    pub(super) fn default_layout(&self) -> KeyLayout {
        self.layout.clone().unwrap_or_else(|| KeyLayout::Hash(self.known_partitions()))
    }
}

impl<K: Key, V: Value> Dataset<(K, V)> {
    /// Shuffles the pairs into the partitions of `partitioner`, each in order of key and then of
    /// input. Later keyed steps and joins with an equal partitioner then need no shuffle.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let ctx = Context::new()?;
    /// let pairs = ctx.range(0..100).map(|n| (n % 10, n)).partition_by(HashPartitioner::new(4));
    /// assert_eq!(pairs.join(&pairs.reduce_by_key(u64::max)).count()?, 100);
    /// assert_eq!(ctx.stats().shuffles, 1);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn partition_by(&self, partitioner: impl Partitioner<K>) -> Dataset<(K, V)> {
        self.arranged(layout_of(partitioner))
    }

    /// Sorts the pairs by key, stably. The result is one partition, unless they were in key order
    /// already. Workers merge it side by side, in ranges sampled while it was written.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let pairs = Context::new()?.parallelize([(2, 'b'), (1, 'c'), (2, 'a')]);
    /// assert_eq!(pairs.sort_by_key().collect()?, [(1, 'c'), (2, 'b'), (2, 'a')]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn sort_by_key(&self) -> Dataset<(K, V)> {
        self.arranged(self.layout.clone().filter(KeyLayout::is_sorted).unwrap_or(KeyLayout::SINGLE))
    }

    /// Like [`sort_by_key`](Dataset::sort_by_key), into the partitions of `ranges`.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let pairs = Context::new()?.range(0..100).map(|n| (99 - n, n));
    /// let sorted = pairs.sort_by_key_with(RangePartitioner::sample(4, &pairs)?);
    /// assert!(sorted.num_partitions()? == 4 && sorted.collect()?.is_sorted());
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn sort_by_key_with(&self, ranges: RangePartitioner<K>) -> Dataset<(K, V)> {
        self.partition_by(ranges)
    }

    /// Sorts the pairs into one partition, the greatest key first. Equal keys keep their order.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let pairs = Context::new()?.parallelize([(2, 'b'), (1, 'c'), (2, 'a')]);
    /// assert_eq!(pairs.sort_by_key_desc().collect()?, [(2, 'b'), (2, 'a'), (1, 'c')]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn sort_by_key_desc(&self) -> Dataset<(K, V)> {
        let open =
            decoded(|key, value| Ok((decode_key::<Reverse<K>>(key)?.0, decode_value(value)?)));
        self.stored("shuffle for sort_by_key_desc", 1, open, |pairs, job| {
            let (sorted, _) =
                job.sort(pairs, "shuffle", SplitUnit::Record, |(key, value), _, table| {
                    table.key.set(&Reverse(key));
                    table.push(&[], &value)
                })?;
            Ok(pairs.shuffled(sorted, &KeyLayout::SINGLE))
        })
    }

    /// These pairs in `layout`, shuffled if they are not.
    pub(super) fn arranged(&self, layout: KeyLayout) -> Dataset<(K, V)> {
        if self.layout.as_ref() == Some(&layout) { self.clone() } else { self.shuffle(layout) }
    }

    pub(super) fn shuffle(&self, layout: KeyLayout) -> Dataset<(K, V)> {
        let open = decoded(|key, value| Ok((decode_key(key)?, decode_value(value)?)));
        let (label, target) = (format!("shuffle into {layout}"), layout.clone());
        let shuffled = self.stored(&label, layout.partitions(), open, move |pairs, job| {
            let (sorted, _) =
                job.sort(pairs, "shuffle", SplitUnit::Record, |(key, value), _, table| {
                    target.place(&key, &mut table.key)?;
                    table.push(&[], &value)
                })?;
            Ok(pairs.shuffled(sorted, &target))
        });
        Dataset { form: ItemForm::Pairs, ..shuffled }.laid_out(layout)
    }
}

impl<T> Dataset<T> {
    /// Records that the items are in `layout`. A failed dataset reads no store, and gets no layout.
    pub(in crate::dataset) fn laid_out(self, layout: KeyLayout) -> Dataset<T> {
        let stored = self.segments[0].spec.store_count() > 0;
        Dataset { layout: stored.then_some(layout), ..self }
    }
}

/// The line for a keyed step in the plan.
pub(super) fn keyed_step<const N: usize>(
    name: &str,
    shuffles: bool,
    inputs: [&Arc<ExplainStep>; N],
) -> Arc<ExplainStep> {
    ExplainStep::new(
        if shuffles { name.to_owned() } else { format!("{name} (already partitioned)") },
        inputs,
    )
}
