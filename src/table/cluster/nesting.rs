//! How a driver and its tasks agree on the name of an exchange, and how they leave a plan early.

use std::fmt;

use crate::error::{Error, ErrorKind, Result};

/// Names each exchange by its place among those that the filling of another one meets, as in `0.1`.
/// A process that skips an exchange's work still gives the later ones the same names.
#[derive(Default)]
pub struct Nesting {
    open: Vec<usize>,
    next: usize,
}

impl Nesting {
    /// Enters the next exchange, and returns its name.
    pub fn enter(&mut self) -> String {
        self.open.push(std::mem::take(&mut self.next));
        self.open.iter().map(usize::to_string).collect::<Vec<_>>().join(".")
    }

    pub fn leave(&mut self) {
        self.next = self.open.pop().map_or(0, |place| place + 1);
    }
}

#[derive(Debug)]
struct StageEnded;

impl fmt::Display for StageEnded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the stage has ended")
    }
}

impl std::error::Error for StageEnded {}

/// Unwinds operators whose work is done elsewhere. It is no failure.
pub fn unwind<T>() -> Result<T> {
    Err(Error::new(ErrorKind::Cancelled, StageEnded.to_string()).caused_by(StageEnded))
}

/// `None` if `outcome` is that of [`unwind`].
pub fn unless_unwound<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(error) if error.cause_of_type::<StageEnded>().is_some() => Ok(None),
        outcome => outcome.map(Some),
    }
}
