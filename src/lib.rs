//! Spark's keyed operators on one machine, for data far larger than memory.

mod error;

// The command, the benchmarks and the fuzz targets are built on these modules. They are not part
// of the library's interface, and may change in any release.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod formats;
#[doc(hidden)]
pub mod io;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod table;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod value;

pub use error::{Error, ErrorKind, Result};
