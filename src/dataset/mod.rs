//! The typed, lazy API.
//!
//! A [`Dataset`] is a `plan`: sources, each with a chain of narrow steps, and the shuffles that
//! must come first. An action has `run` carry it out on the engine, piece by piece. The other
//! modules are the operators.

mod actions;
mod context;
mod files;
mod keyed;
mod narrow;
mod object;
mod partitions;
mod plan;
mod report;
mod run;
mod sample;
mod sequence;
mod sets;
mod sources;
mod store;

use std::fmt;
use std::sync::Arc;

pub use actions::{ExactSum, Iter, Number, Summary};
pub use context::{Context, ContextBuilder};
pub use files::{CsvOptions, Lines};
pub use keyed::{Group, GroupIter, HashPartitioner, Partitioner, RangePartitioner};
pub use partitions::Partition;
pub use report::{Progress, Stats};
pub use sequence::{VInt, VLong, Writable};

use crate::error::Error;
use plan::{
    ExplainStep, ItemForm, KeyLayout, Open, Prerequisite, Segment, SegmentSource, SegmentSpec,
};

/// A collection that may be far larger than memory, as a recipe for computing it.
///
/// *Transformations* return a new dataset and do no work. *Actions* run the recipe, and return a
/// [`Result`](crate::Result). Cloning is cheap.
///
/// A dataset has one or more *partitions*, whose items have an order. Both depend on the input
/// alone. Partitions do not limit parallelism: workers share one, except where a method says
/// otherwise.
///
/// *Narrow* steps, such as `map` and `filter`, fuse into one pass, hold one item at a time and keep
/// the order. A *shuffle* sorts items by partition and key inside the budget, and spills what does
/// not fit. It runs once: its output serves later actions, and is freed with the last dataset that
/// needs it.
#[must_use = "a dataset does nothing until an action is called on it"]
pub struct Dataset<T> {
    context: Context,
    /// The dataset is these, one after the other. Only a union has several.
    segments: Arc<[Segment<T>]>,
    /// Set for pairs that are in order of partition and key. Each item's origin is then its key.
    layout: Option<KeyLayout>,
    form: ItemForm,
    step: Arc<ExplainStep>,
}

impl<T: Send + 'static> Dataset<T> {
    /// Describes the plan: a step on each line, above the steps that feed it.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let pairs = Context::new()?.range(0..9).map(|n| (n % 3, n));
    /// let sums = pairs.partition_by(HashPartitioner::new(2)).reduce_by_key(|a, b| a + b);
    /// assert_eq!(sums.explain(), "\
    /// reduce_by_key (already partitioned)
    ///   shuffle into 2 partitions by hash [#1]
    ///     map
    ///       range 0..9
    /// ");
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn explain(&self) -> String {
        self.step.explain()
    }

    /// The context that this dataset was made in.
    pub fn context(&self) -> &Context {
        &self.context
    }

    /// A dataset of one segment, with no layout.
    fn new(
        context: &Context,
        step: Arc<ExplainStep>,
        spec: SegmentSpec,
        open: Open<T>,
    ) -> Dataset<T> {
        let segments = Arc::new([Segment { spec, open }]);
        Dataset { context: context.clone(), segments, layout: None, form: ItemForm::Computed, step }
    }

    /// A dataset whose every action fails. Transformations have no other way to report a mistake.
    fn failed(context: &Context, error: &Error) -> Dataset<T> {
        let (kind, message) = (error.kind(), error.to_string());
        let step = ExplainStep::new(format!("error: {message}"), []);
        let spec = SegmentSpec::new(SegmentSource::Failed(kind, message.clone()));
        Dataset::new(context, step, spec, Arc::new(move |_| Err(Error::new(kind, &message))))
    }

    /// What `make` gives, if `other` can be used together with this dataset.
    fn with<U, R: Send + 'static>(
        &self,
        other: &Dataset<U>,
        make: impl FnOnce() -> Dataset<R>,
    ) -> Dataset<R> {
        if self.context.is(&other.context) {
            return make();
        }
        let message = "datasets of two contexts cannot be combined; make both from one Context";
        Dataset::failed(&self.context, &Error::usage(message))
    }

    /// Changes what each segment asks of a job.
    fn with_spec(self, change: impl Fn(SegmentSpec) -> SegmentSpec) -> Dataset<T> {
        let change =
            |own: &Segment<T>| Segment { spec: change(own.spec.clone()), open: own.open.clone() };
        Dataset { segments: self.segments.iter().map(change).collect(), ..self }
    }

    /// What must have run before this dataset can be read.
    fn prerequisites(&self) -> Vec<Arc<dyn Prerequisite>> {
        self.segments.iter().flat_map(|segment| segment.spec.prerequisites.clone()).collect()
    }
}

impl<T> Clone for Dataset<T> {
    fn clone(&self) -> Dataset<T> {
        Dataset {
            context: self.context.clone(),
            segments: self.segments.clone(),
            layout: self.layout.clone(),
            form: self.form,
            step: self.step.clone(),
        }
    }
}

impl<T> fmt::Debug for Dataset<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Dataset").field(&self.step.label()).finish()
    }
}
