//! The write side of a shuffle: bounded tables that turn records into sorted runs.

mod arena;
mod group;
mod key_index;
mod lookup;
mod order;
mod record_buf;
mod sizing;
mod slots;
mod sort;
mod spiller;
mod states;
mod text_set;

use std::sync::{Arc, Mutex};

pub use group::GroupWriter;
pub(crate) use key_index::KeyHasher;
pub use key_index::Keys;
pub use lookup::{Lookup, Matches};
pub use record_buf::RecordBuf;
pub use sort::SortWriter;
pub use states::{Export, StateTable};
pub(crate) use text_set::TextSet;

use crate::combine::Combine;
use crate::engine::Engine;
use crate::error::Result;
use crate::lock;
use crate::run::{Run, RunWriter};
use crate::sorted::{Combiners, Sorted};

/// The least memory that is worth giving a table.
const SMALLEST_TABLE: usize = 1 << 20;

/// Collects the runs that the workers of one or more stages write.
///
/// Each worker makes a [`SortWriter`], a [`GroupWriter`] or a [`StateTable`] for it, and finishes
/// that before its stage ends.
#[derive(Default)]
pub struct Shuffle {
    runs: Mutex<Vec<Run>>,
    combiners: Option<Combiners>,
}

impl Shuffle {
    /// A shuffle that keeps every record that its writers put in a run.
    pub fn new() -> Shuffle {
        Shuffle::default()
    }

    /// A shuffle whose extra merge passes fold the exported states of each key into one.
    pub fn combining<C: Combine + 'static>(
        combiner: impl Fn() -> C + Send + Sync + 'static,
    ) -> Shuffle {
        Shuffle { combiners: Some(Arc::new(move || Box::new(combiner()))), ..Shuffle::default() }
    }

    /// The least memory that a writer must find left in its worker's budget. It takes all there is.
    pub fn writer_memory(engine: &Engine) -> usize {
        RunWriter::memory(engine) + SMALLEST_TABLE
    }

    /// Ends the shuffle, after its last stage.
    pub fn finish(self, engine: &Engine) -> Result<Sorted> {
        let runs = std::mem::take(&mut *lock(&self.runs));
        Sorted::new(engine, runs, self.combiners)
    }
}
