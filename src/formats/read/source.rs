//! What a plan needs from an input, whatever its format.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use overspill_spill::{Ending, Worker};

use super::bad_rows::BadRows;
use super::slice::{Seams, Slice};
use crate::error::{Error, Result};
use crate::formats::tally::Tally;
use crate::formats::{BatchSink, InputFormat, Schema};
use crate::io::input::{Source, Survey, SurveyRange};
use crate::value::Kind;
use crate::value::types::ValueType;

/// An input whose columns are known, and that can give its rows as batches.
pub trait BatchSource {
    /// The columns, none of them used yet.
    fn schema(&self) -> Schema;

    /// The format. Under `--regex` it is `lines`, and under `--log-format` it is `access`.
    fn format(&self) -> InputFormat;

    /// One line on what is read, and how.
    fn describe(&self) -> String;

    /// Whether the columns have names of their own, and not `c1, c2, …`.
    fn has_header(&self) -> bool {
        true
    }

    /// Whether each row is parsed out of one line, which [`Schema::line`] can give.
    fn has_lines(&self) -> bool {
        false
    }

    /// Whether that line is a JSON object.
    fn has_json_lines(&self) -> bool {
        false
    }

    /// Whether the text at its start is in Unicode's composed form, as nearly all text is.
    fn is_composed(&self) -> bool {
        true
    }

    /// Tells a job that takes all columns of those that it gets only by naming them.
    fn note_unnamed_columns(&self) {}

    /// For an open schema, a pass that finds every top-level field. They are in the order in which
    /// they are first seen. Pipes are spooled, to be read again.
    fn find_fields(&mut self) -> Result<Vec<Vec<u8>>> {
        Ok(Vec::new())
    }

    /// Fixes an open schema, with the fields that were [found](BatchSource::find_fields).
    fn set_fields(&mut self, _names: &[Vec<u8>]) -> Result<()> {
        Ok(())
    }

    /// Its files, in order.
    fn sources(&self) -> &[Source];

    /// The places of those files that its columns were [taken from](super::ReadOptions::heads).
    fn heads(&self) -> Vec<usize>;

    /// Where the file in this place may be cut.
    fn seams(&self, source: usize) -> Seams;

    /// Surveys a file whose seams are [records](Seams::Records). Call it between stages.
    fn survey(&mut self, _source: usize, _range: SurveyRange) -> Result<Survey> {
        Ok(Survey::default())
    }

    /// Leaves out all rows but those of `slices`, which are in order and each of another file.
    fn restrict(&mut self, slices: &[Slice]);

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
    /// Tells which rows no step will keep. The source may leave those out.
    pub filter: Option<Box<dyn RangeFilter>>,
    /// Grows towards the input's [`size`](BatchSource::size).
    pub bytes_read: Arc<AtomicU64>,
}

/// The conditions that come first in a plan.
pub trait RangeFilter: Send + Sync {
    /// Whether they drop each row of a set and find none of them bad, given what is `known` of each
    /// column in that set.
    fn rules_out(&self, known: &dyn Fn(usize) -> Known) -> bool;
}

/// What is known of a column's values before they are read.
#[derive(Clone, Debug)]
pub enum Known {
    /// All have this text and kind.
    Constant(Vec<u8>, Kind),
    /// All have this type. If there are two texts, no value is below the first or above the second.
    Typed(ValueType, Option<[Vec<u8>; 2]>),
    /// They could be any.
    Nothing,
}

/// The pass over an input, in rounds.
///
/// A round is a stage in which every worker calls [`read`](BatchScan::read). Rounds follow each
/// other for as long as [`next_round`](BatchScan::next_round) says so, which lets a later one have
/// larger buffers and fewer workers.
///
/// On a cluster, each task reads with a pass of its own. The driver's adds up their tallies, and is
/// the only one to [finish](BatchScan::finish).
pub trait BatchScan: Tally {
    /// What to call the input in a message.
    fn name(&self) -> &str;

    /// The bytes that a worker reserves in [`read`](BatchScan::read) in this round.
    fn need(&self) -> usize;

    /// No record of this round is longer, and no batch is.
    fn record_len(&self) -> usize;

    /// Halves the first round's [record length](BatchScan::record_len), if it can be made shorter.
    fn shorten(&mut self) -> bool;

    /// The error for a round whose stage lacks `missing` bytes, if the scan can say more than that.
    fn refusal(&mut self, _missing: usize) -> Option<Error> {
        None
    }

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
