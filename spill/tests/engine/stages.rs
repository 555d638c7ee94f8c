//! How a stage starts, orders its output and ends.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::{Duration, Instant};

use overspill_spill::{
    Ending, Engine, Error, Ordered, Result, SpoolWriter, Worker, output_queue_memory,
};

use crate::disk::TestDisk;
use crate::jobs::engine;

fn four_workers() -> Engine {
    engine(&TestDisk::default(), 16 << 20, 4, None)
}

/// Runs `work` on an endless supply of pieces.
fn endless(engine: &Engine, work: impl Fn(&Worker) -> Result<()> + Sync) -> Result<Ending> {
    let next = AtomicU64::new(0);
    engine.stage(0, |worker| {
        loop {
            worker.begin(next.fetch_add(1, SeqCst))?;
            work(worker)?;
        }
    })
}

fn failure(piece: u64) -> Error {
    Error::Caller(format!("piece {piece}").into())
}

#[test]
fn the_error_of_the_earliest_piece_wins_even_if_it_comes_last() {
    let later_failures = AtomicU64::new(0);
    let outcome = endless(&four_workers(), |worker| match worker.piece() {
        0..5 => Ok(()),
        5 => {
            while later_failures.load(SeqCst) == 0 {
                std::thread::yield_now();
            }
            Err(failure(5))
        }
        piece => {
            later_failures.fetch_add(1, SeqCst);
            Err(failure(piece))
        }
    });
    assert_eq!(outcome.unwrap_err().to_string(), "piece 5");
}

#[test]
fn errors_beyond_the_point_of_enough_do_not_count() {
    let outcome = endless(&four_workers(), |worker| match worker.piece() {
        0..5 => Ok(()),
        5 => Err(worker.enough()),
        piece => Err(failure(piece)),
    });
    assert_eq!(outcome.unwrap(), Ending::Enough);
}

#[test]
fn a_panic_stops_all_workers_and_leaves_the_engine_usable() {
    let engine = four_workers();
    let work = |worker: &Worker| if worker.piece() == 9 { panic!("on purpose") } else { Ok(()) };
    assert!(catch_unwind(AssertUnwindSafe(|| endless(&engine, work))).is_err());
    assert_eq!(engine.budget().left(), 16 << 20);
    assert_eq!(engine.stage(0, |_| Ok::<_, Error>(())).unwrap(), Ending::Exhausted);
}

#[test]
fn cancelling_ends_the_stage() {
    let outcome = endless(&four_workers(), |worker| {
        worker.engine().config().cancelled.store(true, SeqCst);
        Ok(())
    });
    assert!(matches!(outcome, Err(Error::Cancelled)));
}

#[test]
fn a_stage_inside_a_stage_is_an_error_and_not_a_deadlock() {
    let outcome = endless(&four_workers(), |worker| endless(worker.engine(), |_| Ok(())).map(drop));
    assert!(matches!(outcome, Err(Error::Nested)));
}

#[test]
fn workers_are_as_many_as_the_budget_feeds() {
    for (need, expected) in [(0, 4), (4 << 20, 3), (15 << 20, 1)] {
        let workers = AtomicU64::new(0);
        let outcome = four_workers().stage(need, |worker| {
            workers.fetch_add(1, SeqCst);
            worker.budget().reserve(need, "a test").map(drop)
        });
        assert_eq!((outcome.unwrap(), workers.into_inner()), (Ending::Exhausted, expected));
    }
    let too_much = four_workers().stage(17 << 20, |_| Ok(()));
    assert!(matches!(too_much, Err(Error::OutOfMemory { .. })));
}

#[test]
fn stages_start_from_the_tasks_of_another_rayon_pool() {
    use rayon::prelude::*;

    let (done, outcome) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        let (engine, pool) =
            (four_workers(), rayon::ThreadPoolBuilder::new().num_threads(2).build());
        let work = |_: &Worker| {
            std::thread::sleep(Duration::from_millis(1));
            Ok::<_, Error>(())
        };
        let stages = || (0..64).into_par_iter().filter(|_| engine.stage(0, work).is_ok()).count();
        done.send(pool.unwrap().install(stages))
    });
    assert_eq!(outcome.recv_timeout(Duration::from_secs(120)), Ok(64), "it hangs");
}

#[test]
fn output_that_outgrows_its_queue_waits_in_a_spool_and_keeps_its_place() -> Result<()> {
    const LEN: usize = 1 << 20;
    let engine = engine(&TestDisk::default(), 16 << 20, 2, None);
    // A queue overflows only in a job that has spilled.
    let mut spilled = SpoolWriter::new(&engine, engine.budget())?;
    (0..3000).try_for_each(|n| spilled.push(&noise(n)))?;
    let _spilled = spilled.finish()?;

    let (mut output, has_waited) = (Vec::new(), AtomicU64::new(0));
    let ordered = Ordered::new(|bytes: &[u8], _| {
        output.extend_from_slice(bytes);
        Ok(())
    });
    let piece = |number: usize| (0..LEN).map(move |at| (at / 1000 + number) as u8);
    engine.stage(output_queue_memory(&engine), |worker| {
        worker.begin(worker.index() as u64)?;
        assert!(output_queue_memory(&engine) < LEN);
        let mut queue = ordered.queue(worker, 0)?;
        // The second piece is all taken before the first begins, which only a spool allows.
        let began = Instant::now();
        while worker.index() == 0 && has_waited.load(SeqCst) == 0 {
            assert!(began.elapsed() < Duration::from_secs(120), "the queue did not overflow");
            std::thread::yield_now();
        }
        for byte in piece(worker.index()) {
            queue.buffer().push(byte);
            queue.commit()?;
        }
        has_waited.store(1, SeqCst);
        queue.end_piece()
    })?;
    assert!(output.into_iter().eq(piece(0).chain(piece(1))));
    Ok(())
}

/// 8 KiB that do not compress.
fn noise(seed: u64) -> Vec<u8> {
    (0..1024).flat_map(|n| overspill_spill::partition::mix(seed << 32 | n).to_le_bytes()).collect()
}
