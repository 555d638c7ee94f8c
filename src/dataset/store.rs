//! Steps that store whole items: in memory while the budget has room, and on disk beyond that.

use std::sync::Arc;

use overspill_spill::Sorted;
use overspill_spill::partition::{Prefix, mix, of_hash};

use super::Dataset;
use super::plan::{
    ExplainStep, ItemForm, ItemOrigin, ItemStream, KeyLayout, Open, SegmentSpec, Shuffled,
    SplitUnit, Store, StoreRecords, Task, decoded,
};
use super::run::ActiveJob;
use crate::codec::{Key, Value, decode_value};
use crate::error::Result;

impl<T: Value> Dataset<T> {
    /// Keeps the items once an action has computed them, so that later actions start from here.
    ///
    /// They stay in memory as far as the budget has room, and spill beyond that. They are freed
    /// with the last dataset that needs them. The order and the partitioning stay. The output of a
    /// shuffle is kept in any case, so persisting it costs nothing.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let squares = Context::new()?.range(0..4).map(|n| n * n).persist();
    /// assert_eq!((squares.count()?, squares.sum()?), (4, 14));
    /// assert_eq!(squares.explain(), "persist [#1, done]\n");
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn persist(&self) -> Dataset<T> {
        if self.form != ItemForm::Computed {
            return self.clone();
        }
        let Some(layout) = &self.layout else {
            return self.stored(
                "persist",
                self.known_partitions(),
                positioned(),
                |dataset, job| {
                    let (sorted, partitions) =
                        dataset.place(job, "persist", |partition, _| partition)?;
                    Ok(Shuffled { sorted, partitions, keyed: false })
                },
            );
        };
        let (prefix, partitions) = (layout.prefix(), layout.partitions());
        let stored = self.stored("persist", partitions, whole_items(), move |dataset, job| {
            let (sorted, _) =
                job.sort(dataset, "persist", SplitUnit::Record, |item, piece, table| {
                    table.set_key(prefix, piece.partition, piece.items.origin().key());
                    table.push(&[], &item)
                })?;
            Ok(Shuffled { sorted, partitions, keyed: true })
        });
        stored.laid_out_as(self)
    }

    /// Shuffles the items into `partitions` of about equal length. Items that land in the same
    /// partition keep their order.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let spread = Context::new()?.range(0..3000).repartition(3);
    /// let lengths = spread.map_partitions(|part| [part.count()]).collect()?;
    /// assert!(lengths.len() == 3 && lengths.iter().all(|len| (900..1100).contains(len)));
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn repartition(&self, partitions: usize) -> Dataset<T> {
        let label = format!("shuffle into {partitions} partitions at random");
        let salt = mix(!self.fresh_seed(0));
        let spread = self.stored(&label, partitions, positioned(), move |dataset, job| {
            let choose = |_, position| of_hash(mix(mix(position) ^ salt), partitions);
            let (sorted, _) = dataset.place(job, "shuffle", choose)?;
            dataset.context.count_shuffle();
            Ok(Shuffled { sorted, partitions, keyed: false })
        });
        spread.with_spec(|spec| SegmentSpec { draws: spec.draws + 1, ..spec })
    }

    /// Joins neighbouring partitions so that at most `partitions` remain. The order stays, and the
    /// items are stored as by [`persist`](Dataset::persist).
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let halves = Context::new()?.range_with(0..8, 4).coalesce(2);
    /// assert_eq!(halves.map_partitions(|part| [part.sum::<u64>()]).collect()?, [6, 22]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn coalesce(&self, partitions: usize) -> Dataset<T> {
        let known = partitions.min(self.known_partitions());
        self.stored(
            &format!("coalesce to {partitions}"),
            known,
            positioned(),
            move |dataset, job| {
                let before = job.first_partitions(dataset)?[dataset.segments.len()];
                let partitions = partitions.min(before);
                let choose = |from: usize, _| {
                    (from.min(before - 1) as u64 * partitions as u64 / before as u64) as usize
                };
                let (sorted, _) = dataset.place(job, "coalesce", choose)?;
                Ok(Shuffled { sorted, partitions, keyed: false })
            },
        )
    }

    /// Sorts the items by the key that `key` makes of each, into one partition. The sort is
    /// stable. For a descending order, wrap the key in [`Reverse`](std::cmp::Reverse).
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let numbers = Context::new()?.parallelize([-3, 1, 3, -2]);
    /// assert_eq!(numbers.sort_by(|n: &i32| Reverse(n.abs())).collect()?, [-3, 3, -2, 1]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn sort_by<K: Key>(&self, key: impl Fn(&T) -> K + Send + Sync + 'static) -> Dataset<T> {
        self.stored("shuffle for sort_by", 1, whole_items(), move |dataset, job| {
            let (sorted, _) =
                job.sort(dataset, "shuffle", SplitUnit::Record, |item, _, table| {
                    table.key.set(&key(&item));
                    table.push(&[], &item)
                })?;
            Ok(dataset.shuffled(sorted, &KeyLayout::SINGLE))
        })
    }

    /// Stores each item, after its position, in the partition that `choose` makes of its old
    /// partition and its position.
    fn place(
        &self,
        job: &ActiveJob<'_>,
        name: &'static str,
        choose: impl Fn(usize, u64) -> usize + Sync,
    ) -> Result<(Sorted, usize)> {
        job.sort(self, name, SplitUnit::Key, |item, piece, table| {
            let position = piece.positions.next(piece.items.origin());
            table.set_key(Prefix::WIDEST, choose(piece.partition, position), &[]);
            table.push(&position.to_le_bytes(), &item)
        })
    }
}

impl<T: Send + 'static> Dataset<T> {
    /// A dataset that `open` reads from the records that `write` makes of this one, once.
    pub(super) fn stored<U: Send + 'static>(
        &self,
        label: &str,
        partitions: usize,
        open: Open<U>,
        write: impl Fn(&Dataset<T>, &ActiveJob<'_>) -> Result<Shuffled> + Send + Sync + 'static,
    ) -> Dataset<U> {
        if let Err(error) = KeyLayout::check_count(partitions) {
            return Dataset::failed(&self.context, &error);
        }
        let task = Task::new(self, write);
        let step = ExplainStep::of_task(label, task.clone());
        let draws = self.segments.iter().map(|segment| segment.spec.draws).max().unwrap_or(0);
        let spec =
            SegmentSpec { draws, ..SegmentSpec::of_store(Store::Shuffled(task), partitions) };
        Dataset { form: ItemForm::Stored, ..Dataset::new(&self.context, step, spec, open) }
    }

    /// Counts a shuffle that has run, and describes its output.
    pub(super) fn shuffled(&self, sorted: Sorted, layout: &KeyLayout) -> Shuffled {
        self.context.count_shuffle();
        Shuffled { sorted, partitions: layout.partitions(), keyed: true }
    }

    /// The number of partitions that a shuffle of this dataset gets by default.
    pub(super) fn known_partitions(&self) -> usize {
        self.segments.iter().map(|segment| segment.spec.known_partitions()).max().unwrap_or(1)
    }
}

/// Reads records whose values are the items.
pub(super) fn whole_items<T: Value>() -> Open<T> {
    decoded(|_, value| decode_value(value))
}

/// Reads what [`Dataset::place`] wrote.
fn positioned<T: Value>() -> Open<T> {
    Arc::new(|input| Ok(Box::new(Positioned { records: input.records(), position: 0 })))
}

struct Positioned<'a> {
    records: StoreRecords<'a>,
    position: u64,
}

impl<T: Value> ItemStream<T> for Positioned<'_> {
    fn next(&mut self) -> Result<Option<T>> {
        if !self.records.advance()? {
            return Ok(None);
        }
        let (position, item) = self.records.value().split_first_chunk().unwrap_or((&[0; 8], &[]));
        self.position = u64::from_le_bytes(*position);
        decode_value(item).map(Some)
    }

    fn origin(&self) -> ItemOrigin<'_> {
        ItemOrigin::Number(self.position)
    }
}
