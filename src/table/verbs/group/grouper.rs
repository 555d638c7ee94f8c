//! The first half of `group`: batches go into a hash table of states, which spills runs.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use overspill_spill::{Combined, Engine, Keys, Reservation, Shuffle, StateTable, Worker};

use crate::error::{Error, Result};
use crate::formats::{Batch, BatchSink, RowError};
use crate::table::aggregate::{Accumulator, Aggregates, Groups};
use crate::table::flow::{Consumer, PieceOrder, Position, Sink};
use crate::table::key::{Key, KeyReader, Repeats};

pub struct Grouper<'g> {
    key: &'g Key,
    aggregates: &'g Aggregates,
    pub shuffle: Shuffle,
    /// The number of the next sink. It differs from those of other tasks, as a piece's does.
    sinks: AtomicU64,
}

impl<'g> Grouper<'g> {
    pub fn new(key: &'g Key, aggregates: &'g Aggregates, engine: &Engine) -> Grouper<'g> {
        let combiner = aggregates.combiner();
        let shuffle = Shuffle::combining(move || combiner.clone());
        Grouper { key, aggregates, shuffle, sinks: engine.config().first_piece.into() }
    }

    fn scratch(&self, row_len: usize) -> usize {
        let for_table =
            self.key.longest(row_len) + Combined::memory(self.aggregates.state_len(row_len));
        KeyReader::new(self.key, false).memory(row_len)
            + Repeats::new(self.key).memory()
            + Accumulator::memory(self.aggregates, row_len)
            + StateTable::MEMORY
            + for_table
    }
}

impl Consumer for Grouper<'_> {
    fn piece_order(&self) -> PieceOrder {
        PieceOrder::Unordered
    }

    fn need(&self, engine: &Engine, row_len: usize) -> usize {
        self.scratch(row_len) + Shuffle::writer_memory(engine)
    }

    fn open<'a>(&'a self, worker: &'a Worker<'a>, row_len: usize) -> Result<Box<dyn Sink + 'a>> {
        Ok(Box::new(GrouperSink {
            _charge: worker.budget().reserve(self.scratch(row_len), "a record")?,
            table: StateTable::new(&self.shuffle, worker)?,
            grouper: self,
            worker,
            keys: KeyReader::new(self.key, self.aggregates.keeps_key_kinds()),
            accumulator: None,
            rows_at_once: Accumulator::rows_at_once(self.aggregates),
            repeats: Repeats::new(self.key),
            key_states: Vec::new(),
            states: Vec::new(),
            failure: None,
            at: Position::default(),
        }))
    }
}

struct GrouperSink<'a> {
    grouper: &'a Grouper<'a>,
    worker: &'a Worker<'a>,
    keys: KeyReader,
    repeats: Repeats,
    /// Made for the first batch.
    accumulator: Option<Accumulator>,
    rows_at_once: usize,
    table: StateTable<'a>,
    /// The offset of the state of each key that was looked up, and where those repeat, of each row.
    key_states: Vec<u32>,
    states: Vec<u32>,
    /// The error of the next row, if the last portion ended before a bad one.
    failure: Option<Error>,
    /// The position of the last row.
    at: Position,
    _charge: Reservation,
}

impl GrouperSink<'_> {
    /// Takes the first rows of `batch`. Returns how many, or the error of the first row.
    ///
    /// Each part of the work may cut the rows short, at one that is bad or that finds no room.
    /// That row is then the first of the next call.
    fn push_some(&mut self, batch: &Batch<'_>) -> Result<usize> {
        let GrouperSink { grouper, keys, repeats, table, key_states, states, .. } = self;
        let accumulator = self.accumulator.get_or_insert_with(|| {
            Accumulator::new(grouper.aggregates, grouper.sinks.fetch_add(1, Relaxed), batch)
        });
        let at = self.at.advance(self.worker);
        self.failure.take().map_or(Ok(()), Err)?;
        let repeats = repeats.find(batch).then_some(&*repeats);
        let keys = keys.read(&repeats.map_or(*batch, Repeats::keys))?;
        // How many rows have only the first keys, and how many keys the first rows have.
        let rows_of = |keys: usize| {
            repeats.map_or(keys, |it| it.firsts.get(keys).copied().unwrap_or(batch.rows().len()))
        };
        let keys_of = |rows: usize| {
            repeats.map_or(rows, |it| it.firsts.partition_point(|&first| first < rows))
        };
        let batch = batch.with_rows(&batch.rows()[..rows_of(keys.lookups.ranges.len())]);
        let (len, failure) = match accumulator.read(&batch, at) {
            (0, Some(error)) => return Err(error),
            read => read,
        };

        let is_one_group = grouper.key.parts().is_empty();
        let ranges = &keys.lookups.ranges[..if is_one_group { 1 } else { keys_of(len) }];
        let lookups = Keys { ranges, ..keys.lookups };
        loop {
            let encode = |index, out: &mut Vec<u8>| keys.encode(index, out);
            table.locate(lookups, accumulator.blank(), encode, key_states);
            if !key_states.is_empty() || table.is_empty() {
                break;
            }
            table.spill(accumulator.exporter())?;
        }
        if let (true, Some(&state)) = (is_one_group, key_states.first()) {
            key_states.resize(len, state);
        }
        if let Some(Repeats { numbers, .. }) = repeats {
            states.clear();
            states.extend(
                numbers[..rows_of(key_states.len()).min(len)]
                    .iter()
                    .map(|&it| key_states[usize::from(it)]),
            );
        }
        let states = if repeats.is_some() { &states[..] } else { &key_states[..] };
        let put_key = |index: usize, out: &mut Vec<u8>| {
            keys.encode(repeats.map_or(index, |it| it.numbers[index].into()), out)
        };
        let repeats = repeats.map(|it| (&it.numbers[..states.len()], &it.firsts[..]));
        let groups = Groups { states, key_states, repeats, kinds: keys.kinds, put_key: &put_key };
        match states.len() {
            0 => accumulator.push_alone((&batch.row(batch.rows()[0]), at), &groups, table)?,
            _ => accumulator.fold((&batch, at), &groups, table)?,
        }
        let taken = states.len().max(1);
        (self.at, self.failure) = (at.after(taken - 1), failure.filter(|_| taken == len));
        Ok(taken)
    }
}

impl BatchSink for GrouperSink<'_> {
    fn push(&mut self, batch: &Batch<'_>) -> Result<(), RowError> {
        batch.in_portions(self.rows_at_once, |portion| self.push_some(portion))
    }

    fn end_piece(&mut self) -> Result<()> {
        Ok(())
    }
}

impl Sink for GrouperSink<'_> {
    fn finish(self: Box<Self>) -> Result<()> {
        match self.accumulator {
            Some(mut accumulator) => Ok(self.table.finish(accumulator.exporter())?),
            None => Ok(()),
        }
    }
}
