//! How rows flow through a plan.
//!
//! A plan is a tree of [`Operator`]s, and running one pushes batches of its rows into a
//! [`Consumer`]. An operator that works batch by batch runs its input into a wrapper around that
//! consumer, so such steps fuse into one pass. One that needs all its rows first runs its input
//! into a shuffle, and then starts a stage of its own. At most one stage runs at a time, and it has
//! the whole budget.

use overspill_spill::{Engine, Worker};

use super::expr::Expr;
use super::key::Order;
use super::rewrite::{OrderUse, Rewrites};
use super::runtime::Runtime;
use crate::error::Result;
use crate::formats::{BatchSink, Schema};

/// A node of a plan.
pub trait Operator {
    /// Pushes all rows into `consumer`. `schema` is this operator's output schema as later steps
    /// left it, so it tells which columns they use.
    fn run(self: Box<Self>, schema: &Schema, cx: &Runtime, consumer: &dyn Consumer) -> Result<()>;

    /// The operator whose rows it takes. For a join, that is the left side.
    fn input(&mut self) -> Option<&mut dyn Operator>;

    /// [Rewrites](super::rewrite) this operator and those before it. `order` says whether later
    /// steps depend on the order of its rows.
    fn rewrite(&mut self, _order: OrderUse, rewrites: &mut Rewrites) {
        self.input().into_iter().for_each(|input| input.rewrite(OrderUse::Seen, rewrites));
    }

    /// Takes on the work of dropping the rows that do not meet `condition`, if it can do that
    /// before a join. Returns whether it did.
    fn absorb(&mut self, _condition: &Expr, _rewrites: &mut Rewrites) -> bool {
        false
    }

    /// Says that the next steps keep only rows that meet `conditions`, so that an input need not
    /// read others.
    fn prune(&mut self, _conditions: &[Expr]) {}

    /// A guess at the bytes of its rows, which is only ever compared with another.
    fn estimate(&mut self) -> u64 {
        self.input().map_or(0, |input| input.estimate())
    }

    /// Says that only the first `rows` rows will be used. Returns whether that saves work.
    fn limit(&mut self, _rows: u64) -> bool {
        false
    }

    /// If it is a sort, gives up its order to the next step, and leaves its rows as they come.
    fn take_order(&mut self) -> Option<Order> {
        None
    }
}

/// An operator with the columns of its rows.
pub struct Stream {
    pub operator: Box<dyn Operator>,
    pub schema: Schema,
    /// Whether each row is still a whole line of the input, which [`Schema::line`] can give.
    pub has_lines: bool,
}

impl Stream {
    /// Rows with new columns.
    pub fn new(operator: impl Operator + 'static, schema: Schema) -> Stream {
        Stream { operator: Box::new(operator), schema, has_lines: false }
    }

    /// Adds a step that drops or reorders rows, but leaves each as it is.
    pub fn wrap<O: Operator + 'static>(self, step: impl FnOnce(Box<dyn Operator>) -> O) -> Stream {
        Stream { operator: Box::new(step(self.operator)), ..self }
    }

    pub fn run(self, cx: &Runtime, consumer: &dyn Consumer) -> Result<()> {
        self.operator.run(&self.schema, cx, consumer)
    }
}

/// Where the workers of a stage put their rows. `row_len` is the length of the longest row.
pub trait Consumer: Sync {
    /// What it asks of the stage that feeds it.
    fn piece_order(&self) -> PieceOrder;

    /// Whether it may find a row bad. The source must then still know where that row came from.
    fn can_refuse_rows(&self) -> bool {
        true
    }

    /// The least memory that [`open`](Consumer::open) must find in the worker's budget.
    fn need(&self, engine: &Engine, row_len: usize) -> usize;

    /// One worker's sink. It may take all the memory that the worker has left.
    fn open<'a>(&'a self, worker: &'a Worker<'a>, row_len: usize) -> Result<Box<dyn Sink + 'a>>;
}

/// How a [`Consumer`] takes its pieces.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum PieceOrder {
    /// In any order. Rows take effect when the sinks are finished.
    Unordered,
    /// The same, but pieces must be numbered without gaps.
    Numbered,
    /// Pieces are numbered without gaps, and rows take effect as each ends. So the stage may stop
    /// after any piece, without a sink being finished.
    Streaming,
}

/// One worker's part of a [`Consumer`].
pub trait Sink: BatchSink {
    /// If this sink only copies [plain](crate::formats::Row::is_plain) rows, the buffer that it
    /// copies them to. A row can then be built there, and its fields need never be found.
    fn line_buffer(&mut self) -> Option<&mut Vec<u8>> {
        None
    }

    /// Takes what was appended to the [`line_buffer`](Sink::line_buffer) as one row.
    fn end_line(&mut self) -> Result<()> {
        Ok(())
    }

    /// Ends the worker's part, after its last piece.
    fn finish(self: Box<Self>) -> Result<()>;
}

/// Where a row is in its stage's input. Only the order of positions is the same at every budget.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub piece: u64,
    pub row: u64,
}

impl Position {
    /// Moves on to the worker's next row.
    #[inline]
    pub fn advance(&mut self, worker: &Worker<'_>) -> Position {
        let piece = worker.job_piece();
        *self = Position { piece, row: if self.piece == piece { self.row + 1 } else { 1 } };
        *self
    }

    /// The position `rows` rows later.
    #[inline]
    pub fn after(self, rows: usize) -> Position {
        Position { row: self.row + rows as u64, ..self }
    }

    pub fn put(self, out: &mut Vec<u8>) {
        overspill_spill::varint::put(out, self.piece);
        overspill_spill::varint::put(out, self.row);
    }

    /// Takes what [`put`](Position::put) wrote off the front of `bytes`.
    pub fn take(bytes: &mut &[u8]) -> Position {
        let mut next = || overspill_spill::varint::take(bytes).unwrap_or_default();
        Position { piece: next(), row: next() }
    }

    /// A key that sorts as positions do.
    pub fn key(self) -> [u8; 16] {
        (u128::from(self.piece) << 64 | u128::from(self.row)).to_be_bytes()
    }

    /// The inverse of [`key`](Position::key).
    pub fn from_key(key: [u8; 16]) -> Position {
        let key = u128::from_be_bytes(key);
        Position { piece: (key >> 64) as u64, row: key as u64 }
    }
}
