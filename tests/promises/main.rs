//! The memory ceiling and the behaviour under faults, on the worst inputs, through the real binary.
//!
//! Every job runs at `--memory 32M`, and its answer is checked against `model`. By default an input
//! is a little larger than the engine's memory, and only some cases of each test run.
//! `OVERSPILL_FULL=1` runs them all on ten times the budget, and `--nocapture` shows the figures.

#![allow(clippy::unwrap_used, reason = "the helpers of tests may panic as tests do")]

mod etl;
#[cfg(target_os = "linux")]
mod faults;
mod formats;
mod lab;
mod limits;
mod model;
#[cfg(feature = "parquet")]
mod parquet;
mod readers;
mod records;
mod resources;
#[cfg(target_os = "linux")]
mod sequence;
#[cfg(target_os = "linux")]
mod signals;
mod skew;

const MIB: usize = 1 << 20;

/// The `--memory` of every job.
const BUDGET: usize = 32 * MIB;

/// `small` by default, and `full` under `OVERSPILL_FULL`.
fn scaled<T>(small: T, full: T) -> T {
    if std::env::var_os("OVERSPILL_FULL").is_some() { full } else { small }
}

/// The bytes of an input that must spill.
fn input_len() -> usize {
    scaled(26 * MIB, 10 * BUDGET)
}

/// All of `cases` at full size, and otherwise every `step`th.
fn some<T>(step: usize, cases: impl IntoIterator<Item = T>) -> impl Iterator<Item = T> {
    cases.into_iter().step_by(scaled(step, 1))
}
