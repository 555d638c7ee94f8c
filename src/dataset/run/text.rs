//! Pieces of text files: a chunk each, or a whole file each.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use overspill_spill::{Engine, Worker};

use super::{PieceReader, SourceScan, fraction};
use crate::dataset::files::{CsvHeader, TextChunk, TextFiles};
use crate::dataset::plan::{SourcePiece, SplitUnit};
use crate::error::{Error, ErrorKind, Result};
use crate::io::input::{ChunkOptions, ChunkReader, Chunks, Source};

pub(super) struct TextScan {
    chunks: Chunks<CsvHeader>,
    files: usize,
    whole_files: bool,
    size: Option<u64>,
    bytes_read: Arc<AtomicU64>,
}

struct ChunkPieceReader<'a> {
    reader: ChunkReader<'a, CsvHeader>,
    worker: &'a Worker<'a>,
    first_piece: u64,
}

/// Gives all files to one worker, in turn.
struct FilePieceReader<'a> {
    chunks: ChunkPieceReader<'a>,
    files: std::ops::Range<usize>,
    /// The first chunk of a later file.
    ahead: Option<TextChunk>,
}

impl TextScan {
    pub fn new(
        engine: &Engine,
        files: &Arc<TextFiles>,
        split_unit: SplitUnit,
        consecutive: bool,
    ) -> Result<Self> {
        let (sources, whole_files) = (files.list()?, split_unit == SplitUnit::Partition);
        let (count, size) = (sources.len(), sources.iter().map(Source::size).sum());
        let bytes_read = Arc::<AtomicU64>::default();
        let options = ChunkOptions {
            consecutive: consecutive || whole_files,
            bytes_read: bytes_read.clone(),
            ..ChunkOptions::default()
        };
        let files = files.clone();
        let mut chunks = Chunks::new(sources, engine, options, move |head| files.layout(head))?;
        if whole_files {
            // A whole file is one piece, and a piece cannot be continued in another round.
            chunks.allow_longest_records()?;
        }
        Ok(TextScan { chunks, files: count, whole_files, size, bytes_read })
    }
}

impl SourceScan for TextScan {
    fn partitions(&self) -> usize {
        self.files
    }

    fn longest(&self) -> usize {
        self.chunks.record_len()
    }

    fn need(&self) -> usize {
        self.chunks.need()
    }

    fn fraction(&self) -> Option<f64> {
        fraction(self.bytes_read.load(Relaxed), self.size?)
    }

    fn piece_reader<'a>(
        &'a self,
        worker: &'a Worker<'a>,
        first_piece: u64,
    ) -> Result<Box<dyn PieceReader + 'a>> {
        let chunks = ChunkPieceReader { reader: self.chunks.reader(worker)?, worker, first_piece };
        if !self.whole_files {
            return Ok(Box::new(chunks));
        }
        let files = 0..if worker.index() == 0 { self.files } else { 0 };
        Ok(Box::new(FilePieceReader { chunks, files, ahead: None }))
    }

    fn next_round(&mut self) -> Result<bool> {
        match self.chunks.next_round()? {
            true if self.whole_files => Err(Error::new(
                ErrorKind::Memory,
                "a zstd input needs more memory halfway than at its start, while whole partitions \
                 are being read; call persist first",
            )),
            more => Ok(more),
        }
    }
}

impl ChunkPieceReader<'_> {
    /// Reads a chunk, and begins the piece that `number` makes of the chunk's own number.
    fn read(&mut self, number: impl FnOnce(u64) -> u64) -> Result<Option<TextChunk>> {
        let text = self.reader.next_chunk().map(|chunk| chunk.map(TextChunk::new));
        let begun = self.worker.begin(self.first_piece + number(self.worker.piece()));
        match text? {
            None => Ok(None),
            text => Ok(begun.map(|()| text)?),
        }
    }
}

impl PieceReader for ChunkPieceReader<'_> {
    fn next(&mut self) -> Result<Option<SourcePiece<'_>>> {
        Ok(self.read(|own| own)?.map(|text| SourcePiece {
            partition: text.file,
            text: Some(Box::new(std::iter::once(Ok(text)))),
            ..SourcePiece::default()
        }))
    }
}

impl FilePieceReader<'_> {
    fn chunk_of(&mut self, file: usize) -> Result<Option<TextChunk>> {
        // The steps may have left chunks of an earlier file unread.
        while self.ahead.as_ref().is_none_or(|text| text.file < file) {
            self.ahead = self.chunks.read(|_| file as u64)?;
            if self.ahead.is_none() {
                break;
            }
        }
        Ok(self.ahead.take_if(|text| text.file == file))
    }
}

impl PieceReader for FilePieceReader<'_> {
    fn next(&mut self) -> Result<Option<SourcePiece<'_>>> {
        let Some(partition) = self.files.next() else { return Ok(None) };
        self.chunks.worker.begin(self.chunks.first_piece + partition as u64)?;
        let text = std::iter::from_fn(move || self.chunk_of(partition).transpose());
        Ok(Some(SourcePiece { partition, text: Some(Box::new(text)), ..SourcePiece::default() }))
    }
}
