//! The end of a stage that reads a shuffle: it rebuilds rows and hands them to the next step.

use overspill_spill::{Engine, Reservation, Worker};

use super::flow::{Consumer, Sink};
use super::guarded::{Guarded, GuardedSink};
use super::packed::Packer;
use crate::error::Result;
use crate::formats::{BatchSink, RowBuf};

/// Opens a [`RowEmitter`] for each worker of a stage.
pub struct RowEmitters<'c> {
    pub consumer: Guarded<'c>,
    /// The longest row that will be sent.
    pub row_len: usize,
    /// An empty builder of the rows.
    pub rows: RowBuf,
}

/// One worker's sink, and the batch that it is building for that.
pub struct RowEmitter<'a> {
    sink: GuardedSink<'a>,
    /// The fields of the next row go here, before [`send_row`](RowEmitter::send_row).
    pub rows: RowBuf,
    _charge: Reservation,
}

impl RowEmitters<'_> {
    /// The least memory for an emitter and its sink.
    pub fn need(&self, engine: &Engine) -> usize {
        self.own_need() + self.consumer.need(engine, self.row_len)
    }

    /// Its sink may take all the memory that `worker` has left.
    pub fn open<'a>(&'a self, worker: &'a Worker<'a>) -> Result<RowEmitter<'a>> {
        let charge = worker.budget().reserve(self.own_need(), "a row")?;
        let sink = self.consumer.sink(worker, self.row_len)?;
        Ok(RowEmitter { sink, rows: self.rows.clone(), _charge: charge })
    }

    /// A row is built in the batch, or else in the output's buffer, and each may keep that size.
    fn own_need(&self) -> usize {
        RowBuf::MEMORY + 2 * self.row_len
    }
}

impl RowEmitter<'_> {
    /// Sends a row that `packer` packed under `key`.
    #[inline]
    pub fn send_packed(&mut self, packer: &Packer, key: &[u8], packed: &[u8]) -> Result<()> {
        let is_line = Packer::is_line(packed);
        if is_line && self.send_line(|line| packer.unpack_line(key, packed, line))? {
            return Ok(());
        }
        packer.unpack(key, packed, &mut self.rows);
        self.send_row(is_line)
    }

    /// If the sink only copies plain rows, has `build` append one to the sink's own buffer, and
    /// returns true.
    #[inline]
    pub fn send_line(&mut self, build: impl FnOnce(&mut Vec<u8>)) -> Result<bool> {
        if self.rows.count() > 0 && self.sink.line_buffer().is_some() {
            self.flush()?;
        }
        let Some(buffer) = self.sink.line_buffer() else { return Ok(false) };
        build(buffer);
        self.sink.end_line().map(|()| true)
    }

    /// Sends the open row of [`rows`](RowEmitter::rows), which may be `plain`.
    #[inline]
    pub fn send_row(&mut self, plain: bool) -> Result<()> {
        self.rows.end_row(plain);
        if self.rows.is_full() { self.flush() } else { Ok(()) }
    }

    pub fn end_piece(&mut self) -> Result<()> {
        self.flush()?;
        self.sink.end_piece()
    }

    pub fn finish(self) -> Result<()> {
        Box::new(self.sink).finish()
    }

    fn flush(&mut self) -> Result<()> {
        let pushed = self.sink.push(&self.rows.batch());
        self.rows.clear();
        pushed.map_err(|failed| failed.error)
    }
}
