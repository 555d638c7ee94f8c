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
    /// The last [directive](crate::io::input::Layout::directive) between the lines that the layout
    /// skips and this chunk.
    pub directive: Option<Arc<[u8]>>,
    /// The [`info`](crate::io::input::Layout::info) of the source's layout.
    pub info: &'a T,
}

/// Reads chunks for one worker, during one round.
pub struct ChunkReader<'a, T> {
    chunks: &'a Chunks<T>,
    worker: &'a Worker<'a>,
    /// Whether the worker skips a source that already has enough workers.
    goes_ahead: bool,
    source_index: usize,
    /// Whether the worker has decided to read the source at `source_index`.
    joined: bool,
    buffer: Vec<u8>,
    info: Option<Arc<T>>,
    _charge: Reservation,
}

impl<T> Chunks<T> {
    /// Makes the reader of one worker for this round.
    pub fn reader<'a>(&'a self, worker: &'a Worker<'a>) -> Result<ChunkReader<'a, T>> {
        let _charge = worker.budget().reserve(self.need(), "a chunk of input")?;
        // At most `most_open` sources may be open. Each worker that goes ahead can have one to
        // itself, and all the other workers share one.
        let most_open = self.most_open;
        let goes_ahead =
            most_open > 1 && (most_open >= worker.count() || worker.index() + 1 < most_open);
        let (buffer, info) = (vec![0; self.need()], None);
        Ok(ChunkReader {
            chunks: self,
            worker,
            goes_ahead,
            source_index: 0,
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
        while let Some(shared) =
            chunks.sources.get(self.source_index).filter(|_| !chunks.paused.load(Relaxed))
        {
            if !self.joined {
                let wanted_workers =
                    (shared.share * self.worker.count() as f32).round().max(1.0) as usize;
                self.joined =
                    shared.visitors.fetch_add(1, Relaxed) < wanted_workers || !self.goes_ahead;
            }
            if self.joined
                && let Some((records, info)) =
                    chunks.take(self.source_index, &mut self.buffer, self.worker)?
            {
                let (bytes, first_line) = (&self.buffer[records.range], records.first_line);
                let info = self.info.insert(info);
                return Ok(Some(Chunk {
                    bytes,
                    source: self.source_index,
                    name: &shared.name,
                    first_line,
                    directive: records.directive,
                    info,
                }));
            }
            (self.source_index, self.joined) = (self.source_index + 1, false);
        }
        Ok(None)
    }
}
