//! Sort-merge joins.

use std::sync::Arc;

use overspill_spill::{JoinKind, JoinSteps, Joined, Joiner};

use super::pairs::keyed_step;
use super::partitioner::{Partitioner, layout_of};
use super::side::KeyedSide;
use crate::codec::{Key, Value, decode_key, decode_value};
use crate::dataset::Dataset;
use crate::dataset::plan::{ItemOrigin, ItemStream, KeyLayout, Open, StoreRecords};
use crate::error::Result;

impl<K: Key, V: Value> Dataset<(K, V)> {
    /// Pairs each value with each value of `other` that has the same key.
    ///
    /// Results come by partition, key, this side's order and then the other's. A side that is
    /// already partitioned as the result will be is not shuffled. This side streams. The values
    /// that `other` has for one key wait in a buffer, and spill if they outgrow it.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// # let ctx = Context::new()?;
    /// let (a, b) = (ctx.parallelize([(1, 2), (3, 4), (3, 6)]), ctx.parallelize([(3, 9), (5, 7)]));
    /// assert_eq!(a.join(&b).collect()?, [(3, (4, 9)), (3, (6, 9))]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn join<W: Value>(&self, other: &Dataset<(K, W)>) -> Dataset<(K, (V, W))> {
        self.join_with(self.shared_layout(other), other)
    }

    /// Like [`join`](Dataset::join), into the partitions of `partitioner`.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let ctx = Context::new()?;
    /// let (a, b) = (ctx.parallelize([(1, 'a'), (3, 'b')]), ctx.parallelize([(3, 'c'), (4, 'd')]));
    /// let result = a.join_with(HashPartitioner::new(4), &b);
    /// assert_eq!((result.num_partitions()?, result.lookup(3)?), (4, vec![('b', 'c')]));
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn join_with<W: Value>(
        &self,
        partitioner: impl Partitioner<K>,
        other: &Dataset<(K, W)>,
    ) -> Dataset<(K, (V, W))> {
        self.merge_join("join", JoinKind::Inner, other, layout_of(partitioner), |joined| {
            Ok((one(joined.left)?, one(joined.right)?))
        })
    }

    /// Like [`join`](Dataset::join), and keeps the pairs of this side that have no match.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// # let ctx = Context::new()?;
    /// let (a, b) = (ctx.parallelize([(1, 2), (3, 4)]), ctx.parallelize([(3, 9), (5, 7)]));
    /// assert_eq!(a.left_outer_join(&b).collect()?, [(1, (2, None)), (3, (4, Some(9)))]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn left_outer_join<W: Value>(
        &self,
        other: &Dataset<(K, W)>,
    ) -> Dataset<(K, (V, Option<W>))> {
        self.left_outer_join_with(self.shared_layout(other), other)
    }

    /// Like [`left_outer_join`](Dataset::left_outer_join), into the partitions of `partitioner`.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let ctx = Context::new()?;
    /// let (a, b) = (ctx.parallelize([(1, 'a'), (3, 'b')]), ctx.parallelize([(3, 'c'), (4, 'd')]));
    /// let result = a.left_outer_join_with(HashPartitioner::new(4), &b);
    /// assert_eq!((result.num_partitions()?, result.lookup(1)?), (4, vec![('a', None)]));
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn left_outer_join_with<W: Value>(
        &self,
        partitioner: impl Partitioner<K>,
        other: &Dataset<(K, W)>,
    ) -> Dataset<(K, (V, Option<W>))> {
        self.merge_join(
            "left_outer_join",
            JoinKind::Left,
            other,
            layout_of(partitioner),
            |joined| Ok((one(joined.left)?, maybe(joined.right)?)),
        )
    }

    /// Like [`join`](Dataset::join), and keeps the pairs of `other` that have no match.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// # let ctx = Context::new()?;
    /// let (a, b) = (ctx.parallelize([(1, 2), (3, 4)]), ctx.parallelize([(3, 9), (5, 7)]));
    /// assert_eq!(a.right_outer_join(&b).collect()?, [(3, (Some(4), 9)), (5, (None, 7))]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn right_outer_join<W: Value>(
        &self,
        other: &Dataset<(K, W)>,
    ) -> Dataset<(K, (Option<V>, W))> {
        self.right_outer_join_with(self.shared_layout(other), other)
    }

    /// Like [`right_outer_join`](Dataset::right_outer_join), into the partitions of `partitioner`.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let ctx = Context::new()?;
    /// let (a, b) = (ctx.parallelize([(1, 'a'), (3, 'b')]), ctx.parallelize([(3, 'c'), (4, 'd')]));
    /// let result = a.right_outer_join_with(HashPartitioner::new(4), &b);
    /// assert_eq!((result.num_partitions()?, result.lookup(4)?), (4, vec![(None, 'd')]));
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn right_outer_join_with<W: Value>(
        &self,
        partitioner: impl Partitioner<K>,
        other: &Dataset<(K, W)>,
    ) -> Dataset<(K, (Option<V>, W))> {
        self.merge_join(
            "right_outer_join",
            JoinKind::Right,
            other,
            layout_of(partitioner),
            |joined| Ok((maybe(joined.left)?, one(joined.right)?)),
        )
    }

    /// Like [`join`](Dataset::join), and keeps the pairs of both sides that have no match.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// # let ctx = Context::new()?;
    /// let (a, b) = (ctx.parallelize([(1, 2), (3, 4)]), ctx.parallelize([(3, 9), (5, 7)]));
    /// let joined = a.full_outer_join(&b).collect()?;
    /// assert_eq!(joined, [(1, (Some(2), None)), (3, (Some(4), Some(9))), (5, (None, Some(7)))]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    #[expect(clippy::type_complexity, reason = "an alias would only hide it")]
    pub fn full_outer_join<W: Value>(
        &self,
        other: &Dataset<(K, W)>,
    ) -> Dataset<(K, (Option<V>, Option<W>))> {
        self.full_outer_join_with(self.shared_layout(other), other)
    }

    /// Like [`full_outer_join`](Dataset::full_outer_join), into the partitions of `partitioner`.
    #[expect(clippy::type_complexity, reason = "an alias would only hide it")]
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let ctx = Context::new()?;
    /// let (a, b) = (ctx.parallelize([(1, 'a'), (3, 'b')]), ctx.parallelize([(3, 'c'), (4, 'd')]));
    /// let result = a.full_outer_join_with(HashPartitioner::new(4), &b);
    /// assert_eq!((result.num_partitions()?, result.lookup(4)?), (4, vec![(None, Some('d'))]));
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn full_outer_join_with<W: Value>(
        &self,
        partitioner: impl Partitioner<K>,
        other: &Dataset<(K, W)>,
    ) -> Dataset<(K, (Option<V>, Option<W>))> {
        self.merge_join(
            "full_outer_join",
            JoinKind::Full,
            other,
            layout_of(partitioner),
            |joined| Ok((maybe(joined.left)?, maybe(joined.right)?)),
        )
    }

    /// The pairs whose key is not in `other`, by partition, key and then input order.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// # let ctx = Context::new()?;
    /// let (a, b) = (ctx.parallelize([(1, 2), (3, 4), (3, 6)]), ctx.parallelize([(3, 9)]));
    /// assert_eq!(a.subtract_by_key(&b).collect()?, [(1, 2)]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn subtract_by_key<W: Send + 'static>(&self, other: &Dataset<(K, W)>) -> Dataset<(K, V)> {
        self.subtract_by_key_with(self.shared_layout(other), other)
    }

    /// Like [`subtract_by_key`](Dataset::subtract_by_key), into the partitions of `partitioner`.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let ctx = Context::new()?;
    /// let (a, b) = (ctx.parallelize([(1, 'a'), (3, 'b')]), ctx.parallelize([(3, 'c'), (4, 'd')]));
    /// let result = a.subtract_by_key_with(HashPartitioner::new(4), &b);
    /// assert_eq!((result.num_partitions()?, result.collect()?), (4, vec![(1, 'a')]));
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn subtract_by_key_with<W: Send + 'static>(
        &self,
        partitioner: impl Partitioner<K>,
        other: &Dataset<(K, W)>,
    ) -> Dataset<(K, V)> {
        let keys = Dataset { step: other.step.clone(), ..other.map_values(drop) };
        self.filter_by_keys("subtract_by_key", JoinKind::Anti, &keys, layout_of(partitioner))
    }

    /// A semi or anti join.
    pub(in crate::dataset) fn filter_by_keys(
        &self,
        name: &str,
        kind: JoinKind,
        keys: &Dataset<(K, ())>,
        layout: KeyLayout,
    ) -> Dataset<(K, V)> {
        self.merge_join(name, kind, keys, layout, |joined| one(joined.left))
    }

    /// The default layout for a join or a cogroup. It is an input's own layout, so that this input
    /// needs no shuffle. If both have one, the one with more partitions is chosen.
    pub(in crate::dataset) fn shared_layout<W: Send + 'static>(
        &self,
        other: &Dataset<(K, W)>,
    ) -> KeyLayout {
        let own = other.layout.iter().chain(&self.layout).max_by_key(|layout| layout.partitions());
        let most = self.known_partitions().max(other.known_partitions());
        own.cloned().unwrap_or(KeyLayout::Hash(most))
    }

    fn merge_join<W: Value, R: Send + 'static>(
        &self,
        name: &str,
        kind: JoinKind,
        other: &Dataset<(K, W)>,
        layout: KeyLayout,
        decode: fn(Joined<'_>) -> Result<R>,
    ) -> Dataset<(K, R)> {
        self.with(other, || {
            let (left, right) = (KeyedSide::new(self, &layout), KeyedSide::new(other, &layout));
            let step = keyed_step(
                name,
                left.shuffles || right.shuffles,
                [&left.pairs.step, &right.pairs.step],
            );
            let longest_right = right.longest_value();
            let spec = left.spec().beside(right.spec()).needing(move |engine, longest| {
                Joiner::memory(engine, longest_right(engine, longest))
            });
            let (left, right) = (left.reader(), right.reader());
            let open: Open<(K, R)> = Arc::new(move |input| {
                let longest = longest_right(input.worker.engine(), input.longest);
                let joiner = Joiner::new(input.budget, input.worker, kind, longest)?;
                Ok(Box::new(JoinedPairs {
                    steps: joiner.steps(left(input)?, right(input)?),
                    decode,
                }))
            });
            Dataset::new(&self.context, step, spec, open).laid_out(layout)
        })
    }
}

/// Decodes the value of a side that is never absent in this kind of join.
fn one<V: Value>(value: Option<&[u8]>) -> Result<V> {
    decode_value(value.unwrap_or_default())
}

fn maybe<V: Value>(value: Option<&[u8]>) -> Result<Option<V>> {
    value.map(decode_value).transpose()
}

struct JoinedPairs<'a, R> {
    steps: JoinSteps<'a, StoreRecords<'a>, StoreRecords<'a>>,
    decode: fn(Joined<'_>) -> Result<R>,
}

impl<K: Key, R> ItemStream<(K, R)> for JoinedPairs<'_, R> {
    fn next(&mut self) -> Result<Option<(K, R)>> {
        if !self.steps.advance()? {
            return Ok(None);
        }
        let joined = self.steps.current();
        Ok(Some((decode_key(joined.key)?, (self.decode)(joined)?)))
    }

    fn origin(&self) -> ItemOrigin<'_> {
        ItemOrigin::Key(self.steps.current().key)
    }
}
