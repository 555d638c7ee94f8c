//! Jobs that would need a gigabyte in memory, run in 64 MiB. Watch them with `/usr/bin/time -v`.
//!
//! `PERCENT` scales the input. With no arguments, all three run at 1%.
//!
//!     cargo run --release --example ceiling [keys|accumulators|group [PERCENT]]

use std::error::Error;

use overspill::prelude::*;

/// Counts 12 million different strings, each of which occurs twice. Returns how many there are.
pub(crate) fn keys(ctx: &Context, percent: u64) -> overspill::Result<u64> {
    let count = 120_000 * percent;
    let users =
        ctx.range(0..2 * count).map(move |n| (format!("user-{:016x}", scramble(n % count)), 1u32));
    users.reduce_by_key(|a, b| a + b).filter(|(_, seen)| *seen == 2).count()
}

/// Grows a list of 10 KB under each of 100,000 keys. Returns the bytes in all of them.
pub(crate) fn accumulators(ctx: &Context, percent: u64) -> overspill::Result<u64> {
    let keys = 1000 * percent;
    let lists = ctx.range(0..keys * 125).map(move |n| (n % keys, n)).aggregate_by_key(
        Vec::new(),
        |mut list, n| {
            list.extend([scramble(n); 10]);
            list
        },
        |mut a, b| {
            a.extend(b);
            a
        },
    );
    lists.map(|(_, list)| size_of_val(&list[..]) as u64).sum()
}

/// Puts 1 GB of values under one key. Returns the bytes read back from its group.
pub(crate) fn group(ctx: &Context, percent: u64) -> overspill::Result<u64> {
    let values = ctx.range(0..100_000 * percent).map(|n| ((), format!("{:0100}", scramble(n))));
    values.group_by_key().map(|((), group)| group.iter().map(|text| text.len() as u64).sum()).sum()
}

fn scramble(n: u64) -> u64 {
    n.wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut args = std::env::args().skip(1);
    let chosen = args.next();
    let percent = args.next().map_or(Ok(if chosen.is_some() { 100 } else { 1 }), |n| n.parse())?;

    let ctx = Context::builder().memory(64 << 20).build()?;
    for name in chosen.as_deref().map_or(vec!["keys", "accumulators", "group"], |name| vec![name]) {
        let answer = match name {
            "keys" => keys(&ctx, percent)?,
            "accumulators" => accumulators(&ctx, percent)?,
            "group" => group(&ctx, percent)?,
            _ => return Err("the jobs are keys, accumulators and group".into()),
        };
        println!("{name}: {answer}");
    }
    eprintln!("{:?}", ctx.stats());
    Ok(())
}
