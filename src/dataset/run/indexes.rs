//! Pieces of a range of numbers.

use std::sync::Mutex;

use overspill_spill::{Engine, Worker, lock};

use super::{PieceReader, SourceScan, fraction};
use crate::dataset::plan::{SourcePiece, SplitUnit};
use crate::error::Result;

/// Items may cost very different times, so even a short list gives each worker this many pieces.
const PIECES_PER_WORKER: u64 = 16;
const LONGEST_PIECE: u64 = 1 << 15;

pub(super) struct IndexScan {
    len: u64,
    partitions: usize,
    piece_len: u64,
    next: Mutex<Next>,
}

#[derive(Default)]
struct Next {
    index: u64,
    partition: usize,
    piece: u64,
}

struct IndexPieceReader<'a> {
    scan: &'a IndexScan,
    worker: &'a Worker<'a>,
    first_piece: u64,
}

impl IndexScan {
    pub fn new(engine: &Engine, len: u64, partitions: usize, split_unit: SplitUnit) -> IndexScan {
        let piece_len = match split_unit {
            SplitUnit::Partition => u64::MAX,
            _ => (len / PIECES_PER_WORKER / engine.threads() as u64).clamp(1, LONGEST_PIECE),
        };
        IndexScan { len, partitions, piece_len, next: Mutex::default() }
    }

    fn end_of(&self, partition: usize) -> u64 {
        (u128::from(self.len) * (partition as u128 + 1) / self.partitions as u128) as u64
    }
}

impl SourceScan for IndexScan {
    fn partitions(&self) -> usize {
        self.partitions
    }

    fn longest(&self) -> usize {
        0
    }

    fn need(&self) -> usize {
        0
    }

    fn fraction(&self) -> Option<f64> {
        fraction(lock(&self.next).index, self.len)
    }

    fn piece_reader<'a>(
        &'a self,
        worker: &'a Worker<'a>,
        first_piece: u64,
    ) -> Result<Box<dyn PieceReader + 'a>> {
        Ok(Box::new(IndexPieceReader { scan: self, worker, first_piece }))
    }
}

impl PieceReader for IndexPieceReader<'_> {
    fn next(&mut self) -> Result<Option<SourcePiece<'_>>> {
        let mut next = lock(&self.scan.next);
        let Next { index, partition, piece } = *next;
        if partition == self.scan.partitions {
            return Ok(None);
        }
        self.worker.begin(self.first_piece + piece)?;
        let last = self.scan.end_of(partition);
        let end = index.saturating_add(self.scan.piece_len).min(last);
        *next =
            Next { index: end, partition: partition + usize::from(end == last), piece: piece + 1 };
        Ok(Some(SourcePiece { partition, indexes: index..end, ..SourcePiece::default() }))
    }
}
