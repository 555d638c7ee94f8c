//! The bytes of a file, in order: its column chunks, and then its footer.

use std::collections::BTreeMap;

use overspill_spill::{BlockPool, ListWriter};

use super::chunk::ChunkSummary;
use super::footer;
use super::layout::Layout;
use crate::error::{Error, ErrorKind, Result};
use crate::formats::parquet::MAGIC;

/// Takes the bytes of a file.
pub type Write<'a> = &'a mut (dyn FnMut(&[u8]) -> Result<()> + Send);

/// A file that has all chunks before the `due` one.
pub struct File<'a> {
    layout: &'a Layout,
    pool: BlockPool,
    write: Write<'a>,
    len: u64,
    /// Chunks are numbered through all row groups.
    pub due: u64,
    /// Later chunks that are done, and their bytes together.
    early: BTreeMap<u64, Chunk>,
    pub early_len: usize,
    /// The footer's part for the chunks of the current row group, and their raw bytes.
    chunks: (Vec<u8>, u64),
    /// The same for all row groups before it, and their rows.
    groups: (ListWriter, u64),
}

/// A chunk that has been encoded.
pub struct Chunk {
    /// Its bytes, apart from those that have been written.
    pub rest: Vec<u8>,
    pub summary: ChunkSummary,
    /// The rows of its row group.
    pub rows: u64,
}

impl<'a> File<'a> {
    pub fn new(layout: &'a Layout, pool: BlockPool, write: Write<'a>) -> File<'a> {
        let (early, chunks, groups) = Default::default();
        File { layout, pool, write, len: 0, due: 0, early, early_len: 0, chunks, groups }
    }

    /// Appends a part of the chunk that is due. Nothing is written before the first.
    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        if self.len == 0 {
            self.len = MAGIC.len() as u64;
            (self.write)(MAGIC)?;
        }
        self.len += bytes.len() as u64;
        (self.write)(bytes)
    }

    /// Takes the chunk with this `number`, and writes all that are then due.
    pub fn add(&mut self, number: u64, chunk: Chunk) -> Result<()> {
        self.early_len += chunk.rest.capacity();
        self.early.insert(number, chunk);
        while let Some(Chunk { rest, summary, rows }) = self.early.remove(&self.due) {
            self.early_len -= rest.capacity();
            self.append(&rest)?;
            let leaves = &self.layout.leaves;
            let leaf = (self.due % leaves.len() as u64) as usize;
            footer::put_chunk(
                &leaves[leaf],
                self.len - summary.stored_len,
                &summary,
                &mut self.chunks.0,
            );
            (self.chunks.1, self.due) = (self.chunks.1 + summary.raw_len, self.due + 1);
            if leaf + 1 == leaves.len() {
                let (chunks, raw_len) = std::mem::take(&mut self.chunks);
                self.groups
                    .0
                    .append(&footer::row_group(self.layout, &chunks, raw_len, rows), &self.pool)?;
                self.groups.1 += rows;
            }
        }
        Ok(())
    }

    /// Writes the footer.
    pub fn finish(mut self) -> Result<()> {
        let count = self.due / self.layout.leaves.len().max(1) as u64;
        let (others, gap) = footer::file(self.layout, count as usize, self.groups.1);
        self.append(&others[..gap])?;
        let (start, groups, mut buffer) =
            (self.len - gap as u64, self.groups.0.take(&self.pool)?, Vec::new());
        let mut groups = groups.reader(&mut buffer);
        while let part @ [_, ..] = groups.take(16 << 10)? {
            self.append(part)?;
        }
        self.append(&others[gap..])?;
        let len = i32::try_from(self.len - start).map_err(|_| {
            Error::new(ErrorKind::Io, "the result has too many row groups for one Parquet file; divide it with --partition-by")
        })?;
        self.append([len.to_le_bytes(), *MAGIC].as_flattened())
    }
}
