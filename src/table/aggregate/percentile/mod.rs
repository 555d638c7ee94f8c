//! Exact percentiles.
//!
//! A group's values reach the merge in [`block`]s, as keys of 64 bits, and a [`Selector`] finds the
//! keys with the wanted ranks. A *long* number, of more than 17 significant digits, has only an
//! approximate key there. It also has a record of its own, which the merge delivers in order after
//! the blocks. So a rank that falls on a long number becomes a rank among those records.

pub(super) mod block;
mod histogram;
mod select;

pub(super) use select::{BLOCK_VALUES, Selector};

use crate::error::Result;
use crate::table::expr::Item;
use crate::value::key::{Collation, KeyCodec};
use crate::value::{Decimal, Field};

/// A percentile is counted in billionths of the way from the least value to the greatest.
pub(super) const PLACES: u32 = 9;
const WHOLE: u128 = 10u128.pow(PLACES);

/// The percentiles of one argument, and their values in the open group.
#[derive(Clone, Debug)]
pub(super) struct Percentiles {
    /// Puts long numbers in order.
    pub codec: KeyCodec,
    shares: Vec<u32>,
    count: u64,
    /// The ranks, from 0, that the percentiles lie between, in ascending order.
    ranks: Vec<Rank>,
    /// The long numbers that have passed.
    long_passed: u64,
}

#[derive(Clone, Debug)]
struct Rank {
    rank: u64,
    /// Its rank among the long numbers, if its value is one.
    among_long: Option<u64>,
    value: Decimal,
}

impl Percentiles {
    pub fn new(item: &Item) -> Percentiles {
        let codec = KeyCodec { collation: Collation::Number, ..item.codec(true) };
        Percentiles { codec, shares: Vec::new(), count: 0, ranks: Vec::new(), long_passed: 0 }
    }

    /// Asks for one more percentile, and returns its index.
    pub fn add(&mut self, share: u32) -> usize {
        self.shares.push(share);
        self.shares.len() - 1
    }

    /// Picks from the `count` values of a group, which `selector` has been given.
    pub fn select(&mut self, count: u64, selector: &mut Selector<'_>) -> Result<()> {
        (self.count, self.long_passed) = (count, 0);
        self.ranks.clear();
        let ranks = self.shares.iter().flat_map(|&share| position(count, share).0);
        self.ranks.extend(ranks.map(|rank| Rank { rank, among_long: None, value: zero() }));
        self.ranks.sort_unstable_by_key(|it| it.rank);
        self.ranks.dedup_by_key(|it| it.rank);
        for Rank { rank, among_long, value } in &mut self.ranks {
            match selector.select(*rank)? {
                key if key.is_exact() => *value = key.to_decimal(),
                key => *among_long = Some(*rank - selector.count_exact_below(key)?),
            }
        }
        Ok(())
    }

    /// Takes the next long number, which has this `key` and occurs `count` times.
    pub fn add_long(&mut self, key: &[u8], count: u64) {
        let passing = self.long_passed..self.long_passed.saturating_add(count);
        self.long_passed = passing.end;
        for Rank { among_long, value, .. } in &mut self.ranks {
            if among_long.is_some_and(|rank| passing.contains(&rank)) {
                *value = decode(&self.codec, key);
            }
        }
    }

    /// Interpolates exactly between the two nearest values. The group has at least one.
    pub fn get(&self, index: usize) -> Decimal {
        let (ranks, between) = position(self.count, self.shares[index]);
        let value = |rank| &self.ranks[self.ranks.partition_point(|it| it.rank < rank)].value;
        let [below, above] = ranks.map(value);
        let step = &(above - below) * &Decimal::new(between, PLACES).trimmed();
        (below + &step).trimmed()
    }
}

/// The ranks below and above a percentile of `count` values, and how far it lies between them.
fn position(count: u64, share: u32) -> ([u64; 2], u32) {
    let place = u128::from(count.saturating_sub(1)) * u128::from(share);
    let (below, between) = ((place / WHOLE) as u64, (place % WHOLE) as u32);
    ([below, below + u64::from(between > 0)], between)
}

fn zero() -> Decimal {
    Decimal::new(0, 0)
}

/// The value of a long number's key.
///
/// A key does not say whether its text was JSON, to which the locale does not apply. The reading
/// that gives the same key again is the one that was meant.
fn decode(codec: &KeyCodec, key: &[u8]) -> Decimal {
    let mut text = Vec::new();
    codec.decode(&mut &*key, &mut text);
    let [local, json] =
        [Field::text(&text), Field::json(&text)].map(|field| Decimal::parse(field, &codec.locale));
    match (local, json) {
        (Ok(local), Ok(json)) if local != json => {
            let mut again = Vec::new();
            let is_json = codec.encode(Field::json(&text), &mut again).is_ok() && again == key;
            if is_json { json } else { local }
        }
        (local, json) => local.or(json).unwrap_or(zero()),
    }
}
