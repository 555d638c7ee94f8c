//! Numbers rows in input order, for the steps whose result depends on that number.
//!
//! A row's number is known only when all earlier pieces have ended. So a worker waits at its
//! piece's first row, and what follows a turnstile runs on one worker at a time.

use std::sync::{Condvar, Mutex};

use overspill_spill::{Worker, lock};

use crate::error::Result;

/// Shared by the workers of a stage whose pieces are numbered without gaps.
#[derive(Default)]
pub struct Turnstile {
    /// The piece whose turn it is, and the number of rows before it.
    turn: Mutex<(u64, u64)>,
    changed: Condvar,
}

/// One worker's place at a [`Turnstile`].
pub struct Ticket<'a> {
    turnstile: &'a Turnstile,
    worker: &'a Worker<'a>,
    /// The number of the next row, once it is the current piece's turn.
    next: Option<u64>,
}

impl Turnstile {
    pub fn ticket<'a>(&'a self, worker: &'a Worker<'a>) -> Ticket<'a> {
        Ticket { turnstile: self, worker, next: None }
    }
}

impl Ticket<'_> {
    /// The number of the next row, from 0.
    #[inline]
    pub fn number(&mut self) -> Result<u64> {
        let number = self.rows_so_far()?;
        self.next = Some(number + 1);
        Ok(number)
    }

    /// Lets the next piece go.
    pub fn end_piece(&mut self) -> Result<()> {
        let rows = self.rows_so_far()?;
        *lock(&self.turnstile.turn) = (self.worker.piece() + 1, rows);
        self.turnstile.changed.notify_all();
        self.next = None;
        Ok(())
    }

    #[inline]
    fn rows_so_far(&self) -> Result<u64> {
        if let Some(rows) = self.next {
            return Ok(rows);
        }
        let (Turnstile { turn, changed }, piece) = (self.turnstile, self.worker.piece());
        Ok(self.worker.wait_until(changed, lock(turn), |turn| turn.0 == piece)?.1)
    }
}
