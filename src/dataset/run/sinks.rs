//! The sinks of a pass: a sort, a fold in piece order, and bytes in piece order.

use overspill_spill::partition::Prefix;
use overspill_spill::{
    Engine, Ordered, Shuffle, SortWriter, Sorted, Turns, Worker, output_queue_memory, varint,
};

use super::{ActiveJob, PassRequest, Piece};
use crate::codec::{Encoder, KeyWriter, Value};
use crate::dataset::Dataset;
use crate::dataset::plan::SplitUnit;
use crate::error::{Error, Result};

/// More memory for output that waits for its turn gains nothing.
const LARGEST_QUEUE: usize = 32 << 20;

/// What encoding may add to an item that was just within the limit as text.
const RECORD_SLACK: usize = 1 << 10;

/// Encodes one worker's records and pushes them into a sort.
pub(in crate::dataset) struct SortTable<'a> {
    writer: SortWriter<'a>,
    engine: &'a Engine,
    encoder: Encoder,
    value: Vec<u8>,
    /// The key of the next record.
    pub key: KeyWriter,
}

/// Finds the strings that [`varint::put_slice`] wrote, in bytes that arrive cut anywhere.
#[derive(Default)]
pub(in crate::dataset) struct Reassembler {
    pending: Vec<u8>,
}

impl ActiveJob<'_> {
    /// The most bytes in an encoded item.
    #[inline]
    pub fn longest_record(engine: &Engine) -> usize {
        engine.record_limit() + RECORD_SLACK
    }

    /// Refuses a record of `len` bytes if the engine cannot merge it.
    #[inline]
    pub fn check_record(engine: &Engine, len: usize) -> Result<()> {
        if len > ActiveJob::longest_record(engine) {
            Err(Error::record_too_large(len))
        } else {
            Ok(())
        }
    }

    /// Sorts the records that `write` makes of the items, stably. Also returns the number of
    /// partitions that `dataset` has.
    pub fn sort<T>(
        &self,
        dataset: &Dataset<T>,
        name: &'static str,
        split_unit: SplitUnit,
        write: impl Fn(T, &mut Piece<'_, T>, &mut SortTable<'_>) -> Result<()> + Sync,
    ) -> Result<(Sorted, usize)> {
        let (engine, shuffle) = (self.engine(), Shuffle::new());
        let request = PassRequest {
            name,
            need: Shuffle::writer_memory(engine),
            consecutive: true,
            split_unit,
        };
        let partitions = self.read(dataset, request, |pieces| {
            let writer = SortWriter::new(&shuffle, pieces.worker)?;
            let (encoder, value) = Default::default();
            let mut table = SortTable { writer, engine, encoder, value, key: KeyWriter::new() };
            pieces.for_each(|item, piece| write(item, piece, &mut table))?;
            Ok(table.writer.finish()?)
        })?;
        Ok((shuffle.finish(engine)?, partitions))
    }

    /// Has workers turn pieces into parts side by side, and gives those to `absorb` in order.
    pub fn in_order<T, P>(
        &self,
        dataset: &Dataset<T>,
        name: &'static str,
        part: impl Fn(Piece<'_, T>) -> P + Sync,
        absorb: impl FnMut(P, &Worker<'_>) -> Result<()> + Send,
    ) -> Result<()> {
        let turns = Turns::new(absorb);
        self.read(
            dataset,
            PassRequest { name, consecutive: true, ..PassRequest::default() },
            |mut pieces| {
                let worker = pieces.worker;
                while let Some(part) = pieces.next()?.map(&part) {
                    turns.wait(worker)?(part, worker)?;
                    turns.end(worker);
                }
                Ok(())
            },
        )?;
        Ok(())
    }

    /// Has workers turn items into bytes side by side, each with a function that `encoder` makes.
    /// `consume` gets the bytes in order, cut anywhere, with their partition. Returns the number
    /// of partitions.
    pub fn deliver<T, E: FnMut(T, &Piece<'_, T>, &mut Vec<u8>) -> Result<()>>(
        &self,
        dataset: &Dataset<T>,
        name: &'static str,
        encoder: impl Fn() -> E + Sync,
        consume: &mut (dyn FnMut(usize, &[u8]) -> Result<()> + Send),
    ) -> Result<usize> {
        let engine = self.engine();
        let ordered = Ordered::new(|bytes: &[u8], partition| {
            consume(partition, bytes).map_err(Error::through_engine)
        });
        let need = output_queue_memory(engine);
        self.read(
            dataset,
            PassRequest { name, need, consecutive: true, ..PassRequest::default() },
            |mut pieces| {
                let (worker, mut encode) = (pieces.worker, encoder());
                // The other half is for an item that a closure has made far longer than its source's
                // records, and for its copies on the way into the queue.
                let queue_memory = (worker.budget().left() / 2).min(LARGEST_QUEUE).max(need);
                let mut queue = ordered.queue(worker, queue_memory)?;
                while let Some(mut piece) = pieces.next()? {
                    queue.set_label(piece.partition);
                    while let Some(item) = piece.items.next()? {
                        encode(item, &piece, queue.buffer())?;
                        queue.commit()?;
                    }
                    queue.end_piece()?;
                }
                Ok(())
            },
        )
    }
}

impl SortTable<'_> {
    /// Makes the [`key`](SortTable::key) one that is already encoded, in `partition`.
    #[inline]
    pub fn set_key(&mut self, prefix: Prefix, partition: usize, key: &[u8]) {
        let bytes = &mut self.key.bytes;
        bytes.resize(prefix.width(), 0);
        prefix.set(bytes, partition);
        bytes.extend_from_slice(key);
    }

    /// Adds a record of the current [`key`](SortTable::key), whose value is `head` and then
    /// `value`.
    #[inline]
    pub fn push(&mut self, head: &[u8], value: &impl Value) -> Result<()> {
        self.value.clear();
        self.value.extend_from_slice(head);
        self.encoder.append(value, &mut self.value)?;
        ActiveJob::check_record(self.engine, self.key.bytes.len() + self.value.len())?;
        Ok(self.writer.push(&self.key.bytes, &self.value)?)
    }
}

impl Reassembler {
    /// What it holds at most, for strings that have passed [`ActiveJob::check_record`].
    pub fn memory(engine: &Engine) -> usize {
        engine.record_limit() + (1 << 20)
    }

    /// Takes in `bytes`, and visits each string that is now whole.
    pub fn push(&mut self, bytes: &[u8], mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        self.pending.reserve_exact(bytes.len());
        self.pending.extend_from_slice(bytes);
        let (mut rest, mut left) = (&self.pending[..], self.pending.len());
        while let Some(string) = varint::take_slice(&mut rest) {
            visit(string)?;
            left = rest.len();
        }
        self.pending.drain(..self.pending.len() - left);
        Ok(())
    }
}
