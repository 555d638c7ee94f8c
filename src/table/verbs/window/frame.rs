//! One worker's pass over the sorted rows of a window.

use std::ops::Range;

use overspill_spill::{Cursor, Merge};

use super::function::Call;
use super::intake::Arguments;
use crate::error::Result;
use crate::formats::RowBuf;
use crate::table::emitter::RowEmitter;
use crate::table::key::{GroupStarts, Key};
use crate::table::packed::Packer;
use crate::value::{Decimal, Field, Kind, write_integer};

/// What all workers share.
pub struct Layout<'a> {
    calls: &'a [Call],
    key: &'a Key,
    /// How many parts of the key tell groups apart.
    parts: usize,
    rows: &'a Packer,
    totals: Option<&'a Packer>,
    /// How many rows ahead of the first merge each further one is. The totals have the last merge.
    pub distances: Vec<i64>,
}

pub struct Frame<'a> {
    layout: &'a Layout<'a>,
    starts: GroupStarts<'a>,
    /// The current row's number in its group, from 1.
    number: i64,
    states: Vec<State>,
    /// For each distance, whether its merge stands on a row.
    has_row: Vec<bool>,
    totals: RowBuf,
    /// The results for the current row, each after a comma, and where they lie.
    added: Vec<u8>,
    fields: Vec<(Range<usize>, Kind)>,
}

/// What one call remembers of the current group.
#[derive(Clone, Default)]
struct State {
    count: u64,
    /// A sum, or the last time.
    number: Option<Decimal>,
    last: (Vec<u8>, Kind),
}

impl<'a> Layout<'a> {
    pub fn new(
        calls: &'a [Call],
        key: &'a Key,
        parts: usize,
        rows: &'a Packer,
        totals: Option<&'a Packer>,
    ) -> Layout<'a> {
        let distance = |call: &Call| match *call {
            Call::Shift { distance, .. } => Some(distance),
            Call::MovingMean { rows, .. } => Some(-rows),
            _ => None,
        };
        let mut distances: Vec<i64> = calls.iter().filter_map(distance).collect();
        distances.sort_unstable();
        distances.dedup();
        Layout { calls, key, parts, rows, totals, distances }
    }
}

impl<'a> Frame<'a> {
    pub fn new(layout: &'a Layout<'a>) -> Frame<'a> {
        let (totals, added, fields) = Default::default();
        Frame {
            layout,
            starts: GroupStarts::new(layout.key, layout.parts),
            number: 0,
            states: vec![State::default(); layout.calls.len()],
            has_row: vec![false; layout.distances.len()],
            totals,
            added,
            fields,
        }
    }

    /// Sends all rows of one range of keys, which has whole groups.
    pub fn send_all(&mut self, merges: &mut [Merge], emitter: &mut RowEmitter<'_>) -> Result<()> {
        let [current, others @ ..] = merges else { return Ok(()) };
        let distances = &self.layout.distances;
        let (others, totals) = others.split_at_mut(distances.len());
        for ((merge, has_row), &distance) in others.iter_mut().zip(&mut self.has_row).zip(distances)
        {
            let mut ahead = 0;
            while ahead < distance && merge.advance()? {
                ahead += 1;
            }
            *has_row = ahead >= distance;
        }
        let mut index = 0;
        while current.advance()? {
            for ((merge, has_row), &distance) in
                others.iter_mut().zip(&mut self.has_row).zip(distances)
            {
                if *has_row && index + distance >= 0 {
                    *has_row = merge.advance()?;
                }
            }
            index += 1;
            if self.starts.enter(current.key()) {
                self.begin_group(totals.first_mut())?;
            }
            self.number += 1;
            let (arguments, packed) = Arguments::split(current.value());
            let is_plain =
                self.add_results(arguments, self.number > 1 && current.repeats(), others);
            self.send(current.key(), packed, is_plain, emitter)?;
        }
        Ok(())
    }

    #[inline]
    fn begin_group(&mut self, totals: Option<&mut Merge>) -> Result<()> {
        self.number = 0;
        for state in &mut self.states {
            (state.count, state.number) = (0, None);
            state.last.0.clear();
        }
        if let Some((merge, packer)) = totals.zip(self.layout.totals) {
            self.totals.clear();
            merge.advance()?;
            packer.unpack(&[], merge.value(), &mut self.totals);
        }
        Ok(())
    }

    /// Works out the results for a row that may tie with the one before. Returns whether they can
    /// stand in a line of CSV as they are.
    #[inline]
    fn add_results(&mut self, own: Arguments<'_>, ties: bool, others: &[Merge]) -> bool {
        let Frame { layout, starts, number, states, has_row, totals, added, fields } = self;
        let at_distance = |distance: i64| {
            let index = layout.distances.iter().position(|&it| it == distance)?;
            let is_in_group =
                *number + distance > 0 && has_row[index] && starts.has(others[index].key());
            is_in_group.then(|| Arguments::split(others[index].value()).0)
        };
        let mut is_plain = true;
        added.clear();
        fields.clear();
        for (call, state) in layout.calls.iter().zip(states) {
            added.push(b',');
            let start = added.len();
            let mut copy = |field: Field<'_>, out: &mut Vec<u8>| {
                is_plain &= !field.bytes.iter().any(|byte| b",\"\r\n".contains(byte));
                out.extend_from_slice(field.bytes);
                field.kind.min(Kind::Null)
            };
            let kind = match *call {
                Call::RowNumber => count(*number as u64, added),
                Call::Rank | Call::DenseRank => {
                    let next = if let Call::Rank = call { *number as u64 } else { state.count + 1 };
                    state.count = if ties { state.count } else { next };
                    count(state.count, added)
                }
                Call::Shift { of, distance } => {
                    copy(at_distance(distance).map_or(Field::NULL, |it| it.field(of)), added)
                }
                Call::FillDown { of } => copy(state.fill_down(own.field(of)), added),
                Call::RunningSum { of } => {
                    state.add(own.number(of));
                    state.number.as_ref().map_or(Kind::Null, |sum| (sum.write(added), Kind::Json).1)
                }
                Call::MovingMean { of, rows } => {
                    state.add(own.number(of));
                    state.write_mean_without(at_distance(-rows).and_then(|it| it.number(of)), added)
                }
                Call::Session { of, gap } => {
                    own.number(of).map_or(Kind::Null, |time| count(state.session(time, gap), added))
                }
                Call::Aggregate(index) => copy(totals.field(index), added),
            };
            fields.push((start..added.len(), kind));
        }
        is_plain
    }

    #[inline]
    fn send(
        &self,
        key: &[u8],
        packed: &[u8],
        is_plain: bool,
        emitter: &mut RowEmitter<'_>,
    ) -> Result<()> {
        let build = |line: &mut Vec<u8>| {
            self.layout.rows.unpack_line(key, packed, line);
            line.extend_from_slice(&self.added);
        };
        if is_plain && Packer::is_line(packed) && emitter.send_line(build)? {
            return Ok(());
        }
        self.layout.rows.unpack(key, packed, &mut emitter.rows);
        for (range, kind) in self.fields.iter().cloned() {
            emitter.rows.push(Field { bytes: &self.added[range], kind });
        }
        emitter.send_row(false)
    }
}

impl State {
    #[inline]
    fn add(&mut self, value: Option<Decimal>) {
        if let Some(value) = value {
            self.number = Some(self.number.as_ref().map_or(value.clone(), |sum| sum + &value));
            self.count += 1;
        }
    }

    /// Takes the value that has `left` the window off the sum, and writes the mean of the rest.
    fn write_mean_without(&mut self, left: Option<Decimal>, out: &mut Vec<u8>) -> Kind {
        let Some(sum) = &mut self.number else { return Kind::Null };
        if let Some(left) = left {
            (*sum, self.count) = (&*sum - &left, self.count - 1);
        }
        if self.count == 0 {
            return Kind::Null;
        }
        sum.write_ratio(&Decimal::new(self.count, 0), out);
        Kind::Json
    }

    fn fill_down(&mut self, field: Field<'_>) -> Field<'_> {
        if !field.bytes.is_empty() || self.last.0.is_empty() {
            field.bytes.clone_into(&mut self.last.0);
            self.last.1 = field.kind;
        }
        Field { bytes: &self.last.0, kind: self.last.1 }
    }

    /// The number of the session that a row with this `time` is in.
    #[inline]
    fn session(&mut self, time: Decimal, gap: f64) -> u64 {
        let is_new = self.number.as_ref().is_none_or(|last| (&time - last).to_float().abs() > gap);
        (self.number, self.count) = (Some(time), self.count + u64::from(is_new));
        self.count
    }
}

#[inline]
fn count(count: u64, out: &mut Vec<u8>) -> Kind {
    write_integer(count, out);
    Kind::Json
}
