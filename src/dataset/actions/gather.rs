//! Actions that count, fold or return the items.

use std::collections::BTreeMap;

use crate::codec::Key;
use crate::dataset::Dataset;
use crate::dataset::plan::SplitUnit;
use crate::dataset::run::Piece;
use crate::error::Result;

impl<T: Send + 'static> Dataset<T> {
    /// All items, in order. The list is the caller's memory, outside the budget:
    /// [`iter`](Dataset::iter) streams instead.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// assert_eq!(Context::new()?.range(0..3).collect()?, [0, 1, 2]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn collect(&self) -> Result<Vec<T>> {
        self.first_items("collect", usize::MAX)
    }

    /// The first `count` items. It stops reading when it has them.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// assert_eq!(Context::new()?.range(0..u64::MAX).filter(|n| n % 7 == 0).take(3)?, [0, 7, 14]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn take(&self, count: usize) -> Result<Vec<T>> {
        self.first_items("take", count)
    }

    /// The first item, if there is one. It stops reading when it has it.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// assert_eq!(Context::new()?.range(5..u64::MAX).first()?, Some(5));
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn first(&self) -> Result<Option<T>> {
        Ok(self.take(1)?.pop())
    }

    /// The number of items.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// assert_eq!(Context::new()?.range(0..10).filter(|n| *n > 6).count()?, 3);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn count(&self) -> Result<u64> {
        self.tally(("count", SplitUnit::Record), || 0, |count, _, _| *count += 1, |a, b| *a += b)
    }

    /// Calls `f` with each item, on all workers at once and so in no fixed order.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// use std::sync::atomic::{AtomicU64, Ordering};
    ///
    /// let total = AtomicU64::new(0);
    /// Context::new()?.range(1..4).for_each(|n| { total.fetch_add(n, Ordering::Relaxed); })?;
    /// assert_eq!(total.into_inner(), 6);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn for_each(&self, f: impl Fn(T) + Sync) -> Result<()> {
        self.tally(("for_each", SplitUnit::Record), || (), |(), item, _| f(item), |(), ()| ())
    }

    /// Folds the items into one with `f`, or gives `None` if there are none. `f` must be
    /// associative. Items are combined in their order, so it need not be commutative.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// assert_eq!(Context::new()?.range(1..5).reduce(|a, b| a * b)?, Some(24));
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn reduce(&self, f: impl Fn(T, T) -> T + Sync) -> Result<Option<T>> {
        self.fold_in_order("reduce", |item| item, &f, &f)
    }

    /// Like [`reduce`](Dataset::reduce), starting from `zero`, exactly once.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// assert_eq!(Context::new()?.range(1..5).fold(100, |a, b| a + b)?, 110);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn fold(&self, zero: T, f: impl Fn(T, T) -> T + Sync) -> Result<T> {
        Ok(self.reduce(&f)?.into_iter().fold(zero, &f))
    }

    /// Folds the items into an accumulator of another type, which is the caller's memory.
    ///
    /// Each stretch of items starts from `zero`, which must be neutral, and `add` takes them in.
    /// `merge` joins the stretches in order, and must be associative.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let letters = Context::new()?.parallelize(["a", "b", "c"]);
    /// assert_eq!(letters.aggregate(String::new(), |text, s| text + s, |a, b| a + &b)?, "abc");
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn aggregate<A: Clone + Send + Sync>(
        &self,
        zero: A,
        add: impl Fn(A, T) -> A + Sync,
        merge: impl Fn(A, A) -> A + Sync,
    ) -> Result<A> {
        let total = self.fold_in_order("aggregate", |item| add(zero.clone(), item), &add, merge)?;
        Ok(total.unwrap_or(zero))
    }

    fn fold_in_order<A: Send>(
        &self,
        name: &'static str,
        create: impl Fn(T) -> A + Sync,
        add: impl Fn(A, T) -> A + Sync,
        merge: impl Fn(A, A) -> A + Sync,
    ) -> Result<Option<A>> {
        let fold = |mut piece: Piece<'_, T>| -> Result<Option<A>> {
            let Some(mut own) = piece.items.next()?.map(&create) else { return Ok(None) };
            while let Some(item) = piece.items.next()? {
                own = add(own, item);
            }
            Ok(Some(own))
        };
        let mut total = None;
        self.job()?.in_order(self, name, fold, |own, _| {
            total = total.take().into_iter().chain(own?).reduce(&merge);
            Ok(())
        })?;
        Ok(total)
    }

    fn first_items(&self, name: &'static str, count: usize) -> Result<Vec<T>> {
        let mut all = Vec::new();
        if count == 0 {
            return Ok(all);
        }
        let read = |mut piece: Piece<'_, T>| {
            let mut own = Vec::new();
            let items = std::iter::from_fn(|| piece.items.next().transpose());
            let outcome = items.take(count).try_for_each(|item| item.map(|item| own.push(item)));
            (own, outcome)
        };
        // A worker may have read ahead into an error that comes after all that is wanted.
        self.job()?.in_order(self, name, read, |(own, outcome), worker| {
            all.extend(own.into_iter().take(count - all.len()));
            if all.len() == count { Err(worker.enough().into()) } else { outcome }
        })?;
        Ok(all)
    }
}

impl<T: Key + Ord> Dataset<T> {
    /// How often each item occurs. The map is the caller's memory: for many different items, use
    /// [`reduce_by_key`](Dataset::reduce_by_key).
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let counts = Context::new()?.parallelize([5, 3, 5]).count_by_value()?;
    /// assert_eq!(counts, [(3, 1), (5, 2)].into());
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn count_by_value(&self) -> Result<BTreeMap<T, u64>> {
        self.map(|item| (item, ())).count_by_key()
    }
}

impl<K: Key + Ord, V: Send + 'static> Dataset<(K, V)> {
    /// How many pairs each key has. The map is the caller's memory.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let counts = Context::new()?.parallelize([(1, 'a'), (3, 'b'), (3, 'c')]).count_by_key()?;
    /// assert_eq!(counts, [(1, 1), (3, 2)].into());
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn count_by_key(&self) -> Result<BTreeMap<K, u64>> {
        self.map_values(|_| 1u64).reduce_by_key(|a, b| a + b).collect_as_map()
    }
}

impl<K: Ord + Send + 'static, V: Send + 'static> Dataset<(K, V)> {
    /// The pairs as a map, with the last value of each key. It is the caller's memory.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let map = Context::new()?.parallelize([(1, 'a'), (3, 'b'), (3, 'c')]).collect_as_map()?;
    /// assert_eq!(map, [(1, 'a'), (3, 'c')].into());
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn collect_as_map(&self) -> Result<BTreeMap<K, V>> {
        let add = |mut map: BTreeMap<K, V>, (key, value)| {
            map.insert(key, value);
            map
        };
        let merge = |map, later: BTreeMap<K, V>| later.into_iter().fold(map, add);
        Ok(self
            .fold_in_order("collect_as_map", |pair| [pair].into(), add, merge)?
            .unwrap_or_default())
    }
}
