//! Jobs that fail, and what is left afterwards.

use std::error::Error as _;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use overspill::prelude::*;
use overspill::{ErrorKind, Result};

use crate::{assert_fails, contents, contexts, noise, small, spilling};

fn panic_of<T>(action: impl FnOnce() -> T) -> &'static str {
    *catch_unwind(AssertUnwindSafe(action)).err().unwrap().downcast().unwrap()
}

#[test]
fn a_panic_stops_all_workers_frees_the_spill_and_reaches_the_caller() -> Result<()> {
    let ctx = spilling();
    let endless = ctx.range(0..u64::MAX).map(|n| if n == 5000 { panic!("mine") } else { (n, n) });
    assert_eq!(panic_of(|| endless.sort_by_key().count()), "mine");
    assert_eq!(panic_of(|| endless.iter().map(Iterator::count)), "mine");
    assert_eq!(panic_of(|| endless.map_partitions(|part| part).count()), "mine");
    assert!(ctx.stats().runs > 0 && ctx.stats().disk_bytes == 0);
    assert_eq!(ctx.range(0..9).distinct().count()?, 9);
    Ok(())
}

#[test]
fn a_panic_in_an_extra_merge_pass_loses_nothing() -> Result<()> {
    let armed = Arc::new(AtomicBool::new(false));
    let trigger = armed.clone();
    let pairs = spilling().range(0..6000).map(|n| (format!("{:01000}", n % 600), 1));
    let sums =
        pairs.reduce_by_key(move |a, b| if trigger.load(Relaxed) { panic!("mine") } else { a + b });
    sums.num_partitions()?;
    armed.store(true, Relaxed);
    assert_eq!(panic_of(|| sums.iter().map(Iterator::count)), "mine");
    armed.store(false, Relaxed);
    assert_eq!(sums.values().count_by_value()?, [(10, 600)].into());
    Ok(())
}

#[test]
fn the_first_error_in_the_order_of_the_items_comes_back() -> Result<()> {
    for ctx in contexts() {
        let bytes = ctx
            .range(0..2000)
            .try_map(|n| u8::try_from(n).map_err(|_| std::io::Error::other(n.to_string())));
        let outcomes = [
            bytes.distinct().count().map(drop),
            bytes.collect().map(drop),
            bytes.map_partitions(|part| [part.count()]).first().map(drop),
            bytes.iter()?.nth(256).unwrap().map(drop),
        ];
        for error in outcomes.map(Result::unwrap_err) {
            assert_eq!((error.kind(), error.to_string()), (ErrorKind::Caller, "256".to_owned()));
            assert!(error.source().unwrap().is::<std::io::Error>());
        }
        assert_eq!(bytes.take(256)?.len(), 256);
    }
    Ok(())
}

#[test]
fn a_failed_save_leaves_nothing() {
    let (ctx, folder) = (spilling(), tempfile::tempdir().unwrap());
    let bytes = ctx.range_with(0..300, 4).try_map(u8::try_from);
    assert_fails(
        bytes.save_as_text_file(folder.path().join("out")),
        ErrorKind::Caller,
        "out of range",
    );
    assert_fails(
        bytes.save_as_object_file(folder.path().join("out")),
        ErrorKind::Caller,
        "out of range",
    );
    assert_fails(bytes.sort_by(|n| *n).save_as_csv(folder.path()), ErrorKind::Io, "already exists");
    assert_eq!(contents(folder.path()), []);
}

#[test]
fn a_cancelled_shuffle_can_run_again() -> Result<()> {
    let (flag, once) = (Arc::new(AtomicBool::new(false)), AtomicBool::new(true));
    let ctx = small().spill_threshold(4 << 10).cancel_flag(flag.clone()).build()?;
    let cancel = flag.clone();
    let numbers = ctx.range(0..9000).map(move |n| {
        cancel.fetch_or(n == 5000 && once.swap(false, Relaxed), Relaxed);
        n
    });
    let distinct = numbers.distinct();
    assert_fails(distinct.count(), ErrorKind::Cancelled, "cancelled");
    assert_eq!(ctx.stats().disk_bytes, 0);
    flag.store(false, Relaxed);
    assert_eq!(distinct.count()?, 9000);
    Ok(())
}

#[test]
fn reaching_the_spill_cap_at_any_point_gives_an_error_or_the_answer() -> Result<()> {
    let outcomes = (0..14).map(|step| {
        let ctx =
            small().spill_threshold(4 << 10).max_spill(8192 << (step * 2 / 3)).build().unwrap();
        let pairs = ctx.range(0..400).map(|n| (n % 2, noise(n, 100))).persist();
        let lists = pairs.reduce_by_key(|a, b| [a, b].concat());
        let joined = lists.join(&pairs).map_values(|(_, bytes)| bytes).group_by_key();
        joined.map(|(_, group)| group.iter().count()).collect()
    });
    let (answers, errors): (Vec<_>, Vec<_>) = outcomes.partition(Result::is_ok);
    assert!(!answers.is_empty() && errors.len() > 3);
    errors
        .into_iter()
        .for_each(|error| assert_fails(error, ErrorKind::Spill, "ContextBuilder::max_spill"));
    answers.into_iter().try_for_each(|answer| answer.map(|counts| assert_eq!(counts, [200, 200])))
}

#[test]
fn mistakes_are_named() {
    let (ctx, usage) = (spilling(), ErrorKind::Usage);
    assert_fails(small().memory(64).build(), usage, "memory is 64 B, and must be 16 MiB or more");
    assert_fails(small().threads(0).build(), usage, "threads");
    assert_fails(small().spill_threshold(1).build(), usage, "4 KiB or more");
    assert_fails(small().compress(99).build(), usage, "no level 99");
    assert_fails(
        small().tmp_dir("no/such/folder").build(),
        ErrorKind::Spill,
        "ContextBuilder::tmp_dir",
    );

    let (numbers, none) = (ctx.range(0..9), HashPartitioner::new(0));
    let pairs = numbers.key_by(|n| *n);
    assert_fails(numbers.sample(1.5, 0).count(), usage, "not 1.5");
    assert_fails(numbers.repartition(0).count(), usage, "0 partitions");
    assert_fails(numbers.coalesce(0).count(), usage, "0 partitions");
    assert_fails(pairs.reduce_by_key_with(none, u64::max).lookup(1), usage, "0 partitions");
    assert_fails(pairs.cogroup_with(none, &pairs).join(&pairs).count(), usage, "0 partitions");
    assert_fails(numbers.union(&spilling().range(0..1)).count(), usage, "two contexts");
    assert_fails(numbers.histogram_with(&[2.0, 1.0]), usage, "ascending");
    assert_fails(ctx.range(0..0).histogram(2), ErrorKind::BadRecord, "no finite range");
    assert_fails(ctx.parallelize([200u8, 100]).sum(), ErrorKind::BadRecord, "does not fit in u8");
    let inner = numbers.clone();
    assert_fails(numbers.try_map(move |_| inner.count()).collect(), usage, "inside a closure");
}

#[test]
fn a_partition_that_is_kept_beyond_its_job_is_empty() -> Result<()> {
    thread_local!(static KEPT: std::cell::Cell<Option<overspill::Partition<u64>>> = Default::default());
    let numbers = small().threads(1).build()?.range_with(0..9, 3);
    let left_over = numbers.map_partitions(|part| KEPT.replace(Some(part)).map(Iterator::count));
    assert_eq!(left_over.collect()?, [0, 0]);
    Ok(())
}

/// An earlier step can end a later one's input, and with that its own, while it is making an item.
#[test]
fn a_partition_that_is_kept_and_ended_from_within_gives_nothing_more() -> Result<()> {
    use std::cell::RefCell;

    use overspill::Partition;

    thread_local!(static KEPT: [RefCell<Option<Partition<u64>>>; 2] = Default::default());
    let keep = |place: usize, items| KEPT.with(|kept| *kept[place].borrow_mut() = Some(items));
    let next = |place: usize| KEPT.with(|kept| kept[place].borrow_mut().as_mut()?.next());

    let ctx = crate::small().threads(1).build()?;
    let steps = ctx
        .range_with(0..5, 1)
        .map(move |n| n + next(1).unwrap_or(100))
        .map_partitions(move |items| {
            keep(0, items);
            None::<u64>
        })
        .map_partitions(move |items| {
            keep(1, items);
            [next(0), next(0)]
        });
    assert_eq!(steps.collect()?, [Some(100), None]);
    Ok(())
}
