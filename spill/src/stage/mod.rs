//! The worker loop that every job runs on.
//!
//! A job is a series of *stages*. In a stage, long-lived workers with equal shares of memory take
//! numbered *pieces* from one source and push their records into one sink. Piece numbers follow
//! the order of the data, and they settle everything that could otherwise depend on timing: ties
//! in a sort, the order of output, and which of two errors is reported.

mod worker;

use std::sync::Mutex;

use crate::budget::Reservation;
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::{lock, sys};
use worker::Cutoff;
pub use worker::Worker;
pub(crate) use worker::{OutputRoom, THREAD_MEMORY};

/// How a stage that did not fail came to its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// Every worker ran out of pieces.
    Exhausted,
    /// A worker called [`Worker::enough`].
    Enough,
}

impl Engine {
    /// Runs `work` once on each of as many workers as can be given `need` bytes each.
    ///
    /// When a worker fails, later pieces are abandoned and earlier ones run on, so the error
    /// returned is the first in the order of the data. A panic stops every worker and resumes in
    /// the caller. Stages started from several threads take turns.
    pub fn stage<E, F>(&self, need: usize, work: F) -> Result<Ending, E>
    where
        E: From<Error> + Send,
        F: Fn(&Worker<'_>) -> Result<(), E> + Sync,
    {
        let _turn = self.take_turn()?;
        let shares = self.reserve_shares(need + THREAD_MEMORY)?;
        let count = shares.len();
        let shares = Mutex::new(shares);
        let cutoff = Cutoff::default();
        let outcomes = self.on_every_thread(|| {
            let (share, index) = {
                let mut shares = lock(&shares);
                (shares.pop()?, shares.len())
            };
            Worker::new(self, &cutoff, index, count, share).run(&work)
        })?;
        sys::trim_heap();

        let ending = if cutoff.is_set() { Ending::Enough } else { Ending::Exhausted };
        // Only the worker that set the final cutoff knows why the stage ended.
        let first = outcomes.into_iter().flatten().min_by_key(|(piece, _)| *piece);
        match first {
            Some((_, Some(error))) => Err(error),
            _ => Ok(ending),
        }
    }

    /// The bytes that the budget lacks for one worker that needs `need`, if it lacks any.
    pub fn missing_for_stage(&self, need: usize) -> Option<usize> {
        let most = self.budget().left() + self.store().held();
        (need + THREAD_MEMORY).checked_sub(most).filter(|&missing| missing > 0)
    }

    /// Runs `work` on each thread of the pool, and waits for all of them.
    ///
    /// A thread of another rayon pool would run that pool's tasks while it waits. One of those could
    /// start a stage, and wait for the turn that its own thread holds. So a plain thread waits instead.
    fn on_every_thread<T: Send>(&self, work: impl Fn() -> T + Sync) -> Result<Vec<T>> {
        let pool = self.pool()?;
        let broadcast = || pool.broadcast(|_| work());
        if rayon::current_thread_index().is_none() {
            return Ok(broadcast());
        }
        std::thread::scope(|scope| {
            let waiter = std::thread::Builder::new().spawn_scoped(scope, broadcast);
            let waiter = waiter.map_err(|source| Error::System { what: "a thread", source })?;
            Ok(waiter.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })
    }

    /// Reserves equal shares of at least `need` bytes, one for each worker.
    fn reserve_shares(&self, need: usize) -> Result<Vec<Reservation>> {
        self.make_room(need)?;
        let memory = self.stage_memory().max(need);
        let count = (memory / need).min(self.threads());
        (0..count).map(|_| self.budget().reserve(memory / count, "a worker")).collect()
    }
}

/// Runs a single worker on the caller's thread, beside whatever stages come and go.
///
/// The worker does not block other stages, and holds only the memory that it needs. So it may wait
/// indefinitely, for example until someone reads its output.
#[derive(Default)]
pub struct Solo(Cutoff);

impl Solo {
    /// Reserves the share of a worker that needs `need` bytes. Call it between stages.
    pub fn share(engine: &Engine, need: usize) -> Result<Reservation> {
        engine.reserve(need + THREAD_MEMORY, "a worker")
    }

    /// Runs `work` in a [`share`](Solo::share).
    pub fn run<R>(
        &self,
        engine: &Engine,
        share: Reservation,
        work: impl FnOnce(&Worker<'_>) -> R,
    ) -> R {
        work(&Worker::new(engine, &self.0, 0, 1, share))
    }

    /// Makes the worker's [checks](Worker::check) fail from now on.
    pub fn stop(&self) {
        self.0.lower_to(0);
    }
}
