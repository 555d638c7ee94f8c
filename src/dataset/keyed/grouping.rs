//! Steps that bring all values of a key together.

use std::cmp::Ordering;
use std::sync::Arc;

use super::group::{Group, SpillTarget};
use super::pairs::keyed_step;
use super::partitioner::{Partitioner, layout_of};
use super::side::KeyedSide;
use crate::codec::{Key, Value, decode_key};
use crate::dataset::Dataset;
use crate::dataset::plan::{ItemForm, ItemOrigin, ItemStream, Open, SegmentSpec, StoreRecords};
use crate::error::Result;

impl<T: Value> Dataset<T> {
    /// Groups the items by the key that `key` makes of each. See
    /// [`group_by_key`](Dataset::group_by_key).
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let groups = Context::new()?.range(0..5).group_by(|n| n % 2);
    /// assert_eq!(groups.map_values(|g| g.to_vec()).collect()?, [(0, vec![0, 2, 4]), (1, vec![1, 3])]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn group_by<K: Key>(
        &self,
        key: impl Fn(&T) -> K + Send + Sync + 'static,
    ) -> Dataset<(K, Group<T>)> {
        self.key_by(key).group_by_key()
    }

    /// Like [`group_by`](Dataset::group_by), into the partitions of `partitioner`.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let groups = Context::new()?.range(0..6).group_by_with(HashPartitioner::new(4), |n| n % 2);
    /// assert_eq!((groups.num_partitions()?, groups.lookup(1)?[0].to_vec()), (4, vec![1, 3, 5]));
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn group_by_with<K: Key>(
        &self,
        partitioner: impl Partitioner<K>,
        key: impl Fn(&T) -> K + Send + Sync + 'static,
    ) -> Dataset<(K, Group<T>)> {
        self.key_by(key).group_by_key_with(partitioner)
    }
}

impl<K: Key, V: Value> Dataset<(K, V)> {
    /// Each key with all its values, by partition and then key.
    ///
    /// A [`Group`] may be of any size: beyond 64 KiB it spills. Every value is shuffled, so prefer
    /// [`reduce_by_key`](Dataset::reduce_by_key) and its relatives where they will do.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let groups = Context::new()?.parallelize([(3, 6), (1, 2), (3, 4)]).group_by_key();
    /// assert_eq!(groups.map_values(|g| g.to_vec()).collect()?, [(1, vec![2]), (3, vec![6, 4])]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn group_by_key(&self) -> Dataset<(K, Group<V>)> {
        self.group_by_key_with(self.default_layout())
    }

    /// Like [`group_by_key`](Dataset::group_by_key), into the partitions of `partitioner`.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let pairs = Context::new()?.range(0..6).map(|n| (n % 2, n));
    /// let groups = pairs.group_by_key_with(HashPartitioner::new(4));
    /// assert_eq!((groups.num_partitions()?, groups.lookup(1)?[0].to_vec()), (4, vec![1, 3, 5]));
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn group_by_key_with(&self, partitioner: impl Partitioner<K>) -> Dataset<(K, Group<V>)> {
        let layout = layout_of(partitioner);
        let side = KeyedSide::new(self, &layout);
        let (step, records) =
            (keyed_step("group_by_key", side.shuffles, [&side.pairs.step]), side.reader());
        let open: Open<(K, Group<V>)> = Arc::new(move |input| {
            let side = Gatherer::new(records(input)?)?;
            Ok(Box::new(Groups { side, key: Vec::new(), spill_to: SpillTarget::of(input) }))
        });
        let groups = Dataset::new(&self.context, step, side.grouping_spec(), open);
        Dataset { form: side.form_of_groups(), ..groups }.laid_out(layout)
    }

    /// Each key of either dataset, with its values in this one and its values in `other`.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// # let ctx = Context::new()?;
    /// let (a, b) = (ctx.parallelize([(1, 2), (3, 4), (3, 6)]), ctx.parallelize([(3, 9)]));
    /// let both = a.cogroup(&b).map_values(|(v, w)| (v.to_vec(), w.to_vec()));
    /// assert_eq!(both.collect()?, [(1, (vec![2], vec![])), (3, (vec![4, 6], vec![9]))]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    #[expect(clippy::type_complexity, reason = "an alias would only hide it")]
    pub fn cogroup<W: Value>(&self, other: &Dataset<(K, W)>) -> Dataset<(K, (Group<V>, Group<W>))> {
        self.cogroup_with(self.shared_layout(other), other)
    }

    /// Like [`cogroup`](Dataset::cogroup), into the partitions of `partitioner`.
    #[expect(clippy::type_complexity, reason = "an alias would only hide it")]
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let ctx = Context::new()?;
    /// let (a, b) = (ctx.parallelize([(1, 'a'), (3, 'b')]), ctx.parallelize([(3, 'c'), (4, 'd')]));
    /// let result = a.cogroup_with(HashPartitioner::new(4), &b);
    /// assert_eq!((result.num_partitions()?, result.count()?), (4, 3));
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn cogroup_with<W: Value>(
        &self,
        partitioner: impl Partitioner<K>,
        other: &Dataset<(K, W)>,
    ) -> Dataset<(K, (Group<V>, Group<W>))> {
        let layout = layout_of(partitioner);
        self.with(other, || {
            let (left, right) = (KeyedSide::new(self, &layout), KeyedSide::new(other, &layout));
            let step = keyed_step(
                "cogroup",
                left.shuffles || right.shuffles,
                [&left.pairs.step, &right.pairs.step],
            );
            let spec = left.grouping_spec().beside(right.grouping_spec());
            let form = if left.form_of_groups() == right.form_of_groups() {
                left.form_of_groups()
            } else {
                ItemForm::Computed
            };
            let (left, right) = (left.reader(), right.reader());
            let groups = Dataset::new(
                &self.context,
                step,
                spec,
                Arc::new(move |input| {
                    let (left, right) =
                        (Gatherer::new(left(input)?)?, Gatherer::new(right(input)?)?);
                    Ok(Box::new(Cogroups {
                        left,
                        right,
                        key: Vec::new(),
                        spill_to: SpillTarget::of(input),
                    }))
                }),
            );
            Dataset { form, ..groups }.laid_out(layout)
        })
    }
}

impl<K: Key, V: Value> KeyedSide<K, V> {
    fn grouping_spec(&self) -> SegmentSpec {
        let longest_value = self.longest_value();
        self.spec().needing(move |engine, longest| {
            Group::<V>::memory(engine, longest_value(engine, longest))
        })
    }

    fn form_of_groups(&self) -> ItemForm {
        if self.pairs.form == ItemForm::Computed { ItemForm::Computed } else { ItemForm::Stored }
    }
}

/// Reads records one key at a time. Between calls, it is at the first record of a key or at the
/// end.
struct Gatherer<'a> {
    records: StoreRecords<'a>,
    more: bool,
}

impl<'a> Gatherer<'a> {
    fn new(mut records: StoreRecords<'a>) -> Result<Gatherer<'a>> {
        Ok(Gatherer { more: records.advance()?, records })
    }

    fn key(&self) -> Option<&[u8]> {
        self.more.then(|| self.records.key())
    }

    fn group<V>(&mut self, spill_to: SpillTarget<'_>) -> Result<Group<V>> {
        let group;
        (group, self.more) = Group::gather(&mut self.records, spill_to)?;
        Ok(group)
    }
}

struct Groups<'a> {
    side: Gatherer<'a>,
    key: Vec<u8>,
    spill_to: SpillTarget<'a>,
}

impl<K: Key, V> ItemStream<(K, Group<V>)> for Groups<'_> {
    fn next(&mut self) -> Result<Option<(K, Group<V>)>> {
        let Some(key) = self.side.key() else { return Ok(None) };
        key.clone_into(&mut self.key);
        Ok(Some((decode_key(&self.key)?, self.side.group(self.spill_to)?)))
    }

    fn origin(&self) -> ItemOrigin<'_> {
        ItemOrigin::Key(&self.key)
    }
}

struct Cogroups<'a> {
    left: Gatherer<'a>,
    right: Gatherer<'a>,
    key: Vec<u8>,
    spill_to: SpillTarget<'a>,
}

impl<K: Key, V, W> ItemStream<(K, (Group<V>, Group<W>))> for Cogroups<'_> {
    fn next(&mut self) -> Result<Option<(K, (Group<V>, Group<W>))>> {
        let (key, order) = match (self.left.key(), self.right.key()) {
            (Some(left), Some(right)) => (left.min(right), left.cmp(right)),
            (Some(left), None) => (left, Ordering::Less),
            (None, Some(right)) => (right, Ordering::Greater),
            (None, None) => return Ok(None),
        };
        key.clone_into(&mut self.key);
        let left = if order.is_le() { self.left.group(self.spill_to)? } else { Group::empty() };
        let right = if order.is_ge() { self.right.group(self.spill_to)? } else { Group::empty() };
        Ok(Some((decode_key(&self.key)?, (left, right))))
    }

    fn origin(&self) -> ItemOrigin<'_> {
        ItemOrigin::Key(&self.key)
    }
}
