//! Samples of the records that tasks have sorted, and the bounds that divide those evenly.

use crate::budget::Reservation;
use crate::engine::Engine;
use crate::error::Result;
use crate::partition::mix;
use crate::run::{Decompressor, IndexEntry, LONGEST_INDEXED_KEY, RecordReader};
use crate::sorted::Sorted;
use crate::span::{Bound, Cut};

/// About what a record takes in a block, beside its key and its value.
const RECORD_OVERHEAD: u64 = 4;

/// What a list and the allocator add to each key.
const KEY_MEMORY: usize = 112;

/// Places among the records of one task, each of which stands for as many bytes.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Sample {
    places: Vec<Bound>,
    weight: u64,
}

/// The samples of many tasks. They are thinned out to fit 1/16 of the budget.
pub struct Samples {
    /// Each place, and the bytes that it stands for.
    places: Vec<(Bound, u64)>,
    memory: usize,
    charge: Reservation,
}

impl Sorted {
    /// About `size` places. Call it between stages.
    ///
    /// The first keys of the blocks are enough, unless the runs are so short that reading them
    /// costs little. Each task starts at another offset, or all would offer the same quantiles.
    pub fn sample(&self, engine: &Engine, size: usize) -> Result<Sample> {
        let runs = self.runs();
        let bytes: u64 = runs.iter().map(|run| run.data.raw_len).sum();
        let weight = bytes.div_ceil(size.max(1) as u64).max(1);
        let (mut places, mut passed) = (Vec::new(), mix(engine.config().first_piece) % weight);
        let _charge = engine.reserve(size * (LONGEST_INDEXED_KEY + KEY_MEMORY), "a sample")?;
        let mut decompressor = Decompressor::default();
        for run in runs {
            let uses_index = run.index.count > 0 && run.stride() <= weight;
            let records = if uses_index { &run.index } else { &run.data };
            let memory = records.reader_memory() + Decompressor::MEMORY;
            let _charge = engine.reserve(memory, "a sample")?;
            let mut reader = RecordReader::new(records);
            while let Some(shared) = reader.advance(&mut decompressor)? {
                let (key, value) = (reader.key(), reader.value());
                passed += match uses_index {
                    true => IndexEntry::decode(value)?.weight,
                    false => (key.len() - shared + value.len()) as u64 + RECORD_OVERHEAD,
                };
                if passed >= weight && key.len() <= LONGEST_INDEXED_KEY && places.len() < size {
                    places.push(Bound { key: key.to_vec(), piece: reader.piece() });
                    passed -= weight;
                }
            }
        }
        Ok(Sample { places, weight })
    }
}

impl Samples {
    /// It has none yet.
    pub fn new(engine: &Engine) -> Result<Samples> {
        Ok(Samples { places: Vec::new(), memory: 0, charge: engine.reserve(0, "samples")? })
    }

    /// Adds that of one task.
    pub fn add(&mut self, sample: Sample, engine: &Engine) -> Result<()> {
        let memory_of = |place: &Bound| KEY_MEMORY + place.key.len();
        self.memory += sample.places.iter().map(memory_of).sum::<usize>();
        self.places.extend(sample.places.into_iter().map(|place| (place, sample.weight)));
        while self.memory > engine.config().memory / 16 && self.places.len() > 1 {
            self.halve();
            self.memory = self.places.iter().map(|(place, _)| memory_of(place)).sum();
        }
        self.charge.grow_to(self.memory, "samples")
    }

    /// Lets neighbours stand for each other, until about half of the places are left.
    fn halve(&mut self) {
        self.places.sort_unstable();
        let total: u64 = self.places.iter().map(|(_, weight)| weight).sum();
        let enough = total.div_ceil(self.places.len() as u64 / 2);
        self.places.dedup_by(|(_, weight), (_, kept)| {
            let is_merged = *kept < enough;
            *kept += if is_merged { *weight } else { 0 };
            is_merged
        });
    }

    /// The inner bounds of at most `count` spans, which divide the records of `all` evenly.
    pub fn bounds(all: &[&Samples], count: usize, cut: Cut<'_>) -> Vec<Bound> {
        let mut places: Vec<&(Bound, u64)> = all.iter().flat_map(|it| &it.places).collect();
        places.sort_unstable();
        let total: u128 = places.iter().map(|(_, weight)| u128::from(*weight)).sum();
        let (mut bounds, mut last, mut passed, mut span) = (Vec::new(), None::<&Bound>, 0, 0);
        for (place, weight) in places {
            let (bound, due) = (cut.bound_before(&place.key, place.piece), passed / total);
            if due > span && last.is_none_or(|last| *last < bound) {
                bounds.push(bound);
                span = due;
            }
            last = Some(place);
            passed += u128::from(*weight) * count as u128;
        }
        bounds
    }
}
