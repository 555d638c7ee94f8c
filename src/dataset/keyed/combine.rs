//! Steps that fold the values of each key into one, and do so before they spill.

use std::sync::Arc;

use super::accumulators::{Functions, Reducer};
use super::partitioner::{Partitioner, layout_of};
use crate::codec::{Key, Value};
use crate::dataset::Dataset;

impl<K: Key, V: Value> Dataset<(K, V)> {
    /// Folds the values of each key with `f`. Results come by partition and then key.
    ///
    /// `f` must be associative and commutative, because which values meet first depends on the
    /// budget. Adding floats is not: see [`ExactSum`](crate::ExactSum).
    ///
    /// Each worker folds into a table, and spills that when it is full. Heap memory that the values
    /// own counts towards it. One that outgrows 1/16 of the budget is an error.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let pairs = Context::new()?.parallelize([(1, 2), (3, 4), (3, 6)]);
    /// assert_eq!(pairs.reduce_by_key(|a, b| a + b).collect()?, [(1, 2), (3, 10)]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn reduce_by_key(&self, f: impl Fn(V, V) -> V + Send + Sync + 'static) -> Dataset<(K, V)> {
        self.reduce_by_key_with(self.default_layout(), f)
    }

    /// Like [`reduce_by_key`](Dataset::reduce_by_key), into the partitions of `partitioner`.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let ones = Context::new()?.range(0..100).map(|n| (n % 10, 1));
    /// let counts = ones.reduce_by_key_with(HashPartitioner::new(3), |a, b| a + b);
    /// assert_eq!((counts.num_partitions()?, counts.lookup(7)?), (3, vec![10]));
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn reduce_by_key_with(
        &self,
        partitioner: impl Partitioner<K>,
        f: impl Fn(V, V) -> V + Send + Sync + 'static,
    ) -> Dataset<(K, V)> {
        self.combined("reduce_by_key", layout_of(partitioner), Reducer(f))
    }

    /// Like [`reduce_by_key`](Dataset::reduce_by_key), starting each key from `zero`, exactly once.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let pairs = Context::new()?.parallelize([(1, 2), (3, 4), (3, 6)]);
    /// assert_eq!(pairs.fold_by_key(100, |a, b| a + b).collect()?, [(1, 102), (3, 110)]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn fold_by_key(
        &self,
        zero: V,
        f: impl Fn(V, V) -> V + Send + Sync + 'static,
    ) -> Dataset<(K, V)>
    where
        V: Clone,
    {
        self.fold_by_key_with(self.default_layout(), zero, f)
    }

    /// Like [`fold_by_key`](Dataset::fold_by_key), into the partitions of `partitioner`.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let pairs = Context::new()?.range(0..6).map(|n| (n % 2, n));
    /// let sums = pairs.fold_by_key_with(HashPartitioner::new(4), 0, |a, b| a + b);
    /// assert_eq!((sums.num_partitions()?, sums.lookup(1)?), (4, vec![9]));
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn fold_by_key_with(
        &self,
        partitioner: impl Partitioner<K>,
        zero: V,
        f: impl Fn(V, V) -> V + Send + Sync + 'static,
    ) -> Dataset<(K, V)>
    where
        V: Clone,
    {
        let f = Arc::new(f);
        let fold = f.clone();
        let reduced =
            self.combined("fold_by_key", layout_of(partitioner), Reducer(move |a, b| f(a, b)));
        let folded = reduced.map_values(move |value| fold(zero.clone(), value));
        Dataset { step: reduced.step, ..folded }
    }
}

impl<K: Key, V: Send + 'static> Dataset<(K, V)> {
    /// Folds the values of each key into an accumulator of another type. `add` takes a value in,
    /// and `merge` joins two accumulators.
    ///
    /// A key may start from `zero` any number of times, so it must be neutral. Otherwise the laws
    /// and the memory are those of [`combine_by_key`](Dataset::combine_by_key).
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// use std::collections::BTreeSet;
    ///
    /// let pairs = Context::new()?.parallelize([(1, 'b'), (1, 'a'), (1, 'b')]);
    /// let sets = pairs.aggregate_by_key(
    ///     BTreeSet::new(),
    ///     |mut set, letter| { set.insert(letter); set },
    ///     |mut a, b| { a.extend(b); a },
    /// );
    /// assert_eq!(sets.collect()?, [(1, BTreeSet::from(['a', 'b']))]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn aggregate_by_key<A: Value + Clone>(
        &self,
        zero: A,
        add: impl Fn(A, V) -> A + Send + Sync + 'static,
        merge: impl Fn(A, A) -> A + Send + Sync + 'static,
    ) -> Dataset<(K, A)> {
        self.aggregate_by_key_with(self.default_layout(), zero, add, merge)
    }

    /// Like [`aggregate_by_key`](Dataset::aggregate_by_key), into the partitions of `partitioner`.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let pairs = Context::new()?.range(0..6).map(|n| (n % 2, n));
    /// let sums = pairs.aggregate_by_key_with(HashPartitioner::new(4), 0u64, |a, n| a + n, |a, b| a + b);
    /// assert_eq!((sums.num_partitions()?, sums.lookup(1)?), (4, vec![9]));
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn aggregate_by_key_with<A: Value + Clone>(
        &self,
        partitioner: impl Partitioner<K>,
        zero: A,
        add: impl Fn(A, V) -> A + Send + Sync + 'static,
        merge: impl Fn(A, A) -> A + Send + Sync + 'static,
    ) -> Dataset<(K, A)> {
        let first = Arc::new(add);
        let later = first.clone();
        let (create, add) =
            (move |value| first(zero.clone(), value), move |a, value| later(a, value));
        self.combined("aggregate_by_key", layout_of(partitioner), Functions { create, add, merge })
    }

    /// Folds the values of each key into an accumulator. `create` makes one of a value, `add` takes
    /// another value in, and `merge` joins two.
    ///
    /// `merge` must be associative and commutative, and `add(a, v)` must equal
    /// `merge(a, create(v))`: the engine uses whichever is cheaper. So a list that is built here
    /// has no fixed order.
    ///
    /// Heap memory that accumulators own counts against the budget as they grow: see
    /// [`Value`](crate::Value#memory). One that outgrows 1/16 of the budget is an error; use
    /// [`group_by_key`](Dataset::group_by_key) for such a key.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let pairs = Context::new()?.parallelize([(1, 2), (3, 4), (3, 6)]);
    /// let totals = pairs.combine_by_key(
    ///     |n| (n, 1),
    ///     |(sum, count), n| (sum + n, count + 1),
    ///     |a, b| (a.0 + b.0, a.1 + b.1),
    /// );
    /// assert_eq!(totals.map_values(|(sum, count)| sum / count).collect()?, [(1, 2), (3, 5)]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn combine_by_key<A: Value>(
        &self,
        create: impl Fn(V) -> A + Send + Sync + 'static,
        add: impl Fn(A, V) -> A + Send + Sync + 'static,
        merge: impl Fn(A, A) -> A + Send + Sync + 'static,
    ) -> Dataset<(K, A)> {
        self.combine_by_key_with(self.default_layout(), create, add, merge)
    }

    /// Like [`combine_by_key`](Dataset::combine_by_key), into the partitions of `partitioner`.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let pairs = Context::new()?.range(0..6).map(|n| (n % 2, n));
    /// let add = |a: u64, b: u64| a + b;
    /// let sums = pairs.combine_by_key_with(HashPartitioner::new(4), |n| n, add, add);
    /// assert_eq!((sums.num_partitions()?, sums.lookup(1)?), (4, vec![9]));
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn combine_by_key_with<A: Value>(
        &self,
        partitioner: impl Partitioner<K>,
        create: impl Fn(V) -> A + Send + Sync + 'static,
        add: impl Fn(A, V) -> A + Send + Sync + 'static,
        merge: impl Fn(A, A) -> A + Send + Sync + 'static,
    ) -> Dataset<(K, A)> {
        self.combined("combine_by_key", layout_of(partitioner), Functions { create, add, merge })
    }
}
