//! Many lists of bytes that grow side by side, in a fixed amount of memory and on disk beyond that.
//!
//! A spool has buffers of its own, and takes its memory between stages. These lists share one pool
//! of blocks, so thousands of them can come and go while a stage runs.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use crate::budget::Reservation;
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::lock;
use crate::run::DiskExtent;

/// The blocks that some lists share. Clones share them too.
#[derive(Clone)]
pub struct BlockPool(Arc<Pool>);

struct Pool {
    engine: Engine,
    block_len: usize,
    /// The buffers that no list holds, and how many more may be made.
    spare: Mutex<(Vec<Vec<u8>>, usize)>,
    _charge: Reservation,
}

/// Builds a [`List`]. It holds one block outside the pool, which its owner charges.
#[derive(Default)]
pub struct ListWriter {
    blocks: Vec<Block>,
    open: Vec<u8>,
}

/// Bytes that can be read as often as needed. Its blocks return to their pool when it is dropped.
pub struct List(Vec<Block>);

/// Reads a [`List`] from its start.
pub struct ListReader<'a> {
    blocks: std::slice::Iter<'a, Block>,
    buffer: &'a mut Vec<u8>,
    at: usize,
}

enum Block {
    Memory(Vec<u8>, BlockPool),
    /// With its length and its checksum.
    Disk(DiskExtent, u32, u32),
}

impl BlockPool {
    /// What a list takes to keep track of each of its blocks.
    pub const ENTRY_MEMORY: usize = 2 * size_of::<Block>();

    /// As many blocks of `block_len` bytes as `charge` pays for.
    pub fn new(engine: &Engine, block_len: usize, charge: Reservation) -> BlockPool {
        let bytes = charge.bytes().min(engine.config().spill_threshold.unwrap_or(usize::MAX));
        let spare = Mutex::new((Vec::new(), bytes / block_len));
        BlockPool(Arc::new(Pool { engine: engine.clone(), block_len, spare, _charge: charge }))
    }

    /// Makes a block of the bytes in `open`, and leaves an empty buffer there.
    fn store(&self, open: &mut Vec<u8>) -> Result<Block> {
        let Pool { engine, block_len, spare, .. } = &*self.0;
        let buffer = {
            let (buffers, unmade) = &mut *lock(spare);
            buffers
                .pop()
                .or_else(|| unmade.checked_sub(1).map(|left| *unmade = left).map(|()| Vec::new()))
        };
        if let Some(buffer) = buffer {
            return Ok(Block::Memory(std::mem::replace(open, buffer), self.clone()));
        }
        let mut extent = engine.store().disk().extent(*block_len)?;
        extent.append(open)?;
        engine.counters().spilled_raw_bytes.fetch_add(open.len() as u64, Relaxed);
        let block = Block::Disk(extent, open.len() as u32, crc32fast::hash(open));
        open.clear();
        Ok(block)
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        if let Block::Memory(buffer, pool) = self {
            buffer.clear();
            lock(&pool.0.spare).0.push(std::mem::take(buffer));
        }
    }
}

impl ListWriter {
    /// Appends `bytes`.
    pub fn append(&mut self, mut bytes: &[u8], pool: &BlockPool) -> Result<()> {
        while !bytes.is_empty() {
            if self.open.len() == pool.0.block_len {
                self.blocks.push(pool.store(&mut self.open)?);
            }
            let (room, part) = (pool.0.block_len - self.open.len(), bytes);
            self.open.reserve_exact(room);
            self.open.extend_from_slice(&part[..room.min(part.len())]);
            bytes = &part[room.min(part.len())..];
        }
        Ok(())
    }

    /// Ends the list, and starts another.
    pub fn take(&mut self, pool: &BlockPool) -> Result<List> {
        if !self.open.is_empty() {
            self.blocks.push(pool.store(&mut self.open)?);
        }
        Ok(List(std::mem::take(&mut self.blocks)))
    }
}

impl List {
    /// A reader, which makes `buffer` as long as a block and the most that is taken at once.
    pub fn reader<'a>(&'a self, buffer: &'a mut Vec<u8>) -> ListReader<'a> {
        buffer.clear();
        ListReader { blocks: self.0.iter(), buffer, at: 0 }
    }
}

impl ListReader<'_> {
    /// The next `len` bytes, or all if there are fewer, without moving past them.
    #[inline(always)]
    pub fn peek(&mut self, len: usize) -> Result<&[u8]> {
        if self.buffer.len() - self.at < len {
            self.refill(len)?;
        }
        Ok(&self.buffer[self.at..self.buffer.len().min(self.at + len)])
    }

    /// The same, and moves past them.
    #[inline(always)]
    pub fn take(&mut self, len: usize) -> Result<&[u8]> {
        let len = self.peek(len)?.len();
        self.at += len;
        Ok(&self.buffer[self.at - len..self.at])
    }

    #[inline(never)]
    fn refill(&mut self, len: usize) -> Result<()> {
        self.buffer.drain(..std::mem::take(&mut self.at));
        while self.buffer.len() < len {
            match self.blocks.next() {
                Some(Block::Memory(bytes, _)) => self.buffer.extend_from_slice(bytes),
                Some(Block::Disk(extent, len, checksum)) => {
                    let start = self.buffer.len();
                    self.buffer.resize(start + *len as usize, 0);
                    extent.read(0, &mut self.buffer[start..])?;
                    if crc32fast::hash(&self.buffer[start..]) != *checksum {
                        return Err(Error::Damaged("the checksum of a block is wrong"));
                    }
                }
                None => break,
            }
        }
        Ok(())
    }
}
