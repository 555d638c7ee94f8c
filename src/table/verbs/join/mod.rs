//! `join`. One side is sorted first, in memory if it fits.
//!
//! If the order of the results allows, and that side fits, it becomes a hash table that the other
//! side's rows stream past. Otherwise the other side is sorted too, and the two are merged in step.
//! With `--keep-order`, those results are sorted again, by the position of their left row.

mod asof;
mod keys;
mod layout;
mod merge;
mod probe;
mod run;
mod side;
mod spelling;

use overspill_spill::JoinKind;

use self::keys::bind_keys;
pub use self::keys::warn_of_accents;
use self::layout::{Columns, JoinLayout};
use self::run::RunningJoin;
use self::side::{Side, Stamps};
use self::spelling::{KeySampler, SpellingCheck};
use super::transform::in_place;
use super::{filter, input_order};
use crate::error::Result;
use crate::formats::Schema;
use crate::table::expr::{Expr, Item};
use crate::table::flow::{Consumer, Operator, Stream};
use crate::table::job;
use crate::table::key::Key;
use crate::table::monitor::StepId;
use crate::table::rewrite::{OrderUse, Rewrites};
use crate::table::runtime::Runtime;

pub fn join(
    left: Stream,
    right: Stream,
    spec: &job::Join,
    step: StepId,
    cx: &Runtime,
) -> Result<Stream> {
    let Some(asof) = &spec.asof else { return by_equal_keys(left, right, spec, step) };
    input_order::around(left, (spec.keep_order, step), cx, |left| {
        asof::join(left, right, (spec, asof), step)
    })
}

fn by_equal_keys(
    mut left: Stream,
    mut right: Stream,
    spec: &job::Join,
    step: StepId,
) -> Result<Stream> {
    let [left_items, right_items] = bind_keys(&mut left, &mut right, spec)?;
    let (mut left_key, mut right_key) = (Key::of_items(&left_items), Key::of_items(&right_items));
    left_key.share_codecs(&mut right_key);

    // A semi or anti join passes left rows on as they are.
    let columns = spec
        .kind
        .pairs()
        .then(|| Columns::new((&left.schema, &left_key), (&right.schema, &right_key)));
    // A row that has no left side takes its key from the right, whose type may be another.
    let key_types =
        |items: &[Item]| items.iter().map(|it| it.column.data_type.clone()).collect::<Vec<_>>();
    let keeps_key_types = !matches!(spec.kind, JoinKind::Right | JoinKind::Full)
        || key_types(&left_items) == key_types(&right_items);
    let (schema, has_lines) = match &columns {
        Some(columns) => (columns.schema(&left.schema, &right.schema, keeps_key_types), false),
        None => (left.schema.clone(), left.has_lines),
    };
    let &job::Join { kind, keep_order, match_empty, .. } = spec;
    let name = format!("the join on {}", spec.on);
    let [of_left, of_right] =
        SpellingCheck::samplers(&name, [&left_items, &right_items], left.schema.watches());
    let input = |stream, key, sampler| JoinInput { stream, key, sampler, conditions: Vec::new() };
    let inputs = [input(left, left_key, of_left), input(right, right_key, of_right)];
    let strategy =
        Strategy { kind, keep_order, match_empty, step, first: Side::Right, order: OrderUse::Seen };
    Ok(Stream { has_lines, ..Stream::new(Join { inputs, columns, strategy, name }, schema) })
}

struct Join {
    inputs: [JoinInput; 2],
    /// The columns of the results, unless those are the left rows.
    columns: Option<Columns>,
    strategy: Strategy,
    /// What `--explain` calls it.
    name: String,
}

struct JoinInput {
    stream: Stream,
    key: Key,
    sampler: KeySampler,
    /// The conditions that have moved here from after the join.
    conditions: Vec<Expr>,
}

#[derive(Clone, Copy)]
struct Strategy {
    kind: JoinKind,
    keep_order: bool,
    match_empty: bool,
    step: StepId,
    /// The side that is read first.
    first: Side,
    /// Whether later steps depend on the order of the results.
    order: OrderUse,
}

impl Operator for Join {
    fn run(self: Box<Self>, schema: &Schema, cx: &Runtime, consumer: &dyn Consumer) -> Result<()> {
        let Join { inputs: [mut left, mut right], columns, strategy, .. } = *self;
        let _charge = cx.engine.reserve(SpellingCheck::MEMORY, "a sample of keys")?;
        let key_at_hand = !strategy.keep_order;
        let layout = match columns {
            Some(columns) => {
                let sides = [&mut left.stream.schema, &mut right.stream.schema];
                columns.layout(schema, sides, &left.key, key_at_hand)
            }
            None => {
                left.stream.schema = schema.clone();
                JoinLayout::of_left_rows(schema, &left.key, key_at_hand)
            }
        };
        let spelling = left.sampler.check.clone();
        left.sampler.is_second = strategy.first == Side::Right;
        right.sampler.is_second = strategy.first == Side::Left;
        let [left, right] =
            [left, right].map(|JoinInput { stream, mut key, sampler, conditions }| {
                key.limit_len(cx.engine.record_limit());
                (in_place(filter::moved(stream, conditions), sampler), key)
            });
        let (first, second) =
            if strategy.first == Side::Left { (left, right) } else { (right, left) };
        let stamps = Stamps::new(strategy.kind, strategy.keep_order, strategy.match_empty);
        let join = RunningJoin { strategy, layout: &layout, stamps, spelling, schema, cx };
        join.run(first, second, consumer)
    }

    fn input(&mut self) -> Option<&mut dyn Operator> {
        Some(&mut *self.inputs[0].stream.operator)
    }

    fn rewrite(&mut self, order: OrderUse, rewrites: &mut Rewrites) {
        let Join { inputs: [left, right], strategy, name, .. } = self;
        let order = if strategy.keep_order { OrderUse::Seen } else { order };
        left.stream.operator.rewrite(order, rewrites);
        strategy.order = order;
        // Going first lets the left side be the hash table, or else drop unmatched right rows
        // early. Against a hash table of the right side, that pays only if it is much smaller.
        let swapped = Strategy { first: Side::Left, ..*strategy };
        let margin = if strategy.can_hash() && !swapped.can_hash() { 8 } else { 1 };
        let may_swap = !strategy.keep_order && !strategy.kind.keeps_unmatched_right();
        if may_swap && left.estimate() < right.estimate() / margin {
            *strategy = swapped;
        }
        let side = strategy.first.name();
        if order == OrderUse::Unseen && strategy.can_hash() {
            rewrites.push(format!(
                "{name} is a hash join if its {side} side fits in memory: no later step sees its order"
            ));
        } else if strategy.first == Side::Left {
            rewrites.push(format!("{name} reads its left side first, which looks the smaller"));
        }
    }

    fn absorb(&mut self, condition: &Expr, rewrites: &mut Rewrites) -> bool {
        let Join { inputs, columns: Some(columns), strategy, name } = self else { return false };
        // A dropped row must not be one whose key would have been bad.
        if strategy.keep_order || inputs.iter().any(|input| input.key.can_fail()) {
            return false;
        }
        for (side, input) in [Side::Left, Side::Right].into_iter().zip(inputs) {
            // A side that can be padding has other values in the results than in its own rows.
            if !side.other().keeps_unmatched(strategy.kind)
                && !condition.watches_paths()
                && let Some(moved) = condition.with_columns(|it| columns.source(side, it))
            {
                let names = moved.columns().into_iter();
                let names: Vec<&str> =
                    names.map(|it| &*input.stream.schema.columns()[it].name).collect();
                let (names, side) = (names.join(", "), side.name());
                rewrites.push(format!(
                    "a condition on {names} moves before {name}, to its {side} side"
                ));
                let is_blocked = input.conditions.iter().any(Expr::test_can_fail);
                if is_blocked || !input.stream.operator.absorb(&moved, rewrites) {
                    input.conditions.push(moved);
                }
                return true;
            }
        }
        false
    }

    fn estimate(&mut self) -> u64 {
        let [left, right] = self.inputs.each_mut().map(JoinInput::estimate);
        if self.columns.is_some() { left.max(right) } else { left }
    }
}

impl JoinInput {
    fn estimate(&mut self) -> u64 {
        self.stream.operator.estimate() >> usize::from(!self.conditions.is_empty())
    }
}

impl Strategy {
    /// Whether the second side could stream past the first, if that fits in memory.
    fn can_hash(self) -> bool {
        let order_allows = self.keep_order || self.order == OrderUse::Unseen;
        let kind_allows = match self.first {
            Side::Left => self.kind == JoinKind::Inner,
            Side::Right => !self.kind.keeps_unmatched_right(),
        };
        order_allows && kind_allows
    }
}
