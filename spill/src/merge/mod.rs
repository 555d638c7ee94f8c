//! From many sorted runs to one sorted stream.

mod files;
mod join;
mod passes;
mod ranges;
mod tree;

pub use join::{JoinKind, JoinSteps, Joined, Joiner};
pub(crate) use passes::{combining_memory, merge_runs};
pub use ranges::{KeyRangeReader, KeyRanges};
pub use tree::Merge;

use crate::error::Result;

/// Steps through records in key order. It starts before the first.
pub trait Cursor {
    /// Moves to the next record, and returns whether there is one.
    fn advance(&mut self) -> Result<bool>;

    /// The current record's key.
    fn key(&self) -> &[u8];

    /// The current record's value.
    fn value(&self) -> &[u8];

    /// Whether the current record has the same key as the one before.
    fn repeats(&self) -> bool;
}

macro_rules! cursor_behind {
    ($pointer:ty) => {
        impl<C: Cursor + ?Sized> Cursor for $pointer {
            #[inline]
            fn advance(&mut self) -> Result<bool> {
                (**self).advance()
            }

            #[inline]
            fn key(&self) -> &[u8] {
                (**self).key()
            }

            #[inline]
            fn value(&self) -> &[u8] {
                (**self).value()
            }

            #[inline]
            fn repeats(&self) -> bool {
                (**self).repeats()
            }
        }
    };
}

cursor_behind!(Box<C>);
cursor_behind!(&mut C);
