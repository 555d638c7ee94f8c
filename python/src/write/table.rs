//! The hash table that combines a task's values before they are sorted.
//!
//! The engine's own tables spill their states and start again, which is right only for functions
//! that are associative. A sum of floats is not, and `foldByKey` would count its zero once more. So
//! a key gets at most one state here, and whatever the table cannot take goes on uncombined. The
//! merge continues from the state, value by value, and the result is that of a table with no limit.

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use pyo3::prelude::*;

use super::writer::Writer;
use crate::combine::{Combiner, State};
use crate::error::Result;
use crate::hash::Placement;
use crate::record::Flags;
use crate::size::size_of_object;

/// An entry, and its slot in the index while that doubles.
const ENTRY_MEMORY: usize = size_of::<Entry>() + 18;

/// The table gives up if hardly a key has come back by the time that it has this many.
const TRIAL_KEYS: usize = 1 << 16;

/// One value is measured for about this many bytes of values.
const BYTES_PER_MEASUREMENT: usize = 4 << 10;

struct Entry {
    /// Where its key's bytes are.
    key: Range<u32>,
    own_key: Option<Py<PyAny>>,
    partition: u32,
    flags: Flags,
    state: State,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Filling,
    /// It combines the keys that it has, and takes no others.
    Full,
    Flushed,
}

pub struct Table<'a, 'py> {
    combiner: Combiner,
    placement: &'a Placement<'py>,
    phase: Phase,
    index: HashTable<u32>,
    hasher: RandomState,
    entries: Vec<Entry>,
    keys: Vec<u8>,
    repeats: usize,
    memory: usize,
    /// The size of all objects when they were last measured, and of the values taken since then.
    objects: usize,
    /// The size of the value that was measured last, and how many more are taken to be like it.
    value_size: usize,
    alike: usize,
}

impl<'a, 'py> Table<'a, 'py> {
    /// A table that holds about `memory` bytes at most.
    pub fn new(combiner: Combiner, placement: &'a Placement<'py>, memory: usize) -> Self {
        Table {
            combiner,
            placement,
            phase: Phase::Filling,
            index: HashTable::new(),
            hasher: RandomState::default(),
            entries: Vec::new(),
            keys: Vec::new(),
            repeats: 0,
            memory: memory.min(u32::MAX as usize / 2),
            objects: 0,
            value_size: 0,
            alike: 0,
        }
    }

    /// Folds `value` into the state of `key`. Returns false if the caller must write the pair.
    #[inline(always)]
    pub fn combine(
        &mut self,
        bytes: &[u8],
        flags: Flags,
        key: &Bound<'py, PyAny>,
        value: &Bound<'py, PyAny>,
        writer: &mut Writer<'_, 'py>,
    ) -> Result<bool> {
        if self.phase == Phase::Flushed || flags.has(Flags::UNIQUE) {
            return Ok(false);
        }
        let hash = self.hasher.hash_one(bytes);
        let is_match = |&at: &u32| self.entries[at as usize].key_in(&self.keys) == bytes;
        let Some(&at) = self.index.find(hash, is_match) else {
            return self.insert(hash, bytes, flags, key, value, writer);
        };
        let entry = &mut self.entries[at as usize];
        if flags.has(Flags::AMBIGUOUS) && !key.eq(&entry.own_key)? {
            // Two keys have one hash. The merge tells them apart, in the order in which they came.
            return self.flush(writer).map(|()| false);
        }
        self.repeats += 1;
        self.combiner.merge_value.apply(&mut entry.state, value)?;
        if matches!(entry.state, State::Object(_)) {
            self.charge(value, writer)?;
        }
        Ok(true)
    }

    /// Writes all states, and combines nothing from then on.
    #[cold]
    pub fn flush(&mut self, writer: &mut Writer<'_, 'py>) -> Result<()> {
        let py = writer.py();
        (self.phase, self.index) = (Phase::Flushed, HashTable::new());
        let keys = std::mem::take(&mut self.keys);
        for mut entry in std::mem::take(&mut self.entries) {
            entry.flags |= Flags::STATE;
            let bytes = entry.key_in(&keys);
            let key = entry.own_key.as_ref().map(|key| key.bind(py));
            writer.push(entry.partition, bytes, entry.flags, key, &entry.state.into_object(py))?;
        }
        Ok(())
    }

    fn insert(
        &mut self,
        hash: u64,
        bytes: &[u8],
        flags: Flags,
        key: &Bound<'py, PyAny>,
        value: &Bound<'py, PyAny>,
        writer: &mut Writer<'_, 'py>,
    ) -> Result<bool> {
        if self.entries.len() == TRIAL_KEYS && self.repeats < TRIAL_KEYS / 8 {
            self.flush(writer)?;
        } else if self.phase == Phase::Filling && self.own_size() + bytes.len() > self.memory / 2 {
            self.phase = Phase::Full;
        }
        if self.phase != Phase::Filling {
            return Ok(false);
        }
        let start = self.keys.len() as u32;
        self.keys.extend_from_slice(bytes);
        let entry = Entry {
            key: start..self.keys.len() as u32,
            own_key: flags.has(Flags::OWN_KEY).then(|| key.clone().unbind()),
            partition: self.placement.partition_of(key)?,
            flags,
            state: self.combiner.create(value.clone())?,
        };
        self.objects += entry.size_of_objects(key.py())?;
        let rehash = |&at: &u32| self.hasher.hash_one(self.entries[at as usize].key_in(&self.keys));
        self.index.insert_unique(hash, self.entries.len() as u32, rehash);
        self.entries.push(entry);
        self.check_size(writer).map(|()| true)
    }

    /// Supposes that a state has grown by all of `value`.
    #[inline]
    fn charge(&mut self, value: &Bound<'py, PyAny>, writer: &mut Writer<'_, 'py>) -> Result<()> {
        if self.alike == 0 {
            self.value_size = size_of_object(value)?;
            self.alike = BYTES_PER_MEASUREMENT.div_ceil(self.value_size.max(1));
        }
        self.alike -= 1;
        self.objects += self.value_size;
        self.check_size(writer)
    }

    #[inline]
    fn check_size(&mut self, writer: &mut Writer<'_, 'py>) -> Result<()> {
        if self.own_size() + self.objects > self.memory { self.measure(writer) } else { Ok(()) }
    }

    /// Finds what the states really take. To go on, the table needs a quarter of its memory to
    /// spare, so that values worth that much pass before it is measured again.
    #[cold]
    fn measure(&mut self, writer: &mut Writer<'_, 'py>) -> Result<()> {
        let sizes = self.entries.iter().map(|entry| entry.size_of_objects(writer.py()));
        self.objects = sizes.sum::<Result<usize>>()?;
        match self.own_size() + self.objects {
            size if size > self.memory / 4 * 3 => return self.flush(writer),
            size if size > self.memory / 2 => self.phase = Phase::Full,
            _ => {}
        }
        Ok(())
    }

    fn own_size(&self) -> usize {
        self.entries.len() * ENTRY_MEMORY + self.keys.len()
    }
}

impl Entry {
    #[inline(always)]
    fn key_in<'k>(&self, keys: &'k [u8]) -> &'k [u8] {
        &keys[self.key.start as usize..self.key.end as usize]
    }

    fn size_of_objects(&self, py: Python<'_>) -> Result<usize> {
        let state = if let State::Object(state) = &self.state { Some(state) } else { None };
        state.into_iter().chain(&self.own_key).map(|it| size_of_object(it.bind(py))).sum()
    }
}
