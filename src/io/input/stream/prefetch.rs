//! The start of a compressed file, decompressed while earlier files are still being read.

use overspill_spill::Pages;

use super::{ByteStream, Halt};

/// How much is decompressed at a time, and so how long a worker stays away from the current file.
const STEP: usize = 128 << 10;

/// A stream whose first bytes have been read into a buffer.
pub(in crate::io::input) struct Prefetch {
    /// It is freed as soon as it has been read.
    buffer: Option<Pages>,
    read: usize,
    filled: usize,
    /// Whether `rest` has ended, or has halted for a reason that its reader must hear.
    has_stopped: bool,
    rest: ByteStream,
}

impl Prefetch {
    pub fn new(stream: ByteStream, buffer: Pages) -> Prefetch {
        Prefetch { buffer: Some(buffer), read: 0, filled: 0, has_stopped: false, rest: stream }
    }

    /// Decompresses some more, unless that takes more than `decoder` bytes of memory. Returns
    /// whether there was anything to do.
    pub fn step(&mut self, decoder: usize) -> bool {
        let Some(buffer) = self.buffer.as_mut().filter(|_| !self.has_stopped) else { return false };
        let end = buffer.len().min(self.filled + STEP);
        match self.rest.read(&mut buffer[self.filled..end]) {
            Ok(len) => {
                self.filled += len;
                self.has_stopped = len == 0 || self.filled == buffer.len();
            }
            Err(Halt::Decoder(memory)) if memory <= decoder => {}
            Err(halt) => {
                self.rest.defer(Some(halt));
                self.has_stopped = true;
            }
        }
        true
    }

    /// Like [`ByteStream::read`].
    pub fn read(&mut self, out: &mut [u8]) -> Result<usize, Halt> {
        self.buffer.take_if(|_| self.read == self.filled);
        let Some(buffer) = &self.buffer else { return self.rest.read(out) };
        let len = out.len().min(self.filled - self.read);
        out[..len].copy_from_slice(&buffer[self.read..][..len]);
        self.read += len;
        Ok(len)
    }

    /// Like [`ByteStream::position`].
    pub fn position(&self) -> u64 {
        self.rest.position()
    }
}
