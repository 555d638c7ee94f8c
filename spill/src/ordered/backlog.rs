//! The output that waits for its turn, and the rules by which pieces share its memory.

use std::collections::HashMap;

use crate::budget::Reservation;
use crate::error::Result;
use crate::pages::Pages;
use crate::spool::Spool;

/// The length of a block.
pub(super) const BLOCK: usize = 128 << 10;

/// At most this many pieces for each worker wait. More would only fill memory while a slow reader
/// holds up the output.
const PIECES_PER_WORKER: usize = 2;

/// The bytes of one piece that have not been passed on: first the spool's, then the blocks'.
#[derive(Default)]
pub(super) struct Waiting {
    pub label: usize,
    pub spool: Option<Spool>,
    pub spooled: u64,
    pub blocks: Vec<Block>,
}

pub(super) struct Block {
    pages: Pages,
    len: usize,
}

#[derive(Default)]
pub(super) struct Backlog {
    /// The piece whose turn it is.
    pub due: u64,
    /// Later pieces that have ended.
    pub ended: HashMap<u64, Waiting>,
    /// The bytes that all pieces have in spools.
    pub spooled: u64,
    /// The length of the piece that ended last.
    pub piece_len: u64,
    open_queues: usize,
    /// How many blocks the charges pay for, and how many of those have been made.
    capacity: usize,
    made: usize,
    free: Vec<Block>,
    /// The memory of all queues, since a piece can outlast its own.
    charges: Vec<Reservation>,
}

impl Backlog {
    /// Adds a queue, and `blocks` blocks that `charge` pays for.
    pub fn open(&mut self, blocks: usize, charge: Reservation) {
        self.charges.push(charge);
        self.open_queues += 1;
        self.capacity += blocks;
    }

    /// Removes a queue, and frees the memory if nothing is left that could use it.
    pub fn close(&mut self) {
        self.open_queues -= 1;
        if self.open_queues == 0 && self.ended.is_empty() {
            self.free.clear();
            *self = Backlog { due: self.due, ..Backlog::default() };
        }
    }

    /// Whether `piece` is near enough to its turn to be kept.
    ///
    /// Pieces that start one after another are half done on average. So the blocks are enough for
    /// twice as many as they would hold when done. Later pieces would take blocks that those need.
    pub fn admits(&self, piece: u64, workers: usize) -> bool {
        let fitting = 2 * (self.capacity * BLOCK) as u64 / self.piece_len.max(1);
        piece - self.due <= fitting.clamp(1, (PIECES_PER_WORKER * workers) as u64)
    }

    /// The length that pieces should have: 3/4 of the longest that [`admits`](Backlog::admits) lets
    /// all workers have, since they vary.
    pub fn room(&self, workers: usize) -> u64 {
        (self.capacity * BLOCK / workers / 2 * 3) as u64
    }

    /// Whether a piece with `blocks` blocks has so many that waiting for more would leave one worker busy.
    pub fn is_outgrown_by(&self, blocks: usize) -> bool {
        2 * blocks >= self.capacity
    }

    /// An empty block, unless all are in use.
    pub fn take_block(&mut self) -> Result<Option<Block>> {
        if self.free.is_empty() && self.made < self.capacity {
            self.free.push(Block { pages: Pages::new(BLOCK)?, len: 0 });
            self.made += 1;
        }
        Ok(self.free.pop())
    }

    pub fn give_back(&mut self, blocks: impl Iterator<Item = Block>) {
        self.free.extend(blocks.map(|block| Block { len: 0, ..block }));
    }
}

impl Block {
    pub fn bytes(&self) -> &[u8] {
        &self.pages[..self.len]
    }

    /// Appends as much of `bytes` as fits, and returns how much that is.
    pub fn fill(&mut self, bytes: &[u8]) -> usize {
        let len = bytes.len().min(BLOCK - self.len);
        self.pages[self.len..][..len].copy_from_slice(&bytes[..len]);
        self.len += len;
        len
    }
}
