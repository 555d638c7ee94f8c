//! The root of a plan: workers format rows, and the bytes reach the output in order.

use overspill_spill::{
    self as spill, Engine, Ordered, OutputQueue, Reservation, Worker, output_queue_memory,
};

use crate::error::{Error, Result};
use crate::formats::write::{Finisher, RowWriter};
use crate::formats::{Batch, BatchSink, RowError};
use crate::io::output::Output;
use crate::table::flow::{Consumer, PieceOrder, Sink, Stream};
use crate::table::runtime::Runtime;

/// The most memory that one worker adds for output that waits for its turn. More would only cost page faults.
const LARGEST_QUEUE: usize = 256 << 20;

/// Runs `stream` into `output`, which the caller commits.
pub fn write(
    stream: Stream,
    (writer, finisher): (RowWriter, Finisher),
    output: &mut Output,
    before_printing: &(dyn Fn() + Sync),
    cx: &Runtime,
) -> Result<()> {
    let _charge = cx.engine.reserve(finisher.memory(), "the layout of the result")?;
    let mut header = Vec::new();
    writer.header(&mut header);
    let mut printer = Printer { output, before_printing: Some(before_printing), header, finisher };
    let ordered =
        Ordered::new(|bytes: &[u8], _| printer.print(bytes).map_err(Error::through_engine));
    stream.run(cx, &Formatter { writer, ordered })?;
    printer.finish()
}

/// Writes formatted rows, in order.
struct Printer<'o> {
    output: &'o mut Output,
    before_printing: Option<&'o (dyn Fn() + Sync)>,
    /// Held back until there are rows or the job has ended well, so a failure prints nothing.
    header: Vec<u8>,
    finisher: Finisher,
}

impl Printer<'_> {
    fn print(&mut self, bytes: &[u8]) -> Result<()> {
        self.before_printing.take().into_iter().for_each(|hook| hook());
        let header = std::mem::take(&mut self.header);
        [&header, bytes]
            .into_iter()
            .try_for_each(|bytes| self.finisher.feed(bytes, |it| self.output.write(it)))
    }

    fn finish(mut self) -> Result<()> {
        self.print(&[])?;
        self.finisher.finish(|it| self.output.write(it))
    }
}

struct Formatter<F> {
    writer: RowWriter,
    ordered: Ordered<F>,
}

impl<F: FnMut(&[u8], usize) -> spill::Result<()> + Send> Consumer for Formatter<F> {
    fn piece_order(&self) -> PieceOrder {
        PieceOrder::Streaming
    }

    fn can_refuse_rows(&self) -> bool {
        false
    }

    fn need(&self, engine: &Engine, _: usize) -> usize {
        RowWriter::MEMORY + output_queue_memory(engine)
    }

    fn open<'a>(&'a self, worker: &'a Worker<'a>, _: usize) -> Result<Box<dyn Sink + 'a>> {
        let charge = worker.budget().reserve(RowWriter::MEMORY, "a row")?;
        let queue = self.ordered.queue(worker, worker.budget().left().min(LARGEST_QUEUE))?;
        Ok(Box::new(FormatterSink { writer: &self.writer, queue, _charge: charge }))
    }
}

struct FormatterSink<'a, F> {
    writer: &'a RowWriter,
    queue: OutputQueue<'a, F>,
    _charge: Reservation,
}

impl<F: FnMut(&[u8], usize) -> spill::Result<()>> BatchSink for FormatterSink<'_, F> {
    fn push(&mut self, batch: &Batch<'_>) -> Result<(), RowError> {
        if self.writer.batch(batch, self.queue.buffer()) {
            let row = batch.rows()[0];
            return self.queue.commit().map_err(|error| RowError { row, error: error.into() });
        }
        batch.for_each(|row| {
            if self.writer.is_long(row) {
                return Ok(self.writer.row_in_parts(row, |part| {
                    self.queue.buffer().extend_from_slice(part);
                    self.queue.commit()
                })?);
            }
            self.writer.row(row, self.queue.buffer());
            Ok(self.queue.commit()?)
        })
    }

    fn end_piece(&mut self) -> Result<()> {
        Ok(self.queue.end_piece()?)
    }
}

impl<F: FnMut(&[u8], usize) -> spill::Result<()>> Sink for FormatterSink<'_, F> {
    fn line_buffer(&mut self) -> Option<&mut Vec<u8>> {
        self.writer.copies_plain_rows().then(|| self.queue.buffer())
    }

    fn end_line(&mut self) -> Result<()> {
        self.queue.buffer().push(b'\n');
        Ok(self.queue.commit()?)
    }

    fn finish(self: Box<Self>) -> Result<()> {
        Ok(())
    }
}
