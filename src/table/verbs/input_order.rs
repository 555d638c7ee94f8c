//! `--keep-order` for a step that sorts its rows and passes on all columns: the rows get their
//! positions as one more column, and are sorted by that afterwards.

use super::columns::carried;
use super::expand::{Expander, Expansion, expand};
use super::{select, sort};
use crate::error::Result;
use crate::formats::{Column, Origin, Row};
use crate::table::flow::Stream;
use crate::table::monitor::StepId;
use crate::table::runtime::Runtime;
use crate::value::Kind;

const POSITION: &str = "(position)";

/// A position is two numbers, each in this many characters of six bits.
const DIGITS: usize = 7;

/// The results of `step` on `stream`, in the order of that if `keeps_order`.
pub fn around(
    stream: Stream,
    (keeps_order, id): (bool, StepId),
    cx: &Runtime,
    step: impl FnOnce(Stream) -> Result<Stream>,
) -> Result<Stream> {
    if !keeps_order {
        return step(stream);
    }
    let (copied, mut columns): (Vec<usize>, Vec<Column>) =
        stream.schema.carried().into_iter().unzip();
    columns.push(Column { origin: Origin::Extra, ..Column::new(POSITION, stream.schema.locale()) });
    let results = step(expand(stream, columns, Positions { copied, rows: 0 }))?;
    let sorted = sort::sort(results, Some(&format!("{POSITION}:text")), (false, false), id)?;
    let mut items = carried(&sorted.schema);
    items.retain(|item| item.column.name != POSITION);
    Ok(select::project(sorted, items, cx))
}

#[derive(Clone)]
struct Positions {
    copied: Vec<usize>,
    /// The rows that this worker has seen. One worker takes all of a piece.
    rows: u64,
}

impl Expander for Positions {
    fn expand(&mut self, row: &Row<'_>, out: &mut Expansion<'_>) -> Result<()> {
        self.rows += 1;
        out.copy(row, &self.copied);
        for number in [out.piece, self.rows] {
            let digits = (0..DIGITS).rev().map(|place| b'0' + (number >> (6 * place) & 63) as u8);
            out.fields().open_field().extend(digits);
        }
        out.fields().end_field(Kind::Text);
        out.end_row();
        Ok(())
    }

    fn output_len(&self, row_len: usize) -> usize {
        row_len + 2 * DIGITS + 1
    }

    fn copies(&mut self) -> Vec<(usize, &mut Vec<usize>)> {
        vec![(0, &mut self.copied)]
    }
}
