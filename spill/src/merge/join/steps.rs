//! Walks the two sides of a join in step.

use std::cmp::Ordering;
use std::ops::Range;

use super::{Cursor, JoinKind, Joined, Joiner};
use crate::error::Result;
use crate::spool::SpoolReader;
use crate::varint;

/// Steps through the results of a [`Joiner`]. It starts before the first.
pub struct JoinSteps<'a, L, R, M = fn(&[u8]) -> bool> {
    joiner: Joiner<'a>,
    left: L,
    right: R,
    can_match: M,
    has_left: bool,
    has_right: bool,
    at: At,
}

/// What the current result is made of.
enum At {
    Start,
    Left,
    Right,
    /// The left record, and these bytes of the joiner's buffer.
    Buffered(Range<usize>),
    /// The left record, and the current record of the joiner's overflow.
    Overflow,
}

impl<'a> Joiner<'a> {
    /// The results of joining `left` with `right`.
    pub fn steps<L: Cursor, R: Cursor>(self, left: L, right: R) -> JoinSteps<'a, L, R> {
        self.steps_if(left, right, |_| true)
    }

    /// The same, but a key matches nothing if `can_match` refuses the left values that have it.
    pub fn steps_if<L, R, M>(self, left: L, right: R, can_match: M) -> JoinSteps<'a, L, R, M> {
        let (has_left, has_right, at) = (false, false, At::Start);
        JoinSteps { joiner: self, left, right, can_match, has_left, has_right, at }
    }
}

impl<L: Cursor, R: Cursor, M: Fn(&[u8]) -> bool> JoinSteps<'_, L, R, M> {
    /// Moves to the next result, and returns whether there is one.
    #[inline]
    pub fn advance(&mut self) -> Result<bool> {
        match self.at {
            At::Start => {
                (self.has_left, self.has_right) = (self.left.advance()?, self.right.advance()?);
            }
            At::Left => self.has_left = self.left.advance()?,
            At::Right => self.has_right = self.right.advance()?,
            At::Buffered(_) | At::Overflow => {
                if self.next_match()? {
                    return Ok(true);
                }
                self.has_left = self.left.advance()?;
                if self.has_left && self.left.repeats() {
                    return self.first_match();
                }
                self.joiner.overflow = None;
            }
        }
        self.align()
    }

    /// The current result.
    #[inline]
    pub fn current(&self) -> Joined<'_> {
        let right = match &self.at {
            At::Right => {
                return Joined {
                    key: self.right.key(),
                    left: None,
                    right: Some(self.right.value()),
                };
            }
            At::Start | At::Left => None,
            At::Buffered(value) => Some(&self.joiner.group[value.clone()]),
            At::Overflow => self.joiner.overflow.as_ref().map(SpoolReader::current),
        };
        Joined { key: self.left.key(), left: Some(self.left.value()), right }
    }

    /// Passes records that give no result.
    fn align(&mut self) -> Result<bool> {
        let kind = self.joiner.kind;
        self.at = loop {
            let order = match (self.has_left, self.has_right) {
                (true, true) => match self.left.key().cmp(self.right.key()) {
                    Ordering::Equal if !(self.can_match)(self.left.value()) => Ordering::Less,
                    order => order,
                },
                (true, false) if kind.keeps_unmatched_left() => Ordering::Less,
                (false, true) if kind.keeps_unmatched_right() => Ordering::Greater,
                _ => return Ok(false),
            };
            match order {
                Ordering::Equal if kind.pairs() => {
                    self.has_right = self.joiner.gather(&mut self.right)?;
                    return self.first_match();
                }
                Ordering::Equal if kind == JoinKind::Semi => break At::Left,
                Ordering::Less if kind.keeps_unmatched_left() => break At::Left,
                Ordering::Greater if kind.keeps_unmatched_right() => break At::Right,
                Ordering::Equal | Ordering::Less => self.has_left = self.left.advance()?,
                Ordering::Greater => self.has_right = self.right.advance()?,
            }
        };
        Ok(true)
    }

    #[inline]
    fn first_match(&mut self) -> Result<bool> {
        self.joiner.worker.check()?;
        self.at = At::Buffered(0..0);
        if let Some(overflow) = &mut self.joiner.overflow {
            overflow.rewind();
        }
        self.next_match()
    }

    #[inline]
    fn next_match(&mut self) -> Result<bool> {
        if let At::Buffered(value) = &mut self.at {
            let mut rest = &self.joiner.group[value.end..];
            if let Some(next) = varint::take_slice(&mut rest) {
                let end = self.joiner.group.len() - rest.len();
                *value = end - next.len()..end;
                return Ok(true);
            }
            self.at = At::Overflow;
        }
        let Some(overflow) = &mut self.joiner.overflow else { return Ok(false) };
        Ok(overflow.read()?.is_some())
    }
}
