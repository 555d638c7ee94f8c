//! Counts the words of a text, and lists them from the most frequent.
//!
//!     cargo run --release --example word_count [PATH]

use std::error::Error;

use overspill::prelude::*;

pub(crate) fn word_counts(ctx: &Context, path: &str) -> Dataset<(String, u64)> {
    ctx.lines(path)
        .flat_map(|line| {
            let words = line.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
            words.map(str::to_lowercase).collect::<Vec<_>>()
        })
        .map(|word| (word, 1u64))
        .reduce_by_key(|a, b| a + b)
        .sort_by(|(word, count)| (Reverse(*count), word.clone()))
}

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args().nth(1).unwrap_or("datasets/examples/words.txt".into());
    for pair in word_counts(&Context::new()?, &path).iter()? {
        let (word, count) = pair?;
        println!("{count}\t{word}");
    }
    Ok(())
}
