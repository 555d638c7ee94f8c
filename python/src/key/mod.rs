//! Python objects as keys: bytes that are equal if the objects are, and that order as they do.
//!
//! Pickles would not do, since equal objects pickle differently. A key is a sequence of tokens, each
//! a tag and its content, and no key is the start of another. `1`, `1.0` and `True` have the same
//! bytes. `overspill._objects.keys` says what stands in for an object of any other type.

mod decode;
mod encode;
mod number;
mod order;

pub use decode::decode;
pub use encode::{Purpose, encode};
pub use order::check_comparable;
use pyo3::exceptions::PyException;

pyo3::create_exception!(
    overspill._native,
    NeedsComparison,
    PyException,
    "A key of a sort has no form in bytes, and can only be compared with `<`."
);

/// Ends a tuple, a list or a text. So a sequence comes before any that continues it.
const END: u8 = 0;
/// In a text, the bytes [`END`] and `ESCAPE` are written as `ESCAPE` and one more than themselves.
const ESCAPE: u8 = 1;

const NONE: u8 = 1;
const STR: u8 = 2;
const BYTES: u8 = 3;
const TUPLE: u8 = 4;
const LIST: u8 = 5;
/// The hash of an object that has no form in bytes, as a number.
const HASHED: u8 = 6;
/// A type such as `date` has a tag from this one on, before the key that stands in for it.
const FIRST_OTHER: u8 = 0x80;
