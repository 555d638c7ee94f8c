//! Datasets as collections: their union, their common items, their product.

use overspill_spill::{JoinKind, Spool, SpoolReader, SpoolWriter, Worker, varint};

use super::Dataset;
use super::plan::{
    ExplainStep, ItemForm, ItemOrigin, ItemStream, Items, Segment, SegmentSpec, Task,
};
use super::run::{ActiveJob, Piece, Reassembler};
use crate::codec::{Encoder, Key, Value, decode_value};
use crate::error::Result;

impl<T: Send + 'static> Dataset<T> {
    /// The partitions of this dataset, and then those of `other`. Nothing is shuffled or removed.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let ctx = Context::new()?;
    /// assert_eq!(ctx.range(0..2).union(&ctx.range(1..3)).collect()?, [0, 1, 1, 2]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn union(&self, other: &Dataset<T>) -> Dataset<T> {
        let copy = |own: &Segment<T>| Segment { spec: own.spec.clone(), open: own.open.clone() };
        self.with(other, || Dataset {
            context: self.context.clone(),
            segments: self.segments.iter().chain(other.segments.iter()).map(copy).collect(),
            layout: None,
            form: ItemForm::Computed,
            step: ExplainStep::new("union", [&self.step, &other.step]),
        })
    }

    /// Pairs each item with every item of `other`, in order. It has this dataset's partitions.
    ///
    /// `other` is stored once, spilling if need be, and read again for each item.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let ctx = Context::new()?;
    /// let squares = ctx.parallelize(['a', 'b']).cartesian(&ctx.range(1..3));
    /// assert_eq!(squares.collect()?, [('a', 1), ('a', 2), ('b', 1), ('b', 2)]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn cartesian<U: Value>(&self, other: &Dataset<U>) -> Dataset<(T, U)>
    where
        T: Clone,
    {
        self.with(other, || {
            let spool = Task::new(other, Dataset::spool);
            let (task, right) = (spool.clone(), ExplainStep::of_task("store", spool.clone()));
            let spec = |spec: SegmentSpec| {
                let spool = task.clone();
                let need = |spool: &Spool| spool.reader_memory() + spool.longest_record();
                spec.after(task.clone()).needing(move |_, _| need(spool.result()))
            };
            let product = self.chain("cartesian", spec, move |_, lefts, input| {
                let (rights, worker) = (spool.result().reader(input.budget)?, input.worker);
                Ok(Box::new(Product { lefts, left: None, rights, worker }))
            });
            Dataset { step: ExplainStep::new("cartesian", [&self.step, &right]), ..product }
        })
    }
}

impl<T: Key> Dataset<T> {
    /// One of each item, by partition and then in order. It shuffles, and drops repeats before it
    /// spills.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// assert_eq!(Context::new()?.parallelize([3, 1, 3]).distinct().collect()?, [1, 3]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn distinct(&self) -> Dataset<T> {
        self.as_keys().reduce_by_key(|(), ()| ()).as_items("distinct")
    }

    /// One of each item that is also in `other`. It shuffles both.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let ctx = Context::new()?;
    /// assert_eq!(ctx.parallelize([3, 1, 3]).intersection(&ctx.parallelize([3, 4])).collect()?, [3]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn intersection(&self, other: &Dataset<T>) -> Dataset<T> {
        let (left, right) = (self.as_keys(), other.as_keys());
        let layout = left.shared_layout(&right);
        let left = left.reduce_by_key_with(layout.clone(), |(), ()| ());
        let right = right.reduce_by_key_with(layout.clone(), |(), ()| ());
        left.filter_by_keys("semi join", JoinKind::Semi, &right, layout).as_items("intersection")
    }

    /// The items that are not in `other`, with their repeats. It shuffles both.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let ctx = Context::new()?;
    /// assert_eq!(ctx.parallelize([3, 1, 3]).subtract(&ctx.parallelize([1])).collect()?, [3, 3]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn subtract(&self, other: &Dataset<T>) -> Dataset<T> {
        self.as_keys().subtract_by_key(&other.as_keys()).as_items("subtract")
    }

    fn as_keys(&self) -> Dataset<(T, ())> {
        Dataset { step: self.step.clone(), ..self.map(|item| (item, ())) }
    }
}

impl<T: Key> Dataset<(T, ())> {
    fn as_items(&self, name: &str) -> Dataset<T> {
        self.each(name, |(item, ())| Ok(Some(item)))
    }
}

impl<T: Value> Dataset<T> {
    /// Stores the items in order.
    fn spool(&self, job: &ActiveJob<'_>) -> Result<Spool> {
        let engine = job.engine();
        let memory = SpoolWriter::memory(engine) + Reassembler::memory(engine);
        let budget = engine.reserve(memory, "storing a dataset")?.into_budget();
        let mut spool = SpoolWriter::new(engine, &budget)?;
        let encoder = || {
            let mut encoder = Encoder::default();
            move |item: T, _: &Piece<'_, T>, out: &mut Vec<u8>| {
                varint::put_slice(out, encoder.encode(&item)?);
                ActiveJob::check_record(engine, encoder.last().len())
            }
        };
        let mut records = Reassembler::default();
        job.deliver(self, "cartesian", encoder, &mut |_, bytes| {
            records.push(bytes, |record| Ok(spool.push(record)?))
        })?;
        Ok(spool.finish()?)
    }
}

struct Product<'a, T> {
    lefts: Items<'a, T>,
    left: Option<T>,
    rights: SpoolReader,
    worker: &'a Worker<'a>,
}

impl<T: Clone, U: Value> ItemStream<(T, U)> for Product<'_, T> {
    fn next(&mut self) -> Result<Option<(T, U)>> {
        self.worker.check()?;
        loop {
            if let Some(left) = &self.left
                && let Some(right) = self.rights.read()?
            {
                return Ok(Some((left.clone(), decode_value(right)?)));
            }
            self.left = self.lefts.next()?;
            if self.left.is_none() {
                return Ok(None);
            }
            self.rights.rewind();
        }
    }

    fn origin(&self) -> ItemOrigin<'_> {
        self.lefts.origin()
    }
}
