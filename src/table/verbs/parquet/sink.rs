//! Where a worker's rows wait for their place in a Parquet file.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use overspill_spill::{Engine, Reservation, Section, Worker};

use crate::error::Result;
use crate::formats::write::parquet::{ChunkEncoder, FileWriter, Layout, Rows};
use crate::formats::{Batch, BatchSink, Discard, RowError};
use crate::table::flow::{Consumer, PieceOrder, Sink};

/// Rows are passed on once they take this much, if it is their turn.
const USUAL_QUEUE: usize = 512 << 10;

/// The most that one worker gathers while it waits for its turn.
const LARGEST_QUEUE: usize = 128 << 20;

/// Takes the rows of one file, from all workers.
pub struct FileConsumer<'a, 'f> {
    layout: &'a Layout,
    file: &'a FileWriter<'f>,
    /// No row of any stage so far was longer.
    longest_row: AtomicUsize,
}

/// One worker's buffers.
pub struct FileSink {
    rows: Rows,
    rows_at_once: usize,
    /// The rows wait for their turn once they take this much.
    capacity: usize,
    encoder: ChunkEncoder,
}

struct SharedSink<'a, 'f> {
    own: FileSink,
    file: &'a FileWriter<'f>,
    worker: &'a Worker<'a>,
    _charge: Reservation,
}

impl<'a, 'f> FileConsumer<'a, 'f> {
    pub fn new(layout: &'a Layout, file: &'a FileWriter<'f>) -> FileConsumer<'a, 'f> {
        FileConsumer { layout, file, longest_row: AtomicUsize::new(0) }
    }

    pub fn longest_row(&self) -> usize {
        self.longest_row.load(Relaxed)
    }
}

impl Consumer for FileConsumer<'_, '_> {
    fn piece_order(&self) -> PieceOrder {
        PieceOrder::Streaming
    }

    fn need(&self, _: &Engine, row_len: usize) -> usize {
        FileSink::memory(self.layout, row_len.max(self.longest_row()))
    }

    fn open<'a>(&'a self, worker: &'a Worker<'a>, row_len: usize) -> Result<Box<dyn Sink + 'a>> {
        self.longest_row.fetch_max(row_len, Relaxed);
        let need = self.need(worker.engine(), row_len);
        let spare = worker.budget().left().saturating_sub(need).min(LARGEST_QUEUE);
        let _charge = worker.budget().reserve(need + spare, "rows that wait for their turn")?;
        Ok(Box::new(SharedSink {
            own: FileSink::new(self.layout, spare),
            file: self.file,
            worker,
            _charge,
        }))
    }
}

impl FileSink {
    /// What it holds beside its `spare` bytes, for batches of up to `row_len`.
    pub fn memory(layout: &Layout, row_len: usize) -> usize {
        USUAL_QUEUE + Rows::push_memory(layout, row_len) + ChunkEncoder::memory(layout, row_len)
    }

    pub fn new(layout: &Layout, spare: usize) -> FileSink {
        let (rows_at_once, capacity) = (Rows::rows_at_once(layout), USUAL_QUEUE + spare);
        FileSink {
            rows: Rows::new(layout),
            rows_at_once,
            capacity,
            encoder: ChunkEncoder::default(),
        }
    }

    /// Adds `batch` to a `file` that no other worker writes. The last batch leaves only its footer.
    pub fn write_alone(
        &mut self,
        batch: &Batch<'_>,
        file: &FileWriter<'_>,
        is_last: bool,
    ) -> Result<()> {
        for rows in batch.rows().chunks(self.rows_at_once) {
            self.rows.push(&batch.with_rows(rows)).map_err(|failed| failed.error)?;
            file.append(&mut self.rows)?;
        }
        if is_last {
            file.end_rows()?;
        }
        let outcome = file.encode(&mut self.encoder);
        file.check().and(outcome)
    }
}

impl SharedSink<'_, '_> {
    fn pass_on(&mut self) -> Result<()> {
        self.file.wait_for_turn(self.worker, &mut self.own.encoder)?;
        let _serial = self.worker.section(Section::Output);
        self.file.append(&mut self.own.rows)
    }

    fn pass_on_if_due(&mut self) -> Result<()> {
        let memory = self.own.rows.memory();
        if memory >= self.own.capacity || memory >= USUAL_QUEUE && self.file.is_due(self.worker) {
            self.pass_on()?;
            self.file.encode(&mut self.own.encoder)?;
        }
        Ok(())
    }
}

impl BatchSink for SharedSink<'_, '_> {
    fn push(&mut self, batch: &Batch<'_>) -> Result<(), RowError> {
        batch.rows().chunks(self.own.rows_at_once).try_for_each(|rows| {
            self.own.rows.push(&batch.with_rows(rows))?;
            self.pass_on_if_due().map_err(|error| RowError { row: rows[0], error })
        })
    }

    fn end_piece(&mut self) -> Result<()> {
        self.pass_on()?;
        self.file.end_turn(self.worker);
        self.file.encode(&mut self.own.encoder)
    }
}

impl Sink for SharedSink<'_, '_> {
    fn finish(self: Box<Self>) -> Result<()> {
        Ok(())
    }
}

impl Consumer for Discard {
    fn piece_order(&self) -> PieceOrder {
        PieceOrder::Unordered
    }

    fn need(&self, _: &Engine, _: usize) -> usize {
        0
    }

    fn open<'a>(&'a self, _: &'a Worker<'a>, _: usize) -> Result<Box<dyn Sink + 'a>> {
        Ok(Box::new(Discard))
    }
}

impl Sink for Discard {
    fn finish(self: Box<Self>) -> Result<()> {
        Ok(())
    }
}
