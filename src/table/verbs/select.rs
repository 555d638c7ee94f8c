//! `select`. It holds one batch, and never spills.

use super::transform::{Transform, reshape};
use crate::error::Result;
use crate::formats::{Batch, Column, NewRows, RowBuf, RowError, Schema};
use crate::table::expr::{Expr, Item, NodeId, Program, bind_list, rows_at_once};
use crate::table::flow::{Sink, Stream};
use crate::table::runtime::Runtime;
use crate::value::{Field, Kind};

/// A worker's copy of one item, with its name and its place in the row.
const ITEM_MEMORY: usize = size_of::<Expr>() + 64;

pub fn select(mut stream: Stream, list: &str, cx: &Runtime) -> Result<Stream> {
    let items = bind_list(list, &mut stream.schema)?;
    Ok(project(stream, items, cx))
}

/// The rows that have a column for each of `items`, which are bound to `stream`.
pub fn project(stream: Stream, items: Vec<Item>, cx: &Runtime) -> Stream {
    let (mut exprs, columns): (Vec<Expr>, _) =
        items.into_iter().map(|item| (item.expr, item.column)).unzip();
    exprs.iter_mut().for_each(|expr| expr.limit_len(cx.engine.record_limit()));
    let mut program = Program::default();
    let nodes = exprs.iter().map(|expr| program.add_calculation(expr)).collect();
    let (places, out) = Default::default();
    let stored = vec![true; exprs.len()];
    reshape(stream, columns, Select { exprs, stored, program, nodes, places, out })
}

#[derive(Clone)]
struct Select {
    exprs: Vec<Expr>,
    /// For each item, whether a row has its field. A calculation is always made, since it may fail.
    stored: Vec<bool>,
    program: Program,
    /// For each item, its value in the program, if it has one there.
    nodes: Vec<Option<NodeId>>,
    places: Vec<u32>,
    out: NewRows,
}

impl Transform for Select {
    fn apply(&mut self, batch: &Batch<'_>, next: &mut dyn Sink) -> Result<(), RowError> {
        self.places.clear();
        self.places.extend(self.exprs.iter().map_while(|expr| Some(batch.place(expr.column()?))));
        if self.places.len() == self.exprs.len() && !self.places.is_empty() {
            return next.push(&batch.with_places(&self.places).with_plain(&[]));
        }
        for rows in batch.rows().chunks(rows_at_once(self.program.row_memory())) {
            self.program.run(&batch.with_rows(rows));
            for (index, &row) in rows.iter().enumerate() {
                if let Err(error) = self.build(batch, row, index) {
                    self.out.rows.drop_open_row();
                    return self.out.flush(next).and(Err(RowError { row, error }));
                }
                self.out.end_row(row, next)?;
            }
        }
        self.out.flush(next)
    }

    fn scratch(&self, row_len: usize) -> usize {
        let buffers: usize = self.exprs.iter().map(|expr| expr.scratch(row_len)).sum();
        let vectors = self.program.row_memory() * rows_at_once(self.program.row_memory());
        let rows = NewRows::MEMORY + self.output_len(row_len);
        self.exprs.len() * ITEM_MEMORY + buffers + vectors + rows
    }

    fn output_len(&self, row_len: usize) -> usize {
        Expr::total_len(&self.exprs, row_len)
    }

    fn drop_unused(&mut self, input: &mut Schema, output: &[Column]) {
        for ((expr, column), is_stored) in self.exprs.iter().zip(output).zip(&mut self.stored) {
            if let Some(source) = expr.column() {
                *is_stored = column.used;
                if column.used {
                    input.mark_used(source);
                }
            }
        }
        self.out.rows = RowBuf::storing(self.stored.iter().copied());
    }
}

impl Select {
    /// Adds the fields for `row`, which has this `index` in the program's vectors.
    #[inline]
    fn build(&mut self, batch: &Batch<'_>, row: u16, index: usize) -> Result<()> {
        let out = &mut self.out.rows;
        let items = self.exprs.iter_mut().zip(&self.nodes).zip(&self.stored);
        for ((expr, node), _) in items.filter(|it| *it.1) {
            match (expr.column(), node.map(|node| self.program.values(node)[index])) {
                (Some(column), _) => out.push_from(&batch.column(column), row),
                (_, Some(number)) if number.is_number() => {
                    number.write(b'.', out.open_field());
                    out.end_field(Kind::Json);
                }
                (_, Some(number)) if !number.is_odd() => out.push(Field::NULL),
                _ => out.push(expr.eval(&batch.row(row))?),
            }
        }
        Ok(())
    }
}
