//! PageRank in 64 MiB, on lines of `page<TAB>page that it links to`.
//!
//! The links are shuffled once. Each round joins them with the ranks, which are partitioned alike,
//! and shuffles only what the pages pass on.
//!
//!     cargo run --release --example pagerank [PATH [ROUNDS]]

use std::error::Error;

use overspill::prelude::*;

const DAMPING: f64 = 0.85;

/// Plain `f64` sums are fast, but their last bits vary from run to run. `ExactSum` would fix them.
pub(crate) fn ranks(edges: &Dataset<(u32, u32)>, rounds: u32) -> Dataset<(u32, f64)> {
    let links = edges
        .partition_by(HashPartitioner::new(8))
        .group_by_key()
        .map_values(|targets| targets.to_vec())
        .persist();
    let mut ranks = links.map_values(|_| 1.0);
    for _ in 0..rounds {
        let passed_on = links.join(&ranks).flat_map(|(_, (targets, rank))| {
            let share = rank / targets.len() as f64;
            targets.into_iter().map(move |target| (target, share))
        });
        ranks =
            passed_on.reduce_by_key(|a, b| a + b).map_values(|sum| 1.0 - DAMPING + DAMPING * sum);
    }
    ranks
}

pub(crate) fn edges(ctx: &Context, path: &str) -> Dataset<(u32, u32)> {
    ctx.csv_file_with(path, CsvOptions::new().delimiter(b'\t').header(false))
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut args = std::env::args().skip(1);
    let path = args.next().unwrap_or("datasets/examples/links.tsv".into());
    let rounds = args.next().map_or(Ok(10), |rounds| rounds.parse())?;

    let ctx = Context::builder().memory(64 << 20).build()?;
    for (page, rank) in ranks(&edges(&ctx, &path), rounds).top_by(10, |&(_, rank)| rank)? {
        println!("{page}\t{rank:.4}");
    }
    eprintln!("{:?}", ctx.stats());
    Ok(())
}
