//! For each user: the number of requests, the sum of their bytes, and the slowest.
//!
//! The input has the header `time,user,url,status,bytes,ms`, and no quotes. This is the typed form
//! of `overspill group --by user --agg 'count,sum(bytes),max(ms)'`.
//!
//!     cargo run --release --example many_keys [INPUT [OUTPUT_FOLDER [MEMORY_MIB [THREADS]]]]

use std::error::Error;

use overspill::prelude::*;

type Totals = (u64, u64, u32);

pub(crate) fn per_user(ctx: &Context, path: &str) -> Dataset<(String, Totals)> {
    ctx.lines(path)
        .try_map(parse)
        .filter_map(|row| row)
        .reduce_by_key(|a, b| (a.0 + b.0, a.1 + b.1, a.2.max(b.2)))
}

/// Gives `None` for the header.
fn parse(line: &str) -> Result<Option<(String, Totals)>, Box<dyn Error + Send + Sync>> {
    let (mut ends, mut start) = (memchr::memchr_iter(b',', line.as_bytes()), 0);
    let [time, user, _, _, bytes, ms] = std::array::from_fn(|_| {
        let end = ends.next().unwrap_or(line.len());
        line.get(std::mem::replace(&mut start, end + 1)..end).unwrap_or_default()
    });
    if time == "time" {
        return Ok(None);
    }
    Ok(Some((user.to_owned(), (1, bytes.parse()?, ms.parse()?))))
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut args = std::env::args().skip(1);
    let (path, folder) =
        (args.next().unwrap_or("datasets/examples/requests.csv".into()), args.next());
    let mut builder = Context::builder();
    if let Some(mebibytes) = args.next() {
        builder = builder.memory(mebibytes.parse::<usize>()?.saturating_mul(1 << 20));
    }
    if let Some(threads) = args.next() {
        builder = builder.threads(threads.parse()?);
    }

    let totals = per_user(&builder.build()?, &path);
    if let Some(folder) = folder {
        return Ok(totals.save_as_text_file(folder)?);
    }
    for (user, (count, bytes, slowest)) in totals.take(10)? {
        println!("{user}\t{count}\t{bytes}\t{slowest}");
    }
    Ok(())
}
