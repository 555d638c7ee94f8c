//! Steps that make any number of rows of each row. They hold one batch, and never spill.

use super::transform::{Transform, reshape};
use crate::error::{ErrorKind, Result};
use crate::formats::{Batch, Column, NewRows, Row, RowBuf, RowError, Schema};
use crate::table::flow::{Sink, Stream};

/// Makes the rows for one row at a time. Each worker uses a clone.
pub trait Expander: Clone + Sync {
    /// Adds the rows for `row` to `out`. It may fail only before the first.
    fn expand(&mut self, row: &Row<'_>, out: &mut Expansion<'_>) -> Result<()>;

    /// The bytes of its buffers, for rows of up to `row_len` bytes.
    fn scratch(&self, _row_len: usize) -> usize {
        0
    }

    /// The longest row that such a row can give.
    fn output_len(&self, row_len: usize) -> usize {
        row_len
    }

    /// The lists of columns that it copies side by side, each with the index of the first copy. The
    /// columns that no later step uses are taken out of them.
    fn copies(&mut self) -> Vec<(usize, &mut Vec<usize>)> {
        Vec::new()
    }
}

/// The rows that are made of one batch.
///
/// A bad one does not hold back the others that are made of the same row. It is reported at that row.
pub struct Expansion<'a> {
    /// The piece that the batch is part of.
    pub piece: u64,
    rows: &'a mut NewRows,
    next: &'a mut dyn Sink,
    origin: u16,
    /// The first failure, after which only the rest of a bad row's origin goes on.
    failure: Option<RowError>,
}

/// The rows with `columns` that `expander` makes of those of `input`.
pub fn expand(input: Stream, columns: Vec<Column>, expander: impl Expander + 'static) -> Stream {
    reshape(input, columns, Expand { expander, rows: NewRows::default(), piece: 0 })
}

#[derive(Clone)]
struct Expand<E> {
    expander: E,
    rows: NewRows,
    piece: u64,
}

impl<E: Expander> Transform for Expand<E> {
    fn enter(&mut self, piece: u64) {
        self.piece = piece;
    }

    fn apply(&mut self, batch: &Batch<'_>, next: &mut dyn Sink) -> Result<(), RowError> {
        let (piece, rows) = (self.piece, &mut self.rows);
        let mut out = Expansion { piece, rows, next, origin: 0, failure: None };
        for &row in batch.rows() {
            out.origin = row;
            if let Err(error) = self.expander.expand(&batch.row(row), &mut out) {
                out.flush();
                out.failure.get_or_insert(RowError { row, error });
            }
            if out.failure.is_some() {
                break;
            }
        }
        out.flush();
        out.failure.map_or(Ok(()), Err)
    }

    fn scratch(&self, row_len: usize) -> usize {
        NewRows::MEMORY + self.output_len(row_len) + self.expander.scratch(row_len)
    }

    fn output_len(&self, row_len: usize) -> usize {
        self.expander.output_len(row_len)
    }

    fn drop_unused(&mut self, input: &mut Schema, output: &[Column]) {
        let mut stored = vec![true; output.len()];
        for (first, sources) in self.expander.copies() {
            let copies = first..first + sources.len();
            copies.clone().for_each(|copy| stored[copy] = output[copy].used);
            *sources =
                sources.iter().zip(copies).filter(|it| stored[it.1]).map(|it| *it.0).collect();
            sources.iter().for_each(|&source| input.mark_used(source));
        }
        self.rows.rows = RowBuf::storing(stored);
    }
}

impl Expansion<'_> {
    /// Where the fields of the open row go.
    #[inline]
    pub fn fields(&mut self) -> &mut RowBuf {
        &mut self.rows.rows
    }

    /// Adds the fields that `row` has in `columns`.
    #[inline]
    pub fn copy(&mut self, row: &Row<'_>, columns: &[usize]) {
        for &column in columns {
            row.copy_to(column, self.fields().open_field());
            self.fields().end_field(row.field(column).kind);
        }
    }

    #[inline]
    pub fn end_row(&mut self) {
        if self.rows.end_row_is_full(self.origin) {
            self.flush();
        }
    }

    fn flush(&mut self) {
        let is_fatal = |it: &RowError| it.error.kind() != ErrorKind::BadRecord;
        while !self.failure.as_ref().is_some_and(is_fatal) {
            match self.rows.push_rest(self.failure.as_ref().map(|bad| bad.row), self.next) {
                Ok(()) => return,
                Err(failed) if is_fatal(&failed) => self.failure = Some(failed),
                Err(failed) => _ = self.failure.get_or_insert(failed),
            }
        }
        self.rows.clear();
    }
}
