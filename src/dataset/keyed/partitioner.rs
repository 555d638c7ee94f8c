//! The caller's choice of which keys share a partition.

use std::any::Any;
use std::fmt;
use std::marker::PhantomData;
use std::sync::{Arc, Mutex};

use overspill_spill::lock;
use overspill_spill::partition::{KeySample, hash, of_hash};

use crate::codec::{Key, KeyWriter, decode_key, encode_key};
use crate::dataset::Dataset;
use crate::dataset::plan::{CustomPartitioner, KeyLayout, SplitUnit};
use crate::dataset::run::PassRequest;
use crate::error::Result;

/// Puts each key in a partition.
///
/// Two partitioners that are equal must agree on every key: datasets partitioned by them are
/// joined without a shuffle.
///
/// ```
/// use overspill::prelude::*;
///
/// #[derive(PartialEq)]
/// struct ByParity;
///
/// impl Partitioner<u64> for ByParity {
///     fn partitions(&self) -> usize {
///         2
///     }
///
///     fn partition(&self, key: &u64) -> usize {
///         (key % 2) as usize
///     }
/// }
///
/// let pairs = Context::new()?.range(0..5).map(|n| (n, ()));
/// assert_eq!(pairs.partition_by(ByParity).keys().collect()?, [0, 2, 4, 1, 3]);
/// # Ok::<(), overspill::Error>(())
/// ```
pub trait Partitioner<K>: PartialEq + Send + Sync + 'static {
    /// The number of partitions, from 1 to 100,000.
    fn partitions(&self) -> usize;

    /// The partition of `key`, below [`partitions`](Partitioner::partitions).
    fn partition(&self, key: &K) -> usize;
}

/// Spreads keys by a hash that is the same on every machine and in every release.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct HashPartitioner {
    partitions: usize,
}

/// Gives each partition a range of keys, so that the partitions in turn are sorted.
pub struct RangePartitioner<K> {
    /// The greatest key of each partition but the last.
    bounds: Arc<[Vec<u8>]>,
    key: PhantomData<fn(&K)>,
}

impl HashPartitioner {
    /// Makes this many partitions.
    pub fn new(partitions: usize) -> HashPartitioner {
        HashPartitioner { partitions }
    }

    /// The number of partitions, whatever the type of the keys.
    pub fn partitions(&self) -> usize {
        self.partitions
    }
}

impl<K: Key> Partitioner<K> for HashPartitioner {
    fn partitions(&self) -> usize {
        self.partitions
    }

    fn partition(&self, key: &K) -> usize {
        of_hash(hash(&encode_key(key)), self.partitions)
    }
}

impl<K: Key> RangePartitioner<K> {
    /// Ends a partition with each of `bounds`. One more takes the keys above them all.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let ages = RangePartitioner::new([17, 64]);
    /// assert_eq!([17, 18, 90].map(|age| ages.partition(&age)), [0, 1, 2]);
    /// ```
    pub fn new(bounds: impl IntoIterator<Item = K>) -> RangePartitioner<K> {
        let mut bounds: Vec<_> = bounds.into_iter().map(|bound| encode_key(&bound)).collect();
        bounds.sort_unstable();
        bounds.dedup();
        RangePartitioner { bounds: bounds.into(), key: PhantomData }
    }

    /// Reads `pairs` once, and chooses bounds that cut it into `partitions` of about equal length.
    /// There are fewer if there are few keys. The bounds depend on the input alone.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let pairs = Context::new()?.range(0..90).map(|n| (n * n, ()));
    /// let thirds = pairs.partition_by(RangePartitioner::sample(3, &pairs)?);
    /// assert_eq!(thirds.map_partitions(|part| [part.count()]).collect()?, [30, 30, 30]);
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn sample<V: Send + 'static>(partitions: usize, pairs: &Dataset<(K, V)>) -> Result<Self> {
        KeyLayout::check_count(partitions)?;
        let (job, seed) = (pairs.job()?, pairs.fresh_seed(u64::MAX));
        job.engine().make_room(KeySample::MEMORY)?;
        let all = Mutex::new(KeySample::new(job.engine().budget())?);
        let (need, split_unit) = (KeySample::MEMORY, SplitUnit::Key);
        job.read(
            pairs,
            PassRequest { name: "sample", need, split_unit, consecutive: false },
            |pieces| {
                let (mut sample, mut bytes) =
                    (KeySample::new(pieces.worker.budget())?, KeyWriter::new());
                pieces.for_each(|(key, _), piece| {
                    let rank = piece.draw(seed);
                    if sample.wants(rank) {
                        sample.offer(rank, bytes.set(&key));
                    }
                    Ok(())
                })?;
                lock(&all).merge(sample);
                Ok(())
            },
        )?;
        Ok(RangePartitioner { bounds: lock(&all).bounds(partitions).into(), key: PhantomData })
    }
}

impl<K: Key> Partitioner<K> for RangePartitioner<K> {
    fn partitions(&self) -> usize {
        self.bounds.len() + 1
    }

    fn partition(&self, key: &K) -> usize {
        let key = encode_key(key);
        self.bounds.partition_point(|bound| *bound < key)
    }
}

impl<K> Clone for RangePartitioner<K> {
    fn clone(&self) -> RangePartitioner<K> {
        RangePartitioner { bounds: self.bounds.clone(), key: PhantomData }
    }
}

impl<K> PartialEq for RangePartitioner<K> {
    fn eq(&self, other: &RangePartitioner<K>) -> bool {
        self.bounds == other.bounds
    }
}

impl<K> Eq for RangePartitioner<K> {}

impl<K> fmt::Debug for RangePartitioner<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RangePartitioner").field("partitions", &(self.bounds.len() + 1)).finish()
    }
}

/// Lets a keyed step pass its default layout to its own `_with` form.
impl<K: Key> Partitioner<K> for KeyLayout {
    fn partitions(&self) -> usize {
        KeyLayout::partitions(self)
    }

    fn partition(&self, key: &K) -> usize {
        KeyLayout::partition(self, &encode_key(key)).unwrap_or(usize::MAX)
    }
}

struct Custom<K, P>(P, PhantomData<fn(&K)>);

impl<K: Key, P: Partitioner<K>> CustomPartitioner for Custom<K, P> {
    fn partition(&self, key: &[u8]) -> Result<usize> {
        Ok(self.0.partition(&decode_key(key)?))
    }

    fn equals(&self, other: &dyn Any) -> bool {
        other.downcast_ref::<Self>().is_some_and(|other| self.0 == other.0)
    }
}

/// Converts a partitioner to a layout. The built-in partitioners are recognised and reduced to
/// their settings, so that they can be saved with a dataset.
pub(super) fn layout_of<K: Key>(partitioner: impl Partitioner<K>) -> KeyLayout {
    let any: &dyn Any = &partitioner;
    if let Some(layout) = any.downcast_ref::<KeyLayout>() {
        layout.clone()
    } else if let Some(ranges) = any.downcast_ref::<RangePartitioner<K>>() {
        KeyLayout::Ranges(ranges.bounds.clone())
    } else if any.is::<HashPartitioner>() {
        KeyLayout::Hash(partitioner.partitions())
    } else {
        KeyLayout::Custom(partitioner.partitions(), Arc::new(Custom(partitioner, PhantomData)))
    }
}
