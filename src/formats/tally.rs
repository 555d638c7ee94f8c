//! What workers gather beside their rows, in a form that adds up over the tasks of a cluster.

use std::sync::Arc;
use std::sync::atomic::{AtomicU8, AtomicU64, AtomicUsize, Ordering::Relaxed};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{Error, ErrorKind, Result};

/// The state of a [`Tally`], on its way to another process.
pub type Saved = serde_json::Value;

/// Counts, flags or samples of which each task has a part.
pub trait Tally: Send + Sync {
    /// What it has gathered.
    fn save(&self) -> Saved;

    /// Adds what the same tally has gathered in another process. Tasks are added in their order.
    fn add(&self, saved: &Saved) -> Result<()>;
}

/// `state` must hold no path, and no map whose keys are not text.
pub fn saved(state: impl Serialize) -> Saved {
    serde_json::to_value(state).unwrap_or_default()
}

/// The inverse of [`saved`].
pub fn loaded<T: DeserializeOwned>(saved: &Saved) -> Result<T> {
    T::deserialize(saved).map_err(unreadable)
}

/// The error for a message between a driver and a task that the other cannot have meant so.
pub fn unreadable(cause: serde_json::Error) -> Error {
    let message = format!(
        "a message between the driver and a task cannot be read ({cause}); install the same \
         release of Overspill on all machines"
    );
    Error::new(ErrorKind::Damaged, message)
}

/// A sum.
impl Tally for AtomicU64 {
    fn save(&self) -> Saved {
        saved(self)
    }

    fn add(&self, saved: &Saved) -> Result<()> {
        loaded(saved).map(|count| _ = self.fetch_add(count, Relaxed))
    }
}

/// Flags, which any task may set.
impl Tally for AtomicU8 {
    fn save(&self) -> Saved {
        saved(self)
    }

    fn add(&self, saved: &Saved) -> Result<()> {
        loaded(saved).map(|flags| _ = self.fetch_or(flags, Relaxed))
    }
}

/// The greatest of some lengths.
impl Tally for AtomicUsize {
    fn save(&self) -> Saved {
        saved(self)
    }

    fn add(&self, saved: &Saved) -> Result<()> {
        loaded(saved).map(|len| _ = self.fetch_max(len, Relaxed))
    }
}

impl<T: Tally> Tally for Arc<[T]> {
    fn save(&self) -> Saved {
        self.iter().map(T::save).collect()
    }

    fn add(&self, saved: &Saved) -> Result<()> {
        self.iter().enumerate().try_for_each(|(index, tally)| tally.add(&saved[index]))
    }
}
