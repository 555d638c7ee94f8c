//! `join`. Both sides are sorted, in memory if they fit, and merged in step. The rows of one key
//! spill if there are many.
//!
//! With `--keep-order`, a right side that fits in memory becomes a hash table that the left rows
//! stream past. Otherwise the results are sorted again, by the position of their left row.

mod layout;
mod probe;
mod side;

use overspill_spill::{Cursor, Cut, JoinKind, Joined, Joiner, Lookup, Sorted, varint};

use self::layout::{Columns, Layout};
use self::probe::{Probe, lookup_memory};
use self::side::{Side, SideValue};
use super::keyed::shuffle;
use super::reorder::reshuffle;
use super::transform::Through;
use crate::error::{Error, Result};
use crate::formats::Schema;
use crate::table::emitter::RowEmitter;
use crate::table::expr::bind_list;
use crate::table::flow::{Consumer, Operator, Position, Stream};
use crate::table::job;
use crate::table::key::Key;
use crate::table::monitor::StepId;
use crate::table::runtime::{Runtime, row_len, value_len};

pub fn join(mut left: Stream, mut right: Stream, spec: &job::Join, step: StepId) -> Result<Stream> {
    let left_items = bind_list(&spec.on, &mut left.schema).map_err(|e| e.at("the left side"))?;
    let right_items = bind_list(spec.right_on.as_ref().unwrap_or(&spec.on), &mut right.schema)
        .map_err(|error| match spec.right_on {
            Some(_) => error.at("the right side"),
            None => error.at("the right side").advise("name its key with --right-on"),
        })?;
    if left_items.len() != right_items.len() {
        let (on, right_on) = (left_items.len(), right_items.len());
        let message =
            format!("--on gives {on} columns and --right-on {right_on}; give as many of each");
        return Err(Error::usage(message));
    }
    let left_key = Key::of_items(&left_items);
    let right_key = Key::of_items(&right_items).encoded_like(&left_key);

    // A semi or anti join passes left rows on as they are.
    let columns = spec
        .kind
        .pairs()
        .then(|| Columns::new((&left.schema, &left_key), (&right.schema, &right_key)));
    let (schema, has_lines) = match &columns {
        Some(columns) => (columns.schema(&left.schema, &right.schema), false),
        None => (left.schema.clone(), left.has_lines),
    };
    let &job::Join { kind, keep_order, match_empty, .. } = spec;
    let keys = [left_key, right_key];
    let join = Join { left, right, keys, columns, kind, keep_order, match_empty, step };
    Ok(Stream { has_lines, ..Stream::new(join, schema) })
}

/// Warns of keys that look alike and differ, when only one side is in Unicode's composed form.
pub fn doubt_accents(spec: &job::Join, cx: &Runtime) {
    if ![&spec.on].into_iter().chain(&spec.right_on).any(|key| key.contains("nfc(")) {
        (cx.notes)(
            "one side of the join spells accents or syllables as several characters, so keys that \
             look alike may not match; --on 'nfc(COL)' composes them",
        );
    }
}

struct Join {
    left: Stream,
    right: Stream,
    keys: [Key; 2],
    columns: Option<Columns>,
    kind: JoinKind,
    keep_order: bool,
    match_empty: bool,
    step: StepId,
}

impl Operator for Join {
    fn run(self: Box<Self>, schema: &Schema, cx: &Runtime, consumer: &dyn Consumer) -> Result<()> {
        let Join { mut left, mut right, mut keys, columns, kind, keep_order, match_empty, step } =
            *self;
        keys.iter_mut().for_each(|key| key.limit_len(cx.engine.record_limit()));
        let [left_key, right_key] = keys;
        let key_at_hand = !keep_order;
        let layout = match columns {
            Some(columns) => columns.layout(
                schema,
                [&mut left.schema, &mut right.schema],
                &left_key,
                key_at_hand,
            ),
            None => {
                left.schema = schema.clone();
                Layout::of_left_rows(schema, &left_key, key_at_hand)
            }
        };
        let stamps = side::Stamps::new(kind, keep_order, match_empty);
        let right_side = Side::new(right_key, &layout.right, stamps.right);
        let right = shuffle(cx, step, right.operator, &right.schema, right_side)?;

        if keep_order && !kind.keeps_unmatched_right() {
            let longest = value_len(&right);
            let memory = lookup_memory(&cx.engine, &left_key, longest, consumer);
            if let Some(lookup) = Lookup::load(&cx.engine, &right, memory)? {
                drop(right);
                let transform =
                    Probe::new(left_key, (&lookup, longest), &layout, (kind, match_empty));
                return left.run(cx, &Through { transform, next: &cx.guarded(step, consumer) });
            }
        }
        let left_side = Side::new(left_key, &layout.left, stamps.left);
        let left = shuffle(cx, step, left.operator, &left.schema, left_side)?;
        let merger = Merger { kind, stamps, layout: &layout, step };
        if keep_order {
            let results = merger.by_position(cx, [left, right])?;
            return merger.send_by_position(cx, &results, consumer);
        }
        merger.send_by_key(cx, [&left, &right], consumer)
    }
}

/// Joins two sorted sides.
struct Merger<'a> {
    kind: JoinKind,
    stamps: side::Stamps,
    layout: &'a Layout,
    step: StepId,
}

impl Merger<'_> {
    fn send_by_key(
        &self,
        cx: &Runtime,
        sides: [&Sorted; 2],
        consumer: &dyn Consumer,
    ) -> Result<()> {
        let (longest_right, row_len) = (sides[1].longest_value(), self.row_len(sides));
        let emitters = cx.emitters(self.step, consumer, row_len);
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
    fn by_position(&self, cx: &Runtime, [left, right]: [Sorted; 2]) -> Result<Sorted> {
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

    fn send_by_position(
        &self,
        cx: &Runtime,
        results: &Sorted,
        consumer: &dyn Consumer,
    ) -> Result<()> {
        let row_len = row_len(results) + self.layout.width();
        let emitters = cx.emitters(self.step, consumer, row_len);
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
