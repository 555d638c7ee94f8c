//! The lowest and the highest temperature at each station, from rows of
//! `station,date,kind,tenths of °C`.
//!
//!     cargo run --release --example temperatures [PATH]

use std::error::Error;

use overspill::prelude::*;

/// In °F.
pub(crate) fn extremes(ctx: &Context, path: &str) -> Dataset<(String, (f64, f64))> {
    let rows =
        ctx.csv_file_with::<(String, u32, String, i32)>(path, CsvOptions::new().header(false));
    let readings = |wanted: &'static str| {
        rows.filter(move |(_, _, kind, _)| kind == wanted)
            .map(|(station, _, _, tenths)| (station, f64::from(tenths) * 0.18 + 32.0))
    };
    let lowest = readings("TMIN").reduce_by_key(f64::min);
    let highest = readings("TMAX").reduce_by_key(f64::max);
    lowest.join(&highest)
}

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args().nth(1).unwrap_or("datasets/examples/weather.csv".into());
    for (station, (lowest, highest)) in extremes(&Context::new()?, &path).collect()? {
        println!("{station}\t{lowest:.2} °F\t{highest:.2} °F");
    }
    Ok(())
}
