//! The sort-merge join: two sorted sides are merged in step.

use overspill_spill::{Cursor, Cut, JoinKind, Joined, Joiner, Sorted, varint};

use super::layout::JoinLayout;
use super::side::{SideValue, Stamps};
use crate::error::Result;
use crate::formats::{RowBuf, Schema};
use crate::table::emitter::{RowEmitter, RowEmitters};
use crate::table::flow::{Consumer, Position};
use crate::table::monitor::StepId;
use crate::table::runtime::{Runtime, row_len, value_len};
use crate::table::verbs::reorder::reshuffle;

/// Joins two sorted sides.
pub struct Merger<'a> {
    pub kind: JoinKind,
    pub stamps: Stamps,
    pub layout: &'a JoinLayout,
    /// The columns of the results.
    pub schema: &'a Schema,
    pub step: StepId,
    /// Whether a rewrite may have changed the order of the rows with one key.
    pub is_reordered: bool,
}

impl Merger<'_> {
    pub fn send_by_key(
        &self,
        cx: &Runtime,
        sides: [&Sorted; 2],
        consumer: &dyn Consumer,
    ) -> Result<()> {
        let (longest_right, row_len) = (sides[1].longest_value(), self.row_len(sides));
        let emitters = self.emitters(cx, consumer, row_len);
        let joining = Joiner::memory(&cx.engine, longest_right);
        let need = joining + emitters.need(&cx.engine);
        cx.merge(self.step, &sides, Cut::BetweenKeys, need, |worker, pieces| {
            let budget = worker.budget().reserve(joining, "a join")?.into_budget();
            let mut emitter = emitters.open(worker)?;
            while let Some([left, right]) = pieces.take()? {
                let joiner = Joiner::new(&budget, worker, self.kind, longest_right)?;
                let mut steps = joiner.steps_if(left, right, |it: &[u8]| self.can_match(it));
                while steps.advance()? {
                    self.send(steps.current(), &mut emitter)?;
                }
                emitter.end_piece()?;
            }
            emitter.finish()
        })
    }

    /// Sorts the results by their left row, and those that have none after them by their right.
    /// The value of each is its key if that will be needed, its left value, and its right value.
    pub fn by_position(&self, cx: &Runtime, [left, right]: [Sorted; 2]) -> Result<Sorted> {
        let sides = [&left, &right];
        let (longest_right, row_len) = (right.longest_value(), self.row_len(sides));
        let need = Joiner::memory(&cx.engine, longest_right) + row_len;
        reshuffle(cx, self.step, &sides, Cut::BetweenKeys, need, |worker, pieces, table| {
            let _charge = worker.budget().reserve(row_len, "a row")?;
            let mut value = Vec::new();
            while let Some([left, right]) = pieces.take()? {
                let joiner = Joiner::new(worker.budget(), worker, self.kind, longest_right)?;
                let mut steps = joiner.steps_if(left, right, |it: &[u8]| self.can_match(it));
                while steps.advance()? {
                    let Joined { key, left, right } = steps.current();
                    let mut order = [u8::from(left.is_none()); 17];
                    let mut first = left.or(right).unwrap_or_default();
                    order[1..].copy_from_slice(&Position::take(&mut first).key());
                    value.clear();
                    varint::put_slice(&mut value, if left.is_none() { key } else { b"" });
                    varint::put_slice(&mut value, left.unwrap_or_default());
                    value.extend_from_slice(right.unwrap_or_default());
                    table.push(&order, &value)?;
                }
            }
            Ok(())
        })
    }

    pub fn send_by_position(
        &self,
        cx: &Runtime,
        results: &Sorted,
        consumer: &dyn Consumer,
    ) -> Result<()> {
        let row_len = row_len(results) + self.layout.width();
        let emitters = self.emitters(cx, consumer, row_len);
        let need = emitters.need(&cx.engine);
        cx.merge(self.step, &[results], Cut::Anywhere, need, |worker, pieces| {
            let mut emitter = emitters.open(worker)?;
            while let Some([merge]) = pieces.take()? {
                while merge.advance()? {
                    let mut right = merge.value();
                    let mut next = || varint::take_slice(&mut right).unwrap_or_default();
                    let (key, left) = (next(), next());
                    // The value of a side that is there is never empty.
                    let [left, right] = [left, right].map(|it| (!it.is_empty()).then_some(it));
                    self.send(Joined { key, left, right }, &mut emitter)?;
                }
                emitter.end_piece()?;
            }
            emitter.finish()
        })
    }

    fn emitters<'c>(
        &self,
        cx: &Runtime,
        next: &'c dyn Consumer,
        row_len: usize,
    ) -> RowEmitters<'c> {
        let mut emitters = cx.emitters(self.step, next, row_len, RowBuf::of_used(self.schema));
        emitters.consumer.is_reordered = self.is_reordered;
        emitters
    }

    /// A result has its key once. The left value repeats it where input order is kept.
    fn row_len(&self, [left, right]: [&Sorted; 2]) -> usize {
        let left = if self.stamps.left.position { value_len(left) } else { row_len(left) };
        row_len(right).max(left + value_len(right)) + self.layout.width()
    }

    #[inline]
    fn can_match(&self, left: &[u8]) -> bool {
        !SideValue::read(left, self.stamps.left).has_empty_key
    }

    #[inline]
    fn send(&self, joined: Joined<'_>, emitter: &mut RowEmitter<'_>) -> Result<()> {
        let left = joined.left.map(|value| SideValue::read(value, self.stamps.left));
        let right = joined.right.map(|value| SideValue::read(value, self.stamps.right));
        self.layout.send(joined.key, left, right, emitter)
    }
}
