//! Run files in a folder or in S3, through which tasks pass their records to each other.

use std::path::Path;
use std::sync::Arc;

use overspill_spill::{self as spill, Engine, LocalFile, RunFile, Sorted, Span, StoredBytes};

use super::output::Output;
use super::s3::{Location, Object};
use crate::error::{Error, Result};

/// The first request for an object takes this much of its end. That has the footer, the indexes of
/// up to a few hundred megabytes, and all of a small file.
const END_LEN: u64 = 256 << 10;

/// An object, and its last bytes.
struct RemoteFile {
    name: String,
    object: Object,
    end: Vec<u8>,
}

/// Opens the blocks of the file at `path` that `span` needs, and adds `shift` to their pieces.
pub fn open(path: &Path, shift: u64, span: &Span, engine: &Engine) -> Result<RunFile> {
    let bytes: Arc<dyn StoredBytes> = match Location::parse(path)? {
        None => Arc::new(LocalFile::open(path)?),
        Some(location) => {
            let name = path.display().to_string();
            let found = Object::find_with_end(&location, END_LEN);
            let (object, end) = found.map_err(|cause| Error::io("read", &name, cause))?;
            Arc::new(RemoteFile { name, object, end })
        }
    };
    Ok(RunFile::open(bytes, shift, span, engine)?)
}

/// Writes `sorted` to `path`, where it appears whole or not at all. Returns the file's length.
/// An upload is charged to `engine`.
pub fn write(sorted: &Sorted, attachment: &[u8], path: &Path, engine: &Engine) -> Result<u64> {
    let (mut output, mut len) = (Output::of_run_file(path, engine)?, 0);
    let _charge = engine.reserve(RunFile::WRITER_MEMORY, "writing a run file")?;
    sorted.export(attachment, &mut |bytes| {
        len += bytes.len() as u64;
        output.write(bytes).map_err(Error::through_engine)
    })?;
    output.commit().map(|()| len)
}

impl StoredBytes for RemoteFile {
    fn size(&self) -> u64 {
        self.object.size()
    }

    fn read(&self, buf: &mut [u8], offset: u64) -> spill::Result<()> {
        let end_offset = self.size().saturating_sub(self.end.len() as u64);
        let missing = end_offset.saturating_sub(offset).min(buf.len() as u64) as usize;
        let (first, rest) = buf.split_at_mut(missing);
        let known = self.end.get(offset.saturating_sub(end_offset) as usize..);
        let known = known.and_then(|known| known.get(..rest.len()));
        rest.copy_from_slice(known.ok_or(spill::Error::Damaged("a run file is cut short"))?);
        let read = self.object.read_exactly(first, offset);
        read.map_err(|cause| Error::io("read", &self.name, cause).through_engine())
    }

    fn is_remote(&self) -> bool {
        true
    }
}
