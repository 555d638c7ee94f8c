//! The table of a stable external sort.

use std::ops::RangeInclusive;

use super::Shuffle;
use super::arena::Arena;
use super::order::Order;
use super::record_buf::RecordBuf;
use super::spiller::Spiller;
use crate::budget::Reservation;
use crate::error::Result;
use crate::run::RunWriter;
use crate::stage::Worker;

/// A table that keeps only its first records is pruned when it has this many to spare, at least.
const PRUNE_AFTER: usize = 4096;

/// A table spills when it has records of this many pieces, however small those are.
const MOST_PIECES: usize = 4096;

/// A longer key is not copied to serve as the cutoff.
const LONGEST_CUTOFF: usize = 4 << 10;

/// One worker's way into a [`Shuffle`] that keeps every record.
///
/// Records come out by key, then by [piece](Worker::job_piece), then in the order of pushing. It takes
/// the rest of its worker's memory, and spills when that is full.
pub struct SortWriter<'a> {
    spiller: Spiller<'a>,
    /// The pieces of the table's records, in ascending order. A record's tag is an index into them.
    pieces: Vec<u64>,
    last_piece: u64,
    wanted: usize,
    /// A key that `wanted` records already come before or tie with.
    cutoff: Option<Vec<u8>>,
    _charge: Reservation,
}

impl<'a> SortWriter<'a> {
    /// A writer for `worker`.
    pub fn new(shuffle: &'a Shuffle, worker: &'a Worker<'a>) -> Result<SortWriter<'a>> {
        let _charge = worker.budget().reserve(MOST_PIECES * size_of::<u64>(), "a table")?;
        let (spiller, pieces) = (Spiller::new(shuffle, worker)?, vec![0]);
        Ok(SortWriter { spiller, pieces, last_piece: 0, wanted: usize::MAX, cutoff: None, _charge })
    }

    /// Lets the writer drop records that cannot be among the first `count` of the whole shuffle.
    /// It then spills only if that many outgrow its memory.
    pub fn keep_first(mut self, count: u64) -> SortWriter<'a> {
        self.wanted = usize::try_from(count).unwrap_or(usize::MAX).max(1);
        self
    }

    /// Whether a record with this key could be kept. If not, its value need not be made.
    #[inline]
    pub fn wants(&self, key: &[u8]) -> bool {
        let in_order = self.spiller.worker.job_piece() >= self.last_piece;
        self.cutoff.as_deref().is_none_or(|cutoff| key < cutoff || !in_order)
    }

    /// Adds a record of the worker's current piece.
    #[inline(always)]
    pub fn push(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        let piece = self.spiller.worker.job_piece();
        if piece != self.last_piece {
            self.enter(piece)?;
        }
        let len = key.len() + value.len();
        if !self.spiller.arena.has_room(len) && !self.make_room(len)? {
            return self.spiller.spill(piece..=piece, |_, run| run.push(key, piece, value));
        }
        self.spiller.arena.push(key, value, self.pieces.len() as u32 - 1, 0);
        if self.spiller.arena.count() / 2 >= self.wanted.max(PRUNE_AFTER) {
            self.prune();
        }
        Ok(())
    }

    /// Adds the records of `batch`, which are of the worker's current piece, and empties it.
    pub fn push_batch(&mut self, batch: &mut RecordBuf) -> Result<()> {
        batch.records().try_for_each(|(key, value)| self.push(key, value))?;
        batch.clear();
        Ok(())
    }

    /// Hands this worker's runs to the shuffle.
    pub fn finish(self) -> Result<()> {
        self.spiller.finish(0, range_of(&self.pieces), writer_of(&self.pieces, self.wanted))
    }

    /// The table's order is stable only while its pieces ascend.
    fn enter(&mut self, piece: u64) -> Result<()> {
        if piece < self.last_piece || self.pieces.len() == MOST_PIECES {
            self.spill()?;
            self.cutoff.take_if(|_| piece < self.last_piece);
        }
        if self.spiller.arena.count() == 0 {
            self.pieces.clear();
        }
        self.pieces.push(piece);
        self.last_piece = piece;
        Ok(())
    }

    /// Prunes or spills a full table. Returns false if even an empty one cannot take `len` bytes.
    #[cold]
    fn make_room(&mut self, len: usize) -> Result<bool> {
        if self.spiller.arena.count() / 4 * 3 >= self.wanted {
            self.prune();
        }
        if !self.spiller.arena.has_room(len) {
            self.spill()?;
        }
        Ok(self.spiller.arena.has_room(len))
    }

    fn spill(&mut self) -> Result<()> {
        if self.spiller.arena.count() == 0 {
            return Ok(());
        }
        self.spiller.spill(range_of(&self.pieces), writer_of(&self.pieces, self.wanted))?;
        self.pieces.drain(..self.pieces.len() - 1);
        Ok(())
    }

    #[cold]
    fn prune(&mut self) {
        let arena = &mut self.spiller.arena;
        let last = Order::of(arena).iter().nth(self.wanted - 1).map(|record| record.key);
        self.cutoff = last.filter(|key| key.len() <= LONGEST_CUTOFF).map(<[u8]>::to_vec);
        arena.keep_first_entries(self.wanted);
    }
}

fn range_of(pieces: &[u64]) -> RangeInclusive<u64> {
    pieces[0]..=pieces[pieces.len() - 1]
}

fn writer_of(
    pieces: &[u64],
    wanted: usize,
) -> impl FnOnce(&mut Arena, &mut RunWriter<'_>) -> Result<()> {
    move |arena, run| {
        Order::of(arena)
            .iter()
            .take(wanted)
            .try_for_each(|record| run.push(record.key, pieces[record.tag as usize], record.value))
    }
}
