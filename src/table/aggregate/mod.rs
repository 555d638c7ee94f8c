//! Aggregates, as states that combine to the same bytes in any order.
//!
//! A row becomes one *state*: a few folds end to end, which aggregates share. The
//! engine combines the states of a group two at a time, in memory and again as it merges runs.
//!
//! An exact percentile or distinct count needs all of a group's values, and no state could hold
//! them. So a row also gives a *tally* for each argument of such aggregates: a record with the
//! value in its key, after the group's key, and a count of one. Tallies are sorted, spilled and
//! combined like any group. The merge then shows a group's state, which tells how many values
//! there are, and then the values in order, from which ranks are picked in one pass.

mod bind;
mod fold;
mod pick;
mod tally;
mod total;
mod wide;

use std::sync::Arc;

use overspill_spill::varint;

use self::fold::{Fold, Folded};
use self::tally::Tally;
use self::wide::Wide;
use super::expr::Item;
use crate::error::Result;
use crate::formats::{Column, Row, RowBuf};
use crate::value::{Decimal, Kind, Locale, write_integer};

/// The first integer of a state is twice its rows. That of a tally's value is twice its count, and
/// one.
const ONE_ROW: u8 = 2;
const ONE_TALLY: u8 = 3;

/// The aggregates of one `group` step. Each worker uses a clone. The default has none.
#[derive(Clone, Debug, Default)]
pub struct Aggregates {
    outputs: Vec<(Column, Output)>,
    arguments: Vec<Argument>,
    /// The folds of all arguments in the order of a state, each with its argument's locale.
    layout: Vec<(Fold, Arc<Locale>)>,
    wide: Option<Wide>,
    /// The compact forms of wide states that are being combined.
    compacted: [Vec<u8>; 2],
    /// The state that was opened.
    state: Vec<u8>,
}

/// An expression that is aggregated. It is evaluated once, however many aggregates use it.
#[derive(Clone, Debug)]
struct Argument {
    item: Item,
    folds: Vec<Fold>,
    tally: Option<Tally>,
    /// What the opened state holds of it.
    folded: Folded,
}

/// Where the value of an output column comes from.
#[derive(Clone, Copy, Debug)]
enum Output {
    Rows,
    /// A function of the argument with this index.
    Of(usize, Function),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Function {
    Count,
    Sum,
    Mean,
    Stddev,
    /// One of the values, as it was written.
    Pick(pick::Pick),
    CountDistinct,
    /// The percentile with this index in the argument's tally.
    Percentile(usize),
}

impl Aggregates {
    /// The output columns, one for each aggregate.
    pub fn columns(&self) -> Vec<Column> {
        self.outputs.iter().map(|(column, _)| column.clone()).collect()
    }

    /// Whether rows give [tallies](Aggregates::tallies).
    pub fn has_tallies(&self) -> bool {
        self.arguments.iter().any(|argument| argument.tally.is_some())
    }

    /// The bytes of its own buffers, for rows of up to `row_len` bytes.
    pub fn scratch(&self, row_len: usize) -> usize {
        let own = |Argument { item: Item { expr, .. }, tally, .. }: &Argument| {
            expr.scratch(row_len)
                + tally.as_ref().map_or(0, |tally| tally.copies() * expr.longest(row_len))
        };
        self.arguments.iter().map(own).sum::<usize>() + self.state_len(row_len)
    }

    /// The most bytes of values in a state, for rows of up to `row_len` bytes.
    pub fn state_len(&self, row_len: usize) -> usize {
        let longest = self.arguments.iter().map(|it| it.item.expr.longest(row_len)).max();
        self.state_factor() * longest.unwrap_or(0)
    }

    /// How many times the length of a record a state may take, beside a few bytes for each count
    /// and at most 2 KiB for each sum.
    pub fn state_factor(&self) -> usize {
        self.layout.iter().filter(|(fold, _)| matches!(fold, Fold::Pick(_))).count()
    }

    /// Makes a computed argument of more than `bytes` an error.
    pub fn limit_len(&mut self, bytes: usize) {
        self.arguments.iter_mut().for_each(|argument| argument.item.expr.limit_len(bytes));
    }

    /// Appends the state of one row. `position` is the row's piece, and its place in that piece.
    /// After an error, `state` is as it was.
    #[inline]
    pub fn start(
        &mut self,
        row: &Row<'_>,
        position: (u64, u64),
        state: &mut Vec<u8>,
    ) -> Result<()> {
        if self.wide.as_ref().is_some_and(|wide| wide.start(row, state)) {
            return Ok(());
        }
        self.start_compact(row, position, state)
    }

    #[inline(never)]
    fn start_compact(
        &mut self,
        row: &Row<'_>,
        position: (u64, u64),
        state: &mut Vec<u8>,
    ) -> Result<()> {
        let len = state.len();
        state.push(ONE_ROW);
        let mut arguments = self.arguments.iter_mut();
        let started = arguments.try_for_each(|argument| argument.start(row, position, state));
        started.inspect_err(|_| state.truncate(len))
    }

    /// The tallies of the row just started: for each, what follows the group's key, and the value.
    /// No suffix begins with a zero byte.
    #[inline]
    pub fn tallies(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        let suffixes =
            self.arguments.iter().filter_map(|argument| argument.tally.as_ref()?.suffix());
        suffixes.map(|suffix| (suffix, &[ONE_TALLY][..]))
    }

    /// Appends the combination of two states, or of the values of two equal tallies.
    ///
    /// This is commutative and associative, to the byte, and the result is in the compact form.
    #[inline]
    pub fn combine(&mut self, a: &[u8], b: &[u8], out: &mut Vec<u8>) {
        let [for_a, for_b] = &mut self.compacted;
        let (mut a, mut b) = (compact(&self.wide, a, for_a), compact(&self.wide, b, for_b));
        let (left, right) = (take(&mut a), take(&mut b));
        varint::put(out, left.wrapping_add(right & !1));
        if left & 1 == 0 {
            for (fold, locale) in &self.layout {
                fold.combine(&mut a, &mut b, locale, out);
            }
        }
    }

    /// Folds `other` into `state` and returns true, if that can be done where it lies.
    #[inline(always)]
    pub fn combine_in_place(&self, state: &mut [u8], other: &[u8]) -> bool {
        self.wide.as_ref().is_some_and(|wide| wide.combine(state, other))
    }

    /// Appends the compact form of `state`, which is the one to store and to open.
    #[inline]
    pub fn export(&self, state: &[u8], out: &mut Vec<u8>) {
        if !self.wide.as_ref().is_some_and(|wide| wide.compact(state, out)) {
            out.extend_from_slice(state);
        }
    }

    /// Appends the state of no rows, which changes no state that it is combined with.
    pub fn empty_state(&self, out: &mut Vec<u8>) {
        out.resize(out.len() + 1 + self.layout.len(), 0);
    }

    /// Begins the result of a group, from its combined state.
    #[inline]
    pub fn open(&mut self, state: &[u8]) {
        self.state.clear();
        self.state.extend_from_slice(state);
        let mut rest = state;
        take(&mut rest);
        for Argument { folds, tally, folded, .. } in &mut self.arguments {
            folds.iter().for_each(|fold| fold.unpack(&mut rest, state.len(), folded));
            if let Some(tally) = tally {
                tally.open(folded.count);
            }
        }
    }

    /// Takes the next combined tally of the open group. They come in the order of their suffixes.
    #[inline]
    pub fn tally(&mut self, suffix: &[u8], mut value: &[u8]) {
        let Some((&tag, key)) = suffix.split_first() else { return };
        let argument = self.arguments.get_mut(usize::from(tag).wrapping_sub(1));
        if let Some(tally) = argument.and_then(|argument| argument.tally.as_mut()) {
            tally.add(key, take(&mut value) >> 1);
        }
    }

    /// Appends the open group's fields, one for each aggregate.
    pub fn close(&mut self, out: &mut RowBuf) -> Result<()> {
        for (_, output) in &self.outputs {
            let kind = match *output {
                Output::Rows => number(out, |out| write_integer(take(&mut &*self.state) >> 1, out)),
                Output::Of(index, function) => {
                    self.arguments[index].write(function, &self.state, out)
                }
            };
            out.end_field(kind);
        }
        Ok(())
    }
}

impl Argument {
    #[inline]
    fn start(&mut self, row: &Row<'_>, position: (u64, u64), state: &mut Vec<u8>) -> Result<()> {
        let Item { expr, column } = &mut self.item;
        let field = expr.eval(row)?;
        for fold in &self.folds {
            let started = fold.start(field, position, &column.locale, state);
            started.map_err(|failure| failure.error(field.bytes, &column.name))?;
        }
        self.tally.as_mut().map_or(Ok(()), |tally| tally.start(field))
    }

    /// Writes the text of one result to the open field of `out`, and returns its kind.
    #[inline]
    fn write(&self, function: Function, state: &[u8], out: &mut RowBuf) -> Kind {
        let Folded { count, sum, squares, picks } = &self.folded;
        let n = || Decimal::new(*count, 0);
        match (function, sum, squares, &self.tally) {
            (Function::Count, ..) => number(out, |out| write_integer(*count, out)),
            (Function::Sum, Some(sum), ..) => number(out, |out| sum.write(out)),
            (Function::Mean, Some(sum), ..) => number(out, |out| sum.write_ratio(&n(), out)),
            (Function::Stddev, Some(sum), Some(squares), _) if *count > 1 => {
                // The subtraction that ruins this formula in floats is exact here.
                let spread = &(&n() * squares) - &(sum * sum);
                let pairs = &n() * &Decimal::new(count - 1, 0);
                number(out, |out| spread.write_root_of_ratio(&pairs, out))
            }
            (Function::Pick(pick), ..) => {
                pick.write(&state[picks[pick as usize]..], out.open_field())
            }
            (Function::CountDistinct, _, _, Some(tally)) => {
                number(out, |out| write_integer(tally.distinct(), out))
            }
            (Function::Percentile(index), _, _, Some(tally)) if *count > 0 => {
                number(out, |out| tally.percentile(index).write(out))
            }
            _ => Kind::Null,
        }
    }
}

/// `state` in the compact form, which is made in `buffer` if need be.
#[inline]
fn compact<'a>(wide: &Option<Wide>, state: &'a [u8], buffer: &'a mut Vec<u8>) -> &'a [u8] {
    buffer.clear();
    if wide.as_ref().is_some_and(|wide| wide.compact(state, buffer)) { buffer } else { state }
}

#[inline]
fn number(out: &mut RowBuf, write: impl FnOnce(&mut Vec<u8>)) -> Kind {
    write(out.open_field());
    Kind::Json
}

/// Takes an integer off a state. States are only ever read back under a checksum, so one that is
/// cut short is not worth an error on this path; it reads as empty.
#[inline]
fn take(state: &mut &[u8]) -> u64 {
    varint::take(state).unwrap_or(0)
}

#[cfg(test)]
mod tests;
