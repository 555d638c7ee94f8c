//! Sorts rows whose types are known. Only their keys go through the sort as text.

use overspill_spill::{Cut, Sorted};

use crate::error::Result;
use crate::formats::write::parquet::{Layout, Rows};
use crate::formats::{Batch, Column, NewRows, RowBuf, RowError, Schema};
use crate::table::flow::{Sink, Stream};
use crate::table::key::Order;
use crate::table::monitor::StepId;
use crate::table::packed::Packer;
use crate::table::runtime::Runtime;
use crate::table::verbs::sort::sorted;
use crate::table::verbs::transform::{Transform, reshape};
use crate::value::Kind;

/// The rows of `stream` in `order`, and what unpacks each as one [packed](Rows::pack) field.
pub fn sorted_and_packed(
    stream: Stream,
    (order, layout): (Order, &Layout),
    step: StepId,
    cx: &Runtime,
) -> Result<(Sorted, Packer, Schema)> {
    let (keys, width) = (order.key.columns(), stream.schema.columns().len());
    let packed = Column { used: true, ..Column::new("", stream.schema.locale()) };
    let columns = stream.schema.columns().iter().chain([&packed]).cloned().collect();
    let out =
        NewRows::new(RowBuf::storing((0..=width).map(|it| it == width || keys.contains(&it))));
    let pack =
        Pack { keys, rows: Rows::new(layout), layout: layout.clone(), starts: Vec::new(), out };
    let packer = Packer::new(vec![width], None);
    let stream = reshape(stream, columns, pack);
    let sorted = cx.shuffled(step, Cut::Anywhere, || sorted(cx, step, stream, order, &packer))?;
    Ok((sorted, packer, Schema::fixed(vec![packed])))
}

/// Keeps the columns of the key, and adds the packed row.
#[derive(Clone)]
struct Pack {
    keys: Vec<usize>,
    layout: Layout,
    rows: Rows,
    starts: Vec<usize>,
    out: NewRows,
}

impl Transform for Pack {
    fn apply(&mut self, batch: &Batch<'_>, next: &mut dyn Sink) -> Result<(), RowError> {
        let keys: Vec<_> = self.keys.iter().map(|&column| batch.column(column)).collect();
        for part in batch.rows().chunks(Rows::rows_at_once(&self.layout)) {
            self.rows.clear();
            let typed = self.rows.push(&batch.with_rows(part));
            for (index, &row) in part[..self.rows.count()].iter().enumerate() {
                keys.iter().for_each(|fields| self.out.rows.push_from(fields, row));
                self.rows.pack(index, &mut self.starts, self.out.rows.open_field());
                self.out.rows.end_field(Kind::Text);
                self.out.end_row(row, next)?;
            }
            self.out.flush(next).and(typed)?;
        }
        Ok(())
    }

    fn scratch(&self, row_len: usize) -> usize {
        Rows::push_memory(&self.layout, row_len) + NewRows::MEMORY + self.output_len(row_len)
    }

    fn output_len(&self, row_len: usize) -> usize {
        row_len + self.rows.packed_len(row_len)
    }
}
