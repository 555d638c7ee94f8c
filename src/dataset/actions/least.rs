//! Actions that keep the few items with the least keys.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use crate::codec::{Key, KeyWriter};
use crate::dataset::Dataset;
use crate::dataset::plan::SplitUnit;
use crate::dataset::run::Piece;
use crate::error::Result;

impl<T: Key> Dataset<T> {
    /// The `count` least items, in order. Each worker holds only that many.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// assert_eq!(Context::new()?.parallelize([2.5, 0.5, 1.5]).take_ordered(2)?, [0.5, 1.5]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn take_ordered(&self, count: usize) -> Result<Vec<T>> {
        self.least(count, SplitUnit::Record, |item, _, out| item.encode(out))
    }

    /// The `count` greatest items, the greatest first. Each worker holds only that many.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// assert_eq!(Context::new()?.range(0..100).top(2)?, [99, 98]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn top(&self, count: usize) -> Result<Vec<T>> {
        self.least(count, SplitUnit::Record, |item, _, out| out.reversed(item))
    }

    /// The least item, if there is one.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// assert_eq!(Context::new()?.parallelize([2.5, 0.5]).min()?, Some(0.5));
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn min(&self) -> Result<Option<T>> {
        Ok(self.take_ordered(1)?.pop())
    }

    /// The greatest item, if there is one. Among floats, that is NaN if there is any.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// assert_eq!(Context::new()?.parallelize([2.5, 0.5]).max()?, Some(2.5));
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn max(&self) -> Result<Option<T>> {
        Ok(self.top(1)?.pop())
    }
}

impl<T: Send + 'static> Dataset<T> {
    /// Like [`take_ordered`](Dataset::take_ordered), by the key that `key` makes of each item. Of
    /// equal keys, the earlier item comes first.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let words = Context::new()?.parallelize(["milk", "tea", "oat"]);
    /// assert_eq!(words.take_ordered_by(2, |word| word.len())?, ["tea", "oat"]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn take_ordered_by<K: Key>(
        &self,
        count: usize,
        key: impl Fn(&T) -> K + Sync,
    ) -> Result<Vec<T>> {
        self.least(count, SplitUnit::Record, |item, _, out| key(item).encode(out))
    }

    /// Like [`top`](Dataset::top), by the key that `key` makes of each item. Of equal keys, the
    /// earlier item comes first.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let scores = Context::new()?.parallelize([("ann", 3), ("bo", 9), ("cy", 5)]);
    /// assert_eq!(scores.top_by(2, |(_, score)| *score)?, [("bo", 9), ("cy", 5)]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn top_by<K: Key>(&self, count: usize, key: impl Fn(&T) -> K + Sync) -> Result<Vec<T>> {
        self.take_ordered_by(count, |item| Reverse(key(item)))
    }

    /// `count` items drawn at random without replacement, or all if there are fewer, in random
    /// order. The same input, steps and `seed` give the same list.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let numbers = Context::new()?.range(0..1000);
    /// assert_eq!(numbers.take_sample(5, 42)?.len(), 5);
    /// assert_eq!(numbers.take_sample(5, 42)?, numbers.take_sample(5, 42)?);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn take_sample(&self, count: usize, seed: u64) -> Result<Vec<T>> {
        let seed = self.fresh_seed(seed);
        self.least(count, SplitUnit::Key, |_, piece, out| piece.draw(seed).encode(out))
    }

    fn least(
        &self,
        count: usize,
        split_unit: SplitUnit,
        key: impl Fn(&T, &mut Piece<'_, T>, &mut KeyWriter) + Sync,
    ) -> Result<Vec<T>> {
        let start = || Least { heap: BinaryHeap::new(), key: KeyWriter::new(), seen: 0 };
        let add = |least: &mut Least<T>, item, piece: &mut Piece<'_, T>| {
            least.key.bytes.clear();
            key(&item, piece, &mut least.key);
            least.seen += 1;
            // A worker sees items in order, so an item that ties with the worst one kept is later,
            // and loses.
            let beats = |worst: &Ranked<T>| least.key.bytes < worst.rank.0;
            if least.heap.len() < count || least.heap.peek().is_some_and(beats) {
                let rank = (least.key.bytes.clone(), piece.number, least.seen);
                least.offer(Ranked { rank, item }, count);
            }
        };
        let merge = |all: &mut Least<T>, own: Least<T>| {
            own.heap.into_iter().for_each(|ranked| all.offer(ranked, count));
        };
        let least = self.tally(("top", split_unit), start, add, merge)?;
        Ok(least.heap.into_sorted_vec().into_iter().map(|ranked| ranked.item).collect())
    }
}

struct Least<T> {
    heap: BinaryHeap<Ranked<T>>,
    key: KeyWriter,
    seen: u64,
}

impl<T> Least<T> {
    fn offer(&mut self, ranked: Ranked<T>, count: usize) {
        self.heap.push(ranked);
        if self.heap.len() > count {
            self.heap.pop();
        }
    }
}

/// An item, ordered by its key, its piece and its place among what its worker has seen.
struct Ranked<T> {
    rank: (Vec<u8>, u64, u64),
    item: T,
}

impl<T> Ord for Ranked<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.rank.cmp(&other.rank)
    }
}

impl<T> PartialOrd for Ranked<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Ranked<T> {
    fn eq(&self, other: &Self) -> bool {
        self.rank == other.rank
    }
}

impl<T> Eq for Ranked<T> {}
