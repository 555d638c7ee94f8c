//! Outputs that appear whole or not at all.

mod compress;
mod folder;
mod remove;
mod scratch;
mod staged;
mod target;
#[cfg(test)]
mod tests;

use std::io;
use std::path::Path;

use overspill_spill::{self as spill, Engine};

use crate::error::{Error, RESULT_FLAG, Remedy, Result, WORK_FLAG};
use crate::io::s3::{self, Location, Upload};
pub use compress::without_codec_suffix;
use compress::{Codec, FrameCompressor};
pub use folder::StagedFolder;
pub use remove::remove_files;
pub use scratch::Scratch;
use target::Target;

/// The budget divided by this number is the most that the upload of a result takes.
const UPLOADS_PER_BUDGET: usize = 6;

/// Where a result goes. A file takes its name at [`commit`](Output::commit); until then, and if the
/// output is dropped, an earlier file of that name is untouched.
///
/// Plain output is not buffered, so give it large slices.
pub struct Output {
    target: Target,
    compressor: Option<FrameCompressor>,
    place: OutputName,
    /// Why a write failed. Every later call then fails too, so that an output with bytes missing is
    /// never committed.
    failure: Option<io::ErrorKind>,
}

/// How error messages name an output.
struct OutputName {
    name: String,
    /// The flag with which the user can choose another place.
    flag: &'static str,
}

impl Output {
    /// Prepares to write `path`, compressed if it ends in `.gz`, `.zst` or their like. A device, a pipe or an
    /// open descriptor is written as the bytes come.
    ///
    /// Call it between stages: compression reserves about 1/8 of the budget at most, and an upload
    /// to S3 1/6.
    pub fn create(path: impl AsRef<Path>, engine: &Engine) -> Result<Output> {
        Output::create_for(RESULT_FLAG, path.as_ref(), engine)
    }

    /// Like [`create`](Output::create), for a file that `flag` chose. Errors name that flag.
    pub fn create_for(flag: &'static str, path: &Path, engine: &Engine) -> Result<Output> {
        let compressor =
            Codec::of(path).map(|codec| FrameCompressor::new(codec, engine)).transpose()?;
        let place = OutputName { flag, ..OutputName::of(path) };
        let target = match Location::parse(path)? {
            Some(location) => {
                s3::reserve_client(engine)?;
                // Rejects and reports are seldom large, so they get the least memory that works.
                let is_large = [RESULT_FLAG, WORK_FLAG].contains(&flag);
                let memory = if is_large { engine.config().memory / UPLOADS_PER_BUDGET } else { 0 };
                Upload::create(&location, engine, memory).map(|it| Target::Object(it.into()))
            }
            None => Target::open(path),
        };
        let target = target.map_err(|cause| place.failed("create", cause))?;
        Ok(Output { target, compressor, place, failure: None })
    }

    /// Like [`create`](Output::create), for a file in the work folder of a cluster.
    pub(super) fn of_run_file(path: &Path, engine: &Engine) -> Result<Output> {
        Output::create_for(WORK_FLAG, path, engine)
    }

    /// An output that drops its bytes.
    pub fn nowhere() -> Output {
        Output::plain(Target::Stream(Box::new(io::sink())), OutputName::of("nowhere".as_ref()))
    }

    /// Standard output.
    pub fn stdout() -> Output {
        Output::plain(
            Target::Stream(super::sys::stdout()),
            OutputName::of("standard output".as_ref()),
        )
    }

    fn plain(target: Target, place: OutputName) -> Output {
        Output { target, compressor: None, place, failure: None }
    }

    /// Writes all of `bytes`.
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.append(bytes).map_err(|cause| self.error(cause))
    }

    /// Adds the output's name and advice to an error that came through [`io::Write`].
    pub fn error(&self, cause: io::Error) -> Error {
        self.place.failed("write", cause)
    }

    /// Ends the output, and gives a file its name.
    pub fn commit(mut self) -> Result<()> {
        self.write(&[])?;
        let Output { mut target, compressor, place, .. } = self;
        compressor
            .map_or(Ok(()), |compressor| compressor.finish(&mut target))
            .and_then(|()| target.commit())
            .map_err(|cause| place.failed("write", cause))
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

impl OutputName {
    fn of(path: &Path) -> OutputName {
        OutputName { name: path.display().to_string(), flag: RESULT_FLAG }
    }

    fn failed(&self, action: &str, cause: io::Error) -> Error {
        // An upload can fail for want of memory or of a temporary file, whose cure is another.
        let cause = match cause.downcast::<spill::Error>() {
            Ok(error) => return Error::from(error).at(&self.name),
            Err(cause) => cause,
        };
        let (kind, remedy) = (cause.kind(), Remedy::Output(self.flag));
        let error = Error::io(action, &self.name, cause);
        match kind {
            io::ErrorKind::FileTooLarge => error.advise("see `ulimit -f`").cured_by(remedy),
            io::ErrorKind::AlreadyExists | io::ErrorKind::IsADirectory => error.cured_by(remedy),
            // What S3 refuses comes with advice of its own.
            _ if s3::is_url(self.name.as_ref()) => error,
            _ => error.cured_by(remedy),
        }
    }
}
