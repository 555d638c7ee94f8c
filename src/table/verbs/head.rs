//! `head`. It holds no rows, and ends the stage that feeds it as soon as it has enough.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use overspill_spill::{Engine, Worker};

use super::numberer::{RowNumberer, RowNumbers};
use super::spooled::through_spool;
use crate::error::Result;
use crate::formats::{Batch, BatchSink, RowError, Schema};
use crate::table::flow::{Consumer, Operator, PieceOrder, Sink, Stream};
use crate::table::monitor::StepId;
use crate::table::runtime::Runtime;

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
        let run_into = |next: &dyn Consumer| {
            if count == 0 {
                return Ok(());
            }
            let (count, (numberer, taken)) = (cx.site.limit(step, count), Default::default());
            let gate = Gate { count, numberer, taken, next };
            input.run(schema, cx, &gate)?;
            cx.site.count_taken(step, gate.taken.into_inner());
            Ok(())
        };
        if consumer.piece_order() == PieceOrder::Streaming {
            return run_into(consumer);
        }

        through_spool(cx, step, schema, consumer, run_into)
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

/// Lets `count` rows through to a consumer that takes them in order.
struct Gate<'c> {
    count: u64,
    numberer: RowNumberer,
    taken: AtomicU64,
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
        Ok(Box::new(GateSink { count: self.count, taken: &self.taken, numbers, worker, next }))
    }
}

struct GateSink<'a> {
    count: u64,
    taken: &'a AtomicU64,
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
        self.taken.fetch_add(wanted.count_reached(&pushed) as u64, Relaxed);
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
