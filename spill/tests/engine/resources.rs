//! What jobs take: files, disk space, and even shares of the work.

use std::hash::RandomState;
use std::sync::atomic::Ordering::SeqCst;

use overspill_spill::{Cursor, Cut, JoinKind, KeyRange, KeyRanges, SpoolWriter};

use crate::disk::TestDisk;
use crate::jobs::*;

#[test]
fn data_that_fits_opens_no_file() {
    let disk = TestDisk::default();
    let engine = engine(&disk, 32 << 20, 2, None);
    let input = records(100_000, 1, |n| n.to_string().into());
    sort(&engine, &input).unwrap();
    group(&engine, &input, RandomState::new()).unwrap();
    join(&engine, [&input, &input], JoinKind::Inner).unwrap();
    assert_eq!(disk.0.created.load(SeqCst), 0);
}

#[test]
fn thousands_of_runs_share_one_file_and_give_their_space_back() {
    let disk = TestDisk::default();
    let input = records(200_000, 1, |n| n.to_string().into());
    let one_pass = engine(&TestDisk::default(), 256 << 20, 1, Some(4096));
    drop(shuffle(&one_pass, &input, u64::MAX).unwrap());
    assert_eq!(one_pass.stats().merge_passes, 1);

    let engine = engine(&disk, 3 << 20, 1, Some(4096));
    assert!(sort(&engine, &input).unwrap() == sort_oracle(&input));
    let stats = engine.stats();
    assert!(stats.runs > 2000 && stats.merge_passes > 1, "{stats:?}");
    assert!(stats.peak_disk_bytes < one_pass.stats().spilled_bytes * 3 / 2, "{stats:?}");
    assert_eq!(disk.0.created.load(SeqCst), 1);
}

#[test]
fn partitions_are_balanced_whatever_the_keys() {
    let random = records(150_000, 1, |n| n.to_string().into());
    let ascending = sort_oracle(&random);
    let descending: Vec<Record> = ascending.iter().rev().cloned().collect();
    let equal = records(150_000, 1, |_| b"hot".to_vec());
    let prefixed = records(150_000, 1, |n| format!("{n:p>1024}").into());
    for mut input in [random, ascending, descending, equal, prefixed] {
        input.iter_mut().for_each(|(_, value)| value.resize(60, b' '));
        let engine = engine(&TestDisk::default(), 24 << 20, 6, None);
        let sorted = shuffle(&engine, &input, u64::MAX).unwrap();
        let all = KeyRanges::new(&engine, &[&sorted], KeyRange::default(), Cut::Anywhere, 0);
        let all = all.unwrap();
        let mut reader = all.reader(engine.budget()).unwrap();
        let mut sizes = Vec::new();
        while reader.next_range().unwrap().is_some() {
            let merge = &mut reader.merges()[0];
            sizes.push(std::iter::from_fn(|| merge.advance().unwrap().then_some(())).count());
        }
        assert_eq!(sizes.iter().sum::<usize>(), input.len());
        let mean = input.len() / sizes.len();
        assert!(sizes.len() > 2 && sizes.iter().all(|&size| size < 2 * mean), "{sizes:?}");
    }
}

#[test]
fn records_kept_in_memory_move_to_disk_when_a_stage_needs_the_room() {
    let disk = TestDisk::default();
    let engine = engine(&disk, 16 << 20, 1, None);
    let record = |n: u32| n.to_le_bytes().repeat(n as usize % 500);
    let mut writer = SpoolWriter::new(&engine, engine.budget()).unwrap();
    (0..6000).for_each(|n| writer.push(&record(n)).unwrap());
    let spool = writer.finish().unwrap();
    assert_eq!(disk.0.created.load(SeqCst), 0);

    engine.stage(14 << 20, |worker| worker.budget().reserve(14 << 20, "a test").map(drop)).unwrap();
    assert_eq!(disk.0.created.load(SeqCst), 1);
    let mut reader = spool.reader(engine.budget()).unwrap();
    (0..6000).for_each(|n| assert_eq!(reader.read().unwrap(), Some(&record(n)[..])));
    assert_eq!(reader.read().unwrap(), None);
}

#[test]
fn output_too_large_for_its_queue_keeps_its_order() {
    let engine = engine(&TestDisk::default(), 16 << 20, 4, Some(1 << 20));
    let mut input = records(120_000, 1, |n| n.to_string().into());
    input.iter_mut().for_each(|(key, value)| value.extend(key.repeat(3)));
    assert!(sort(&engine, &input).unwrap() == sort_oracle(&input));
}

#[test]
fn a_hash_table_grows_when_its_keys_keep_coming_back() {
    // The keys take twice the first table. Without growing, their runs would pass the budget.
    let input = records(600_000, 1, |n| format!("{:<400}", n % 150_000).into());
    let disk = TestDisk::default();
    let engine = engine(&disk, 256 << 20, 1, None);
    assert!(group(&engine, &input, RandomState::new()).unwrap() == group_oracle(&input));
    assert_eq!(disk.0.created.load(SeqCst), 0);
}
