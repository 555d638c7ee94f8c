//! Makes a merge fit in memory: with fewer workers, or else after extra passes.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::{Cursor, Merge};
use crate::budget::Budget;
use crate::combine::{Combine, Combined};
use crate::engine::Engine;
use crate::error::Result;
use crate::lock;
use crate::run::{Compressor, Run, RunWriter};
use crate::sorted::Sorted;
use crate::span::Span;
use crate::stage::{THREAD_MEMORY, Worker};

/// At each bound, about one block of every run is read twice. A partition is at least this many
/// times as large as that waste.
pub(super) const LEAST_PARTITION_TO_WASTE: u64 = 4;

/// The workers that a merge should have even if that costs an extra pass, or room for runs that are
/// in memory. With so many, much of its time goes into writing the output, which one does alone.
fn wanted_workers(engine: &Engine) -> usize {
    engine.threads().min(4.max(engine.threads() / 3))
}

/// Merges runs into one that replaces them. They must be neighbours, to keep ties in order.
///
/// The readers are charged to the worker. The caller has charged the [`RunWriter`].
pub(crate) fn merge_runs(
    worker: &Worker<'_>,
    runs: &[Run],
    combiner: Option<Box<dyn Combine + '_>>,
    compressor: &mut Compressor,
) -> Result<Run> {
    merge_span((worker.engine(), worker.budget()), runs, &Span::default(), combiner, compressor)
}

/// The same for only the records in `span`, with the readers charged to `budget`.
pub(super) fn merge_span(
    (engine, budget): (&Engine, &Budget),
    runs: &[Run],
    span: &Span,
    combiner: Option<Box<dyn Combine + '_>>,
    compressor: &mut Compressor,
) -> Result<Run> {
    let mut merge = Merge::new(runs.iter().map(|run| &run.data), budget)?;
    merge.narrow(span)?;
    let mut writer = RunWriter::new(engine, compressor, false, Run::pieces_of(runs));
    if let Some(mut combiner) = combiner {
        let _charge = budget.reserve(combining_memory(runs, &*combiner), "combining values")?;
        let mut combined = Combined::default();
        while let Some((key, state)) = combined.read(&mut merge, &mut *combiner)? {
            writer.push(key, 0, state)?;
        }
    } else {
        while merge.advance()? {
            writer.push(merge.key(), merge.piece(), merge.value())?;
        }
    }
    writer.finish(runs.iter().map(|run| run.level + 1).max().unwrap_or(0))
}

impl Sorted {
    /// The same records in one compressed run, so that any span of them lies side by side.
    pub fn into_one_run(self, engine: &Engine) -> Result<Sorted> {
        let combining = self.combiner().map_or(0, |it| combining_memory(&self.runs(), &*it));
        let own_need = RunWriter::memory(engine) + combining;
        let runs = fit(engine, &[&self], own_need)?.0.concat();
        let need = own_need + Merge::memory(runs.iter().map(|run| &run.data));
        let budget = engine.reserve(need, "merging runs")?.into_budget();
        let mut compressor = Compressor::new(engine.config().compression);
        let run =
            merge_span((engine, &budget), &runs, &self.span, self.combiner(), &mut compressor)?;
        Sorted::new(engine, vec![run], None)
    }
}

/// What combining adds to a merge of `runs`: a key, and a state before and after.
pub(crate) fn combining_memory(runs: &[Run], combiner: &dyn Combine) -> usize {
    let longest = |len: fn(&Run) -> usize| runs.iter().map(len).max().unwrap_or(0);
    longest(|run| run.data.longest_key)
        + 2 * combiner.longest_state(longest(|run| run.data.longest_value))
}

fn cost(runs: &[Run]) -> usize {
    runs.iter().map(|run| run.data.reader_memory()).sum()
}

/// Merges runs of `inputs` until a worker can read all that remain at once. Returns those, and the
/// memory that each worker should have to spare.
pub(super) fn fit(
    engine: &Engine,
    inputs: &[&Sorted],
    other_need: usize,
) -> Result<(Vec<Vec<Run>>, usize)> {
    let wanted = wanted_workers(engine);
    loop {
        let runs: Vec<Vec<Run>> = inputs.iter().map(|input| input.runs()).collect();
        let total: usize = runs.iter().map(|runs| cost(runs)).sum();
        let fixed = other_need + THREAD_MEMORY + inputs.len() * Merge::memory([]);
        let indexes = Merge::memory(runs.iter().flatten().map(|run| &run.index));
        let memory = engine.potential_memory().saturating_sub(indexes);

        // With very long records, a few runs on fewer workers will do.
        let costliest = runs.iter().flatten().map(|run| run.data.reader_memory()).max();
        let for_all = (memory / wanted).saturating_sub(fixed) / 8 * 7;
        let quota = for_all.max(8 * costliest.unwrap_or(0)).min(memory.saturating_sub(fixed));

        let mergeable = (0..inputs.len()).filter(|&input| runs[input].len() > 1);
        match mergeable.max_by_key(|&input| cost(&runs[input])) {
            Some(input) if total > quota => {
                drop(runs);
                pass(engine, inputs[input], total - quota)?;
            }
            _ => {
                // The smallest partitions are half done on average, and that half must wait.
                let least = total + fixed;
                let ample = least + total * LEAST_PARTITION_TO_WASTE as usize / 2;
                let workers = (memory / least).clamp(1, wanted);
                let room = workers * if workers > 1 { ample } else { least } + indexes;
                engine.make_room(room + room / 16)?;

                // More workers run only if the output of each can wait.
                let memory = engine.stage_memory().saturating_sub(indexes);
                let share = ample.min(memory / wanted / 16 * 15);
                let spare = if wanted < engine.threads() { share.saturating_sub(least) } else { 0 };
                return Ok((runs, spare));
            }
        }
    }
}

/// Merges groups of neighbouring runs, smallest first, until `excess` bytes fewer are needed to
/// read them or every run has been merged once.
fn pass(engine: &Engine, input: &Sorted, excess: usize) -> Result<()> {
    let mut runs = input.lock_runs();
    let combining = input.combiner().map_or(0, |it| combining_memory(&runs, &*it));
    let fixed = RunWriter::memory(engine) + Merge::memory([]) + combining;
    let costliest = runs.iter().map(|run| run.data.reader_memory()).max().unwrap_or(1);
    let size = group_size(engine, &runs, excess, fixed, costliest);

    let groups: Vec<Vec<Run>> = runs.chunks(size).map(<[Run]>::to_vec).collect();
    let mut chosen: Vec<usize> = (0..groups.len()).filter(|&i| groups[i].len() > 1).collect();
    chosen.sort_by_key(|&i| groups[i].iter().map(|run| run.data.raw_len).sum::<u64>());
    let mut saved = 0;
    chosen.retain(|&i| {
        let needed = saved < excess;
        saved += cost(&groups[i]).saturating_sub(costliest);
        needed
    });
    runs.clear();

    // A group gives up its runs as soon as it is merged, so their disk space is used again.
    let groups: Vec<Mutex<Vec<Run>>> = groups.into_iter().map(Mutex::new).collect();
    let next = AtomicUsize::new(0);
    let merge_groups = |worker: &Worker<'_>| -> Result<()> {
        let _charge = worker.budget().reserve(RunWriter::memory(engine), "writing a run")?;
        let mut compressor = Compressor::new(engine.config().compression);
        while let Some(&index) = chosen.get(next.fetch_add(1, Relaxed)) {
            worker.check()?;
            let mut group = lock(&groups[index]);
            *group = vec![merge_runs(worker, &group, input.combiner(), &mut compressor)?];
        }
        Ok(())
    };
    // The runs must go back even if a combiner panics: the caller may read them again.
    let need = fixed + size * costliest;
    let outcome = catch_unwind(AssertUnwindSafe(|| engine.stage(need, merge_groups)));
    runs.extend(groups.iter().flat_map(|group| std::mem::take(&mut *lock(group))));
    engine.counters().merge_passes.fetch_add(1, Relaxed);
    outcome.unwrap_or_else(|panic| resume_unwind(panic)).map(drop)
}

/// How many runs to merge at once. Small groups keep every worker busy and little data on disk
/// twice; large ones save passes.
fn group_size(
    engine: &Engine,
    runs: &[Run],
    excess: usize,
    fixed: usize,
    costliest: usize,
) -> usize {
    let fan_in = |workers: usize| {
        (engine.potential_memory() / workers).saturating_sub(fixed + THREAD_MEMORY) / costliest
    };
    let widest = fan_in(engine.threads()).max(fan_in(1).min(8));
    let may_remain = (cost(runs).saturating_sub(excess) / costliest).max(1);
    let wanted = runs.len().div_ceil(may_remain).max(runs.len() / (4 * engine.threads()));
    wanted.min(widest).min(runs.len().div_ceil(3)).max(2)
}
