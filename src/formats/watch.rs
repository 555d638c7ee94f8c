//! Whether a path into a column of JSON ever led anywhere.

use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use overspill_spill::lock;

const MISSED: u8 = 1;
const FOUND: u8 = 2;

/// What the rows have shown of one path. Clones share it.
#[derive(Clone, Debug, Default)]
pub struct PathSeen(Arc<AtomicU8>);

/// The paths that were bound to one schema, by name. Clones share the list.
///
/// No column stands for such a path, so a mistyped one is not known to be wrong until the end.
#[derive(Clone, Debug, Default)]
pub struct PathsSeen(Arc<Mutex<Vec<(String, PathSeen)>>>);

impl PathSeen {
    /// Notes whether one row had the path.
    #[inline]
    pub fn record(&self, found: bool) {
        let sight = if found { FOUND } else { MISSED };
        if self.0.load(Relaxed) & sight == 0 {
            self.0.fetch_or(sight, Relaxed);
        }
    }
}

impl PathsSeen {
    /// Starts to watch `path`.
    pub fn watch(&self, path: &str) -> PathSeen {
        let path_seen = PathSeen::default();
        lock(&self.0).push((path.to_owned(), path_seen.clone()));
        path_seen
    }

    /// Takes out the paths that were looked for, and that no row had.
    pub fn take_unseen(&self) -> Vec<String> {
        let watched = std::mem::take(&mut *lock(&self.0)).into_iter();
        watched.filter(|(_, it)| it.0.load(Relaxed) == MISSED).map(|(path, _)| path).collect()
    }
}
