//! Folds batches of rows into the states of a hash table.

use std::ops::Range;

use overspill_spill::{Combine, Export, KeySet, Keys, StateTable, varint};

use super::cell::{Cell, Cells, Excess, add_to, array};
use super::exact::{ExactPath, ONCE, Records};
use super::fold::Fold;
use super::input::Input;
use super::percentile::{BLOCK_VALUES, block};
use super::{Aggregates, Argument, Part, total};
use crate::error::Result;
use crate::formats::{Batch, Row};
use crate::table::expr::{Program, rows_at_once};
use crate::table::flow::Position;
use crate::value::{Kind, SmallReader};

/// A state starts with its count of rows. Then comes one more than the offset of the group's
/// exact state in the table, or 0. The kinds of the key columns and the cells follow.
const EXACT: usize = 8;
const KINDS: usize = EXACT + 4;

/// The rows of a batch are cut short once this many bytes of exact records wait.
const MOST_WAITING: usize = 16 << 10;

/// A longer text of a distinct count is not copied to be looked up.
const LONGEST_LOOKUP: usize = 200;

/// The groups of some rows.
pub struct Groups<'a> {
    /// The offset in the table of each row's state.
    pub states: &'a [u32],
    /// The kind of each key column, row after row, if states keep those.
    pub kinds: &'a [u8],
    /// Appends the key of the row with this index.
    pub put_key: &'a dyn Fn(usize, &mut Vec<u8>),
}

/// One worker's loops over batches.
///
/// For each batch, [`read`](Accumulator::read) finds the first bad row and changes nothing. The
/// caller then locates the groups of the rows before that one, and has them
/// [folded](Accumulator::fold) in.
pub struct Accumulator {
    states: States,
    program: Program,
    inputs: Vec<Input>,
    /// The offset in a state of each argument's open block, if it has percentiles.
    blocks: Vec<Option<usize>>,
    blank: Vec<u8>,
    /// The records of odd values, and those for which the table had no room.
    waiting: [Records; 2],
    excess: Vec<(usize, Excess)>,
    /// Scratch space.
    bytes: Vec<u8>,
    lookups: (Vec<Range<u32>>, Vec<usize>, Vec<u32>),
}

/// What a table needs to know when it spills.
struct States {
    exact: ExactPath,
    /// Each cell, its offset in a state, and the reader of its argument.
    cells: Vec<(Cell, usize, SmallReader)>,
}

impl Accumulator {
    /// The most rows to give it at once.
    pub fn rows_at_once(aggregates: &Aggregates) -> usize {
        rows_at_once(Accumulator::row_memory(aggregates) / 2)
    }

    /// The bytes that it holds, for rows of up to `row_len` bytes.
    pub fn memory(aggregates: &Aggregates, row_len: usize) -> usize {
        let own = |argument: &Argument| {
            // The key of a long number has its value and its text.
            let copies = 2 * usize::from(argument.percentiles.is_some());
            let copies = copies + usize::from(argument.counts_distinct);
            argument.item.expr.scratch(row_len) + copies * argument.item.expr.longest(row_len)
        };
        let vectors = Accumulator::rows_at_once(aggregates) * Accumulator::row_memory(aggregates);
        let records = aggregates.state_len(row_len) + 2 * MOST_WAITING;
        aggregates.arguments.iter().map(own).sum::<usize>() + vectors + records
    }

    fn row_memory(aggregates: &Aggregates) -> usize {
        let mut program = Program::default();
        for Argument { item, .. } in &aggregates.arguments {
            program.add_number(&item.expr, &item.column.locale);
        }
        let counts_distinct = aggregates.arguments.iter().any(|it| it.counts_distinct);
        let inputs: usize = aggregates.arguments.iter().map(Input::row_memory).sum();
        program.row_memory() + inputs + usize::from(counts_distinct) * (LONGEST_LOOKUP + 32)
    }

    /// An accumulator whose states suit the `first` batch. No other of the same step may have its
    /// `number`.
    pub fn new(aggregates: &Aggregates, number: u64, first: &Batch<'_>) -> Accumulator {
        let mut exact = ExactPath::new(aggregates, number);
        let (mut program, mut blank) = (Program::default(), vec![0; KINDS]);
        blank.resize(KINDS + aggregates.layout.kinds, Kind::Null as u8);
        let (mut inputs, mut blocks, mut cells) = (Vec::new(), Vec::new(), Vec::new());
        for argument in &mut exact.arguments {
            let input = Input::new(argument, first, &mut program, &mut blank);
            let reader = SmallReader::new(argument.item.column.locale.clone());
            cells.extend(input.cells.iter().map(|&(cell, offset)| (cell, offset, reader.clone())));
            inputs.push(input);
            blocks.push(argument.percentiles.as_ref().map(|_| blank.len()));
            blank.extend(argument.percentiles.iter().flat_map(|_| [0; OpenBlock::LEN]));
        }
        let (states, (waiting, excess, bytes, lookups)) =
            (States { exact, cells }, Default::default());
        Accumulator { states, program, inputs, blocks, blank, waiting, excess, bytes, lookups }
    }

    /// The state of a new group.
    pub fn blank(&self) -> &[u8] {
        &self.blank
    }

    /// What turns its states into those of a run.
    pub fn exporter(&mut self) -> &mut impl Export {
        &mut self.states
    }

    /// Reads the arguments of `batch`, whose first row is `at`. Returns how many rows can be
    /// folded in, which is at least one, or the error of the first row.
    pub fn read(&mut self, batch: &Batch<'_>, at: Position) -> Result<usize> {
        let (exact, waiting, rows) = (&mut self.states.exact, &mut self.waiting[0], batch.rows());
        let mut len = rows.len();
        waiting.clear();
        self.program.run(batch);
        for (number, input) in self.inputs.iter_mut().enumerate() {
            input.read(&mut exact.arguments[number], batch, &self.program);
            for &index in input.odd.iter().take_while(move |&&index| index < len) {
                if index > 0 && waiting.size() > MOST_WAITING {
                    len = index;
                    break;
                }
                let row = (&batch.row(rows[index]), at.after(index));
                if let Err(error) = exact.add_value(number, row, index, waiting) {
                    len = if index > 0 { index } else { return Err(error) };
                    break;
                }
            }
        }
        Ok(len)
    }

    /// Folds in the first rows of the batch that was read, one for each of `groups`. The table may
    /// spill at the end, so no offset holds afterwards.
    pub fn fold(
        &mut self,
        (batch, at): (&Batch<'_>, Position),
        groups: &Groups<'_>,
        table: &mut StateTable<'_>,
    ) -> Result<()> {
        let (states, kinds) = (groups.states, self.states.exact.combiner.0.kinds);
        let mut cells = Cells { bytes: table.bytes_mut(), states, offset: 0 };
        cells.zip(0..states.len(), |_, cell, _| add_to(cell, 1));
        for part in 0..kinds {
            cells.offset = KINDS + part;
            let own = groups.kinds[part..].iter().step_by(kinds);
            cells.zip(own, |_, [kind], &own| *kind = own.min(*kind));
        }

        self.waiting[1].clear();
        for argument in 0..self.inputs.len() {
            self.update_cells(argument, (batch, at), groups, table)?;
            self.add_to_blocks(argument, groups, table);
        }
        let [odd, crowded_out] = &mut self.waiting;
        for (index, suffix, value) in odd.iter().filter(|record| record.0 < states.len()) {
            if !(suffix.is_empty() && self.states.fold_exact(index, value, groups, table)?) {
                crowded_out.push(index, &[suffix], value);
            }
        }
        for argument in 0..self.inputs.len() {
            self.add_distinct(argument, batch, groups, table);
        }
        self.states.push_all(&self.waiting[1], groups.put_key, table)
    }

    /// Adds one row without a state of fixed width, for a table that has no room for one.
    pub fn push_alone(
        &mut self,
        row: (&Row<'_>, Position),
        groups: &Groups<'_>,
        table: &mut StateTable<'_>,
    ) -> Result<()> {
        self.waiting[0].clear();
        self.states.exact.add_row(row, groups.kinds, &mut self.waiting[0])?;
        self.states.push_all(&self.waiting[0], groups.put_key, table)
    }

    fn update_cells(
        &mut self,
        argument: usize,
        (batch, at): (&Batch<'_>, Position),
        groups: &Groups<'_>,
        table: &mut StateTable<'_>,
    ) -> Result<()> {
        let (input, state) = (&self.inputs[argument], &mut self.bytes);
        for (number, &(cell, offset)) in input.cells.iter().enumerate() {
            let cells = Cells { bytes: table.bytes_mut(), states: groups.states, offset };
            cell.update(cells, input.values(&self.program), at, &mut self.excess);
            for (index, excess) in self.excess.drain(..) {
                let ExactPath { arguments, combiner, .. } = &self.states.exact;
                let (argument, layout) = (&arguments[argument], &combiner.0);
                let place = argument.place.start + number..argument.place.start + number + 1;
                state.clear();
                layout.open(0, &[], place.clone(), state);
                match (excess, argument.folds[number]) {
                    (Excess::Sum(units, places), _) => total::put_units(units, places, state),
                    (Excess::LongText, Fold::Pick(pick)) => {
                        let (fields, rows) = input.fields(argument, batch);
                        pick.put(fields.get(rows[index]), at.after(index), state);
                    }
                    (Excess::LongText, _) => state.push(0),
                }
                layout.close(place, state);
                if !self.states.fold_exact(index, state, groups, table)? {
                    self.waiting[1].push(index, &[], state);
                }
            }
        }
        Ok(())
    }

    /// Appends each value to the open block of its group, if the argument has percentiles.
    fn add_to_blocks(&mut self, argument: usize, groups: &Groups<'_>, table: &mut StateTable<'_>) {
        let Some(offset) = self.blocks[argument] else { return };
        let numbers = self.inputs[argument].values(&self.program).numbers;
        for (index, (&state, &number)) in groups.states.iter().zip(numbers).enumerate() {
            if !number.is_number() {
                continue;
            }
            let (at, entry) = (state as usize + offset, block::entry(number).to_le_bytes());
            let mut open = OpenBlock::read(&table.bytes_mut()[at..]);
            if open.left == 0 {
                // Blocks double, so that a small group wastes little and a large one has few.
                let capacity = (2 * open.capacity).clamp(2, BLOCK_VALUES as u16);
                let key = &mut self.bytes;
                key.clear();
                (groups.put_key)(index, key);
                let group_len = key.len();
                self.states.exact.put_block_suffix(argument, key);
                let Some(next) = table.add_buffer(key, 8 * usize::from(capacity)) else {
                    let suffix_end = key.len();
                    block::put_entries(&entry, key);
                    self.waiting[1].push(index, &[&key[group_len..suffix_end]], &key[suffix_end..]);
                    continue;
                };
                open = OpenBlock { next, left: capacity, capacity };
            }
            let bytes = table.bytes_mut();
            bytes[open.next as usize..][..8].copy_from_slice(&entry);
            OpenBlock { next: open.next + 8, left: open.left - 1, ..open }.write(&mut bytes[at..]);
        }
    }

    /// Gives each value a record in its group, if the argument has a distinct count.
    fn add_distinct(
        &mut self,
        number: usize,
        batch: &Batch<'_>,
        groups: &Groups<'_>,
        table: &mut StateTable<'_>,
    ) {
        let argument = &self.states.exact.arguments[number];
        if !argument.counts_distinct {
            return;
        }
        let (fields, rows) = self.inputs[number].fields(argument, batch);
        let (prefix, bytes) = (Part::Distinct.prefix(number), &mut self.bytes);
        let (ranges, indexes, found) = &mut self.lookups;
        let mut crowd_out = |index: usize| {
            self.waiting[1].push(index, &[&prefix, fields.get(rows[index]).bytes], &[ONCE]);
        };
        bytes.clear();
        ranges.clear();
        indexes.clear();
        // The offset of a group's state stands for its key, and is shorter.
        for (index, (state, &row)) in groups.states.iter().zip(rows).enumerate() {
            match fields.range(row).len() {
                0 => {}
                1..=LONGEST_LOOKUP => {
                    let start = bytes.len() as u32;
                    bytes.extend_from_slice(&state.to_ne_bytes());
                    bytes.extend_from_slice(&prefix);
                    fields.copy_to(row, bytes);
                    ranges.push(start..bytes.len() as u32);
                    indexes.push(index);
                }
                _ => crowd_out(index),
            }
        }
        let keys = Keys { bytes, ranges };
        let put_key = |key: usize, out: &mut Vec<u8>| {
            (groups.put_key)(indexes[key], out);
            out.extend_from_slice(&prefix);
            fields.copy_to(rows[indexes[key]], out);
        };
        table.locate(KeySet::Values, keys, &[], put_key, found);
        indexes[found.len()..].iter().copied().for_each(crowd_out);
    }
}

/// Where a group's next value for a percentile goes.
#[derive(Clone, Copy)]
struct OpenBlock {
    next: u32,
    left: u16,
    capacity: u16,
}

impl OpenBlock {
    const LEN: usize = 8;

    #[inline(always)]
    fn read(bytes: &[u8]) -> OpenBlock {
        let word = u64::from_ne_bytes(array(bytes));
        OpenBlock { next: word as u32, left: (word >> 32) as u16, capacity: (word >> 48) as u16 }
    }

    #[inline(always)]
    fn write(self, bytes: &mut [u8]) {
        let word =
            u64::from(self.next) | u64::from(self.left) << 32 | u64::from(self.capacity) << 48;
        bytes[..OpenBlock::LEN].copy_from_slice(&word.to_ne_bytes());
    }
}

impl States {
    /// Folds `value` into the exact state of a row's group. Returns false if the table is full.
    fn fold_exact(
        &mut self,
        index: usize,
        value: &[u8],
        groups: &Groups<'_>,
        table: &mut StateTable<'_>,
    ) -> Result<bool> {
        let at = groups.states[index] as usize + EXACT;
        let known = u32::from_ne_bytes(array(&table.bytes_mut()[at..])).checked_sub(1);
        let record = table.fold(known, |key| (groups.put_key)(index, key), value, self)?;
        if let Some(record) = record {
            table.bytes_mut()[at..][..4].copy_from_slice(&(record + 1).to_ne_bytes());
        }
        Ok(record.is_some())
    }

    fn push_all(
        &mut self,
        records: &Records,
        put_key: &dyn Fn(usize, &mut Vec<u8>),
        table: &mut StateTable<'_>,
    ) -> Result<()> {
        for (index, suffix, value) in records.iter() {
            let put_key = |key: &mut Vec<u8>| {
                put_key(index, key);
                key.extend_from_slice(suffix);
            };
            table.push(put_key, value, self)?;
        }
        Ok(())
    }
}

impl Combine for States {
    #[inline]
    fn combine(&mut self, a: &[u8], b: &[u8], out: &mut Vec<u8>) -> overspill_spill::Result<()> {
        self.exact.combiner.combine(a, b, out)
    }
}

impl Export for States {
    #[inline]
    fn export_state(&self, set: KeySet, state: &[u8], out: &mut Vec<u8>) {
        if set == KeySet::Values {
            return out.push(ONCE);
        }
        let rows = u64::from_ne_bytes(array(state));
        varint::put(out, 2 * rows);
        out.extend(state[KINDS..].iter().take(self.exact.combiner.0.kinds));
        for (cell, offset, reader) in &self.cells {
            cell.export(&state[*offset..], rows, reader, out);
        }
    }

    fn export_buffer(&self, buffer: &[u8], out: &mut Vec<u8>) {
        block::put_entries(buffer, out);
    }
}
