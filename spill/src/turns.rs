//! Lets the workers of a stage use something one at a time, in the order of their pieces.

use std::sync::{Condvar, Mutex, MutexGuard};

use crate::error::Result;
use crate::lock;
use crate::serial::Section;
use crate::stage::Worker;

/// A value that the pieces of a stage use in turn: first piece 0, then piece 1, and so on.
///
/// Pieces must be numbered from 0 without gaps, and each must [`wait`](Turns::wait) for its turn
/// and then [`end`](Turns::end) it, even if it has no use for the value. A worker only ever waits
/// for earlier pieces, so waiting cannot deadlock.
#[derive(Default)]
pub struct Turns<T = ()> {
    /// The piece whose turn it is, and whether its worker has found that out.
    current: Mutex<(u64, bool)>,
    changed: Condvar,
    value: Mutex<T>,
}

impl<T> Turns<T> {
    /// Starts at the turn of piece 0.
    pub fn new(value: T) -> Turns<T> {
        Turns { current: Mutex::default(), changed: Condvar::new(), value: Mutex::new(value) }
    }

    /// Sleeps until it is the turn of the worker's piece, and lends the value. Fails if the stage
    /// stops first. Dropping the guard does not end the turn, so a piece may call this many times.
    pub fn wait(&self, worker: &Worker<'_>) -> Result<MutexGuard<'_, T>> {
        let mut current = lock(&self.current);
        while current.0 != worker.piece() {
            current = worker.wait(&self.changed, current)?;
        }
        if !std::mem::replace(&mut current.1, true) {
            worker.clock.enter(Section::Turns);
        }
        drop(current);
        Ok(lock(&self.value))
    }

    /// Passes the turn from the worker's piece, which must have waited for it, to the next piece.
    pub fn end(&self, worker: &Worker<'_>) {
        worker.clock.leave();
        *lock(&self.current) = (worker.piece() + 1, false);
        self.changed.notify_all();
    }
}
