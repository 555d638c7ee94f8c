//! Finds the few keys of a batch of vectors that has the same ones again and again.
//!
//! Two rows have the same value if they have the same word, or the same entry of a dictionary. So
//! only the first row of each key needs its text made and looked up.

use super::{Key, Part};
use crate::formats::{BATCH_ROWS, Batch, RowBuf, UNUSED, Values, Vector};

/// A batch with more keys is looked up row by row.
const MOST_KEYS: usize = 128;
const SLOTS: usize = 4 * MOST_KEYS;

/// A batch with a longer part of a key is too.
const LONGEST_PART: usize = 128;

/// One worker's buffers.
pub struct Repeats {
    /// The columns of the key, or none if a part of it is computed.
    columns: Vec<usize>,
    /// The place of each column of a batch among those.
    places: Vec<u32>,
    slots: Box<[Slot; SLOTS]>,
    /// For each selected row, the number of its key. Keys are numbered as they first come.
    pub numbers: Vec<u8>,
    /// For each key, the index of its first row among the selected.
    pub firsts: Vec<usize>,
    keys: RowBuf,
}

/// A value of one part, after a key of the earlier parts.
#[derive(Clone, Copy, Default, PartialEq)]
struct Slot {
    value: u64,
    /// The number of that key, whether the value is null, and a bit that a free slot lacks.
    before: u32,
    number: u32,
}

impl Repeats {
    pub fn new(key: &Key) -> Repeats {
        let columns: Vec<usize> =
            key.parts.iter().map(Part::column).collect::<Option<_>>().unwrap_or_default();
        let mut places = vec![UNUSED; columns.iter().max().map_or(0, |last| last + 1)];
        columns.iter().zip(0..).for_each(|(&column, place)| places[column] = place);
        let (slots, (numbers, firsts, keys)) =
            ([Slot::default(); SLOTS].into(), Default::default());
        Repeats { columns, places, slots, numbers, firsts, keys }
    }

    /// The bytes that it holds.
    pub fn memory(&self) -> usize {
        SLOTS * size_of::<Slot>() + BATCH_ROWS + 4 * self.places.len() + 2 * RowBuf::MEMORY
    }

    /// Numbers the keys of `batch`, if it has vectors and few keys.
    pub fn find(&mut self, batch: &Batch<'_>) -> bool {
        if self.columns.first().is_none_or(|&column| batch.vector(column).is_none()) {
            return false;
        }
        self.numbers.clear();
        self.numbers.resize(batch.rows().len(), 0);
        let vectors: Vec<&Vector<'_>> =
            self.columns.iter().filter_map(|&it| batch.vector(it)).collect();
        vectors.iter().all(|vector| self.refine(vector, batch.rows()))
            && self.print_keys(&vectors, batch.rows())
    }

    /// A row for each key that was found. It has only the key's columns.
    pub fn keys(&self) -> Batch<'_> {
        self.keys.batch().with_places(&self.places)
    }

    /// Divides the keys so far by one more part, unless that makes too many.
    fn refine(&mut self, vector: &Vector<'_>, rows: &[u16]) -> bool {
        self.slots.fill(Slot::default());
        self.firsts.clear();
        let (table, numbers) = ((&mut *self.slots, &mut self.firsts), &mut self.numbers[..]);
        let of_span = |[start, len]: [u32; 2]| u64::from(start) | u64::from(len) << 32;
        match (vector.values, vector.nulls) {
            (Values::Words(words), []) => {
                renumber(table, numbers, rows, |row| (words[row] as u64, false))
            }
            (Values::Words(words), nulls) => {
                renumber(table, numbers, rows, |row| (words[row] as u64, nulls[row]))
            }
            (Values::Bytes(_, spans), []) => {
                renumber(table, numbers, rows, |row| (of_span(spans[row]), false))
            }
            (Values::Bytes(_, spans), nulls) => {
                renumber(table, numbers, rows, |row| (of_span(spans[row]), nulls[row]))
            }
        }
    }

    /// Makes the text of each key, unless those are too long.
    fn print_keys(&mut self, vectors: &[&Vector<'_>], rows: &[u16]) -> bool {
        self.keys.clear();
        for row in self.firsts.iter().map(|&index| usize::from(rows[index])) {
            let is_long = |it: &&Vector<'_>| match it.values {
                Values::Bytes(_, spans) => spans[row][1] as usize > LONGEST_PART,
                Values::Words(_) => false,
            };
            if self.keys.is_full() || vectors.iter().any(is_long) {
                return false;
            }
            for vector in vectors {
                let kind = vector.print(row, self.keys.open_field());
                self.keys.end_field(kind);
            }
            self.keys.end_row(false);
        }
        true
    }
}

/// Gives each row the number of its key so far together with one more part. `part_of` gives the
/// value of that in a row, and whether it is null.
#[inline(never)]
fn renumber(
    (slots, firsts): (&mut [Slot; SLOTS], &mut Vec<usize>),
    numbers: &mut [u8],
    rows: &[u16],
    part_of: impl Fn(usize) -> (u64, bool),
) -> bool {
    for (index, (number, &row)) in numbers.iter_mut().zip(rows).enumerate() {
        let (value, is_null) = part_of(row.into());
        let before = u32::from(*number) << 2 | u32::from(is_null) << 1 | 1;
        let hash = (value ^ u64::from(before) << 20).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let mut at = (hash >> (64 - SLOTS.ilog2())) as usize;
        while (slots[at].value, slots[at].before) != (value, before) {
            std::hint::cold_path();
            if slots[at].before > 0 {
                at = (at + 1) % SLOTS;
            } else if firsts.len() < MOST_KEYS {
                slots[at] = Slot { value, before, number: firsts.len() as u32 };
                firsts.push(index);
            } else {
                return false;
            }
        }
        *number = slots[at].number as u8;
    }
    true
}
