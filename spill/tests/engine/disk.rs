//! A disk in memory that can fail, fall short, or lie.

use std::io;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use overspill_spill::{SpillFile, Storage};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Fault {
    #[default]
    None,
    /// The call with this number fails.
    Once(u64),
    /// That call and all later ones fail.
    From(u64),
    /// From that call on, writes and reads move nothing.
    Stall(u64),
    /// Every call moves a part of what was asked, and some are interrupted.
    Short,
    /// A bit is wrong in the byte with this number, counted over all writes.
    Flip(u64),
    /// Everything from the byte with this number on is lost.
    Cut(u64),
}

#[derive(Clone, Default)]
pub struct TestDisk(pub Arc<State>);

#[derive(Default)]
pub struct State {
    fault: Fault,
    pub calls: AtomicU64,
    pub written: AtomicU64,
    pub created: AtomicU64,
    pub open: AtomicU64,
}

struct TestFile {
    state: Arc<State>,
    bytes: Mutex<Vec<u8>>,
}

impl TestDisk {
    pub fn with(fault: Fault) -> TestDisk {
        TestDisk(Arc::new(State { fault, ..State::default() }))
    }
}

impl State {
    /// How many of `len` bytes this call moves.
    fn call(&self, len: usize) -> io::Result<usize> {
        let call = self.calls.fetch_add(1, SeqCst);
        match self.fault {
            Fault::Once(at) if call == at => Err(io::Error::other("injected")),
            Fault::From(at) if call >= at => Err(io::Error::other("injected")),
            Fault::Stall(at) if call >= at => Ok(0),
            Fault::Short if call % 3 == 2 && len > 0 => Err(io::ErrorKind::Interrupted.into()),
            Fault::Short => Ok(len.div_ceil(2)),
            _ => Ok(len),
        }
    }
}

impl Storage for TestDisk {
    fn create(&self) -> io::Result<Box<dyn SpillFile>> {
        self.0.call(0)?;
        self.0.created.fetch_add(1, SeqCst);
        self.0.open.fetch_add(1, SeqCst);
        Ok(Box::new(TestFile { state: self.0.clone(), bytes: Mutex::default() }))
    }

    fn place(&self) -> &Path {
        Path::new("the-test-disk")
    }
}

impl SpillFile for TestFile {
    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        let bytes = self.bytes.lock().unwrap();
        let stored = bytes.get(offset as usize..).unwrap_or_default();
        let len = self.state.call(buf.len())?.min(stored.len());
        buf[..len].copy_from_slice(&stored[..len]);
        Ok(len)
    }

    fn write_at(&self, buf: &[u8], offset: u64) -> io::Result<usize> {
        let len = self.state.call(buf.len())?;
        let before = self.state.written.fetch_add(len as u64, SeqCst);
        let mut buf = buf[..len].to_vec();
        match self.state.fault {
            Fault::Flip(at) if (before..before + len as u64).contains(&at) => {
                buf[(at - before) as usize] ^= 1 << (at % 8);
            }
            Fault::Cut(at) => buf.truncate(at.saturating_sub(before) as usize),
            _ => {}
        }
        let (mut bytes, end) = (self.bytes.lock().unwrap(), offset as usize + buf.len());
        if bytes.len() < end && !buf.is_empty() {
            bytes.resize(end, 0);
        }
        if !buf.is_empty() {
            bytes[offset as usize..end].copy_from_slice(&buf);
        }
        Ok(len)
    }

    /// Scribbles on the stretch, so that a use after it was given back shows.
    fn discard(&self, offset: u64, len: usize) {
        let mut bytes = self.bytes.lock().unwrap();
        let end = bytes.len().min(offset as usize + len);
        bytes.get_mut(offset as usize..end).unwrap_or_default().fill(0xdd);
    }
}

impl Drop for TestFile {
    fn drop(&mut self) {
        self.state.open.fetch_sub(1, SeqCst);
    }
}
