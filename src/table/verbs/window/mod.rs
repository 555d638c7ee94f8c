//! `window`. It sorts the rows by their key and their order, and adds columns as it merges them.
//!
//! It never holds a group. The arguments of its functions are worked out before the sort, and go
//! with each row. A function that looks back or ahead reads the same runs through a merge of its
//! own, which stays that many rows away. Aggregates take one more pass, which groups the sorted rows.

mod frame;
mod function;
mod intake;
mod totals;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use overspill_spill::{Cut, Sorted};

use self::frame::{Frame, Layout};
use self::function::Functions;
use self::intake::WindowRows;
use super::columns::with_items;
use super::keyed::shuffle;
use super::select::project;
use super::{columns, input_order};
use crate::error::Result;
use crate::formats::{Column, Origin, RowBuf, Schema};
use crate::table::aggregate::{RowChecker, SHORT_RESULT};
use crate::table::expr::{CallList, Item, bind_list, bind_sort_keys};
use crate::table::flow::{Consumer, Operator, Stream};
use crate::table::job;
use crate::table::key::{Key, Order};
use crate::table::monitor::StepId;
use crate::table::packed::Packer;
use crate::table::runtime::{Runtime, row_len};

pub fn window(stream: Stream, spec: &job::Window, step: StepId, cx: &Runtime) -> Result<Stream> {
    input_order::around(stream, (spec.keep_order, step), cx, |stream| {
        in_key_order(stream, spec, step, cx)
    })
}

fn in_key_order(
    mut input: Stream,
    spec: &job::Window,
    step: StepId,
    cx: &Runtime,
) -> Result<Stream> {
    let schema = &mut input.schema;
    let by = spec.by.as_ref().map_or(Ok(Vec::new()), |by| bind_list(by, schema))?;
    let order =
        spec.order.as_ref().map_or(Ok(Vec::new()), |order| bind_sort_keys(order, schema))?;
    let order = Order::new(Key::of_sort_keys(&order), schema).within(Key::of_items(&by));
    let mut functions = Functions::default();
    let calls = CallList::read(&spec.add, schema, &mut functions)?;

    // With nothing to compute or to replace, rows can go on as the lines that they are.
    let added = calls.columns();
    let own = schema.columns().iter().map(|column| Column { used: false, ..column.clone() });
    let names = || own.clone().map(|it| it.name).chain(added.iter().map(|it| it.name.clone()));
    let is_new = |column: &Column| names().filter(|name| *name == column.name).count() == 1;
    let is_direct = calls.is_plain() && added.iter().all(is_new);
    let width = schema.columns().len();
    let output = own.chain(if is_direct { added } else { calls.extra_columns() }).collect();
    let output = schema.derived(output);
    let mut stream = Stream::new(Window { input, by, order, functions, step }, output);
    if is_direct {
        return Ok(stream);
    }
    let items = calls.bind(&mut stream.schema)?;
    let is_call = |item: &Item| {
        item.column.origin == Origin::Extra && item.expr.column().is_some_and(|it| it >= width)
    };
    let mut kept = columns::carried(&stream.schema);
    kept.retain(|item| !is_call(item));
    Ok(project(stream, with_items(kept, items), cx))
}

struct Window {
    input: Stream,
    by: Vec<Item>,
    /// Its key starts with the parts of `by`.
    order: Order,
    functions: Functions,
    step: StepId,
}

impl Operator for Window {
    fn run(self: Box<Self>, schema: &Schema, cx: &Runtime, consumer: &dyn Consumer) -> Result<()> {
        let Window { mut input, by, mut order, functions, step } = *self;
        let (calls, arguments, aggregates) = functions.finish(cx.engine.record_limit());
        order.key.limit_len(cx.engine.record_limit());
        let mut output = schema.clone();
        for column in 0..schema.columns().len() {
            let is_added = column >= input.schema.columns().len();
            if !is_added && schema.columns()[column].used {
                input.schema.mark_used(column);
            } else if is_added || input.schema.columns()[column].used {
                output.mark_used(column);
            }
        }
        let (key, parts) = (order.key.clone(), by.len());
        let packer = Packer::of_rows(&input.schema, Some(&key));
        let checker = aggregates.as_ref().map(|it| (RowChecker::new(it), it.clone()));
        let rows = WindowRows::new(order, arguments, checker, &packer);
        let longest_argument = rows.longest_argument.clone();
        let fill = || shuffle(cx, step, input.operator, &input.schema, rows);
        let rows = cx.exchange(step, Some(longest_argument.clone()), fill)?;
        let group_len = |bytes: &[u8]| key.prefix_len(parts, bytes);
        let cut = Cut::BetweenPrefixes(&group_len);
        let [sorted] = cx.receive(step, [rows], cut)?.map(Arc::new);
        let totals =
            aggregates.map(|it| totals::of(cx, step, (&sorted, &packer), input.schema, &by, it));
        let totals = totals.transpose()?;

        let layout = Layout::new(&calls, &key, parts, &packer, totals.as_ref().map(|it| &it.1));
        let mut inputs: Vec<&Sorted> = vec![&sorted; 1 + layout.distances.len()];
        inputs.extend(totals.as_ref().map(|it| &it.0));
        let longest = SHORT_RESULT.max(longest_argument.load(Relaxed));
        let added_len = calls.len() * longest + totals.as_ref().map_or(0, |it| row_len(&it.0));
        let own_need = 3 * added_len + 2 * sorted.longest_key();
        let emitters =
            cx.emitters(step, consumer, row_len(&sorted) + added_len, RowBuf::of_used(&output));
        let need = own_need + emitters.need(&cx.engine);
        cx.merge(step, &inputs, cut, need, |worker, pieces| {
            let _charge = worker.budget().reserve(own_need, "a window")?;
            let (mut frame, mut emitter) = (Frame::new(&layout), emitters.open(worker)?);
            while let Some(merges) = pieces.take()? {
                frame.send_all(merges, &mut emitter)?;
                emitter.end_piece()?;
            }
            emitter.finish()
        })
    }

    fn input(&mut self) -> Option<&mut dyn Operator> {
        Some(&mut *self.input.operator)
    }
}
