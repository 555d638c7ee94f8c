//! `--null`. It makes the listed texts empty as rows come from their input.

use std::sync::Arc;

use super::transform::{Through, Transform};
use crate::error::Result;
use crate::formats::{Batch, NewRows, Origin, RowBuf, RowError, Schema};
use crate::table::flow::{Consumer, Operator, Sink, Stream};
use crate::table::runtime::Runtime;
use crate::value::{Field, Locale};

/// The rows of `stream`, without the texts that its locale names.
pub fn without_nulls(stream: Stream) -> Stream {
    let locale = stream.schema.locale();
    if locale.nulls.is_empty() { stream } else { stream.wrap(|input| Nulls { input, locale }) }
}

struct Nulls {
    input: Box<dyn Operator>,
    locale: Arc<Locale>,
}

impl Operator for Nulls {
    fn run(self: Box<Self>, schema: &Schema, cx: &Runtime, next: &dyn Consumer) -> Result<()> {
        let used = schema.columns().iter().enumerate().filter(|(_, column)| column.used);
        let columns = used.map(|(index, column)| (index, column.origin != Origin::Line)).collect();
        let out = NewRows::new(RowBuf::of_used(schema));
        let transform = Blank { columns, locale: self.locale, out };
        self.input.run(schema, cx, &Through { transform, next })
    }

    fn input(&mut self) -> Option<&mut dyn Operator> {
        Some(&mut *self.input)
    }
}

#[derive(Clone)]
struct Blank {
    /// The used columns, and whether each holds values rather than whole lines.
    columns: Vec<(usize, bool)>,
    locale: Arc<Locale>,
    out: NewRows,
}

impl Transform for Blank {
    fn apply(&mut self, batch: &Batch<'_>, next: &mut dyn Sink) -> Result<(), RowError> {
        let Blank { columns, locale, out } = self;
        let columns: Vec<_> =
            columns.iter().map(|&(it, is_value)| (batch.column(it), is_value)).collect();
        let has_null =
            |&row: &u16| columns.iter().any(|(fields, _)| locale.is_null(fields.get(row).bytes));
        if !batch.rows().iter().any(has_null) {
            return next.push(batch);
        }
        for &row in batch.rows() {
            for (fields, is_value) in &columns {
                match fields.get(row).bytes {
                    text @ [_, ..] if *is_value && locale.is_null(text) => {
                        out.rows.push(Field::NULL)
                    }
                    _ => out.rows.push_from(fields, row),
                }
            }
            out.end_row(row, next)?;
        }
        out.flush(next)
    }

    fn scratch(&self, row_len: usize) -> usize {
        NewRows::MEMORY + row_len + 64 * self.columns.len()
    }
}
