//! Steps that work on one row at a time, and so fuse into the pass that feeds them.

use overspill_spill::{Engine, Reservation, Worker};

use crate::error::Result;
use crate::formats::{Row, RowSink, Schema};
use crate::table::flow::{Consumer, Operator, PieceOrder, Sink};
use crate::table::runtime::Runtime;

/// Turns one row into any number of rows. Each worker uses a clone.
pub trait Transform: Clone + Sync {
    /// Pushes the rows that `row` gives into `next`.
    fn apply(&mut self, row: &Row<'_>, next: &mut dyn Sink) -> Result<()>;

    /// The bytes of its buffers, for rows of up to `row_len` bytes.
    fn scratch(&self, row_len: usize) -> usize;

    /// The longest row that such a row can give.
    fn output_len(&self, row_len: usize) -> usize {
        row_len
    }
}

/// The operator of a [`Transform`].
pub struct Transformed<T> {
    pub input: Box<dyn Operator>,
    /// The input's columns, unless they are the output's.
    pub input_schema: Option<Schema>,
    pub transform: T,
}

impl<T: Transform> Operator for Transformed<T> {
    fn run(self: Box<Self>, schema: &Schema, cx: &Runtime, next: &dyn Consumer) -> Result<()> {
        let schema = self.input_schema.as_ref().unwrap_or(schema);
        self.input.run(schema, cx, &Through { transform: self.transform, next })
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
        Ok(Box::new(TransformSink { transform: self.transform.clone(), next, _charge: charge }))
    }
}

struct TransformSink<'a, T> {
    transform: T,
    next: Box<dyn Sink + 'a>,
    _charge: Reservation,
}

impl<T: Transform> RowSink for TransformSink<'_, T> {
    fn push(&mut self, row: &Row<'_>) -> Result<()> {
        self.transform.apply(row, &mut *self.next)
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
