//! The mean number of friends by age and by name, from rows of `id,name,age,friends`. Each is
//! computed in one of the two usual ways.
//!
//!     cargo run --release --example mean_by_key [PATH]

use std::error::Error;

use overspill::prelude::*;

/// An id, a name, an age and a number of friends.
pub(crate) fn people(ctx: &Context, path: &str) -> Dataset<(u64, String, u8, u64)> {
    ctx.csv_file_with(path, CsvOptions::new().header(false))
}

/// The sum and the count for each key.
pub(crate) fn totals_by_reducing<K: Key>(pairs: &Dataset<(K, u64)>) -> Dataset<(K, (u64, u64))> {
    pairs.map_values(|value| (value, 1)).reduce_by_key(|a, b| (a.0 + b.0, a.1 + b.1))
}

/// The same as [`totals_by_reducing`].
pub(crate) fn totals_by_combining<K: Key>(pairs: &Dataset<(K, u64)>) -> Dataset<(K, (u64, u64))> {
    pairs.combine_by_key(
        |value| (value, 1),
        |(sum, count), value| (sum + value, count + 1),
        |a, b| (a.0 + b.0, a.1 + b.1),
    )
}

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args().nth(1).unwrap_or("datasets/examples/friends.csv".into());
    let people = people(&Context::new()?, &path);
    let mean = |(sum, count): (u64, u64)| sum as f64 / count as f64;

    let by_age = people.map(|(_, _, age, friends)| (age, friends));
    for (age, mean) in totals_by_reducing(&by_age).map_values(mean).collect()? {
        println!("age {age}\t{mean:.2}");
    }
    let by_name = people.map(|(_, name, _, friends)| (name, friends));
    for pair in totals_by_combining(&by_name).map_values(mean).iter()? {
        let (name, mean) = pair?;
        println!("{name}\t{mean:.2}");
    }
    Ok(())
}
