//! A histogram of ratings, from lines of `user movie stars`.
//!
//!     cargo run --release --example ratings [PATH]

use std::collections::BTreeMap;
use std::error::Error;

use overspill::prelude::*;

pub(crate) fn histogram(ctx: &Context, path: &str) -> overspill::Result<BTreeMap<u8, u64>> {
    ctx.lines(path)
        .try_map(|line| line.split_whitespace().nth(2).unwrap_or_default().parse::<u8>())
        .count_by_value()
}

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args().nth(1).unwrap_or("datasets/examples/ratings.tsv".into());
    for (stars, count) in histogram(&Context::new()?, &path)? {
        println!("{stars}\t{count}");
    }
    Ok(())
}
