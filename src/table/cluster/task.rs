//! A task: it follows a job's plan to its own stage, and runs its share of that.

use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use overspill_spill::{Cut, Engine, Sorted, Span, lock};

use super::messages::{Goal, Outcome, Report, Share, Stage, TaskSpec, Work as TaskWork};
use super::nesting::{Nesting, unless_unwound, unwind};
use crate::error::{Error, ErrorKind, RESULT_FLAG, Result};
use crate::formats::read::{BatchSource, ReadOptions};
use crate::formats::tally::Tally;
use crate::io::machine;
use crate::io::output::{Output, StagedFolder};
use crate::table::destination::{RejectsFile, Target};
use crate::table::monitor::StepId;
use crate::table::runtime::Runtime;
use crate::table::site::{Exchange, Pass, Rank, Shared, Site, Work};
use crate::table::{Job, Monitor, Plan, Purpose};
use crate::value::time;

struct Task {
    spec: TaskSpec,
    stage: Stage,
    /// Its own rejects, and their name.
    rejects: (RejectsFile, String),
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    nesting: Nesting,
    /// Whether it has its rows. Any shuffle after that is among those alone.
    has_started: bool,
    report: Report,
}

/// Runs one task of `job`. The engine must have the task's [first piece](TaskSpec::first_piece).
pub fn run_task(spec: &TaskSpec, job: (&Job, Purpose), engine: &Engine) -> Outcome {
    time::set_now(spec.now);
    let report = spec.reserve_client(engine).and_then(|()| match &spec.work {
        TaskWork::Merge { span, files } => {
            let merged = spec.import(files, span, engine)?.into_one_run(engine)?;
            let run_file = Some(spec.export(&merged, engine)?);
            Ok(Report { run_file, of_runtime: Monitor::new(engine).save(), ..Report::default() })
        }
        TaskWork::Rejects { files } => {
            let mut path = job.0.rejects.iter();
            path.try_for_each(|path| spec.gather_rejects(files, path, engine))?;
            Ok(Report::default())
        }
        _ => follow_plan(spec, job, engine),
    });
    report.map_or_else(|error| spec.blame_run_files(error).into(), |report| Outcome(Ok(report)))
}

fn follow_plan(
    spec: &TaskSpec,
    (job, purpose): (&Job, Purpose),
    engine: &Engine,
) -> Result<Report> {
    let stage = spec.read_stage(engine)?;
    let has_rows = matches!(spec.work, TaskWork::Rows { .. });
    let target = match (&stage.goal, &job.destination.partition_by) {
        (Goal::Parts(parts), Some(_)) if has_rows => {
            let mut folder = StagedFolder::join(&parts.folder)?;
            folder.reserve(engine, engine.threads())?;
            Target::Folder(folder)
        }
        (_, Some(_)) => Target::Folder(StagedFolder::join(&spec.work_folder)?),
        (Goal::Parts(parts), None) if has_rows => {
            let path = parts.folder.join(parts.name(spec.index));
            let advice = "the driver and all workers must share the folder that holds the result";
            let output = Output::create_for(RESULT_FLAG, &path, engine);
            Target::File(output.map_err(|error| error.advise(advice))?.into())
        }
        (_, None) => Target::File(Output::nowhere().into()),
    };
    let name = spec.new_name(".csv");
    let path = (has_rows && job.rejects.is_some()).then(|| spec.path_of(&name));
    let rejects = RejectsFile::create(path.as_deref(), engine)?;
    let (spec, own_rejects) = (spec.clone(), (rejects.clone(), name));
    let task = Arc::new(Task { spec, stage, rejects: own_rejects, state: Mutex::default() });

    // The driver gives all notes: it plans the same job, and gets the tallies of the tasks.
    let (monitor, notes) = (Monitor::new(engine), Arc::new(|_, _: &str| ()));
    let plan = Plan::at(task.clone(), (job, purpose), (target, rejects), &monitor, notes);
    machine::release_code();
    unless_unwound(plan.and_then(|plan| plan.run(&|| ())))?;
    Ok(std::mem::take(&mut lock(&task.state).report))
}

impl Task {
    fn report(&self, change: impl FnOnce(&mut Report)) {
        change(&mut lock(&self.state).report);
    }

    fn start(&self) -> &Share {
        lock(&self.state).has_started = true;
        match &self.spec.work {
            TaskWork::Rows { share, .. } => share,
            _ => &Share::Nothing,
        }
    }

    /// Ends its stage, after the last row.
    fn conclude(&self, cx: &Runtime) -> Result<()> {
        self.report(|report| report.of_runtime = cx.save());
        if let Some(rejects) = self.rejects.0.take().filter(|_| cx.bad_rows.skipped() > 0) {
            rejects.commit()?;
            self.report(|report| report.rejects = Some(self.rejects.1.clone()));
        }
        Ok(())
    }
}

impl Site for Task {
    fn may_rewrite(&self) -> bool {
        !self.stage.known.is_second_attempt
    }

    fn start_again(&self) -> bool {
        false
    }

    fn open(
        &self,
        cx: &Runtime,
        rank: Rank,
        paths: &[PathBuf],
        options: &ReadOptions,
    ) -> Result<Box<dyn BatchSource>> {
        let known = self.stage.known.inputs.get(&rank).ok_or_else(other_plan)?;
        let mut input = known.open(cx, paths, options)?;
        match &self.spec.work {
            &TaskWork::Survey { rank: wanted, source, range } if wanted == rank => {
                let survey = input.survey(source, range)?;
                self.report(|report| report.survey = survey);
                unwind()
            }
            TaskWork::Fields { rank: wanted, slices } if *wanted == rank => {
                input.restrict(slices);
                let fields = input.find_fields()?;
                self.report(|report| report.fields = fields);
                unwind()
            }
            _ => Ok(input),
        }
    }

    fn find_fields(
        &self,
        _: &Runtime,
        rank: Rank,
        _: &mut dyn BatchSource,
    ) -> Result<Vec<Vec<u8>>> {
        self.stage.known.inputs.get(&rank).and_then(|it| it.fields.clone()).ok_or_else(other_plan)
    }

    fn scan(
        &self,
        _: &Runtime,
        mut input: Box<dyn BatchSource>,
        pass: &mut dyn Pass,
    ) -> Result<()> {
        let Share::Slices(slices) = self.start() else { return Err(other_plan()) };
        input.restrict(slices);
        let mut scan = pass.start(input, pass.wants_order())?;
        pass.read(&mut *scan)?;
        self.report(|report| report.of_scan = scan.save());
        Ok(())
    }

    fn exchange(
        &self,
        cx: &Runtime,
        tally: Option<Arc<dyn Tally>>,
        fill: Work<'_, Sorted>,
    ) -> Result<Exchange> {
        if lock(&self.state).has_started {
            return fill().map(Exchange::Here);
        }
        let id = lock(&self.state).nesting.enter();
        if let Some(filled) = self.stage.known.exchanges.get(&id) {
            lock(&self.state).nesting.leave();
            tally.iter().try_for_each(|tally| tally.add(&filled.tally))?;
            cx.has_reordered.fetch_or(filled.has_reordered, Relaxed);
            return Ok(Exchange::Shared(Shared { id, volume: filled.volume }));
        }

        // If this is not its own exchange, then its own is inside, and unwinds past this one.
        let mut sorted = fill()?;
        let Goal::Exchange { id: own, sample_size, as_one_run } = &self.stage.goal else {
            return Err(other_plan());
        };
        (id == *own).then_some(()).ok_or_else(other_plan)?;
        if *as_one_run && sorted.run_count() > 1 {
            sorted = sorted.into_one_run(&cx.engine)?;
        }
        let sample = sorted.sample(&cx.engine, *sample_size)?;
        let file = self.spec.export(&sorted, &cx.engine)?;
        self.report(|report| {
            (report.run_file, report.sample) = (Some(file), sample);
            report.of_exchange = tally.map(|tally| tally.save()).unwrap_or_default();
        });
        self.conclude(cx).and_then(|()| unwind())
    }

    fn receive(&self, cx: &Runtime, _: StepId, all: &[Shared], _: Cut<'_>) -> Result<Vec<Sorted>> {
        match self.start() {
            Share::Runs { span, files } if files.len() == all.len() => {
                files.iter().map(|files| self.spec.import(files, span, &cx.engine)).collect()
            }
            _ => Err(other_plan()),
        }
    }

    fn broadcast(&self, cx: &Runtime, exchange: &Shared) -> Result<Sorted> {
        let files = self.stage.broadcasts.get(&exchange.id).map_or(&[][..], |files| files);
        self.spec.import(files, &Span::default(), &cx.engine)
    }

    fn limit(&self, step: StepId, rows: u64) -> u64 {
        match &self.spec.work {
            TaskWork::Rows { limits, .. } => limits.get(&step.index).copied().unwrap_or(rows),
            _ => rows,
        }
    }

    fn count_taken(&self, step: StepId, rows: u64) {
        self.report(|report| _ = report.taken.insert(step.index, rows));
    }

    fn write(&self, cx: &Runtime, _: &str, write: Work<'_, ()>) -> Result<()> {
        write().and_then(|()| self.conclude(cx))
    }
}

fn other_plan() -> Error {
    let message = "a worker has planned the job otherwise than the driver; install the same build \
                   of Overspill on all machines";
    Error::new(ErrorKind::Io, message)
}
