//! One worker's path through the sources of a pass.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use overspill_spill::{Reservation, Worker};

use super::Chunks;
use crate::error::Result;

/// Whole records of one source. Only a source's last record may lack its line end.
#[derive(Debug)]
pub struct Chunk<'a, T> {
    /// The records.
    pub bytes: &'a [u8],
    /// The place of the source in the list.
    pub source: usize,
    /// The name of the source.
    pub name: &'a str,
    /// The number of the first line in the source, from 1.
    pub first_line: u64,
    /// The [`info`](crate::io::input::Layout::info) of the source's layout.
    pub info: &'a T,
}

/// One worker's supply of chunks, for one round.
pub struct ChunkReader<'a, T> {
    chunks: &'a Chunks<T>,
    worker: &'a Worker<'a>,
    /// Whether it passes a source that has workers enough.
    goes_ahead: bool,
    slot: usize,
    joined: bool,
    buffer: Vec<u8>,
    info: Option<Arc<T>>,
    _charge: Reservation,
}

impl<T> Chunks<T> {
    /// One worker's supply of chunks.
    pub fn reader<'a>(&'a self, worker: &'a Worker<'a>) -> Result<ChunkReader<'a, T>> {
        let _charge = worker.budget().reserve(self.need(), "a chunk of input")?;
        // Workers that go ahead hold a lane each, and all the others share one.
        let lanes = self.lanes;
        let goes_ahead = lanes > 1 && (lanes >= worker.count() || worker.index() + 1 < lanes);
        let (buffer, info) = (vec![0; self.need()], None);
        Ok(ChunkReader {
            chunks: self,
            worker,
            goes_ahead,
            slot: 0,
            joined: false,
            buffer,
            info,
            _charge,
        })
    }
}

impl<T> ChunkReader<'_, T> {
    /// The next chunk, whose piece the worker has then [begun](Worker::begin). An error has a
    /// piece too, after those of all records before it.
    pub fn next_chunk(&mut self) -> Result<Option<Chunk<'_, T>>> {
        let chunks = self.chunks;
        while let Some(slot) = chunks.slots.get(self.slot).filter(|_| !chunks.paused.load(Relaxed))
        {
            if !self.joined {
                let crew = (slot.share * self.worker.count() as f32).round().max(1.0) as usize;
                self.joined = slot.visitors.fetch_add(1, Relaxed) < crew || !self.goes_ahead;
            }
            if self.joined
                && let Some((records, info)) =
                    chunks.take(self.slot, &mut self.buffer, self.worker)?
            {
                let (bytes, first_line) = (&self.buffer[records.range], records.first_line);
                let info = self.info.insert(info);
                return Ok(Some(Chunk {
                    bytes,
                    source: self.slot,
                    name: &slot.name,
                    first_line,
                    info,
                }));
            }
            (self.slot, self.joined) = (self.slot + 1, false);
        }
        Ok(None)
    }
}
