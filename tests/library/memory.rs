//! Things that outgrow the budget.

use std::collections::HashSet;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use overspill::prelude::*;
use overspill::{ErrorKind, Result, rkyv};

use crate::{assert_fails, small};

const BUDGET: usize = 16 << 20;

static LIVE: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

/// Strings that keep count of the memory that all of their kind have grown to.
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[rkyv(crate = rkyv)]
struct Watched {
    strings: Vec<String>,
    #[rkyv(with = rkyv::with::Skip)]
    counted: usize,
}

impl Watched {
    fn grown_by(mut self, more: impl IntoIterator<Item = String>) -> Watched {
        for string in more {
            let bytes = size_of::<String>() + string.capacity();
            PEAK.fetch_max(LIVE.fetch_add(bytes, Relaxed) + bytes, Relaxed);
            self.counted += bytes;
            self.strings.push(string);
        }
        self
    }
}

impl Drop for Watched {
    fn drop(&mut self) {
        LIVE.fetch_sub(self.counted, Relaxed);
    }
}

#[test]
fn accumulators_count_against_the_budget_as_they_grow() -> Result<()> {
    let ctx = small().build()?;
    // Each grows by far more than the value that it is given.
    let grow = |list: Watched, ()| list.grown_by(["x".repeat(2000)]);
    let lists = ctx.range(0..40_000).map(|n| (n % 400, ())).combine_by_key(
        move |()| grow(Watched { strings: Vec::new(), counted: 0 }, ()),
        grow,
        |a, mut b| a.grown_by(std::mem::take(&mut b.strings)),
    );
    assert_eq!(lists.map(|(_, list)| list.strings.len()).count_by_value()?, [(100, 400)].into());
    assert!((BUDGET / 16..BUDGET).contains(&PEAK.load(Relaxed)), "{PEAK:?}");
    Ok(())
}

#[test]
fn sets_spill_and_merge() -> Result<()> {
    let ctx = crate::spilling();
    let insert = |mut set: HashSet<u64>, n| {
        set.insert(n);
        set
    };
    let pairs = ctx.range(0..20_000).map(|n| (n % 5, n % 5000));
    let sets =
        pairs.aggregate_by_key(HashSet::new(), insert, move |a, b| b.into_iter().fold(a, insert));
    assert_eq!(sets.map(|(_, set)| set.len()).collect()?, [1000; 5]);
    assert!(ctx.stats().runs > 10);
    Ok(())
}

#[test]
fn one_accumulator_that_is_too_large_points_to_group_by_key() -> Result<()> {
    for ctx in [small().build()?, crate::spilling()] {
        let pairs = ctx.range(0..300).map(|_| (0, "x".repeat(10_000)));
        for pairs in [pairs.sort_by_key(), pairs] {
            assert_fails(
                pairs.reduce_by_key(|a, b| a + &b).count(),
                ErrorKind::Memory,
                "group_by_key",
            );
        }
    }
    Ok(())
}

#[test]
fn a_key_may_have_more_values_than_fit() -> Result<()> {
    let ctx = small().build()?;
    let hot = ctx.range(0..40_000).map(|n| (0, (n, "x".repeat(1000)))).sort_by_key();
    let in_order = |group: &Group<(u64, String)>| group.iter().map(|value| value.0).eq(0..40_000);
    let (_, group) = hot.group_by_key().first()?.unwrap();
    assert!(group.len() == 40_000 && in_order(&group) && in_order(&group.clone()));

    let few = ctx.parallelize([(0, 'a'), (0, 'b')]);
    assert_eq!(few.cogroup(&hot).map(move |(_, (_, all))| in_order(&all)).collect()?, [true]);
    assert_eq!((few.join(&hot).count()?, hot.join(&few).count()?), (80_000, 80_000));
    assert_eq!(few.cartesian(&hot).count()?, 80_000);
    assert_fails(hot.group_by_key().repartition(2).count(), ErrorKind::Memory, "a group of 40000");
    Ok(())
}

#[test]
fn items_up_to_a_sixteenth_of_the_budget_pass_through_every_step() -> Result<()> {
    let (ctx, folder) = (small().build()?, tempfile::tempdir().unwrap());
    let text = |n: u64| format!("{n:02}{}", "x".repeat(BUDGET / 16 - 100));
    let lines = ctx.range(0..24).map(text);
    lines.save_as_text_file(folder.path().join("text"))?;
    let pairs = ctx.text_file(folder.path().join("text")).key_by(|line| line[..2].to_owned());
    pairs.reduce_by_key(String::max).save_as_object_file(folder.path().join("objects"))?;
    let saved = ctx.object_file::<(String, String)>(folder.path().join("objects"));
    let joined = saved.join(&pairs).map(|(_, (a, b))| a == b);
    assert_eq!(joined.iter()?.collect::<Result<Vec<_>>>()?, [true; 24]);
    assert_eq!(pairs.zip_with_index().persist().count()?, 24);
    assert_eq!((lines.distinct().count()?, pairs.group_by_key().count()?), (24, 24));

    let doubled = lines.map(|line| line.repeat(2));
    assert_fails(doubled.persist().count(), ErrorKind::Memory, "use ContextBuilder::memory 32M");
    assert_fails(doubled.distinct().count(), ErrorKind::Memory, "1/16");
    Ok(())
}

/// The test starts itself again, so that no other test adds to the process's memory.
#[test]
#[cfg(target_os = "linux")]
fn resident_memory_stays_within_the_budget() -> Result<()> {
    use crate::examples::ceiling;

    const NAME: &str = "memory::resident_memory_stays_within_the_budget";
    if std::env::var_os("OVERSPILL_TEST_IS_ALONE").is_none() {
        let mut alone = std::process::Command::new(std::env::current_exe().unwrap());
        let output =
            alone.args(["--exact", NAME]).env("OVERSPILL_TEST_IS_ALONE", "1").output().unwrap();
        let report = String::from_utf8_lossy(&output.stdout);
        assert!(report.contains("1 passed"), "{report}");
        return Ok(());
    }
    let ctx = small().build()?;
    assert_eq!(ceiling::keys(&ctx, 5)?, 600_000);
    assert_eq!(ceiling::accumulators(&ctx, 5)?, 50_000_000);
    assert_eq!(ceiling::group(&ctx, 5)?, 50_000_000);
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let bytes = |name: &str| {
        let line = status.lines().find_map(|line| line.strip_prefix(name)).unwrap();
        line.trim().trim_end_matches(" kB").parse::<usize>().unwrap() << 10
    };
    // No budget covers the pages of the program's code.
    let peak = bytes("VmHWM:") - bytes("RssFile:");
    assert!((BUDGET / 4..BUDGET).contains(&peak), "{peak}");
    Ok(())
}
