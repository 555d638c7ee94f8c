//! Folding the values of equal keys into one.

use crate::error::Result;
use crate::merge::Cursor;

/// Folds two states of one key into one.
///
/// Which states meet, and in what order, depends on the budget and on timing. For the answer not
/// to, `combine` must be **associative** and **commutative**.
///
/// A state is usually its own bytes. One that owns heap memory can instead stay with the combiner
/// while it is in a table: the table then holds a handle, [`held`](Combine::held) reports the
/// memory, and [`export`](Combine::export) writes the state out when the table spills.
pub trait Combine {
    /// Appends the combination of `a` and `b` to `out`, which is empty.
    fn combine(&mut self, a: &[u8], b: &[u8], out: &mut Vec<u8>) -> Result<()>;

    /// A short cut for states in a table: folds `other` into `state`, if that keeps its length.
    /// Returns false, having changed nothing, to leave the work to [`combine`](Combine::combine).
    fn combine_in_place(&mut self, _state: &mut [u8], _other: &[u8]) -> bool {
        false
    }

    /// The longest state that combining can give, from any number of states of up to
    /// `longest_part` bytes.
    fn longest_state(&self, longest_part: usize) -> usize {
        longest_part
    }

    /// The bytes that go into a run for a state that leaves the table.
    fn export<'a>(&'a mut self, state: &'a [u8]) -> Result<&'a [u8]> {
        Ok(state)
    }

    /// The memory behind the handles that are in the table.
    fn held(&self) -> usize {
        0
    }
}

/// Reads a [`Cursor`] as one record for each key.
#[derive(Default)]
pub struct Combined {
    key: Vec<u8>,
    state: Vec<u8>,
    scratch: Vec<u8>,
    /// Whether the cursor stands on a record that has not been read.
    ahead: bool,
}

impl Combined {
    /// The memory that the caller must charge, if no key with its state outgrows `longest_record`.
    pub fn memory(longest_record: usize) -> usize {
        2 * longest_record
    }

    /// Lends the next key and its combined state. After `None`, another cursor may be read.
    #[inline]
    pub fn read(
        &mut self,
        cursor: &mut impl Cursor,
        combiner: &mut (impl Combine + ?Sized),
    ) -> Result<Option<(&[u8], &[u8])>> {
        if !self.ahead && !cursor.advance()? {
            return Ok(None);
        }
        cursor.key().clone_into(&mut self.key);
        cursor.value().clone_into(&mut self.state);
        loop {
            self.ahead = cursor.advance()?;
            if !(self.ahead && cursor.repeats()) {
                return Ok(Some((&self.key, &self.state)));
            }
            self.scratch.clear();
            combiner.combine(&self.state, cursor.value(), &mut self.scratch)?;
            std::mem::swap(&mut self.state, &mut self.scratch);
        }
    }
}
