//! The rows of one side of a join stream past the other side, which is a hash table in memory.

use std::ops::Range;

use overspill_spill::{Engine, JoinKind, Keys, Lookup, Matches};

use super::layout::JoinLayout;
use super::side::{Side, SideValue, Stamp};
use crate::error::Result;
use crate::formats::{BATCH_ROWS, Batch, NewRows, RowBuf, RowError};
use crate::table::flow::{Consumer, Sink};
use crate::table::key::{Key, KeyReader};
use crate::table::verbs::transform::Transform;

/// The copies of a record that a scan holds, and one more for its buffers of fixed size.
const RECORDS_IN_SOURCE: usize = 4;

/// The rows of a batch are cut short once their keys have this many bytes.
const MOST_KEY_BYTES: usize = 32 << 10;

/// A sieve that has let over half of this many rows through lets the next `SIEVE_PAUSE` pass.
const SIEVE_TRIAL: usize = 8 << 10;
const SIEVE_PAUSE: usize = 256 << 10;

/// The memory that one side may take as a hash table: up to a third of the budget, as far as that
/// leaves room for a record of the greatest length to pass it.
pub fn lookup_memory(engine: &Engine, key: &Key, longest: usize, next: &dyn Consumer) -> usize {
    let (limit, room) = (engine.record_limit(), engine.potential_memory());
    let (for_source, result) = (RECORDS_IN_SOURCE * limit, limit + longest);
    let passing = for_source + key.scratch(limit) + result + next.need(engine, result);
    // Where such a record could hardly pass in any case, a small table still streams.
    room.saturating_sub(passing).max(room / 16).min(engine.config().memory / 3)
}

/// Looks up the keys of batches.
#[derive(Clone)]
pub struct Prober<'a> {
    reader: KeyReader,
    lookup: &'a Lookup,
    match_empty: bool,
    keys: Vec<u8>,
    ranges: Vec<Range<u32>>,
    matches: Matches,
}

impl<'a> Prober<'a> {
    pub fn new(key: Key, lookup: &'a Lookup, match_empty: bool) -> Prober<'a> {
        let (keys, ranges, matches) = Default::default();
        Prober { reader: KeyReader::new(&key, false), lookup, match_empty, keys, ranges, matches }
    }

    /// Looks up the first rows of `batch`. Returns how many, or the error of the first row.
    fn probe(&mut self, batch: &Batch<'_>) -> Result<usize> {
        self.keys.clear();
        self.ranges.clear();
        let keys = self.reader.read(batch)?;
        for index in 0..keys.lookups.ranges.len() {
            let start = self.keys.len() as u32;
            // No encoded key is empty, so an empty one finds nothing.
            if self.match_empty || !keys.has_empty_part(index) {
                keys.encode(index, &mut self.keys);
            }
            self.ranges.push(start..self.keys.len() as u32);
            if self.keys.len() >= MOST_KEY_BYTES {
                break;
            }
        }
        self.lookup.find(Keys { bytes: &self.keys, ranges: &self.ranges }, &mut self.matches);
        Ok(self.ranges.len())
    }

    /// Shows `take` the rows of `batch` in portions, after looking each portion up.
    fn for_each(
        &mut self,
        batch: &Batch<'_>,
        mut take: impl FnMut(&Prober<'a>, &[u16]) -> Result<(), RowError>,
    ) -> Result<(), RowError> {
        let mut rest = batch.rows();
        while let Some(&row) = rest.first() {
            let len =
                self.probe(&batch.with_rows(rest)).map_err(|error| RowError { row, error })?;
            take(self, rest.split_off(..len).unwrap_or_default())?;
        }
        Ok(())
    }

    fn scratch(&self, row_len: usize) -> usize {
        self.reader.memory(row_len)
            + self.reader.longest_key(row_len)
            + MOST_KEY_BYTES
            + 18 * BATCH_ROWS
    }
}

/// Passes on the rows that have a match, or those that have none, unchanged.
#[derive(Clone)]
pub struct Sieve<'a> {
    prober: Prober<'a>,
    wants_match: bool,
    /// Whether it only saves a later merge some work, and so may let any row through.
    is_optional: bool,
    /// The rows tried and passed in the current trial, and the rows left of a pause.
    tried: usize,
    passed: usize,
    pause: usize,
    rows: Vec<u16>,
}

impl<'a> Sieve<'a> {
    /// A semi or an anti join.
    pub fn of_join(prober: Prober<'a>, kind: JoinKind) -> Sieve<'a> {
        Sieve { wants_match: kind == JoinKind::Semi, is_optional: false, ..Sieve::optional(prober) }
    }

    /// Drops rows that have no match, for as long as that is most of them.
    pub fn optional(prober: Prober<'a>) -> Sieve<'a> {
        let (tried, passed, pause, rows) = Default::default();
        Sieve { prober, wants_match: true, is_optional: true, tried, passed, pause, rows }
    }
}

impl Transform for Sieve<'_> {
    fn apply(&mut self, batch: &Batch<'_>, next: &mut dyn Sink) -> Result<(), RowError> {
        if self.is_optional && self.tried >= SIEVE_TRIAL {
            self.pause = if 2 * self.passed > self.tried { SIEVE_PAUSE } else { 0 };
            (self.tried, self.passed) = (0, 0);
        }
        if self.pause > 0 {
            self.pause = self.pause.saturating_sub(batch.rows().len());
            return next.push(batch);
        }
        self.prober.for_each(batch, |prober, rows| {
            let wanted = |&(index, _): &(usize, _)| prober.matches.has(index) == self.wants_match;
            self.rows.clear();
            self.rows.extend(rows.iter().enumerate().filter(wanted).map(|(_, &row)| row));
            self.tried += rows.len();
            self.passed += self.rows.len();
            if self.rows.is_empty() { Ok(()) } else { next.push(&batch.with_rows(&self.rows)) }
        })
    }

    fn scratch(&self, row_len: usize) -> usize {
        self.prober.scratch(row_len)
    }
}

/// Makes a row for each match. The join must not keep the unmatched rows of the stored side.
#[derive(Clone)]
pub struct HashJoin<'a> {
    pub prober: Prober<'a>,
    pub layout: &'a JoinLayout,
    /// The side that is in the table, what precedes its rows there, and the longest of them.
    pub stored: Side,
    pub stamp: Stamp,
    pub longest: usize,
    pub keeps_unmatched: bool,
    pub out: NewRows,
}

impl Transform for HashJoin<'_> {
    fn apply(&mut self, batch: &Batch<'_>, next: &mut dyn Sink) -> Result<(), RowError> {
        let HashJoin { layout, stored, stamp, keeps_unmatched, .. } = *self;
        let (packer, streamed) = (layout.packer(stored), layout.packer(stored.other()).columns());
        let streamed: Vec<_> = streamed.iter().map(|&column| batch.column(column)).collect();
        let out = &mut self.out;
        self.prober.for_each(batch, |Prober { lookup, keys, ranges, matches, .. }, rows| {
            for (index, &number) in rows.iter().enumerate() {
                if !matches.has(index) && !keeps_unmatched {
                    continue;
                }
                let (key, mut values) =
                    (Keys { bytes: keys, ranges }.get(index), lookup.values(matches, index));
                let mut value = values.next();
                loop {
                    let push_stored = |rows: &mut RowBuf| match value {
                        Some(value) => {
                            packer.unpack(key, SideValue::read(value, stamp).packed, rows)
                        }
                        None => layout.pad_right(rows),
                    };
                    if stored == Side::Left {
                        push_stored(&mut out.rows);
                    }
                    streamed.iter().for_each(|fields| out.rows.push_from(fields, number));
                    if stored == Side::Right {
                        push_stored(&mut out.rows);
                    }
                    out.end_row(number, next)?;
                    value = values.next();
                    if value.is_none() {
                        break;
                    }
                }
            }
            out.flush(next)
        })
    }

    fn scratch(&self, row_len: usize) -> usize {
        self.prober.scratch(row_len) + NewRows::MEMORY + self.output_len(row_len)
    }

    fn output_len(&self, row_len: usize) -> usize {
        row_len + self.longest + self.layout.width()
    }
}
