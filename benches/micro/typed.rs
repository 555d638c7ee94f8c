//! A whole job through the typed API.

use criterion::{BenchmarkId, Criterion, Throughput};
use overspill::prelude::*;
use overspill_spill::Size;

const PAIRS: u64 = 1_000_000;
const KEYS: u64 = 250_000;

pub fn reduce_by_key(c: &mut Criterion) {
    let mut group = c.benchmark_group("reduce_by_key, by spill threshold");
    group.throughput(Throughput::Elements(PAIRS));
    for threshold in [64 << 10, 1 << 20, 4 << 20, 64 << 20] {
        let builder = Context::builder().memory(256 << 20).threads(1);
        let ctx = builder.spill_threshold(threshold).build().unwrap();
        let pairs = ctx.range(0..PAIRS).map(|n| (format!("user-{}", crate::random(n) % KEYS), n));
        group.bench_function(BenchmarkId::from_parameter(Size::of(threshold)), |b| {
            b.iter(|| pairs.reduce_by_key(|a, b| a + b).count().unwrap());
        });
    }
}
