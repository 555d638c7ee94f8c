//! Applies the policy for bad rows to rows that a step has made, which have no file and line.

use std::sync::Mutex;

use overspill_spill::{Engine, SpoolWriter, Worker, lock};

use super::flow::{Consumer, PieceOrder, Sink};
use super::rewrite;
use crate::error::Result;
use crate::formats::read::{BadRowFilter, Rejects, RejectsWriter};
use crate::formats::{Batch, BatchSink, RowError};

/// A consumer whose bad rows are skipped or refused here, and never reported upstream.
pub struct Guarded<'c> {
    pub filter: BadRowFilter,
    pub next: &'c dyn Consumer,
    /// Whether a rewrite has changed the order of the rows, so that a bad one ends the plan.
    pub is_reordered: bool,
    /// Where its rejects wait, if they cannot go straight to their file.
    pub held: Option<&'c RejectsWriter<'c>>,
}

pub struct GuardedSink<'a> {
    rejects: Rejects<'a>,
    is_reordered: bool,
    next: Box<dyn Sink + 'a>,
}

/// The length of the records in which rejects wait.
const HELD_LEN: usize = 8 << 10;

impl Guarded<'_> {
    /// For a stage in which an earlier step has rejects too. While `run` runs that stage, those of
    /// this consumer wait in a spool. So the file has them in the order that two stages would give.
    pub fn with_rejects_last(
        self,
        engine: &Engine,
        run: impl FnOnce(&dyn Consumer) -> Result<()>,
    ) -> Result<()> {
        if !self.filter.keeps_rejects() {
            return run(&self);
        }
        let buffers = engine.reserve(SpoolWriter::memory(engine), "rejected rows")?;
        let spool = Mutex::new(SpoolWriter::new(engine, &buffers.into_budget())?);
        let hold =
            |bytes: &[u8]| Ok(bytes.chunks(HELD_LEN).try_for_each(|it| lock(&spool).push(it))?);
        let guarded = Guarded { held: Some(&hold), ..self };
        run(&guarded)?;
        let Guarded { filter, .. } = guarded;
        let spool = spool.into_inner().unwrap_or_else(|it| it.into_inner()).finish()?;
        let buffers = engine.reserve(spool.reader_memory(), "rejected rows")?;
        let mut reader = spool.reader(&buffers.into_budget())?;
        while let Some(bytes) = reader.read()? {
            filter.write_rejects(bytes)?;
        }
        Ok(())
    }

    /// Like [`open`](Consumer::open), without a box.
    pub fn sink<'a>(&'a self, worker: &'a Worker<'a>, row_len: usize) -> Result<GuardedSink<'a>> {
        let rejects = self.filter.rejects(worker, self.held)?;
        Ok(GuardedSink {
            rejects,
            is_reordered: self.is_reordered,
            next: self.next.open(worker, row_len)?,
        })
    }
}

impl Consumer for Guarded<'_> {
    fn piece_order(&self) -> PieceOrder {
        self.next.piece_order()
    }

    fn need(&self, engine: &Engine, row_len: usize) -> usize {
        self.filter.need() + self.next.need(engine, row_len)
    }

    fn open<'a>(&'a self, worker: &'a Worker<'a>, row_len: usize) -> Result<Box<dyn Sink + 'a>> {
        Ok(Box::new(self.sink(worker, row_len)?))
    }
}

impl BatchSink for GuardedSink<'_> {
    fn push(&mut self, batch: &Batch<'_>) -> Result<(), RowError> {
        self.rejects.begin_batch(batch);
        batch.push_all(&mut *self.next, |RowError { row, error }| {
            let error = if self.is_reordered { rewrite::give_up(error) } else { error };
            self.rejects.judge(batch, row, error).map_err(|error| RowError { row, error })
        })
    }

    fn end_piece(&mut self) -> Result<()> {
        self.rejects.end_piece(Ok(()))?;
        self.next.end_piece()
    }
}

impl Sink for GuardedSink<'_> {
    #[inline]
    fn line_buffer(&mut self) -> Option<&mut Vec<u8>> {
        self.next.line_buffer()
    }

    #[inline]
    fn end_line(&mut self) -> Result<()> {
        self.next.end_line()
    }

    fn finish(self: Box<Self>) -> Result<()> {
        self.next.finish()
    }
}
