//! An input that is read at any offset, by many threads at once.

use std::fs::File;
use std::io;
use std::ops::Range;

/// The bytes of a [`Source`](super::Source) as they are stored, with nothing decompressed.
pub struct RandomAccess {
    file: File,
    extent: Range<u64>,
}

impl RandomAccess {
    pub(super) fn of_file(file: File, extent: Range<u64>) -> RandomAccess {
        RandomAccess { file, extent }
    }

    /// The count of its bytes.
    pub fn size(&self) -> u64 {
        self.extent.end - self.extent.start
    }

    /// A read costs so much that one of fewer bytes than this is not worth making.
    pub fn least_read(&self) -> usize {
        4 << 10
    }

    /// The memory that one read takes beside the buffer that it fills.
    pub fn read_memory(&self) -> usize {
        0
    }

    /// Fills `buffer` with the bytes from `offset` on.
    pub fn read_exactly(&self, mut buffer: &mut [u8], offset: u64) -> io::Result<()> {
        let mut at = self.extent.start.saturating_add(offset);
        while !buffer.is_empty() {
            let is_inside = at.saturating_add(buffer.len() as u64) <= self.extent.end;
            let read =
                if is_inside { overspill_spill::read_at(&self.file, buffer, at)? } else { 0 };
            if read == 0 {
                let why = "it ends early, or has changed while it was read";
                return Err(io::Error::new(io::ErrorKind::UnexpectedEof, why));
            }
            (buffer, at) = (&mut buffer[read..], at + read as u64);
        }
        Ok(())
    }
}
