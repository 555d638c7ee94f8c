//! `group`. It holds one small state for each key, and spills when those fill memory.
//!
//! Medians, percentiles and distinct counts need every value. Those go into the same shuffle, and
//! follow their group's state in the merge, so even one huge group needs little memory.

mod grouper;

use overspill_spill::{Combined, Cut, Merge};

use self::grouper::Grouper;
use super::select::project;
use crate::error::Result;
use crate::formats::{Column, RowBuf, Schema};
use crate::table::aggregate::{Aggregates, Results, SHORT_RESULT, StateCombiner};
use crate::table::emitter::RowEmitter;
use crate::table::expr::{CallList, Item, bind_list};
use crate::table::flow::{Consumer, Operator, Stream};
use crate::table::key::Key;
use crate::table::monitor::StepId;
use crate::table::rewrite::{OrderUse, Rewrites};
use crate::table::runtime::{Runtime, row_len};
use crate::value::Kind;

pub fn group(
    mut stream: Stream,
    by: Option<&str>,
    agg: &str,
    step: StepId,
    cx: &Runtime,
) -> Result<Stream> {
    let by = by.map_or(Ok(Vec::new()), |by| bind_list(by, &mut stream.schema))?;
    let (aggregates, calls) = Aggregates::bind(agg, &mut stream.schema)?;
    aggregated(stream, &by, (aggregates, &calls), step, cx)
}

/// A row for each key, with its parts and then the items of `calls`.
pub fn aggregated(
    stream: Stream,
    by: &[Item],
    (aggregates, calls): (Aggregates, &CallList),
    step: StepId,
    cx: &Runtime,
) -> Result<Stream> {
    if calls.is_plain() {
        return Ok(grouped(stream, by, (aggregates, calls.columns()), step));
    }
    let mut groups = grouped(stream, by, (aggregates, calls.extra_columns()), step);
    let keys = groups.schema.all().into_iter().map(|it| Item::of_column(&groups.schema, it));
    let mut items: Vec<Item> = keys.collect();
    groups.schema.advise(None, "outside an aggregate, only the keys of --by can be named".into());
    items.extend(calls.bind(&mut groups.schema)?);
    Ok(project(groups, items, cx))
}

/// A row for each key, with its parts and then a column for each aggregate.
pub fn grouped(
    stream: Stream,
    by: &[Item],
    (mut aggregates, results): (Aggregates, Vec<Column>),
    step: StepId,
) -> Stream {
    let schema =
        stream.schema.derived(by.iter().map(|it| it.column.clone()).chain(results).collect());
    let key = Key::of_items(by);
    let key = if aggregates.has_value_records() { key.followed() } else { key };
    if by.iter().any(|item| item.column.typed) {
        aggregates.keep_key_kinds(by.len());
    }
    Stream::new(Group { input: stream, key, aggregates, step }, schema)
}

struct Group {
    input: Stream,
    key: Key,
    aggregates: Aggregates,
    step: StepId,
}

impl Operator for Group {
    fn run(self: Box<Self>, schema: &Schema, cx: &Runtime, consumer: &dyn Consumer) -> Result<()> {
        let Group { input, mut key, mut aggregates, step } = *self;
        key.limit_len(cx.engine.record_limit());
        aggregates.limit_len(cx.engine.record_limit());
        let _charge = cx.engine.reserve(aggregates.memory(), "the aggregates")?;
        let groups = cx.exchange(step, Some(aggregates.longest_texts()), || {
            let grouper = Grouper::new(&key, &aggregates, &cx.engine);
            input.run(cx, &grouper)?;
            Ok(grouper.shuffle.finish(&cx.engine)?)
        })?;

        let group_len = |record_key: &[u8]| key.prefix_len(key.parts().len(), record_key);
        let has_values = aggregates.has_value_records();
        let cut = if has_values { Cut::BetweenPrefixes(&group_len) } else { Cut::BetweenKeys };
        let [sorted] = cx.receive(step, [groups], cut)?;
        let long = aggregates.longest_row(sorted.longest_key(), row_len(&sorted));
        let long = long + aggregates.longest_collections(sorted.count(), sorted.longest_record());
        let row_len = long + schema.columns().len() * SHORT_RESULT;
        let open_group = if has_values { row_len } else { 0 };
        let own_need = aggregates.memory() + Combined::memory(row_len) + open_group;
        let emitters = cx.emitters(step, consumer, row_len, RowBuf::default());
        let need = own_need + Results::memory(&aggregates, &cx.engine) + emitters.need(&cx.engine);
        let lacks_its_row = key.parts().is_empty() && sorted.count() == 0;
        cx.merge(step, &[&sorted], cut, need, |worker, pieces| {
            let _charge = worker.budget().reserve(own_need, "a group")?;
            let results = Results::new(&aggregates, worker.engine(), worker.budget())?;
            let mut rows = GroupRows { key: &key, results, emitter: emitters.open(worker)? };
            let (mut combined, mut combiner) = (Combined::default(), aggregates.combiner());
            while let Some([merge]) = pieces.take()? {
                match has_values {
                    true => rows.send_with_values(merge, &mut combined, &mut combiner)?,
                    false => {
                        while let Some((key, state)) = combined.read(merge, &mut combiner)? {
                            rows.open(key, state);
                            rows.close(state)?;
                        }
                    }
                }
                if lacks_its_row {
                    rows.open(&[], &aggregates.empty_state());
                    rows.close(&aggregates.empty_state())?;
                }
                rows.emitter.end_piece()?;
            }
            rows.emitter.finish()
        })
    }

    fn input(&mut self) -> Option<&mut dyn Operator> {
        Some(&mut *self.input.operator)
    }

    fn rewrite(&mut self, _: OrderUse, rewrites: &mut Rewrites) {
        let order =
            if self.aggregates.depends_on_order() { OrderUse::Seen } else { OrderUse::Unseen };
        self.input.operator.rewrite(order, rewrites);
    }

    fn estimate(&mut self) -> u64 {
        self.input.operator.estimate() / 4
    }
}

/// Makes one worker's rows out of merged records.
struct GroupRows<'a> {
    key: &'a Key,
    results: Results<'a>,
    emitter: RowEmitter<'a>,
}

impl GroupRows<'_> {
    /// Sends the groups of a merge in which value records follow each state.
    fn send_with_values(
        &mut self,
        merge: &mut Merge,
        combined: &mut Combined,
        combiner: &mut StateCombiner,
    ) -> Result<()> {
        // The key and the state of the open group. A state is never empty.
        let (mut group, mut state) = (Vec::new(), Vec::new());
        while let Some((key, value)) = combined.read(merge, combiner)? {
            if let Some(suffix) = key.strip_prefix(&group[..]).filter(|_| !state.is_empty()) {
                self.results.add(suffix, value)?;
                continue;
            }
            if !state.is_empty() {
                self.close(&state)?;
            }
            key.clone_into(&mut group);
            value.clone_into(&mut state);
            self.open(key, value);
        }
        if state.is_empty() { Ok(()) } else { self.close(&state) }
    }

    /// Starts a row with the key's columns.
    #[inline]
    fn open(&mut self, mut key: &[u8], state: &[u8]) {
        let (kinds, row) = (self.results.open(state), &mut self.emitter.rows);
        for (index, part) in self.key.parts().iter().enumerate() {
            part.codec.decode(&mut key, row.open_field());
            row.end_field(kinds.get(index).map_or(Kind::Text, |&kind| Kind::from_byte(kind)));
        }
    }

    #[inline]
    fn close(&mut self, state: &[u8]) -> Result<()> {
        self.results.close(state, &mut self.emitter.rows)?;
        self.emitter.send_row(false)
    }
}
