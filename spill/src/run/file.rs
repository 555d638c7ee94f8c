//! Run files: the runs of a shuffle in a file that describes itself, for another process to merge.
//!
//! The tapes are copied as they are, so nothing is decoded or compressed again. A footer says
//! where they lie. `docs/run-format.md` gives the bytes.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use super::disk::{FileRange, file_failure};
use super::tape::Tape;
use super::{Records, Run};
use crate::bytes::array_at;
use crate::error::{Error, Result};
use crate::varint;

/// The last bytes of a file. The digit is the version.
const MAGIC: [u8; 8] = *b"OVSPRUN1";

/// The footer's length, the footer's checksum and [`MAGIC`].
const TRAILER_LEN: usize = 16;

/// Tapes are copied through a buffer of this size.
const COPY_LEN: usize = 256 << 10;

/// A run file whose footer has been read. It holds no descriptor, so any number can be open.
pub struct RunFile {
    pub(crate) runs: Vec<Run>,
    /// What the writer attached.
    pub attachment: Vec<u8>,
}

impl RunFile {
    /// The memory that [`Sorted::export`](crate::Sorted::export) takes, beside the attachment.
    pub const WRITER_MEMORY: usize = COPY_LEN;

    pub(crate) fn write(path: &Path, runs: &[Run], attachment: &[u8]) -> Result<()> {
        let failed = |source| file_failure(path, "write", source);
        let mut file = File::create_new(path).map_err(failed)?;
        let mut footer = Vec::new();
        varint::put_slice(&mut footer, attachment);
        let mut buffer = Vec::new();
        for records in runs.iter().flat_map(|run| [&run.data, &run.index]) {
            let tape = records.tape();
            for position in (0..tape.len()).step_by(COPY_LEN) {
                buffer.resize((tape.len() - position).min(COPY_LEN as u64) as usize, 0);
                tape.read(position, &mut buffer)?;
                file.write_all(&buffer).map_err(failed)?;
            }
            varint::put(&mut footer, tape.len());
            records.describe(&mut footer);
        }
        let len = u32::try_from(footer.len()).map_err(|e| failed(io::Error::other(e)))?;
        let checksum = crc32fast::hash(&footer);
        footer.extend([&len.to_le_bytes()[..], &checksum.to_le_bytes(), &MAGIC].concat());
        file.write_all(&footer).map_err(failed)
    }

    /// Reads the footer of the file at `path`. All its records will have the number `piece`.
    pub fn open(path: &Path, piece: u64) -> Result<RunFile> {
        let len = path.metadata().map_err(|source| file_failure(path, "read", source))?.len();
        let file = FileRange { path: path.into(), offset: 0 };
        let cut_short = || Error::Damaged("a run file is cut short");

        let mut trailer = [0; TRAILER_LEN];
        let footer_end = len.checked_sub(TRAILER_LEN as u64).ok_or_else(cut_short)?;
        file.read(footer_end, &mut trailer)?;
        if !trailer.ends_with(&MAGIC) {
            return Err(Error::Damaged("a run file is cut short, or is of another version"));
        }
        let [footer_len, checksum] = [0, 4].map(|at| u32::from_le_bytes(array_at(&trailer, at)));
        let tapes_end = footer_end.checked_sub(footer_len.into()).ok_or_else(cut_short)?;
        let mut footer = vec![0; footer_len as usize];
        file.read(tapes_end, &mut footer)?;
        (crc32fast::hash(&footer) == checksum)
            .then(|| RunFile::parse(&footer, file, tapes_end, piece))
            .flatten()
            .ok_or(Error::Damaged("the footer of a run file fails its checksum"))
    }

    fn parse(mut footer: &[u8], mut at: FileRange, tapes_end: u64, piece: u64) -> Option<RunFile> {
        let attachment = varint::take_slice(&mut footer)?.to_vec();
        let mut runs = Vec::new();
        while !footer.is_empty() {
            let mut next = || {
                let len = varint::take(&mut footer)?;
                let tape = Arc::new(Tape::in_file(at.clone(), len));
                at.offset = at.offset.checked_add(len)?;
                Records::described(&mut footer, tape, piece)
            };
            runs.push(Run { data: next()?, index: next()?, level: 0 });
        }
        (at.offset == tapes_end).then_some(RunFile { runs, attachment })
    }
}
