//! Overspill's engine. It works on bytes alone, and knows no file format and no user type.

mod budget;
mod disk;
mod engine;
mod error;
mod pages;
mod size;
mod stage;
mod stats;
mod storage;
mod sys;
mod tape;
pub mod varint;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use budget::{Budget, Reservation};
pub use engine::{Config, Engine};
pub use error::{Error, Result};
pub use pages::Pages;
pub use size::{ParseSizeError, Size};
pub use stage::{Ending, Worker};
pub use stats::Stats;
pub use storage::{Folder, SpillFile, Storage};
pub use sys::read_at;

/// Locks `mutex` even if a holder panicked. That panic is already on its way to the caller, and
/// the other workers only need to get out.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
