//! What the text of a field means: numbers, times, and the order of keys.

mod decimal;
mod digits;
mod failure;
mod field;
pub mod key;
mod locale;
mod number;
mod order_key;
mod percent;
mod small;
pub mod time;
pub mod types;

pub use decimal::{Decimal, write_float};
pub use digits::write_integer;
pub use failure::{BadValue, ParseFailure, quoted};
pub use field::{Field, Kind};
pub use locale::{Locale, is_missing_mark};
pub use number::{Number, plain_integer};
pub use order_key::OrderKey;
pub use percent::{percent_decode, percent_decoded};
pub use small::{NumberExtent, SmallDecimal, SmallReader};

/// The settings of a property test that tries the same `cases` in every run.
#[cfg(test)]
pub(crate) fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}
