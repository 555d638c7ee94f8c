//! Steps that look at one item at a time.

use std::sync::Arc;

use overspill_spill::{self as spill, Worker};

use super::Dataset;
use super::plan::{
    ChainInput, ExplainStep, ItemForm, ItemOrigin, ItemStream, Items, Segment, SegmentSpec,
};
use crate::error::{Error, Result};

/// Any error that a caller's closure may return.
pub(super) type Cause = Box<dyn std::error::Error + Send + Sync>;

/// The job's error for one that a closure returned.
pub(super) fn from_caller(cause: impl Into<Cause>) -> Error {
    spill::Error::Caller(cause.into()).into()
}

impl<T: Send + 'static> Dataset<T> {
    /// Replaces each item by what `f` makes of it.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// assert_eq!(Context::new()?.range(1..4).map(|n| n * n).collect()?, [1, 4, 9]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn map<U: Send + 'static>(&self, f: impl Fn(T) -> U + Send + Sync + 'static) -> Dataset<U> {
        self.each("map", move |item| Ok(Some(f(item))))
    }

    /// Like [`map`](Dataset::map), with a function that can fail.
    ///
    /// The action returns the first error in the order of the items, with the kind
    /// [`Caller`](crate::ErrorKind::Caller) and the closure's error as its `source`.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let numbers = Context::new()?.parallelize(["1", "x"]).try_map(str::parse::<u8>);
    /// assert_eq!(numbers.collect().unwrap_err().to_string(), "invalid digit found in string");
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn try_map<U, E>(&self, f: impl Fn(T) -> Result<U, E> + Send + Sync + 'static) -> Dataset<U>
    where
        U: Send + 'static,
        E: Into<Box<dyn std::error::Error + Send + Sync>>,
    {
        self.each("try_map", move |item| f(item).map(Some).map_err(from_caller))
    }

    /// Keeps the items for which `keep` is true. The partitioning stays.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// assert_eq!(Context::new()?.range(0..5).filter(|n| n % 2 == 0).collect()?, [0, 2, 4]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn filter(&self, keep: impl Fn(&T) -> bool + Send + Sync + 'static) -> Dataset<T> {
        self.each("filter", move |item| Ok(keep(&item).then_some(item))).laid_out_as(self)
    }

    /// Keeps what `f` makes of each item, unless that is `None`.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let words = Context::new()?.parallelize(["1", "x", "3"]);
    /// assert_eq!(words.filter_map(|word| word.parse::<u8>().ok()).collect()?, [1, 3]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn filter_map<U: Send + 'static>(
        &self,
        f: impl Fn(T) -> Option<U> + Send + Sync + 'static,
    ) -> Dataset<U> {
        self.each("filter_map", move |item| Ok(f(item)))
    }

    /// Replaces each item by all that `f` makes of it. Those are taken one at a time.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// assert_eq!(Context::new()?.range(1..4).flat_map(|n| 0..n).collect()?, [0, 0, 1, 0, 1, 2]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn flat_map<U, I>(&self, f: impl Fn(T) -> I + Send + Sync + 'static) -> Dataset<U>
    where
        U: Send + 'static,
        I: IntoIterator<Item = U> + 'static,
    {
        self.flatten("flat_map", f)
    }

    /// Pairs each item with the key that `key` makes of it.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let words = Context::new()?.parallelize(["tea", "milk"]);
    /// assert_eq!(words.key_by(|word| word.len()).collect()?, [(3, "tea"), (4, "milk")]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn key_by<K: Send + 'static>(
        &self,
        key: impl Fn(&T) -> K + Send + Sync + 'static,
    ) -> Dataset<(K, T)> {
        self.each("key_by", move |item| Ok(Some((key(&item), item))))
    }

    /// A step that makes at most one item of each.
    pub(super) fn each<U: Send + 'static>(
        &self,
        name: &str,
        f: impl Fn(T) -> Result<Option<U>> + Send + Sync + 'static,
    ) -> Dataset<U> {
        let f = Arc::new(f);
        self.adapt(
            name,
            |spec| spec,
            move |_, _| {
                let f = f.clone();
                move |items: &mut dyn ItemStream<T>, _: &Worker<'_>| {
                    while let Some(item) = items.next()? {
                        if let made @ Some(_) = f(item)? {
                            return Ok(made);
                        }
                    }
                    Ok(None)
                }
            },
        )
    }

    /// A step that makes any number of items of each.
    pub(super) fn flatten<I: IntoIterator<Item: Send + 'static> + 'static>(
        &self,
        name: &str,
        f: impl Fn(T) -> I + Send + Sync + 'static,
    ) -> Dataset<I::Item> {
        let f = Arc::new(f);
        self.adapt(
            name,
            |spec| spec,
            move |_, _| {
                let (f, mut made) = (f.clone(), None::<I::IntoIter>);
                move |items: &mut dyn ItemStream<T>, worker: &Worker<'_>| loop {
                    if let next @ Some(_) = made.as_mut().and_then(Iterator::next) {
                        worker.check()?;
                        return Ok(next);
                    }
                    let Some(item) = items.next()? else { return Ok(None) };
                    made = Some(f(item).into_iter());
                }
            },
        )
    }

    /// A step whose items have the origin of the last item that it pulled. For each piece, `start`
    /// gets the segment's number and makes a function that gives the next item.
    pub(super) fn adapt<U: Send + 'static, N>(
        &self,
        name: &str,
        spec: impl Fn(SegmentSpec) -> SegmentSpec,
        start: impl Fn(usize, &ChainInput<'_>) -> N + Send + Sync + 'static,
    ) -> Dataset<U>
    where
        N: FnMut(&mut dyn ItemStream<T>, &Worker<'_>) -> Result<Option<U>> + 'static,
    {
        self.chain(name, spec, move |segment, items, input| {
            Ok(Box::new(Adapted { items, next: start(segment, input), worker: input.worker }))
        })
    }

    /// Adds a step to the chain of every segment. The result has no layout.
    pub(super) fn chain<U: Send + 'static>(
        &self,
        name: &str,
        spec: impl Fn(SegmentSpec) -> SegmentSpec,
        step: impl for<'a> Fn(usize, Items<'a, T>, &ChainInput<'a>) -> Result<Items<'a, U>>
        + Send
        + Sync
        + 'static,
    ) -> Dataset<U> {
        let step = Arc::new(step);
        let segments = self.segments.iter().enumerate().map(|(number, segment)| {
            let (before, step) = (segment.open.clone(), step.clone());
            Segment {
                spec: spec(segment.spec.clone()),
                open: Arc::new(move |input| step(number, before(input)?, input)),
            }
        });
        Dataset {
            context: self.context.clone(),
            segments: segments.collect(),
            layout: None,
            form: ItemForm::Computed,
            step: ExplainStep::new(name, [&self.step]),
        }
    }

    /// Declares that the steps since `earlier` have changed no key.
    pub(super) fn laid_out_as<U>(self, earlier: &Dataset<U>) -> Dataset<T> {
        Dataset { layout: earlier.layout.clone(), ..self }
    }
}

struct Adapted<'a, T, N> {
    items: Items<'a, T>,
    next: N,
    worker: &'a Worker<'a>,
}

impl<T, U, N> ItemStream<U> for Adapted<'_, T, N>
where
    N: FnMut(&mut dyn ItemStream<T>, &Worker<'_>) -> Result<Option<U>>,
{
    fn next(&mut self) -> Result<Option<U>> {
        (self.next)(&mut *self.items, self.worker)
    }

    fn origin(&self) -> ItemOrigin<'_> {
        self.items.origin()
    }
}
