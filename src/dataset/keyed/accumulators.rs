//! Accumulators: the functions that fold them, and how their size is followed as they grow.

use overspill_spill::{Engine, Size};

use crate::codec::{Encoder, Measure, Value};
use crate::dataset::run::ActiveJob;
use crate::error::{Error, ErrorKind, Result};

/// An accumulator is measured again after one update for this many of its parts, so measuring
/// costs each update a constant.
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
/// A `String` or a `Vec` of numbers is measured in constant time, and so after every update. One of
/// many parts is measured now and then, and taken to grow meanwhile as it did before.
#[derive(Clone, Copy, Default)]
pub(super) struct SizeEstimate {
    /// The heap memory that it is taken to own now.
    pub heap: usize,
    measured: usize,
    growth: u32,
    updates: u32,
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

    /// The length of the archive of `state`, of which `at_most` is a bound. It is measured only if
    /// that bound is over the limit.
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
    /// The weight of two accumulators together, to be measured at the next update.
    pub fn plus(self, other: SizeEstimate) -> SizeEstimate {
        let heap = self.heap + other.heap;
        SizeEstimate { heap, measured: heap, ..SizeEstimate::default() }
    }
}
