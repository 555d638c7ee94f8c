//! Why a file cannot be read any further.

use std::io;

use super::Limits;
use crate::error::{Error, ErrorKind};

/// A failure that does not yet know its file and its place.
#[derive(Debug)]
pub enum Fault {
    /// The file ends before a length that it gives.
    CutOff,
    Damaged(&'static str),
    /// It may be a sound file, of a kind that is not read here. The text says what to do.
    Unsupported(String),
    /// The next record or block needs these limits.
    TooLarge(Limits),
    Io(io::Error),
}

impl Fault {
    /// The error for a fault of the header, record or block that starts at `offset`.
    #[cold]
    pub fn at(self, name: &str, offset: u64) -> Error {
        let damaged = |what: String| {
            Error::new(ErrorKind::Damaged, format!("{name} {what}; copy or write the file again"))
        };
        match self {
            Fault::CutOff => damaged(format!(
                "is cut off or damaged: what starts at byte {offset} runs past its end"
            )),
            Fault::Damaged(why) => damaged(format!("is damaged at byte {offset}: {why}")),
            Fault::Unsupported(why) => {
                Error::new(ErrorKind::Io, format!("cannot read {name}: {why}"))
            }
            Fault::TooLarge(needed) => needed.refusal().at(format_args!("{name}, byte {offset}")),
            Fault::Io(cause) => Error::io("read", name, cause),
        }
    }
}
