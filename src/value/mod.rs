//! What the text of a field means: numbers, times, and the order of keys.

mod field;
mod locale;

pub use field::{Field, Kind};
pub use locale::Locale;
