//! Why a Parquet file cannot be read.

use std::fmt::Display;
use std::io;

use crate::error::{Error, ErrorKind};
use crate::formats::parquet::Malformed;

/// A failure, before it is known which file and column it is about.
pub enum Fault {
    Damaged(String),
    /// The file uses this feature of the format.
    Unsupported(String),
    Io(io::Error),
    /// A row has more bytes than this, which is the most that the round allows.
    LongRow(usize),
}

pub type Decoded<T> = Result<T, Fault>;

impl Fault {
    pub fn damaged(why: impl Display) -> Fault {
        Fault::Damaged(why.to_string())
    }

    /// The error of the file `name`. `part` is where in the file, as in `its footer`.
    pub fn in_file(self, name: &str, part: impl Display) -> Error {
        let (kind, words) = match self {
            Fault::Io(cause) => return Error::io("read", name, cause),
            Fault::LongRow(len) => return Error::record_too_large(len).at(name),
            Fault::Damaged(why) => {
                (ErrorKind::Damaged, format!("is damaged: {why}; get the file again"))
            }
            Fault::Unsupported(what) => (
                ErrorKind::Io,
                format!("uses {what}, which is not supported; write the file again without that"),
            ),
        };
        Error::new(kind, format!("cannot read {name}: {part} {words}"))
    }
}

impl From<Malformed> for Fault {
    fn from(_: Malformed) -> Fault {
        Fault::damaged("a page does not hold what its header says")
    }
}

impl From<io::Error> for Fault {
    fn from(cause: io::Error) -> Fault {
        Fault::Io(cause)
    }
}
