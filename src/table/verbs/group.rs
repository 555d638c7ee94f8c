//! `group`. It holds one small state for each key, and spills when those fill memory.
//!
//! Medians, percentiles and distinct counts need every value. Those go into the same shuffle as
//! *tallies*: records whose key is the group's key and then the value. They follow their group's
//! state in the merge, in order, so even one huge group streams.

use overspill_spill::{Combine, Combined, Cut, GroupWriter, Merge, RecordBuf, Shuffle, Worker};

use super::keyed::{Keyed, shuffle};
use crate::error::Result;
use crate::formats::{Row, Schema};
use crate::table::aggregate::Aggregates;
use crate::table::emitter::RowEmitter;
use crate::table::expr::bind_list;
use crate::table::flow::{Consumer, Operator, Position, Stream};
use crate::table::key::Key;
use crate::table::monitor::StepId;
use crate::table::runtime::{Runtime, row_len};
use crate::value::Kind;

/// Ends the key of a state, where there are tallies. Theirs go on with a greater byte.
const STATE: u8 = 0;

/// The most that an aggregate's text is longer than its state: a float written out in full.
const RESULT_SLACK: usize = 512;

pub fn group(mut stream: Stream, by: Option<&str>, agg: &str, step: StepId) -> Result<Stream> {
    let items = by.map(|by| bind_list(by, &mut stream.schema)).transpose()?.unwrap_or_default();
    let aggregates = Aggregates::bind(agg, &mut stream.schema)?;
    let columns = items.iter().map(|item| item.column.clone()).chain(aggregates.columns());
    let schema = Schema::fixed(columns.collect());

    let (key, has_tallies) = (Key::of_items(&items), aggregates.has_tallies());
    let key = if has_tallies { key.followed() } else { key };
    let kinds = if items.iter().any(|item| item.column.typed) { items.len() } else { 0 };
    let states = States { aggregates, kinds, exported: Vec::new() };
    let grouping = Grouping { key, states, has_tallies, record: Default::default() };
    Ok(Stream::new(Group { input: stream, grouping, step }, schema))
}

struct Group {
    input: Stream,
    grouping: Grouping,
    step: StepId,
}

/// A state is the kind of each key column, if any is typed, and then the aggregates' own state.
#[derive(Clone)]
struct States {
    aggregates: Aggregates,
    kinds: usize,
    exported: Vec<u8>,
}

impl Combine for States {
    #[inline]
    fn combine(&mut self, a: &[u8], b: &[u8], out: &mut Vec<u8>) -> overspill_spill::Result<()> {
        let ((a_kinds, a), (b_kinds, b)) = (a.split_at(self.kinds), b.split_at(self.kinds));
        out.extend(a_kinds.iter().zip(b_kinds).map(|(a, b)| a.min(b)));
        self.aggregates.combine(a, b, out);
        Ok(())
    }

    #[inline(always)]
    fn combine_in_place(&mut self, a: &mut [u8], b: &[u8]) -> bool {
        let ((a_kinds, a), (b_kinds, b)) = (a.split_at_mut(self.kinds), b.split_at(self.kinds));
        a_kinds.iter().eq(b_kinds) && self.aggregates.combine_in_place(a, b)
    }

    #[inline]
    fn export<'a>(&'a mut self, state: &'a [u8]) -> overspill_spill::Result<&'a [u8]> {
        let (kinds, state) = state.split_at(self.kinds);
        self.exported.clear();
        if !kinds.is_empty() {
            self.exported.extend_from_slice(kinds);
        }
        self.aggregates.export(state, &mut self.exported);
        Ok(&self.exported)
    }
}

#[derive(Clone)]
struct Grouping {
    key: Key,
    states: States,
    has_tallies: bool,
    record: (Vec<u8>, Vec<u8>),
}

impl Keyed for Grouping {
    type Table<'a> = GroupWriter<'a, States>;

    fn shuffle(&self) -> Shuffle {
        let states = self.states.clone();
        Shuffle::combining(move || states.clone())
    }

    fn table<'a>(&self, shuffle: &'a Shuffle, worker: &'a Worker<'a>) -> Result<Self::Table<'a>> {
        Ok(GroupWriter::new(shuffle, worker, self.states.clone())?)
    }

    fn scratch(&self, row_len: usize) -> usize {
        let aggregates = &self.states.aggregates;
        let combining = Combined::memory(aggregates.state_len(row_len));
        self.key.scratch(row_len) + aggregates.scratch(row_len) + combining
    }

    #[inline]
    fn push(
        &mut self,
        row: &Row<'_>,
        at: Position,
        batch: &mut RecordBuf,
        table: &mut Self::Table<'_>,
    ) -> Result<()> {
        let (States { aggregates, kinds, .. }, (group, state)) =
            (&mut self.states, &mut self.record);
        state.clear();
        self.key.encode(row, batch.start_key(), |_, field, _| {
            if *kinds > 0 {
                state.push(field.kind.min(Kind::Null) as u8);
            }
            Ok(())
        })?;
        if self.has_tallies {
            batch.key().clone_into(group);
            batch.start_key().extend(group.iter().chain([&STATE]));
        }
        let value = batch.start_value();
        if *kinds > 0 {
            value.extend_from_slice(state);
        }
        aggregates.start(row, (at.piece, at.row), value)?;
        batch.end_record();
        if self.has_tallies { self.push_tallies(batch, table) } else { Ok(()) }
    }
}

impl Operator for Group {
    fn run(self: Box<Self>, schema: &Schema, cx: &Runtime, consumer: &dyn Consumer) -> Result<()> {
        let Group { input, mut grouping, step } = *self;
        grouping.key.limit_len(cx.engine.record_limit());
        grouping.states.aggregates.limit_len(cx.engine.record_limit());
        let sorted = shuffle(cx, step, input.operator, &input.schema, grouping.clone())?;

        let group_len = |key: &[u8]| key.len() - grouping.after_group(key).len();
        let cut =
            if grouping.has_tallies { Cut::BetweenPrefixes(&group_len) } else { Cut::BetweenKeys };
        // States from different runs can each bring a long minimum or maximum.
        let picks = grouping.states.aggregates.state_factor().clamp(1, 2);
        let row_len = picks * row_len(&sorted) + schema.columns().len() * RESULT_SLACK;
        let own_need = Combined::memory(row_len);
        let emitters = cx.emitters(step, consumer, row_len);
        let need = own_need + emitters.need(&cx.engine);
        let lacks_its_row = grouping.key.parts().is_empty() && sorted.count() == 0;
        cx.merge(step, &[&sorted], cut, need, |worker, pieces| {
            let _charge = worker.budget().reserve(own_need, "a group")?;
            let mut emitter = emitters.open(worker)?;
            let (mut grouping, mut combined) = (grouping.clone(), Combined::default());
            while let Some([merge]) = pieces.take()? {
                grouping.send_groups(merge, &mut combined, &mut emitter)?;
                if lacks_its_row {
                    let mut state = Vec::new();
                    grouping.states.aggregates.empty_state(&mut state);
                    grouping.open(&[], &state, &mut emitter);
                    grouping.close(&mut emitter)?;
                }
                emitter.end_piece()?;
            }
            emitter.finish()
        })
    }
}

impl Grouping {
    /// Adds the tallies of the row just pushed.
    #[inline(never)]
    fn push_tallies(
        &self,
        batch: &mut RecordBuf,
        table: &mut GroupWriter<'_, States>,
    ) -> Result<()> {
        let (group, state) = &self.record;
        for (suffix, tally) in self.states.aggregates.tallies() {
            if batch.is_full() {
                table.push_batch(batch)?;
            }
            let key = batch.start_key();
            [group, suffix].iter().for_each(|part| key.extend_from_slice(part));
            let value = batch.start_value();
            [state, tally].iter().for_each(|part| value.extend_from_slice(part));
            batch.end_record();
        }
        Ok(())
    }

    fn send_groups(
        &mut self,
        merge: &mut Merge,
        combined: &mut Combined,
        emitter: &mut RowEmitter,
    ) -> Result<()> {
        let mut is_open = false;
        while let Some((key, state)) = combined.read(merge, &mut self.states)? {
            if !self.has_tallies {
                self.open(key, state, emitter);
                self.close(emitter)?;
            } else if let Some(suffix) = key.strip_prefix(&self.record.0[..]).filter(|_| is_open) {
                self.states.aggregates.tally(suffix, &state[self.states.kinds..]);
            } else {
                if is_open {
                    self.close(emitter)?;
                }
                key[..key.len() - 1].clone_into(&mut self.record.0);
                is_open = true;
                self.open(key, state, emitter);
            }
        }
        if is_open { self.close(emitter) } else { Ok(()) }
    }

    /// Starts a row with the key's columns.
    #[inline]
    fn open(&mut self, mut key: &[u8], state: &[u8], emitter: &mut RowEmitter) {
        let (kinds, state) = state.split_at(self.states.kinds);
        emitter.row.clear();
        for (index, part) in self.key.parts().iter().enumerate() {
            part.codec.decode(&mut key, emitter.row.open_field());
            emitter
                .row
                .end_field(kinds.get(index).map_or(Kind::Text, |&kind| Kind::from_byte(kind)));
        }
        self.states.aggregates.open(state);
    }

    #[inline]
    fn close(&mut self, emitter: &mut RowEmitter) -> Result<()> {
        self.states.aggregates.close(&mut emitter.row)?;
        emitter.send_row()
    }

    /// What follows the group's own key in the key of a record.
    fn after_group<'k>(&self, mut key: &'k [u8]) -> &'k [u8] {
        self.key.parts().iter().for_each(|part| part.codec.decode(&mut key, &mut Vec::new()));
        key
    }
}
