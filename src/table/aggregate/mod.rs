//! Aggregates, whose results never depend on the order in which rows are combined.
//!
//! An aggregate needs a few *folds* of its argument, such as a count and a sum. Aggregates share
//! them. The folds of a group make its *state*, which has two forms:
//!
//! - In a hash table it is a row of `cell`s of fixed width. The [`Accumulator`] updates those, with
//!   one loop over a batch for each cell.
//! - In a run it is as few bytes as it needs, and can hold any value. The `exact` path makes such
//!   states for the values that fit no cell, and combines them.
//!
//! A percentile or a distinct count needs all of a group's values, which no state could hold. Those
//! go into the same shuffle as *value records*, whose key is the group's key, the argument's
//! number, the record's kind, and the value or a serial number. The merge then shows [`Results`] a
//! group's state, and after it its values. The aggregates of `collect` use such records too.

mod accumulator;
mod bind;
mod blocks;
mod cell;
mod collect;
mod exact;
mod fold;
mod input;
mod key_sums;
mod percentile;
mod pick;
mod results;
mod short_text;
mod total;

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use overspill_spill::varint;

pub use self::accumulator::Accumulator;
use self::collect::Collection;
pub use self::exact::{ExactPath, PendingRecords, RowChecker, StateCombiner};
use self::fold::Fold;
use self::percentile::Percentiles;
pub use self::results::Results;
use super::expr::{Expr, Item};
use crate::formats::tally::Tally;
use crate::table::missing::MissingCounter;
use crate::table::order_check::OrderCheck;
use crate::value::key::KeyCodec;

/// What each argument and each result take, apart from values. They add up in a step that has
/// thousands.
const ARGUMENT_MEMORY: usize = 1536;
const OUTPUT_MEMORY: usize = 256;

/// No result but a text is longer, not even a float that is written out in full.
pub const SHORT_RESULT: usize = 512;

/// The aggregates of one `group` step. The default has none.
#[derive(Clone, Debug, Default)]
pub struct Aggregates {
    outputs: Vec<OutputSource>,
    arguments: Vec<Argument>,
    layout: StateLayout,
    /// The most bytes of a computed value, and of the lists of one group together.
    limit: usize,
    /// The most bytes of a picked value, if that is known to be less than a row.
    longest_pick: Option<usize>,
}

/// The groups of some rows.
pub struct Groups<'a> {
    /// The offset in the table of each row's state.
    pub states: &'a [u32],
    /// The same for each key that was looked up. One may stand for many rows.
    pub key_states: &'a [u32],
    /// Where keys stand for many rows: the index of each row's key, and of each key's first row.
    pub repeats: Option<(&'a [u8], &'a [usize])>,
    /// The kind of each part of those keys, key after key, if states keep them.
    pub kinds: &'a [u8],
    /// Appends the key of the row with this index.
    pub put_key: &'a dyn Fn(usize, &mut Vec<u8>),
}

/// What a state holds, in the form that it has in a run.
///
/// It starts with a varint that is twice its rows. Then comes the kind of each key column, and
/// then each fold. The value of a long number or text is instead one varint: twice its count,
/// and one.
#[derive(Clone, Debug, Default)]
struct StateLayout {
    /// The number of key columns, or 0 if all of them are text.
    kinds: usize,
    /// The folds of all arguments, each with its argument's order.
    folds: Vec<(Fold, KeyCodec)>,
    /// For each fold, the longest text that any worker has put in it, if that was a long one.
    longest: Arc<[AtomicUsize]>,
}

/// An expression that is aggregated. It is evaluated once, however many aggregates use it.
#[derive(Clone, Debug)]
struct Argument {
    item: Item,
    folds: Vec<Fold>,
    /// Where its folds are in the [`StateLayout`].
    place: Range<usize>,
    percentiles: Option<Percentiles>,
    counts_distinct: bool,
    /// If this is set, no other aggregate shares the argument.
    collection: Option<Collection>,
    /// The collation of its minimum and maximum, and its locale.
    order: KeyCodec,
    /// Watches those two, unless the user has chosen their collation.
    check: Option<OrderCheck>,
    missing: MissingCounter,
}

/// What a value record is. It follows the argument's number in the key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum ValueKind {
    /// A block of numbers for a percentile. A serial number follows, so that no two are combined.
    Numbers,
    /// A number too long for a block, which follows.
    LongNumber,
    /// A block of texts for a distinct count, each after its length. A serial number follows.
    Texts,
    /// A text too long for a block, which follows.
    LongText,
    /// A row's part in a [`Collection`].
    Collected,
}

/// Where the value of an output column comes from.
#[derive(Clone, Copy, Debug)]
enum OutputSource {
    Rows,
    /// A function of the argument with this index.
    Of(usize, Function),
    /// The correlation, from the arguments for one value, for the other, and for their product.
    Correlation([usize; 3]),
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
    /// The one with this index among the argument's percentiles.
    Percentile(usize),
    Collected,
}

impl Aggregates {
    /// How many there are.
    pub fn count(&self) -> usize {
        self.outputs.len()
    }

    /// Whether the aggregate with this `index` is 0 over no rows, and not empty.
    pub fn is_count(&self, index: usize) -> bool {
        use OutputSource::{Of, Rows};
        matches!(self.outputs[index], Rows | Of(_, Function::Count | Function::CountDistinct))
    }

    /// The bytes of one copy of the aggregates, with what a worker keeps beside each argument.
    pub fn memory(&self) -> usize {
        let trees = self.arguments.iter().map(|it| ARGUMENT_MEMORY + it.item.expr.tree_memory());
        trees.sum::<usize>() + self.outputs.len() * OUTPUT_MEMORY
    }

    /// Makes each state keep the kind of `count` key columns: the least that any row had.
    pub fn keep_key_kinds(&mut self, count: usize) {
        self.layout.kinds = count;
    }

    /// Promises that no `min`, `max`, `first` or `last` meets a value of more than `bytes`.
    pub fn expect_short_picks(&mut self, bytes: usize) {
        self.longest_pick = Some(bytes);
    }

    /// Whether states keep the kinds of key columns.
    pub fn keeps_key_kinds(&self) -> bool {
        self.layout.kinds > 0
    }

    /// Whether there are value records beside the states.
    pub fn has_value_records(&self) -> bool {
        self.arguments
            .iter()
            .any(|it| it.counts_distinct || it.percentiles.is_some() || it.collection.is_some())
    }

    /// Whether a result depends on the order of the rows.
    pub fn depends_on_order(&self) -> bool {
        let mut collections = self.arguments.iter().filter_map(|it| it.collection.as_ref());
        self.picks().any(|pick| pick.is_by_position())
            || collections.any(|it| !matches!(it, Collection::Mode))
    }

    /// The most bytes of values in a state, for rows of up to `row_len` bytes.
    pub fn state_len(&self, row_len: usize) -> usize {
        let longest = self.arguments.iter().map(|it| it.item.expr.longest(row_len)).max();
        self.state_factor() * self.longest_pick.or(longest).unwrap_or(0)
    }

    /// How many times the length of a record a state may take, beside a few bytes for each count
    /// and at most 2 KiB for each sum.
    fn state_factor(&self) -> usize {
        self.picks().count()
    }

    /// What [`longest_row`](Aggregates::longest_row) must know of all rows.
    pub fn longest_texts(&self) -> Arc<dyn Tally> {
        Arc::new(self.layout.longest.clone())
    }

    /// The most bytes that the key and the long results of one group can take, once all rows have
    /// been seen. Each result may come from another run, and be written more than once.
    pub fn longest_row(&self, longest_key: usize, longest_record: usize) -> usize {
        let len = |output: &OutputSource| {
            let OutputSource::Of(argument, Function::Pick(pick)) = *output else { return None };
            let Argument { folds, place, .. } = &self.arguments[argument];
            let fold = place.start + folds.iter().position(|&it| it == Fold::Pick(pick))?;
            Some(self.layout.longest[fold].load(Relaxed))
        };
        let lens = self.outputs.iter().filter_map(len);
        // Each result was once in a record, together with the group's key.
        let records = lens.clone().count() * longest_record;
        records.min(longest_key + lens.sum::<usize>()).max(longest_record)
    }

    /// The most bytes that the collections of one group add to that, if there are `records` in all.
    pub fn longest_collections(&self, records: u64, longest_record: usize) -> usize {
        let collections = self.arguments.iter().filter_map(|it| it.collection.as_ref());
        let lists = collections.clone().filter(|it| matches!(it, Collection::List)).count();
        let listed = (records.saturating_mul(6 * longest_record as u64)).min(self.limit as u64);
        (collections.count() - lists) * longest_record + lists.min(1) * listed as usize
    }

    /// Makes a computed argument or a list of more than `bytes` an error.
    pub fn limit_len(&mut self, bytes: usize) {
        self.limit = bytes;
        self.arguments.iter_mut().flat_map(Argument::exprs_mut).for_each(|it| it.limit_len(bytes));
    }

    fn picks(&self) -> impl Iterator<Item = pick::Pick> {
        let pick =
            |(fold, _): &(Fold, _)| if let Fold::Pick(pick) = *fold { Some(pick) } else { None };
        self.layout.folds.iter().filter_map(pick)
    }
}

impl Argument {
    fn exprs_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        let by = match &mut self.collection {
            Some(Collection::AtFirst(by)) => Some(&mut by.expr),
            _ => None,
        };
        by.into_iter().chain([&mut self.item.expr])
    }
}

impl StateLayout {
    /// Notes that a text of `len` bytes goes into the fold with this index.
    #[inline]
    fn note_text(&self, fold: usize, len: usize) {
        if len > SHORT_RESULT && len > self.longest[fold].load(Relaxed) {
            self.longest[fold].fetch_max(len, Relaxed);
        }
    }
}

impl ValueKind {
    /// The inverse of `part as u8`.
    #[inline]
    fn from_byte(byte: u8) -> ValueKind {
        use ValueKind::*;
        [Numbers, LongNumber, Texts, LongText, Collected][usize::from(byte).min(4)]
    }

    /// What follows a group's key in the key of such a record of `argument`.
    #[inline]
    fn prefix(self, argument: usize) -> [u8; 2] {
        [argument as u8, self as u8]
    }
}

/// The `N` bytes that `bytes` start with.
#[inline(always)]
fn array<const N: usize>(bytes: &[u8]) -> [u8; N] {
    bytes.first_chunk().copied().unwrap_or([0; N])
}

/// Takes an integer off a state. States are only ever read back under a checksum, so one that is
/// cut short is not worth an error on this path; it reads as empty.
#[inline]
fn take(state: &mut &[u8]) -> u64 {
    varint::take(state).unwrap_or(0)
}

#[cfg(test)]
mod tests;
