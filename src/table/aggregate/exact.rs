//! The exact path: one value at a time, of any size and in any spelling.
//!
//! It defines what the aggregates mean, and which rows are bad. The accumulator must agree with it.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use overspill_spill::{Combine, varint};

use super::fold::Fold;
use super::percentile::block;
use super::{Aggregates, Argument, SHORT_RESULT, StateLayout, ValueKind, take};
use crate::error::Result;
use crate::formats::Row;
use crate::table::expr::Expr;
use crate::table::flow::Position;
use crate::table::missing::MissingCounter;
use crate::value::{Decimal, Kind, Number, OrderKey, ParseFailure};

/// The value of the record of a long number or text that occurs once.
pub(super) const ONCE: u8 = 3;

/// Starts the value of a record of which the least is kept.
pub(super) const LEAST: u8 = 1;

/// The longest text in a block.
pub(super) const LONGEST_LISTED: usize = u8::MAX as usize;

/// Turns the values of rows into records.
#[derive(Clone)]
pub struct ExactPath {
    pub(super) arguments: Vec<Argument>,
    pub(super) combiner: StateCombiner,
    pub(super) block_keys: BlockKeys,
    state: Vec<u8>,
    suffix: Vec<u8>,
    value: Vec<u8>,
}

/// Finds the rows that are bad for some aggregates, ahead of a grouping that must meet none.
#[derive(Clone)]
pub struct RowChecker(ExactPath, PendingRecords);

/// Gives each block a key of its own.
#[derive(Clone)]
pub(super) struct BlockKeys {
    /// Tells the blocks of one worker from those of the others.
    path: u64,
    blocks: u64,
}

/// Records on their way into a table, each for the group of some row.
#[derive(Clone, Default)]
pub struct PendingRecords(Vec<u8>);

/// Combines states, or value records with equal keys, in the form that they have in a run.
///
/// This is commutative and associative, to the byte.
#[derive(Clone)]
pub struct StateCombiner(pub(super) StateLayout);

impl Aggregates {
    /// A combiner of its records.
    pub fn combiner(&self) -> StateCombiner {
        StateCombiner(self.layout.clone())
    }

    /// The state of no rows, which changes no state that it is combined with.
    pub fn empty_state(&self) -> Vec<u8> {
        let mut state = Vec::new();
        self.layout.open(0, &[], 0..0, &mut state);
        self.layout.close(0..0, &mut state);
        state
    }
}

impl StateLayout {
    /// Appends the start of a state of `rows` rows, up to the first of `folds`.
    pub fn open(&self, rows: u64, kinds: &[u8], folds: Range<usize>, out: &mut Vec<u8>) {
        varint::put(out, 2 * rows);
        out.extend((0..self.kinds).map(|part| *kinds.get(part).unwrap_or(&(Kind::Null as u8))));
        out.resize(out.len() + folds.start, 0);
    }

    /// Appends the rest of a state, after `folds`.
    pub fn close(&self, folds: Range<usize>, out: &mut Vec<u8>) {
        out.resize(out.len() + self.folds.len() - folds.end, 0);
    }
}

impl RowChecker {
    /// It gives no warnings, since the grouping will.
    pub fn new(aggregates: &Aggregates) -> RowChecker {
        let mut path = ExactPath::new(aggregates, 0);
        for argument in &mut path.arguments {
            (argument.check, argument.missing) = (None, MissingCounter::of(Default::default()));
            argument.exprs_mut().for_each(Expr::stop_counting);
        }
        RowChecker(path, PendingRecords::default())
    }

    /// Fails if `row` is bad.
    pub fn check(&mut self, row: &Row<'_>) -> Result<()> {
        self.1.clear();
        self.0.add_row((row, Position::default()), &[], &mut self.1)
    }
}

impl ExactPath {
    /// A path for `aggregates`. No other path of the same step may have its `number`.
    pub fn new(aggregates: &Aggregates, number: u64) -> ExactPath {
        let (arguments, combiner) = (aggregates.arguments.clone(), aggregates.combiner());
        ExactPath {
            arguments,
            combiner,
            block_keys: BlockKeys { path: number, blocks: 0 },
            state: Vec::new(),
            suffix: Vec::new(),
            value: Vec::new(),
        }
    }

    /// Adds all records of one row, whose key columns have `kinds`.
    pub fn add_row(
        &mut self,
        row: (&Row<'_>, Position),
        kinds: &[u8],
        out: &mut PendingRecords,
    ) -> Result<()> {
        self.state.clear();
        self.combiner.0.open(1, kinds, 0..0, &mut self.state);
        self.complete(0..self.arguments.len(), row, 0, out)
    }

    /// Adds the records of some `arguments`, in ascending order, for the group of the row with this
    /// `index`. Their state counts no row.
    pub(super) fn add_values(
        &mut self,
        arguments: impl Iterator<Item = usize>,
        row: (&Row<'_>, Position),
        index: usize,
        out: &mut PendingRecords,
    ) -> Result<()> {
        self.state.clear();
        self.combiner.0.open(0, &[], 0..0, &mut self.state);
        self.complete(arguments, row, index, out)
    }

    /// Completes the open state with the folds of `arguments`, and leaves all other folds empty.
    fn complete(
        &mut self,
        arguments: impl Iterator<Item = usize>,
        row: (&Row<'_>, Position),
        index: usize,
        out: &mut PendingRecords,
    ) -> Result<()> {
        let mut written = 0;
        for argument in arguments {
            let place = self.arguments[argument].place.clone();
            self.state.resize(self.state.len() + place.start - written, 0);
            self.add_value(argument, row, index, out)?;
            written = place.end;
        }
        self.combiner.0.close(0..written, &mut self.state);
        out.push(index, &[], &self.state);
        Ok(())
    }

    /// Appends one argument's folds to the open state, and adds its value records.
    fn add_value(
        &mut self,
        argument: usize,
        (row, at): (&Row<'_>, Position),
        index: usize,
        out: &mut PendingRecords,
    ) -> Result<()> {
        let ExactPath { arguments, combiner, block_keys, state, suffix, value } = self;
        if arguments[argument].collection.is_some() {
            return arguments[argument].collect(argument, (row, at), (index, value), out);
        }
        let Argument {
            item,
            folds,
            place,
            percentiles,
            counts_distinct,
            order,
            check,
            missing,
            ..
        } = &mut arguments[argument];
        let (field, column) = (item.expr.eval(row)?, &item.column);
        let error = |failure: ParseFailure| failure.error(field.bytes, &column.name);
        if field.bytes.is_empty() {
            state.resize(state.len() + folds.len(), 0);
            return Ok(());
        }
        let is_mark = column.locale.takes_for_missing(field.bytes);
        for (&fold, number) in folds.iter().zip(place.clone()) {
            let is_ordered = matches!(fold, Fold::Pick(pick) if !pick.is_by_position());
            if is_mark && (fold.needs_number() || is_ordered && order.collation.is_strict()) {
                missing.count(field.bytes, row.id());
                state.push(0);
                continue;
            }
            let start = state.len();
            fold.start(field, at, order, state).map_err(error)?;
            combiner.0.note_text(number, state.len() - start);
        }
        if let Some(check) = check {
            check.see(field, order.class_of(field), row.id());
        }
        if let Some(percentiles) = percentiles.as_ref().filter(|_| !is_mark) {
            // A value that cannot be interpolated is refused now, while its place is known.
            Decimal::parse(field, &column.locale).map_err(error)?;
            let key = OrderKey::of_number(&Number::require(field, &column.locale).map_err(error)?);
            suffix.clear();
            block_keys.put_suffix(argument, ValueKind::Numbers, suffix);
            value.clear();
            block::put_keys(&[key], value);
            out.push(index, &[suffix], value);
            if !key.is_exact() {
                suffix.clear();
                percentiles.codec.encode(field, suffix)?;
                out.push(index, &[&ValueKind::LongNumber.prefix(argument), suffix], &[ONCE]);
            }
        }
        if *counts_distinct && field.bytes.len() > LONGEST_LISTED {
            out.push(index, &[&ValueKind::LongText.prefix(argument), field.bytes], &[ONCE]);
        } else if *counts_distinct {
            suffix.clear();
            block_keys.put_suffix(argument, ValueKind::Texts, suffix);
            value.clear();
            value.push(field.bytes.len() as u8);
            value.extend_from_slice(field.bytes);
            out.push(index, &[suffix], value);
        }
        Ok(())
    }
}

impl BlockKeys {
    /// Appends what follows a group's key in the key of a new block.
    pub fn put_suffix(&mut self, argument: usize, part: ValueKind, out: &mut Vec<u8>) {
        self.blocks += 1;
        out.extend_from_slice(&part.prefix(argument));
        varint::put(out, self.path);
        varint::put(out, self.blocks);
    }
}

impl PendingRecords {
    /// Each record's row, what follows that row's group key in its own key, and its value.
    pub fn iter(&self) -> impl Iterator<Item = (usize, &[u8], &[u8])> {
        let mut rest = &self.0[..];
        std::iter::from_fn(move || {
            let index = varint::take(&mut rest)? as usize;
            Some((index, varint::take_slice(&mut rest)?, varint::take_slice(&mut rest)?))
        })
    }

    pub(super) fn push(&mut self, index: usize, suffix: &[&[u8]], value: &[u8]) {
        varint::put(&mut self.0, index as u64);
        varint::put(&mut self.0, suffix.iter().map(|part| part.len() as u64).sum());
        suffix.iter().for_each(|part| self.0.extend_from_slice(part));
        varint::put_slice(&mut self.0, value);
    }

    /// The bytes that it holds.
    pub(super) fn size(&self) -> usize {
        self.0.len()
    }

    pub(super) fn clear(&mut self) {
        self.0.clear();
    }
}

impl Combine for StateCombiner {
    #[inline]
    fn combine(
        &mut self,
        mut a: &[u8],
        mut b: &[u8],
        out: &mut Vec<u8>,
    ) -> overspill_spill::Result<()> {
        if a.first() == Some(&LEAST) {
            out.extend_from_slice(a.min(b));
            return Ok(());
        }
        let (left, right) = (take(&mut a), take(&mut b));
        varint::put(out, left.wrapping_add(right & !1));
        if left & 1 == 0 {
            let StateLayout { kinds, folds, .. } = &self.0;
            let kinds =
                [a.split_off(..*kinds), b.split_off(..*kinds)].map(Option::unwrap_or_default);
            out.extend(kinds[0].iter().zip(kinds[1]).map(|(a, b)| a.min(b)));
            for (fold, order) in folds {
                fold.combine(&mut a, &mut b, order, out);
            }
        }
        Ok(())
    }

    fn longest_state(&self, longest_part: usize) -> usize {
        let StateLayout { folds, longest, .. } = &self.0;
        let picks = folds.iter().filter(|(fold, _)| matches!(fold, Fold::Pick(_))).count();
        let long: usize = longest.iter().map(|len| len.load(Relaxed)).sum();
        (longest_part + long + picks * SHORT_RESULT).min(picks.max(1) * longest_part)
    }
}
