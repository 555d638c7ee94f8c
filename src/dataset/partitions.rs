//! Steps that see whole partitions.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use overspill_spill::Worker;

use super::Dataset;
use super::plan::{ItemOrigin, ItemStream, Items, SegmentSpec, SplitUnit, Task};
use super::run::{ActiveJob, PassRequest};
use crate::error::{Error, ErrorKind, Result};

/// The items of one partition, for [`Dataset::map_partitions`]. They are computed as they are
/// taken.
///
/// If an earlier step fails, the iterator ends early and the job fails with that error.
pub struct Partition<T> {
    index: usize,
    shared: Rc<SharedItems<T>>,
}

struct SharedItems<T> {
    /// The `'static` lifetime is not real: the items borrow from the worker. See [`ItemsGuard`].
    /// [`Partition::next`] takes them out while it runs.
    items: Cell<Option<Items<'static, T>>>,
    is_revoked: Cell<bool>,
    failure: Cell<Option<Error>>,
}

/// Takes the items back from a [`Partition`] before what they borrow goes away.
///
/// A closure cannot return an iterator that borrows from its argument, so `|part| part.map(..)`
/// compiles only if `Partition` has no lifetime.
struct ItemsGuard<'a, T> {
    shared: Rc<SharedItems<T>>,
    worker: &'a Worker<'a>,
}

struct Mapped<'a, T, I> {
    made: I,
    guard: ItemsGuard<'a, T>,
    partition: usize,
    count: u64,
}

impl<T: Send + 'static> Dataset<T> {
    /// Replaces each partition by all that `f` makes of it, for work that needs setting up.
    ///
    /// One worker takes a whole partition, and one worker takes all text files. Call
    /// [`repartition`](Dataset::repartition) first if `f` is slow and the partitions are few.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let numbers = Context::new()?.range_with(0..4, 2);
    /// let tagged = numbers.map_partitions(|part| {
    ///     let index = part.index();
    ///     part.map(move |n| (index, n))
    /// });
    /// assert_eq!(tagged.collect()?, [(0, 0), (0, 1), (1, 2), (1, 3)]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn map_partitions<U, I>(
        &self,
        f: impl Fn(Partition<T>) -> I + Send + Sync + 'static,
    ) -> Dataset<U>
    where
        U: Send + 'static,
        I: IntoIterator<Item = U> + 'static,
    {
        let firsts = Task::new(self, |dataset, job| job.first_partitions(dataset));
        let task = firsts.clone();
        let spec = |spec: SegmentSpec| spec.keeping(SplitUnit::Partition).after(task.clone());
        self.chain("map_partitions", spec, move |segment, items, input| {
            let (guard, partition) =
                (ItemsGuard::new(items, input.worker), input.source_piece.partition);
            let index = firsts.result()[segment] + partition;
            let made = f(Partition { index, shared: guard.shared.clone() }).into_iter();
            Ok(Box::new(Mapped { made, guard, partition, count: 0 }))
        })
    }

    /// Pairs each item with its place in the dataset, from 0.
    ///
    /// One worker takes a whole partition. If there are several, a first pass counts their items.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let letters = Context::new()?.parallelize(['a', 'b']);
    /// assert_eq!(letters.zip_with_index().collect()?, [('a', 0), ('b', 1)]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn zip_with_index(&self) -> Dataset<(T, u64)> {
        let starts = Task::new(self, Dataset::first_indexes);
        let task = starts.clone();
        let spec = |spec: SegmentSpec| spec.keeping(SplitUnit::Partition).after(task.clone());
        self.adapt("zip_with_index", spec, move |segment, input| {
            let mut next = starts.result()[segment].get(input.source_piece.partition).copied();
            move |items: &mut dyn ItemStream<T>, _: &Worker<'_>| {
                let index = next.ok_or_else(files_changed)?;
                next = Some(index + 1);
                Ok(items.next()?.map(|item| (item, index)))
            }
        })
    }

    /// The number of partitions. Like any action, it runs the shuffles that have not run yet.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let numbers = Context::new()?.range_with(0..9, 3);
    /// assert_eq!(numbers.union(&numbers).num_partitions()?, 6);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn num_partitions(&self) -> Result<usize> {
        Ok(self.job()?.first_partitions(self)?[self.segments.len()])
    }

    /// For each segment, the index of the first item of each of its partitions.
    fn first_indexes(&self, job: &ActiveJob<'_>) -> Result<Vec<Vec<u64>>> {
        let firsts = job.first_partitions(self)?;
        let counts: Vec<_> = (0..firsts[self.segments.len()]).map(|_| AtomicU64::new(0)).collect();
        if counts.len() > 1 {
            job.read(
                self,
                PassRequest { name: "zip_with_index", ..PassRequest::default() },
                |mut pieces| {
                    while let Some(mut piece) = pieces.next()? {
                        let mut count = 0;
                        while piece.items.next()?.is_some() {
                            count += 1;
                        }
                        counts
                            .get(piece.partition)
                            .ok_or_else(files_changed)?
                            .fetch_add(count, Relaxed);
                    }
                    Ok(())
                },
            )?;
        }
        let mut total = 0;
        let mut start = |count: &AtomicU64| {
            total += count.load(Relaxed);
            total - count.load(Relaxed)
        };
        Ok(firsts
            .windows(2)
            .map(|own| counts[own[0]..own[1]].iter().map(&mut start).collect())
            .collect())
    }
}

fn files_changed() -> Error {
    Error::new(ErrorKind::Io, "input files were added after zip_with_index had counted them")
}

impl<T> Partition<T> {
    /// The partition's number, from 0.
    pub fn index(&self) -> usize {
        self.index
    }
}

impl<T> Iterator for Partition<T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        let shared = &self.shared;
        let mut items = shared.items.take()?;
        let next = items.next();
        if matches!(next, Ok(Some(_))) && !shared.is_revoked.get() {
            shared.items.set(Some(items));
        }
        next.map_err(|error| shared.failure.set(Some(error))).ok()?
    }
}

impl<T> std::fmt::Debug for Partition<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Partition").field("index", &self.index).finish_non_exhaustive()
    }
}

impl<'a, T: 'static> ItemsGuard<'a, T> {
    fn new(items: Items<'a, T>, worker: &'a Worker<'a>) -> ItemsGuard<'a, T> {
        // SAFETY: Only the lifetime changes, and `Partition` gives out nothing but `'static` items.
        // The guard is bound by `'a`, is never handed to the caller and is never leaked, so it is
        // dropped while `'a` lasts. That cannot fail, and destroys the box unless a call of
        // `Partition::next` has it. Such a call began before, on this thread, so the frames that
        // `'a` borrows from cannot go on until it ends. It then destroys the box itself.
        let items = unsafe { std::mem::transmute::<Items<'a, T>, Items<'static, T>>(items) };
        let (is_revoked, failure) = Default::default();
        ItemsGuard {
            shared: Rc::new(SharedItems { items: Some(items).into(), is_revoked, failure }),
            worker,
        }
    }
}

impl<T> Drop for ItemsGuard<'_, T> {
    fn drop(&mut self) {
        self.shared.is_revoked.set(true);
        self.shared.items.take();
    }
}

impl<T, I: Iterator> ItemStream<I::Item> for Mapped<'_, T, I> {
    fn next(&mut self) -> Result<Option<I::Item>> {
        self.guard.worker.check()?;
        self.count += 1;
        let item = self.made.next();
        self.guard.shared.failure.take().map_or(Ok(item), Err)
    }

    fn origin(&self) -> ItemOrigin<'_> {
        ItemOrigin::within(self.partition, self.count)
    }
}
