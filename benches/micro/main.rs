//! Micro-benchmarks of the parts that a job's time goes to. Each runs on one thread.
//!
//!     cargo bench --bench micro [FILTER]

#![allow(missing_docs, clippy::unwrap_used)]

mod engine;
mod parquet;
mod scan;
mod typed;

use std::time::Duration;

use criterion::{Criterion, criterion_group, criterion_main};

/// A repeatable random number for each `n`.
fn random(n: u64) -> u64 {
    let mix = |z: u64| (z ^ z >> 31).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    mix(mix(n + 1)) >> 16
}

/// The `n`th row of a table of events, with one of `users` users.
fn event(n: u64, users: u64) -> [String; 6] {
    let r = random(n);
    [
        format!("2025-03-01T{:02}:{:02}:{:02}Z", n / 36_000 % 24, n / 600 % 60, n / 10 % 60),
        format!("u{:016x}", random(r % users)),
        format!("/catalog/products/{}", r % (1 << (r % 20))),
        ["200", "200", "200", "304", "404"][r as usize % 5].to_owned(),
        (r % 100_000).to_string(),
        (r % 997).to_string(),
    ]
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(2));
    targets = scan::scan, parquet::read, engine::insert, engine::runs, engine::merge, typed::reduce_by_key
}
criterion_main!(benches);
