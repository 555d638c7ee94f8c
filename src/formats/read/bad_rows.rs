//! What becomes of rows that are malformed, or that hold a value the job cannot use.

use std::io::Write;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use overspill_spill::{Reservation, Turns, Worker, lock};

use super::advice::{SKIPPING, has_usable_value};
use super::earliest::Earliest;
use crate::error::{Error, Result};
use crate::formats::Batch;
use crate::formats::tally::{Saved, Tally, loaded, saved};
use crate::value::BadValue;

/// The first line of the rejects, which are CSV.
pub const REJECTS_HEADER: &[u8] = b"file,line,reason,record\n";

/// How many bytes of rejects a worker holds before it waits for its turn to write them.
const REJECTS_BUFFER: usize = 64 << 10;

/// What to do with a bad row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnError {
    /// Stop, and say where it is.
    Fail,
    /// Leave it out, and count it.
    Skip,
}

/// The policy of one job, and the bad rows that it has skipped.
pub struct BadRows {
    policy: Option<OnError>,
    rejects: Option<Mutex<RejectsFile>>,
    skipped: AtomicU64,
    /// The place and fault of the first row skipped, by rank and then by piece.
    first: Earliest<(i64, u64)>,
}

struct RejectsFile {
    out: Box<dyn Write + Send>,
    begun: bool,
}

/// Applies the policy to one stream of pieces: an input, or what a later stage reads.
pub struct BadRowFilter {
    bad: Arc<BadRows>,
    /// Of two rows that different filters skip, that of the lower rank counts as the first.
    rank: i64,
    /// Stands for the place of a row that has no file and line.
    place: String,
    skips: bool,
    skipped: AtomicU64,
    /// The place and fault of the first row skipped.
    first: Earliest,
    /// How many of those had the right form, but a value that a step could not use.
    bad_values: AtomicU64,
    /// Keeps the rejects in the order of their pieces.
    turns: Turns,
}

/// Takes some bytes of rejects. It is called in their order.
pub type RejectsWriter<'a> = dyn Fn(&[u8]) -> Result<()> + Sync + 'a;

/// One worker's part of a [`BadRowFilter`].
pub struct Rejects<'a> {
    filter: &'a BadRowFilter,
    worker: &'a Worker<'a>,
    buffer: Vec<u8>,
    /// Takes the rejects in place of their file.
    writer: Option<&'a RejectsWriter<'a>>,
    skipped_any: bool,
    batches: u64,
    _charge: Reservation,
}

impl BadRows {
    /// With no `policy`, bad lines of logs are skipped, and so are all bad rows if there is a
    /// place for `rejects`. That gets them as CSV, in the order of the input.
    pub fn new(policy: Option<OnError>, rejects: Option<Box<dyn Write + Send>>) -> BadRows {
        let rejects = rejects.map(|out| Mutex::new(RejectsFile { out, begun: false }));
        let (skipped, first) = Default::default();
        BadRows { policy, rejects, skipped, first }
    }

    /// The filter for one later stage, whose rows have no file and line. `place` stands for them,
    /// as in `after sort`. If rejects are kept, the stage's pieces must count from 0 with no gaps.
    pub fn filter(self: &Arc<Self>, place: &str, rank: i64) -> BadRowFilter {
        BadRowFilter { place: place.to_owned(), ..self.filter_of_input(false, rank) }
    }

    /// The rows skipped so far.
    pub fn skipped(&self) -> u64 {
        self.skipped.load(Relaxed)
    }

    /// The line for standard error, if any row was skipped.
    pub fn summary(&self) -> Option<String> {
        let first = self.first.get()?;
        Some(match self.skipped() {
            1 => format!("skipped 1 bad row, {first}"),
            count => format!("skipped {count} bad rows, the first {first}"),
        })
    }

    /// Completes the rejects, at the end of the job.
    pub fn finish(&self) -> Result<()> {
        self.write(&[])?;
        self.rejects.as_ref().map_or(Ok(()), |file| lock(file).out.flush().map_err(unwritable))
    }

    /// Whether there is a file for rejects.
    pub fn keeps_rejects(&self) -> bool {
        self.rejects.is_some()
    }

    pub(super) fn filter_of_input(self: &Arc<Self>, is_log: bool, rank: i64) -> BadRowFilter {
        let skips = self.policy.map_or(is_log || self.keeps_rejects(), |p| p == OnError::Skip);
        let (place, skipped, first, bad_values, turns) = Default::default();
        BadRowFilter { bad: self.clone(), rank, place, skips, skipped, first, bad_values, turns }
    }

    fn write(&self, bytes: &[u8]) -> Result<()> {
        let Some(file) = &self.rejects else { return Ok(()) };
        let mut file = lock(file);
        if !std::mem::replace(&mut file.begun, true) {
            file.out.write_all(REJECTS_HEADER).map_err(unwritable)?;
        }
        file.out.write_all(bytes).map_err(unwritable)
    }
}

impl Tally for BadRows {
    fn save(&self) -> Saved {
        saved((&self.skipped, self.first.placed().map(|((rank, _), text)| (rank, text))))
    }

    fn add(&self, saved: &Saved) -> Result<()> {
        let (skipped, first): (u64, Option<(i64, String)>) = loaded(saved)?;
        self.skipped.fetch_add(skipped, Relaxed);
        first.into_iter().for_each(|(rank, text)| self.first.offer((rank, 0), || text));
        Ok(())
    }
}

impl Tally for BadRowFilter {
    fn save(&self) -> Saved {
        saved((&self.skipped, &self.bad_values, self.first.get()))
    }

    fn add(&self, saved: &Saved) -> Result<()> {
        let (skipped, bad_values, first) = loaded(saved)?;
        self.skipped.fetch_add(skipped, Relaxed);
        self.bad_values.fetch_add(bad_values, Relaxed);
        self.first.adopt(0, first);
        Ok(())
    }
}

fn unwritable(error: std::io::Error) -> Error {
    Error::io("write", "the --rejects file", error)
}

impl BadRowFilter {
    /// The bytes that [`rejects`](BadRowFilter::rejects) reserves.
    pub fn need(&self) -> usize {
        if self.bad.keeps_rejects() { 2 * REJECTS_BUFFER } else { 0 }
    }

    /// The rows that this filter has skipped.
    pub fn skipped(&self) -> u64 {
        self.skipped.load(Relaxed)
    }

    /// Whether there is a file for rejects.
    pub fn keeps_rejects(&self) -> bool {
        self.bad.keeps_rejects()
    }

    /// Appends to that file what a [`RejectsWriter`] has held back.
    pub fn write_rejects(&self, bytes: &[u8]) -> Result<()> {
        self.bad.write(bytes)
    }

    /// One worker's part. Its rejects go to `writer` if there is one, and else to their file.
    pub fn rejects<'a>(
        &'a self,
        worker: &'a Worker<'a>,
        writer: Option<&'a RejectsWriter<'a>>,
    ) -> Result<Rejects<'a>> {
        let _charge = worker.budget().reserve(self.need(), "rejected rows")?;
        let buffer = Vec::with_capacity(self.need());
        Ok(Rejects {
            filter: self,
            worker,
            buffer,
            writer,
            skipped_any: false,
            batches: 0,
            _charge,
        })
    }

    /// Whether the policy is to skip.
    pub(super) fn skips(&self) -> bool {
        self.skips
    }

    /// The rows that it has skipped because they were not in the format.
    pub(super) fn malformed(&self) -> u64 {
        self.skipped() - self.bad_values.load(Relaxed)
    }

    /// The place and fault of the first row skipped, unless the user asked for skipping.
    pub(super) fn first_unasked(&self) -> Option<String> {
        self.first.get().filter(|_| self.bad.policy.is_none())
    }
}

impl Rejects<'_> {
    /// Says that `batch` is about to be pushed.
    pub fn begin_batch(&mut self, batch: &Batch<'_>) {
        self.batches += u64::from(!batch.rows().is_empty());
    }

    /// Skips a `row` of `batch` or fails, if `error` says that it is bad. It has no file and line.
    #[cold]
    pub fn judge(&mut self, batch: &Batch<'_>, row: u16, error: Error) -> Result<()> {
        let place = &self.filter.place;
        match self.skips() {
            true if error.is_skippable() => {
                let fields: Vec<&[u8]> = batch.row(row).fields().map(|field| field.bytes).collect();
                self.skip(place, None, &error, &fields)
            }
            false if error.is_skippable() => {
                Err(self.suggest_skipping(batch, row, error).at(place).made_final())
            }
            _ => self.end_piece(Err(error)),
        }
    }

    pub(super) fn skips(&self) -> bool {
        self.filter.skips
    }

    /// Adds that advice to the `error` of a bad `row`, unless it seems that no row would be left.
    pub(super) fn suggest_skipping(&self, batch: &Batch<'_>, row: u16, error: Error) -> Error {
        let is_first = self.worker.job_piece() == 0 && self.batches == 1;
        if is_first && !has_usable_value(batch, row, &error) {
            error
        } else {
            error.advise(SKIPPING)
        }
    }

    /// Counts a bad row and keeps it. Its record is `parts` with commas between them.
    pub(super) fn skip(
        &mut self,
        file: &str,
        line: Option<u64>,
        error: &Error,
        parts: &[&[u8]],
    ) -> Result<()> {
        let filter = self.filter;
        filter.skipped.fetch_add(1, Relaxed);
        filter.bad.skipped.fetch_add(1, Relaxed);
        if error.cause_of_type::<BadValue>().is_some() {
            filter.bad_values.fetch_add(1, Relaxed);
        }
        // A worker's pieces ascend, so only its first bad row can be the first of all.
        if !std::mem::replace(&mut self.skipped_any, true) {
            let at = if line.is_some() { "at " } else { "" };
            let line = line.map(|line| format!(":{line}")).unwrap_or_default();
            let (piece, text) =
                (self.worker.piece(), || format!("{file}{line}: {}", error.for_command()));
            filter.first.offer(piece, text);
            filter.bad.first.offer((filter.rank, piece), || format!("{at}{}", text()));
        }
        if filter.bad.keeps_rejects() {
            let line = line.map(|line| line.to_string()).unwrap_or_default();
            for text in [file, &line, &error.for_command()] {
                self.field(&[text.as_bytes()], b',')?;
            }
            self.field(parts, b'\n')?;
        }
        Ok(())
    }

    /// Writes the rejects of the current piece, whose rows had the given `outcome`.
    pub fn end_piece(&mut self, outcome: Result<()>) -> Result<()> {
        if !self.filter.bad.keeps_rejects() {
            return outcome;
        }
        let flushed = self.flush();
        outcome.and(flushed)?;
        self.filter.turns.end(self.worker);
        Ok(())
    }

    fn field(&mut self, parts: &[&[u8]], end: u8) -> Result<()> {
        let special = |part: &&[u8]| part.iter().any(|byte| b",\"\r\n".contains(byte));
        let quote = (parts.len() > 1 || parts.iter().any(special)).then_some(b'"');
        self.buffer.extend(quote);
        for (index, part) in parts.iter().enumerate() {
            for &byte in b",".iter().take(index).chain(*part) {
                self.buffer.extend(quote.filter(|_| byte == b'"'));
                self.buffer.push(byte);
                if self.buffer.len() > REJECTS_BUFFER {
                    self.flush()?;
                }
            }
        }
        self.buffer.extend(quote.into_iter().chain([end]));
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        let _turn = self.filter.turns.wait(self.worker)?;
        match self.writer {
            Some(write) => write(&self.buffer)?,
            None => self.filter.bad.write(&self.buffer)?,
        }
        self.buffer.clear();
        Ok(())
    }
}
