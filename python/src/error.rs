//! The errors of the engine and of files, as Python's exceptions.

use std::error::Error as _;
use std::io;

use overspill::ErrorKind;
use pyo3::exceptions::{PyMemoryError, PyRuntimeError, PyStopIteration, PyValueError};
use pyo3::prelude::*;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// An exception on its way to Python. It is boxed, since every record returns several results.
pub struct Error(Box<PyErr>);

impl From<PyErr> for Error {
    #[cold]
    fn from(error: PyErr) -> Error {
        Error(Box::new(error))
    }
}

impl From<Error> for PyErr {
    /// The caller of an iterator would take a closure's `StopIteration` for the end of the data.
    fn from(Error(error): Error) -> PyErr {
        Python::attach(|py| {
            if !error.is_instance_of::<PyStopIteration>(py) {
                return *error;
            }
            let replacement = PyRuntimeError::new_err("a function raised StopIteration");
            replacement.set_cause(py, Some(*error));
            replacement
        })
    }
}

impl From<overspill::Error> for Error {
    #[cold]
    fn from(error: overspill::Error) -> Error {
        let text = error.for_python();
        let cause = error.source().and_then(|cause| cause.downcast_ref::<io::Error>());
        Error::from(match error.kind() {
            ErrorKind::Memory => PyMemoryError::new_err(text),
            ErrorKind::Usage | ErrorKind::BadRecord => PyValueError::new_err(text),
            _ => io::Error::new(cause.map_or(io::ErrorKind::Other, io::Error::kind), text).into(),
        })
    }
}

impl From<overspill_spill::Error> for Error {
    #[cold]
    fn from(error: overspill_spill::Error) -> Error {
        overspill::Error::from(error).into()
    }
}

/// The error for a record that passed its checksum and still cannot be decoded.
#[cold]
pub fn bad_record() -> Error {
    overspill_spill::Error::Damaged("a record cannot be decoded").into()
}
