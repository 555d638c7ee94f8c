//! `sample`. Each row gets a random priority from the seed and its number, so the sample is the
//! same at every budget. `--fraction` keeps the rows with low priorities, and never spills. `-n` is a
//! top-k on the priorities, and spills only if that many rows outgrow the budget.

mod sampler;

use overspill_spill::{Cursor, Cut, Shuffle};

use super::numberer::RowNumberer;
use super::reorder::reshuffle;
use crate::error::Result;
use crate::formats::{RowBuf, Schema};
use crate::table::flow::{Consumer, Operator, PieceOrder, Stream};
use crate::table::job::SampleSize;
use crate::table::monitor::StepId;
use crate::table::packed::Packer;
use crate::table::rewrite::{OrderUse, Rewrites};
use crate::table::runtime::Runtime;
use sampler::{SampleMode, Sampler};

pub fn sample(stream: Stream, size: SampleSize, seed: u64, step: StepId) -> Stream {
    stream.wrap(|input| Sample { input, size, seed, step, may_give_up: false })
}

struct Sample {
    input: Box<dyn Operator>,
    size: SampleSize,
    seed: u64,
    step: StepId,
    /// Whether the job runs again as it was written if a later step finds a row bad.
    may_give_up: bool,
}

impl Operator for Sample {
    fn run(self: Box<Self>, schema: &Schema, cx: &Runtime, consumer: &dyn Consumer) -> Result<()> {
        let Sample { input, size, seed, step, may_give_up } = *self;
        cx.site.keep_in_one_task();
        let (packer, shuffle) = (&Packer::of_rows(schema, None), Shuffle::new());
        let run = |mode, may_hold: bool| {
            let (numberer, rows) =
                (RowNumberer::default(), may_hold.then(|| RowBuf::of_used(schema)));
            input.run(schema, cx, &Sampler { seed, numberer, mode, packer, rows })
        };
        let count = match size {
            SampleSize::Rows(count) => count,
            SampleSize::Fraction(fraction) => {
                let below = (fraction * 2f64.powi(64)) as u128;
                // A row that has been held has no file and line for a message.
                let may_give_up = may_give_up && consumer.piece_order() < PieceOrder::Streaming;
                let may_hold = may_give_up || !consumer.can_refuse_rows();
                return run(SampleMode::Below { below, next: consumer }, may_hold);
            }
        };

        cx.monitor
            .on_behalf_of(step, || run(SampleMode::Lowest { count, shuffle: &shuffle }, true))?;
        let by_priority = shuffle.finish(&cx.engine)?;
        let whole = Cut::BetweenPrefixes(&|_| 0);
        let by_number = reshuffle(cx, step, &[&by_priority], whole, 0, |_, pieces, table| {
            while let Some([merge]) = pieces.take()? {
                let mut taken = 0;
                while taken < count && merge.advance()? {
                    table.push(&merge.key()[size_of::<u64>()..], merge.value())?;
                    taken += 1;
                }
            }
            Ok(())
        })?;
        drop(by_priority);
        cx.send_sorted(step, &by_number, (packer, schema), consumer)
    }

    fn input(&mut self) -> Option<&mut dyn Operator> {
        Some(&mut *self.input)
    }

    fn rewrite(&mut self, order: OrderUse, rewrites: &mut Rewrites) {
        self.input.rewrite(OrderUse::Seen, rewrites);
        if order == OrderUse::Unseen && matches!(self.size, SampleSize::Fraction(_)) {
            rewrites.push("sample holds its rows, so that all workers can parse at once".into());
            self.may_give_up = true;
        }
    }
}
