//! Counts the rows that leave a step. It is in a plan only when figures were asked for.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use overspill_spill::{Engine, Worker};

use crate::error::Result;
use crate::formats::{Batch, BatchSink, RowError, Schema};
use crate::table::expr::Expr;
use crate::table::flow::{Consumer, Operator, PieceOrder, Sink, Stream};
use crate::table::key::Order;
use crate::table::monitor::StepId;
use crate::table::rewrite::{OrderUse, Rewrites};
use crate::table::runtime::Runtime;

/// Counts the rows of `stream` as the output of `step`.
pub fn count(stream: Stream, step: StepId) -> Stream {
    stream.wrap(|input| Count { input, step })
}

struct Count {
    input: Box<dyn Operator>,
    step: StepId,
}

impl Operator for Count {
    fn run(self: Box<Self>, schema: &Schema, cx: &Runtime, next: &dyn Consumer) -> Result<()> {
        let counter = Counter { next, rows: AtomicU64::new(0) };
        self.input.run(schema, cx, &counter)?;
        cx.monitor.count(self.step, |_, step| step.rows_out = counter.rows.into_inner());
        Ok(())
    }

    fn input(&mut self) -> Option<&mut dyn Operator> {
        Some(&mut *self.input)
    }

    fn rewrite(&mut self, order: OrderUse, rewrites: &mut Rewrites) {
        self.input.rewrite(order, rewrites);
    }

    fn absorb(&mut self, condition: &Expr, rewrites: &mut Rewrites) -> bool {
        self.input.absorb(condition, rewrites)
    }

    fn prune(&mut self, conditions: &[Expr]) {
        self.input.prune(conditions);
    }

    fn limit(&mut self, rows: u64) -> bool {
        self.input.limit(rows)
    }

    fn take_order(&mut self) -> Option<Order> {
        self.input.take_order()
    }
}

struct Counter<'c> {
    next: &'c dyn Consumer,
    rows: AtomicU64,
}

impl Consumer for Counter<'_> {
    fn piece_order(&self) -> PieceOrder {
        self.next.piece_order()
    }

    fn can_refuse_rows(&self) -> bool {
        self.next.can_refuse_rows()
    }

    fn need(&self, engine: &Engine, row_len: usize) -> usize {
        self.next.need(engine, row_len)
    }

    fn open<'a>(&'a self, worker: &'a Worker<'a>, row_len: usize) -> Result<Box<dyn Sink + 'a>> {
        let rows = RowCount { own: 0, shared: &self.rows };
        Ok(Box::new(CountSink { next: self.next.open(worker, row_len)?, rows }))
    }
}

struct CountSink<'a> {
    next: Box<dyn Sink + 'a>,
    rows: RowCount<'a>,
}

/// Adds to the shared count on drop, because a stage that has enough rows finishes no sink.
struct RowCount<'a> {
    own: u64,
    shared: &'a AtomicU64,
}

impl Drop for RowCount<'_> {
    fn drop(&mut self) {
        self.shared.fetch_add(self.own, Relaxed);
    }
}

impl BatchSink for CountSink<'_> {
    fn push(&mut self, batch: &Batch<'_>) -> Result<(), RowError> {
        let pushed = self.next.push(batch);
        self.rows.own += batch.count_reached(&pushed) as u64;
        pushed
    }

    fn end_piece(&mut self) -> Result<()> {
        self.next.end_piece()
    }
}

impl Sink for CountSink<'_> {
    fn line_buffer(&mut self) -> Option<&mut Vec<u8>> {
        self.next.line_buffer()
    }

    fn end_line(&mut self) -> Result<()> {
        self.rows.own += 1;
        self.next.end_line()
    }

    fn finish(self: Box<Self>) -> Result<()> {
        self.next.finish()
    }
}
