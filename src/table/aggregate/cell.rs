//! Folds of fixed width, as they lie in a hash table, and the loops that update them.

use std::cmp::Ordering;

use overspill_spill::varint;

use super::fold::Fold;
use super::input::Values;
use super::pick::{self, Pick};
use super::short_text::ShortText;
use super::{array, total};
use crate::table::flow::Position;
use crate::value::key::{Collation, Rank};
use crate::value::{SmallDecimal, SmallReader};

/// A sum is 128 bits of units, and then its places or this.
const NO_SUM: u8 = u8::MAX;
const SUM_LEN: usize = 17;

/// A text and then its position, whose row is 0 until there is one.
const PLACED_LEN: usize = ShortText::LEN + 16;

/// A text and then its rank.
const RANKED_LEN: usize = ShortText::LEN + Rank::LEN;

/// How one fold is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cell {
    /// It counts the rows that have no value, which are few, so most batches skip its loop.
    Count,
    Sum,
    Squares,
    /// The least or the greatest value of a column of numbers.
    Number(Pick),
    /// The same for a column of text.
    Text(Pick),
    /// The same for a column of times or addresses.
    Ranked(Pick),
    /// The first or the last value.
    Placed(Pick),
}

/// What a cell could not keep. It goes into the group's exact state.
pub(super) enum Excess {
    /// The units and places of a sum that would have overflowed. The cell has started afresh.
    Sum(i128, u32),
    /// The row's value may be the one to pick, and the cell has only its start.
    LongText,
}

/// One cell in the states of a batch's rows.
pub(super) struct Cells<'a> {
    pub bytes: &'a mut [u8],
    /// The offset of each row's state.
    pub states: &'a [u32],
    /// The offset of the cell in a state.
    pub offset: usize,
}

impl Cells<'_> {
    /// Shows `update` each row's index, cell and value.
    #[inline(always)]
    pub fn zip<const LEN: usize, T>(
        &mut self,
        values: impl IntoIterator<Item = T>,
        mut update: impl FnMut(usize, &mut [u8; LEN], T),
    ) {
        let bytes = &mut self.bytes[self.offset..];
        for (index, (&state, value)) in self.states.iter().zip(values).enumerate() {
            if let Some(cell) = bytes[state as usize..].first_chunk_mut() {
                update(index, cell, value);
            }
        }
    }
}

impl Cell {
    /// The cell for `fold`, of an argument whose values are numbers, or else mostly text.
    pub fn of(fold: Fold, has_numbers: bool, collation: Collation) -> Cell {
        match fold {
            Fold::Count | Fold::Numbers => Cell::Count,
            Fold::Sum => Cell::Sum,
            Fold::Squares => Cell::Squares,
            Fold::Pick(pick) if pick.is_by_position() => Cell::Placed(pick),
            Fold::Pick(pick) if has_numbers => Cell::Number(pick),
            Fold::Pick(pick) if collation.rank_len() > 0 => Cell::Ranked(pick),
            Fold::Pick(pick) => Cell::Text(pick),
        }
    }

    /// Appends the cell as it is before any value.
    pub fn put_blank(self, out: &mut Vec<u8>) {
        match self {
            Cell::Count => out.extend([0; 8]),
            Cell::Sum | Cell::Squares => out.extend(sum_cell(0, NO_SUM)),
            Cell::Number(_) => out.extend(SmallDecimal::EMPTY.to_bytes()),
            Cell::Text(_) => out.extend(ShortText::EMPTY.0),
            Cell::Ranked(_) => out.extend([0; RANKED_LEN]),
            Cell::Placed(_) => out.extend([0; PLACED_LEN]),
        }
    }

    /// Folds in the `values` of some rows, the first of which is `at`.
    pub fn update(
        self,
        mut cells: Cells<'_>,
        Values { numbers, texts, ranks, has_gaps, .. }: Values<'_>,
        at: Position,
        excess: &mut Vec<(usize, Excess)>,
    ) {
        match self {
            Cell::Count if !has_gaps => {}
            Cell::Count => cells.zip(numbers, |_, cell, it| add_to(cell, (!it.is_number()).into())),
            Cell::Sum => cells.zip(numbers, |index, cell, it| {
                if it.is_number() {
                    add(cell, it.units().into(), it.places() as u8, (index, excess));
                }
            }),
            Cell::Squares => cells.zip(numbers, |index, cell, it| {
                if it.is_number() {
                    let units = i128::from(it.units());
                    add(cell, units * units, 2 * it.places() as u8, (index, excess));
                }
            }),
            Cell::Number(pick) => cells.zip(numbers, |_, cell, &it| {
                let kept = SmallDecimal::from_bytes(cell);
                if it.is_number() && (!kept.is_number() || it.compare_as_keys(kept) == wins(pick)) {
                    *cell = it.to_bytes();
                }
            }),
            Cell::Text(pick) => cells.zip(texts, |index, cell, it| {
                let kept = ShortText(*cell);
                let order = it.compare(&kept);
                if !it.is_empty() && (kept.is_empty() || order != wins(pick).reverse()) {
                    *cell = it.0;
                    excess.extend(it.is_cut().then_some((index, Excess::LongText)));
                }
            }),
            Cell::Ranked(pick) => {
                cells.zip(
                    texts.iter().zip(ranks),
                    |index, cell: &mut [u8; RANKED_LEN], (it, rank)| {
                        let (text, kept_rank) = cell.split_at_mut(ShortText::LEN);
                        let kept = ShortText(array(text));
                        let order =
                            rank.cmp(&Rank(array(kept_rank))).then_with(|| it.compare(&kept));
                        if !it.is_empty() && (kept.is_empty() || order != wins(pick).reverse()) {
                            text.copy_from_slice(&it.0);
                            kept_rank.copy_from_slice(&rank.0);
                            excess.extend(it.is_cut().then_some((index, Excess::LongText)));
                        }
                    },
                );
            }
            Cell::Placed(pick) => {
                // Going from the end, a group's last value is written once for each batch.
                for step in 0..cells.states.len() {
                    let index =
                        if pick == Pick::Last { cells.states.len() - 1 - step } else { step };
                    let start = cells.states[index] as usize + cells.offset;
                    let (text, place) =
                        cells.bytes[start..][..PLACED_LEN].split_at_mut(ShortText::LEN);
                    let (kept, own) = (position(place), at.after(index));
                    if !texts[index].is_empty() && (kept.row == 0 || own.cmp(&kept) == wins(pick)) {
                        text.copy_from_slice(&texts[index].0);
                        place.copy_from_slice(&own.key());
                        excess.extend(texts[index].is_cut().then_some((index, Excess::LongText)));
                    }
                }
            }
        }
    }

    /// Folds in the sum of each key, which has these `places`. `firsts` has a row of each.
    pub fn add_sums(
        mut cells: Cells<'_>,
        (sums, places): (impl Iterator<Item = i64>, u32),
        firsts: &[usize],
        excess: &mut Vec<(usize, Excess)>,
    ) {
        cells
            .zip(sums, |key, cell, sum| add(cell, sum.into(), places as u8, (firsts[key], excess)));
    }

    /// Appends the fold, in the form of a run, of the cell that `bytes` start with, in a state of
    /// so many `rows`.
    #[inline(always)]
    pub fn export(self, bytes: &[u8], rows: u64, reader: &SmallReader, out: &mut Vec<u8>) {
        match self {
            Cell::Count => varint::put(out, rows - u64::from_ne_bytes(array(bytes))),
            Cell::Sum | Cell::Squares => match bytes[SUM_LEN - 1] {
                NO_SUM => out.push(0),
                places => total::put_units(i128::from_ne_bytes(array(bytes)), places.into(), out),
            },
            Cell::Number(_) => match SmallDecimal::from_bytes(&array(bytes)) {
                number if number.is_number() => pick::put_number(number, reader.mark(number), out),
                _ => out.push(0),
            },
            Cell::Text(pick) | Cell::Ranked(pick) | Cell::Placed(pick) => {
                match ShortText(array(bytes)) {
                    text if text.is_empty() || text.is_cut() => out.push(0),
                    text if pick.is_by_position() => {
                        pick.put(text.field(), position(&bytes[ShortText::LEN..]), out);
                    }
                    text => pick.put(text.field(), Position::default(), out),
                }
            }
        }
    }
}

/// Adds `count` to a cell that counts.
#[inline(always)]
pub(super) fn add_to(cell: &mut [u8; 8], count: u64) {
    *cell = (u64::from_ne_bytes(*cell) + count).to_ne_bytes();
}

/// How a new value compares with the kept one when it takes its place.
#[inline(always)]
fn wins(pick: Pick) -> Ordering {
    if matches!(pick, Pick::Min | Pick::First) { Ordering::Less } else { Ordering::Greater }
}

#[inline(always)]
fn position(bytes: &[u8]) -> Position {
    Position::from_key(array(bytes))
}

#[inline(always)]
fn sum_cell(units: i128, places: u8) -> [u8; SUM_LEN] {
    let mut cell = [places; SUM_LEN];
    cell[..16].copy_from_slice(&units.to_ne_bytes());
    cell
}

/// Adds `units / 10^places` to a sum, which keeps the most places of any of its values.
#[inline(always)]
fn add(
    cell: &mut [u8; SUM_LEN],
    units: i128,
    places: u8,
    (index, excess): (usize, &mut Vec<(usize, Excess)>),
) {
    let [sum @ .., own_places] = cell;
    let own = i128::from_ne_bytes(*sum);
    if *own_places == places
        && let Some(total) = own.checked_add(units)
    {
        *sum = total.to_ne_bytes();
    } else if *own_places == NO_SUM {
        *cell = sum_cell(units, places);
    } else if let Some(total) = add_rescaled((own, *own_places), (units, places)) {
        *cell = sum_cell(total, places.max(*own_places));
    } else {
        excess.push((index, Excess::Sum(own, (*own_places).into())));
        *cell = sum_cell(units, places);
    }
}

#[inline(always)]
fn add_rescaled(a: (i128, u8), b: (i128, u8)) -> Option<i128> {
    let (coarse, fine) = if a.1 < b.1 { (a, b) } else { (b, a) };
    let power = i128::from(SmallDecimal::power_of_ten((fine.1 - coarse.1).into())?);
    let shifted = match i64::try_from(coarse.0) {
        Ok(units) => i128::from(units) * power,
        Err(_) => coarse.0.checked_mul(power)?,
    };
    fine.0.checked_add(shifted)
}
