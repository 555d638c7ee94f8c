//! What a plan needs from an input, whatever its format.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use overspill_spill::{Ending, Worker};

use super::bad_rows::BadRows;
use crate::error::Result;
use crate::formats::{BatchSink, Schema};

/// An input whose columns are known, and that can give its rows as batches.
pub trait BatchSource {
    /// The columns, none of them used yet.
    fn schema(&self) -> Schema;

    /// Whether each row is parsed out of one line, which [`Schema::line`] can give.
    fn has_lines(&self) -> bool;

    /// The bytes to read, before decompression. It is known just if the input can be read again.
    fn size(&self) -> Option<u64>;

    /// Prepares the pass over the rows. Call it between stages.
    fn start(self: Box<Self>, request: ScanRequest<'_>) -> Result<Box<dyn BatchScan>>;
}

/// What a plan asks of a pass over an input.
pub struct ScanRequest<'a> {
    /// The input's [`schema`](BatchSource::schema) after the steps have bound their names. Rows
    /// have exactly these columns, and only the used ones need values.
    pub schema: &'a Schema,
    /// Whether pieces must count from 0 with no gaps.
    pub consecutive_pieces: bool,
    /// What becomes of bad rows.
    pub bad_rows: Arc<BadRows>,
    /// Of two skipped rows, the one from the input or stage with the lower rank counts as the
    /// first.
    pub rank: i64,
    /// Grows towards the input's [`size`](BatchSource::size).
    pub bytes_read: Arc<AtomicU64>,
}

/// The pass over an input, in rounds.
///
/// A round is a stage in which every worker calls [`read`](BatchScan::read). Rounds follow each
/// other for as long as [`next_round`](BatchScan::next_round) says so, which lets a later one have
/// larger buffers and fewer workers.
pub trait BatchScan: Sync {
    /// What to call the input in a message.
    fn name(&self) -> &str;

    /// The bytes that a worker reserves in [`read`](BatchScan::read) in this round.
    fn need(&self) -> usize;

    /// No record of this round is longer, and no batch is.
    fn record_len(&self) -> usize;

    /// Halves the first round's [record length](BatchScan::record_len), if it can be made shorter.
    fn shorten(&mut self) -> bool;

    /// Pushes pieces into `sink`, until this round has no more.
    fn read(&self, worker: &Worker<'_>, sink: &mut dyn BatchSink) -> Result<()>;

    /// Says whether another round must follow, and prepares it. Call it between stages.
    fn next_round(&mut self) -> Result<bool>;

    /// Ends the pass, and fails for what only a complete one shows.
    fn finish(self: Box<Self>, ending: Ending) -> Result<ScanStats>;
}

/// What a scan read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ScanStats {
    /// The rows that the sinks took.
    pub rows: u64,
    /// The bad rows that were skipped.
    pub skipped: u64,
    /// The rows in which every field was empty. They were left out, like blank lines.
    pub empty: u64,
    /// The count of bytes read, before decompression.
    pub bytes: u64,
}
