//! Steps that work on one batch at a time, and so fuse into the pass that feeds them.

use overspill_spill::{Engine, Reservation, Worker};

use crate::error::Result;
use crate::formats::{BATCH_ROWS, Batch, BatchSink, Column, RowBuf, RowError, Schema};
use crate::table::flow::{Consumer, Operator, PieceOrder, Sink, Stream};
use crate::table::rewrite::{OrderUse, Rewrites};
use crate::table::runtime::Runtime;

/// Turns each row into any number of rows. Each worker uses a clone.
pub trait Transform: Clone + Sync {
    /// Pushes the rows that `batch` gives into `next`, by the rules of [`BatchSink::push`].
    fn apply(&mut self, batch: &Batch<'_>, next: &mut dyn Sink) -> Result<(), RowError>;

    /// The bytes of its buffers, for rows of up to `row_len` bytes.
    fn scratch(&self, row_len: usize) -> usize;

    /// The longest row that such a row can give.
    fn output_len(&self, row_len: usize) -> usize {
        row_len
    }
}

/// The rows with `columns` that `transform` makes of those of `input`.
pub fn reshape(input: Stream, columns: Vec<Column>, transform: impl Transform + 'static) -> Stream {
    Stream::new(Reshape { input, transform }, Schema::fixed(columns))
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
    fn run(self: Box<Self>, _: &Schema, cx: &Runtime, next: &dyn Consumer) -> Result<()> {
        self.input.run(cx, &Through { transform: self.transform, next })
    }

    fn input(&mut self) -> Option<&mut dyn Operator> {
        Some(&mut *self.input.operator)
    }

    fn rewrite(&mut self, order: OrderUse, rewrites: &mut Rewrites) {
        self.input.operator.rewrite(order, rewrites);
    }
}

/// The rows that a transform has built and not yet pushed. Each remembers the row that it was made
/// from, which is the one to blame if it fails.
#[derive(Clone, Default)]
pub struct NewRows {
    pub rows: RowBuf,
    origins: Vec<u16>,
    /// The number of rows that have been pushed.
    done: usize,
}

impl NewRows {
    /// What it holds beside its last row.
    pub const MEMORY: usize = RowBuf::MEMORY + 2 * BATCH_ROWS;

    pub fn new(rows: RowBuf) -> NewRows {
        NewRows { rows, ..NewRows::default() }
    }

    /// Ends the open row, which was made from the row `origin`, and pushes a full batch.
    #[inline]
    pub fn end_row(&mut self, origin: u16, next: &mut dyn Sink) -> Result<(), RowError> {
        if self.end_row_is_full(origin) { self.flush(next) } else { Ok(()) }
    }

    /// Ends the open row, and returns whether it is time to push.
    #[inline]
    pub fn end_row_is_full(&mut self, origin: u16) -> bool {
        self.rows.end_row(false);
        self.origins.push(origin);
        self.rows.is_full()
    }

    /// Pushes the rows up to the first that fails, and forgets them all.
    pub fn flush(&mut self, next: &mut dyn Sink) -> Result<(), RowError> {
        self.push_rest(None, next).inspect_err(|_| self.clear())
    }

    /// Pushes the rows, or only those made from rows up to `last_origin`. If one fails, another
    /// call goes on after it. Otherwise all are forgotten.
    pub fn push_rest(
        &mut self,
        last_origin: Option<u16>,
        next: &mut dyn Sink,
    ) -> Result<(), RowError> {
        let end = self.origins.partition_point(|&it| it <= last_origin.unwrap_or(u16::MAX));
        if self.done < end {
            let batch = self.rows.batch();
            let pushed = next.push(&batch.with_rows(&batch.rows()[self.done..end]));
            if let Err(RowError { row, error }) = pushed {
                self.done = usize::from(row) + 1;
                return Err(RowError { row: self.origins[usize::from(row)], error });
            }
        }
        self.clear();
        Ok(())
    }

    fn clear(&mut self) {
        self.rows.clear();
        self.origins.clear();
        self.done = 0;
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

impl<T: Transform> BatchSink for TransformSink<'_, T> {
    fn push(&mut self, batch: &Batch<'_>) -> Result<(), RowError> {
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
