//! Counts the marks such as `NA` that are taken for empty values.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use overspill_spill::lock;

use crate::formats::{RowId, Warning, Watch, Watches};

/// Counts at one place of a job. Each worker uses a clone, which adds to the total when it is
/// dropped.
#[derive(Debug)]
pub struct MissingCounter {
    total: Arc<MissingTotal>,
    count: u64,
    /// The last row counted. A step may look at a row more than once.
    last_row: RowId,
    example: Vec<u8>,
}

/// What all workers have counted.
#[derive(Debug, Default)]
pub struct MissingTotal {
    column: String,
    count: AtomicU64,
    /// The least of the marks, so that the example does not depend on timing.
    example: Mutex<Vec<u8>>,
}

impl MissingCounter {
    /// A counter for the column or expression `name`, whose total is reported to `watches`.
    pub fn new(name: &str, watches: &Watches) -> MissingCounter {
        MissingCounter::of(watches.add(MissingTotal::new(name)))
    }

    /// A counter that adds to `total`.
    pub fn of(total: Arc<MissingTotal>) -> MissingCounter {
        MissingCounter { total, count: 0, last_row: RowId::default(), example: Vec::new() }
    }

    /// Counts the `mark` of one row, unless that row has been counted.
    pub fn count(&mut self, mark: &[u8], row: RowId) {
        if row > self.last_row {
            (self.last_row, self.count) = (row, self.count + 1);
            keep_least(&mut self.example, mark.trim_ascii());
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
            keep_least(&mut lock(&self.total.example), &self.example);
        }
    }
}

impl MissingTotal {
    pub fn new(column: &str) -> MissingTotal {
        MissingTotal { column: column.to_owned(), ..MissingTotal::default() }
    }
}

impl Watch for MissingTotal {
    fn warning(&self) -> Option<Warning> {
        let (column, count) = (&self.column, self.count.load(Relaxed));
        let mark = String::from_utf8_lossy(&lock(&self.example)).into_owned();
        let what = match count {
            0 => return None,
            1 => format!("1 value, {mark},"),
            _ => format!("{count} values such as {mark}"),
        };
        let mark = if mark.contains('\\') { format!("'{mark}'") } else { mark };
        let text =
            format!("column {column}: took {what} for empty; --null {mark} does so everywhere");
        Some(Warning { topic: format!("marks in {column}"), count, text })
    }
}

/// Replaces `kept` with `text`, if that is the first or the least so far.
pub fn keep_least(kept: &mut Vec<u8>, text: &[u8]) {
    if kept.is_empty() || text < &kept[..] {
        text.clone_into(kept);
    }
}
