//! A set of short texts, for counting the different ones.

use super::key_index::KeyHasher;
use super::slots::{self, Hash};
use crate::bytes::equal;

const FIRST_SLOTS: usize = 16;

/// How many texts are fetched together.
const TOGETHER: usize = 64;

/// Texts of 1 to 255 bytes, each kept once, after a byte that is its length.
pub(crate) struct TextSet {
    entries: Vec<u8>,
    count: usize,
    slots: Vec<u64>,
    /// The most bytes in the entries, and as many in the slots.
    half: usize,
    /// The hash of each text that is being added, and where its entry ends in its list.
    fetched: Vec<(Hash, usize)>,
}

impl TextSet {
    /// An empty set that will take at most `memory` bytes, or else room for a few texts.
    pub fn new(memory: usize) -> TextSet {
        let half = (memory / 2).max(1 << 10);
        let (entries, slots) = (Vec::with_capacity(half), Vec::with_capacity(half / 8));
        let mut set = TextSet { entries, count: 0, slots, half, fetched: Vec::new() };
        set.clear();
        set
    }

    /// Forgets all texts. A set that was large keeps slots for a fraction of its texts, since the
    /// next is likely to be of the same size, and a small one should not pay for clearing more.
    pub fn clear(&mut self) {
        let wanted = (2 * std::mem::take(&mut self.count)).max(FIRST_SLOTS);
        self.entries.clear();
        self.slots.clear();
        self.slots.resize((wanted + wanted / 4).min(self.half / 8), 0);
    }

    /// Each text, with its length in front.
    pub fn texts(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        let mut rest = &self.entries[..];
        (0..self.count).map(move |_| rest.split_off(..=rest[0].into()).unwrap_or_default())
    }

    /// Takes entries off `list` and adds them. Returns false if it stopped because it is full.
    pub fn add_some(&mut self, list: &mut &[u8], hasher: &KeyHasher) -> bool {
        let (bytes, mut start) = (*list, 0);
        while start < bytes.len() {
            self.fetched.clear();
            let mut at = start;
            while let Some(&len) = bytes.get(at).filter(|_| self.fetched.len() < TOGETHER) {
                let end = bytes.len().min(at + 1 + usize::from(len));
                let hash = hasher.hash(bytes, at..end);
                slots::prefetch_home(&self.slots, hash);
                self.fetched.push((hash, end));
                at = end;
            }
            for index in 0..self.fetched.len() {
                let (hash, end) = self.fetched[index];
                if !self.insert(&bytes[start..end], hash, hasher) {
                    *list = &bytes[start..];
                    return false;
                }
                start = end;
            }
        }
        true
    }

    #[inline(always)]
    fn insert(&mut self, entry: &[u8], hash: Hash, hasher: &KeyHasher) -> bool {
        let is_it = |at: u32| {
            self.entries[at as usize..].get(..entry.len()).is_some_and(|it| equal(it, entry))
        };
        let (slot, None) = slots::probe(&self.slots, hash, is_it) else { return true };
        if self.entries.len() + entry.len() > self.half || 2 * self.count >= self.half / 8 {
            return false;
        }
        slots::point(&mut self.slots, slot, hash, self.entries.len() as u32);
        self.entries.extend_from_slice(entry);
        self.count += 1;
        if 2 * self.count > self.slots.len() && self.slots.len() < self.half / 8 {
            self.add_slots(hasher);
        }
        true
    }

    #[cold]
    fn add_slots(&mut self, hasher: &KeyHasher) {
        let (entries, count, mut at) =
            (&self.entries, (4 * self.slots.len()).min(self.half / 8), 0);
        self.slots.clear();
        self.slots.resize(count, 0);
        let all = (0..self.count).map(|_| {
            let entry = at..at + 1 + usize::from(entries[at]);
            at = entry.end;
            (hasher.hash(entries, entry.clone()), entry.start as u32)
        });
        slots::insert_all(&mut self.slots, all);
    }
}
