//! Lets several workers take chunks from one source, and gives each chunk its piece number.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread::{self, Thread};

use overspill_spill::{InSection, Section, Worker, lock};

use super::Chunks;
use crate::error::Result;
use crate::io::input::cursor::{BlockClaim, RecordRange, SourceCursor};
use crate::io::input::decompress;
use crate::io::input::source::{Limits, Source, Stall};

/// A source that several workers may read.
pub(super) struct SharedSource<T> {
    pub name: Arc<str>,
    /// The fraction of the workers that should read this source before the others go on to the
    /// next.
    pub share: f32,
    /// How many workers have reached this source, including those that skipped it.
    pub visitors: AtomicUsize,
    /// A copy of `done` that can be read without waiting.
    is_done: AtomicBool,
    state: Mutex<SourceState<T>>,
}

struct SourceState<T> {
    source: Source,
    open: Option<(Box<SourceCursor>, Arc<T>)>,
    done: bool,
    pieces: u64,
    /// The position up to which the source's bytes have been counted.
    counted: u64,
    /// The workers that sleep until their claim is due, or, if they have none, until no claim is open.
    sleepers: Vec<(Option<BlockClaim>, Thread)>,
}

pub(super) fn share_sources<T>(sources: Vec<Source>, chunk_len: usize) -> Vec<SharedSource<T>> {
    let mut left: u64 = sources.iter().filter_map(Source::size).sum();
    let shared = |source: Source| {
        // All workers can read a large plain file at once. Other files gain little from more
        // workers than their size calls for.
        let serial = |&size: &u64| {
            source.limits().decoder > 0 || source.is_remote() || size <= chunk_len as u64
        };
        let share =
            source.size().filter(serial).map_or(1.0, |size| size as f32 / left.max(1) as f32);
        left -= source.size().unwrap_or(0);
        let (name, counted) = (source.name().clone(), source.start());
        let (visitors, is_done, sleepers) = Default::default();
        let state = SourceState { source, open: None, done: false, pieces: 0, counted, sleepers };
        SharedSource { name, share, visitors, is_done, state: Mutex::new(state) }
    };
    sources.into_iter().map(shared).collect()
}

impl<T> SharedSource<T> {
    /// Whether a worker is reading it.
    pub fn is_busy(&self) -> bool {
        self.state.try_lock().is_err()
    }

    /// See [`Source::prefetch`]. It does nothing if the source is busy or has had its turn.
    pub fn prefetch(&self, limits: Limits, len: usize) -> bool {
        let unread = self.state.try_lock().ok().filter(|it| it.open.is_none() && !it.done);
        unread.is_some_and(|mut state| state.source.prefetch(limits, len))
    }

    pub fn forget_prefetched(&self) {
        lock(&self.state).source.forget_prefetched();
    }

    /// Waits until [`SourceState::lets_on`] holds for `claim`.
    ///
    /// A worker that holds a claim only reads a block and runs none of the caller's code. It always
    /// comes back, so this need not check whether the stage has stopped.
    fn wait<'a>(
        &'a self,
        mut state: MutexGuard<'a, SourceState<T>>,
        claim: Option<&BlockClaim>,
    ) -> MutexGuard<'a, SourceState<T>> {
        while !state.lets_on(claim) {
            state.sleepers.push((claim.cloned(), thread::current()));
            drop(state);
            thread::park();
            state = lock(&self.state);
            state.sleepers.retain(|(_, sleeper)| sleeper.id() != thread::current().id());
        }
        state
    }
}

impl<T> Chunks<T> {
    /// The next records of the source at `index`, or `None` if this round gets no more from it.
    pub(super) fn take(
        &self,
        index: usize,
        buffer: &mut [u8],
        worker: &Worker<'_>,
    ) -> Result<Option<(RecordRange, Arc<T>)>> {
        let shared = &self.sources[index];
        self.work_ahead_of(index);
        let (mut state, outcome) = self.read(index, buffer, worker);
        let outcome = outcome.or_else(|stall| self.pause(stall, &state).map(|()| None));
        let taken = state.open.as_ref().map(|(cursor, info)| (cursor.position(), info.clone()));
        let position = taken.as_ref().map_or(0, |taken| taken.0).max(state.counted);
        self.options.bytes_read.fetch_add(position - state.counted, Relaxed);
        state.counted = position;
        self.size.inspect(|&size| worker.set_progress(self.bytes_read(), size));

        // A failed read uses up a piece number. Otherwise later records would get that number, and
        // be taken for the ones that are missing.
        let piece = self.piece(index, &state);
        if !matches!(outcome, Ok(None)) {
            state.pieces += 1;
            self.next_piece.fetch_add(1, Relaxed);
        }
        state.done |= outcome.is_err();
        if state.done {
            state.open = None;
            shared.is_done.store(true, Relaxed);
            let earliest = self.earliest.load(Relaxed);
            let done = self.sources[earliest..].iter().take_while(|it| it.is_done.load(Relaxed));
            self.earliest.fetch_max(earliest + done.count(), Relaxed);
        }
        // Waking all of many workers for each chunk would cost more than parsing it.
        let woken = state.sleepers.iter().filter(|(claim, _)| state.lets_on(claim.as_ref()));
        let woken: Vec<_> = woken.map(|(_, sleeper)| sleeper.clone()).collect();
        drop(state);
        woken.iter().for_each(Thread::unpark);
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
    ) -> (MutexGuard<'_, SourceState<T>>, Result<Option<RecordRange>, Stall>) {
        let shared = &self.sources[index];
        let mut state = lock(&shared.state);
        while !state.done && !self.paused.load(Relaxed) {
            let cursor = match self.open(index, &mut state, worker) {
                Ok(cursor) => cursor,
                Err(stall) => return (state, Err(stall)),
            };
            if let Some(claim) = cursor.claim(self.chunk_len) {
                drop(state);
                let block = claim.read(buffer);
                state = shared.wait(lock(&shared.state), Some(&claim));
                let Some(cursor) = state.cursor().filter(|c| !c.is_revoked(&claim)) else {
                    continue;
                };
                let _serial = self.serial(index, worker);
                if let Some(records) = cursor.complete_claim(block, buffer) {
                    return (state, Ok(Some(records)));
                }
            } else if cursor.has_open_claims() {
                state = shared.wait(state, None);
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
        state: &mut SourceState<T>,
        buffer: &mut [u8],
        worker: &Worker<'_>,
    ) -> Result<Option<RecordRange>, Stall> {
        let _serial = self.serial(index, worker);
        let cursor = self.open(index, state, worker)?;
        let records = cursor.read(buffer, self.chunk_len, self.limits, worker)?;
        state.done = records.is_none();
        Ok(records)
    }

    /// Opens the source if need be, and returns its cursor at the start of a record. The worker
    /// first begins the source's next piece, so that it can tell whether that piece is still wanted
    /// while it waits for a pipe.
    fn open<'s>(
        &self,
        index: usize,
        state: &'s mut SourceState<T>,
        worker: &Worker<'_>,
    ) -> Result<&'s mut SourceCursor, Stall> {
        worker.begin(self.piece(index, state))?;
        let open = match state.open.take() {
            Some(open) => open,
            None => {
                let (source, _serial) = (&mut state.source, self.serial(index, worker));
                let layout =
                    source.look(self.limits, false, &|| Ok(worker.check()?), &self.inspect)?;
                let (name, stream) = (source.name().clone(), source.take_stream(self.limits)?);
                let cursor = match source.part() {
                    Some(part) => SourceCursor::of_part(name, stream, &layout, part),
                    None => SourceCursor::new(name, stream, &layout),
                };
                (Box::new(cursor), Arc::new(layout.info))
            }
        };
        let (cursor, _) = state.open.insert(open);
        cursor.skip(self.limits, worker)?;
        Ok(cursor)
    }

    /// Later sources can be read beside the earliest, so only the time in that one counts.
    fn serial<'w>(&self, index: usize, worker: &'w Worker<'_>) -> Option<InSection<'w>> {
        (index == self.earliest.load(Relaxed)).then(|| worker.section(Section::Input))
    }

    fn piece(&self, index: usize, state: &SourceState<T>) -> u64 {
        match self.options.consecutive {
            true => self.next_piece.load(Relaxed),
            false => ((index as u64) << 32) + state.pieces,
        }
    }

    /// Ends the round and asks for larger limits in the next. Fails if no allowed limits would get
    /// past `stall`.
    fn pause(&self, stall: Stall, state: &SourceState<T>) -> Result<()> {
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

impl<T> SourceState<T> {
    /// Whether a worker with `claim`, or with none, need not wait for the claims of others.
    fn lets_on(&self, claim: Option<&BlockClaim>) -> bool {
        self.open.as_ref().is_none_or(|(cursor, _)| match claim {
            Some(claim) => cursor.is_revoked(claim) || cursor.is_due(claim),
            None => !cursor.has_open_claims(),
        })
    }

    fn cursor(&mut self) -> Option<&mut SourceCursor> {
        self.open.as_mut().map(|(cursor, _)| &mut **cursor)
    }
}
