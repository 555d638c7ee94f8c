//! One worker's way into an [`Ordered`].

use std::mem::take;

use super::Ordered;
use super::backlog::{BLOCK, Waiting};
use crate::budget::Budget;
use crate::engine::Engine;
use crate::error::Result;
use crate::lock;
use crate::serial::Section;
use crate::spool::{SpoolReader, SpoolWriter};
use crate::stage::{OutputRoom, Worker};

/// Blocks that have been passed on are freed this many at a time, since that wakes all who wait.
const FREED_AT_ONCE: usize = 8;

/// Takes one worker's bytes for an [`Ordered`].
///
/// It waits if the blocks are all in use. But a piece that outgrows them goes on in a spool, if the
/// job has spilled anyway: a merge of many runs needs pieces too large for a small budget to hold.
pub struct OutputQueue<'a, F> {
    ordered: &'a Ordered<F>,
    worker: &'a Worker<'a>,
    /// The current piece is in `spool`, then in the blocks of `waiting`, then in `buffer`.
    spool: Option<SpoolWriter<'a>>,
    waiting: Waiting,
    buffer: Vec<u8>,
    /// The bytes of the current piece that have left `buffer`.
    piece_len: u64,
    /// The most bytes in all spools: a quarter of what the job has on disk, and half of what
    /// `max_spill` leaves. So a job that has not spilled opens no file for its output.
    most_spooled: u64,
    spool_budget: Budget,
}

/// The least memory for an [`OutputQueue`].
pub fn output_queue_memory(engine: &Engine) -> usize {
    2 * BLOCK + spool_memory(engine)
}

fn spool_memory(engine: &Engine) -> usize {
    SpoolWriter::memory_at(engine, None).max(SpoolReader::memory(engine, BLOCK))
}

impl<F: FnMut(&[u8], usize) -> Result<()>> Ordered<F> {
    /// A queue that takes `memory` bytes from the worker for the rest of its stage, or
    /// [`output_queue_memory`] if that is more. The caller must reserve memory separately for what it
    /// appends between two calls of [`OutputQueue::commit`].
    pub fn queue<'a>(
        &'a self,
        worker: &'a Worker<'a>,
        memory: usize,
    ) -> Result<OutputQueue<'a, F>> {
        let engine = worker.engine();
        let (memory, for_spool) = (memory.max(output_queue_memory(engine)), spool_memory(engine));
        let blocks = (memory - for_spool) / BLOCK - 1;
        let charge = worker.detach(memory, "output that waits for its turn")?;
        lock(&self.backlog).open(blocks, charge);
        // The first pieces all start at once, so each must fit the blocks of one worker.
        worker.set_output_room(OutputRoom { bytes: (blocks * BLOCK) as u64, last_piece: None });

        let on_disk = engine.stats().disk_bytes;
        let below_cap = engine.config().max_spill.unwrap_or(u64::MAX).saturating_sub(on_disk);
        Ok(OutputQueue {
            ordered: self,
            worker,
            spool: None,
            waiting: Waiting::default(),
            buffer: Vec::new(),
            piece_len: 0,
            most_spooled: (on_disk / 4).min(below_cap / 2),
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
        (self.spool, self.waiting) = Default::default();
        lock(&self.ordered.backlog).close();
    }
}

impl<F: FnMut(&[u8], usize) -> Result<()>> OutputQueue<'_, F> {
    /// Sets a number that the consumer gets with the bytes of the piece that is about to begin.
    pub fn set_label(&mut self, label: usize) {
        self.waiting.label = label;
    }

    /// Where to append bytes of the current piece. Call [`commit`](OutputQueue::commit) after each
    /// row.
    #[inline]
    pub fn buffer(&mut self) -> &mut Vec<u8> {
        &mut self.buffer
    }

    /// Lets the queue pass on what has been appended.
    #[inline]
    pub fn commit(&mut self) -> Result<()> {
        if self.buffer.len() < BLOCK { Ok(()) } else { self.empty_buffer() }
    }

    /// Ends the current piece. Its bytes are passed on unless an earlier piece fails, even if the
    /// stage stops after it.
    pub fn end_piece(&mut self) -> Result<()> {
        self.empty_buffer()?;
        let (Ordered { backlog, changed, .. }, worker) = (self.ordered, self.worker);
        let mut piece = Some(self.take_waiting()?);

        let mut shared = lock(backlog);
        shared.piece_len = take(&mut self.piece_len);
        let (bytes, last_piece) = (shared.room(worker.count()), Some(shared.piece_len));
        worker.set_output_room(OutputRoom { bytes, last_piece });
        while !shared.admits(worker.piece(), worker.count()) {
            shared = worker.wait(changed, shared)?;
        }
        if shared.due != worker.piece() {
            shared.ended.extend(piece.map(|piece| (worker.piece(), piece)));
            return Ok(());
        }
        while let Some(due) = piece {
            drop(shared);
            self.pass_on(due, &[])?;
            shared = lock(backlog);
            shared.due += 1;
            let next = shared.due;
            piece = shared.ended.remove(&next);
            changed.notify_all();
        }
        Ok(())
    }

    /// Passes the buffer on if its piece is due. Otherwise keeps it, and waits if there is no room.
    #[cold]
    fn empty_buffer(&mut self) -> Result<()> {
        self.worker.check()?;
        let mut buffer = take(&mut self.buffer);
        let mut rest = &buffer[..];
        while !rest.is_empty() {
            let kept = self.keep(rest)?;
            if kept == 0 {
                let earlier = self.take_waiting()?;
                self.pass_on(earlier, take(&mut rest))?;
            }
            rest = &rest[kept..];
        }
        self.piece_len += buffer.len() as u64;
        buffer.clear();
        self.buffer = buffer;
        Ok(())
    }

    /// Keeps some of `bytes`, and returns how many. That is 0 once the piece is due.
    fn keep(&mut self, bytes: &[u8]) -> Result<usize> {
        let (Ordered { backlog, changed, .. }, worker) = (self.ordered, self.worker);
        let blocks = &mut self.waiting.blocks;
        let mut shared = lock(backlog);
        while shared.due != worker.piece() {
            if let Some(last) = blocks.last_mut().filter(|last| last.bytes().len() < BLOCK) {
                drop(shared);
                return Ok(last.fill(bytes));
            }
            if shared.admits(worker.piece(), worker.count()) {
                if let Some(block) = shared.take_block()? {
                    blocks.push(block);
                    continue;
                }
                let len = (blocks.len() * BLOCK) as u64;
                if shared.is_outgrown_by(blocks.len()) && shared.spooled + len <= self.most_spooled
                {
                    shared.spooled += len;
                    self.waiting.spooled += len;
                    drop(shared);
                    self.spool_blocks()?;
                    return self.keep(bytes);
                }
            }
            shared = worker.wait(changed, shared)?;
        }
        Ok(0)
    }

    /// Moves the blocks to the spool, uncompressed: the bytes are read again within moments, so
    /// compressing them would not pay.
    fn spool_blocks(&mut self) -> Result<()> {
        let spool = match &mut self.spool {
            Some(spool) => spool,
            none => {
                none.insert(SpoolWriter::at_level(self.worker.engine(), &self.spool_budget, None)?)
            }
        };
        self.waiting.blocks.iter().try_for_each(|block| spool.push(block.bytes()))?;
        lock(&self.ordered.backlog).give_back(self.waiting.blocks.drain(..));
        self.ordered.changed.notify_all();
        Ok(())
    }

    /// All of the current piece that has been kept.
    fn take_waiting(&mut self) -> Result<Waiting> {
        let spool = self.spool.take().map(SpoolWriter::finish).transpose()?;
        let rest = Waiting { label: self.waiting.label, ..Waiting::default() };
        Ok(Waiting { spool, ..std::mem::replace(&mut self.waiting, rest) })
    }

    /// Gives the consumer what has waited of the piece that is due, and then `bytes`.
    fn pass_on(&self, waiting: Waiting, bytes: &[u8]) -> Result<()> {
        let Waiting { label, spool, spooled, mut blocks } = waiting;
        let Ordered { consumer, backlog, changed } = self.ordered;
        let (mut consumer, _serial) = (lock(consumer), self.worker.section(Section::Output));
        if let Some(spool) = spool {
            let mut reader = spool.reader(&self.spool_budget)?;
            while let Some(bytes) = reader.read()? {
                consumer(bytes, label)?;
            }
            lock(backlog).spooled -= spooled;
        }
        while !blocks.is_empty() {
            let count = blocks.len().min(FREED_AT_ONCE);
            blocks[..count].iter().try_for_each(|block| consumer(block.bytes(), label))?;
            lock(backlog).give_back(blocks.drain(..count));
            changed.notify_all();
        }
        bytes.chunks(FREED_AT_ONCE * BLOCK).try_for_each(|part| consumer(part, label))
    }
}
