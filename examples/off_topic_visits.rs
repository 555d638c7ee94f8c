//! Counts visits to topics that the visitor does not follow.
//!
//! The large table of users is partitioned and saved once. Each batch of visits is then joined with
//! it, and only the visits are shuffled.
//!
//!     cargo run --release --example off_topic_visits [FOLLOWS.jsonl VISITS.jsonl]

use std::error::Error;
use std::path::Path;

use overspill::prelude::*;
use serde::Deserialize;

#[derive(Deserialize)]
struct Follows {
    user: u64,
    topics: Vec<String>,
}

#[derive(Deserialize)]
struct Visit {
    user: u64,
    topic: String,
}

pub(crate) fn save_users(ctx: &Context, follows: &str, table: &Path) -> overspill::Result<()> {
    ctx.jsonl_file(follows)
        .map(|Follows { user, topics }| (user, topics))
        .partition_by(HashPartitioner::new(8))
        .save_as_object_file(table)
}

/// Each such visit's user and topic.
pub(crate) fn off_topic(ctx: &Context, table: &Path, visits: &str) -> Dataset<(u64, String)> {
    let users = ctx.object_file::<(u64, Vec<String>)>(table);
    let visits = ctx.jsonl_file(visits).map(|Visit { user, topic }| (user, topic));
    users
        .join(&visits)
        .filter(|(_, (followed, topic))| !followed.contains(topic))
        .map_values(|(_, topic)| topic)
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut args = std::env::args().skip(1);
    let follows = args.next().unwrap_or("datasets/examples/follows.jsonl".into());
    let visits = args.next().unwrap_or("datasets/examples/visits.jsonl".into());
    let scratch = tempfile::tempdir()?;
    let (ctx, table) = (Context::new()?, scratch.path().join("users"));

    save_users(&ctx, &follows, &table)?;
    let visits = off_topic(&ctx, &table, &visits);
    print!("{}", visits.explain());
    println!("{} visits to topics that the user does not follow", visits.count()?);
    Ok(())
}
