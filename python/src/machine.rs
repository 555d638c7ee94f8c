//! What the package needs to know of the machine and of its process.

use std::ffi::OsString;

use overspill::io::machine;
use overspill_spill::{ParseSizeError, Size};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// The budget, the count of cores and the temporary folder that the command would choose.
#[pyfunction]
pub fn default_resources() -> (usize, usize, OsString) {
    (machine::default_memory(), machine::default_threads(), machine::default_tmp_dir().into())
}

/// The version of the package.
#[pyfunction]
pub fn version() -> &'static str {
    env!("CARGO_PKG_VERSION")
}

/// The bytes in a size such as `256M`.
#[pyfunction]
pub fn parse_size(text: &str) -> PyResult<u64> {
    let size: Result<Size, ParseSizeError> = text.parse();
    size.map(|size| size.0).map_err(|error| PyValueError::new_err(error.to_string()))
}

/// Kills this process and its group once `parent` is no longer its parent.
///
/// A thread of Python's could not do it while a closure holds the interpreter's lock. Linux's own
/// signal would come when the *thread* that started the process ends.
#[pyfunction]
pub fn end_with_parent(parent: u32) -> PyResult<()> {
    #[cfg(unix)]
    std::thread::Builder::new().stack_size(64 << 10).spawn(move || {
        while std::os::unix::process::parent_id() == parent {
            std::thread::sleep(std::time::Duration::from_millis(100));
        }
        // SAFETY: the call takes no pointer. The group is named by this process's id, so it is
        // none or the one that this process leads.
        unsafe { libc::killpg(libc::getpid(), libc::SIGKILL) };
    })?;
    #[cfg(not(unix))]
    let _ = parent;
    Ok(())
}
