//! `filter`, `select` and `split`. They hold one row, and never spill.

use regex::bytes::Regex;

use super::transform::{Transform, Transformed};
use crate::error::{Error, ErrorKind, Result};
use crate::formats::{Column, Row, RowBuf, Schema};
use crate::table::expr::{Expr, Item, REGEX_MEMORY, bind_list, compile_regex};
use crate::table::flow::{Sink, Stream};
use crate::table::runtime::Runtime;
use crate::value::Field;

/// A worker's copy of one item of `select`, with its name and its place in the row.
const ITEM_MEMORY: usize = size_of::<Expr>() + 64;

pub fn filter(mut stream: Stream, condition: &str, cx: &Runtime) -> Result<Stream> {
    let mut condition = Expr::bind(condition, &mut stream.schema)?;
    condition.limit_len(cx.engine.record_limit());
    Ok(stream.wrap(|input| Transformed { input, input_schema: None, transform: Filter(condition) }))
}

pub fn select(mut stream: Stream, list: &str, cx: &Runtime) -> Result<Stream> {
    let items = bind_list(list, &mut stream.schema)?;
    let (mut exprs, columns): (Vec<Expr>, _) =
        items.into_iter().map(|item| (item.expr, item.column)).unzip();
    exprs.iter_mut().for_each(|expr| expr.limit_len(cx.engine.record_limit()));
    Ok(reshape(stream, columns, Select { exprs, out: RowBuf::default() }))
}

pub fn split(mut stream: Stream, column: &str, on: &str) -> Result<Stream> {
    let target = match &bind_list(column, &mut stream.schema)?[..] {
        [item] => item.expr.column(),
        _ => None,
    };
    let columns = stream.schema.all();
    let target = target.filter(|target| columns.contains(target)).ok_or_else(|| {
        Error::usage(format!("split takes one column, not {column:?}; make one with select first"))
    })?;
    let pattern = compile_regex(on).map_err(|error| error.at("--on"))?;
    let output = columns.iter().map(|&it| Item::of_column(&stream.schema, it).column).collect();
    Ok(reshape(stream, output, Split { columns, target, pattern, out: RowBuf::default() }))
}

fn reshape(stream: Stream, columns: Vec<Column>, transform: impl Transform + 'static) -> Stream {
    let (input, input_schema) = (stream.operator, Some(stream.schema));
    Stream::new(Transformed { input, input_schema, transform }, Schema::fixed(columns))
}

#[derive(Clone)]
struct Filter(Expr);

impl Transform for Filter {
    fn apply(&mut self, row: &Row<'_>, next: &mut dyn Sink) -> Result<()> {
        if self.0.test(row)? { next.push(row) } else { Ok(()) }
    }

    fn scratch(&self, row_len: usize) -> usize {
        self.0.scratch(row_len)
    }
}

#[derive(Clone)]
struct Select {
    exprs: Vec<Expr>,
    out: RowBuf,
}

impl Transform for Select {
    fn apply(&mut self, row: &Row<'_>, next: &mut dyn Sink) -> Result<()> {
        self.out.clear();
        for expr in &mut self.exprs {
            self.out.push(expr.eval(row)?);
        }
        next.push(&self.out.row())
    }

    fn scratch(&self, row_len: usize) -> usize {
        let buffers: usize = self.exprs.iter().map(|expr| expr.scratch(row_len)).sum();
        self.exprs.len() * ITEM_MEMORY + buffers + self.output_len(row_len)
    }

    fn output_len(&self, row_len: usize) -> usize {
        Expr::total_len(&self.exprs, row_len)
    }
}

#[derive(Clone)]
struct Split {
    columns: Vec<usize>,
    target: usize,
    pattern: Regex,
    out: RowBuf,
}

impl Transform for Split {
    /// A bad piece does not hold back the others. It is reported at the line that it came from.
    fn apply(&mut self, row: &Row<'_>, next: &mut dyn Sink) -> Result<()> {
        let mut outcome = Ok(());
        for piece in self.pattern.split(row.bytes(self.target)).filter(|piece| !piece.is_empty()) {
            self.out.clear();
            for &column in &self.columns {
                self.out.push(if column == self.target {
                    Field::text(piece)
                } else {
                    row.field(column)
                });
            }
            match next.push(&self.out.row()) {
                Err(error) if error.kind() != ErrorKind::BadRecord => return Err(error),
                pushed => outcome = outcome.and(pushed),
            }
        }
        outcome
    }

    fn scratch(&self, row_len: usize) -> usize {
        row_len + REGEX_MEMORY
    }
}
