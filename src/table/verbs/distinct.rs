//! `distinct` and `sort --unique`. They hold one row for each key, and spill when those fill
//! memory.

use overspill_spill::{Combine, Combined, Cut, GroupWriter, RecordBuf, Shuffle, Sorted, Worker};

use super::first_keys;
use super::keyed::{Keyed, shuffle};
use super::reorder::reshuffle;
use crate::error::Result;
use crate::formats::{Row, RowBuf, Schema};
use crate::table::expr::bind_list;
use crate::table::flow::{Consumer, Operator, Position, Stream};
use crate::table::key::{Key, Order};
use crate::table::monitor::StepId;
use crate::table::packed::Packer;
use crate::table::runtime::{Runtime, row_len};

pub fn distinct(
    mut stream: Stream,
    by: Option<&str>,
    keep_order: bool,
    step: StepId,
) -> Result<Stream> {
    let key = match by {
        Some(by) => Key::of_items(&bind_list(by, &mut stream.schema)?),
        None => Key::of_whole_row(&mut stream.schema, stream.has_lines),
    };
    Ok(first_of_each(stream, Order::unchecked(key), keep_order, step))
}

/// The first row of each key, in key order or in input order.
pub(super) fn first_of_each(
    stream: Stream,
    order: Order,
    keep_order: bool,
    step: StepId,
) -> Stream {
    stream.wrap(|input| Distinct { input, order, keep_order, limit: u64::MAX, step })
}

struct Distinct {
    input: Box<dyn Operator>,
    order: Order,
    keep_order: bool,
    /// How many rows later steps want, in input order.
    limit: u64,
    step: StepId,
}

impl Operator for Distinct {
    fn run(self: Box<Self>, schema: &Schema, cx: &Runtime, consumer: &dyn Consumer) -> Result<()> {
        let Distinct { mut input, mut order, keep_order, limit, step } = *self;
        order.key.limit_len(cx.engine.record_limit());
        if limit <= first_keys::MOST_KEYS {
            input = first_keys::up_to(input, order.key.for_second_look(), limit, step);
        }
        let packer = Packer::of_rows(schema, (!keep_order).then_some(&order.key));
        let rows = DistinctRows { order, packer: &packer };
        let firsts =
            || cx.shuffled(step, Cut::BetweenKeys, || shuffle(cx, step, input, schema, rows));
        if keep_order {
            let in_order = cx.shuffled(step, Cut::Anywhere, || by_position(cx, step, firsts()?))?;
            return cx.send_sorted(step, &in_order, (&packer, schema), consumer);
        }

        let firsts = firsts()?;
        let row_len = row_len(&firsts);
        let emitters = cx.emitters(step, consumer, row_len, RowBuf::of_used(schema));
        let need = Combined::memory(row_len) + emitters.need(&cx.engine);
        cx.merge(step, &[&firsts], Cut::BetweenKeys, need, |worker, pieces| {
            let _charge = worker.budget().reserve(Combined::memory(row_len), "a row")?;
            let mut emitter = emitters.open(worker)?;
            let mut combined = Combined::default();
            while let Some([merge]) = pieces.take()? {
                while let Some((key, mut value)) = combined.read(merge, &mut KeepEarlier)? {
                    Position::take(&mut value);
                    emitter.send_packed(&packer, key, value)?;
                }
                emitter.end_piece()?;
            }
            emitter.finish()
        })
    }

    fn input(&mut self) -> Option<&mut dyn Operator> {
        Some(&mut *self.input)
    }

    fn limit(&mut self, rows: u64) -> bool {
        if self.keep_order {
            self.limit = self.limit.min(rows);
        }
        false
    }
}

fn by_position(cx: &Runtime, step: StepId, firsts: Sorted) -> Result<Sorted> {
    let need = Combined::memory(row_len(&firsts));
    reshuffle(cx, step, &[&firsts], Cut::BetweenKeys, need, |worker, pieces, table| {
        let _charge = worker.budget().reserve(need, "a row")?;
        let mut combined = Combined::default();
        while let Some([merge]) = pieces.take()? {
            while let Some((_, mut value)) = combined.read(merge, &mut KeepEarlier)? {
                table.push(&Position::take(&mut value).key(), value)?;
            }
        }
        Ok(())
    })
}

/// Keeps the earlier of two values, each of which is a position and a packed row.
struct KeepEarlier;

impl Combine for KeepEarlier {
    fn combine(&mut self, a: &[u8], b: &[u8], out: &mut Vec<u8>) -> overspill_spill::Result<()> {
        out.extend_from_slice(if is_earlier(a, b) { a } else { b });
        Ok(())
    }

    #[inline]
    fn combine_in_place(&mut self, kept: &mut [u8], other: &[u8]) -> bool {
        is_earlier(kept, other)
    }
}

#[inline]
fn is_earlier(mut a: &[u8], mut b: &[u8]) -> bool {
    Position::take(&mut a) <= Position::take(&mut b)
}

#[derive(Clone)]
struct DistinctRows<'p> {
    order: Order,
    packer: &'p Packer,
}

impl Keyed for DistinctRows<'_> {
    type Table<'a> = GroupWriter<'a, KeepEarlier>;

    fn shuffle(&self) -> Shuffle {
        Shuffle::combining(|| KeepEarlier)
    }

    fn table<'a>(&self, shuffle: &'a Shuffle, worker: &'a Worker<'a>) -> Result<Self::Table<'a>> {
        Ok(GroupWriter::new(shuffle, worker, KeepEarlier)?)
    }

    fn scratch(&self, row_len: usize) -> usize {
        self.order.key.scratch(row_len) + row_len + Combined::memory(row_len)
    }

    #[inline]
    fn push(
        &mut self,
        row: &Row<'_>,
        at: Position,
        records: &mut RecordBuf,
        _: &Self::Table<'_>,
    ) -> Result<()> {
        self.order.encode(row, records.start_key())?;
        let value = records.start_value();
        at.put(value);
        self.packer.pack(row, value);
        records.end_record();
        Ok(())
    }
}
