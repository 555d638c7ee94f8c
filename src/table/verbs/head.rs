//! `head`. It holds no rows, and ends the stage that feeds it as soon as it has enough.

use std::sync::Mutex;

use overspill_spill::{Engine, Reservation, SpoolReader, SpoolWriter, Worker, lock, varint};

use super::numberer::{RowNumberer, RowNumbers};
use crate::error::Result;
use crate::formats::{Batch, BatchSink, RowBuf, RowError, Schema};
use crate::table::flow::{Consumer, Operator, PieceOrder, Sink, Stream};
use crate::table::monitor::StepId;
use crate::table::packed::Packer;
use crate::table::runtime::Runtime;

/// The bytes of rows in a piece, when the rows are read back from a spool.
const PIECE: usize = 128 << 10;

/// A guess at the length of a row.
const USUAL_ROW_LEN: u64 = 100;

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
        let spooler = Spooler { packer: &packer, spool: Mutex::new(writer) };
        cx.monitor.on_behalf_of(step, || run_into(&spooler))?;
        let spool = spooler.spool.into_inner().unwrap_or_else(|it| it.into_inner()).finish()?;

        let buffers = cx.engine.reserve(spool.reader_memory(), "the first rows")?;
        let reader = Mutex::new((spool.reader(&buffers.into_budget())?, 0));
        let row_len = spool.longest_record() + schema.columns().len();
        let piece_len = PIECE + row_len + varint::MAX_LEN;
        cx.monitor.begin_merge(step, 0);
        let emitters = cx.emitters(step, consumer, row_len, RowBuf::of_used(schema));
        cx.engine.stage(piece_len + emitters.need(&cx.engine), |worker| {
            let _charge = worker.budget().reserve(piece_len, "the first rows")?;
            let mut emitter = emitters.open(worker)?;
            let mut packed_rows = Vec::with_capacity(piece_len);
            while let Some(piece) = take_piece(&reader, &mut packed_rows)? {
                worker.begin(piece)?;
                let mut rows = &packed_rows[..];
                while let Some(packed) = varint::take_slice(&mut rows) {
                    emitter.send_packed(&packer, &[], packed)?;
                }
                emitter.end_piece()?;
            }
            emitter.finish()
        })?;
        Ok(())
    }

    fn input(&mut self) -> Option<&mut dyn Operator> {
        Some(&mut *self.input)
    }

    fn estimate(&mut self) -> u64 {
        self.input.estimate().min(self.count.saturating_mul(USUAL_ROW_LEN))
    }

    fn limit(&mut self, rows: u64) -> bool {
        self.count = self.count.min(rows);
        self.input.limit(self.count)
    }
}

/// Fills `piece` with the next rows, and returns its piece number unless there are none.
fn take_piece(shared: &Mutex<(SpoolReader, u64)>, piece: &mut Vec<u8>) -> Result<Option<u64>> {
    let (reader, pieces) = &mut *lock(shared);
    piece.clear();
    while piece.len() < PIECE {
        let Some(packed) = reader.read()? else { break };
        varint::put_slice(piece, packed);
    }
    *pieces += 1;
    Ok((!piece.is_empty()).then_some(*pieces - 1))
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

impl BatchSink for GateSink<'_> {
    fn push(&mut self, batch: &Batch<'_>) -> Result<(), RowError> {
        let Some(&first) = batch.rows().first() else { return Ok(()) };
        let number = self.numbers.next().map_err(|error| RowError { row: first, error })?;
        let room = self.count.saturating_sub(number);
        let wanted = batch.with_rows(&batch.rows()[..room.min(batch.rows().len() as u64) as usize]);
        let pushed = self.next.push(&wanted);
        self.numbers.advance(wanted.count_reached(&pushed));
        if pushed.is_err() || room > batch.rows().len() as u64 {
            return pushed;
        }
        let error = self.next.end_piece().err().unwrap_or_else(|| self.worker.enough().into());
        Err(RowError { row: wanted.rows().last().copied().unwrap_or(first), error })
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
struct Spooler<'c> {
    packer: &'c Packer,
    spool: Mutex<SpoolWriter<'c>>,
}

impl Consumer for Spooler<'_> {
    fn piece_order(&self) -> PieceOrder {
        PieceOrder::Streaming
    }

    fn need(&self, _: &Engine, row_len: usize) -> usize {
        row_len
    }

    fn open<'a>(&'a self, worker: &'a Worker<'a>, row_len: usize) -> Result<Box<dyn Sink + 'a>> {
        let charge = worker.budget().reserve(row_len, "a row")?;
        Ok(Box::new(SpoolerSink { spooler: self, packed: Vec::new(), _charge: charge }))
    }
}

struct SpoolerSink<'a, 'c> {
    spooler: &'a Spooler<'c>,
    packed: Vec<u8>,
    _charge: Reservation,
}

impl BatchSink for SpoolerSink<'_, '_> {
    fn push(&mut self, batch: &Batch<'_>) -> Result<(), RowError> {
        let mut spool = lock(&self.spooler.spool);
        batch.for_each(|row| {
            self.packed.clear();
            self.spooler.packer.pack(row, &mut self.packed);
            Ok(spool.push(&self.packed)?)
        })
    }

    fn end_piece(&mut self) -> Result<()> {
        Ok(())
    }
}

impl Sink for SpoolerSink<'_, '_> {
    fn finish(self: Box<Self>) -> Result<()> {
        Ok(())
    }
}
