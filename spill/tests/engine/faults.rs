//! Whatever the disk does, a job gives the right answer or an error, and lets go of everything.

use std::hash::RandomState;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use overspill_spill::{Config, Engine, Error, JoinKind, Result};

use crate::disk::{Fault, TestDisk};
use crate::jobs::*;

type Job = fn(&Engine, &[Record]) -> Result<Vec<Record>>;

/// A join of which one key's right side outgrows its buffer.
fn self_join(engine: &Engine, input: &[Record]) -> Result<Vec<Record>> {
    let hot = vec![(input[0].0.clone(), vec![7; 100]); 60];
    join(
        engine,
        [&input[..input.len() / 4], &[&input[input.len() / 2..], &hot].concat()],
        JoinKind::Full,
    )
}

const JOBS: [Job; 3] = [sort, |engine, input| group(engine, input, RandomState::new()), self_join];

/// Runs a job that spills, and returns its outcome and its disk.
fn run(
    job: Job,
    input: &[Record],
    threads: usize,
    fault: Fault,
) -> (Result<Vec<Record>>, TestDisk) {
    let disk = TestDisk::with(fault);
    let memory = threads * if threads == 1 { 2_500_000 } else { 4 << 20 };
    let engine = engine(&disk, memory, threads, Some(4096));
    let outcome = job(&engine, input);
    assert_eq!(disk.0.open.load(SeqCst), 0, "{fault:?} left a file open");
    assert_eq!(engine.budget().left(), memory, "{fault:?} leaked memory");
    assert_eq!(engine.stats().disk_bytes, 0, "{fault:?} leaked disk space");
    (outcome, disk)
}

#[test]
fn each_call_can_fail() {
    // Long keys make enough runs for merges during the scan, and for an extra pass after it.
    let input = records(300, 1, |n| format!("{:>1800}", n % 200).into());
    for (job, threads) in JOBS.into_iter().flat_map(|job| [(job, 1), (job, 2)]) {
        let (expected, disk) = run(job, &input, threads, Fault::None);
        let (expected, calls) = (expected.unwrap(), disk.0.calls.load(SeqCst));
        assert!(calls > 100);
        // With two threads the calls have no fixed order, so a sample of them does as well.
        for call in (0..calls).step_by(if threads == 1 { 1 } else { 7 }) {
            let lasting = if call % 2 == 0 { Fault::From(call) } else { Fault::Stall(call) };
            for fault in [Fault::Once(call), lasting] {
                match run(job, &input, threads, fault).0 {
                    Ok(output) => assert!(threads > 1 && output == expected, "{fault:?}"),
                    Err(error) => assert!(error.to_string().contains("the-test-disk"), "{error}"),
                }
            }
        }
        assert!(run(job, &input, threads, Fault::Short).0.unwrap() == expected);
    }
}

#[test]
fn every_flipped_or_lost_byte_is_caught() {
    let input = records(150, 1, |n| (n % 1000).to_string().into());
    for job in JOBS {
        let (_, disk) = run(job, &input, 1, Fault::None);
        let written = disk.0.written.load(SeqCst);
        assert!(written > 300);
        for fault in (0..written).flat_map(|at| [Fault::Flip(at), Fault::Cut(at)]) {
            let outcome = run(job, &input, 1, fault).0;
            assert!(matches!(outcome, Err(Error::Damaged(_) | Error::Spill { .. })), "{fault:?}");
        }
    }
}

#[test]
fn damage_is_caught_in_indexes_and_in_records_of_several_frames() {
    let key = |n: u64| n.to_string().repeat(if n.is_multiple_of(40) { 3000 } else { 20 }).into();
    let input = records(600, 1, key);
    let run = |fault| {
        let disk = TestDisk::with(fault);
        let config = Config::new(4 << 20, Arc::new(disk.clone()));
        let config = Config { spill_threshold: Some(256 << 10), compression: None, ..config };
        (sort(&Engine::new(config), &input), disk.0.written.load(SeqCst))
    };
    let written = run(Fault::None).1;
    for at in (0..written).step_by(4999).chain(written - 60..written) {
        assert!(matches!(run(Fault::Flip(at)).0, Err(Error::Damaged(_))), "byte {at}");
    }
}

#[test]
fn the_cap_on_spilling_is_kept() {
    let disk = TestDisk::default();
    let config = Config::new(4 << 20, Arc::new(disk.clone()));
    let config = Config { spill_threshold: Some(4096), max_spill: Some(10_000), ..config };
    let outcome = sort(&Engine::new(config), &records(5000, 1, |n| n.to_string().into()));
    assert!(matches!(outcome, Err(Error::SpillCap { cap: 10_000, .. })));
    assert!(disk.0.written.load(SeqCst) <= 10_000);
}
