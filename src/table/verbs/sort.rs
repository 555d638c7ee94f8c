//! `sort`. It holds as many rows as its share of memory takes, and spills them in sorted runs.

use std::sync::Arc;

use overspill_spill::{Cut, RecordBuf, Shuffle, SortWriter, Sorted, Worker};

use super::distinct;
use super::keyed::{Keyed, shuffle};
use crate::error::Result;
use crate::formats::tally::Tally;
use crate::formats::{Row, Schema};
use crate::table::expr::bind_sort_keys;
use crate::table::flow::{Consumer, Operator, Position, Stream};
use crate::table::key::{Key, Order};
use crate::table::monitor::StepId;
use crate::table::packed::Packer;
use crate::table::runtime::Runtime;

pub fn sort(stream: Stream, by: Option<&str>, flags: (bool, bool), step: StepId) -> Result<Stream> {
    sort_with_tally(stream, by, flags, None, step)
}

/// The same, where the steps after the sort need a `tally` that those before it gather.
pub fn sort_with_tally(
    mut stream: Stream,
    by: Option<&str>,
    (reverse, unique): (bool, bool),
    tally: Option<Arc<dyn Tally>>,
    step: StepId,
) -> Result<Stream> {
    let key = match by {
        Some(by) => Key::of_sort_keys(&bind_sort_keys(by, &mut stream.schema)?),
        None => Key::of_whole_row(&mut stream.schema, stream.has_lines),
    };
    let mut order = Order::new(if reverse { key.reversed() } else { key }, &stream.schema);
    if unique {
        order.key = order.key.exact();
        return Ok(distinct::first_of_each(stream, order, false, step));
    }
    Ok(stream.wrap(|input| Sort { input, order: Some(order), limit: u64::MAX, tally, step }))
}

/// The rows of `stream` that this process sees, as `packer` packs them, in `order`.
pub fn sorted(
    cx: &Runtime,
    step: StepId,
    stream: Stream,
    mut order: Order,
    packer: &Packer,
) -> Result<Sorted> {
    order.key.limit_len(cx.engine.record_limit());
    shuffle(cx, step, stream.operator, &stream.schema, SortRows { order, packer, limit: u64::MAX })
}

struct Sort {
    input: Box<dyn Operator>,
    /// It is `None` once the next step has taken over.
    order: Option<Order>,
    limit: u64,
    tally: Option<Arc<dyn Tally>>,
    step: StepId,
}

impl Operator for Sort {
    fn run(self: Box<Self>, schema: &Schema, cx: &Runtime, consumer: &dyn Consumer) -> Result<()> {
        let Sort { input, order, limit, tally, step } = *self;
        let Some(mut order) = order else { return input.run(schema, cx, consumer) };
        order.key.limit_len(cx.engine.record_limit());
        let packer = Packer::of_rows(schema, Some(&order.key));
        let rows = SortRows { order, packer: &packer, limit };
        let rows = cx.exchange(step, tally, || shuffle(cx, step, input, schema, rows))?;
        let [sorted] = cx.receive(step, [rows], Cut::Anywhere)?;
        cx.send_sorted(step, &sorted, (&packer, schema), consumer)
    }

    fn input(&mut self) -> Option<&mut dyn Operator> {
        Some(&mut *self.input)
    }

    fn limit(&mut self, rows: u64) -> bool {
        self.limit = self.limit.min(rows);
        true
    }

    fn take_order(&mut self) -> Option<Order> {
        self.order.take_if(|order| !order.key.is_csv_line())
    }
}

#[derive(Clone)]
struct SortRows<'p> {
    order: Order,
    packer: &'p Packer,
    limit: u64,
}

impl Keyed for SortRows<'_> {
    type Table<'a> = SortWriter<'a>;

    fn table<'a>(&self, shuffle: &'a Shuffle, worker: &'a Worker<'a>) -> Result<SortWriter<'a>> {
        Ok(SortWriter::new(shuffle, worker)?.keep_first(self.limit))
    }

    fn scratch(&self, row_len: usize) -> usize {
        self.order.key.scratch(row_len) + row_len
    }

    #[inline]
    fn push(
        &mut self,
        row: &Row<'_>,
        _: Position,
        records: &mut RecordBuf,
        table: &SortWriter<'_>,
    ) -> Result<()> {
        self.order.encode(row, records.start_key())?;
        if table.wants(records.key()) {
            self.packer.pack(row, records.start_value());
            records.end_record();
        }
        Ok(())
    }
}
