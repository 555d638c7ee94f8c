//! `freq`: a grouping, a sort by count and a `head`.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::expand::{Expander, Expansion, expand};
use super::transform::{Transform, in_place};
use super::{group, head, sort};
use crate::error::Result;
use crate::formats::{Batch, Column, Row, RowError};
use crate::table::aggregate::SHORT_RESULT;
use crate::table::flow::{Sink, Stream};
use crate::table::monitor::StepId;
use crate::table::runtime::Runtime;
use crate::value::types::ValueType;
use crate::value::{Decimal, Kind, plain_integer};

/// The decimal places of a percentage.
const PLACES: u32 = 2;

/// Groups come in key order and the sort is stable, so ties stay in key order.
pub fn freq(
    stream: Stream,
    by: &str,
    (limit, percent): (Option<u64>, bool),
    id: StepId,
    cx: &Runtime,
) -> Result<Stream> {
    let mut counts = group::group(stream, Some(by), "count", id, cx)?;
    let total = Total { column: counts.schema.columns().len() - 1, rows: Arc::default() };
    if percent {
        counts.schema.all();
        counts = in_place(counts, total.clone());
    }
    let (by, rows) = (format!("${}:desc", total.column + 1), Some(total.rows.clone() as _));
    let sorted = sort::sort_with_tally(counts, Some(&by), (false, false), rows, id)?;
    let mut top = match limit {
        Some(count) => head::head(sorted, count, id).0,
        None => sorted,
    };
    if !percent {
        return Ok(top);
    }
    top.schema.all();
    let (copied, mut columns): (Vec<usize>, Vec<Column>) = top.schema.carried().into_iter().unzip();
    columns.push(Column::new("percent", top.schema.locale()).of_value_type(ValueType::FLOAT));
    Ok(expand(top, columns, Percent { copied, total }))
}

/// Adds up the counts on their way into the sort, which has them all before it gives its first row.
#[derive(Clone)]
struct Total {
    column: usize,
    rows: Arc<AtomicU64>,
}

impl Total {
    fn count_of(&self, row: &Row<'_>) -> u64 {
        plain_integer(row.bytes(self.column)).unwrap_or(0) as u64
    }
}

impl Transform for Total {
    fn apply(&mut self, batch: &Batch<'_>, next: &mut dyn Sink) -> Result<(), RowError> {
        self.rows
            .fetch_add(batch.rows().iter().map(|&it| self.count_of(&batch.row(it))).sum(), Relaxed);
        next.push(batch)
    }

    fn scratch(&self, _: usize) -> usize {
        0
    }
}

#[derive(Clone)]
struct Percent {
    copied: Vec<usize>,
    total: Total,
}

impl Expander for Percent {
    fn expand(&mut self, row: &Row<'_>, out: &mut Expansion<'_>) -> Result<()> {
        let [count, all] =
            [self.total.count_of(row), self.total.rows.load(Relaxed)].map(i128::from);
        let units = (count * 100 * 10i128.pow(PLACES) + all / 2) / all.max(1);
        out.copy(row, &self.copied);
        Decimal::new(units, PLACES).trimmed().write(out.fields().open_field());
        out.fields().end_field(Kind::Json);
        out.end_row();
        Ok(())
    }

    fn output_len(&self, row_len: usize) -> usize {
        row_len + SHORT_RESULT
    }
}
