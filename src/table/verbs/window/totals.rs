//! The aggregates of a window's groups.

use std::sync::Arc;

use overspill_spill::Sorted;

use super::intake::Arguments;
use crate::error::Result;
use crate::formats::{Column, Schema};
use crate::table::aggregate::Aggregates;
use crate::table::expr::Item;
use crate::table::flow::{Consumer, Operator, Stream};
use crate::table::key::{Key, Order};
use crate::table::monitor::StepId;
use crate::table::packed::Packer;
use crate::table::runtime::Runtime;
use crate::table::verbs::group::grouped;
use crate::table::verbs::sort;

/// A record for each group of `rows`, under the start of their keys, and what unpacks its results.
///
/// The grouping meets the rows in the window's order, which is what `first`, `last` and `list` mean.
pub fn of(
    cx: &Runtime,
    step: StepId,
    (rows, packer): (&Arc<Sorted>, &Packer),
    schema: Schema,
    by: &[Item],
    aggregates: Aggregates,
) -> Result<(Sorted, Packer)> {
    let results = vec![Column::new("", schema.locale()); aggregates.count()];
    let rows = Stream::new(Replay { rows: rows.clone(), packer: packer.clone(), step }, schema);
    let mut groups = grouped(rows, by, (aggregates, results), step);
    let mut columns = groups.schema.all();
    let packer = Packer::new(columns.split_off(by.len()), None);
    let keys: Vec<Item> = columns.iter().map(|&it| Item::of_column(&groups.schema, it)).collect();
    let order = Order::none().within(Key::of_items(&keys));
    Ok((sort::sorted(cx, step, groups, order, &packer)?, packer))
}

/// Gives the sorted rows, without their arguments.
struct Replay {
    rows: Arc<Sorted>,
    packer: Packer,
    step: StepId,
}

impl Operator for Replay {
    fn run(self: Box<Self>, schema: &Schema, cx: &Runtime, consumer: &dyn Consumer) -> Result<()> {
        let layout = (&self.packer, schema);
        cx.send_parts(self.step, &self.rows, layout, |value| Arguments::split(value).1, consumer)
    }

    fn input(&mut self) -> Option<&mut dyn Operator> {
        None
    }
}
