//! Puts rows into a shuffle: the first half of every step that keeps whole rows.

use overspill_spill::{
    Combine, Engine, GroupWriter, RecordBuf, Reservation, Shuffle, SortWriter, Sorted, Worker,
};

use crate::error::Result;
use crate::formats::{Batch, BatchSink, Row, RowError, Schema};
use crate::table::flow::{Consumer, Operator, PieceOrder, Position, Sink};
use crate::table::monitor::StepId;
use crate::table::runtime::Runtime;

/// Turns rows into records, and chooses the table that takes them. Each worker uses a clone.
pub trait Keyed: Clone + Sync {
    /// The table.
    type Table<'a>: Table;

    /// The shuffle that the tables write to.
    fn shuffle(&self) -> Shuffle {
        Shuffle::new()
    }

    /// One worker's table.
    fn table<'a>(&self, shuffle: &'a Shuffle, worker: &'a Worker<'a>) -> Result<Self::Table<'a>>;

    /// The bytes of its buffers, for rows of up to `row_len` bytes.
    fn scratch(&self, row_len: usize) -> usize;

    /// Adds the record of one row to `records`, which are on their way to `table`.
    fn push(
        &mut self,
        row: &Row<'_>,
        at: Position,
        records: &mut RecordBuf,
        table: &Self::Table<'_>,
    ) -> Result<()>;
}

/// What the engine's two tables have in common.
pub trait Table {
    fn push_batch(&mut self, records: &mut RecordBuf) -> overspill_spill::Result<()>;
    fn finish(self) -> overspill_spill::Result<()>;
}

impl Table for SortWriter<'_> {
    fn push_batch(&mut self, records: &mut RecordBuf) -> overspill_spill::Result<()> {
        SortWriter::push_batch(self, records)
    }

    fn finish(self) -> overspill_spill::Result<()> {
        SortWriter::finish(self)
    }
}

impl<C: Combine> Table for GroupWriter<'_, C> {
    fn push_batch(&mut self, records: &mut RecordBuf) -> overspill_spill::Result<()> {
        GroupWriter::push_batch(self, records)
    }

    fn finish(self) -> overspill_spill::Result<()> {
        GroupWriter::finish(self)
    }
}

/// Runs `input`, whose rows have `schema`, into a shuffle.
pub fn shuffle(
    cx: &Runtime,
    step: StepId,
    input: Box<dyn Operator>,
    schema: &Schema,
    keyed: impl Keyed,
) -> Result<Sorted> {
    let intake = Intake::new(keyed);
    cx.monitor.on_behalf_of(step, || input.run(schema, cx, &intake))?;
    intake.finish(&cx.engine)
}

/// The consumer that fills a shuffle.
pub struct Intake<K> {
    keyed: K,
    shuffle: Shuffle,
}

impl<K: Keyed> Intake<K> {
    pub fn new(keyed: K) -> Intake<K> {
        Intake { shuffle: keyed.shuffle(), keyed }
    }

    pub fn finish(self, engine: &Engine) -> Result<Sorted> {
        Ok(self.shuffle.finish(engine)?)
    }
}

impl<K: Keyed> Consumer for Intake<K> {
    fn piece_order(&self) -> PieceOrder {
        PieceOrder::Unordered
    }

    fn need(&self, engine: &Engine, row_len: usize) -> usize {
        self.keyed.scratch(row_len) + Shuffle::writer_memory(engine)
    }

    fn open<'a>(&'a self, worker: &'a Worker<'a>, row_len: usize) -> Result<Box<dyn Sink + 'a>> {
        let charge = worker.budget().reserve(self.keyed.scratch(row_len), "a record")?;
        let (keyed, table) = (self.keyed.clone(), self.keyed.table(&self.shuffle, worker)?);
        let (records, at) = Default::default();
        Ok(Box::new(IntakeSink { keyed, records, table, worker, at, _charge: charge }))
    }
}

struct IntakeSink<'a, K: Keyed> {
    keyed: K,
    records: RecordBuf,
    table: K::Table<'a>,
    worker: &'a Worker<'a>,
    at: Position,
    _charge: Reservation,
}

impl<K: Keyed> BatchSink for IntakeSink<'_, K> {
    fn push(&mut self, batch: &Batch<'_>) -> Result<(), RowError> {
        batch.for_each(|row| {
            self.keyed.push(row, self.at.advance(self.worker), &mut self.records, &self.table)?;
            if self.records.is_full() {
                self.table.push_batch(&mut self.records)?;
            }
            Ok(())
        })
    }

    fn end_piece(&mut self) -> Result<()> {
        Ok(self.table.push_batch(&mut self.records)?)
    }
}

impl<K: Keyed> Sink for IntakeSink<'_, K> {
    fn finish(self: Box<Self>) -> Result<()> {
        Ok(self.table.finish()?)
    }
}
