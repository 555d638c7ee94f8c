//! What each customer has spent, the most first, from rows of `customer,item,price`.
//!
//!     cargo run --release --example customer_spend [PATH]

use std::error::Error;

use overspill::prelude::*;

/// Each total with its customer.
pub(crate) fn totals(ctx: &Context, path: &str) -> Dataset<(f64, u64)> {
    ctx.csv_file_with::<(u64, u64, f64)>(path, CsvOptions::new().header(false))
        .map(|(customer, _, price)| (customer, price))
        .aggregate_by_key(ExactSum::new(), |sum, price| sum + price, |a, b| a + b)
        .map(|(customer, sum)| (sum.value(), customer))
        .sort_by_key_desc()
}

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args().nth(1).unwrap_or("datasets/examples/orders.csv".into());
    for pair in totals(&Context::new()?, &path).iter()? {
        let (total, customer) = pair?;
        println!("{customer}\t{total:.2}");
    }
    Ok(())
}
