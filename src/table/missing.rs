//! Counts the marks such as `NA` that are taken for empty values.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use overspill_spill::lock;

use crate::error::Result;
use crate::formats::tally::{Saved, Tally, loaded, saved};
use crate::formats::{RowId, Warning, Watch, Watches};

/// Counts at one place of a job. Each worker uses a clone, which adds to the total when it is
/// dropped.
#[derive(Debug)]
pub struct MissingCounter {
    total: Arc<MissingTotal>,
    count: u64,
    /// The last row counted. A step may look at a row more than once.
    last_row: RowId,
    marks: BTreeSet<Vec<u8>>,
}

/// What all workers have counted.
#[derive(Debug, Default)]
pub struct MissingTotal {
    column: String,
    count: AtomicU64,
    marks: Mutex<BTreeSet<Vec<u8>>>,
}

impl MissingCounter {
    /// A counter for the column or expression `name`, whose total is reported to `watches`.
    pub fn new(name: &str, watches: &Watches) -> MissingCounter {
        MissingCounter::of(watches.add(MissingTotal::new(name)))
    }

    /// A counter that adds to `total`.
    pub fn of(total: Arc<MissingTotal>) -> MissingCounter {
        MissingCounter { total, count: 0, last_row: RowId::default(), marks: BTreeSet::new() }
    }

    /// Counts the `mark` of one row, unless that row has been counted.
    pub fn count(&mut self, mark: &[u8], row: RowId) {
        if row > self.last_row {
            (self.last_row, self.count) = (row, self.count + 1);
            if !self.marks.contains(mark.trim_ascii()) {
                self.marks.insert(mark.trim_ascii().to_vec());
            }
        }
    }
}

impl Clone for MissingCounter {
    fn clone(&self) -> MissingCounter {
        MissingCounter::of(self.total.clone())
    }
}

impl Drop for MissingCounter {
    fn drop(&mut self) {
        if self.count > 0 {
            self.total.count.fetch_add(self.count, Relaxed);
            lock(&self.total.marks).append(&mut self.marks);
        }
    }
}

impl MissingTotal {
    pub fn new(column: &str) -> MissingTotal {
        MissingTotal { column: column.to_owned(), ..MissingTotal::default() }
    }
}

impl Tally for MissingTotal {
    fn save(&self) -> Saved {
        saved((&self.count, &self.marks))
    }

    fn add(&self, saved: &Saved) -> Result<()> {
        lock(&self.marks).append(&mut loaded(&saved[1])?);
        self.count.add(&saved[0])
    }
}

impl Watch for MissingTotal {
    fn tally(&self) -> Option<&dyn Tally> {
        Some(self)
    }

    fn warning(&self) -> Option<Warning> {
        let (column, count) = (&self.column, self.count.load(Relaxed));
        let marks = lock(&self.marks)
            .iter()
            .map(|it| String::from_utf8_lossy(it).into_owned())
            .collect::<Vec<_>>()
            .join(",");
        let values = match count {
            0 => return None,
            1 => "value",
            _ => "values",
        };
        let list = if marks.contains('\\') { format!("'{marks}'") } else { marks.clone() };
        let text = format!(
            "column {column}: took {count} {values} ({marks}) for empty; --null {list} does so everywhere"
        );
        Some(Warning { topic: format!("marks in {column}"), count, text })
    }
}
