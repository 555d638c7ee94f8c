//! Steps that work on one batch at a time, and so fuse into the pass that feeds them.

use overspill_spill::{Engine, Reservation, Worker};

use crate::error::Result;
use crate::formats::{Batch, BatchSink, Column, RowError, Schema};
use crate::table::flow::{Consumer, Operator, PieceOrder, Sink, Stream};
use crate::table::rewrite::{OrderUse, Rewrites};
use crate::table::runtime::Runtime;

/// Turns each row into any number of rows. Each worker uses a clone.
pub trait Transform: Clone + Sync {
    /// Says that the next batch is of this piece.
    fn enter(&mut self, _piece: u64) {}

    /// Pushes the rows that `batch` gives into `next`, by the rules of [`BatchSink::push`].
    fn apply(&mut self, batch: &Batch<'_>, next: &mut dyn Sink) -> Result<(), RowError>;

    /// The bytes of its buffers, for rows of up to `row_len` bytes.
    fn scratch(&self, row_len: usize) -> usize;

    /// The longest row that such a row can give.
    fn output_len(&self, row_len: usize) -> usize {
        row_len
    }

    /// Stops copying the columns that no later step [uses](Column::used) in `output`, and marks those
    /// of `input` that it still copies.
    fn drop_unused(&mut self, _input: &mut Schema, _output: &[Column]) {}
}

/// The rows with `columns` that `transform` makes of those of `input`.
pub fn reshape(input: Stream, columns: Vec<Column>, transform: impl Transform + 'static) -> Stream {
    let schema = input.schema.derived(columns);
    Stream::new(Reshape { input, transform }, schema)
}

/// The rows of `input` after `transform`, which leaves their columns as they are. Call it once all
/// steps have been planned and rewritten.
pub fn in_place(input: Stream, transform: impl Transform + 'static) -> Stream {
    let (schema, has_lines) = (input.schema.clone(), input.has_lines);
    Stream { has_lines, ..Stream::new(Reshape { input, transform }, schema) }
}

struct Reshape<T> {
    input: Stream,
    transform: T,
}

impl<T: Transform> Operator for Reshape<T> {
    fn run(mut self: Box<Self>, schema: &Schema, cx: &Runtime, next: &dyn Consumer) -> Result<()> {
        self.transform.drop_unused(&mut self.input.schema, schema.columns());
        self.input.run(cx, &Through { transform: self.transform, next })
    }

    fn input(&mut self) -> Option<&mut dyn Operator> {
        Some(&mut *self.input.operator)
    }

    fn rewrite(&mut self, order: OrderUse, rewrites: &mut Rewrites) {
        self.input.operator.rewrite(order, rewrites);
    }
}

/// A consumer that transforms rows on their way to another.
pub struct Through<'c, T> {
    pub transform: T,
    pub next: &'c dyn Consumer,
}

impl<T: Transform> Consumer for Through<'_, T> {
    fn piece_order(&self) -> PieceOrder {
        self.next.piece_order()
    }

    fn need(&self, engine: &Engine, row_len: usize) -> usize {
        self.transform.scratch(row_len) + self.next.need(engine, self.transform.output_len(row_len))
    }

    fn open<'a>(&'a self, worker: &'a Worker<'a>, row_len: usize) -> Result<Box<dyn Sink + 'a>> {
        let charge = worker.budget().reserve(self.transform.scratch(row_len), "a row")?;
        let next = self.next.open(worker, self.transform.output_len(row_len))?;
        Ok(Box::new(TransformSink {
            transform: self.transform.clone(),
            worker,
            next,
            _charge: charge,
        }))
    }
}

struct TransformSink<'a, T> {
    transform: T,
    worker: &'a Worker<'a>,
    next: Box<dyn Sink + 'a>,
    _charge: Reservation,
}

impl<T: Transform> BatchSink for TransformSink<'_, T> {
    fn push(&mut self, batch: &Batch<'_>) -> Result<(), RowError> {
        self.transform.enter(self.worker.job_piece());
        self.transform.apply(batch, &mut *self.next)
    }

    fn end_piece(&mut self) -> Result<()> {
        self.next.end_piece()
    }
}

impl<T: Transform> Sink for TransformSink<'_, T> {
    fn finish(self: Box<Self>) -> Result<()> {
        self.next.finish()
    }
}
