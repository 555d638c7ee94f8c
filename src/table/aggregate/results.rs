//! From a group's combined records to the fields of its row.

use overspill_spill::{Budget, Engine};

use super::fold::Folded;
use super::percentile::Selector;
use super::{Aggregates, Argument, Function, Output, Part, take};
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
    rows: u64,
    /// Takes the blocks of one argument at a time, if there are percentiles.
    selector: Option<Selector<'a>>,
    /// The argument whose blocks the selector has, until its percentiles are picked.
    selecting: Option<usize>,
}

impl<'a> Results<'a> {
    /// What [`new`](Results::new) reserves.
    pub fn memory(aggregates: &Aggregates, engine: &Engine) -> usize {
        if has_percentiles(aggregates) { Selector::memory(engine) } else { 0 }
    }

    /// The results of `aggregates`, charged to `budget`.
    pub fn new(
        aggregates: &Aggregates,
        engine: &'a Engine,
        budget: &Budget,
    ) -> Result<Results<'a>> {
        let selector = has_percentiles(aggregates).then(|| Selector::new(engine, budget));
        Ok(Results {
            aggregates: aggregates.clone(),
            folded: vec![Folded::default(); aggregates.arguments.len()],
            rows: 0,
            selector: selector.transpose()?,
            selecting: None,
        })
    }

    /// Begins a group from its combined state, and returns the kinds of its key columns.
    #[inline]
    pub fn open<'s>(&mut self, state: &'s [u8]) -> &'s [u8] {
        let mut rest = state;
        self.rows = take(&mut rest) >> 1;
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
        let argument = usize::from(argument);
        if part == Part::Distinct as u8 {
            self.folded[argument].distinct += 1;
            return Ok(());
        }
        if part == Part::LongNumber as u8 || self.selecting != Some(argument) {
            self.select()?;
        }
        match (&mut self.aggregates.arguments[argument].percentiles, &mut self.selector) {
            (Some(percentiles), _) if part == Part::LongNumber as u8 => {
                percentiles.add_long(key, take(&mut value) >> 1);
            }
            (_, Some(selector)) => {
                self.selecting = Some(argument);
                selector.add(value)?;
            }
            _ => {}
        }
        Ok(())
    }

    /// Appends one field for each aggregate. `state` is the one that opened the group.
    #[inline]
    pub fn close(&mut self, state: &[u8], out: &mut RowBuf) -> Result<()> {
        self.select()?;
        for (_, output) in &self.aggregates.outputs {
            let kind = match *output {
                Output::Rows => number(out, |out| write_integer(self.rows, out)),
                Output::Of(index, function) => {
                    let argument = &self.aggregates.arguments[index];
                    write(function, argument, &self.folded[index], state, out)
                }
            };
            out.end_field(kind);
        }
        Ok(())
    }

    /// Picks the percentiles of the argument whose blocks have all been added.
    #[inline]
    fn select(&mut self) -> Result<()> {
        if let Some(argument) = self.selecting.take()
            && let Some(percentiles) = &mut self.aggregates.arguments[argument].percentiles
            && let Some(selector) = &mut self.selector
        {
            percentiles.select(self.folded[argument].count, selector)?;
            selector.clear();
        }
        Ok(())
    }
}

fn has_percentiles(aggregates: &Aggregates) -> bool {
    aggregates.arguments.iter().any(|argument| argument.percentiles.is_some())
}

/// Writes the text of one result to the open field of `out`, and returns its kind.
#[inline]
fn write(
    function: Function,
    argument: &Argument,
    Folded { count, distinct, sum, squares, picks }: &Folded,
    state: &[u8],
    out: &mut RowBuf,
) -> Kind {
    let n = || Decimal::new(*count, 0);
    match (function, sum, squares, &argument.percentiles) {
        (Function::Count, ..) => number(out, |out| write_integer(*count, out)),
        (Function::Sum, Some(sum), ..) => number(out, |out| sum.write(out)),
        (Function::Mean, Some(sum), ..) => number(out, |out| sum.write_ratio(&n(), out)),
        (Function::Stddev, Some(sum), Some(squares), _) if *count > 1 => {
            // The subtraction that ruins this formula in floats is exact here.
            let spread = &(&n() * squares) - &(sum * sum);
            let pairs = &n() * &Decimal::new(count - 1, 0);
            number(out, |out| spread.write_root_of_ratio(&pairs, out))
        }
        (Function::Pick(pick), ..) => pick.write(&state[picks[pick as usize]..], out.open_field()),
        (Function::CountDistinct, ..) => number(out, |out| write_integer(*distinct, out)),
        (Function::Percentile(index), _, _, Some(percentiles)) if *count > 0 => {
            number(out, |out| percentiles.get(index).write(out))
        }
        _ => Kind::Null,
    }
}

#[inline]
fn number(out: &mut RowBuf, write: impl FnOnce(&mut Vec<u8>)) -> Kind {
    write(out.open_field());
    Kind::Json
}
