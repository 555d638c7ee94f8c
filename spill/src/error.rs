//! What can go wrong in the engine.

use std::io;
use std::path::PathBuf;

use crate::size::Size;

/// The result of an engine call.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure of the engine.
///
/// The messages say what happened and where. They name no flag or method, because only the front
/// that drives the engine knows what its user should change.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A buffer did not fit in what is left of the budget.
    #[error("{what} needs {} of memory, but only {} is left", Size::of(*needed), Size::of(*left))]
    OutOfMemory {
        /// The buffer's purpose.
        what: &'static str,
        /// The bytes asked for.
        needed: usize,
        /// The bytes that could have been given.
        left: usize,
    },
    /// A record is longer than [`Engine::record_limit`](crate::Engine::record_limit) allows.
    #[error("a record of {} is too large for this memory budget", Size::of(*len))]
    RecordTooLarge {
        /// The record's length.
        len: usize,
    },
    /// The system refused memory or threads that the budget allowed.
    #[error("the system refused {what}: {source}")]
    System {
        /// What was asked for.
        what: &'static str,
        /// The system's answer.
        source: io::Error,
    },
    /// The spill file could not be created, written or read.
    #[error("cannot {action} a spill file in {}: {source}", place.display())]
    Spill {
        /// `create`, `write` or `read`.
        action: &'static str,
        /// The folder of the spill file.
        place: PathBuf,
        /// The system's answer.
        source: io::Error,
    },
    /// The job needs more spill space than its cap.
    #[error("the spill file in {} would pass its cap of {}", place.display(), Size(*cap))]
    SpillCap {
        /// The folder of the spill file.
        place: PathBuf,
        /// The cap, in bytes.
        cap: u64,
    },
    /// Bytes read back are not the bytes that were written.
    #[error("spilled data is damaged: {0}")]
    Damaged(&'static str),
    /// A stage was started from inside another stage of the same engine.
    #[error("a job cannot be started from inside another job's worker")]
    Nested,
    /// The caller cancelled the job.
    #[error("the job was cancelled")]
    Cancelled,
    /// This worker's piece is no longer wanted. [`Engine::stage`](crate::Engine::stage) never
    /// returns this: it only unwinds the worker.
    #[error("the stage has stopped")]
    Stopped,
    /// A callback of the caller failed.
    #[error(transparent)]
    Caller(Box<dyn std::error::Error + Send + Sync>),
}
