//! Which partition each key is in.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use overspill_spill::partition::{Prefix, hash, of_hash};

use crate::codec::{Key, KeyWriter};
use crate::error::{Error, Result};

/// A partitioner that has forgotten its type. It works on encoded keys.
#[derive(Clone)]
pub(in crate::dataset) enum Layout {
    Hash(usize),
    /// The greatest key of each partition but the last.
    Ranges(Arc<[Vec<u8>]>),
    Custom(usize, Arc<dyn Rule>),
}

/// A partitioner of the caller's.
pub(in crate::dataset) trait Rule: Any + Send + Sync {
    fn partition(&self, key: &[u8]) -> Result<usize>;

    fn equals(&self, other: &dyn Any) -> bool;
}

impl Layout {
    /// Part files have five digits.
    pub const MOST_PARTITIONS: usize = 100_000;

    /// One partition, in the order of its keys.
    pub const SINGLE: Layout = Layout::Hash(1);

    pub fn check_count(partitions: usize) -> Result<()> {
        let most = Layout::MOST_PARTITIONS;
        match partitions {
            1..=Layout::MOST_PARTITIONS => Ok(()),
            _ => Err(Error::usage(format!(
                "cannot make {partitions} partitions; ask for 1 to {most}"
            ))),
        }
    }

    pub fn partitions(&self) -> usize {
        match self {
            Layout::Hash(count) | Layout::Custom(count, _) => *count,
            Layout::Ranges(bounds) => bounds.len() + 1,
        }
    }

    pub fn prefix(&self) -> Prefix {
        Prefix::for_count(self.partitions())
    }

    /// Whether the order by partition and key is the order by key.
    pub fn is_sorted(&self) -> bool {
        self.partitions() == 1 || matches!(self, Layout::Ranges(_))
    }

    #[inline]
    pub fn partition(&self, key: &[u8]) -> Result<usize> {
        match self {
            Layout::Hash(1) | Layout::Custom(1, _) => Ok(0),
            Layout::Hash(count) => Ok(of_hash(hash(key), *count)),
            Layout::Ranges(bounds) => Ok(bounds.partition_point(|bound| &bound[..] < key)),
            Layout::Custom(count, rule) => match rule.partition(key)? {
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
        if let Layout::Hash(1) = self {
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

impl PartialEq for Layout {
    fn eq(&self, other: &Layout) -> bool {
        self.partitions() == other.partitions()
            && match (self, other) {
                (Layout::Hash(_), Layout::Hash(_)) => true,
                (Layout::Ranges(a), Layout::Ranges(b)) => a == b,
                (Layout::Custom(_, a), Layout::Custom(_, b)) => a.equals(&**b as &dyn Any),
                _ => self.partitions() == 1,
            }
    }
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rule = match self {
            _ if self.partitions() == 1 => return f.write_str("1 partition"),
            Layout::Hash(_) => "hash",
            Layout::Ranges(_) => "range",
            Layout::Custom(..) => "a custom rule",
        };
        write!(f, "{} partitions by {rule}", self.partitions())
    }
}
