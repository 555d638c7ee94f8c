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
    slots: Vec<Slot>,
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
        let (slots, numbers, firsts, keys) = Default::default();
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
        let has_few = vectors.iter().all(|vector| match vector.values {
            Values::Words(words) => self.refine(vector, batch.rows(), |row| words[row] as u64),
            Values::Bytes(_, spans) => self.refine(vector, batch.rows(), |row| {
                u64::from(spans[row][0]) | u64::from(spans[row][1]) << 32
            }),
        });
        self.keys.clear();
        has_few
            && self.firsts.iter().map(|&index| usize::from(batch.rows()[index])).all(|row| {
                let is_short = |it: &&Vector<'_>| !matches!(it.values, Values::Bytes(_, spans) if spans[row][1] as usize > LONGEST_PART);
                if self.keys.is_full() || !vectors.iter().all(is_short) {
                    return false;
                }
                for vector in &vectors {
                    let kind = vector.print(row, self.keys.open_field());
                    self.keys.end_field(kind);
                }
                self.keys.end_row(false);
                true
            })
    }

    /// A row for each key that was found. It has only the key's columns.
    pub fn keys(&self) -> Batch<'_> {
        self.keys.batch().with_places(&self.places)
    }

    /// Divides the keys so far by one more part.
    #[inline(always)]
    fn refine(
        &mut self,
        vector: &Vector<'_>,
        rows: &[u16],
        value_of: impl Fn(usize) -> u64,
    ) -> bool {
        self.slots.clear();
        self.slots.resize(SLOTS, Slot::default());
        self.firsts.clear();
        let slots = &mut self.slots[..SLOTS];
        for (index, (number, &row)) in self.numbers.iter_mut().zip(rows).enumerate() {
            let (value, before) = (
                value_of(row.into()),
                u32::from(*number) << 2 | u32::from(vector.is_null(row.into())) << 1 | 1,
            );
            let hash = (value ^ u64::from(before) << 20).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            let mut at = (hash >> (64 - SLOTS.ilog2())) as usize;
            while (slots[at].value, slots[at].before) != (value, before) {
                if slots[at].before > 0 {
                    at = (at + 1) % SLOTS;
                } else if self.firsts.len() < MOST_KEYS {
                    slots[at] = Slot { value, before, number: self.firsts.len() as u32 };
                    self.firsts.push(index);
                } else {
                    return false;
                }
            }
            *number = slots[at].number as u8;
        }
        true
    }
}
