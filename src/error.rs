//! The one error type of the library and the command.

use std::fmt;

use overspill_spill::{self as spill, Engine, Size};

/// The result of an action.
pub type Result<T, E = Error> = std::result::Result<T, E>;

type Cause = Box<dyn std::error::Error + Send + Sync>;

/// The flag that chooses where the command's result goes.
pub(crate) const RESULT_FLAG: &str = "-o";

/// The flag that chooses where the run files of a cluster go.
pub(crate) const WORK_FLAG: &str = "--work-dir";

/// Why a job failed. Its text says what went wrong, where, and what to do.
pub struct Error(Box<Details>);

struct Details {
    kind: ErrorKind,
    message: String,
    remedy: Option<Remedy>,
    cause: Option<Cause>,
    /// Whether a policy for bad rows has decided that the job fails with it.
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the command skips rows"))]
    is_final: bool,
}

/// The kind of an [`Error`], for programs that react to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The job is described wrongly, whatever the data.
    Usage,
    /// An input or output could not be opened, read or written.
    Io,
    /// A record of the input is malformed, or holds a value that the job cannot use.
    BadRecord,
    /// Something that must be in memory as a whole does not fit the budget.
    Memory,
    /// The spill file could not be created, written or read, or reached its cap.
    Spill,
    /// Spilled or saved data is not as it was written.
    Damaged,
    /// The job was cancelled.
    Cancelled,
    /// A closure of the caller returned an error, which is this one's
    /// [`source`](std::error::Error::source).
    Caller,
}

/// A resource setting that would cure an error. The library and the command spell it differently.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Remedy {
    /// A larger budget. It holds a size that would be enough, if one is known.
    Memory(Option<Size>),
    TmpDir,
    MaxSpill,
    /// Another place for a file, which the command chooses with this flag.
    Output(&'static str),
}

impl Error {
    /// The kind of failure.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    #[doc(hidden)]
    #[cold]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Error {
        Error(Box::new(Details {
            kind,
            message: message.into(),
            remedy: None,
            cause: None,
            is_final: false,
        }))
    }

    /// The text with its advice in terms of the command's flags.
    #[doc(hidden)]
    pub fn for_command(&self) -> String {
        let text = self.text(["--memory", "--tmp-dir", "--max-spill"]);
        match self.0.remedy {
            Some(Remedy::Output(flag)) => format!("{text} with {flag}"),
            _ => text,
        }
    }

    /// The text with its advice in terms of the Python package's settings. It has no cap on spills.
    #[doc(hidden)]
    pub fn for_python(&self) -> String {
        self.text(["overspill.memory", "overspill.tmpDir", "the cap"])
    }

    /// Whether the reader of the result has closed its pipe, as `head` does. The command does not
    /// count that as a failure.
    #[doc(hidden)]
    pub fn is_closed_pipe(&self) -> bool {
        let cause = self.cause_of_type::<std::io::Error>();
        matches!(self.0.remedy, Some(Remedy::Output(RESULT_FLAG)))
            && cause.is_some_and(has_no_reader)
    }

    pub(crate) fn cause_of_type<T: std::error::Error + 'static>(&self) -> Option<&T> {
        self.0.cause.as_ref()?.downcast_ref()
    }

    pub(crate) fn usage(message: impl Into<String>) -> Error {
        Error::new(ErrorKind::Usage, message)
    }

    /// A fault of one record. The caller that knows the record's file and line adds them with
    /// [`Error::at`].
    pub(crate) fn bad_record(message: impl Into<String>) -> Error {
        Error::new(ErrorKind::BadRecord, message)
    }

    /// A failed system call, as in `cannot read events.csv: Permission denied`.
    pub(crate) fn io(action: &str, place: impl fmt::Display, cause: std::io::Error) -> Error {
        let message = format!("cannot {action} {place}: {}", without_code(&cause));
        Error::new(ErrorKind::Io, message).caused_by(cause)
    }

    /// A record that needs a larger budget, because it takes at least `len` bytes.
    pub(crate) fn record_too_large(len: usize) -> Error {
        let enough = Size::of(len.saturating_mul(Engine::RECORDS_PER_BUDGET));
        let message =
            format!("a record of {} takes more than 1/16 of the memory budget", Size::of(len));
        Error::new(ErrorKind::Memory, message).cured_by(Remedy::Memory(Some(enough)))
    }

    /// Puts `place` in front of the message.
    pub(crate) fn at(mut self, place: impl fmt::Display) -> Error {
        self.0.message = format!("{place}: {}", self.0.message);
        self
    }

    /// Puts `advice` after the message.
    pub(crate) fn advise(mut self, advice: impl fmt::Display) -> Error {
        self.0.message = format!("{}; {advice}", self.0.message);
        self
    }

    /// Keeps an earlier step, whose policy may be to skip, from judging this bad record again.
    #[cfg(feature = "cli")]
    pub(crate) fn made_final(mut self) -> Error {
        self.0.is_final = true;
        self
    }

    /// Whether it is a bad record that no policy has judged yet.
    #[cfg(feature = "cli")]
    pub(crate) fn is_skippable(&self) -> bool {
        self.kind() == ErrorKind::BadRecord && !self.0.is_final
    }

    pub(crate) fn cured_by(mut self, remedy: Remedy) -> Error {
        self.0.remedy = Some(remedy);
        self
    }

    pub(crate) fn caused_by(mut self, cause: impl Into<Cause>) -> Error {
        self.0.cause = Some(cause.into());
        self
    }

    fn text(&self, [memory, tmp_dir, max_spill]: [&str; 3]) -> String {
        let message = &self.0.message;
        match self.0.remedy {
            None => message.clone(),
            Some(Remedy::Memory(None)) => format!("{message}; raise {memory}"),
            Some(Remedy::Memory(Some(enough))) => {
                format!("{message}; use {memory} {} or more", enough.rounded_up())
            }
            Some(Remedy::TmpDir) => format!("{message}; choose another folder with {tmp_dir}"),
            Some(Remedy::MaxSpill) => format!("{message}; raise {max_spill} or {memory}"),
            Some(Remedy::Output(_)) => format!("{message}; choose another place"),
        }
    }
}

fn has_no_reader(error: &std::io::Error) -> bool {
    // Windows has a third code for it, to which Rust gives no kind.
    const PIPE_NOT_CONNECTED: i32 = 233;
    error.kind() == std::io::ErrorKind::BrokenPipe
        || (cfg!(windows) && error.raw_os_error() == Some(PIPE_NOT_CONNECTED))
}

/// The system's words for an error, without `(os error 2)` and the full stop that Windows puts before it.
fn without_code(error: &impl fmt::Display) -> String {
    let mut text = error.to_string();
    if let Some((words, _)) = text.rsplit_once(" (os error ") {
        text.truncate(words.trim_end_matches('.').len());
    }
    text
}

impl From<spill::Error> for Error {
    #[cold]
    fn from(error: spill::Error) -> Error {
        use spill::Error::*;
        let (kind, remedy) = match error {
            RecordTooLarge { len } => return Error::record_too_large(len),
            Caller(cause) => {
                return cause.downcast().map_or_else(
                    |cause| Error::new(ErrorKind::Caller, cause.to_string()).caused_by(cause),
                    |ours| *ours,
                );
            }
            OutOfMemory { .. } => (ErrorKind::Memory, Some(Remedy::Memory(None))),
            System { .. } => (ErrorKind::Memory, None),
            Spill { .. } => (ErrorKind::Spill, Some(Remedy::TmpDir)),
            SpillCap { .. } => (ErrorKind::Spill, Some(Remedy::MaxSpill)),
            Damaged(_) => (ErrorKind::Damaged, Some(Remedy::TmpDir)),
            Nested => (ErrorKind::Usage, None),
            Cancelled | Stopped => (ErrorKind::Cancelled, None),
        };
        Error(Box::new(Details {
            kind,
            message: without_code(&error),
            remedy,
            cause: None,
            is_final: false,
        }))
    }
}

impl Error {
    /// Wraps this error to carry it through a callback of the engine, and back out unchanged.
    pub(crate) fn through_engine(self) -> spill::Error {
        spill::Error::Caller(Box::new(self))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let settings =
            ["ContextBuilder::memory", "ContextBuilder::tmp_dir", "ContextBuilder::max_spill"];
        f.write_str(&self.text(settings))
    }
}

/// Shows the text, because `main` prints a returned error with `Debug`.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {self}", self.kind())
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.cause.as_deref().map(|cause| cause as _)
    }
}
