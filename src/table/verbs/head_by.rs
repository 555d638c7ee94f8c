//! `head --by`: the first rows of each key.
//!
//! The rows are sorted by key, and the merge keeps the first of each. A second sort puts those back
//! in order. If a `sort` comes just before, this step takes over its work, and needs no second sort
//! where that order begins with the key.

use std::collections::HashMap;

use overspill_spill::{Cursor, Cut, Merge, RecordBuf, Shuffle, SortWriter, Sorted, Worker};

use super::keyed::{Keyed, shuffle};
use super::reorder::reshuffle;
use crate::error::Result;
use crate::formats::{Row, RowBuf, Schema};
use crate::table::expr::bind_list;
use crate::table::flow::{Consumer, Operator, Position, Stream};
use crate::table::key::{GroupStarts, Key, Order};
use crate::table::monitor::StepId;
use crate::table::packed::Packer;
use crate::table::runtime::{Runtime, row_len};

/// Returns the stream, and whether it has taken over a sort.
pub fn head_by(mut stream: Stream, count: u64, by: &str, step: StepId) -> Result<(Stream, bool)> {
    let by = Key::of_items(&bind_list(by, &mut stream.schema)?);
    let (parts, order) = (by.parts().len(), stream.operator.take_order());
    let (is_top_k, is_in_order) =
        (order.is_some(), order.as_ref().is_some_and(|it| it.key.starts_with(&by)));
    let mut order = match order {
        Some(order) if is_in_order => order,
        Some(order) => order.within(by),
        None => Order::none().within(by),
    };
    order.key = order.key.followed();
    Ok((stream.wrap(|input| HeadBy { input, order, parts, is_in_order, count, step }), is_top_k))
}

struct HeadBy {
    input: Box<dyn Operator>,
    /// The first `parts` of its key tell the groups apart, and the others order them.
    order: Order,
    parts: usize,
    /// Whether that order is also that of the result.
    is_in_order: bool,
    count: u64,
    step: StepId,
}

impl Operator for HeadBy {
    fn run(self: Box<Self>, schema: &Schema, cx: &Runtime, consumer: &dyn Consumer) -> Result<()> {
        let HeadBy { input, mut order, parts, is_in_order, count, step } = *self;
        order.key.limit_len(cx.engine.record_limit());
        let key = order.key.clone();
        let packer = Packer::of_rows(schema, is_in_order.then_some(&key));
        let best = BestSoFar::new(count);
        let starts = GroupStarts::new(&key, parts);
        let rows = Candidates { order, starts, packer: &packer, is_in_order, best };
        let group_len = |bytes: &[u8]| key.prefix_len(parts, bytes);
        let cut = Cut::BetweenPrefixes(&group_len);
        let sorted = || cx.shuffled(step, cut, || shuffle(cx, step, input, schema, rows));

        let firsts = || Firsts { starts: GroupStarts::new(&key, parts), count, seen: 0 };
        let reorder = |sorted: Sorted| {
            let keys = 3 * sorted.longest_key();
            reshuffle(cx, step, &[&sorted], cut, keys, |worker, pieces, table| {
                let _charge = worker.budget().reserve(keys, "a key")?;
                let (mut firsts, mut order) = (firsts(), Vec::new());
                while let Some([merge]) = pieces.take()? {
                    while firsts.advance(merge)? {
                        let mut value = merge.value();
                        merge.key()[firsts.starts.group().len()..].clone_into(&mut order);
                        order.extend(Position::take(&mut value).key());
                        table.push(&order, value)?;
                    }
                }
                Ok(())
            })
        };
        if !is_in_order {
            let kept = cx.shuffled(step, Cut::Anywhere, || reorder(sorted()?))?;
            return cx.send_sorted(step, &kept, (&packer, schema), consumer);
        }
        let sorted = sorted()?;
        let (row_len, keys) = (row_len(&sorted), 3 * sorted.longest_key());
        let emitters = cx.emitters(step, consumer, row_len, RowBuf::of_used(schema));
        cx.merge(step, &[&sorted], cut, keys + emitters.need(&cx.engine), |worker, pieces| {
            let _charge = worker.budget().reserve(keys, "a key")?;
            let (mut firsts, mut emitter) = (firsts(), emitters.open(worker)?);
            while let Some([merge]) = pieces.take()? {
                while firsts.advance(merge)? {
                    emitter.send_packed(&packer, merge.key(), merge.value())?;
                }
                emitter.end_piece()?;
            }
            emitter.finish()
        })
    }

    fn input(&mut self) -> Option<&mut dyn Operator> {
        Some(&mut *self.input)
    }
}

/// Steps through the first `count` records of each group.
struct Firsts<'k> {
    starts: GroupStarts<'k>,
    count: u64,
    seen: u64,
}

impl Firsts<'_> {
    #[inline]
    fn advance(&mut self, merge: &mut Merge) -> Result<bool> {
        while merge.advance()? {
            self.seen = if self.starts.enter(merge.key()) { 1 } else { self.seen + 1 };
            if self.seen <= self.count {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

#[derive(Clone)]
struct Candidates<'p> {
    order: Order,
    starts: GroupStarts<'p>,
    packer: &'p Packer,
    is_in_order: bool,
    best: BestSoFar,
}

impl Keyed for Candidates<'_> {
    type Table<'a> = SortWriter<'a>;

    fn table<'a>(&self, shuffle: &'a Shuffle, worker: &'a Worker<'a>) -> Result<SortWriter<'a>> {
        Ok(SortWriter::new(shuffle, worker)?)
    }

    fn scratch(&self, row_len: usize) -> usize {
        self.order.key.scratch(row_len) + row_len + BestSoFar::MEMORY
    }

    #[inline]
    fn push(
        &mut self,
        row: &Row<'_>,
        at: Position,
        records: &mut RecordBuf,
        _: &SortWriter<'_>,
    ) -> Result<()> {
        self.order.encode(row, records.start_key())?;
        if !self.best.rules_out(records.key(), at.piece, &mut self.starts) {
            let value = records.start_value();
            if !self.is_in_order {
                at.put(value);
            }
            self.packer.pack(row, value);
            records.end_record();
        }
        Ok(())
    }
}

/// The least keys that one worker has seen of as many groups as it has room for. With few groups,
/// they rule out nearly every row before it is sorted.
#[derive(Clone, Default)]
struct BestSoFar {
    count: usize,
    groups: HashMap<Box<[u8]>, Vec<Box<[u8]>>>,
    bytes: usize,
    piece: u64,
    /// It falls with each row that is kept and rises with each that is not. At 0 the search ends.
    patience: u32,
}

impl BestSoFar {
    const MEMORY: usize = 512 << 10;

    /// What the map and the allocator add to a key, with room for both to have doubled.
    const ENTRY_MEMORY: usize = 160;
    const LONGEST_KEY: usize = 256;
    const PATIENCE: u32 = 100_000;

    fn new(count: u64) -> BestSoFar {
        let count = usize::try_from(count).unwrap_or(usize::MAX);
        BestSoFar { count, patience: BestSoFar::PATIENCE, ..BestSoFar::default() }
    }

    /// Whether enough earlier rows come before the one with `key`, or tie with it.
    #[inline]
    fn rules_out(&mut self, key: &[u8], piece: u64, starts: &mut GroupStarts<'_>) -> bool {
        if self.patience == 0 || key.len() > BestSoFar::LONGEST_KEY {
            return false;
        }
        if piece < std::mem::replace(&mut self.piece, piece) {
            (self.groups, self.bytes) = Default::default();
        }
        let (group, order) = key.split_at(starts.len_in(key));
        let has_room = self.bytes + 2 * BestSoFar::ENTRY_MEMORY + key.len() <= BestSoFar::MEMORY;
        match self.groups.get_mut(group) {
            Some(best)
                if best.len() >= self.count && best.last().is_none_or(|it| **it <= *order) =>
            {
                self.patience = BestSoFar::PATIENCE.min(self.patience + 4);
                return true;
            }
            Some(best)
                if has_room
                    || best.len() >= self.count
                        && best.last().is_some_and(|it| it.len() >= order.len()) =>
            {
                self.bytes += BestSoFar::ENTRY_MEMORY + order.len();
                best.insert(best.partition_point(|it| **it <= *order), order.into());
                if let Some(worst) = (best.len() > self.count).then(|| best.pop()).flatten() {
                    self.bytes -= BestSoFar::ENTRY_MEMORY + worst.len();
                }
            }
            None if has_room => {
                self.bytes += 2 * BestSoFar::ENTRY_MEMORY + key.len();
                self.groups.insert(group.into(), vec![order.into()]);
            }
            _ => {}
        }
        self.patience -= 1;
        false
    }
}
