//! What the driver knows of its job, and how it runs the tasks of one stage.

use std::collections::{BTreeMap, HashMap};
use std::ops::{ControlFlow, Range};
use std::path::PathBuf;
use std::sync::Arc;

use overspill_spill::{Ending, Engine, Reservation};

use crate::error::Result;
use crate::formats::tally::{Saved, Tally};
use crate::table::cluster::divide::{Divider, Portion};
use crate::table::cluster::messages::{
    FileName, Goal, Known, Limits, Parts, Report, Share, Stage, Work,
};
use crate::table::cluster::nesting::Nesting;
use crate::table::cluster::shuffle::{RunFiles, Spans};
use crate::table::cluster::stages::Stages;
use crate::table::runtime::Runtime;
use crate::table::site::Rank;

/// The keys that the tasks of a stage sample together, and the least and the most that one does.
/// With 64 for each span, a span's size is off by about an eighth.
const SAMPLE_SIZE: usize = 8192;
const SAMPLE_OF_ONE: [usize; 2] = [64, 512];

/// With more tasks than this, each merges its runs into one. The next stage has about as many, and
/// each of those would otherwise make a short read of every run.
const MOST_UNMERGED: usize = 32;

/// What the driver keeps for each task that has ended: the names of its files, and a scan's tally.
const TASK_MEMORY: usize = 1536;

pub struct State {
    pub stages: Stages,
    pub known: Known,
    pub nesting: Nesting,
    /// The stage that is being set up.
    pub frame: Frame,
    pub dividers: HashMap<Rank, Divider>,
    /// The exchanges that are yet to be received.
    pub shuffles: HashMap<String, RunFiles>,
    /// Once the last stage has begun: its parts, and how many of them are wanted so far.
    pub parts: Option<(Parts, usize)>,
    /// Where they go, and what follows their format's extension.
    folder: PathBuf,
    codec: String,
    rejects: Vec<FileName>,
    pub charge: Reservation,
}

/// What the operators of a stage have asked for, on their way down to its source.
#[derive(Default)]
pub struct Frame {
    /// The exchange that it fills, or else the extension of its parts.
    exchange: Option<String>,
    extension: String,
    tally: Option<Arc<dyn Tally>>,
    /// The rows that each `head` still wants.
    pub limits: Limits,
    pub is_one_task: bool,
    pub broadcasts: BTreeMap<String, Vec<FileName>>,
    /// What its tasks have written, if it fills an exchange.
    pub files: Option<RunFiles>,
}

/// Where the rows of a stage come from.
pub enum Source<'a> {
    Input(Rank),
    /// The stage is one task.
    One(Portion),
    /// `bytes` is the size of all sides.
    Runs {
        spans: &'a Spans,
        sides: &'a [RunFiles],
        bytes: u64,
    },
}

impl Frame {
    pub fn of_exchange(id: String, tally: Option<Arc<dyn Tally>>) -> Frame {
        Frame { exchange: Some(id), tally, ..Frame::default() }
    }

    pub fn of_parts(extension: &str) -> Frame {
        Frame { extension: extension.into(), ..Frame::default() }
    }

    /// Whether a task that has ended with `outcome` would have done the same with the limits that
    /// are left now.
    fn is_within_limits(&self, given: &Limits, outcome: &Result<Report>) -> bool {
        let leaves_room = |report: &Report| {
            self.limits.iter().all(|(step, left)| report.taken.get(step).is_none_or(|it| it < left))
        };
        *given == self.limits || outcome.as_ref().is_ok_and(leaves_room)
    }

    fn has_enough(&self) -> bool {
        self.limits.values().any(|&left| left == 0)
    }
}

/// How far a stage has got.
#[derive(Default)]
pub struct Progress {
    tasks: usize,
    /// The bytes of their portions.
    pub bytes: u64,
    /// The tally of each, if they scan an input.
    pub of_scan: Vec<Saved>,
}

impl State {
    pub fn new(stages: Stages, folder: PathBuf, codec: String, engine: &Engine) -> Result<State> {
        let (known, nesting, frame, dividers, shuffles, parts, rejects) = Default::default();
        let charge = engine.reserve(0, "the list of tasks")?;
        Ok(State {
            stages,
            known,
            nesting,
            frame,
            dividers,
            shuffles,
            parts,
            folder,
            codec,
            rejects,
            charge,
        })
    }

    pub fn charge_more(&mut self, bytes: usize) -> Result<()> {
        Ok(self.charge.grow_to(self.charge.bytes() + bytes, "the lists of files and tasks")?)
    }

    /// Whether `name` is that of a part which the result does not have.
    pub fn is_surplus(&self, name: &str) -> bool {
        let is_wanted = |(parts, count): &(Parts, usize)| parts.is_among_first(*count, name);
        name.starts_with(Parts::START) && !self.parts.as_ref().is_some_and(is_wanted)
    }

    /// Has a task put the rejects of all others into the user's file.
    pub fn gather_rejects(&mut self) -> Result<()> {
        self.stages.run([Work::Rejects { files: std::mem::take(&mut self.rejects) }], |_| Ok(()))
    }

    pub fn begin_stage(&mut self, goal: Goal) -> Result<usize> {
        let (known, broadcasts) = (self.known.clone(), self.frame.broadcasts.clone());
        self.stages.begin(&Stage { known, goal, broadcasts })
    }

    /// The portions of an input that have these indexes.
    pub fn portions(&mut self, rank: Rank, indexes: Range<usize>) -> Result<Vec<Portion>> {
        let Some(divider) = self.dividers.get_mut(&rank) else { return Ok(Vec::new()) };
        let portions = divider.first(indexes.end, &mut self.stages)?;
        Ok(portions.get(indexes.start..).unwrap_or_default().to_vec())
    }

    /// Merges `files` in rounds, for as long as `readers` tasks would make too many short reads.
    pub fn merge_in_rounds(
        &mut self,
        cx: &Runtime,
        files: &mut RunFiles,
        spans: &Spans,
        readers: usize,
    ) -> Result<()> {
        loop {
            let (bands, works): (Vec<_>, Vec<_>) =
                files.next_round(spans, readers).into_iter().unzip();
            if works.is_empty() {
                return Ok(());
            }
            cx.monitor.begin_extra_passes();
            self.charge_more(works.len() * TASK_MEMORY / 4)?;
            let (stage, mut merged) = (self.begin_stage(Goal::Nowhere)?, Vec::new());
            self.stages.run(works, |report| {
                merged.extend(report.run_file);
                cx.monitor.add(&report.of_runtime)
            })?;
            self.stages.remove_run_files(files.stage);
            files.replace(stage, bands.into_iter().zip(merged));
        }
    }

    /// Runs the stage of the current frame.
    ///
    /// Tasks run side by side, but count in their order. Under a `head`, they start in waves that
    /// double, and each may take as many rows as were missing when it started. The one that has
    /// taken too many, or has failed where it might have stopped, runs again with the right limit.
    pub fn run_rows(&mut self, cx: &Runtime, source: Source<'_>) -> Result<(Ending, Progress)> {
        let most = match &source {
            Source::Input(rank) => self.dividers.get(rank).map_or(0, Divider::most),
            Source::One(_) => 1,
            Source::Runs { spans, .. } => spans.count(),
        };
        self.charge_more(most * TASK_MEMORY)?;
        let goal = self.goal(most);
        let stage = self.begin_stage(goal)?;
        if self.frame.exchange.is_some() {
            self.frame.files = Some(RunFiles::new(stage, &cx.engine)?);
        }
        let mut progress = Progress::default();
        let mut wave = if self.frame.limits.is_empty() { most } else { 1 };
        while !self.frame.has_enough() {
            let first = progress.tasks;
            let (mut count, mut of_input) = (wave.min(most - first), Vec::new());
            if let Source::Input(rank) = source {
                of_input = self.portions(rank, first..first + count)?;
                count = of_input.len();
            }
            let portion = |index: usize| match &source {
                Source::Input(_) => of_input[index - first].clone(),
                Source::One(portion) => portion.clone(),
                Source::Runs { spans, sides, bytes } => {
                    let files = sides.iter().map(|side| side.names_for(index)).collect();
                    let share = Share::Runs { span: spans.joined(index..index + 1), files };
                    Portion { share, bytes: bytes / spans.count() as u64 }
                }
            };
            wave = match self.run_wave(cx, count, &portion, &mut progress)? {
                Wave::Empty => return Ok((Ending::Exhausted, progress)),
                Wave::Overran => 1,
                Wave::Done => (2 * wave).max(self.stages.cluster.slots),
            };
        }
        Ok((Ending::Enough, progress))
    }

    fn goal(&mut self, tasks: usize) -> Goal {
        if let Some(id) = self.frame.exchange.clone() {
            let sample_size =
                (SAMPLE_SIZE / tasks.max(1)).clamp(SAMPLE_OF_ONE[0], SAMPLE_OF_ONE[1]);
            return Goal::Exchange { id, sample_size, as_one_run: tasks > MOST_UNMERGED };
        }
        let digits = tasks.saturating_sub(1).to_string().len().max(5);
        let ending = format!("{}{}", self.frame.extension, self.codec);
        let parts = Parts { folder: self.folder.clone(), digits, ending };
        self.parts = Some((parts.clone(), 0));
        Goal::Parts(parts)
    }

    /// Runs the next `count` tasks, each on the `portion` for its index.
    fn run_wave(
        &mut self,
        cx: &Runtime,
        count: usize,
        portion: &dyn Fn(usize) -> Portion,
        progress: &mut Progress,
    ) -> Result<Wave> {
        let State { stages, frame, parts, rejects, .. } = self;
        let (first, given) = (progress.tasks, frame.limits.clone());
        let works = (first..first + count)
            .map(|index| Work::Rows { share: portion(index).share, limits: given.clone() });
        let mut wave = if count == 0 { Wave::Empty } else { Wave::Done };
        stages.run_until(first, works, |outcome| {
            if !frame.is_within_limits(&given, &outcome) {
                wave = Wave::Overran;
                return Ok(ControlFlow::Break(()));
            }
            let report = outcome?;
            for (step, left) in &mut frame.limits {
                *left = left.saturating_sub(report.taken.get(step).copied().unwrap_or(0));
            }
            cx.add(&report.of_runtime)?;
            frame.tally.iter().try_for_each(|tally| tally.add(&report.of_exchange))?;
            match (&mut frame.files, report.run_file, &mut *parts) {
                (Some(files), Some(file), _) => files.add(file, report.sample, &cx.engine)?,
                (None, _, Some((_, count))) => *count += 1,
                _ => {}
            }
            rejects.extend(report.rejects);
            progress.of_scan.extend(Some(report.of_scan).filter(|it| !it.is_null()));
            progress.bytes += portion(progress.tasks).bytes;
            progress.tasks += 1;
            cx.monitor.set_done(progress.bytes);
            Ok(if frame.has_enough() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })?;
        Ok(wave)
    }
}

/// How a wave of tasks has ended.
enum Wave {
    /// There was no task left.
    Empty,
    /// A task must run again, with the limits that are left.
    Overran,
    Done,
}
