//! Run files: the runs of a shuffle in a file that describes itself, for another process to merge.
//!
//! The tapes are copied as they are, so nothing is decoded or compressed again. A footer says
//! where they lie. `docs/run-format.md` gives the bytes.

use std::sync::Arc;

use super::stored::{FileRange, StoredBytes};
use super::tape::Tape;
use super::{Decompressor, IndexEntry, RecordReader, Records, Run};
use crate::bytes::array_at;
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::span::Span;
use crate::varint;

/// The last bytes of a file. The digit is the version.
const MAGIC: [u8; 8] = *b"OVSPRUN2";

/// The footer's length, the footer's checksum and [`MAGIC`].
const TRAILER_LEN: usize = 16;

/// Tapes are copied through a buffer of this size.
const COPY_LEN: usize = 256 << 10;

/// A read of this length takes much longer to arrive than to ask for.
const LONGEST_READ: usize = 8 << 20;

/// The blocks of a run file that can have the records of one span.
pub struct RunFile {
    pub(crate) runs: Vec<Run>,
    /// What the writer attached.
    pub attachment: Vec<u8>,
}

impl RunFile {
    /// The memory that [`Sorted::export`](crate::Sorted::export) takes, beside the attachment.
    pub const WRITER_MEMORY: usize = COPY_LEN;

    /// A shorter read of shared storage takes longer to ask for than to arrive.
    pub const LEAST_READ: usize = 1 << 20;

    /// The indexes come last, so that one read of a file's end usually finds all but the records.
    pub(crate) fn write(
        runs: &[Run],
        attachment: &[u8],
        write: &mut dyn FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let mut footer = Vec::new();
        varint::put_slice(&mut footer, attachment);
        let mut buffer = Vec::new();
        for records in runs.iter().map(|run| &run.data).chain(runs.iter().map(|run| &run.index)) {
            let tape = records.tape();
            for position in (0..tape.len()).step_by(COPY_LEN) {
                buffer.resize((tape.len() - position).min(COPY_LEN as u64) as usize, 0);
                tape.read(position, &mut buffer)?;
                write(&buffer)?;
            }
            varint::put(&mut footer, tape.len());
            records.describe(&mut footer);
        }
        let too_long = |_| Error::RecordTooLarge { len: footer.len() };
        let len = u32::try_from(footer.len()).map_err(too_long)?;
        let checksum = crc32fast::hash(&footer);
        footer.extend([&len.to_le_bytes()[..], &checksum.to_le_bytes(), &MAGIC].concat());
        write(&footer)
    }

    /// Finds the blocks for `span`, and adds `shift` to the piece of each record. A remote file's
    /// blocks are copied into the memory or the spill file of `engine`. Call it between stages.
    pub fn open(
        bytes: Arc<dyn StoredBytes>,
        shift: u64,
        span: &Span,
        engine: &Engine,
    ) -> Result<RunFile> {
        let cut_short = || Error::Damaged("a run file is cut short");
        let mut trailer = [0; TRAILER_LEN];
        let footer_end = bytes.size().checked_sub(TRAILER_LEN as u64).ok_or_else(cut_short)?;
        bytes.read(&mut trailer, footer_end)?;
        if !trailer.ends_with(&MAGIC) {
            return Err(Error::Damaged("a run file is cut short, or is of another version"));
        }
        let [footer_len, checksum] = [0, 4].map(|at| u32::from_le_bytes(array_at(&trailer, at)));
        let tapes_end = footer_end.checked_sub(footer_len.into()).ok_or_else(cut_short)?;
        let mut footer = vec![0; footer_len as usize];
        bytes.read(&mut footer, tapes_end)?;
        let RunFile { runs, attachment } = (crc32fast::hash(&footer) == checksum)
            .then(|| RunFile::parse(&footer, FileRange { bytes, offset: 0 }, tapes_end, shift))
            .flatten()
            .ok_or(Error::Damaged("the footer of a run file fails its checksum"))?;
        let mut decompressor = Decompressor::default();
        let runs = runs.iter().map(|run| narrowed(run, span, engine, &mut decompressor));
        Ok(RunFile { runs: runs.collect::<Result<_>>()?, attachment })
    }

    fn parse(mut footer: &[u8], mut at: FileRange, tapes_end: u64, shift: u64) -> Option<RunFile> {
        let attachment = varint::take_slice(&mut footer)?.to_vec();
        let mut data = Vec::new();
        while !footer.is_empty() {
            let len = varint::take(&mut footer)?;
            let tape = Arc::new(Tape::in_file(at.clone(), len));
            at.offset = at.offset.checked_add(len)?;
            data.push(Records::described(&mut footer, tape, shift)?);
        }
        let indexes = data.split_off(data.len() / 2);
        let runs = data.into_iter().zip(indexes).map(|(data, index)| Run { data, index, level: 0 });
        (at.offset == tapes_end).then(|| RunFile { runs: runs.collect(), attachment })
    }
}

/// The blocks of `run` that can have records of `span`. Its counts of records become upper bounds.
fn narrowed(run: &Run, span: &Span, engine: &Engine, with: &mut Decompressor) -> Result<Run> {
    let read_len = (engine.config().memory / 16).clamp(RunFile::LEAST_READ, LONGEST_READ);
    let part = |records: &Records, positions| -> Result<Records> {
        Ok(records.on(records.tape().part(positions, engine.store(), read_len)?))
    };
    let mut index = part(&run.index, 0..run.index.tape().len())?;
    let (mut positions, mut raw) = (0..run.data.tape().len(), 0..run.data.raw_len);
    let (mut entries, mut passed) = (RecordReader::new(&index), 0);
    index.count = 0;
    while entries.advance(with)?.is_some() {
        let IndexEntry { position, weight } = IndexEntry::decode(entries.value())?;
        passed = weight.saturating_add(passed);
        if span.from.follows(entries.key(), entries.piece()) {
            (positions.start, raw.start) = (position, passed);
        } else if span.until.as_ref().is_none_or(|it| it.follows(entries.key(), entries.piece())) {
            index.count += 1;
        } else {
            (positions.end, raw.end) = (position, passed);
            break;
        }
    }
    let mut data = part(&run.data, positions)?;
    data.raw_len = raw.end.saturating_sub(raw.start);
    Ok(Run { data, index, level: 0 })
}
