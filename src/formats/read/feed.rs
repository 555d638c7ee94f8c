//! Takes the rows of one chunk to the sink, and its bad records to the user.

use std::ops::Range;

use super::bad_rows::Rejects;
use crate::error::{Error, ErrorKind, Result};
use crate::formats::{Batch, BatchSink, RowError};
use crate::io::input::{Chunk, count_line_feeds};

/// One chunk on its way to a sink. Records are named by where they lie in [`bytes`](Feed::bytes).
pub(super) struct Feed<'a, 'w> {
    pub bytes: &'a [u8],
    /// The rows that the sink took.
    pub rows: u64,
    /// The rows of nothing but separators.
    pub empty_rows: u64,
    /// The rows that were left out for repeating the header, and where the first repeat starts.
    pub headers: Option<(u64, usize)>,
    /// Where the first record starts whose lines could each be a row.
    pub joined_lines: Option<usize>,
    /// Where the first entry starts whose last line was cut, and does not go on in the next.
    pub cut_line: Option<usize>,
    /// How many more arrays of JSON open than close between the records.
    pub open_arrays: i64,
    sink: &'a mut dyn BatchSink,
    bad_records: BadRecords<'a, 'w>,
}

/// Gives the bad records of one chunk their file and line.
struct BadRecords<'a, 'w> {
    bytes: &'a [u8],
    name: &'a str,
    /// An offset and the number of its line. Lines are counted only when one is bad.
    counted: (usize, u64),
    /// What to do about a malformed record.
    advice: Option<&'a str>,
    rejects: &'a mut Rejects<'w>,
}

impl<'a, 'w> Feed<'a, 'w> {
    pub fn new<T>(
        chunk: &Chunk<'a, T>,
        advice: Option<&'a str>,
        sink: &'a mut dyn BatchSink,
        rejects: &'a mut Rejects<'w>,
    ) -> Feed<'a, 'w> {
        let Chunk { bytes, name, first_line, .. } = *chunk;
        let bad_records = BadRecords { bytes, name, counted: (0, first_line), advice, rejects };
        Feed {
            bytes,
            rows: 0,
            empty_rows: 0,
            headers: None,
            joined_lines: None,
            cut_line: None,
            open_arrays: 0,
            sink,
            bad_records,
        }
    }

    /// Pushes `batch`. `record` says where a row of it was parsed from.
    pub fn push(
        &mut self,
        batch: &Batch<'_>,
        record: impl Fn(usize) -> Range<usize>,
    ) -> Result<()> {
        let Feed { sink, bad_records, rows, joined_lines, .. } = self;
        *rows += batch.rows().len() as u64;
        bad_records.rejects.begin_batch(batch);
        batch.push_all(*sink, |RowError { row, mut error }| {
            if bad_records.is_fatal(&error) {
                error = bad_records.rejects.suggest_skipping(batch, row, error);
            }
            let record = record(row.into());
            *rows -= 1;
            bad_records.reject(error, record.clone()).inspect_err(|_| {
                // The job ends at this row, so nothing after it counts as read.
                *rows -= (batch.rows().len() - batch.count_through(row)) as u64;
                joined_lines.take_if(|start| *start > record.start);
            })
        })
    }

    /// Skips a malformed `record` if the policy allows. Otherwise fails.
    pub fn reject(&mut self, mut error: Error, record: Range<usize>) -> Result<()> {
        if let Some(advice) = self.bad_records.advice.filter(|_| self.bad_records.is_fatal(&error))
        {
            error = error.advise(advice);
        }
        self.bad_records.reject(error, record)
    }

    /// Whether bad records are skipped.
    pub fn skips(&self) -> bool {
        self.bad_records.rejects.skips()
    }

    /// Fails at `offset`, whatever the policy.
    pub fn fail(&mut self, error: Error, offset: usize) -> Result<()> {
        self.bad_records.fail(error, offset)
    }
}

impl BadRecords<'_, '_> {
    /// Whether `error` is that of a bad record, and the policy is to fail.
    fn is_fatal(&self, error: &Error) -> bool {
        error.is_skippable() && !self.rejects.skips()
    }

    #[cold]
    fn reject(&mut self, error: Error, record: Range<usize>) -> Result<()> {
        match error.kind() {
            ErrorKind::BadRecord if !error.is_skippable() => Err(error),
            ErrorKind::BadRecord if self.rejects.skips() => {
                let line = self.line_at(record.start);
                let record = &self.bytes[record];
                let record = record.strip_suffix(b"\n").unwrap_or(record);
                let record = record.strip_suffix(b"\r").unwrap_or(record);
                self.rejects.skip(self.name, Some(line), &error, &[record])
            }
            ErrorKind::BadRecord | ErrorKind::Memory => self.fail(error, record.start),
            _ => Err(error),
        }
    }

    fn fail(&mut self, error: Error, offset: usize) -> Result<()> {
        let line = self.line_at(offset);
        Err(error.at(format_args!("{}:{line}", self.name)))
    }

    fn line_at(&mut self, offset: usize) -> u64 {
        let (from, line) = self.counted;
        self.counted = (offset, line + count_line_feeds(&self.bytes[from..offset]));
        self.counted.1
    }
}
