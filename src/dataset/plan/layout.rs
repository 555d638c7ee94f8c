//! Which partition each key is in.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use overspill_spill::partition::{Prefix, hash, of_hash};

use crate::codec::{Key, KeyWriter};
use crate::error::{Error, Result};

/// A partitioner with its key type erased. It works on encoded keys.
#[derive(Clone)]
pub(in crate::dataset) enum KeyLayout {
    Hash(usize),
    /// The greatest key of each partition but the last.
    Ranges(Arc<[Vec<u8>]>),
    Custom(usize, Arc<dyn CustomPartitioner>),
}

/// A user's own partitioner, with its key type erased.
pub(in crate::dataset) trait CustomPartitioner: Any + Send + Sync {
    fn partition(&self, key: &[u8]) -> Result<usize>;

    fn equals(&self, other: &dyn Any) -> bool;
}

impl KeyLayout {
    /// The limit comes from the names of part files, which have five digits.
    pub const MOST_PARTITIONS: usize = 100_000;

    /// One partition, in the order of its keys.
    pub const SINGLE: KeyLayout = KeyLayout::Hash(1);

    pub fn check_count(partitions: usize) -> Result<()> {
        let most = KeyLayout::MOST_PARTITIONS;
        match partitions {
            1..=KeyLayout::MOST_PARTITIONS => Ok(()),
            _ => Err(Error::usage(format!(
                "cannot make {partitions} partitions; ask for 1 to {most}"
            ))),
        }
    }

    pub fn partitions(&self) -> usize {
        match self {
            KeyLayout::Hash(count) | KeyLayout::Custom(count, _) => *count,
            KeyLayout::Ranges(bounds) => bounds.len() + 1,
        }
    }

    pub fn prefix(&self) -> Prefix {
        Prefix::for_count(self.partitions())
    }

    /// Whether the order by partition and key is the order by key.
    pub fn is_sorted(&self) -> bool {
        self.partitions() == 1 || matches!(self, KeyLayout::Ranges(_))
    }

    #[inline]
    pub fn partition(&self, key: &[u8]) -> Result<usize> {
        match self {
            KeyLayout::Hash(1) | KeyLayout::Custom(1, _) => Ok(0),
            KeyLayout::Hash(count) => Ok(of_hash(hash(key), *count)),
            KeyLayout::Ranges(bounds) => Ok(bounds.partition_point(|bound| &bound[..] < key)),
            KeyLayout::Custom(count, rule) => match rule.partition(key)? {
                partition if partition < *count => Ok(partition),
                partition => Err(Error::usage(format!(
                    "a Partitioner of {count} partitions chose number {partition}; they count from 0"
                ))),
            },
        }
    }

    /// Encodes `key` for a shuffle, after the prefix of its partition.
    #[inline]
    pub fn place<'k>(&self, key: &impl Key, out: &'k mut KeyWriter) -> Result<&'k [u8]> {
        if let KeyLayout::Hash(1) = self {
            return Ok(out.set(key));
        }
        let prefix = self.prefix();
        out.bytes.clear();
        out.bytes.resize(prefix.width(), 0);
        key.encode(out);
        let partition = self.partition(&out.bytes[prefix.width()..])?;
        prefix.set(&mut out.bytes, partition);
        Ok(&out.bytes)
    }
}

impl PartialEq for KeyLayout {
    fn eq(&self, other: &KeyLayout) -> bool {
        self.partitions() == other.partitions()
            && match (self, other) {
                (KeyLayout::Hash(_), KeyLayout::Hash(_)) => true,
                (KeyLayout::Ranges(a), KeyLayout::Ranges(b)) => a == b,
                (KeyLayout::Custom(_, a), KeyLayout::Custom(_, b)) => a.equals(&**b as &dyn Any),
                _ => self.partitions() == 1,
            }
    }
}

impl fmt::Display for KeyLayout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rule = match self {
            _ if self.partitions() == 1 => return f.write_str("1 partition"),
            KeyLayout::Hash(_) => "hash",
            KeyLayout::Ranges(_) => "range",
            KeyLayout::Custom(..) => "a custom rule",
        };
        write!(f, "{} partitions by {rule}", self.partitions())
    }
}
