//! Gathers rows into row groups, and shares the encoding of their columns among the workers.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use overspill_spill::{
    self as spill, BlockPool, Engine, List, ListWriter, Reservation, Worker, lock,
};

use super::chunk::ChunkEncoder;
use super::file::{Chunk, File, Write};
use super::layout::Layout;
use super::rows::Rows;
use crate::error::{Error, Result};

/// A row group ends after so many rows, or with the row that brings it to so many raw bytes.
const GROUP_ROWS: usize = 120 << 10;
const GROUP_LEN: usize = 64 << 20;

/// What the file keeps for each leaf, beside its lists: its part of the footer, and its tasks.
const LEAF_MEMORY: usize = 1 << 10;

/// How often a waiting worker checks whether it should stop.
const POLL: Duration = Duration::from_millis(10);

/// The memory of a [`FileWriter`], which can serve one file after another.
pub struct WriterMemory {
    pool: BlockPool,
    /// The most bytes of chunks that are done before their turn.
    most_early: usize,
    _charge: Reservation,
}

/// Writes one file. Workers share it.
pub struct FileWriter<'a> {
    layout: &'a Layout,
    engine: &'a Engine,
    memory: &'a WriterMemory,
    group: Mutex<OpenGroup>,
    work: Mutex<Work>,
    file: Mutex<File<'a>>,
    /// They tell of a change to `work`, and to `file`.
    changed: [Condvar; 2],
    /// The first error of a task. It is no error of any one piece.
    failure: Mutex<Option<Error>>,
    has_failed: AtomicBool,
}

struct OpenGroup {
    /// The levels and the values of each leaf.
    lists: Vec<[ListWriter; 2]>,
    rows: usize,
    len: usize,
}

#[derive(Default)]
struct Work {
    /// The chunks to encode, in order, each with the rows of its row group.
    tasks: VecDeque<([List; 2], u64)>,
    /// The number of the first of those.
    next_task: u64,
    /// The piece whose rows come next.
    turn: u64,
}

impl WriterMemory {
    /// The least that [`new`](WriterMemory::new) needs.
    pub fn least(layout: &Layout) -> usize {
        let (lists, block_len) = (2 * layout.leaves.len() + 1, block_len(layout));
        lists * (block_len + LEAF_MEMORY) + 3 * GROUP_LEN / block_len * BlockPool::ENTRY_MEMORY
    }

    /// What it could use, to keep `groups` row groups off the disk.
    pub fn most(layout: &Layout, groups: usize) -> usize {
        WriterMemory::least(layout) + groups * GROUP_LEN
    }

    /// Divides `charge`.
    pub fn new(layout: &Layout, engine: &Engine, charge: Reservation) -> Result<WriterMemory> {
        let (least, budget) = (WriterMemory::least(layout), charge.into_budget());
        let most_early = budget.left().saturating_sub(least) / 8;
        let _charge = budget.reserve(least + most_early, "a row group")?;
        let pool = BlockPool::new(
            engine,
            block_len(layout),
            budget.reserve(budget.left(), "a row group")?,
        );
        Ok(WriterMemory { pool, most_early, _charge })
    }
}

fn block_len(layout: &Layout) -> usize {
    ((512 << 10) / layout.leaves.len().max(1)).next_power_of_two().clamp(4 << 10, 64 << 10)
}

impl<'a> FileWriter<'a> {
    /// A file with no rows yet, whose bytes go to `write`.
    pub fn new(
        layout: &'a Layout,
        engine: &'a Engine,
        memory: &'a WriterMemory,
        write: Write<'a>,
    ) -> FileWriter<'a> {
        let group = Mutex::new(OpenGroup {
            lists: layout.leaves.iter().map(|_| Default::default()).collect(),
            rows: 0,
            len: 0,
        });
        let file = Mutex::new(File::new(layout, memory.pool.clone(), write));
        let (work, changed, failure, has_failed) = Default::default();
        FileWriter { layout, engine, memory, group, work, file, changed, failure, has_failed }
    }

    /// Whether the rows of the worker's piece come next.
    pub fn is_due(&self, worker: &Worker<'_>) -> bool {
        lock(&self.work).turn == worker.piece()
    }

    /// Encodes until the rows of the worker's piece come next. Pieces must count from 0 with no gaps.
    pub fn wait_for_turn(&self, worker: &Worker<'_>, encoder: &mut ChunkEncoder) -> Result<()> {
        loop {
            match lock(&self.work) {
                work if work.turn == worker.piece() => return Ok(()),
                work if work.tasks.is_empty() => drop(self.wait(0, work)?),
                work => self.encode_one(work, encoder)?,
            }
            worker.check()?;
        }
    }

    /// Lets the piece after the worker's come next.
    pub fn end_turn(&self, worker: &Worker<'_>) {
        lock(&self.work).turn = worker.piece() + 1;
        self.changed[0].notify_all();
    }

    /// Takes `rows`, which are the next of the file.
    pub fn append(&self, rows: &mut Rows) -> Result<()> {
        let (group, mut rest) = (&mut *lock(&self.group), &rows.sizes[..]);
        let mut starts = vec![(0, 0); group.lists.len()];
        while !rest.is_empty() {
            let has_room = |size: &&u32| {
                let has_room = !group.is_full();
                (group.rows, group.len) = (
                    group.rows + usize::from(has_room),
                    group.len + usize::from(has_room) * **size as usize,
                );
                has_room
            };
            let count = rest.iter().take_while(has_room).count();
            rest = &rest[count..];
            for (((entries, leaf), [levels, values]), start) in
                rows.leaves.iter().zip(&*self.layout.leaves).zip(&mut group.lists).zip(&mut starts)
            {
                let end = if rest.is_empty() {
                    (entries.levels.len(), entries.values.len())
                } else {
                    entries.end_of(leaf, count, *start)
                };
                levels.append(&entries.levels[start.0..end.0], &self.memory.pool)?;
                values.append(&entries.values[start.1..end.1], &self.memory.pool)?;
                *start = end;
            }
            if group.is_full() {
                self.close(group)?;
            }
        }
        rows.clear();
        Ok(())
    }

    /// Ends the last row group, and returns whether any chunk is left to encode.
    pub fn end_rows(&self) -> Result<bool> {
        self.close(&mut lock(&self.group))?;
        Ok(!lock(&self.work).tasks.is_empty())
    }

    /// Encodes chunks, for as long as there is one that no worker has taken.
    pub fn encode(&self, encoder: &mut ChunkEncoder) -> Result<()> {
        while let Some(work) = Some(lock(&self.work)).filter(|work| !work.tasks.is_empty()) {
            self.encode_one(work, encoder)?;
        }
        Ok(())
    }

    /// Fails if a chunk could not be encoded or written. The workers then fail as if cancelled.
    pub fn check(&self) -> Result<()> {
        lock(&self.failure).take().map_or(Ok(()), Err)
    }

    /// Writes the footer. Call it when all chunks have been encoded.
    pub fn finish(self) -> Result<()> {
        self.file.into_inner().unwrap_or_else(PoisonError::into_inner).finish()
    }

    fn close(&self, group: &mut OpenGroup) -> Result<()> {
        for [levels, values] in group.lists.iter_mut().filter(|_| group.rows > 0) {
            let lists = [levels.take(&self.memory.pool)?, values.take(&self.memory.pool)?];
            lock(&self.work).tasks.push_back((lists, group.rows as u64));
        }
        (group.rows, group.len) = (0, 0);
        self.changed[0].notify_all();
        Ok(())
    }

    /// Takes the first task. A worker then waits only for earlier chunks, which others are encoding,
    /// so it cannot deadlock. It goes on even if its own piece is no longer wanted.
    fn encode_one(&self, mut work: MutexGuard<'_, Work>, encoder: &mut ChunkEncoder) -> Result<()> {
        let Some((lists, rows)) = work.tasks.pop_front() else { return Ok(()) };
        let number = work.next_task;
        work.next_task += 1;
        drop(work);
        let unless_done = Alarm(&self.has_failed);
        if let Err(error) = self.encode_chunk(number, (lists, rows), encoder) {
            lock(&self.failure).get_or_insert(error);
            return Err(spill::Error::Stopped.into());
        }
        std::mem::forget(unless_done);
        self.changed[1].notify_all();
        Ok(())
    }

    fn encode_chunk(
        &self,
        number: u64,
        (lists, rows): ([List; 2], u64),
        encoder: &mut ChunkEncoder,
    ) -> Result<()> {
        let file_when = |is_ready: &dyn Fn(&File<'_>) -> bool| {
            let mut file = lock(&self.file);
            while file.due != number && !is_ready(&file) {
                file = self.wait(1, file)?;
            }
            Ok::<_, Error>(file)
        };
        let (leaf, mut rest) =
            (&self.layout.leaves[(number % self.layout.leaves.len() as u64) as usize], Vec::new());
        let summary = encoder.encode(leaf, &lists, &mut |bytes| {
            self.engine.check_cancelled()?;
            if rest.len() + bytes.len()
                <= ChunkEncoder::WAITING + self.memory.most_early / self.engine.threads() / 2
            {
                rest.reserve_exact(bytes.len());
                rest.extend_from_slice(bytes);
                return Ok(());
            }
            let mut file = file_when(&|_| false)?;
            file.append(&std::mem::take(&mut rest)).and_then(|()| file.append(bytes))
        })?;
        drop(lists);
        let len = rest.capacity();
        file_when(&|file| file.early_len + len <= self.memory.most_early / 2)?
            .add(number, Chunk { rest, summary, rows })
    }

    fn wait<'g, T>(&self, change: usize, guard: MutexGuard<'g, T>) -> Result<MutexGuard<'g, T>> {
        if self.has_failed.load(Relaxed) {
            return Err(spill::Error::Stopped.into());
        }
        Ok(self.changed[change].wait_timeout(guard, POLL).unwrap_or_else(PoisonError::into_inner).0)
    }
}

impl OpenGroup {
    fn is_full(&self) -> bool {
        self.rows >= GROUP_ROWS || self.len >= GROUP_LEN
    }
}

/// Tells the other workers if a task ends by an error or a panic.
struct Alarm<'a>(&'a AtomicBool);

impl Drop for Alarm<'_> {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}
