//! Overspill's engine. It works on bytes alone, and knows no file format and no user type.
//!
//! A record is a key and a value. Keys order as their bytes do. In one [stage](Engine::stage),
//! workers push records into a [`Shuffle`] through bounded tables, which spill sorted runs. In the
//! next, they take [`KeyRanges`] of the keys and [`Merge`] the runs.
//!
//! ```
//! use std::sync::Arc;
//! use overspill_spill::*;
//!
//! let engine = Engine::new(Config::new(16 << 20, Arc::new(Folder(std::env::temp_dir()))));
//! let shuffle = Shuffle::new();
//! engine.stage(Shuffle::writer_memory(&engine), |worker| {
//!     let mut table = SortWriter::new(&shuffle, worker)?;
//!     table.push(b"pear", b"1")?;
//!     table.push(b"apple", b"2")?;
//!     table.finish()
//! })?;
//! let sorted = shuffle.finish(&engine)?;
//!
//! let partitions = KeyRanges::new(&engine, &[&sorted], KeyRange::default(), Cut::Anywhere, 0)?;
//! let mut reader = partitions.reader(engine.budget())?;
//! let mut values = Vec::new();
//! while reader.next_range()?.is_some() {
//!     let merge = &mut reader.merges()[0];
//!     while merge.advance()? {
//!         values.extend_from_slice(merge.value());
//!     }
//! }
//! assert_eq!(values, b"21");
//! # Ok::<(), Error>(())
//! ```
//!
//! This crate serves the `overspill` crate, and its interface may change in any release.

mod budget;
mod bytes;
mod combine;
mod distinct;
mod engine;
mod error;
mod exchange;
mod lists;
mod merge;
mod ordered;
mod pages;
pub mod partition;
mod run;
mod serial;
mod shuffle;
mod size;
mod sorted;
mod span;
mod spool;
mod stage;
mod stats;
mod storage;
mod sys;
mod turns;
pub mod varint;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use budget::{Budget, Reservation};
pub use bytes::copy;
pub use combine::{Combine, Combined};
pub use distinct::DistinctCounter;
pub use engine::{Config, Engine};
pub use error::{Error, Result};
pub use exchange::{MergeRound, Sample, Samples};
pub use lists::{BlockPool, List, ListReader, ListWriter};
pub use merge::{Cursor, JoinKind, JoinSteps, Joined, Joiner, KeyRangeReader, KeyRanges, Merge};
pub use ordered::{Ordered, OutputQueue, output_queue_memory};
pub use pages::Pages;
pub use run::{LocalFile, RunFile, StoredBytes};
pub use serial::{InSection, Section, SerialTimes};
pub use shuffle::{
    Export, GroupWriter, Keys, Lookup, Matches, RecordBuf, Shuffle, SortWriter, StateTable,
};
pub use size::{ParseSizeError, Size};
pub use sorted::{Sorted, Volume};
pub use span::{Bound, Cut, KeyRange, Span};
pub use spool::{Spool, SpoolReader, SpoolWriter};
pub use stage::{Ending, Solo, Worker};
pub use stats::Stats;
pub use storage::{Folder, SpillFile, Storage};
pub use sys::{process_cpu_time, read_at, thread_cpu_time};
pub use turns::Turns;

/// Locks `mutex` even if a holder panicked. That panic is already on its way to the caller, and
/// the other workers only need to get out.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
