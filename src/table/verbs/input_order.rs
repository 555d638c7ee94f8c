//! `--keep-order` for a step that sorts its rows and passes on all columns: the rows get their
//! positions as one more column, and are sorted by that afterwards.

use std::iter::once;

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

/// A position is two numbers. Each is its count of digits and then those, of six bits each, so that
/// it sorts as text. It takes at most this many bytes.
const LONGEST_NUMBER: usize = 12;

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
            let count = (u64::BITS - number.leading_zeros()).div_ceil(6);
            let digits = (0..count).rev().map(|place| (number >> (6 * place) & 63) as u8);
            out.fields().open_field().extend(once(count as u8).chain(digits).map(|it| b'0' + it));
        }
        out.fields().end_field(Kind::Text);
        out.end_row();
        Ok(())
    }

    fn output_len(&self, row_len: usize) -> usize {
        row_len + 2 * LONGEST_NUMBER + 1
    }

    fn copies(&mut self) -> Vec<(usize, &mut Vec<usize>)> {
        vec![(0, &mut self.copied)]
    }
}
