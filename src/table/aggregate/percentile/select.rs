//! Finds the value with a given rank among one group's values, however many there are.

use overspill_spill::{Budget, Engine, Reservation, SpoolReader, SpoolWriter};

use super::block;
use super::histogram::Histogram;
use crate::error::Result;
use crate::value::OrderKey;

/// The most values in a block.
pub const BLOCK_VALUES: usize = 1024;

/// The values of one argument in one group.
///
/// They are kept in memory if they fit, and a rank is found by partitioning them. Otherwise they go
/// to a spool. Passes over that narrow down the range that has the rank, until its values do fit.
pub struct Selector<'a> {
    engine: &'a Engine,
    /// The values with the ranks from `first_rank` on. The first `settled` are in order, and no
    /// later one is less.
    keys: Vec<OrderKey>,
    first_rank: u64,
    settled: usize,
    capacity: usize,
    count: u64,
    writer: Option<SpoolWriter<'a>>,
    reader: Option<SpoolReader>,
    /// Of the values in the spool, over the range of the first ones.
    histogram: Option<Histogram>,
    /// The values of one block.
    block: Vec<OrderKey>,
    spool_budget: Budget,
    _charge: Reservation,
}

impl<'a> Selector<'a> {
    /// What [`new`](Selector::new) reserves.
    pub fn memory(engine: &Engine) -> usize {
        8 * (capacity(engine) + 2 * BLOCK_VALUES) + 2 * Histogram::MEMORY + spool_memory(engine)
    }

    pub fn new(engine: &'a Engine, budget: &Budget) -> Result<Selector<'a>> {
        Ok(Selector {
            _charge: budget.reserve(Selector::memory(engine), "the values of a percentile")?,
            engine,
            keys: Vec::with_capacity(capacity(engine)),
            first_rank: 0,
            settled: 0,
            capacity: capacity(engine),
            count: 0,
            writer: None,
            reader: None,
            histogram: None,
            block: Vec::new(),
            spool_budget: Budget::new(spool_memory(engine)),
        })
    }

    /// Forgets all values.
    pub fn clear(&mut self) {
        self.keys.clear();
        (self.first_rank, self.settled, self.count, self.reader) = (0, 0, 0, None);
    }

    /// Adds the values of a block.
    pub fn add(&mut self, block: &[u8]) -> Result<()> {
        self.count += block::len(block) as u64;
        if self.count <= self.capacity as u64 {
            block::read(block, &mut self.keys);
            return Ok(());
        }
        let writer = match &mut self.writer {
            Some(writer) => writer,
            none => {
                let writer = none.insert(SpoolWriter::new(self.engine, &self.spool_budget)?);
                let mut earlier = Vec::new();
                for keys in self.keys.chunks(BLOCK_VALUES) {
                    earlier.clear();
                    block::put_keys(keys, &mut earlier);
                    writer.push(&earlier)?;
                }
                let [least, greatest] = [self.keys.iter().min(), self.keys.iter().max()]
                    .map(|it| it.map_or(0, |it| it.0));
                self.histogram.insert(Histogram::new(least..=greatest)).add(&self.keys);
                self.keys.clear();
                writer
            }
        };
        self.block.clear();
        block::read(block, &mut self.block);
        self.histogram.iter_mut().for_each(|histogram| histogram.add(&self.block));
        Ok(writer.push(block)?)
    }

    /// The value with `rank`, from 0. Ranks must be asked for in ascending order.
    pub fn select(&mut self, rank: u64) -> Result<OrderKey> {
        if let Some(writer) = self.writer.take() {
            self.reader = Some(writer.finish()?.reader(&self.spool_budget)?);
        }
        if rank >= self.first_rank + self.keys.len() as u64
            && let Some(key) = self.narrow_to(rank)?
        {
            return Ok(key);
        }
        let at = (rank - self.first_rank) as usize;
        if at >= self.settled {
            self.keys[self.settled..].select_nth_unstable(at - self.settled);
            self.settled = at + 1;
        }
        Ok(self.keys[at])
    }

    /// The number of values that are less than `key` and whose own keys are exact.
    pub fn count_exact_below(&mut self, key: OrderKey) -> Result<u64> {
        let count =
            |keys: &[OrderKey]| keys.iter().filter(|it| **it < key && it.is_exact()).count();
        if self.reader.is_none() {
            return Ok(count(&self.keys) as u64);
        }
        let mut total = 0;
        self.scan(|keys| total += count(keys) as u64)?;
        Ok(total)
    }

    /// Loads spooled values around `rank`, or returns its value if too many others are equal to it.
    fn narrow_to(&mut self, rank: u64) -> Result<Option<OrderKey>> {
        let Some(mut bucket) = self.histogram.as_ref().map(|it| it.bucket_of(rank)) else {
            return Ok(None);
        };
        while bucket.count > self.capacity as u64 {
            if bucket.range.start() == bucket.range.end() {
                return Ok(Some(OrderKey(*bucket.range.start())));
            }
            let mut finer = Histogram::new(bucket.range);
            self.scan(|keys| finer.add(keys))?;
            bucket = finer.bucket_of(rank);
        }
        let mut near = std::mem::take(&mut self.keys);
        near.clear();
        let (least, span) =
            (*bucket.range.start(), bucket.range.end().abs_diff(*bucket.range.start()));
        self.scan(|keys| {
            near.extend(keys.iter().filter(|it| it.0.wrapping_sub(least) as u64 <= span))
        })?;
        (self.keys, self.first_rank, self.settled) = (near, bucket.below, 0);
        Ok(None)
    }

    /// Shows `see` the values in the spool, a block at a time.
    fn scan(&mut self, mut see: impl FnMut(&[OrderKey])) -> Result<()> {
        let Some(reader) = &mut self.reader else { return Ok(()) };
        reader.rewind();
        while let Some(block) = reader.read()? {
            self.engine.check_cancelled()?;
            self.block.clear();
            block::read(block, &mut self.block);
            see(&self.block);
        }
        Ok(())
    }
}

/// The most values that one worker keeps in memory.
fn capacity(engine: &Engine) -> usize {
    (engine.group_memory() / size_of::<OrderKey>()).max(1)
}

fn spool_memory(engine: &Engine) -> usize {
    SpoolWriter::memory(engine).max(SpoolReader::memory(engine, 8 * BLOCK_VALUES + 1))
}
