//! The end of a stage that reads a shuffle: it rebuilds rows and hands them to the next step.

use overspill_spill::{Engine, Reservation, Worker};

use super::flow::{Consumer, Sink};
use super::guarded::{Guarded, GuardedSink};
use super::packed::Packer;
use crate::error::Result;
use crate::formats::{Row, RowBuf, RowSink};

/// Opens an [`RowEmitter`] for each worker of a stage.
pub struct RowEmitters<'c> {
    pub consumer: Guarded<'c>,
    /// The longest row that will be sent.
    pub row_len: usize,
}

/// One worker's sink, and the buffers in which it builds rows.
pub struct RowEmitter<'a> {
    sink: GuardedSink<'a>,
    /// The next row, for [`send_row`](RowEmitter::send_row).
    pub row: RowBuf,
    /// Scratch space.
    pub line: Vec<u8>,
    bounds: Vec<u32>,
    _charge: Reservation,
}

impl RowEmitters<'_> {
    /// The least memory for an emitter and its sink.
    pub fn need(&self, engine: &Engine) -> usize {
        2 * self.row_len + self.consumer.need(engine, self.row_len)
    }

    /// Its sink may take all the memory that `worker` has left.
    pub fn open<'a>(&'a self, worker: &'a Worker<'a>) -> Result<RowEmitter<'a>> {
        let charge = worker.budget().reserve(2 * self.row_len, "a row")?;
        let (sink, (row, line, bounds)) =
            (self.consumer.sink(worker, self.row_len)?, Default::default());
        Ok(RowEmitter { sink, row, line, bounds, _charge: charge })
    }
}

impl RowEmitter<'_> {
    /// Sends a row that `packer` packed under `key`.
    #[inline]
    pub fn send_packed(&mut self, packer: &Packer, key: &[u8], packed: &[u8]) -> Result<()> {
        if Packer::is_line(packed) {
            return self.send_line(|line| packer.unpack_line(key, packed, line));
        }
        self.row.clear();
        packer.unpack(key, packed, &mut self.line, &mut self.row);
        self.send_row()
    }

    /// Sends the plain row that `build` appends to a buffer.
    #[inline]
    pub fn send_line(&mut self, build: impl FnOnce(&mut Vec<u8>)) -> Result<()> {
        if let Some(buffer) = self.sink.line_buffer() {
            build(buffer);
            return self.sink.end_line();
        }
        self.line.clear();
        build(&mut self.line);
        self.sink.push(&Row::split(&self.line, &mut self.bounds))
    }

    /// Sends [`row`](RowEmitter::row).
    #[inline]
    pub fn send_row(&mut self) -> Result<()> {
        self.sink.push(&self.row.row())
    }

    pub fn end_piece(&mut self) -> Result<()> {
        self.sink.end_piece()
    }

    pub fn finish(self) -> Result<()> {
        Box::new(self.sink).finish()
    }
}
