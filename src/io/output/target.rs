//! What an output path leads to.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::Path;
use std::time::Duration;

use super::staged::{StagedFile, parent_of};
use crate::io::s3::Upload;
use crate::io::sys;

/// The most symbolic links to follow, which is also Linux's limit.
const MOST_LINKS: usize = 40;

pub enum Target {
    /// A regular file, which is replaced whole.
    Staged(StagedFile),
    /// An object in S3, which is replaced whole.
    Object(Box<Upload>),
    /// Anything else, which gets each byte as it comes.
    Stream(Box<dyn Write + Send>),
}

impl Target {
    /// Follows links by hand, because the last may lead to a file that is yet to be made.
    pub fn open(path: &Path) -> io::Result<Target> {
        let mut path = path.to_owned();
        for _ in 0..MOST_LINKS {
            if let Some(inherited) = sys::inherited_output(&path) {
                return Ok(Target::Stream(Box::new(inherited?)));
            }
            let Ok(next) = fs::read_link(&path) else { break };
            path = parent_of(&path).join(next);
        }
        // Opening what is there checks, as a shell would, that we may write it.
        let file = match File::options().write(true).open(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound && names_a_file(&path) => {
                return StagedFile::create(path, None).map(Target::Staged);
            }
            opened => opened?,
        };
        match file.metadata() {
            Ok(old) if sys::is_regular(&file) => {
                sys::check_replaceable(&file, parent_of(&path))?;
                StagedFile::create(path, Some(&old)).map(Target::Staged)
            }
            _ => Ok(Target::Stream(Box::new(file))),
        }
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        match self {
            Target::Staged(file) => file.write(bytes),
            Target::Object(upload) => upload.write(bytes),
            Target::Stream(stream) => write_patiently(stream, bytes),
        }
    }

    pub fn commit(self) -> io::Result<()> {
        match self {
            Target::Staged(file) => file.commit(),
            Target::Object(upload) => upload.commit(),
            Target::Stream(mut stream) => stream.flush(),
        }
    }
}

/// Whether `path` ends in a file name. `out/`, `out/.` and the empty path do not.
fn names_a_file(path: &Path) -> bool {
    let text = path.as_os_str().as_encoded_bytes();
    path.file_name().is_some_and(|name| text.ends_with(name.as_encoded_bytes()))
}

/// Like `write_all`, but waits for a pipe that its other users have made non-blocking.
fn write_patiently(stream: &mut dyn Write, mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        match stream.write(bytes) {
            Ok(0) => return Err(ErrorKind::WriteZero.into()),
            Ok(written) => bytes = &bytes[written..],
            Err(error) => match error.kind() {
                ErrorKind::Interrupted => {}
                ErrorKind::WouldBlock => std::thread::sleep(Duration::from_millis(1)),
                _ => return Err(error),
            },
        }
    }
    Ok(())
}
