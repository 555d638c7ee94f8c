//! Spark's keyed operators on one machine, for data far larger than memory.
//!
//! ```
//! use overspill::prelude::*;
//!
//! let ctx = Context::builder().memory(64 << 20).threads(2).build()?;
//! let counts = ctx
//!     .text_file("datasets/examples/words.txt")
//!     .flat_map(|line: String| line.split(' ').map(str::to_owned).collect::<Vec<_>>())
//!     .map(|word| (word, 1u64))
//!     .reduce_by_key(|a, b| a + b);
//! let top = counts.map(|(word, n)| (n, word)).sort_by_key_desc().take(10)?;
//! assert_eq!(top[0].1, "the");
//! # Ok::<(), overspill::Error>(())
//! ```
//!
//! A [`Context`] has a memory budget, and makes [`Dataset`]s. Their transformations are lazy, and
//! their actions run them on all cores. What does not fit the budget is spilled to a temporary
//! file, and the answer is the same either way.
//!
//! Items that are grouped, joined or sorted by must be a [`Key`]. Items that may be spilled must be
//! a [`Value`]. The standard types are both, and your own take a line or two.
//!
//! Depend on the crate with `default-features = false` to leave out the `overspill` command.

mod codec;
mod dataset;
mod error;

// The command, the Python package, the benchmarks and the fuzz targets are built on these modules.
// They are not part of the library's interface, and may change in any release.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod formats;
#[doc(hidden)]
pub mod io;
#[doc(hidden)]
pub mod sequence;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod table;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod value;

pub use codec::{Key, KeyReader, KeyWriter, ToText, TypeTag, Value};
pub use dataset::{
    Context, ContextBuilder, CsvOptions, Dataset, ExactSum, Group, GroupIter, HashPartitioner,
    Iter, Lines, Number, Partition, Partitioner, Progress, RangePartitioner, Stats, Summary, VInt,
    VLong, Writable,
};
pub use error::{Error, ErrorKind, Result};
/// The version of rkyv whose derives make a [`Value`].
pub use rkyv;
pub use sequence::{SequenceCodec, SequenceCompression};

/// What most jobs need: `use overspill::prelude::*`.
pub mod prelude {
    #[doc(no_inline)]
    pub use std::cmp::Reverse;

    #[doc(no_inline)]
    pub use crate::{
        Context, CsvOptions, Dataset, ExactSum, Group, HashPartitioner, Key, Partitioner,
        RangePartitioner, Value,
    };
}
