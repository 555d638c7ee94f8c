//! Puts the output of parallel workers back in the order of their pieces.

use crate::budget::{Budget, Reservation};
use crate::engine::Engine;
use crate::error::Result;
use crate::spool::{SpoolReader, SpoolWriter};
use crate::stage::Worker;
use crate::turns::Turns;

/// A queue checks whether its turn has come each time it has grown by this many bytes.
const CHECK_INTERVAL: usize = 128 << 10;

/// Hands bytes to one consumer in piece order. Pieces must be numbered from 0, without gaps.
///
/// The worker with the earliest piece passes its bytes straight on. The others gather theirs in an
/// [`OutputQueue`], and wait when it is full. If the job has spilled anyway, a full queue first
/// overflows to disk: a merge of many runs needs pieces too large for a small budget to hold.
pub struct Ordered<F> {
    consumer: Turns<F>,
}

/// Holds one worker's bytes for an [`Ordered`] until it is the turn of their piece.
pub struct OutputQueue<'a, F> {
    ordered: &'a Ordered<F>,
    worker: &'a Worker<'a>,
    buffer: Vec<u8>,
    capacity: usize,
    next_check: usize,
    /// Bytes that come before those in `buffer`.
    spool: Option<SpoolWriter<'a>>,
    spooled: u64,
    /// The most bytes of one piece that may go to the spool. All queues together add at most a
    /// quarter to what the job has on disk, and use at most half of what `max_spill` leaves. So a
    /// job that has not spilled opens no file for its output.
    most_spooled: u64,
    spool_budget: Budget,
    _charge: Reservation,
}

/// The least memory for an [`OutputQueue`].
pub fn output_queue_memory(engine: &Engine) -> usize {
    2 * CHECK_INTERVAL + spool_memory(engine)
}

fn spool_memory(engine: &Engine) -> usize {
    SpoolWriter::memory_at(engine, None).max(SpoolReader::memory(engine, CHECK_INTERVAL))
}

impl<F: FnMut(&[u8], &Worker<'_>) -> Result<()>> Ordered<F> {
    /// `consumer` gets the bytes in slices of any length, on the thread of the worker given.
    pub fn new(consumer: F) -> Ordered<F> {
        Ordered { consumer: Turns::new(consumer) }
    }

    /// A queue that takes `memory` bytes from the worker, or [`output_queue_memory`] if that is
    /// more. The caller must reserve memory separately for what it appends between two calls of
    /// [`OutputQueue::commit`].
    pub fn queue<'a>(
        &'a self,
        worker: &'a Worker<'a>,
        memory: usize,
    ) -> Result<OutputQueue<'a, F>> {
        let engine = worker.engine();
        let (memory, for_spool) = (memory.max(output_queue_memory(engine)), spool_memory(engine));
        let on_disk = engine.stats().disk_bytes;
        let below_cap = engine.config().max_spill.unwrap_or(u64::MAX).saturating_sub(on_disk);
        Ok(OutputQueue {
            _charge: worker.budget().reserve(memory, "output that waits for its turn")?,
            ordered: self,
            worker,
            buffer: Vec::new(),
            capacity: memory - for_spool,
            next_check: CHECK_INTERVAL,
            spool: None,
            spooled: 0,
            most_spooled: (on_disk / 4).min(below_cap / 2) / worker.count() as u64,
            spool_budget: Budget::new(for_spool),
        })
    }
}

/// Shrinks the buffer before it is freed. Once glibc has freed a large mapping, it serves requests
/// up to that size from each thread's heap, and keeps twice as much of that heap resident. The
/// command turns that off, but the library changes no setting of the allocator.
impl<F> Drop for OutputQueue<'_, F> {
    fn drop(&mut self) {
        self.buffer.clear();
        self.buffer.shrink_to(1);
    }
}

impl<F: FnMut(&[u8], &Worker<'_>) -> Result<()>> OutputQueue<'_, F> {
    /// Where to append bytes of the current piece. Call [`commit`](OutputQueue::commit) after each
    /// row.
    #[inline]
    pub fn buffer(&mut self) -> &mut Vec<u8> {
        &mut self.buffer
    }

    /// Lets the queue pass on what has been appended.
    #[inline]
    pub fn commit(&mut self) -> Result<()> {
        if self.buffer.len() < self.next_check { Ok(()) } else { self.check_turn() }
    }

    /// Waits for the current piece's turn, and passes on all that has been appended.
    pub fn flush(&mut self) -> Result<()> {
        let mut consumer = self.ordered.consumer.wait(self.worker)?;
        if let Some(spool) = self.spool.take() {
            let mut reader = spool.finish()?.reader(&self.spool_budget)?;
            while let Some(bytes) = reader.read()? {
                consumer(bytes, self.worker)?;
            }
        }
        let result =
            self.buffer.chunks(8 * CHECK_INTERVAL).try_for_each(|part| consumer(part, self.worker));
        self.buffer.clear();
        (self.spooled, self.next_check) = (0, CHECK_INTERVAL);
        result
    }

    /// Passes on the rest of the current piece, and lets the next piece go.
    pub fn end_piece(&mut self) -> Result<()> {
        self.flush()?;
        self.ordered.consumer.end(self.worker);
        Ok(())
    }

    #[cold]
    fn check_turn(&mut self) -> Result<()> {
        self.worker.check()?;
        if self.ordered.consumer.is_due(self.worker) {
            return self.flush();
        }
        if self.buffer.len() + CHECK_INTERVAL > self.capacity {
            self.spooled += self.buffer.len() as u64;
            if self.spooled > self.most_spooled {
                return self.flush();
            }
            self.overflow()?;
        }
        // Allocate the whole capacity at once, so that growing never holds two copies.
        self.buffer.reserve_exact(self.capacity - self.buffer.len());
        self.next_check = self.buffer.len() + CHECK_INTERVAL;
        Ok(())
    }

    /// Moves the buffer to the spool, uncompressed: the bytes are read again within moments, so
    /// compressing them would not pay.
    fn overflow(&mut self) -> Result<()> {
        let spool = match &mut self.spool {
            Some(spool) => spool,
            none => {
                none.insert(SpoolWriter::at_level(self.worker.engine(), &self.spool_budget, None)?)
            }
        };
        self.buffer.chunks(CHECK_INTERVAL).try_for_each(|part| spool.push(part))?;
        self.buffer.clear();
        Ok(())
    }
}
