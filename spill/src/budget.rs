//! Memory accounting: reserve first, allocate second.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::error::{Error, Result};

/// A number of bytes that may be in use at once. Clones share the count.
///
/// A reservation never waits. Workers get fixed shares, so one cannot starve another, and a
/// refusal means "spill" or "fail", never "try again".
///
/// ```
/// let budget = overspill_spill::Budget::new(100);
/// let held = budget.reserve(60, "a buffer")?;
/// assert!(budget.reserve(60, "another").is_err());
/// drop(held);
/// assert_eq!(budget.left(), 100);
/// # Ok::<(), overspill_spill::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Budget {
    account: Arc<Account>,
}

#[derive(Debug)]
struct Account {
    left: AtomicUsize,
    /// The charge to a larger budget, if this one is a part of it.
    _backing: Option<Reservation>,
}

/// Bytes charged to a [`Budget`], and returned to it on drop.
#[derive(Debug)]
#[must_use = "dropping a reservation returns its bytes"]
pub struct Reservation {
    budget: Budget,
    bytes: usize,
}

impl Budget {
    /// A budget of `limit` bytes, none of them in use.
    pub fn new(limit: usize) -> Budget {
        Budget { account: Arc::new(Account { left: limit.into(), _backing: None }) }
    }

    /// The bytes not reserved.
    pub fn left(&self) -> usize {
        self.account.left.load(Relaxed)
    }

    /// Charges `bytes`. `what` names the buffer in the error.
    pub fn reserve(&self, bytes: usize, what: &'static str) -> Result<Reservation> {
        self.take(bytes, what)?;
        Ok(Reservation { budget: self.clone(), bytes })
    }

    fn take(&self, needed: usize, what: &'static str) -> Result<()> {
        match self.account.left.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(needed)) {
            Ok(_) => Ok(()),
            Err(left) => Err(Error::OutOfMemory { what, needed, left }),
        }
    }
}

impl Reservation {
    /// The bytes held.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Holds at least `bytes` from now on. A refusal leaves the reservation as it was.
    pub fn grow_to(&mut self, bytes: usize, what: &'static str) -> Result<()> {
        if bytes > self.bytes {
            self.budget.take(bytes - self.bytes, what)?;
            self.bytes = bytes;
        }
        Ok(())
    }

    /// Holds at most `bytes` from now on.
    pub fn shrink_to(&mut self, bytes: usize) {
        if bytes < self.bytes {
            self.budget.account.left.fetch_add(self.bytes - bytes, Relaxed);
            self.bytes = bytes;
        }
    }

    /// Makes the bytes a budget of their own. They return when it and its reservations are gone.
    pub fn into_budget(self) -> Budget {
        Budget { account: Arc::new(Account { left: self.bytes.into(), _backing: Some(self) }) }
    }

    /// Moves `bytes` of them, or all if there are fewer, to a reservation of their own.
    pub(crate) fn split_off(&mut self, bytes: usize) -> Reservation {
        let bytes = bytes.min(self.bytes);
        self.bytes -= bytes;
        Reservation { budget: self.budget.clone(), bytes }
    }

    /// Keeps the bytes charged for as long as the budget lives.
    pub(crate) fn forfeit(mut self) {
        self.bytes = 0;
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.shrink_to(0);
    }
}
