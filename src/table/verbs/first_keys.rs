//! Stops reading once so many different keys have passed, for `distinct --keep-order then head`.
//!
//! It only saves work: the `distinct` after it still decides which rows stay. So it may let a row
//! through whose key it has seen, and may count two keys as one.

use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};

use overspill_spill::{Engine, Reservation, Turns, Worker};

use super::spooled::through_spool;
use crate::error::Result;
use crate::formats::{Batch, BatchSink, RowError, Schema};
use crate::table::flow::{Consumer, Operator, PieceOrder, Sink};
use crate::table::key::Key;
use crate::table::monitor::StepId;
use crate::table::runtime::Runtime;

/// The most keys that are counted. A `head` of more reads all of its input.
pub const MOST_KEYS: u64 = 20_000;

/// What a set takes for each entry at most, beside the bytes of a key.
const ENTRY_MEMORY: usize = 80;

/// The memory in which a worker remembers keys.
const KNOWN_MEMORY: usize = 2 << 20;

/// The rows of `input` up to the first that has its `count`th key, without most repeated keys.
pub fn up_to(input: Box<dyn Operator>, key: Key, count: u64, step: StepId) -> Box<dyn Operator> {
    Box::new(FirstKeys { input, key, count: count as usize, step })
}

struct FirstKeys {
    input: Box<dyn Operator>,
    key: Key,
    count: usize,
    step: StepId,
}

impl Operator for FirstKeys {
    fn run(self: Box<Self>, schema: &Schema, cx: &Runtime, consumer: &dyn Consumer) -> Result<()> {
        let FirstKeys { input, key, count, step } = *self;
        through_spool(cx, step, schema, consumer, |next| {
            let _charge = cx.engine.reserve(count * ENTRY_MEMORY / 2, "the first keys")?;
            let (passed, hasher) = Default::default();
            input.run(schema, cx, &KeyGate { key, count, passed, hasher, next })
        })
    }

    fn input(&mut self) -> Option<&mut dyn Operator> {
        Some(&mut *self.input)
    }
}

struct KeyGate<'c> {
    key: Key,
    count: usize,
    /// The hashes of the keys that have passed.
    passed: Turns<HashSet<u64>>,
    hasher: RandomState,
    next: &'c dyn Consumer,
}

impl KeyGate<'_> {
    fn known_memory(&self) -> usize {
        KNOWN_MEMORY.min(self.count * 4096)
    }

    fn scratch(&self, row_len: usize) -> usize {
        self.key.scratch(row_len) + self.known_memory()
    }
}

impl Consumer for KeyGate<'_> {
    fn piece_order(&self) -> PieceOrder {
        PieceOrder::Streaming
    }

    fn need(&self, engine: &Engine, row_len: usize) -> usize {
        self.scratch(row_len) + self.next.need(engine, row_len)
    }

    fn open<'a>(&'a self, worker: &'a Worker<'a>, row_len: usize) -> Result<Box<dyn Sink + 'a>> {
        Ok(Box::new(KeyGateSink {
            _charge: worker.budget().reserve(self.scratch(row_len), "the first keys")?,
            next: self.next.open(worker, row_len)?,
            gate: self,
            worker,
            key: self.key.clone(),
            encoded: Vec::new(),
            known: HashSet::new(),
            room: self.known_memory(),
        }))
    }
}

struct KeyGateSink<'a> {
    gate: &'a KeyGate<'a>,
    worker: &'a Worker<'a>,
    key: Key,
    encoded: Vec<u8>,
    /// Keys that this worker has passed on. It drops their rows without waiting for its turn.
    known: HashSet<Box<[u8]>>,
    room: usize,
    next: Box<dyn Sink + 'a>,
    _charge: Reservation,
}

impl KeyGateSink<'_> {
    fn push_one(&mut self, batch: &Batch<'_>) -> Result<()> {
        self.encoded.clear();
        self.key.encode(&batch.row(batch.rows()[0]), &mut self.encoded, |_, _, _| Ok(()))?;
        if self.known.contains(&self.encoded[..]) {
            return Ok(());
        }
        if let Some(room) = self.room.checked_sub(ENTRY_MEMORY + self.encoded.len()) {
            self.known.insert(self.encoded[..].into());
            self.room = room;
        }
        let mut passed = self.gate.passed.wait(self.worker)?;
        self.next.push(batch).map_err(|failed| failed.error)?;
        passed.insert(self.gate.hasher.hash_one(&self.encoded));
        if passed.len() < self.gate.count { Ok(()) } else { Err(self.worker.enough().into()) }
    }
}

impl BatchSink for KeyGateSink<'_> {
    fn push(&mut self, batch: &Batch<'_>) -> Result<(), RowError> {
        batch.in_portions(1, |row| self.push_one(row).map(|()| 1))
    }

    fn end_piece(&mut self) -> Result<()> {
        drop(self.gate.passed.wait(self.worker)?);
        self.gate.passed.end(self.worker);
        self.next.end_piece()
    }
}

impl Sink for KeyGateSink<'_> {
    fn finish(self: Box<Self>) -> Result<()> {
        self.next.finish()
    }
}
