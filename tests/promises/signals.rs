//! A job that is interrupted or killed leaves nothing behind.

use std::io::Read;
use std::os::unix::process::ExitStatusExt;
use std::time::Instant;

use libc::{SIGINT, SIGKILL, SIGTERM};

use crate::faults::{PIPED_SORT, check_untouched, feed_until_written, prepare};
use crate::lab::{Lab, Running};
use crate::{MIB, input_len, scaled};

/// Stops the job that `start` leaves in the middle of its work, with each signal in turn.
fn check_signals(what: &str, start: impl Fn(&Lab) -> Running<'_>) {
    // A shell makes its background jobs ignore SIGINT, and children would inherit that.
    // SAFETY: restoring the default installs no code.
    unsafe { libc::signal(SIGINT, libc::SIG_DFL) };
    let (lab, _) = prepare(scaled(4 * MIB, input_len()));
    for signal in [SIGINT, SIGTERM, SIGKILL] {
        let mut job = start(&lab);
        let sent = Instant::now();
        // SAFETY: the call takes no pointer, and the child keeps its id until it is waited for.
        assert_eq!(unsafe { libc::kill(job.child.id() as libc::pid_t, signal) }, 0);
        // Neither pipe is served, so only the signal can end the job.
        let status = job.until(|job| job.child.try_wait().unwrap());
        println!("  {what}: ended {} ms after signal {signal}", sent.elapsed().as_millis());
        assert_eq!(status.signal(), Some(signal));
        job.ends();
        check_untouched(&lab);
    }
}

#[test]
fn while_it_spills() {
    check_signals("spilling", |lab| {
        let mut job = lab.start(PIPED_SORT);
        feed_until_written(lab, &mut job, "spill");
        job
    });
}

#[test]
fn while_it_writes_a_file() {
    check_signals("writing", |lab| {
        let mut job = lab.start("cat --from csv -o out/rows.csv");
        feed_until_written(lab, &mut job, "out");
        job
    });
}

#[test]
fn while_it_merges_into_a_full_pipe() {
    check_signals("merging", |lab| {
        let mut job = lab.start("sort left.csv --by k --spill-threshold 1M");
        job.child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        job
    });
}
