//! Hands the chunks of many sources to many workers.
//!
//! This file plans a pass and its memory. `reader` chooses which source a worker reads next, and
//! `shared` lets several workers take numbered chunks from one source. Where the order must be kept,
//! `ahead` lets them work on later ones.

mod ahead;
mod reader;
mod shared;

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use overspill_spill::{Engine, Reservation, lock};

use super::decompress;
use super::head::{Head, Layout};
use super::source::{Limits, Source};
use crate::error::Result;
use ahead::Ahead;
pub use reader::{Chunk, ChunkReader};
use shared::{SharedSource, share_sources};

/// What an open source holds beside its decompressor and one record: its head, and the input of
/// each filter.
const OPEN_SOURCE_MEMORY: usize = 3 * Head::LEN;

/// An object in S3 is read no faster with more memory than this.
const LARGEST_READ_AHEAD: usize = 132 << 20;

/// Shorter chunks cost more in system calls than they save in memory.
const SHORTEST_CHUNK: usize = 4 << 10;

/// How sources are cut and numbered.
#[derive(Clone, Debug, Default)]
pub struct ChunkOptions {
    /// The usual length of a chunk. The default suits the budget and the processor's cache.
    pub chunk_len: Option<usize>,
    /// Whether pieces must count from 0 with no gaps. Otherwise each source counts from its index
    /// times 2³², and several can be decompressed at once.
    pub consecutive: bool,
    /// Counts the bytes taken from the sources, before decompression.
    pub bytes_read: Arc<AtomicU64>,
}

type Inspector<T> = dyn Fn(&Head<'_>) -> Result<Option<Layout<T>>> + Send + Sync;

/// One pass over some sources, in rounds.
///
/// A round is a stage in which each worker drains a [`reader`](Chunks::reader). It ends early if
/// a record or a zstd window needs more memory than the round has set aside. Piece numbers follow
/// the order of the input, and each worker gets its pieces in that order.
pub struct Chunks<T> {
    sources: Vec<SharedSource<T>>,
    inspect: Box<Inspector<T>>,
    engine: Engine,
    options: ChunkOptions,
    chunk_len: usize,
    limits: Limits,
    /// How many sources may be open at once.
    most_open: usize,
    ahead: Ahead,
    charge: Reservation,
    /// The bytes to read before decompression, unless there is a pipe.
    size: Option<u64>,
    /// The index of the first source that has not been read to its end.
    earliest: AtomicUsize,
    next_piece: AtomicU64,
    paused: AtomicBool,
    /// The limits for the next round.
    wanted: Mutex<Limits>,
}

impl<T> Chunks<T> {
    /// Prepares a pass, between stages. Just before a source is read, `inspect` gets its head, and
    /// returns its layout, or `None` for a longer head.
    pub fn new(
        mut sources: Vec<Source>,
        engine: &Engine,
        options: ChunkOptions,
        inspect: impl Fn(&Head<'_>) -> Result<Option<Layout<T>>> + Send + Sync + 'static,
    ) -> Result<Chunks<T>> {
        let (memory, longest) = (engine.config().memory, engine.record_limit().max(2));
        let usual = if memory < 64 << 20 { 128 << 10 } else { 256 << 10 };
        let chunk_len = options.chunk_len.unwrap_or(usual).clamp(1, longest / 2);
        let mut limits = Limits { record: 2 * chunk_len, decoder: 0, read_ahead: 0 };
        let mut list_memory = 0;
        for source in &mut sources {
            source.reserve_client(engine)?;
            let own = source.limits();
            decompress::check_fits(own.decoder, engine).map_err(|e| e.at(source.name()))?;
            limits.record = limits.record.max(own.record.min(longest));
            limits.decoder = limits.decoder.max(own.decoder);
            limits.read_ahead = limits.read_ahead.max(own.read_ahead);
            list_memory += size_of::<SharedSource<T>>() + source.memory();
            source.release();
        }
        let most = if options.consecutive { 1 } else { sources.len().min(engine.threads()) };
        let objects = sources.iter().filter(|source| source.is_remote());
        if let Some(largest) = objects.filter_map(Source::size).max() {
            // The open objects share an eighth of the budget. With the memory of its requests, none
            // has a use for more than a few times its size.
            let share = (memory / 8 / most.max(1)).min(LARGEST_READ_AHEAD) as u64;
            let useful = largest.saturating_mul(16);
            limits.read_ahead = limits.read_ahead.max(share.min(useful) as usize);
        }
        let per_source = source_memory(limits);
        // Sources are read side by side only as far as they fit in a quarter of the budget.
        let most_open = most.min(memory / 4 / per_source).max(1);
        let ahead = match options.consecutive {
            true => Ahead::plan(&sources, limits, engine),
            false => Ahead::default(),
        };
        let memory = list_memory + most_open * per_source + ahead.memory(limits);
        engine.make_room(memory)?;
        Ok(Chunks {
            charge: engine.budget().reserve(memory, "the input")?,
            size: sources.iter().map(Source::size_to_read).sum(),
            earliest: AtomicUsize::new(0),
            ahead,
            sources: share_sources(sources, chunk_len),
            inspect: Box::new(inspect),
            engine: engine.clone(),
            options,
            chunk_len,
            limits,
            most_open,
            next_piece: AtomicU64::new(0),
            paused: AtomicBool::new(false),
            wanted: Mutex::new(limits),
        })
    }

    /// The bytes that a [`reader`](Chunks::reader) reserves in this round.
    pub fn need(&self) -> usize {
        self.limits.record
    }

    /// No chunk of this round is longer, and so no record is.
    pub fn record_len(&self) -> usize {
        self.limits.record
    }

    /// Halves the chunks and the [record length](Chunks::record_len) before the first round, and
    /// says whether that could be done.
    pub fn shorten(&mut self) -> bool {
        let possible = self.chunk_len > SHORTEST_CHUNK && self.limits.record == 2 * self.chunk_len;
        if possible {
            self.chunk_len /= 2;
            self.limits.record = 2 * self.chunk_len;
            *lock(&self.wanted) = self.limits;
        }
        possible
    }

    /// The count of bytes taken from the sources.
    pub fn bytes_read(&self) -> u64 {
        self.options.bytes_read.load(Relaxed)
    }

    /// What to call all the sources in a message.
    pub fn name(&self) -> &str {
        match &self.sources[..] {
            [only] => &only.name,
            _ => "the input",
        }
    }

    /// Sets aside room for the longest record at once, so that no record ends a round.
    pub fn allow_longest_records(&mut self) -> Result<()> {
        lock(&self.wanted).record = self.limits.record.max(self.engine.record_limit());
        *self.paused.get_mut() = true;
        self.next_round().map(drop)
    }

    /// Says whether input is left after a round, and sets aside the memory to go on with it.
    pub fn next_round(&mut self) -> Result<bool> {
        if !std::mem::take(self.paused.get_mut()) {
            return Ok(false);
        }
        // From now on sources are read one by one, so only one needs the larger limits.
        let freed = self.stop_working_ahead();
        self.charge.shrink_to(self.charge.bytes() - freed);
        let wanted = *lock(&self.wanted);
        let growth = source_memory(wanted) - source_memory(self.limits);
        self.engine.make_room(growth)?;
        self.charge.grow_to(self.charge.bytes() + growth, "the input")?;
        (self.limits, self.most_open) = (wanted, 1);
        Ok(true)
    }
}

/// What one open source holds.
fn source_memory(limits: Limits) -> usize {
    OPEN_SOURCE_MEMORY + limits.record + limits.decoder + limits.read_ahead
}
