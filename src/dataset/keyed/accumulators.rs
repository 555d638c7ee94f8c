//! Accumulators: the functions that fold them, and how their size is followed as they grow.

use overspill_spill::{Engine, Size};

use crate::codec::{Encoder, Measure, Value};
use crate::dataset::run::ActiveJob;
use crate::error::{Error, ErrorKind, Result};

/// An accumulator of `n` parts is measured again after `n / PARTS_PER_UPDATE` updates. Measuring
/// takes time in proportion to `n`, so its average cost for each update is constant.
const PARTS_PER_UPDATE: usize = 8;

/// A larger accumulator is too slow to decode and encode on every update.
const LARGEST_PLAIN: usize = 128;

/// Folds values of type `V`.
pub(super) trait Combiner<V>: Send + Sync + 'static {
    type State: Value;

    /// Whether a state is small and owns no heap memory, so that a table can hold its bytes.
    const PLAIN: bool =
        !std::mem::needs_drop::<Self::State>() && size_of::<Self::State>() <= LARGEST_PLAIN;

    fn create(&self, value: V) -> Self::State;
    fn add(&self, state: Self::State, value: V) -> Self::State;
    fn merge(&self, a: Self::State, b: Self::State) -> Self::State;
}

pub(super) struct Reducer<F>(pub F);

pub(super) struct Functions<C, A, M> {
    pub create: C,
    pub add: A,
    pub merge: M,
}

impl<V: Value, F: Fn(V, V) -> V + Send + Sync + 'static> Combiner<V> for Reducer<F> {
    type State = V;

    fn create(&self, value: V) -> V {
        value
    }

    fn add(&self, state: V, value: V) -> V {
        self.0(state, value)
    }

    fn merge(&self, a: V, b: V) -> V {
        self.0(a, b)
    }
}

impl<V, S: Value, C, A, M> Combiner<V> for Functions<C, A, M>
where
    C: Fn(V) -> S + Send + Sync + 'static,
    A: Fn(S, V) -> S + Send + Sync + 'static,
    M: Fn(S, S) -> S + Send + Sync + 'static,
{
    type State = S;

    fn create(&self, value: V) -> S {
        (self.create)(value)
    }

    fn add(&self, state: S, value: V) -> S {
        (self.add)(state, value)
    }

    fn merge(&self, a: S, b: S) -> S {
        (self.merge)(a, b)
    }
}

/// The size of one accumulator.
///
/// A `String` or a `Vec` of numbers can be measured in constant time, so it is measured after every
/// update. An accumulator that has many parts is measured less often, and is assumed to grow at its
/// earlier rate in between.
#[derive(Clone, Copy, Default)]
pub(super) struct SizeEstimate {
    /// The heap memory that the accumulator is estimated to own now.
    pub heap: usize,
    /// The heap memory that it owned when it was last measured.
    measured: usize,
    /// The bytes that each update is assumed to add.
    growth: u32,
    /// The updates since it was last measured.
    updates: u32,
    /// It is measured again after this many updates, or when `heap` has grown by a quarter.
    updates_to_skip: u32,
}

/// Measures accumulators, and refuses one that is too large.
pub(super) struct StateSizer {
    encoder: Encoder,
    limit: usize,
    /// The longest archive measured since this was last reset.
    pub longest: usize,
}

impl StateSizer {
    pub fn new(engine: &Engine) -> StateSizer {
        StateSizer {
            encoder: Encoder::default(),
            limit: ActiveJob::longest_record(engine),
            longest: 0,
        }
    }

    /// Notes that `state` is new, or has taken in one more value.
    #[inline]
    pub fn update<S: Value>(&mut self, state: &S, size: &mut SizeEstimate) -> Result<()> {
        size.updates += 1;
        size.heap += size.growth as usize;
        if size.updates < size.updates_to_skip && size.heap <= size.measured + size.measured / 4 {
            return Ok(());
        }
        let measure = self.measure(state)?;
        let heap = if std::mem::needs_drop::<S>() { measure.heap() } else { 0 };
        let narrow = |n: usize| u32::try_from(n).unwrap_or(u32::MAX);
        *size = SizeEstimate {
            heap,
            measured: heap,
            growth: narrow(heap.saturating_sub(size.measured).div_ceil(size.updates as usize)),
            updates: 0,
            updates_to_skip: narrow(measure.parts / PARTS_PER_UPDATE),
        };
        Ok(())
    }

    /// Checks that the archive of `state` is within the limit, given an upper bound `at_most` on
    /// its length. Returns that bound if it is within the limit, and otherwise measures the real
    /// length.
    #[inline]
    pub fn confirm(&mut self, state: &impl Value, at_most: usize) -> Result<usize> {
        if at_most <= self.limit { Ok(at_most) } else { Ok(self.measure(state)?.bytes) }
    }

    pub fn measure(&mut self, state: &impl Value) -> Result<Measure> {
        let measure = self.encoder.measure(state)?;
        self.longest = self.longest.max(measure.bytes);
        self.check(measure.bytes).map(|()| measure)
    }

    pub fn check(&self, len: usize) -> Result<()> {
        if len <= self.limit {
            return Ok(());
        }
        let message = format!(
            "the accumulator of one key has outgrown {}, which is 1/16 of the memory budget; use \
             group_by_key, which keeps a key's values on disk",
            Size::of(self.limit)
        );
        Err(Error::new(ErrorKind::Memory, message))
    }
}

impl SizeEstimate {
    /// The estimate for two accumulators that have been merged. The next update measures the
    /// result.
    pub fn plus(self, other: SizeEstimate) -> SizeEstimate {
        let heap = self.heap + other.heap;
        SizeEstimate { heap, measured: heap, ..SizeEstimate::default() }
    }
}
