//! Packs records into blocks. The bytes depend on the records alone.

use overspill_spill::{Engine, Reservation, varint};
use zstd::bulk::Compressor;

use super::block::{BLOCK, HEADER, checksum, longest_block, longest_stored};
use super::manifest::{self, LONGEST_MANIFEST, Manifest, Mark};
use crate::dataset::files::PartWriter;
use crate::dataset::plan::KeyLayout;
use crate::dataset::run::{ActiveJob, Reassembler};
use crate::error::{Error, Result};

const LEVEL: i32 = 1;
const COMPRESSOR_MEMORY: usize = 1 << 20;

/// The initial number of blocks from one mark to the next. It doubles whenever the marks outgrow
/// their memory.
const FIRST_STRIDE: u64 = 16;
const MARKS_MEMORY: usize = 256 << 10;
const LONGEST_MARKED_KEY: usize = 4 << 10;

pub(super) struct ObjectWriter {
    records: Reassembler,
    blocks: BlockWriter,
    _charge: Reservation,
}

struct BlockWriter {
    parts: PartWriter,
    manifest: Manifest,
    compressor: Compressor<'static>,
    block: Vec<u8>,
    stored: Vec<u8>,
    part: usize,
    records: u64,
    blocks: u64,
    stride: u64,
}

impl ObjectWriter {
    pub fn new(
        engine: &Engine,
        mut parts: PartWriter,
        tag: String,
        layout: Option<KeyLayout>,
    ) -> Result<Self> {
        parts.reserve(engine)?;
        let longest = ActiveJob::longest_record(engine);
        let buffers =
            longest_block(longest) + longest_stored(longest) + Reassembler::memory(engine);
        let charge =
            engine.reserve(buffers + COMPRESSOR_MEMORY + MARKS_MEMORY, "saving objects")?;
        let (part_lens, marks) = (vec![0], Vec::new());
        let blocks = BlockWriter {
            parts,
            manifest: Manifest { tag, layout, longest_record: 0, part_lens, marks },
            compressor: Compressor::new(LEVEL).map_err(compression_failed)?,
            block: Vec::new(),
            stored: Vec::new(),
            part: 0,
            records: 0,
            blocks: 0,
            stride: FIRST_STRIDE,
        };
        Ok(ObjectWriter { records: Reassembler::default(), blocks, _charge: charge })
    }

    /// Takes in records of `part`, each a key after its length and then a value.
    pub fn write(&mut self, part: usize, bytes: &[u8]) -> Result<()> {
        self.blocks.move_to(part)?;
        self.records.push(bytes, |mut record| {
            let key = varint::take_slice(&mut record).unwrap_or_default();
            self.blocks.push(key, record)
        })
    }

    /// Ends the last of `count` parts, and gives the folder its name.
    pub fn finish(mut self, count: usize) -> Result<()> {
        KeyLayout::check_count(count)
            .map_err(|error| error.advise("call coalesce before saving"))?;
        self.blocks.end_block()?;
        self.blocks.move_to(count - 1)?;
        let BlockWriter { parts, manifest, .. } = self.blocks;
        let (folder, bytes) = (parts.finish(count)?, manifest.encode());
        if bytes.len() > LONGEST_MANIFEST {
            return Err(Error::usage(
                "the bounds of the RangePartitioner are too long to save; use fewer",
            ));
        }
        let mut file = folder.file(manifest::NAME)?;
        file.write(&bytes)?;
        file.commit()?;
        folder.commit()
    }
}

impl BlockWriter {
    fn move_to(&mut self, part: usize) -> Result<()> {
        if part != self.part {
            self.end_block()?;
            self.manifest.part_lens.resize(part + 1, 0);
            self.part = part;
        }
        Ok(())
    }

    fn push(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        let number = self.records.to_be_bytes();
        let key = if self.manifest.layout.is_some() { key } else { &number };
        self.records += 1;
        if self.block.is_empty() {
            self.mark(key);
        }
        let longest = &mut self.manifest.longest_record;
        *longest = (key.len() + value.len()).max(*longest);
        self.block.reserve_exact(longest_block(*longest) - self.block.len());
        varint::put_slice(&mut self.block, key);
        varint::put_slice(&mut self.block, value);
        if self.block.len() >= BLOCK { self.end_block() } else { Ok(()) }
    }

    /// Notes the block that is about to start with `key`, if one is due.
    fn mark(&mut self, key: &[u8]) {
        let (marks, offset) = (&mut self.manifest.marks, self.manifest.part_lens[self.part]);
        self.blocks += 1;
        if !self.blocks.is_multiple_of(self.stride) || offset == 0 || key.len() > LONGEST_MARKED_KEY
        {
            return;
        }
        marks.push(Mark { part: self.part, key: key.to_vec(), offset });
        if marks.iter().map(|mark| mark.key.len() + 2 * size_of::<Mark>()).sum::<usize>()
            > MARKS_MEMORY
        {
            let mut keep = true;
            marks.retain(|_| {
                keep = !keep;
                keep
            });
            self.stride *= 2;
        }
    }

    fn end_block(&mut self) -> Result<()> {
        if self.block.is_empty() {
            return Ok(());
        }
        self.stored.clear();
        self.stored.reserve_exact(longest_stored(self.manifest.longest_record));
        self.compressor
            .compress_to_buffer(&self.block, &mut self.stored)
            .map_err(compression_failed)?;
        self.block.clear();

        let len = &mut self.manifest.part_lens[self.part];
        let header = [self.stored.len() as u32, checksum(self.part, *len, &self.stored)];
        *len += (HEADER + self.stored.len()) as u64;
        self.parts.write(self.part, header.map(u32::to_le_bytes).as_flattened())?;
        self.parts.write(self.part, &self.stored)
    }
}

fn compression_failed(cause: std::io::Error) -> Error {
    Error::io("compress", "a block", cause)
}
