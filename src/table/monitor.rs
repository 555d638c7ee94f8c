//! What a job is doing now, and what each of its phases and steps has cost.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use overspill_spill::{Engine, Stats, lock};

use super::cpu_time::CpuTime;
use crate::error::Result;
use crate::formats::tally::{Saved, Tally, loaded, saved};
use crate::io::machine;

/// Names a step of the job, to which the time and the spills of its operators are put down.
#[derive(Clone, Copy, Debug)]
pub struct StepId {
    pub index: usize,
    pub verb: &'static str,
}

/// Which skipped row counts as the first does not depend on how a plan was rewritten. It follows
/// the order in which the job as written meets its rows: the right side of each join from the last
/// to the first, then the main input, whose rank is 0, and then the results of each step.
impl StepId {
    /// The rank of a join's right side.
    pub fn rank_of_right_side(self) -> i64 {
        -2 * (self.index as i64 + 1)
    }

    /// The rank of a join's results, if they are made while its left side is read.
    pub fn rank_of_streamed_results(self) -> i64 {
        self.rank_of_right_side() + 1
    }

    /// The rank of results that come out of a shuffle.
    pub fn rank_of_results(self) -> i64 {
        self.index as i64 + 1
    }
}

/// What a job, or one of its steps, read, wrote and spilled.
#[derive(Clone, Copy, Debug, Default)]
pub struct Figures {
    /// Rows taken in; by a join, from both sides.
    pub rows_in: u64,
    /// Rows given out.
    pub rows_out: u64,
    /// Bad rows left out.
    pub rows_skipped: u64,
    /// Bytes read from files and pipes, before decompression.
    pub bytes_in: u64,
    /// Sorted runs written to disk.
    pub runs: u64,
    /// Bytes written to the spill file.
    pub spilled_bytes: u64,
    /// The same before compression.
    pub spilled_raw_bytes: u64,
    /// Passes over runs on disk.
    pub merge_passes: u64,
    /// The peak resident memory of the process so far, or 0 where it is not known.
    pub peak_rss_bytes: u64,
    /// Wall time. Steps that fuse into one pass each count all of it.
    pub seconds: f64,
}

/// The figures of a finished job.
#[derive(Clone, Debug, Default)]
pub struct Report {
    /// Of the whole job.
    pub total: Figures,
    /// The most bytes that the spill file held at once.
    pub peak_spill_bytes: u64,
    /// Of each step, with its verb.
    pub steps: Vec<(&'static str, Figures)>,
    /// The name and the seconds of each phase, in order.
    pub phases: Vec<(&'static str, f64)>,
    /// Its processor time, if the job was [measured](super::Purpose::Measure) on one machine.
    pub cpu: Option<CpuTime>,
}

/// The current phase of a job.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    /// Counts the phases, so that a new one can be told from the last.
    pub number: usize,
    /// `find columns`, `scan`, `extra merge`, `merge` or `finish`.
    pub name: &'static str,
    /// The bytes that the phase has been through.
    pub done: u64,
    /// The bytes that it has in all, if that is known.
    pub total: Option<u64>,
    /// The bytes that the job has spilled.
    pub spilled_bytes: u64,
}

/// Follows a job from any thread.
pub struct Monitor {
    engine: Engine,
    started: Instant,
    done: Arc<AtomicU64>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    report: Report,
    phase: Option<Phase>,
    /// The steps whose tables are being filled, innermost last.
    owners: Vec<usize>,
    /// In a driver: what its tasks have spilled, and the most memory that one has taken.
    of_tasks: Option<(Stats, u64)>,
}

struct Phase {
    name: &'static str,
    total: Option<u64>,
    /// The first step that takes part. The last is the one whose table is filled.
    first_step: usize,
    owner: Option<usize>,
    before: Figures,
}

const EXTRA_PASSES: &str = "extra merge";

impl Monitor {
    /// Starts the clock of a job on `engine`.
    pub fn new(engine: &Engine) -> Arc<Monitor> {
        let (done, state) = Default::default();
        Arc::new(Monitor { engine: engine.clone(), started: Instant::now(), done, state })
    }

    /// The engine of the job.
    pub fn engine(&self) -> &Engine {
        &self.engine
    }

    /// The current phase, if one has begun.
    pub fn progress(&self) -> Option<Progress> {
        let state = lock(&self.state);
        let &Phase { name, total, .. } = state.phase.as_ref()?;
        let (done, spilled_bytes) = (self.done.load(Relaxed), self.cost(&state).0.spilled_bytes);
        Some(Progress { number: state.report.phases.len(), name, done, total, spilled_bytes })
    }

    /// Forgets the steps and their rows, for a job that starts again.
    pub(super) fn restart(&self) {
        let mut state = lock(&self.state);
        self.end_phase(&mut state);
        state.report =
            Report { phases: std::mem::take(&mut state.report.phases), ..Report::default() };
    }

    pub(super) fn add_step(&self, verb: &'static str) -> StepId {
        let steps = &mut lock(&self.state).report.steps;
        steps.push((verb, Figures::default()));
        StepId { index: steps.len() - 1, verb }
    }

    /// Puts the spills of the phases that begin inside `work` down to `step`.
    pub(super) fn on_behalf_of<T>(&self, step: StepId, work: impl FnOnce() -> T) -> T {
        lock(&self.state).owners.push(step.index);
        let outcome = work();
        lock(&self.state).owners.pop();
        outcome
    }

    /// Begins a scan that feeds `step`, and returns the count of bytes that it should advance.
    pub(super) fn begin_scan(&self, step: StepId, total: Option<u64>) -> Arc<AtomicU64> {
        self.begin("scan", step.index, total);
        self.done.clone()
    }

    pub(super) fn begin_discovery(&self, step: StepId) {
        self.on_behalf_of(step, || self.begin("find columns", step.index, None));
    }

    pub(super) fn begin_extra_passes(&self) {
        self.begin(EXTRA_PASSES, usize::MAX, None);
    }

    pub(super) fn begin_merge(&self, step: StepId, total: u64) {
        self.begin("merge", step.index, Some(total));
    }

    pub(super) fn begin_finish(&self) {
        self.begin("finish", usize::MAX, None);
    }

    pub(super) fn set_done(&self, bytes: u64) {
        self.done.fetch_max(bytes, Relaxed);
    }

    /// Like [`set_done`](Monitor::set_done), even if that is fewer than before.
    pub(super) fn reset_done(&self, bytes: u64) {
        self.done.store(bytes, Relaxed);
    }

    /// Changes the figures of the whole job and of `step`.
    pub(super) fn count(&self, step: StepId, change: impl FnOnce(&mut Figures, &mut Figures)) {
        let Report { total, steps, .. } = &mut lock(&self.state).report;
        change(total, &mut steps[step.index].1);
    }

    /// Ends the last phase.
    pub(super) fn report(&self, rows_skipped: u64) -> Report {
        let mut state = lock(&self.state);
        let now = self.end_phase(&mut state);
        let mut report = state.report.clone();
        // Each step takes in what the one before gave out, beside what it scanned itself.
        let mut rows_out = 0;
        for (_, step) in &mut report.steps {
            step.rows_in += std::mem::replace(&mut rows_out, step.rows_out);
        }
        let Figures { rows_in, bytes_in, .. } = report.total;
        report.total = Figures { rows_in, rows_out, rows_skipped, bytes_in, ..now };
        report.peak_spill_bytes = self.cost(&state).0.peak_disk_bytes;
        report.cpu = CpuTime::of(&self.engine).filter(|_| state.of_tasks.is_none());
        report
    }

    fn begin(&self, name: &'static str, first_step: usize, total: Option<u64>) {
        let mut state = lock(&self.state);
        let before = self.end_phase(&mut state);
        self.done.store(0, Relaxed);
        let owner = state.owners.last().copied();
        state.phase = Some(Phase { name, total, first_step, owner, before });
    }

    /// What has been spilled, and the peak resident memory.
    fn cost(&self, state: &State) -> (Stats, u64) {
        state.of_tasks.unwrap_or_else(|| (self.engine.stats(), machine::peak_rss().unwrap_or(0)))
    }

    /// Adds the current phase to the report, and returns the figures that measure phases.
    fn end_phase(&self, state: &mut State) -> Figures {
        let (spills, peak_rss_bytes) = self.cost(state);
        let now = Figures {
            runs: spills.runs,
            spilled_bytes: spills.spilled_bytes,
            spilled_raw_bytes: spills.spilled_raw_bytes,
            merge_passes: spills.merge_passes,
            peak_rss_bytes,
            seconds: self.started.elapsed().as_secs_f64(),
            ..Figures::default()
        };
        let Report { steps, phases, .. } = &mut state.report;
        let Some(Phase { name, first_step, owner, before, .. }) = state.phase.take() else {
            return now;
        };
        let seconds = now.seconds - before.seconds;
        if name != EXTRA_PASSES || now.merge_passes > before.merge_passes {
            phases.push((name, seconds));
        }
        let last_step = owner.unwrap_or(steps.len() - 1);
        for (_, step) in &mut steps[first_step.min(last_step)..=last_step] {
            step.seconds += seconds;
            step.peak_rss_bytes = now.peak_rss_bytes;
        }
        let step = &mut steps[last_step].1;
        step.runs += now.runs - before.runs;
        step.spilled_bytes += now.spilled_bytes - before.spilled_bytes;
        step.spilled_raw_bytes += now.spilled_raw_bytes - before.spilled_raw_bytes;
        step.merge_passes += now.merge_passes - before.merge_passes;
        now
    }
}

impl Tally for Monitor {
    fn save(&self) -> Saved {
        let state = lock(&self.state);
        let rows_out: Vec<u64> = state.report.steps.iter().map(|(_, step)| step.rows_out).collect();
        saved((rows_out, self.cost(&state)))
    }

    fn add(&self, saved: &Saved) -> Result<()> {
        let (rows_out, (spills, peak_rss)): (Vec<u64>, (Stats, u64)) = loaded(saved)?;
        let State { report, of_tasks, .. } = &mut *lock(&self.state);
        report.steps.iter_mut().zip(rows_out).for_each(|((_, step), rows)| step.rows_out += rows);
        let (all, highest_rss) = of_tasks.get_or_insert_default();
        all.runs += spills.runs;
        all.spilled_bytes += spills.spilled_bytes;
        all.spilled_raw_bytes += spills.spilled_raw_bytes;
        all.merge_passes += spills.merge_passes;
        all.peak_disk_bytes = all.peak_disk_bytes.max(spills.peak_disk_bytes);
        *highest_rss = peak_rss.max(*highest_rss);
        Ok(())
    }
}
