//! Pieces of shuffled and saved records: ranges of keys that stay inside one partition.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use overspill_spill::partition::Prefix;
use overspill_spill::{
    self as spill, Cursor, Cut, Engine, KeyRange, KeyRangeReader, KeyRanges, Merge, Reservation,
    Worker,
};

use super::{PieceReader, SourceScan, fraction};
use crate::dataset::object::{ObjectFile, ObjectReader};
use crate::dataset::plan::{SourcePiece, SplitUnit, Store, StoreRecords};
use crate::error::Result;
use crate::io::s3;

/// The memory of a stop, which is a key at which a range must end, apart from the key's bytes.
const STOP_MEMORY: usize = 56;

pub(super) struct StoreScan {
    stores: Vec<Store>,
    ranges: KeyRanges<'static>,
    prefix: Prefix,
    partitions: usize,
    longest: usize,
    stops: usize,
    pieces_taken: AtomicUsize,
    _charge: Reservation,
}

struct StorePieceReader<'a> {
    scan: &'a StoreScan,
    worker: &'a Worker<'a>,
    first_piece: u64,
    ranges: KeyRangeReader<'a>,
    saved: Vec<ObjectReader<'a>>,
}

/// A merge that hides the prefix of its keys, and notices when its piece is no longer wanted.
struct Unprefixed<'a> {
    merge: &'a mut Merge,
    width: usize,
    worker: &'a Worker<'a>,
}

impl StoreScan {
    pub fn new(
        engine: &Engine,
        stores: &[Store],
        keys: &KeyRange,
        split_unit: SplitUnit,
        other_need: usize,
    ) -> Result<StoreScan> {
        let (prefix, partitions) = (stores[0].prefix(), stores[0].partitions());
        if saved(stores).any(ObjectFile::is_remote) {
            s3::reserve_client(engine)?;
        }
        let mut stops: Vec<_> = (1..partitions).map(|next| prefix.before(next, &[])).collect();
        if split_unit != SplitUnit::Partition {
            stops.extend(saved(stores).flat_map(ObjectFile::stops));
            stops.sort_unstable();
        }
        let memory = stops.iter().map(|stop| stop.len() + STOP_MEMORY).sum();
        let charge = engine.reserve(memory, "the bounds of partitions")?;

        let sorted = stores.iter().filter_map(|store| match store {
            Store::Shuffled(task) => Some(&task.result().sorted),
            Store::Saved(_) => None,
        });
        let sorted: Vec<_> = sorted.collect();
        let need = other_need + saved(stores).map(ObjectReader::memory).sum::<usize>();
        let ranges = |keys, cut| KeyRanges::new(engine, &sorted, keys, cut, need);
        let ranges = match split_unit {
            SplitUnit::Key if stores[0].is_keyed() => ranges(keys.clone(), Cut::BetweenKeys)?,
            SplitUnit::Key | SplitUnit::Record => ranges(keys.clone(), Cut::Anywhere)?,
            // Every partition is visited, even if no wanted key is in it.
            SplitUnit::Partition => ranges(KeyRange::default(), Cut::BetweenKeys)?.only_at_stops(),
        };
        Ok(StoreScan {
            stores: stores.to_vec(),
            prefix,
            partitions,
            longest: StoreScan::longest_in(stores),
            stops: stops.len(),
            pieces_taken: AtomicUsize::new(0),
            ranges: ranges.stopping_at(stops),
            _charge: charge,
        })
    }

    pub fn longest_in(stores: &[Store]) -> usize {
        stores.iter().map(Store::longest_record).max().unwrap_or(0)
    }
}

fn saved(stores: &[Store]) -> impl Iterator<Item = &ObjectFile> {
    stores
        .iter()
        .filter_map(|store| if let Store::Saved(file) = store { Some(&**file) } else { None })
}

impl SourceScan for StoreScan {
    fn partitions(&self) -> usize {
        self.partitions
    }

    fn longest(&self) -> usize {
        self.longest
    }

    fn need(&self) -> usize {
        self.ranges.need() + saved(&self.stores).map(ObjectReader::memory).sum::<usize>()
    }

    fn fraction(&self) -> Option<f64> {
        match self.ranges.progress() {
            (0, _) => fraction(self.pieces_taken.load(Relaxed) as u64, self.stops as u64 + 1),
            (total, done) => fraction(done, total),
        }
    }

    fn piece_reader<'a>(
        &'a self,
        worker: &'a Worker<'a>,
        first_piece: u64,
    ) -> Result<Box<dyn PieceReader + 'a>> {
        let ranges = self.ranges.reader(worker.budget())?;
        let saved = saved(&self.stores).map(|file| ObjectReader::new(file, worker));
        let saved = saved.collect::<Result<_>>()?;
        Ok(Box::new(StorePieceReader { scan: self, worker, first_piece, ranges, saved }))
    }
}

impl PieceReader for StorePieceReader<'_> {
    fn next(&mut self) -> Result<Option<SourcePiece<'_>>> {
        let StorePieceReader { scan, worker, .. } = *self;
        let Some(piece) = self.ranges.next_range_for(worker)? else { return Ok(None) };
        worker.begin(self.first_piece + piece)?;
        scan.pieces_taken.fetch_add(1, Relaxed);

        let KeyRange { from, until } = self.ranges.keys().clone();
        let (partition, from) = scan.prefix.split(&from);
        let until = until.as_deref().map(|until| scan.prefix.split(until));
        let until = until.and_then(|(other, key)| (other == partition).then_some(key));

        let width = scan.prefix.width();
        let (mut merges, mut saved) = (self.ranges.merges().iter_mut(), self.saved.iter_mut());
        let mut records: Vec<StoreRecords<'_>> = Vec::new();
        for store in &scan.stores {
            if let Store::Shuffled(_) = store {
                records.extend(
                    merges.next().map(|merge| Box::new(Unprefixed { merge, width, worker }) as _),
                );
            } else if let Some(reader) = saved.next() {
                records.push(Box::new(reader.range(partition, from, until)?));
            }
        }
        records.reverse();
        Ok(Some(SourcePiece { partition, records, ..SourcePiece::default() }))
    }
}

impl Cursor for Unprefixed<'_> {
    fn advance(&mut self) -> spill::Result<bool> {
        self.worker.check()?;
        self.merge.advance()
    }

    fn key(&self) -> &[u8] {
        &self.merge.key()[self.width..]
    }

    fn value(&self) -> &[u8] {
        self.merge.value()
    }

    fn repeats(&self) -> bool {
        self.merge.repeats()
    }
}
