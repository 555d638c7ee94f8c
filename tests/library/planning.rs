//! What runs, how often, and what is kept.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use overspill::Result;
use overspill::prelude::*;

use crate::{contexts, noise, partitions, small, spilling, write};

/// The numbers below `len`, and how many of them have been read.
fn counted(ctx: &Context, len: u64) -> (Dataset<u64>, Arc<AtomicU64>) {
    let reads = Arc::new(AtomicU64::new(0));
    let counter = reads.clone();
    (ctx.range(0..len).filter(move |_| counter.fetch_add(1, Relaxed) < u64::MAX), reads)
}

#[test]
fn nothing_runs_before_an_action_and_a_shuffle_runs_once() -> Result<()> {
    let (numbers, reads) = counted(&spilling(), 5000);
    let sums = numbers.map(|n| (n % 700, n)).reduce_by_key(|a, b| a + b);
    let kept = numbers.persist();
    assert_eq!(reads.load(Relaxed), 0);
    assert_eq!((sums.count()?, sums.values().sum()?), (700, 4999 * 2500));
    assert_eq!((kept.count()?, kept.max()?), (5000, Some(4999)));
    assert_eq!(reads.load(Relaxed), 2 * 5000);
    Ok(())
}

#[test]
fn take_and_iter_read_little_more_than_is_wanted() -> Result<()> {
    let (numbers, reads) = counted(&spilling(), u64::MAX);
    assert_eq!(numbers.union(&numbers).take(3)?, [0, 1, 2]);
    assert!(reads.swap(0, Relaxed) <= 9);
    assert_eq!(numbers.flat_map(|n| n..).zip_with_index().first()?, Some((0, 0)));
    assert_eq!(numbers.iter()?.nth(5).transpose()?, Some(5));
    assert!(reads.load(Relaxed) < 5000);
    assert_eq!(numbers.filter(|n| *n == 0).iter()?.next().transpose()?, Some(0));
    Ok(())
}

#[test]
fn steps_that_keep_the_partitioning_save_the_next_shuffle() -> Result<()> {
    let (ctx, four) = (spilling(), HashPartitioner::new(4));
    let pairs = ctx.range(0..900).map(|n| (n % 300, n)).partition_by(four);
    let kept =
        pairs.map_values(|n| n + 1).flat_map_values(|n| [n, n]).filter(|_| true).sample(1.0, 0);
    let sums = kept.persist().reduce_by_key_with(four, |a, b| a + b);
    let joined = sums.join(&pairs).cogroup(&pairs.group_by_key()).partition_by(four);
    assert_eq!(joined.explain().matches("(already partitioned)").count(), 4);
    assert_eq!((joined.count()?, ctx.stats().shuffles), (300, 1));

    assert_eq!((pairs.map(|pair| pair).group_by_key().count()?, ctx.stats().shuffles), (300, 2));
    assert_eq!(
        (pairs.join_with(HashPartitioner::new(3), &sums).count()?, ctx.stats().shuffles),
        (900, 4)
    );
    assert_eq!(
        pairs.join(&ctx.parallelize([(1, 1)])).explain(),
        "join\n  shuffle into 4 partitions by hash [#1, done]\n  \
         shuffle into 4 partitions by hash [#2]\n    parallelize 1 items\n"
    );
    Ok(())
}

#[derive(PartialEq)]
struct Modulo(u64);

impl Partitioner<u64> for Modulo {
    fn partitions(&self) -> usize {
        300
    }

    fn partition(&self, key: &u64) -> usize {
        (key % self.0) as usize
    }
}

#[test]
fn custom_partitioners_are_told_apart_by_equality() -> Result<()> {
    let ctx = spilling();
    let by = |n| ctx.range(0..600).map(|n| (n, ())).partition_by(Modulo(n));
    assert_eq!(partitions(&by(299).keys())[298..], [vec![298, 597], vec![]]);
    assert_eq!((by(7).join(&by(7)).count()?, ctx.stats().shuffles), (600, 1 + 2));
    assert_eq!((by(7).join(&by(8)).count()?, ctx.stats().shuffles), (600, 3 + 3));
    crate::assert_fails(by(301).count(), overspill::ErrorKind::Usage, "chose number 300");
    Ok(())
}

#[test]
fn spilled_data_is_freed_with_the_last_dataset_that_needs_it() -> Result<()> {
    let ctx = spilling();
    let sorted = ctx.range(0..2000).map(|n| (n, noise(n, 50))).sort_by_key();
    let keys = sorted.keys();
    drop(sorted);
    assert_eq!(keys.count()?, 2000);
    assert!(ctx.stats().disk_bytes > 100_000);
    drop(keys);
    assert_eq!(ctx.stats().disk_bytes, 0);
    Ok(())
}

#[test]
fn a_loop_holds_no_more_for_more_rounds() -> Result<()> {
    let run = |rounds| {
        let ctx = small().threads(1).spill_threshold(16 << 10).build()?;
        let edges = ctx.range(0..2000).map(|n| ((n % 500) as u32, (n * n % 499) as u32));
        crate::examples::pagerank::ranks(&edges, rounds).count().map(|_| ctx.stats())
    };
    let (few, many) = (run(4)?, run(40)?);
    assert_eq!((few.shuffles, many.shuffles), (1 + 4, 1 + 40));
    assert!(few.peak_disk_bytes > 0 && many.peak_disk_bytes <= few.peak_disk_bytes / 10 * 11);
    Ok(())
}

#[test]
fn a_long_chain_of_joins_fits_the_smallest_budget() -> Result<()> {
    let ones = spilling().range(0..300).map(|n| (n, 1)).sort_by_key();
    let mut total = ones.clone();
    for _ in 0..12 {
        total = total.join(&total.join(&ones)).map_values(|(a, (_, one))| a + one);
    }
    assert_eq!(total.values().count_by_value()?, [(13, 300)].into());
    Ok(())
}

#[test]
fn a_plan_may_be_thousands_of_steps_deep() -> Result<()> {
    let mut pairs = small().threads(1).build()?.parallelize([(0, 0)]);
    for _ in 0..3000 {
        pairs = pairs.map(|(key, n)| (key, n + 1)).sort_by_key();
    }
    let unused = (0..30_000).fold(pairs.clone(), |pairs, _| pairs.map(|pair| pair).sort_by_key());
    assert_eq!(pairs.collect()?, [(0, 3000)]);
    drop(unused);
    Ok(())
}

#[test]
fn what_a_caller_can_see_depends_on_the_input_alone() {
    let folder = tempfile::tempdir().unwrap();
    for file in 0..2 {
        let lines = (0..9000).map(|n| format!("{} {n:050}\n", n * n % 1000));
        write(folder.path(), &format!("{file}.txt"), lines.collect::<String>());
    }
    let [roomy, tight] = contexts().map(|ctx| {
        let lines = ctx.text_file(folder.path());
        let pairs =
            lines.flat_map(|line| [(line[..2].to_owned(), line.clone()), (String::new(), line)]);
        [pairs.clone(), pairs.sort_by_key()].map(|pairs| {
            let half = pairs.sample(0.5, 7);
            let spread = partitions(&pairs.repartition(2).repartition(2).sample(0.5, 7));
            let quarter = half.sample(0.5, 7).collect().unwrap();
            assert!(
                [&quarter, &spread[0], &spread[1]]
                    .iter()
                    .all(|part| (8500..9500).contains(&part.len()))
            );
            let ranges = RangePartitioner::sample(5, &half).unwrap();
            (quarter, spread, ranges, pairs.take_sample(20, 7).unwrap())
        })
    });
    assert!(roomy == tight);
}

#[test]
fn two_threads_share_a_context() {
    let ctx = spilling();
    let shared = ctx.range(0..4000).map(|n| (n % 1000, 1u64)).reduce_by_key(|a, b| a + b);
    std::thread::scope(|scope| {
        for scale in 1..4 {
            let (ctx, shared) = (&ctx, &shared);
            scope.spawn(move || {
                let own = ctx.range(0..1000).map(move |n| (n, scale));
                let products = shared.join(&own).map(|(_, (count, scale))| count * scale);
                assert_eq!(products.iter().unwrap().map(Result::unwrap).sum::<u64>(), 4000 * scale);
            });
        }
    });
    assert_eq!(ctx.stats().shuffles, 1 + 3);
}

#[test]
fn open_iterators_leave_room_for_other_jobs() -> Result<()> {
    let ctx = small().threads(1).spill_threshold(16 << 10).build()?;
    let sorted = ctx.range(0..8000).map(|n| (n * 7 % 8000, vec![0u8; 1000])).sort_by_key().keys();
    let (mut first, second) = (sorted.iter()?, sorted.iter()?);
    assert_eq!(first.next().transpose()?, Some(0));
    assert_eq!(sorted.distinct().count()?, 8000);
    assert!(first.zip(second).all(|(a, b)| a.unwrap() == b.unwrap() + 1));
    Ok(())
}

#[test]
fn progress_reaches_the_end_of_each_pass() -> Result<()> {
    let (sender, reports) = std::sync::mpsc::channel();
    let report =
        move |now: &overspill::Progress| sender.send((now.step.to_owned(), now.fraction)).unwrap();
    small().threads(1).on_progress(report).build()?.range(0..1000).distinct().count()?;
    let reports: Vec<_> = reports.try_iter().collect();
    assert!(reports[0].1.is_some_and(|fraction| fraction < 0.5));
    assert!(
        ["shuffle", "count"].iter().all(|step| reports.contains(&(step.to_string(), Some(1.0))))
    );
    Ok(())
}
