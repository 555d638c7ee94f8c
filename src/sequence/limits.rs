//! How long a record and a block may be.

use overspill_spill::{Engine, Size};

use crate::error::{Error, ErrorKind, Remedy};

/// How much longer than the longest record a block may be. Hadoop ends a block once it has a
/// million bytes of keys and values, and their lengths come on top.
const BLOCK_ALLOWANCE: usize = 2 << 20;

/// The sizes that a reader has room for, or those that a part of a file needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// The bytes of a key and its value, after decompression.
    pub record: usize,
    /// The bytes of a block before or after decompression, or of a record as it is stored.
    pub block: usize,
}

impl Limits {
    /// The most that is allowed where a record may have `record` bytes.
    pub fn for_records_of(record: usize) -> Limits {
        Limits { record, block: record + BLOCK_ALLOWANCE }
    }

    pub fn cover(self, needed: Limits) -> bool {
        needed.record <= self.record && needed.block <= self.block
    }

    /// Limits that cover `needed`, as far as `most` allows. One that must grow gets half as much
    /// again, so that it seldom has to.
    pub fn grown(self, needed: Limits, most: Limits) -> Limits {
        let grow = |own: usize, needed: usize, most: usize| {
            if needed <= own { own } else { needed.saturating_add(needed / 2).min(most) }
        };
        let record = grow(self.record, needed.record, most.record);
        Limits { record, block: grow(self.block, needed.block, most.block).max(record) }
    }

    /// The error for sizes that the budget does not allow.
    pub(super) fn refusal(self) -> Error {
        let for_block = self.block.saturating_sub(BLOCK_ALLOWANCE);
        if self.record >= for_block {
            return Error::record_too_large(self.record);
        }
        let enough = Size::of(for_block.saturating_mul(Engine::RECORDS_PER_BUDGET));
        let message = format!("a block of {} does not fit the memory budget", Size::of(self.block));
        Error::new(ErrorKind::Memory, message).cured_by(Remedy::Memory(Some(enough)))
    }
}
