//! Outputs that appear whole or not at all.

mod compress;
mod folder;
mod scratch;
mod staged;
mod target;
#[cfg(test)]
mod tests;

use std::io;
use std::path::Path;

use overspill_spill::Engine;

use crate::error::{Error, Remedy, Result};
use compress::{Codec, Compressor};
pub use folder::StagedFolder;
pub use scratch::Scratch;
use target::Target;

/// Where a result goes. A file takes its name at [`commit`](Output::commit); until then, and if the
/// output is dropped, an earlier file of that name is untouched.
///
/// Plain output is not buffered, so give it large slices.
pub struct Output {
    target: Target,
    compressor: Option<Compressor>,
    /// The target's name in messages.
    place: String,
    /// Why a write failed. What follows a gap must never be committed.
    failure: Option<io::ErrorKind>,
}

impl Output {
    /// Prepares to write `path`, compressed if it ends in `.gz` or `.zst`. A device, a pipe or an
    /// open descriptor is written as the bytes come.
    ///
    /// Call it between stages: compression reserves about 1/8 of the budget at most.
    pub fn create(path: impl AsRef<Path>, engine: &Engine) -> Result<Output> {
        let path = path.as_ref();
        let compressor = Codec::of(path).map(|codec| Compressor::new(codec, engine)).transpose()?;
        let place = path.display().to_string();
        let target = Target::open(path).map_err(|cause| failed("create", &place, cause))?;
        Ok(Output { target, compressor, place, failure: None })
    }

    /// Standard output.
    pub fn stdout() -> Output {
        Output::stream(super::sys::stdout(), "standard output".to_owned())
    }

    fn stream(stream: Box<dyn io::Write + Send>, place: String) -> Output {
        Output { target: Target::Stream(stream), compressor: None, place, failure: None }
    }

    /// Writes all of `bytes`.
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.append(bytes).map_err(|cause| self.error(cause))
    }

    /// Words an error that came through [`io::Write`].
    pub fn error(&self, cause: io::Error) -> Error {
        failed("write", &self.place, cause)
    }

    /// Ends the output, and gives a file its name.
    pub fn commit(mut self) -> Result<()> {
        self.write(&[])?;
        let Output { mut target, compressor, place, .. } = self;
        compressor
            .map_or(Ok(()), |compressor| compressor.finish(&mut target))
            .and_then(|()| target.commit())
            .map_err(|cause| failed("write", &place, cause))
    }

    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        let written = match (self.failure, &mut self.compressor) {
            (Some(kind), _) => Err(kind.into()),
            (None, Some(compressor)) => compressor.write(bytes, &mut self.target),
            (None, None) => self.target.write(bytes),
        };
        written.inspect_err(|cause| self.failure = Some(cause.kind()))
    }
}

impl io::Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.append(bytes).map(|()| bytes.len())
    }

    /// Does nothing: where a compressed frame ends must depend on the bytes alone.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn failed(action: &str, place: &str, cause: io::Error) -> Error {
    let kind = cause.kind();
    let error = Error::io(action, place, cause);
    match kind {
        io::ErrorKind::BrokenPipe => error,
        io::ErrorKind::FileTooLarge => error.advise("see `ulimit -f`").cured_by(Remedy::Output),
        _ => error.cured_by(Remedy::Output),
    }
}
