//! Datasets of items that are already in the program.

use std::ops::Range;
use std::sync::Arc;

use overspill_spill::Worker;

use super::plan::{ExplainStep, ItemOrigin, ItemStream, KeyLayout, SegmentSource, SegmentSpec};
use super::{Context, Dataset};
use crate::error::Result;

impl Context {
    /// A dataset of `items`, in one partition. They stay in the caller's memory, outside the
    /// budget.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// assert_eq!(Context::new()?.parallelize([3, 1, 2]).collect()?, [3, 1, 2]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn parallelize<T>(&self, items: impl IntoIterator<Item = T>) -> Dataset<T>
    where
        T: Clone + Send + Sync + 'static,
    {
        self.parallelize_with(items, 1)
    }

    /// Like [`parallelize`](Context::parallelize), cut into `partitions` of even length.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let numbers = Context::new()?.parallelize_with(1..=5, 2);
    /// assert_eq!(numbers.map_partitions(|part| [part.count()]).collect()?, [2, 3]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn parallelize_with<T>(
        &self,
        items: impl IntoIterator<Item = T>,
        partitions: usize,
    ) -> Dataset<T>
    where
        T: Clone + Send + Sync + 'static,
    {
        let items: Vec<T> = items.into_iter().collect();
        let (len, label) = (items.len() as u64, format!("parallelize {} items", items.len()));
        self.indexed(label, len, partitions, move |index| items[index as usize].clone())
    }

    /// The numbers of `range`, in one partition. They take no memory.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// assert_eq!(Context::new()?.range(1..101).sum()?, 5050);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn range(&self, range: Range<u64>) -> Dataset<u64> {
        self.range_with(range, 1)
    }

    /// Like [`range`](Context::range), cut into `partitions` of even length.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// assert_eq!(Context::new()?.range_with(0..100, 4).num_partitions()?, 4);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn range_with(&self, range: Range<u64>, partitions: usize) -> Dataset<u64> {
        let len = range.end.saturating_sub(range.start);
        self.indexed(format!("range {range:?}"), len, partitions, move |index| range.start + index)
    }

    fn indexed<T: Send + 'static>(
        &self,
        label: String,
        len: u64,
        partitions: usize,
        item: impl Fn(u64) -> T + Send + Sync + 'static,
    ) -> Dataset<T> {
        if let Err(error) = KeyLayout::check_count(partitions) {
            return Dataset::failed(self, &error);
        }
        let (spec, item) =
            (SegmentSpec::new(SegmentSource::Indexes { len, partitions }), Arc::new(item));
        Dataset::new(
            self,
            ExplainStep::new(label, []),
            spec,
            Arc::new(move |input| {
                let indexes = input.source_piece.indexes.clone();
                Ok(Box::new(Indexed { indexes, item: item.clone(), worker: input.worker }))
            }),
        )
    }
}

struct Indexed<'a, F> {
    indexes: Range<u64>,
    item: Arc<F>,
    worker: &'a Worker<'a>,
}

impl<T, F: Fn(u64) -> T> ItemStream<T> for Indexed<'_, F> {
    fn next(&mut self) -> Result<Option<T>> {
        self.worker.check()?;
        Ok(self.indexes.next().map(&*self.item))
    }

    fn origin(&self) -> ItemOrigin<'_> {
        ItemOrigin::Number(self.indexes.start)
    }
}
