//! Appends the values of percentiles and distinct counts to blocks in a hash table.
//!
//! Each group's state points to its open block, which is a record of its own. Blocks double in
//! size, so that a small group wastes little and a large one has few.

use overspill_spill::{Keys, StateTable};

use super::array;
use super::exact::{BlockKeys, LONGEST_LISTED, ONCE, PendingRecords};
use super::percentile::{BLOCK_VALUES, block};
use super::{Groups, ValueKind};
use crate::formats::Fields;
use crate::value::SmallDecimal;

/// The most bytes in a block.
const LARGEST: usize = 8 * BLOCK_VALUES;

/// The blocks of one part of one argument.
pub(super) struct Blocks {
    argument: usize,
    part: ValueKind,
    /// The offset in a state of its [`OpenBlock`].
    offset: usize,
    key: Vec<u8>,
    /// The texts of a batch with their groups, the row of each, and those that are new.
    pairs: Vec<u8>,
    ranges: Vec<std::ops::Range<u32>>,
    indexes: Vec<usize>,
    new: Vec<usize>,
}

/// Where the values of a batch go.
pub(super) struct BlockTarget<'a, 't> {
    pub groups: &'a Groups<'a>,
    pub table: &'a mut StateTable<'t>,
    pub keys: &'a mut BlockKeys,
    /// Takes the values for which the table has no room.
    pub crowded_out: &'a mut PendingRecords,
}

/// Where a group's next value goes.
#[derive(Clone, Copy)]
struct OpenBlock {
    next: u32,
    left: u16,
    capacity: u16,
}

impl Blocks {
    /// What the blocks of a distinct count hold for each row of a batch.
    pub const ROW_MEMORY: usize = LONGEST_LISTED + 40;

    /// Appends the place of the open block to the `blank` state.
    pub fn new(argument: usize, part: ValueKind, blank: &mut Vec<u8>) -> Blocks {
        let (offset, (key, pairs, ranges, indexes, new)) = (blank.len(), Default::default());
        blank.extend([0; OpenBlock::LEN]);
        Blocks { argument, part, offset, key, pairs, ranges, indexes, new }
    }

    /// Adds the numbers of a percentile, one for each row.
    pub fn add_numbers(&mut self, numbers: &[SmallDecimal], target: &mut BlockTarget<'_, '_>) {
        for (index, &number) in numbers.iter().enumerate().take(target.groups.states.len()) {
            if !number.is_number() {
                continue;
            }
            let entry = block::entry(number).to_le_bytes();
            match self.room(index, entry.len(), target) {
                Some(room) => room.copy_from_slice(&entry),
                None => self.crowd_out(index, &entry, target),
            }
        }
    }

    /// Adds the texts of a distinct count, but for those that the table knows their group to have.
    pub fn add_texts(
        &mut self,
        (fields, rows): (Fields<'_>, &[u16]),
        target: &mut BlockTarget<'_, '_>,
    ) {
        let is_filtering = target.table.is_filtering();
        self.pairs.clear();
        self.ranges.clear();
        self.indexes.clear();
        for (index, (state, &row)) in target.groups.states.iter().zip(rows).enumerate() {
            match fields.range(row).len() {
                0 => {}
                1..=LONGEST_LISTED if !is_filtering => {
                    self.add_text(index, fields.get(row).bytes, target)
                }
                1..=LONGEST_LISTED => {
                    // The offset of a group's open block stands for its key and the argument.
                    let start = self.pairs.len() as u32;
                    self.pairs.extend_from_slice(&(state + self.offset as u32).to_ne_bytes());
                    fields.copy_to(row, &mut self.pairs);
                    self.ranges.push(start..self.pairs.len() as u32);
                    self.indexes.push(index);
                }
                _ => {
                    let suffix =
                        [&ValueKind::LongText.prefix(self.argument), fields.get(row).bytes];
                    target.crowded_out.push(index, &suffix, &[ONCE]);
                }
            }
        }
        target.table.filter_new(Keys { bytes: &self.pairs, ranges: &self.ranges }, &mut self.new);
        for pair in 0..self.new.len() {
            let index = self.indexes[self.new[pair]];
            self.add_text(index, fields.get(rows[index]).bytes, target);
        }
    }

    #[inline(always)]
    fn add_text(&mut self, index: usize, text: &[u8], target: &mut BlockTarget<'_, '_>) {
        match self.room(index, 1 + text.len(), target) {
            Some([len, room @ ..]) => {
                *len = text.len() as u8;
                overspill_spill::copy(room, text);
            }
            _ => self.crowd_out(index, &[&[text.len() as u8], text].concat(), target),
        }
    }

    /// The next `len` bytes in the open block of a row's group, unless the table is full.
    #[inline(always)]
    fn room<'t>(
        &mut self,
        index: usize,
        len: usize,
        target: &'t mut BlockTarget<'_, '_>,
    ) -> Option<&'t mut [u8]> {
        let at = target.groups.states[index] as usize + self.offset;
        let mut open = OpenBlock::read(&target.table.bytes_mut()[at..]);
        if usize::from(open.left) < len {
            open =
                self.open(index, (2 * usize::from(open.capacity)).clamp(2 * len, LARGEST), target)?;
        }
        let (bytes, Ok(taken)) = (target.table.bytes_mut(), u16::try_from(len)) else {
            return None;
        };
        OpenBlock { next: open.next + u32::from(taken), left: open.left - taken, ..open }
            .write(&mut bytes[at..]);
        bytes.get_mut(open.next as usize..open.next as usize + len)
    }

    #[inline(never)]
    fn open(
        &mut self,
        index: usize,
        capacity: usize,
        target: &mut BlockTarget<'_, '_>,
    ) -> Option<OpenBlock> {
        self.key.clear();
        (target.groups.put_key)(index, &mut self.key);
        target.keys.put_suffix(self.argument, self.part, &mut self.key);
        let next = target.table.add_buffer(&self.key, self.part as u8, capacity)?;
        Some(OpenBlock { next, left: capacity as u16, capacity: capacity as u16 })
    }

    /// Makes a block of one `entry`, which goes into the table once that has spilled.
    #[cold]
    fn crowd_out(&mut self, index: usize, entry: &[u8], target: &mut BlockTarget<'_, '_>) {
        self.key.clear();
        target.keys.put_suffix(self.argument, self.part, &mut self.key);
        let suffix_len = self.key.len();
        export(self.part as u8, entry, &mut self.key);
        target.crowded_out.push(index, &[&self.key[..suffix_len]], &self.key[suffix_len..]);
    }
}

/// Appends the value in a run of a `buffer` of this [`ValueKind`], whose unused end is zeros.
pub(super) fn export(part: u8, buffer: &[u8], out: &mut Vec<u8>) {
    if ValueKind::from_byte(part) == ValueKind::Numbers {
        return block::put_entries(buffer, out);
    }
    let mut end = 0;
    while let Some(&len @ 1..) = buffer.get(end) {
        end += 1 + usize::from(len);
    }
    out.extend_from_slice(&buffer[..end]);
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
