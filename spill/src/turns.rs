//! Lets the workers of a stage use something one at a time, in the order of their pieces.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::error::Result;
use crate::lock;
use crate::stage::Worker;

/// How often a waiting worker checks whether its stage has stopped.
const POLL: Duration = Duration::from_millis(10);

/// A value that the pieces of a stage use in turn: first piece 0, then piece 1, and so on.
///
/// Pieces must be numbered from 0 without gaps, and each must [`wait`](Turns::wait) for its turn
/// and then [`end`](Turns::end) it, even if it has no use for the value. A worker only ever waits
/// for earlier pieces, so waiting cannot deadlock.
#[derive(Default)]
pub struct Turns<T = ()> {
    /// The piece whose turn it is.
    current: Mutex<u64>,
    changed: Condvar,
    /// Has a lock of its own, so that [`is_due`](Turns::is_due) answers while the value is in use.
    value: Mutex<T>,
}

impl<T> Turns<T> {
    /// Starts at the turn of piece 0.
    pub fn new(value: T) -> Turns<T> {
        Turns { current: Mutex::new(0), changed: Condvar::new(), value: Mutex::new(value) }
    }

    /// Whether it is the turn of the worker's piece. Does not wait.
    pub fn is_due(&self, worker: &Worker<'_>) -> bool {
        *lock(&self.current) == worker.piece()
    }

    /// Sleeps until it is the turn of the worker's piece, and lends the value. Fails if the stage
    /// stops first. Dropping the guard does not end the turn, so a piece may call this many times.
    pub fn wait(&self, worker: &Worker<'_>) -> Result<MutexGuard<'_, T>> {
        let mut current = lock(&self.current);
        while *current != worker.piece() {
            worker.check()?;
            let woken = self.changed.wait_timeout(current, POLL);
            current = woken.unwrap_or_else(PoisonError::into_inner).0;
        }
        drop(current);
        Ok(lock(&self.value))
    }

    /// Passes the turn from the worker's piece, which must have waited for it, to the next piece.
    pub fn end(&self, worker: &Worker<'_>) {
        *lock(&self.current) = worker.piece() + 1;
        self.changed.notify_all();
    }
}
