//! Carries out a plan: cuts each segment's source into pieces, and hands them to workers.

mod indexes;
mod job;
mod sequence;
mod sinks;
mod stores;
mod text;

use overspill_spill::Worker;

pub(super) use job::{ActiveJob, PassRequest, Piece, WorkerPieces, abandon, is_inside_job};
pub(super) use sinks::Reassembler;

use super::plan::SourcePiece;
use crate::error::Result;

/// One pass over a source, which all workers share.
trait SourceScan: Sync {
    fn partitions(&self) -> usize;

    /// No record of this round is longer.
    fn longest(&self) -> usize;

    /// What a [`piece_reader`](SourceScan::piece_reader) reserves.
    fn need(&self) -> usize;

    /// How much has been handed out, from 0 to 1.
    fn fraction(&self) -> Option<f64>;

    /// Makes the reader through which one worker takes pieces. They are numbered from
    /// `first_piece`.
    fn piece_reader<'a>(
        &'a self,
        worker: &'a Worker<'a>,
        first_piece: u64,
    ) -> Result<Box<dyn PieceReader + 'a>>;

    /// Whether another stage must follow the one that has ended.
    fn next_round(&mut self) -> Result<bool> {
        Ok(false)
    }
}

trait PieceReader {
    /// Takes a piece, and [begins](Worker::begin) it.
    fn next(&mut self) -> Result<Option<SourcePiece<'_>>>;
}

fn fraction(done: u64, total: u64) -> Option<f64> {
    Some(if done >= total { 1.0 } else { done as f64 / total as f64 })
}
