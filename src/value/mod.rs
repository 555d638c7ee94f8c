//! What the text of a field means: numbers, times, and the order of keys.

mod decimal;
mod field;
mod flaw;
pub mod key;
mod locale;
mod number;
pub mod time;

pub use decimal::{Decimal, write_float, write_integer};
pub use field::{Field, Kind};
pub use flaw::Flaw;
pub use locale::Locale;
pub use number::{Number, plain_integer};
