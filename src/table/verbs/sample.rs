//! `sample`. Each row gets a random priority from the seed and its number, so the sample is the
//! same at every budget. `--fraction` keeps the rows with low priorities, and holds none. `-n` is a
//! top-k on the priorities, and spills only if that many rows outgrow the budget.

use overspill_spill::partition::{mix, split_mix};
use overspill_spill::{Cursor, Cut, Engine, Reservation, Shuffle, SortWriter, Worker};

use super::numberer::{RowNumberer, RowNumbers};
use super::reorder::reshuffle;
use crate::error::Result;
use crate::formats::{Batch, BatchSink, RowError, Schema};
use crate::table::flow::{Consumer, Operator, PieceOrder, Sink, Stream};
use crate::table::job::SampleSize;
use crate::table::monitor::StepId;
use crate::table::packed::Packer;
use crate::table::runtime::Runtime;

pub fn sample(stream: Stream, size: SampleSize, seed: u64, step: StepId) -> Stream {
    stream.wrap(|input| Sample { input, size, seed, step })
}

/// The output of SplitMix64 for a row. No two rows get the same priority.
fn priority(seed: u64, number: u64) -> u64 {
    split_mix(mix(seed), number)
}

struct Sample {
    input: Box<dyn Operator>,
    size: SampleSize,
    seed: u64,
    step: StepId,
}

impl Operator for Sample {
    fn run(self: Box<Self>, schema: &Schema, cx: &Runtime, consumer: &dyn Consumer) -> Result<()> {
        let Sample { input, size, seed, step } = *self;
        cx.site.keep_in_one_task();
        let sampler = |mode| Sampler { seed, numberer: RowNumberer::default(), mode };
        let count = match size {
            SampleSize::Rows(count) => count,
            SampleSize::Fraction(fraction) => {
                let below = (fraction * 2f64.powi(64)) as u128;
                return input.run(
                    schema,
                    cx,
                    &sampler(SampleMode::Below { below, next: consumer }),
                );
            }
        };

        let (packer, shuffle) = (Packer::of_rows(schema, None), Shuffle::new());
        let lowest = SampleMode::Lowest { count, packer: &packer, shuffle: &shuffle };
        cx.monitor.on_behalf_of(step, || input.run(schema, cx, &sampler(lowest)))?;
        let by_lot = shuffle.finish(&cx.engine)?;
        let whole = Cut::BetweenPrefixes(&|_| 0);
        let by_number = reshuffle(cx, step, &[&by_lot], whole, 0, |_, pieces, table| {
            while let Some([merge]) = pieces.take()? {
                let mut taken = 0;
                while taken < count && merge.advance()? {
                    table.push(&merge.key()[size_of::<u64>()..], merge.value())?;
                    taken += 1;
                }
            }
            Ok(())
        })?;
        drop(by_lot);
        cx.send_sorted(step, &by_number, (&packer, schema), consumer)
    }

    fn input(&mut self) -> Option<&mut dyn Operator> {
        Some(&mut *self.input)
    }
}

struct Sampler<'c> {
    seed: u64,
    numberer: RowNumberer,
    mode: SampleMode<'c>,
}

/// Which rows are kept, and where they go.
#[derive(Clone, Copy)]
enum SampleMode<'c> {
    Below { below: u128, next: &'c dyn Consumer },
    Lowest { count: u64, packer: &'c Packer, shuffle: &'c Shuffle },
}

impl Consumer for Sampler<'_> {
    fn piece_order(&self) -> PieceOrder {
        match self.mode {
            SampleMode::Below { next, .. } => next.piece_order().max(PieceOrder::Numbered),
            SampleMode::Lowest { .. } => PieceOrder::Numbered,
        }
    }

    fn need(&self, engine: &Engine, row_len: usize) -> usize {
        match self.mode {
            SampleMode::Below { next, .. } => next.need(engine, row_len),
            SampleMode::Lowest { .. } => row_len + Shuffle::writer_memory(engine),
        }
    }

    fn open<'a>(&'a self, worker: &'a Worker<'a>, row_len: usize) -> Result<Box<dyn Sink + 'a>> {
        let kept = match self.mode {
            SampleMode::Below { below, next } => {
                Kept::Below { below, next: next.open(worker, row_len)?, rows: Vec::new() }
            }
            SampleMode::Lowest { count, packer, shuffle } => Kept::Lowest {
                _charge: worker.budget().reserve(row_len, "a row")?,
                table: Box::new(SortWriter::new(shuffle, worker)?.keep_first(count)),
                packer,
                packed: Vec::new(),
            },
        };
        Ok(Box::new(SamplerSink { seed: self.seed, numbers: self.numberer.numbers(worker), kept }))
    }
}

struct SamplerSink<'a> {
    seed: u64,
    numbers: RowNumbers<'a>,
    kept: Kept<'a>,
}

enum Kept<'a> {
    Below { below: u128, next: Box<dyn Sink + 'a>, rows: Vec<u16> },
    Lowest { table: Box<SortWriter<'a>>, packer: &'a Packer, packed: Vec<u8>, _charge: Reservation },
}

impl BatchSink for SamplerSink<'_> {
    fn push(&mut self, batch: &Batch<'_>) -> Result<(), RowError> {
        let Some(&row) = batch.rows().first() else { return Ok(()) };
        let first = self.numbers.next().map_err(|error| RowError { row, error })?;
        let mut priorities =
            (first..).map(|number| (u128::from(priority(self.seed, number)), number));
        let pushed = match &mut self.kept {
            Kept::Below { below, next, rows } => {
                rows.clear();
                let drawn = batch.rows().iter().zip(priorities);
                rows.extend(
                    drawn.filter(|(_, (priority, _))| priority < below).map(|(&row, _)| row),
                );
                next.push(&batch.with_rows(rows))
            }
            Kept::Lowest { table, packer, packed, .. } => batch.for_each(|row| {
                let (priority, number) = priorities.next().unwrap_or_default();
                let key = (priority << 64 | u128::from(number)).to_be_bytes();
                if table.wants(&key) {
                    packed.clear();
                    packer.pack(row, packed);
                    table.push(&key, packed)?;
                }
                Ok(())
            }),
        };
        self.numbers.advance(batch.count_reached(&pushed));
        pushed
    }

    fn end_piece(&mut self) -> Result<()> {
        self.numbers.end_piece()?;
        match &mut self.kept {
            Kept::Below { next, .. } => next.end_piece(),
            Kept::Lowest { .. } => Ok(()),
        }
    }
}

impl Sink for SamplerSink<'_> {
    fn finish(self: Box<Self>) -> Result<()> {
        match self.kept {
            Kept::Below { next, .. } => next.finish(),
            Kept::Lowest { table, .. } => Ok(table.finish()?),
        }
    }
}
