//! The distinct values of a column chunk, if it has few enough.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use overspill_spill::{ListReader, varint};

use crate::error::Result;
use crate::formats::parquet::bits::width_of;

/// The most entries and bytes of a dictionary, and the most values that one serves.
const MOST_ENTRIES: usize = 1 << 15;
const MOST_BYTES: usize = 512 << 10;
const MOST_VALUES: usize = 1 << 18;

/// After so many values it is plain whether the rest are worth looking up.
const TRIAL: usize = 4096;

/// Words that lie no further apart than this, as dates and codes do, are found without a hash.
const RECENT: usize = 1 << 14;

/// Gives each distinct value a number, in the order in which they come.
#[derive(Default)]
pub struct Dictionary {
    table: HashTable<u16>,
    hasher: RandomState,
    /// The entries that are words, and the ends of those that lie in `bytes`.
    words: Vec<i64>,
    bytes: Vec<u8>,
    /// By the low bits of a word, the entry that such a word had last.
    recent: Vec<u16>,
    /// The number of each value.
    pub indexes: Vec<u16>,
}

impl Dictionary {
    /// The most that it holds.
    pub const MEMORY: usize = 16 * MOST_ENTRIES + MOST_BYTES + 2 * (MOST_VALUES + RECENT);

    /// Numbers all `values`, which are words, unless that would not pay. Where they `have_deltas`,
    /// it must also beat writing each as its distance from the one before.
    pub fn build_of_words(
        &mut self,
        mut values: ListReader<'_>,
        have_deltas: bool,
    ) -> Result<bool> {
        self.clear();
        self.recent.resize(RECENT, 0);
        let (mut delta_bits, mut last) = (0, 0i64);
        while let part @ [_, ..] = values.take(8 * TRIAL)?.as_chunks().0 {
            for word in part.iter().map(|&it| i64::from_le_bytes(it)) {
                let index = self.index_of_word(word);
                self.indexes.push(index);
                // A miniblock is as wide as its widest, which is about two bits more than the mean.
                delta_bits += width_of(varint::zigzag(word.wrapping_sub(last))) as usize + 2;
                last = word;
            }
            let index_bits = self.width() as usize * self.indexes.len();
            let is_whole = values.peek(1)?.is_empty();
            let own_bits = index_bits + if is_whole { 24 * self.len() } else { 0 };
            if !self.is_promising() || have_deltas && own_bits > delta_bits {
                return Ok(false);
            }
        }
        Ok(self.pays())
    }

    /// The same for values that are bytes.
    pub fn build_of_bytes(&mut self, mut values: ListReader<'_>) -> Result<bool> {
        self.clear();
        while let Some(value) = take_bytes(&mut values)? {
            let Dictionary { table, hasher, words: ends, bytes, indexes, .. } = self;
            let hash = hasher.hash_one(value);
            let index = match table.find(hash, |&it| entry(ends, bytes, it.into()) == value) {
                Some(&index) => index,
                None if bytes.len() + value.len() > MOST_BYTES => return Ok(false),
                None => {
                    bytes.extend_from_slice(value);
                    ends.push(bytes.len() as i64);
                    *table
                        .insert_unique(hash, (ends.len() - 1) as u16, |&it| {
                            hasher.hash_one(entry(ends, bytes, it.into()))
                        })
                        .get()
                }
            };
            indexes.push(index);
            if indexes.len().is_multiple_of(TRIAL) && !self.is_promising() {
                return Ok(false);
            }
        }
        Ok(self.pays())
    }

    /// The count of its entries.
    pub fn len(&self) -> usize {
        self.words.len()
    }

    /// The bits of an index.
    pub fn width(&self) -> u32 {
        width_of(self.len().saturating_sub(1) as u64).max(1)
    }

    /// Its entries, if they are words.
    pub fn words(&self) -> &[i64] {
        &self.words
    }

    /// Its entries, if they are bytes.
    pub fn byte_entries(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.len()).map(|index| entry(&self.words, &self.bytes, index))
    }

    #[inline(always)]
    fn index_of_word(&mut self, word: i64) -> u16 {
        let Dictionary { table, hasher, words, recent, .. } = self;
        let guess = &mut recent[word as usize % RECENT];
        if words.get(usize::from(*guess)) != Some(&word) {
            let hash = hasher.hash_one(word);
            let known = table.find(hash, |&it| words[usize::from(it)] == word).copied();
            *guess = known.unwrap_or_else(|| {
                words.push(word);
                let hash_of = |&it: &u16| hasher.hash_one(words[usize::from(it)]);
                *table.insert_unique(hash, (words.len() - 1) as u16, hash_of).get()
            });
        }
        *guess
    }

    /// Whether another trial's worth of values would fit, and some values have come twice.
    fn is_promising(&self) -> bool {
        let (entries, values) = (self.len(), self.indexes.len());
        entries + TRIAL <= MOST_ENTRIES
            && values + TRIAL <= MOST_VALUES
            && entries <= values - values / 16
    }

    fn pays(&self) -> bool {
        (1..=self.indexes.len() / 2).contains(&self.len())
    }

    fn clear(&mut self) {
        self.table.clear();
        self.words.clear();
        self.bytes.clear();
        self.indexes.clear();
    }
}

#[inline(always)]
fn entry<'b>(ends: &[i64], bytes: &'b [u8], index: usize) -> &'b [u8] {
    &bytes[index.checked_sub(1).map_or(0, |before| ends[before] as usize)..ends[index] as usize]
}

/// The next of some values that each follow their length.
#[inline(always)]
pub fn take_bytes<'r>(values: &'r mut ListReader<'_>) -> Result<Option<&'r [u8]>> {
    let Some(&len) = values.take(4)?.first_chunk() else { return Ok(None) };
    Ok(Some(values.take(u32::from_le_bytes(len) as usize)?))
}
