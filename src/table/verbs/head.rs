//! `head`. It holds no rows, and ends the stage that feeds it as soon as it has enough.

use std::sync::Mutex;

use overspill_spill::{Engine, Reservation, SpoolReader, SpoolWriter, Worker, lock, varint};

use super::numberer::{RowNumberer, RowNumbers};
use crate::error::Result;
use crate::formats::{Row, RowSink, Schema};
use crate::table::flow::{Consumer, Operator, PieceOrder, Sink, Stream};
use crate::table::monitor::StepId;
use crate::table::packed::Packer;
use crate::table::runtime::Runtime;

/// The bytes of rows in a piece, when the rows are read back from a spool.
const PIECE: usize = 128 << 10;

/// Returns the stream, and whether the step before could make use of the limit.
pub fn head(mut stream: Stream, count: u64, step: StepId) -> (Stream, bool) {
    let is_top_k = stream.operator.limit(count);
    (stream.wrap(|input| Head { input, count, step }), is_top_k)
}

struct Head {
    input: Box<dyn Operator>,
    count: u64,
    step: StepId,
}

impl Operator for Head {
    fn run(self: Box<Self>, schema: &Schema, cx: &Runtime, consumer: &dyn Consumer) -> Result<()> {
        let Head { input, count, step } = *self;
        let run_into = |next: &dyn Consumer| match count {
            0 => Ok(()),
            _ => input.run(schema, cx, &Gate { count, numberer: RowNumberer::default(), next }),
        };
        if consumer.piece_order() == PieceOrder::Streaming {
            return run_into(consumer);
        }

        // A table cannot be finished in a stage that has been cut short, so the rows wait.
        let packer = Packer::of_rows(schema, None);
        let buffers = cx.engine.reserve(SpoolWriter::memory(&cx.engine), "the first rows")?;
        let writer = SpoolWriter::new(&cx.engine, &buffers.into_budget())?;
        let keeper = Keeper { packer: &packer, spool: Mutex::new(writer) };
        cx.monitor.on_behalf_of(step, || run_into(&keeper))?;
        let spool = keeper.spool.into_inner().unwrap_or_else(|it| it.into_inner()).finish()?;

        let buffers = cx.engine.reserve(spool.reader_memory(), "the first rows")?;
        let reader = Mutex::new((spool.reader(&buffers.into_budget())?, 0));
        let row_len = spool.longest_record() + schema.columns().len();
        let batch_len = PIECE + row_len + varint::MAX_LEN;
        cx.monitor.begin_merge(step, 0);
        let emitters = cx.emitters(step, consumer, row_len);
        cx.engine.stage(batch_len + emitters.need(&cx.engine), |worker| {
            let _charge = worker.budget().reserve(batch_len, "the first rows")?;
            let mut emitter = emitters.open(worker)?;
            let mut batch = Vec::with_capacity(batch_len);
            while let Some(piece) = take_batch(&reader, &mut batch)? {
                worker.begin(piece)?;
                let mut rows = &batch[..];
                while let Some(packed) = varint::take_slice(&mut rows) {
                    emitter.send_packed(&packer, &[], packed)?;
                }
                emitter.end_piece()?;
            }
            emitter.finish()
        })?;
        Ok(())
    }

    fn limit(&mut self, rows: u64) -> bool {
        self.count = self.count.min(rows);
        self.input.limit(self.count)
    }
}

/// Fills `batch` with the next rows, and returns its piece number unless there are none.
fn take_batch(shared: &Mutex<(SpoolReader, u64)>, batch: &mut Vec<u8>) -> Result<Option<u64>> {
    let (reader, pieces) = &mut *lock(shared);
    batch.clear();
    while batch.len() < PIECE {
        let Some(packed) = reader.read()? else { break };
        varint::put_slice(batch, packed);
    }
    *pieces += 1;
    Ok((!batch.is_empty()).then_some(*pieces - 1))
}

/// Lets `count` rows through to a consumer that takes them in order.
struct Gate<'c> {
    count: u64,
    numberer: RowNumberer,
    next: &'c dyn Consumer,
}

impl Consumer for Gate<'_> {
    fn piece_order(&self) -> PieceOrder {
        PieceOrder::Streaming
    }

    fn need(&self, engine: &Engine, row_len: usize) -> usize {
        self.next.need(engine, row_len)
    }

    fn open<'a>(&'a self, worker: &'a Worker<'a>, row_len: usize) -> Result<Box<dyn Sink + 'a>> {
        let (numbers, next) = (self.numberer.numbers(worker), self.next.open(worker, row_len)?);
        Ok(Box::new(GateSink { count: self.count, numbers, worker, next }))
    }
}

struct GateSink<'a> {
    count: u64,
    numbers: RowNumbers<'a>,
    worker: &'a Worker<'a>,
    next: Box<dyn Sink + 'a>,
}

impl RowSink for GateSink<'_> {
    fn push(&mut self, row: &Row<'_>) -> Result<()> {
        let number = self.numbers.number()?;
        if number < self.count {
            self.next.push(row)?;
        }
        if number + 1 < self.count {
            return Ok(());
        }
        self.next.end_piece()?;
        Err(self.worker.enough().into())
    }

    fn end_piece(&mut self) -> Result<()> {
        self.numbers.end_piece()?;
        self.next.end_piece()
    }
}

impl Sink for GateSink<'_> {
    fn finish(self: Box<Self>) -> Result<()> {
        self.next.finish()
    }
}

/// Writes rows to a spool. Behind a gate, one worker at a time does.
struct Keeper<'c> {
    packer: &'c Packer,
    spool: Mutex<SpoolWriter<'c>>,
}

impl Consumer for Keeper<'_> {
    fn piece_order(&self) -> PieceOrder {
        PieceOrder::Streaming
    }

    fn need(&self, _: &Engine, row_len: usize) -> usize {
        row_len
    }

    fn open<'a>(&'a self, worker: &'a Worker<'a>, row_len: usize) -> Result<Box<dyn Sink + 'a>> {
        let charge = worker.budget().reserve(row_len, "a row")?;
        Ok(Box::new(KeeperSink { keeper: self, packed: Vec::new(), _charge: charge }))
    }
}

struct KeeperSink<'a, 'c> {
    keeper: &'a Keeper<'c>,
    packed: Vec<u8>,
    _charge: Reservation,
}

impl RowSink for KeeperSink<'_, '_> {
    fn push(&mut self, row: &Row<'_>) -> Result<()> {
        self.packed.clear();
        self.keeper.packer.pack(row, &mut self.packed);
        Ok(lock(&self.keeper.spool).push(&self.packed)?)
    }

    fn end_piece(&mut self) -> Result<()> {
        Ok(())
    }
}

impl Sink for KeeperSink<'_, '_> {
    fn finish(self: Box<Self>) -> Result<()> {
        Ok(())
    }
}
