//! Keeps the rows of a stage that may be cut short, and sends them on in another.
//!
//! A table cannot be finished in a stage that has been cut short, so its rows must wait.

use std::sync::Mutex;

use overspill_spill::{Engine, Reservation, SpoolReader, SpoolWriter, Worker, lock, varint};

use crate::error::Result;
use crate::formats::{Batch, BatchSink, RowBuf, RowError, Schema};
use crate::table::flow::{Consumer, PieceOrder, Sink};
use crate::table::monitor::StepId;
use crate::table::packed::Packer;
use crate::table::runtime::Runtime;

/// The bytes of rows in a piece, when the rows are read back from a spool.
const PIECE: usize = 128 << 10;

/// Sends `consumer` the rows that `run_into` pushes, which it must do in order, one worker at a time.
pub fn through_spool(
    cx: &Runtime,
    step: StepId,
    schema: &Schema,
    consumer: &dyn Consumer,
    run_into: impl FnOnce(&dyn Consumer) -> Result<()>,
) -> Result<()> {
    let packer = Packer::of_rows(schema, None);
    let buffers = cx.engine.reserve(SpoolWriter::memory(&cx.engine), "the first rows")?;
    let writer = SpoolWriter::new(&cx.engine, &buffers.into_budget())?;
    let spooler = Spooler { packer: &packer, spool: Mutex::new(writer) };
    cx.monitor.on_behalf_of(step, || run_into(&spooler))?;
    let spool = spooler.spool.into_inner().unwrap_or_else(|it| it.into_inner()).finish()?;

    let buffers = cx.engine.reserve(spool.reader_memory(), "the first rows")?;
    let reader = Mutex::new((spool.reader(&buffers.into_budget())?, 0));
    let row_len = spool.longest_record() + schema.columns().len();
    let piece_len = PIECE + row_len + varint::MAX_LEN;
    cx.monitor.begin_merge(step, 0);
    let emitters = cx.emitters(step, consumer, row_len, RowBuf::of_used(schema));
    cx.engine.stage(piece_len + emitters.need(&cx.engine), |worker| {
        let _charge = worker.budget().reserve(piece_len, "the first rows")?;
        let mut emitter = emitters.open(worker)?;
        let mut packed_rows = Vec::with_capacity(piece_len);
        while let Some(piece) = take_piece(&reader, &mut packed_rows)? {
            worker.begin(piece)?;
            let mut rows = &packed_rows[..];
            while let Some(packed) = varint::take_slice(&mut rows) {
                emitter.send_packed(&packer, &[], packed)?;
            }
            emitter.end_piece()?;
        }
        emitter.finish()
    })?;
    Ok(())
}

/// Fills `piece` with the next rows, and returns its piece number unless there are none.
fn take_piece(shared: &Mutex<(SpoolReader, u64)>, piece: &mut Vec<u8>) -> Result<Option<u64>> {
    let (reader, pieces) = &mut *lock(shared);
    piece.clear();
    while piece.len() < PIECE {
        let Some(packed) = reader.read()? else { break };
        varint::put_slice(piece, packed);
    }
    *pieces += 1;
    Ok((!piece.is_empty()).then_some(*pieces - 1))
}

/// Writes rows to a spool.
struct Spooler<'c> {
    packer: &'c Packer,
    spool: Mutex<SpoolWriter<'c>>,
}

impl Consumer for Spooler<'_> {
    fn piece_order(&self) -> PieceOrder {
        PieceOrder::Streaming
    }

    fn need(&self, _: &Engine, row_len: usize) -> usize {
        row_len
    }

    fn open<'a>(&'a self, worker: &'a Worker<'a>, row_len: usize) -> Result<Box<dyn Sink + 'a>> {
        let charge = worker.budget().reserve(row_len, "a row")?;
        Ok(Box::new(SpoolerSink { spooler: self, packed: Vec::new(), _charge: charge }))
    }
}

struct SpoolerSink<'a, 'c> {
    spooler: &'a Spooler<'c>,
    packed: Vec<u8>,
    _charge: Reservation,
}

impl BatchSink for SpoolerSink<'_, '_> {
    fn push(&mut self, batch: &Batch<'_>) -> Result<(), RowError> {
        let mut spool = lock(&self.spooler.spool);
        batch.for_each(|row| {
            self.packed.clear();
            self.spooler.packer.pack(row, &mut self.packed);
            Ok(spool.push(&self.packed)?)
        })
    }

    fn end_piece(&mut self) -> Result<()> {
        Ok(())
    }
}

impl Sink for SpoolerSink<'_, '_> {
    fn finish(self: Box<Self>) -> Result<()> {
        Ok(())
    }
}
