//! What a dataset is made of.

mod layout;
mod step;
mod stream;
mod task;

use std::sync::Arc;

use overspill_spill::partition::Prefix;
use overspill_spill::{Engine, KeyRange, Sorted};

pub(super) use layout::{CustomPartitioner, KeyLayout};
pub(super) use step::ExplainStep;
pub(super) use stream::{
    ChainInput, ItemOrigin, ItemStream, Items, Positions, SourcePiece, StoreRecords, TextChunks,
    decoded,
};
pub(super) use task::{Prerequisite, Task};

use super::files::TextFiles;
use super::object::ObjectFile;
use super::sequence::SequenceFiles;
use crate::error::{ErrorKind, Result};

/// Builds the chain of narrow steps over one piece of a source.
pub(super) type Open<T> =
    Arc<dyn for<'a> Fn(&mut ChainInput<'a>) -> Result<Items<'a, T>> + Send + Sync>;

/// The memory that a step needs on each worker, given the longest record of its source. It is
/// called after the prerequisites have run.
pub(super) type Need = Arc<dyn Fn(&Engine, usize) -> usize + Send + Sync>;

/// A source with a chain of narrow steps.
pub(super) struct Segment<T> {
    pub spec: SegmentSpec,
    pub open: Open<T>,
}

/// The part of a segment that does not depend on its item type: all that a job needs to schedule
/// it.
#[derive(Clone)]
pub(super) struct SegmentSpec {
    pub source: SegmentSource,
    pub prerequisites: Vec<Arc<dyn Prerequisite>>,
    pub split_unit: SplitUnit,
    pub needs: Vec<Need>,
    /// How many steps of the chain draw at random. The count is mixed into the seed of the next
    /// such step, so that its draws are independent of theirs.
    pub draws: u64,
}

/// Where pieces come from.
#[derive(Clone)]
pub(super) enum SegmentSource {
    /// The numbers below `len`.
    Indexes { len: u64, partitions: usize },
    /// Text, a partition for each file.
    TextFiles(Arc<TextFiles>),
    /// Hadoop's sequence files, a partition for each.
    SequenceFiles(Arc<SequenceFiles>),
    /// Sorted records with equal partitioning, read side by side. Only `keys` are of interest.
    Stores { stores: Vec<Store>, partitions: usize, keys: KeyRange },
    /// The source of a dataset that could not be built. Every action returns this error.
    Failed(ErrorKind, String),
}

/// Records in order of partition and key.
#[derive(Clone)]
pub(super) enum Store {
    Shuffled(Arc<Task<Shuffled>>),
    Saved(Arc<ObjectFile>),
}

/// The output of a shuffle.
pub(super) struct Shuffled {
    pub sorted: Sorted,
    pub partitions: usize,
    /// Whether the records have keys of their own. If not, a record's key is only its partition's
    /// [`Prefix::WIDEST`], and its value begins with the item's position.
    pub keyed: bool,
}

/// What a piece must not cut apart.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum SplitUnit {
    #[default]
    Record,
    Key,
    Partition,
}

/// How a dataset's items relate to the records of its source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ItemForm {
    /// Each item is a record's key and value, so a keyed step can take the bytes as they are.
    Pairs,
    /// The items are read back from a store, so there is nothing to gain by persisting them.
    Stored,
    Computed,
}

impl Store {
    pub fn partitions(&self) -> usize {
        match self {
            Store::Shuffled(task) => task.result().partitions,
            Store::Saved(file) => file.partitions(),
        }
    }

    pub fn is_keyed(&self) -> bool {
        !matches!(self, Store::Shuffled(task) if !task.result().keyed)
    }

    pub fn prefix(&self) -> Prefix {
        if self.is_keyed() { Prefix::for_count(self.partitions()) } else { Prefix::WIDEST }
    }

    pub fn longest_record(&self) -> usize {
        match self {
            Store::Shuffled(task) => task.result().sorted.longest_record(),
            Store::Saved(file) => file.longest_record(),
        }
    }
}

impl SegmentSpec {
    pub fn new(source: SegmentSource) -> SegmentSpec {
        SegmentSpec {
            source,
            prerequisites: Vec::new(),
            split_unit: SplitUnit::Record,
            needs: Vec::new(),
            draws: 0,
        }
    }

    /// Reads one store. `partitions` is the store's number of partitions, as far as that is known
    /// yet.
    pub fn of_store(store: Store, partitions: usize) -> SegmentSpec {
        let prerequisites = match &store {
            Store::Shuffled(task) => vec![task.clone() as _],
            Store::Saved(_) => Vec::new(),
        };
        let source =
            SegmentSource::Stores { stores: vec![store], partitions, keys: KeyRange::default() };
        SegmentSpec { prerequisites, ..SegmentSpec::new(source) }
    }

    /// Reads the stores of `self` and then those of `other`, a range of keys at a time.
    pub fn beside(mut self, other: SegmentSpec) -> SegmentSpec {
        match (&mut self.source, other.source) {
            (
                SegmentSource::Stores { stores, keys, .. },
                SegmentSource::Stores { stores: more, .. },
            ) => {
                stores.extend(more);
                *keys = KeyRange::default();
            }
            (SegmentSource::Stores { .. }, failed) => self.source = failed,
            _ => {}
        }
        self.prerequisites.extend(other.prerequisites);
        self.needs.extend(other.needs);
        self.draws += other.draws;
        self.keeping(SplitUnit::Key)
    }

    /// Keeps each `split_unit` in one piece.
    pub fn keeping(self, split_unit: SplitUnit) -> SegmentSpec {
        SegmentSpec { split_unit: self.split_unit.max(split_unit), ..self }
    }

    pub fn needing(
        mut self,
        need: impl Fn(&Engine, usize) -> usize + Send + Sync + 'static,
    ) -> SegmentSpec {
        self.needs.push(Arc::new(need));
        self
    }

    pub fn after(mut self, prerequisite: Arc<dyn Prerequisite>) -> SegmentSpec {
        self.prerequisites.push(prerequisite);
        self
    }

    /// The number of partitions, as far as it is known before a job has looked at any file.
    pub fn known_partitions(&self) -> usize {
        match self.source {
            SegmentSource::Indexes { partitions, .. }
            | SegmentSource::Stores { partitions, .. } => partitions,
            SegmentSource::TextFiles(_)
            | SegmentSource::SequenceFiles(_)
            | SegmentSource::Failed(..) => 1,
        }
    }

    pub fn store_count(&self) -> usize {
        if let SegmentSource::Stores { stores, .. } = &self.source { stores.len() } else { 0 }
    }
}
