//! How a stage ends.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use overspill_spill::{Ending, Engine, Error, Result, Worker};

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
