//! A dataset as an iterator.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};
use std::{fmt, vec};

use overspill_spill::{self as spill, Solo};

use crate::dataset::Dataset;
use crate::dataset::plan::ItemStream;
use crate::dataset::run::{ActiveJob, PassRequest, WorkerPieces, is_inside_job};
use crate::error::Result;

/// Items cross to the caller's thread in batches of at most this many.
const BATCH_LEN: usize = 1024;

/// A batch also ends after this time. The size of an item is unknown, so this is what bounds a
/// batch's memory: only a few megabytes can be filled so fast.
const BATCH_TIME: Duration = Duration::from_micros(200);
const BATCHES_MEMORY: usize = 2 << 20;

/// The items of a dataset, from [`Dataset::iter`]. An error is its last item.
pub struct Iter<T> {
    batch: vec::IntoIter<T>,
    /// `None` after the end.
    reading: Option<Reading<T>>,
}

struct Reading<T> {
    batches: Receiver<Vec<T>>,
    solo: Arc<Solo>,
    thread: JoinHandle<Result<()>>,
}

impl<T: Send + 'static> Dataset<T> {
    /// Streams the items in order, computing them as they are taken.
    ///
    /// Shuffles run now, on all workers. The steps after them run on one thread, which holds only a
    /// small part of the budget. Other actions may run while the iterator is open, and dropping it
    /// stops the work.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let numbers = Context::new()?.range(0..3);
    /// for n in numbers.iter()? {
    ///     let n = n?;
    ///     assert_eq!(numbers.filter(move |m| *m < n).count()?, n);
    /// }
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn iter(&self) -> Result<Iter<T>> {
        drop(self.job()?);
        let (dataset, solo) = (self.clone(), Arc::<Solo>::default());
        let (own, (sender, batches)) = (solo.clone(), sync_channel(0));
        let read = move || {
            let request =
                PassRequest { name: "iter", need: BATCHES_MEMORY, ..PassRequest::default() };
            dataset
                .job()?
                .alone(&own)
                .read(&dataset, request, |pieces| send(pieces, &sender))
                .map(drop)
        };
        let thread = std::thread::Builder::new().name("overspill-iter".to_owned()).spawn(read);
        let thread = thread.map_err(|source| spill::Error::System { what: "a thread", source })?;
        Ok(Iter { batch: Vec::new().into_iter(), reading: Some(Reading { batches, solo, thread }) })
    }
}

fn send<T>(mut pieces: WorkerPieces<'_, T>, sender: &SyncSender<Vec<T>>) -> Result<()> {
    while let Some(mut piece) = pieces.next()? {
        loop {
            let mut batch = Vec::new();
            let more = fill(&mut batch, &mut *piece.items);
            sender.send(batch).map_err(|_| spill::Error::Stopped)?;
            if !more? {
                break;
            }
        }
    }
    Ok(())
}

/// Returns whether more items may follow.
fn fill<T>(batch: &mut Vec<T>, items: &mut dyn ItemStream<T>) -> Result<bool> {
    let began = Instant::now();
    while let Some(item) = items.next()? {
        batch.push(item);
        if batch.len() == BATCH_LEN || began.elapsed() > BATCH_TIME {
            return Ok(true);
        }
    }
    Ok(false)
}

impl<T> Iterator for Iter<T> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Result<T>> {
        loop {
            if let Some(item) = self.batch.next() {
                return Some(Ok(item));
            }
            let reading = self.reading.as_ref()?;
            if is_inside_job() {
                self.stop();
                return Some(Err(ActiveJob::nested()));
            }
            let Ok(batch) = reading.batches.recv() else {
                let outcome = self.reading.take()?.thread.join();
                return outcome
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                    .err()
                    .map(Err);
            };
            self.batch = batch.into_iter();
        }
    }
}

impl<T> std::iter::FusedIterator for Iter<T> {}

impl<T> Iter<T> {
    fn stop(&mut self) {
        let Some(Reading { batches, solo, thread }) = self.reading.take() else { return };
        solo.stop();
        drop(batches);
        // The thread may be waiting for the very job that this is inside.
        if !is_inside_job() {
            drop(thread.join());
        }
    }
}

impl<T> Drop for Iter<T> {
    fn drop(&mut self) {
        self.stop();
    }
}

impl<T> fmt::Debug for Iter<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Iter").finish_non_exhaustive()
    }
}
