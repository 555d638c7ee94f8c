//! Distinct counts and percentiles, from a group's values in order.

use crate::error::Result;
use crate::table::expr::Item;
use crate::value::key::{Collation, KeyCodec};
use crate::value::{Decimal, Field, plain_integer};

/// A percentile is counted in billionths of the way from the least value to the greatest.
pub(super) const PLACES: u32 = 9;
const WHOLE: u128 = 10u128.pow(PLACES);

/// Makes the tallies of one argument, and reads them back.
#[derive(Clone, Debug)]
pub(super) struct Tally {
    tag: u8,
    codec: KeyCodec,
    /// The tag and the value of the row just started, or nothing if that value is empty.
    suffix: Vec<u8>,
    percentiles: Vec<Percentile>,
    /// The values of the open group that have passed, and the distinct ones among them.
    passed: u64,
    distinct: u64,
    /// The least rank that a percentile still waits for.
    wanted: u64,
    text: Vec<u8>,
}

#[derive(Clone, Debug)]
struct Percentile {
    share: u32,
    /// The ranks, from 0, of the values below and above the percentile.
    ranks: [u64; 2],
    /// How far it lies from the one to the other.
    between: u32,
    values: [Decimal; 2],
}

impl Tally {
    /// How many times the length of a value its suffix may take. A number has its value and its text.
    pub fn copies(&self) -> usize {
        if self.codec.collation == Collation::Number { 2 } else { 1 }
    }

    pub fn new(tag: u8, item: &Item) -> Tally {
        Tally {
            tag,
            codec: KeyCodec { collation: Collation::Text, ..item.codec(true) },
            suffix: Vec::new(),
            percentiles: Vec::new(),
            passed: 0,
            distinct: 0,
            wanted: 0,
            text: Vec::new(),
        }
    }

    /// Asks for one more percentile, and returns its index. The values must now be numbers.
    pub fn add_percentile(&mut self, share: u32) -> usize {
        self.codec.collation = Collation::Number;
        let values = [Decimal::new(0, 0), Decimal::new(0, 0)];
        self.percentiles.push(Percentile { share, ranks: [0; 2], between: 0, values });
        self.percentiles.len() - 1
    }

    #[inline]
    pub fn start(&mut self, field: Field<'_>) -> Result<()> {
        self.suffix.clear();
        if field.bytes.is_empty() {
            return Ok(());
        }
        self.suffix.push(self.tag);
        self.codec.encode(field, &mut self.suffix)?;
        if self.codec.collation == Collation::Number && plain_integer(field.bytes).is_none() {
            // A value that cannot be interpolated is refused now, while its place is known.
            let value = Decimal::parse(field, &self.codec.locale);
            value.map_err(|failure| failure.error(field.bytes, &self.codec.name))?;
        }
        Ok(())
    }

    #[inline]
    pub fn suffix(&self) -> Option<&[u8]> {
        Some(&self.suffix[..]).filter(|suffix| !suffix.is_empty())
    }

    /// Begins a group of `count` values.
    pub fn open(&mut self, count: u64) {
        (self.passed, self.distinct, self.wanted) = (0, 0, 0);
        for percentile in &mut self.percentiles {
            let place = u128::from(count.saturating_sub(1)) * u128::from(percentile.share);
            percentile.ranks = [(place / WHOLE) as u64, place.div_ceil(WHOLE) as u64];
            percentile.between = (place % WHOLE) as u32;
        }
    }

    /// Takes the next distinct value, which occurs `count` times.
    #[inline]
    pub fn add(&mut self, key: &[u8], count: u64) {
        let ranks = self.passed..self.passed.saturating_add(count);
        (self.passed, self.distinct) = (ranks.end, self.distinct + 1);
        if ranks.end > self.wanted {
            self.keep(key, ranks);
        }
    }

    pub fn distinct(&self) -> u64 {
        self.distinct
    }

    /// Interpolates exactly between the two nearest values. The group has at least one.
    pub fn percentile(&self, index: usize) -> Decimal {
        let Percentile { between, values: [below, above], .. } = &self.percentiles[index];
        let step = &(above - below) * &Decimal::new(*between, PLACES).trimmed();
        (below + &step).trimmed()
    }

    /// Gives the value with these ranks to the percentiles that wait for it.
    fn keep(&mut self, key: &[u8], ranks: std::ops::Range<u64>) {
        self.wanted = u64::MAX;
        for percentile in &mut self.percentiles {
            for (rank, value) in percentile.ranks.into_iter().zip(&mut percentile.values) {
                if ranks.contains(&rank) {
                    *value = decode(&self.codec, key, &mut self.text);
                } else if rank >= ranks.end {
                    self.wanted = self.wanted.min(rank);
                }
            }
        }
    }
}

/// The value of a key that [`Tally::start`] made.
///
/// A key does not say whether its text was JSON, to which the locale does not apply. The reading
/// that gives the same key again is the one that was meant.
fn decode(codec: &KeyCodec, key: &[u8], text: &mut Vec<u8>) -> Decimal {
    text.clear();
    codec.decode(&mut &*key, text);
    let [local, json] =
        [Field::text(text), Field::json(text)].map(|field| Decimal::parse(field, &codec.locale));
    match (local, json) {
        (Ok(local), Ok(json)) if local != json => {
            let mut again = Vec::new();
            let is_json = codec.encode(Field::json(text), &mut again).is_ok() && again == key;
            if is_json { json } else { local }
        }
        (local, json) => local.or(json).unwrap_or(Decimal::new(0, 0)),
    }
}
