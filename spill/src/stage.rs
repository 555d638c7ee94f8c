//! The worker loop that every job runs on.
//!
//! A job is a series of *stages*. In a stage, long-lived workers with equal shares of memory take
//! numbered *pieces* from one source and push their records into one sink. Piece numbers follow
//! the order of the data, and they settle everything that could otherwise depend on timing: ties
//! in a sort, the order of output, and which of two errors is reported.

use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::budget::{Budget, Reservation};
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::serial::{InSection, Section, SerialClock};
use crate::{lock, sys};

/// Charged to every worker for its stack and for the allocator's state in its thread.
pub(crate) const THREAD_MEMORY: usize = 256 << 10;

/// How often a waiting worker checks whether its stage has stopped.
const POLL: Duration = Duration::from_millis(10);

/// How a stage that did not fail came to its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// Every worker ran out of pieces.
    Exhausted,
    /// A worker called [`Worker::enough`].
    Enough,
}

/// One thread's view of a running stage.
pub struct Worker<'a> {
    engine: &'a Engine,
    cutoff: &'a Cutoff,
    index: usize,
    count: usize,
    budget: Budget,
    /// The charge to the engine's budget that backs `budget`.
    share: RefCell<Reservation>,
    first_piece: u64,
    piece: Cell<u64>,
    satisfied: Cell<bool>,
    progress: Cell<Option<f64>>,
    output_room: Cell<Option<OutputRoom>>,
    pub(crate) clock: SerialClock<'a>,
}

/// What the sink of a worker tells its source, which can then size the pieces to fit.
#[derive(Clone, Copy)]
pub(crate) struct OutputRoom {
    /// With this much output from each piece, all workers can go on without waiting.
    pub bytes: u64,
    /// The output of the worker's last piece, if it has had one.
    pub last_piece: Option<u64>,
}

/// The first piece that is no longer wanted.
struct Cutoff(AtomicU64);

impl Cutoff {
    const NONE: u64 = u64::MAX;

    fn lower_to(&self, piece: u64) {
        self.0.fetch_min(piece, Relaxed);
    }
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
        let cutoff = Cutoff(AtomicU64::new(Cutoff::NONE));
        let outcomes = self.on_every_thread(|| {
            let (share, index) = {
                let mut shares = lock(&shares);
                (shares.pop()?, shares.len())
            };
            Worker::new(self, &cutoff, index, count, share).run(&work)
        })?;
        sys::trim_heap();

        let ending = match cutoff.0.into_inner() {
            Cutoff::NONE => Ending::Exhausted,
            _ => Ending::Enough,
        };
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
pub struct Solo(Cutoff);

impl Default for Solo {
    fn default() -> Solo {
        Solo(Cutoff(AtomicU64::new(Cutoff::NONE)))
    }
}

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

impl<'a> Worker<'a> {
    fn new(
        engine: &'a Engine,
        cutoff: &'a Cutoff,
        index: usize,
        count: usize,
        share: Reservation,
    ) -> Worker<'a> {
        Worker {
            engine,
            cutoff,
            index,
            count,
            budget: Budget::new(share.bytes() - THREAD_MEMORY),
            share: share.into(),
            first_piece: engine.config().first_piece,
            piece: Cell::new(0),
            satisfied: Cell::new(false),
            progress: Cell::new(None),
            output_room: Cell::new(None),
            clock: SerialClock::new(engine.serial_times()),
        }
    }

    /// Returns the piece at which this worker ended the stage, and its error if it had one.
    fn run<E>(self, work: impl Fn(&Worker<'_>) -> Result<(), E>) -> Option<(u64, Option<E>)> {
        let error = work(&self).err()?;
        let piece = self.piece.get();
        match self.cutoff.0.fetch_min(piece, Relaxed) {
            cutoff if piece < cutoff => Some((piece, Some(error))),
            _ if self.satisfied.get() => Some((piece, None)),
            _ => None,
        }
    }

    /// The engine that runs this stage.
    pub fn engine(&self) -> &'a Engine {
        self.engine
    }

    /// This worker's number, below [`count`](Worker::count).
    pub fn index(&self) -> usize {
        self.index
    }

    /// How many workers the stage has.
    pub fn count(&self) -> usize {
        self.count
    }

    /// This worker's share of memory. The source reserves from it first, and the sink last,
    /// because a sink takes all that is left.
    pub fn budget(&self) -> &Budget {
        &self.budget
    }

    /// Records that this worker now works on `piece`, and [checks](Worker::check) that it should.
    pub fn begin(&self, piece: u64) -> Result<()> {
        self.piece.set(piece);
        self.check()
    }

    /// The piece last begun, or 0.
    #[inline]
    pub fn piece(&self) -> u64 {
        self.piece.get()
    }

    /// The same piece's number among those of all [tasks](crate::Config::first_piece) of its job.
    #[inline]
    pub fn job_piece(&self) -> u64 {
        self.first_piece + self.piece.get()
    }

    /// Fails if the job was cancelled or this worker's piece is no longer wanted. Any loop that
    /// can run for long calls this now and then.
    #[inline]
    pub fn check(&self) -> Result<()> {
        if self.piece.get() >= self.cutoff.0.load(Relaxed) {
            return Err(Error::Stopped);
        }
        self.engine.check_cancelled()
    }

    /// Ends the stage without failure: nothing after this point of the current piece is wanted.
    /// The worker must return the error, to unwind.
    pub fn enough(&self) -> Error {
        self.satisfied.set(true);
        self.cutoff.lower_to(self.piece.get());
        Error::Stopped
    }

    /// Counts the time until the result is dropped as that of `section`.
    pub fn section(&self, section: Section) -> InSection<'_> {
        self.clock.section(section)
    }

    /// Says that the stage has taken `done` of `total` bytes, so that a table can plan for the rest.
    pub fn set_progress(&self, done: u64, total: u64) {
        self.progress.set((done > 0).then(|| done as f64 / total.max(done) as f64));
    }

    /// The share of its input that the stage has taken, if the source knows that.
    pub(crate) fn progress(&self) -> Option<f64> {
        self.progress.get()
    }

    pub(crate) fn set_output_room(&self, room: OutputRoom) {
        self.output_room.set(Some(room));
    }

    /// It is `None` unless the sink keeps the order of pieces.
    pub(crate) fn output_room(&self) -> Option<OutputRoom> {
        self.output_room.get()
    }

    /// Sleeps until `changed` is notified, or for a moment. Fails if the stage has stopped.
    pub(crate) fn wait<'g, T>(
        &self,
        changed: &Condvar,
        guard: MutexGuard<'g, T>,
    ) -> Result<MutexGuard<'g, T>> {
        self.check()?;
        Ok(changed.wait_timeout(guard, POLL).unwrap_or_else(PoisonError::into_inner).0)
    }

    /// Takes `bytes` out of this worker's share for good, as a charge that can outlive the worker.
    pub(crate) fn detach(&self, bytes: usize, what: &'static str) -> Result<Reservation> {
        self.budget.reserve(bytes, what)?.forfeit();
        Ok(self.share.borrow_mut().split_off(bytes))
    }

    /// Hands the unreserved part of this worker's share back to the engine, which can then keep
    /// runs in it.
    pub(crate) fn give_back(&self) {
        drop(self.detach(self.budget.left(), "nothing"));
    }
}

impl Drop for Worker<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.cutoff.lower_to(0);
        }
    }
}
