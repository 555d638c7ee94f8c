//! `split`. It holds one batch, and never spills.

use regex::bytes::Regex;

use super::transform::{Transform, reshape};
use crate::error::{Error, ErrorKind, Result};
use crate::formats::{Batch, NewRows, RowError};
use crate::table::expr::{Item, REGEX_MEMORY, bind_list, compile_regex};
use crate::table::flow::{Sink, Stream};
use crate::value::Field;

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
    Ok(reshape(stream, output, Split { columns, target, pattern, out: NewRows::default() }))
}

#[derive(Clone)]
struct Split {
    columns: Vec<usize>,
    target: usize,
    pattern: Regex,
    out: NewRows,
}

impl Transform for Split {
    /// A bad piece does not hold back the others of its row. It is reported at that row.
    fn apply(&mut self, batch: &Batch<'_>, next: &mut dyn Sink) -> Result<(), RowError> {
        let Split { columns, target, pattern, out } = self;
        // The first bad piece, after which only the rest of its row goes on.
        let mut first_bad: Option<RowError> = None;
        let mut flush = |out: &mut NewRows, first_bad: &mut Option<RowError>| {
            while let Err(failed) = out.push_rest(first_bad.as_ref().map(|bad| bad.row), next) {
                if failed.error.kind() != ErrorKind::BadRecord {
                    return Err(failed);
                }
                first_bad.get_or_insert(failed);
            }
            Ok(())
        };
        'rows: for &number in batch.rows() {
            let row = batch.row(number);
            for piece in pattern.split(row.bytes(*target)).filter(|piece| !piece.is_empty()) {
                if first_bad.as_ref().is_some_and(|bad| bad.row < number) {
                    break 'rows;
                }
                for &column in &*columns {
                    match column == *target {
                        true => out.rows.push(Field::text(piece)),
                        false => out.rows.push_from(&batch.column(column), number),
                    }
                }
                if out.end_row_is_full(number) {
                    flush(out, &mut first_bad)?;
                }
            }
        }
        flush(out, &mut first_bad)?;
        first_bad.map_or(Ok(()), Err)
    }

    fn scratch(&self, row_len: usize) -> usize {
        NewRows::MEMORY + row_len + REGEX_MEMORY
    }
}
