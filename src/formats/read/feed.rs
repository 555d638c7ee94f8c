//! Takes the rows of one chunk to the sink, and its bad records to the user.

use std::ops::Range;

use super::bad_rows::Rejects;
use crate::error::{Error, ErrorKind, Result};
use crate::formats::{Row, RowSink};
use crate::io::input::{Chunk, count_line_feeds};

/// One chunk on its way to a sink. Records are named by where they lie in [`bytes`](Feed::bytes).
pub(super) struct Feed<'a, 'w> {
    pub bytes: &'a [u8],
    /// The rows that the sink took.
    pub rows: u64,
    /// The rows of nothing but separators.
    pub empty_rows: u64,
    /// The first record whose lines could each be a row.
    pub doubtful: Option<usize>,
    name: &'a str,
    /// An offset and the number of its line. Lines are counted only when one is bad.
    counted: (usize, u64),
    sink: &'a mut dyn RowSink,
    rejects: &'a mut Rejects<'w>,
}

impl<'a, 'w> Feed<'a, 'w> {
    pub fn new<T>(
        chunk: &Chunk<'a, T>,
        sink: &'a mut dyn RowSink,
        rejects: &'a mut Rejects<'w>,
    ) -> Feed<'a, 'w> {
        let Chunk { bytes, name, first_line, .. } = *chunk;
        Feed {
            bytes,
            rows: 0,
            empty_rows: 0,
            doubtful: None,
            name,
            counted: (0, first_line),
            sink,
            rejects,
        }
    }

    /// Pushes the `row` that was parsed from `record`.
    #[inline(always)]
    pub fn push(&mut self, row: &Row<'_>, record: Range<usize>) -> Result<()> {
        match self.sink.push(row) {
            Ok(()) => {
                self.rows += 1;
                Ok(())
            }
            Err(error) => self.reject(error, record),
        }
    }

    /// Skips `record` if it is bad and the policy allows. Otherwise fails.
    #[cold]
    pub fn reject(&mut self, error: Error, record: Range<usize>) -> Result<()> {
        match error.kind() {
            ErrorKind::BadRecord if self.rejects.skips() => {
                let line = self.line_at(record.start);
                let record = &self.bytes[record];
                let record = record.strip_suffix(b"\n").unwrap_or(record);
                let record = record.strip_suffix(b"\r").unwrap_or(record);
                self.rejects.skip(self.name, Some(line), &error, &[record])
            }
            ErrorKind::BadRecord => self.fail(Rejects::suggest_skipping(error), record.start),
            ErrorKind::Memory => self.fail(error, record.start),
            _ => Err(error),
        }
    }

    /// Fails at `offset`, whatever the policy.
    #[cold]
    pub fn fail(&mut self, error: Error, offset: usize) -> Result<()> {
        let line = self.line_at(offset);
        Err(error.at(format_args!("{}:{line}", self.name)))
    }

    fn line_at(&mut self, offset: usize) -> u64 {
        let (from, line) = self.counted;
        self.counted = (offset, line + count_line_feeds(&self.bytes[from..offset]));
        self.counted.1
    }
}
