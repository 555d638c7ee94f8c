//! Numbers rows in input order, for the steps whose result depends on that number.
//!
//! A row's number is known only when all earlier pieces have ended. From the moment that a worker
//! asks for one until it ends its piece, it is the only worker that can.

use overspill_spill::{Turns, Worker};

use crate::error::Result;

/// Shared by the workers of a stage whose pieces are numbered without gaps.
#[derive(Default)]
pub struct RowNumberer {
    /// The number of rows before the piece whose turn it is.
    rows_before: Turns<u64>,
}

/// One worker's place at a [`RowNumberer`].
pub struct RowNumbers<'a> {
    numberer: &'a RowNumberer,
    worker: &'a Worker<'a>,
    /// The number of the next row, once it is the current piece's turn.
    next: Option<u64>,
}

impl RowNumberer {
    pub fn numbers<'a>(&'a self, worker: &'a Worker<'a>) -> RowNumbers<'a> {
        RowNumbers { numberer: self, worker, next: None }
    }
}

impl RowNumbers<'_> {
    /// Whether the current piece has had a number.
    pub fn has_turn(&self) -> bool {
        self.next.is_some()
    }

    /// The number of the next row, from 0.
    pub fn next(&mut self) -> Result<u64> {
        match self.next {
            Some(number) => Ok(number),
            None => Ok(*self.next.insert(*self.numberer.rows_before.wait(self.worker)?)),
        }
    }

    /// Passes `rows` rows, after a call of [`next`](RowNumbers::next).
    pub fn advance(&mut self, rows: usize) {
        self.next = self.next.map(|number| number + rows as u64);
    }

    /// Lets the next piece go.
    pub fn end_piece(&mut self) -> Result<()> {
        let rows = self.next()?;
        *self.numberer.rows_before.wait(self.worker)? = rows;
        self.numberer.rows_before.end(self.worker);
        self.next = None;
        Ok(())
    }
}
