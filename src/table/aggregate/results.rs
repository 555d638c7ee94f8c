//! From a group's combined records to the fields of its row.

use overspill_spill::{Budget, DistinctCounter, Engine};

use super::collect::Collected;
use super::fold::Folded;
use super::percentile::Selector;
use super::{Aggregates, Argument, Function, OutputSource, ValueKind, take};
use crate::error::Result;
use crate::formats::RowBuf;
use crate::value::{Decimal, Kind, write_integer};

/// Works out the aggregates of one group after the other.
///
/// For each group, call [`open`](Results::open), then [`add`](Results::add) for its value records
/// in the order of their keys, then [`close`](Results::close).
pub struct Results<'a> {
    aggregates: Aggregates,
    /// What the open group has of each argument.
    folded: Vec<Folded>,
    collected: Vec<Collected>,
    /// The bytes that its lists may still take.
    room: usize,
    rows: u64,
    /// These take the blocks of one argument at a time, if any has such blocks.
    selector: Option<Selector<'a>>,
    counter: Option<DistinctCounter<'a>>,
    /// The argument and the [`ValueKind`] whose blocks are being added.
    adding: Option<[u8; 2]>,
}

impl<'a> Results<'a> {
    /// What [`new`](Results::new) reserves.
    pub fn memory(aggregates: &Aggregates, engine: &Engine) -> usize {
        usize::from(has_percentiles(aggregates)) * Selector::memory(engine)
            + usize::from(counts_distinct(aggregates)) * DistinctCounter::memory(engine)
    }

    /// The results of `aggregates`, charged to `budget`.
    pub fn new(
        aggregates: &Aggregates,
        engine: &'a Engine,
        budget: &Budget,
    ) -> Result<Results<'a>> {
        let selector = has_percentiles(aggregates).then(|| Selector::new(engine, budget));
        let counter = counts_distinct(aggregates).then(|| DistinctCounter::new(engine, budget));
        Ok(Results {
            aggregates: aggregates.clone(),
            folded: vec![Folded::default(); aggregates.arguments.len()],
            collected: vec![Collected::default(); aggregates.arguments.len()],
            room: 0,
            rows: 0,
            selector: selector.transpose()?,
            counter: counter.transpose()?,
            adding: None,
        })
    }

    /// Begins a group from its combined state, and returns the kinds of its key columns.
    #[inline]
    pub fn open<'s>(&mut self, state: &'s [u8]) -> &'s [u8] {
        let mut rest = state;
        (self.rows, self.room) = (take(&mut rest) >> 1, self.aggregates.limit);
        let kinds = rest.split_off(..self.aggregates.layout.kinds).unwrap_or_default();
        for (argument, folded) in self.aggregates.arguments.iter().zip(&mut self.folded) {
            folded.distinct = 0;
            argument.folds.iter().for_each(|fold| fold.unpack(&mut rest, state.len(), folded));
        }
        kinds
    }

    /// Takes a value record of the open group. `suffix` is what follows the group's key in its key.
    #[inline]
    pub fn add(&mut self, suffix: &[u8], mut value: &[u8]) -> Result<()> {
        let [argument, part, ref key @ ..] = *suffix else { return Ok(()) };
        if self.adding != Some([argument, part]) {
            self.end_blocks()?;
            self.adding = Some([argument, part]);
        }
        let argument = usize::from(argument);
        if ValueKind::from_byte(part) == ValueKind::Collected {
            let of = &self.aggregates.arguments[argument];
            self.room -= self.collected[argument].add(of, (key, value), self.room)?;
            return Ok(());
        }
        let percentiles = &mut self.aggregates.arguments[argument].percentiles;
        match (ValueKind::from_byte(part), &mut self.selector, percentiles, &mut self.counter) {
            (ValueKind::Numbers, Some(selector), ..) => selector.add(value)?,
            (ValueKind::LongNumber, _, Some(percentiles), _) => {
                percentiles.add_long(key, take(&mut value) >> 1)
            }
            (ValueKind::Texts, .., Some(counter)) => counter.add(value)?,
            _ => self.folded[argument].distinct += 1,
        }
        Ok(())
    }

    /// Appends one field for each aggregate. `state` is the one that opened the group.
    #[inline]
    pub fn close(&mut self, state: &[u8], out: &mut RowBuf) -> Result<()> {
        self.end_blocks()?;
        for output in &self.aggregates.outputs {
            let kind = match *output {
                OutputSource::Rows => number(out, |out| write_integer(self.rows, out)),
                OutputSource::Of(index, Function::Collected) => self.collected[index]
                    .finish(&self.aggregates.arguments[index], out.open_field()),
                OutputSource::Correlation(arguments) => {
                    correlation(arguments.map(|it| &self.folded[it]), out).unwrap_or(Kind::Null)
                }
                OutputSource::Of(index, function) => {
                    let argument = &self.aggregates.arguments[index];
                    write(function, argument, &self.folded[index], state, out)
                }
            };
            out.end_field(kind);
        }
        Ok(())
    }

    /// Works out the results of the blocks that have been added.
    #[inline]
    fn end_blocks(&mut self) -> Result<()> {
        let Some([argument, part]) = self.adding.take() else { return Ok(()) };
        let folded = &mut self.folded[usize::from(argument)];
        let percentiles = &mut self.aggregates.arguments[usize::from(argument)].percentiles;
        match (ValueKind::from_byte(part), &mut self.selector, percentiles, &mut self.counter) {
            (ValueKind::Numbers, Some(selector), Some(percentiles), _) => {
                percentiles.select(folded.numbers, selector)?;
                selector.clear();
            }
            (ValueKind::Texts, .., Some(counter)) => folded.distinct += counter.finish()?,
            _ => {}
        }
        Ok(())
    }
}

fn counts_distinct(aggregates: &Aggregates) -> bool {
    aggregates.arguments.iter().any(|argument| argument.counts_distinct)
}

fn has_percentiles(aggregates: &Aggregates) -> bool {
    aggregates.arguments.iter().any(|argument| argument.percentiles.is_some())
}

/// Writes the text of one result to the open field of `out`, and returns its kind.
#[inline]
fn write(
    function: Function,
    argument: &Argument,
    Folded { count, numbers, distinct, sum, squares, picks }: &Folded,
    state: &[u8],
    out: &mut RowBuf,
) -> Kind {
    let n = || Decimal::new(*numbers, 0);
    match (function, sum, squares, &argument.percentiles) {
        (Function::Count, ..) => number(out, |out| write_integer(*count, out)),
        (Function::Sum, Some(sum), ..) => number(out, |out| sum.write(out)),
        (Function::Mean, Some(sum), ..) => number(out, |out| sum.write_ratio(&n(), out)),
        (Function::Stddev, Some(sum), Some(squares), _) if *numbers > 1 => {
            // The subtraction that ruins this formula in floats is exact here.
            let spread = &(&n() * squares) - &(sum * sum);
            let pairs = &n() * &Decimal::new(numbers - 1, 0);
            number(out, |out| spread.write_root_of_ratio(&pairs, out))
        }
        (Function::Pick(pick), ..) => {
            pick.write(&state[picks[pick as usize]..], &argument.order, out.open_field())
        }
        (Function::CountDistinct, ..) => number(out, |out| write_integer(*distinct, out)),
        (Function::Percentile(index), _, _, Some(percentiles)) if *numbers > 0 => {
            number(out, |out| percentiles.get(index).write(out))
        }
        _ => Kind::Null,
    }
}

/// Writes Pearson's coefficient, unless one of the two values does not vary.
fn correlation([x, y, product]: [&Folded; 3], out: &mut RowBuf) -> Option<Kind> {
    let n = Decimal::new(product.numbers, 0);
    let moment = |both: &Option<Decimal>, a: &Folded, b: &Folded| {
        Some(&(&n * both.as_ref()?) - &(a.sum.as_ref()? * b.sum.as_ref()?))
    };
    let covariance = moment(&product.sum, x, y)?;
    let spreads = &moment(&x.squares, x, x)? * &moment(&y.squares, y, y)?;
    (!spreads.is_zero()).then(|| {
        number(out, |out| {
            out.extend((covariance.to_float() < 0.0).then_some(b'-'));
            (&covariance * &covariance).write_root_of_ratio(&spreads, out);
        })
    })
}

#[inline]
fn number(out: &mut RowBuf, write: impl FnOnce(&mut Vec<u8>)) -> Kind {
    write(out.open_field());
    Kind::Json
}
