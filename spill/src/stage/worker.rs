//! One thread of a stage: its memory, its piece, and what its source and its sink tell each other.

use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Condvar, MutexGuard, PoisonError};
use std::time::Duration;

use crate::budget::{Budget, Reservation};
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::serial::{InSection, Section, SerialClock};

/// Charged to every worker for its stack and for the allocator's state in its thread.
pub(crate) const THREAD_MEMORY: usize = 256 << 10;

/// How often a waiting worker checks whether its stage has stopped.
const POLL: Duration = Duration::from_millis(10);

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
pub(super) struct Cutoff(AtomicU64);

impl Default for Cutoff {
    fn default() -> Cutoff {
        Cutoff(AtomicU64::new(u64::MAX))
    }
}

impl Cutoff {
    pub fn is_set(&self) -> bool {
        self.0.load(Relaxed) < u64::MAX
    }

    pub fn lower_to(&self, piece: u64) {
        self.0.fetch_min(piece, Relaxed);
    }
}

impl<'a> Worker<'a> {
    pub(super) fn new(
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
    pub(super) fn run<E>(
        self,
        work: impl Fn(&Worker<'_>) -> Result<(), E>,
    ) -> Option<(u64, Option<E>)> {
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
