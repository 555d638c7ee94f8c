//! Puts the output of parallel workers back in the order of their pieces.
//!
//! The worker whose piece is due passes its bytes straight on. The others keep theirs in a
//! `backlog` of blocks, which all of them share. A worker that ends a piece before its turn leaves
//! the piece there and takes another. Whoever ends the piece before it then passes it on.

mod backlog;
mod queue;

use std::sync::{Condvar, Mutex};

use backlog::Backlog;
pub use queue::{OutputQueue, output_queue_memory};

use crate::error::Result;

/// Hands bytes to one consumer in piece order. Pieces must be numbered from 0, without gaps.
///
/// Each worker writes to an [`OutputQueue`].
pub struct Ordered<F> {
    /// Only the worker that passes on the due piece locks this.
    consumer: Mutex<F>,
    backlog: Mutex<Backlog>,
    /// Tells waiting workers that another piece is due, or that blocks are free.
    changed: Condvar,
}

impl<F: FnMut(&[u8], usize) -> Result<()>> Ordered<F> {
    /// `consumer` gets the bytes in slices of any length, each with the
    /// [label](OutputQueue::set_label) of its piece. It runs on the thread of any worker.
    pub fn new(consumer: F) -> Ordered<F> {
        let (backlog, changed) = Default::default();
        Ordered { consumer: Mutex::new(consumer), backlog, changed }
    }
}
