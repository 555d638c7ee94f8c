//! The starts of a task: iterators over a range of keys in many run files.

mod combined;
mod groups;
mod joined;
mod keys;
mod pairs;
mod records;

pub use combined::Combined;
pub use groups::Groups;
pub use joined::Joined;
pub use pairs::{Items, Pairs};

type Object<'py> = pyo3::Bound<'py, pyo3::PyAny>;
