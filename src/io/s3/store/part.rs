//! The bytes of an upload that wait to be sent: in memory if there is room, and else in a file.

use std::io;
use std::sync::Arc;

use overspill_spill::{self as spill, Engine, Folder, Pages, Reservation, SpillFile, Storage};

use crate::io::s3::REQUEST_MEMORY;
use crate::io::s3::client::StreamedBody;

/// S3 takes no shorter part, except as the last.
const SHORTEST_PART: u64 = 5 << 20;
pub const MOST_PARTS: usize = 10_000;

/// Parts double in length after each run of this many. So all of them hold nearly 5 TiB, and the
/// last is under the 5 GiB that S3 allows.
const PARTS_OF_ONE_LENGTH: usize = 1000;

/// The least that a part keeps in memory.
const LEAST_BUFFER: usize = 64 << 10;

/// How many parts an upload holds at once: one that is being filled, and those that are being sent.
const LEAST_HELD: usize = 2;
const HELD_IN_FILES: usize = 5;
const MOST_HELD: usize = 16;

/// The length of the part with this index. It is the same at every budget.
pub fn part_len(index: usize) -> u64 {
    SHORTEST_PART << (index / PARTS_OF_ONE_LENGTH)
}

/// The memory and the temporary folder that one or more uploads may use.
pub struct PartSpace {
    /// The bytes for each upload.
    memory: usize,
    storage: Arc<dyn Storage>,
    _charge: Option<Reservation>,
}

/// Bytes that are appended, and then read. Those that overflow its buffer are in a file.
pub struct Part {
    buffer: Pages,
    buffered: usize,
    /// The bytes before those in the buffer.
    file: Option<Box<dyn SpillFile>>,
    in_file: u64,
    storage: Arc<dyn Storage>,
}

impl PartSpace {
    const LEAST: usize = LEAST_HELD * (LEAST_BUFFER + REQUEST_MEMORY);

    /// Reserves about `memory` bytes for as many `uploads` at once, or less if that is as good.
    pub fn reserve(engine: &Engine, memory: usize, uploads: usize) -> io::Result<PartSpace> {
        let per_part = SHORTEST_PART as usize + REQUEST_MEMORY;
        let share = memory / uploads.max(1);
        let memory = match share / per_part {
            parts @ LEAST_HELD.. => parts.min(MOST_HELD) * per_part,
            _ => share.clamp(PartSpace::LEAST, HELD_IN_FILES * (4 * LEAST_BUFFER + REQUEST_MEMORY)),
        };
        let charge =
            engine.reserve(memory * uploads, "uploading to S3").map_err(io::Error::other)?;
        Ok(PartSpace { memory, storage: engine.config().storage.clone(), _charge: Some(charge) })
    }

    /// The least space, in the system's temporary folder and outside any budget.
    pub fn least() -> PartSpace {
        let storage = Arc::new(Folder(std::env::temp_dir()));
        PartSpace { memory: PartSpace::LEAST, storage, _charge: None }
    }

    /// How many parts of `len` bytes an upload may hold at once, and the buffer that each gets.
    pub fn division(&self, len: u64) -> (usize, usize) {
        let whole = self.memory as u64 / (len + REQUEST_MEMORY as u64);
        if whole >= LEAST_HELD as u64 {
            return (whole as usize, len as usize);
        }
        let held = HELD_IN_FILES.min(self.memory / (LEAST_BUFFER + REQUEST_MEMORY));
        (held, self.memory / held - REQUEST_MEMORY)
    }

    /// An empty part with a buffer of `len` bytes.
    pub fn part(&self, len: usize) -> io::Result<Part> {
        let buffer = Pages::new(len).map_err(io::Error::other)?;
        Ok(Part { buffer, buffered: 0, file: None, in_file: 0, storage: self.storage.clone() })
    }
}

impl Part {
    pub fn push(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            if self.buffered == self.buffer.len() {
                self.flush()?;
            }
            let (now, later) = bytes.split_at(bytes.len().min(self.buffer.len() - self.buffered));
            self.buffer[self.buffered..][..now.len()].copy_from_slice(now);
            (self.buffered, bytes) = (self.buffered + now.len(), later);
        }
        Ok(())
    }

    /// Whether [`as_ref`](AsRef::as_ref) gives all of it.
    pub fn is_in_memory(&self) -> bool {
        self.in_file == 0
    }

    fn flush(&mut self) -> io::Result<()> {
        let storage = &*self.storage;
        let file = match &mut self.file {
            Some(file) => file,
            none => {
                none.insert(storage.create().map_err(|cause| failed(storage, "create", cause))?)
            }
        };
        let mut written = 0;
        while written < self.buffered {
            let rest = &self.buffer[written..self.buffered];
            written += some_bytes(|| file.write_at(rest, self.in_file + written as u64))
                .map_err(|cause| failed(storage, "write", cause))?;
        }
        (self.in_file, self.buffered) = (self.in_file + written as u64, 0);
        Ok(())
    }
}

impl AsRef<[u8]> for Part {
    fn as_ref(&self) -> &[u8] {
        &self.buffer[..self.buffered]
    }
}

impl StreamedBody for Part {
    fn size(&self) -> u64 {
        self.in_file + self.buffered as u64
    }

    fn read_exactly(&self, mut buffer: &mut [u8], mut offset: u64) -> io::Result<()> {
        while let Some(file) = &self.file
            && offset < self.in_file
            && !buffer.is_empty()
        {
            let len = (self.in_file - offset).min(buffer.len() as u64) as usize;
            let read = some_bytes(|| file.read_at(&mut buffer[..len], offset))
                .map_err(|cause| failed(&*self.storage, "read", cause))?;
            (buffer, offset) = (&mut buffer[read..], offset + read as u64);
        }
        let start = offset.saturating_sub(self.in_file) as usize;
        let rest = self.as_ref().get(start..start + buffer.len());
        buffer.copy_from_slice(rest.ok_or(io::ErrorKind::UnexpectedEof)?);
        Ok(())
    }
}

/// Calls `transfer` until it is not interrupted, and fails if it moves no byte.
fn some_bytes(mut transfer: impl FnMut() -> io::Result<usize>) -> io::Result<usize> {
    loop {
        match transfer() {
            Ok(0) => return Err(io::ErrorKind::UnexpectedEof.into()),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            outcome => return outcome,
        }
    }
}

fn failed(storage: &dyn Storage, action: &'static str, source: io::Error) -> io::Error {
    io::Error::other(spill::Error::Spill { action, place: storage.place().into(), source })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_grow_within_the_limits_of_s3() {
        assert!((0..MOST_PARTS).all(|index| (5 << 20..=5 << 30).contains(&part_len(index))));
        assert!((0..MOST_PARTS).map(part_len).sum::<u64>() > 5_000_000_000_000);
    }

    #[test]
    fn parts_of_any_length_fit_their_space() {
        for memory in [PartSpace::LEAST, 2 << 20, 11 << 20, 83 << 20] {
            let space = PartSpace { memory, ..PartSpace::least() };
            for index in (0..MOST_PARTS).step_by(PARTS_OF_ONE_LENGTH) {
                let (held, buffer) = space.division(part_len(index));
                assert!(held >= LEAST_HELD && buffer >= LEAST_BUFFER);
                assert!(held * (buffer + REQUEST_MEMORY) <= memory);
            }
        }
    }

    #[test]
    fn a_part_reads_back_across_its_file_and_its_buffer() {
        let bytes: Vec<u8> = (0..250).collect();
        let mut part = PartSpace::least().part(64).unwrap();
        bytes.chunks(37).for_each(|chunk| part.push(chunk).unwrap());
        assert_eq!((part.size(), part.is_in_memory()), (250, false));
        for offset in 0..=220 {
            let mut read = [0; 30];
            part.read_exactly(&mut read, offset as u64).unwrap();
            assert_eq!(read, bytes[offset..offset + 30]);
        }
    }
}
