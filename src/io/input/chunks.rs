//! Hands the chunks of many sources to many workers.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use overspill_spill::{Engine, Reservation, Worker, lock};

use super::cursor::{Cursor, Records};
use super::decompress;
use super::head::{Head, Layout};
use super::source::{Limits, Source, Stall};
use crate::error::Result;

/// What an open source holds beside its decompressor and one record: its head, and the input of
/// each filter.
const OPEN_SOURCE_MEMORY: usize = 3 * Head::LEN;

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
    /// The [`info`](Layout::info) of the source's layout.
    pub info: &'a T,
}

type Inspector<T> = dyn Fn(&Head<'_>) -> Result<Option<Layout<T>>> + Send + Sync;

/// One pass over some sources, in rounds.
///
/// A round is a stage in which each worker drains a [`reader`](Chunks::reader). It ends early if
/// a record or a zstd window needs more memory than the round has set aside. Piece numbers follow
/// the order of the input, and each worker gets its pieces in that order.
pub struct Chunks<T> {
    slots: Vec<Slot<T>>,
    inspect: Box<Inspector<T>>,
    engine: Engine,
    options: ChunkOptions,
    chunk_len: usize,
    limits: Limits,
    /// How many sources may be open at once.
    lanes: usize,
    charge: Reservation,
    next_piece: AtomicU64,
    paused: AtomicBool,
    /// The limits for the next round.
    wanted: Mutex<Limits>,
}

struct Slot<T> {
    name: Arc<str>,
    /// The part of the workers that should read this source before the others go on to the next.
    share: f32,
    /// How many workers have come to it.
    visitors: AtomicUsize,
    state: Mutex<State<T>>,
    changed: Condvar,
}

struct State<T> {
    source: Source,
    open: Option<(Box<Cursor>, Arc<T>)>,
    done: bool,
    pieces: u64,
    /// The position up to which the source's bytes have been counted.
    counted: u64,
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
        let mut limits = Limits { record: 2 * chunk_len, decoder: 0 };
        let mut list_memory = 0;
        for source in &mut sources {
            let own = source.limits();
            decompress::check_fits(own.decoder, engine).map_err(|e| e.at(source.name()))?;
            limits.record = limits.record.max(own.record.min(longest));
            limits.decoder = limits.decoder.max(own.decoder);
            list_memory += size_of::<Slot<T>>() + 2 * source.name().len();
            source.release();
        }
        let lane = lane_memory(limits);
        let most = if options.consecutive { 1 } else { sources.len().min(engine.threads()) };
        let lanes = most.min(memory / 4 / lane).max(1);
        engine.make_room(list_memory + lanes * lane)?;
        Ok(Chunks {
            charge: engine.budget().reserve(list_memory + lanes * lane, "the input")?,
            slots: slots(sources, chunk_len),
            inspect: Box::new(inspect),
            engine: engine.clone(),
            options,
            chunk_len,
            limits,
            lanes,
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
        match &self.slots[..] {
            [only] => &only.name,
            _ => "the input",
        }
    }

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
        // From now on sources are read one by one, so only one lane grows.
        let wanted = *lock(&self.wanted);
        let growth = lane_memory(wanted) - lane_memory(self.limits);
        self.engine.make_room(growth)?;
        self.charge.grow_to(self.charge.bytes() + growth, "the input")?;
        (self.limits, self.lanes) = (wanted, 1);
        Ok(true)
    }

    /// The next records of the source at `index`, or `None` if this round gets no more from it.
    fn take(
        &self,
        index: usize,
        buffer: &mut [u8],
        worker: &Worker<'_>,
    ) -> Result<Option<(Records, Arc<T>)>> {
        let slot = &self.slots[index];
        let (mut state, outcome) = self.read(index, buffer, worker);
        let outcome = outcome.or_else(|stall| self.pause(stall, &state).map(|()| None));
        let taken = state.open.as_ref().map(|(cursor, info)| (cursor.position(), info.clone()));
        let position = taken.as_ref().map_or(0, |taken| taken.0).max(state.counted);
        self.options.bytes_read.fetch_add(position - state.counted, Relaxed);
        state.counted = position;

        // A failure takes up a piece, so that no later records pass for what should be there.
        let piece = self.piece(index, &state);
        if !matches!(outcome, Ok(None)) {
            state.pieces += 1;
            self.next_piece.fetch_add(1, Relaxed);
        }
        state.done |= outcome.is_err();
        if state.done {
            state.open = None;
        }
        drop(state);
        slot.changed.notify_all();
        if !matches!(outcome, Ok(None)) {
            worker.begin(piece)?;
        }
        Ok(outcome?.zip(taken.map(|taken| taken.1)))
    }

    /// Reads the next records, and returns with the source locked, so that they can be numbered.
    fn read(
        &self,
        index: usize,
        buffer: &mut [u8],
        worker: &Worker<'_>,
    ) -> (MutexGuard<'_, State<T>>, Result<Option<Records>, Stall>) {
        let slot = &self.slots[index];
        // A ticket's holder runs none of the caller's code, so waiting for it needs no way out.
        let wait = |state| slot.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
        let mut state = lock(&slot.state);
        while !state.done && !self.paused.load(Relaxed) {
            let cursor = match self.open(index, &mut state, worker) {
                Ok(cursor) => cursor,
                Err(stall) => return (state, Err(stall)),
            };
            if let Some(ticket) = cursor.ticket(self.chunk_len) {
                drop(state);
                let block = ticket.read(buffer);
                state = lock(&slot.state);
                while state.cursor().is_some_and(|c| !c.is_revoked(&ticket) && !c.is_due(&ticket)) {
                    state = wait(state);
                }
                let Some(cursor) = state.cursor().filter(|c| !c.is_revoked(&ticket)) else {
                    continue;
                };
                if let Some(records) = cursor.hand_in(block, buffer) {
                    return (state, Ok(Some(records)));
                }
            } else if cursor.has_tickets_out() {
                state = wait(state);
                continue;
            }
            let outcome = self.read_in_turn(index, &mut state, buffer, worker);
            return (state, outcome);
        }
        (state, Ok(None))
    }

    fn read_in_turn(
        &self,
        index: usize,
        state: &mut State<T>,
        buffer: &mut [u8],
        worker: &Worker<'_>,
    ) -> Result<Option<Records>, Stall> {
        let cursor = self.open(index, state, worker)?;
        let records = cursor.read(buffer, self.chunk_len, self.limits, worker)?;
        state.done = records.is_none();
        Ok(records)
    }

    /// The source's cursor, at a record. The worker's piece becomes the next one, which tells a
    /// worker that waits for a pipe whether its chunk is still wanted.
    fn open<'s>(
        &self,
        index: usize,
        state: &'s mut State<T>,
        worker: &Worker<'_>,
    ) -> Result<&'s mut Cursor, Stall> {
        worker.begin(self.piece(index, state))?;
        let open = match state.open.take() {
            Some(open) => open,
            None => {
                let source = &mut state.source;
                let layout =
                    source.look(self.limits, false, &|| Ok(worker.check()?), &self.inspect)?;
                let cursor = Cursor::new(source.name().clone(), source.take_stream()?, &layout);
                (Box::new(cursor), Arc::new(layout.info))
            }
        };
        let (cursor, _) = state.open.insert(open);
        cursor.skip(self.limits, worker)?;
        Ok(cursor)
    }

    fn piece(&self, index: usize, state: &State<T>) -> u64 {
        match self.options.consecutive {
            true => self.next_piece.load(Relaxed),
            false => ((index as u64) << 32) + state.pieces,
        }
    }

    /// Ends the round, if another one can get past `stall`.
    fn pause(&self, stall: Stall, state: &State<T>) -> Result<()> {
        let mut wanted = lock(&self.wanted);
        let longest = self.engine.record_limit();
        match stall {
            Stall::Record if self.limits.record >= longest => {
                return Err(state.source.header_too_long());
            }
            Stall::Record => wanted.record = longest.min(2 * self.limits.record),
            Stall::Decoder(memory) => {
                let name = state.source.name();
                decompress::check_fits(memory, &self.engine).map_err(|error| error.at(name))?;
                wanted.decoder = wanted.decoder.max(memory);
            }
            Stall::Failed(error) => return Err(error),
        }
        self.paused.store(true, Relaxed);
        Ok(())
    }
}

impl<T> State<T> {
    fn cursor(&mut self) -> Option<&mut Cursor> {
        self.open.as_mut().map(|(cursor, _)| &mut **cursor)
    }
}

fn lane_memory(limits: Limits) -> usize {
    OPEN_SOURCE_MEMORY + limits.record + limits.decoder
}

fn slots<T>(sources: Vec<Source>, chunk_len: usize) -> Vec<Slot<T>> {
    let mut left: u64 = sources.iter().filter_map(Source::size).sum();
    let slot = |source: Source| {
        // All workers can read a large plain file at once. Other files gain little from more
        // workers than their size calls for.
        let serial = |&size: &u64| source.limits().decoder > 0 || size <= chunk_len as u64;
        let share =
            source.size().filter(serial).map_or(1.0, |size| size as f32 / left.max(1) as f32);
        left -= source.size().unwrap_or(0);
        let (name, counted) = (source.name().clone(), source.start());
        let state = Mutex::new(State { source, open: None, done: false, pieces: 0, counted });
        Slot { name, share, visitors: AtomicUsize::new(0), state, changed: Condvar::new() }
    };
    sources.into_iter().map(slot).collect()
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
