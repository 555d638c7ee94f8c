//! The driver's work folder, and the stages of tasks that it runs there.

use std::hash::{BuildHasher, RandomState};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use overspill_spill::Size;

use super::bridge::{Bridge, Cluster, to_json};
use super::messages::{Report, STAGE_FILE, Stage, TaskSpec, Work};
use crate::error::{Error, Remedy, Result, WORK_FLAG};
use crate::io::output::{StagedFolder, remove_files};
use crate::io::s3;
use crate::value::time;

/// Each slot gets about this many tasks of a stage, so that a slow one holds up little.
const TASKS_PER_SLOT: u64 = 4;

/// A smaller task is not worth a process, and a larger one costs too much if it is lost.
const SMALLEST_TASK: u64 = 4 << 20;
const LARGEST_TASK: u64 = 1 << 30;

/// What a job has asked of its cluster.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traffic {
    /// The tasks that have run to their end.
    pub tasks: u64,
    /// The bytes of their run files.
    pub exchanged_bytes: u64,
}

/// Runs tasks. Its work folder is removed when it is dropped, and when the command is interrupted.
pub struct Stages {
    bridge: Bridge,
    pub cluster: Cluster,
    folder: StagedFolder,
    /// A task of the current stage, with no work.
    model: TaskSpec,
    pub traffic: Traffic,
}

impl Stages {
    /// Each task gets `memory` and `threads`.
    pub fn new(bridge: Bridge, cluster: Cluster, memory: Size, threads: usize) -> Result<Stages> {
        let parent = absolute(&cluster.work_dir)?;
        if !s3::is_url(&parent) {
            let failed = |cause| {
                Error::io("make the folder", parent.display(), cause)
                    .cured_by(Remedy::Output(WORK_FLAG))
            };
            std::fs::create_dir_all(&parent).map_err(failed)?;
        }
        let folder = StagedFolder::create(parent.join(format!("overspill-{}", random_name())))?;
        let model = TaskSpec {
            memory: memory.0,
            threads,
            now: time::now().clock.second,
            work_folder: folder.share(""),
            stage: 0,
            index: 0,
            work: Work::Rejects { files: Vec::new() },
        };
        Ok(Stages { bridge, cluster, folder, model, traffic: Traffic::default() })
    }

    /// The bytes for each task, of a stage that reads `total`.
    pub fn task_size(&self, total: u64) -> u64 {
        let even = total.div_ceil(TASKS_PER_SLOT * self.cluster.slots.max(1) as u64);
        self.cluster.task_size.unwrap_or(even.clamp(SMALLEST_TASK, LARGEST_TASK)).max(1)
    }

    /// Makes the folder of the next stage, and returns its number.
    pub fn begin(&mut self, stage: &Stage) -> Result<usize> {
        self.model.stage += 1;
        let mut file = self.folder.file_in(&[self.model.stage.to_string()], STAGE_FILE)?;
        file.write(&to_json(stage)?)?;
        file.commit().map(|()| self.model.stage)
    }

    /// Runs tasks of the current stage, which are numbered from `first`. `take` gets how each has
    /// ended, in order, until it breaks. It must not go on after a failure.
    pub fn run_until(
        &mut self,
        first: usize,
        works: impl IntoIterator<Item = Work>,
        mut take: impl FnMut(Result<Report>) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let Stages { bridge, model, traffic, .. } = self;
        let tasks = (first..).zip(works);
        bridge.run(tasks.map(|(index, work)| TaskSpec { index, work, ..model.clone() }), |ended| {
            let file = ended.0.as_ref().ok().and_then(|report| report.run_file.as_ref());
            traffic.tasks += 1;
            traffic.exchanged_bytes += file.map_or(0, |file| file.len);
            take(ended.0.map_err(Error::from))
        })
    }

    /// The same for tasks that must all succeed.
    pub fn run(
        &mut self,
        works: impl IntoIterator<Item = Work>,
        mut take: impl FnMut(Report) -> Result<()>,
    ) -> Result<()> {
        self.run_until(0, works, |report| take(report?).map(ControlFlow::Continue))
    }

    /// Frees the run files of a stage.
    pub fn remove_run_files(&self, stage: usize) {
        // What stays is removed with the work folder.
        let folder = self.model.path_of(&stage.to_string());
        let _ = remove_files(&folder, &|name| name.ends_with(RUN_ENDING));
    }
}

/// How the name of a run file ends.
pub const RUN_ENDING: &str = ".run";

/// `path` as a process in any folder can use it.
pub fn absolute(path: &Path) -> Result<PathBuf> {
    match s3::is_url(path) {
        true => Ok(path.to_owned()),
        false => {
            std::path::absolute(path).map_err(|cause| Error::io("find", path.display(), cause))
        }
    }
}

/// Text that no other job and no other attempt at a task has.
pub fn random_name() -> String {
    format!("{:016x}", RandomState::new().hash_one(std::process::id()))
}
