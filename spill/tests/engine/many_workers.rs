//! What keeps many workers busy: output that waits, ranges that fit, and runs that stay in memory.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::SeqCst};
use std::time::{Duration, Instant};

use overspill_spill::partition::mix;
use overspill_spill::*;

use crate::disk::TestDisk;
use crate::jobs::*;

fn wait_until(what: &str, is_so: impl Fn() -> bool) {
    let began = Instant::now();
    while !is_so() {
        assert!(began.elapsed() < Duration::from_secs(120), "it never happened that {what}");
        std::thread::yield_now();
    }
}

#[test]
fn a_worker_leaves_its_ended_pieces_and_goes_on() -> Result<()> {
    let engine = engine(&TestDisk::default(), 16 << 20, 2, None);
    let (mut output, has_left) = (Vec::new(), AtomicU64::new(0));
    let ordered = Ordered::new(|bytes: &[u8], label| {
        output.extend(bytes.iter().map(|&byte| (byte, label)));
        Ok(())
    });
    engine.stage(2 << 20, |worker| -> Result<()> {
        let mut queue = ordered.queue(worker, 2 << 20)?;
        if worker.index() == 0 {
            wait_until("the other worker ended three pieces", || has_left.load(SeqCst) == 1);
        }
        for piece in [0..1, 1..4][worker.index()].clone() {
            worker.begin(piece)?;
            queue.set_label(10 * piece as usize);
            queue.buffer().push(piece as u8);
            queue.end_piece()?;
        }
        drop(queue);
        has_left.store(1, SeqCst);
        Ok(())
    })?;
    assert_eq!(output, [(0, 0), (1, 10), (2, 20), (3, 30)]);
    assert_eq!(engine.budget().left(), 16 << 20);
    Ok(())
}

#[test]
fn pieces_of_any_length_keep_their_order_and_none_follows_one_that_failed() {
    let piece = |number: u64| vec![number as u8; mix(number) as usize % (1 << (number % 21))];
    for (threads, failing) in [(3, 400), (16, 400), (16, 123)] {
        let engine = engine(&TestDisk::default(), 64 << 20, threads, None);
        let (mut output, next) = (Vec::new(), AtomicU64::new(0));
        let ordered = Ordered::new(|bytes: &[u8], _| {
            output.extend_from_slice(bytes);
            Ok(())
        });
        let outcome = engine.stage(1 << 20, |worker| -> Result<()> {
            let mut queue = ordered.queue(worker, 1 << 20)?;
            loop {
                worker.begin(next.fetch_add(1, SeqCst))?;
                if worker.piece() == failing {
                    return Err(Error::Caller("on purpose".into()));
                }
                for part in piece(worker.piece()).chunks(50_000) {
                    queue.buffer().extend_from_slice(part);
                    queue.commit()?;
                }
                queue.end_piece()?;
            }
        });
        assert_eq!(outcome.unwrap_err().to_string(), "on purpose");
        drop(ordered);
        assert!(output == (0..failing).map(piece).collect::<Vec<_>>().concat());
        assert_eq!(engine.budget().left(), 64 << 20);
    }
}

/// Sorts `count` records of 100 bytes that do not compress, from a source that tells its progress.
fn noise(engine: &Engine, count: u64) -> Result<Sorted> {
    let (shuffle, next) = (Shuffle::new(), AtomicU64::new(0));
    engine.stage(Shuffle::writer_memory(engine), |worker| {
        let mut table = SortWriter::new(&shuffle, worker)?;
        loop {
            let first = next.fetch_add(100, SeqCst);
            if first >= count {
                return table.finish();
            }
            worker.begin(first)?;
            worker.set_progress(first, count);
            for number in first..first + 100 {
                let words: [[u8; 8]; 13] =
                    std::array::from_fn(|at| mix(13 * number + at as u64).to_le_bytes());
                table.push(&words[0], &words.as_flattened()[12..])?;
            }
        }
    })?;
    shuffle.finish(engine)
}

#[test]
fn the_last_runs_stay_in_memory_and_make_way_for_the_tables_of_a_later_shuffle() -> Result<()> {
    let engine = engine(&TestDisk::default(), 16 << 20, 1, None);
    let first = noise(&engine, 600_000)?;
    assert!(
        engine.stats().spilled_bytes < first.volume().bytes - (4 << 20),
        "{:?}",
        engine.stats()
    );

    let second = noise(&engine, 600_000)?;
    assert!(second.run_count() <= first.run_count() + 1, "{}", second.run_count());
    Ok(())
}

/// The number of workers that merge `sorted`, and of the ranges that they take, if each record gives
/// `output` bytes.
fn merge(engine: &Engine, sorted: &Sorted, output: usize) -> Result<(usize, usize)> {
    let need = output_queue_memory(engine);
    let ranges = KeyRanges::new(engine, &[sorted], KeyRange::default(), Cut::Anywhere, need)?;
    let (workers, pieces, mut len) = (AtomicUsize::new(0), AtomicUsize::new(0), 0);
    let ordered = Ordered::new(|bytes: &[u8], _| {
        len += bytes.len();
        Ok(())
    });
    engine.stage(ranges.need() + need, |worker| -> Result<()> {
        workers.store(worker.count(), SeqCst);
        let mut reader = ranges.reader(worker.budget())?;
        let mut queue = ordered.queue(worker, worker.budget().left())?;
        while let Some(piece) = reader.next_range_for(worker)? {
            worker.begin(piece)?;
            pieces.fetch_add(1, SeqCst);
            while reader.merges()[0].advance()? {
                queue.buffer().extend_from_slice(&[0; 4000][..output]);
                queue.commit()?;
            }
            queue.end_piece()?;
        }
        Ok(())
    })?;
    assert_eq!(len, sorted.count() as usize * output);
    Ok((workers.into_inner(), pieces.into_inner()))
}

#[test]
fn ranges_shrink_until_their_output_can_wait_in_memory() -> Result<()> {
    let engine = engine(&TestDisk::default(), 32 << 20, 2, Some(4 << 20));
    let sorted = noise(&engine, 400_000)?;
    let (few, many) = (merge(&engine, &sorted, 1)?.1, merge(&engine, &sorted, 2000)?.1);
    assert!(many > 3 * few / 2, "{few} ranges, and {many} with long output");
    Ok(())
}

#[test]
fn a_merge_has_fewer_workers_rather_than_another_pass() -> Result<()> {
    let disk = TestDisk::default();
    let engine = engine(&disk, 64 << 20, 16, Some(64 << 10));
    let sorted = noise(&engine, 150_000)?;
    let (runs, before) = (sorted.run_count(), engine.stats());
    assert!(16 * runs * (16 << 10) > 64 << 20, "all workers could read {runs} runs");

    let workers = merge(&engine, &sorted, 100)?.0;
    assert!((5..16).contains(&workers), "{workers}");
    assert_eq!((sorted.run_count(), engine.stats().merge_passes), (runs, before.merge_passes));
    assert!((2..=8).contains(&disk.0.created.load(SeqCst)));
    Ok(())
}

#[test]
fn long_keys_are_cut_into_ranges_unless_they_all_start_alike() -> Result<()> {
    for (shared, is_cut) in [(0, true), (4000, true), (4096, false)] {
        let key = |n: u64| format!("{}{:<9000}", "p".repeat(shared), n % 700).into_bytes();
        let input = records(1500, 1, key);
        let engine = engine(&TestDisk::default(), 32 << 20, 4, Some(4 << 20));
        let sorted = shuffle(&engine, &input, u64::MAX)?;
        for cut in [Cut::Anywhere, Cut::BetweenKeys] {
            let firsts = Mutex::new(Vec::new());
            let all =
                collect(&engine, &[&sorted], (KeyRange::default(), cut), 0, |_, merges, emit| {
                    let mut is_first = true;
                    while merges[0].advance()? {
                        if std::mem::take(&mut is_first) {
                            lock(&firsts).push(merges[0].key().to_vec());
                        }
                        emit(merges[0].key(), merges[0].value())?;
                    }
                    Ok(())
                })?;
            assert!(all == sort_oracle(&input));
            assert_eq!(lock(&firsts).len() > 3, is_cut, "{shared}");
        }
    }
    Ok(())
}

#[test]
fn a_section_counts_once_and_only_when_asked() -> Result<()> {
    const WORK: Duration = Duration::from_millis(40);
    let engine = engine(&TestDisk::default(), 16 << 20, 2, None);
    let work = || {
        let began = thread_cpu_time().unwrap();
        wait_until("the clock moved", || thread_cpu_time().unwrap() >= began + WORK);
    };
    assert_eq!(engine.serial_times().of(Section::Turns), None);
    engine.serial_times().enable();
    let turns = Turns::new(());
    engine.stage(0, |worker| -> Result<()> {
        worker.begin(worker.index() as u64)?;
        drop(turns.wait(worker)?);
        let inner = worker.section(Section::Output);
        work();
        drop(inner);
        turns.end(worker);
        Ok(())
    })?;
    assert!(engine.serial_times().of(Section::Turns) >= Some(2 * WORK));
    assert_eq!(engine.serial_times().of(Section::Output), Some(Duration::ZERO));
    Ok(())
}
