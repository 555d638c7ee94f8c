//! The sort-merge join.

mod steps;

pub use steps::JoinSteps;

use super::Cursor;
use crate::budget::{Budget, Reservation};
use crate::engine::Engine;
use crate::error::Result;
use crate::spool::{SpoolReader, SpoolWriter};
use crate::stage::Worker;
use crate::varint;

/// The values of one key that are held in a plain buffer. More go to a spool.
const GROUP_BUFFER: usize = 256 << 10;

/// Which records a join keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum JoinKind {
    /// Every pair with equal keys.
    Inner,
    /// The pairs, and left records that have no match.
    Left,
    /// The pairs, and right records that have no match.
    Right,
    /// The pairs, and records of either side that have no match.
    Full,
    /// Left records that have a match, once each.
    Semi,
    /// Left records that have no match.
    Anti,
}

impl JoinKind {
    /// Whether a left record with no match is a result.
    pub fn keeps_unmatched_left(self) -> bool {
        matches!(self, JoinKind::Left | JoinKind::Full | JoinKind::Anti)
    }

    /// Whether a right record with no match is a result.
    pub fn keeps_unmatched_right(self) -> bool {
        matches!(self, JoinKind::Right | JoinKind::Full)
    }

    /// Whether a result can have a right value.
    pub fn pairs(self) -> bool {
        !matches!(self, JoinKind::Semi | JoinKind::Anti)
    }
}

/// One result of a join. At least one side is there.
#[derive(Clone, Copy, Debug)]
pub struct Joined<'a> {
    /// The key.
    pub key: &'a [u8],
    /// The left value.
    pub left: Option<&'a [u8]>,
    /// The right value.
    pub right: Option<&'a [u8]>,
}

/// Joins two cursors. Results come in order of key, then left record, then right record.
///
/// The left side streams. The right values of the current key wait in a buffer; if they outgrow
/// it they go to a spool, which is read again for each left record.
pub struct Joiner<'a> {
    worker: &'a Worker<'a>,
    kind: JoinKind,
    group: Vec<u8>,
    group_limit: usize,
    /// The values that follow those in `group`.
    overflow: Option<SpoolReader>,
    spool_budget: Budget,
    _charge: Reservation,
}

impl<'a> Joiner<'a> {
    /// What [`new`](Joiner::new) reserves, if no right value is longer than `longest_right`.
    pub fn memory(engine: &Engine, longest_right: usize) -> usize {
        GROUP_BUFFER + SpoolWriter::memory(engine).max(SpoolReader::memory(engine, longest_right))
    }

    /// A joiner for right values of up to `longest_right` bytes, charged to `budget`.
    pub fn new(
        budget: &Budget,
        worker: &'a Worker<'a>,
        kind: JoinKind,
        longest_right: usize,
    ) -> Result<Self> {
        let memory = Joiner::memory(worker.engine(), longest_right);
        let threshold = worker.engine().config().spill_threshold;
        Ok(Joiner {
            _charge: budget.reserve(memory, "the rows of one join key")?,
            worker,
            kind,
            group: Vec::with_capacity(GROUP_BUFFER),
            group_limit: threshold.unwrap_or(usize::MAX).min(GROUP_BUFFER),
            overflow: None,
            spool_budget: Budget::new(memory - GROUP_BUFFER),
        })
    }

    /// Takes in the right values of the current key, and returns whether a record follows them.
    #[inline]
    fn gather(&mut self, right: &mut impl Cursor) -> Result<bool> {
        self.group.clear();
        while self.group.len() + varint::MAX_LEN + right.value().len() <= self.group_limit {
            varint::put_slice(&mut self.group, right.value());
            let more = right.advance()?;
            if !(more && right.repeats()) {
                return Ok(more);
            }
        }
        self.gather_overflow(right)
    }

    #[cold]
    fn gather_overflow(&mut self, right: &mut impl Cursor) -> Result<bool> {
        let mut spool = SpoolWriter::new(self.worker.engine(), &self.spool_budget)?;
        let more = loop {
            self.worker.check()?;
            spool.push(right.value())?;
            let more = right.advance()?;
            if !(more && right.repeats()) {
                break more;
            }
        };
        self.overflow = Some(spool.finish()?.reader(&self.spool_budget)?);
        Ok(more)
    }
}
