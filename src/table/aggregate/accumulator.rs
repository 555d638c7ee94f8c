//! Folds batches of rows into the states of a hash table.

use overspill_spill::{Combine, Export, StateTable, varint};

use super::blocks::{self, BlockTarget, Blocks};
use super::cell::{Cell, Cells, Excess, add_to};
use super::collect::Collection;
use super::exact::{ExactPath, PendingRecords};
use super::fold::Fold;
use super::input::ArgumentReader;
use super::key_sums::KeySums;
use super::short_text::ShortText;
use super::{Aggregates, Argument, Groups, ValueKind, array, total};
use crate::error::{Error, Result};
use crate::formats::{Batch, Row};
use crate::table::expr::{Expr, Program, rows_at_once};
use crate::table::flow::Position;
use crate::value::{Kind, SmallReader};

/// A state starts with its count of rows. Then comes one more than the offset of the group's
/// exact state in the table, or 0. The kinds of the key columns and the cells follow.
const EXACT: usize = 8;
const KINDS: usize = EXACT + 4;

/// The rows of a batch are cut short once this many bytes of exact records wait.
const MOST_WAITING: usize = 16 << 10;

/// One worker's loops over batches.
///
/// For each batch, [`read`](Accumulator::read) finds the first bad row and changes nothing. The
/// caller then locates the groups of the rows before that one, and has them
/// [folded](Accumulator::fold) in.
pub struct Accumulator {
    states: States,
    program: Program,
    inputs: Vec<ArgumentReader>,
    /// Each argument's blocks of numbers and of texts, if it has any.
    blocks: Vec<[Option<Blocks>; 2]>,
    blank: Vec<u8>,
    /// The row and the argument of each odd value.
    odd: Vec<(u32, u32)>,
    /// The records of odd values, and those for which the table had no room.
    waiting: [PendingRecords; 2],
    excess: Vec<(usize, Excess)>,
    sums: KeySums,
    /// Scratch space.
    bytes: Vec<u8>,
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
            // A collected value is built, and then waits. Encoding can double it.
            let copies = copies + 4 * usize::from(argument.collection.is_some());
            let by = match &argument.collection {
                Some(Collection::AtFirst(by)) => by.expr.scratch(row_len),
                _ => 0,
            };
            by + argument.item.expr.scratch(row_len) + copies * argument.item.expr.longest(row_len)
        };
        let vectors = Accumulator::rows_at_once(aggregates) * Accumulator::row_memory(aggregates);
        // A batch has at most `row_len` bytes. Each of its values is in at most four picks, in a
        // state that is built once and waits once. A long text's state has a byte for each fold.
        let exprs: Vec<_> = aggregates.arguments.iter().map(|it| it.item.expr.clone()).collect();
        let picked = aggregates.state_len(row_len).min(4 * Expr::total_len(&exprs, row_len));
        let padding = aggregates.state_factor() * (row_len / ShortText::LEN);
        let records = 2 * (picked + MOST_WAITING) + padding;
        aggregates.memory()
            + aggregates.arguments.iter().map(own).sum::<usize>()
            + vectors
            + records
            + KeySums::MEMORY
    }

    fn row_memory(aggregates: &Aggregates) -> usize {
        let mut program = Program::default();
        for Argument { item, .. } in &aggregates.arguments {
            program.add_number(&item.expr, &item.column.locale);
        }
        let distinct_counts = aggregates.arguments.iter().filter(|it| it.counts_distinct).count();
        let inputs: usize = aggregates.arguments.iter().map(ArgumentReader::row_memory).sum();
        program.row_memory() + inputs + distinct_counts * Blocks::ROW_MEMORY
    }

    /// An accumulator whose states suit the `first` batch. No other of the same step may have its
    /// `number`.
    pub fn new(aggregates: &Aggregates, number: u64, first: &Batch<'_>) -> Accumulator {
        let mut exact = ExactPath::new(aggregates, number);
        let (mut program, mut blank) = (Program::default(), vec![0; KINDS]);
        blank.resize(KINDS + aggregates.layout.kinds, Kind::Null as u8);
        let (mut inputs, mut blocks, mut cells) = (Vec::new(), Vec::new(), Vec::new());
        for argument in &mut exact.arguments {
            let input = ArgumentReader::new(argument, first, &mut program, &mut blank);
            let reader = SmallReader::new(argument.item.column.locale.clone());
            cells.extend(input.cells.iter().map(|&(cell, offset)| (cell, offset, reader.clone())));
            inputs.push(input);
            let parts = [
                (argument.percentiles.is_some(), ValueKind::Numbers),
                (argument.counts_distinct, ValueKind::Texts),
            ];
            blocks.push(
                parts.map(|(has, part)| has.then(|| Blocks::new(blocks.len(), part, &mut blank))),
            );
        }
        let (states, (odd, waiting, excess, bytes)) = (States { exact, cells }, Default::default());
        let sums = KeySums::new();
        Accumulator { states, program, inputs, blocks, blank, odd, waiting, excess, sums, bytes }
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
    /// folded in, and the error of the next one if that is bad. Only then can the count be 0.
    pub fn read(&mut self, batch: &Batch<'_>, at: Position) -> (usize, Option<Error>) {
        let (exact, waiting, rows) = (&mut self.states.exact, &mut self.waiting[0], batch.rows());
        waiting.clear();
        self.odd.clear();
        self.program.run(batch);
        for (number, input) in self.inputs.iter_mut().enumerate() {
            input.read(&mut exact.arguments[number], batch, &self.program);
            self.odd.extend(input.odd.iter().map(|&index| (index as u32, number as u32)));
        }
        self.odd.sort_unstable();
        for values in self.odd.chunk_by(|a, b| a.0 == b.0) {
            let index = values[0].0 as usize;
            if waiting.size() > MOST_WAITING {
                return (index, None);
            }
            let arguments = values.iter().map(|value| value.1 as usize);
            let row = (&batch.row(rows[index]), at.after(index));
            if let Err(error) = exact.add_values(arguments, row, index, waiting) {
                return (index, Some(error));
            }
        }
        (rows.len(), None)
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
        if let Some((keys, _)) = groups.repeats {
            cells.states = groups.key_states;
            let counts = self.sums.of((keys, cells.states.len()), keys, |_| 1);
            cells.zip(counts, |_, cell, count| add_to(cell, count as u64));
        } else {
            cells.zip(0..states.len(), |_, cell, _| add_to(cell, 1));
        }
        for part in 0..kinds {
            cells.offset = KINDS + part;
            let own = groups.kinds[part..].iter().step_by(kinds);
            cells.zip(own, |_, [kind], &own| *kind = own.min(*kind));
        }

        self.waiting[1].clear();
        for argument in 0..self.inputs.len() {
            self.update_cells(argument, (batch, at), groups, table)?;
        }
        let [odd, crowded_out] = &mut self.waiting;
        for (index, suffix, value) in odd.iter().filter(|record| record.0 < states.len()) {
            if !(suffix.is_empty() && self.states.fold_exact(index, value, groups, table)?) {
                crowded_out.push(index, &[suffix], value);
            }
        }
        let ExactPath { arguments, block_keys: keys, .. } = &mut self.states.exact;
        let mut target = BlockTarget { groups, table, keys, crowded_out };
        for ((argument, input), blocks) in arguments.iter().zip(&self.inputs).zip(&mut self.blocks)
        {
            if let [Some(numbers), _] = blocks {
                numbers.add_numbers(input.values(&self.program).numbers, &mut target);
            }
            if let [_, Some(texts)] = blocks {
                texts.add_texts(input.fields(argument, batch), &mut target);
            }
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
            let values = input.values(&self.program);
            if let (Cell::Sum, Some((keys, firsts)), Some(places)) =
                (cell, groups.repeats, values.summable)
            {
                let sums =
                    self.sums.of((keys, groups.key_states.len()), values.numbers, |it| it.units());
                let cells = Cells { states: groups.key_states, ..cells };
                Cell::add_sums(cells, (sums, places), firsts, &mut self.excess);
            } else {
                cell.update(cells, values, at, &mut self.excess);
            }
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
                        let field = fields.get(rows[index]);
                        layout.note_text(place.start, field.bytes.len());
                        pick.put(field, at.after(index), state);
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
        records: &PendingRecords,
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
    fn export_state(&self, state: &[u8], out: &mut Vec<u8>) {
        let rows = u64::from_ne_bytes(array(state));
        varint::put(out, 2 * rows);
        out.extend(state[KINDS..].iter().take(self.exact.combiner.0.kinds));
        for (cell, offset, reader) in &self.cells {
            cell.export(&state[*offset..], rows, reader, out);
        }
    }

    fn export_buffer(&self, part: u8, buffer: &[u8], out: &mut Vec<u8>) {
        blocks::export(part, buffer, out);
    }
}
