//! How an input is divided among the tasks of a cluster.

use serde::{Deserialize, Serialize};

use crate::io::input::{Source, TextPart};

/// What a task reads of one file.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Slice {
    /// The file's place among the input's [sources](super::BatchSource::sources).
    pub source: usize,
    /// Which of its rows.
    pub rows: Rows,
}

/// Rows that follow each other in a file.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Rows {
    /// All of them.
    All,
    /// Some records of text.
    Text(TextPart),
    /// One of `parts` equal shares of a Parquet file's row groups.
    RowGroups {
        /// Which, from 0.
        part: usize,
        /// Of how many.
        parts: usize,
    },
}

/// Where a file may be cut, as far as its name and its format show.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Seams {
    /// Nowhere.
    None,
    /// Between the records that a [survey](super::BatchSource::survey) finds.
    Records,
    /// Between row groups.
    RowGroups,
}

/// Keeps those of `items` that belong to the sources of `slices`, which are in order.
pub(super) fn keep_for<T>(slices: &[Slice], items: &mut Vec<T>) {
    let mut places = 0..;
    let is_wanted = |place| slices.binary_search_by_key(&place, |slice| slice.source).is_ok();
    items.retain(|_| places.next().is_some_and(is_wanted));
}

/// Leaves just `slices` of `sources`.
pub(super) fn restrict(sources: &mut Vec<Source>, slices: &[Slice]) {
    keep_for(slices, sources);
    for (source, slice) in sources.iter_mut().zip(slices) {
        if let Rows::Text(part) = &slice.rows {
            source.keep_only(part.clone());
        }
    }
}
