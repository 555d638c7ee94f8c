//! An input that is read at any offset, by many threads at once.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::Path;

use crate::error::{Error, Result};
use crate::io::s3::{self, Location, Object};

/// The bytes of a [`Source`](super::Source) as they are stored, with nothing decompressed.
pub struct RandomAccess(Stored);

enum Stored {
    File(File, Range<u64>),
    Object(Object),
}

impl RandomAccess {
    pub(super) fn of_file(file: File, extent: Range<u64>) -> RandomAccess {
        RandomAccess(Stored::File(file, extent))
    }

    pub(super) fn of_object(object: Object) -> RandomAccess {
        RandomAccess(Stored::Object(object))
    }

    /// Opens the file or the object `name` in `folder`. Neither is taken as a glob.
    pub fn open_in(folder: &Path, name: &str) -> Result<RandomAccess> {
        let opened = match Location::parse(folder)? {
            Some(mut location) => {
                location.key = location.as_folder() + name;
                Object::find(&location, &mut []).map(RandomAccess::of_object)
            }
            None => File::open(folder.join(name)).and_then(|file| {
                let len = file.metadata()?.len();
                Ok(RandomAccess::of_file(file, 0..len))
            }),
        };
        opened.map_err(|cause| Error::io("read", folder.join(name).display(), cause))
    }

    /// The count of its bytes.
    pub fn size(&self) -> u64 {
        match &self.0 {
            Stored::File(_, extent) => extent.end - extent.start,
            Stored::Object(object) => object.size(),
        }
    }

    /// A read costs so much that one of fewer bytes than this is not worth making.
    pub fn least_read(&self) -> usize {
        match self.0 {
            Stored::File(..) => 4 << 10,
            Stored::Object(_) => 256 << 10,
        }
    }

    /// The memory that one read takes beside the buffer that it fills.
    pub fn read_memory(&self) -> usize {
        match self.0 {
            Stored::File(..) => 0,
            Stored::Object(_) => s3::REQUEST_MEMORY,
        }
    }

    /// Fills `buffer` with the bytes from `offset` on.
    pub fn read_exactly(&self, mut buffer: &mut [u8], offset: u64) -> io::Result<()> {
        let ends_early = || {
            let why = "it ends early, or has changed while it was read";
            Err(io::Error::new(io::ErrorKind::UnexpectedEof, why))
        };
        if !buffer.is_empty() && offset.saturating_add(buffer.len() as u64) > self.size() {
            return ends_early();
        }
        let (file, mut at) = match &self.0 {
            Stored::File(file, extent) => (file, extent.start.saturating_add(offset)),
            Stored::Object(object) => return object.read_exactly(buffer, offset),
        };
        while !buffer.is_empty() {
            let read = overspill_spill::read_at(file, buffer, at)?;
            if read == 0 {
                return ends_early();
            }
            (buffer, at) = (&mut buffer[read..], at + read as u64);
        }
        Ok(())
    }
}
