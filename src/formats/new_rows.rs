//! Rows that take the place of others on their way to a sink.

use super::{BATCH_ROWS, BatchSink, RowBuf, RowError};

/// Rows that were built from those of a batch, and are not yet pushed. Each remembers the row that it
/// was made from, which is the one to blame if it fails.
#[derive(Clone, Default)]
pub struct NewRows {
    /// The rows, of which the last may be open.
    pub rows: RowBuf,
    origins: Vec<u16>,
    /// The number of rows that have been pushed.
    done: usize,
}

impl NewRows {
    /// What it holds beside its last row.
    pub const MEMORY: usize = RowBuf::MEMORY + 2 * BATCH_ROWS;

    /// Builds its rows in `rows`.
    pub fn new(rows: RowBuf) -> NewRows {
        NewRows { rows, ..NewRows::default() }
    }

    /// Ends the open row, which was made from the row `origin`, and pushes a full batch.
    #[inline]
    pub fn end_row(
        &mut self,
        origin: u16,
        next: &mut (impl BatchSink + ?Sized),
    ) -> Result<(), RowError> {
        if self.end_row_is_full(origin) { self.flush(next) } else { Ok(()) }
    }

    /// Ends the open row, and returns whether it is time to push.
    #[inline]
    pub fn end_row_is_full(&mut self, origin: u16) -> bool {
        self.rows.end_row(false);
        self.origins.push(origin);
        self.rows.is_full()
    }

    /// Pushes the rows up to the first that fails, and forgets them all.
    pub fn flush(&mut self, next: &mut (impl BatchSink + ?Sized)) -> Result<(), RowError> {
        self.push_rest(None, next).inspect_err(|_| self.clear())
    }

    /// Pushes the rows, or only those made from rows up to `last_origin`. If one fails, another
    /// call goes on after it. Otherwise all are forgotten.
    pub fn push_rest(
        &mut self,
        last_origin: Option<u16>,
        next: &mut (impl BatchSink + ?Sized),
    ) -> Result<(), RowError> {
        let end = self.origins.partition_point(|&it| it <= last_origin.unwrap_or(u16::MAX));
        if self.done < end {
            let batch = self.rows.batch();
            let pushed = next.push(&batch.with_rows(&batch.rows()[self.done..end]));
            if let Err(RowError { row, error }) = pushed {
                self.done = usize::from(row) + 1;
                return Err(RowError { row: self.origins[usize::from(row)], error });
            }
        }
        self.clear();
        Ok(())
    }

    /// Forgets all rows.
    pub fn clear(&mut self) {
        self.rows.clear();
        self.origins.clear();
        self.done = 0;
    }
}
