//! The driver: it follows a job's plan, and has tasks run each stage.

mod site;
mod state;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use overspill_spill::{Size, lock};

use self::site::{Driver, Explainer};
use self::state::State;
use super::bridge::{Bridge, Cluster};
use super::messages::Parts;
use super::stages::{Stages, Traffic, absolute};
use crate::error::{Error, Result};
use crate::formats::read::Notes;
use crate::io::output::{Output, Scratch, StagedFolder, remove_files, without_codec_suffix};
use crate::table::destination::{RejectsFile, Target};
use crate::table::{Job, Monitor, Plan, Purpose, Report};

/// The plan of `job` on a cluster, in words.
pub fn explain(job: &Job, monitor: &Arc<Monitor>, notes: Notes) -> Result<String> {
    let outputs = (Target::File(Output::nowhere().into()), RejectsFile::default());
    let plan = Plan::at(Arc::new(Explainer), (job, Purpose::Explain), outputs, monitor, notes)?;
    Ok(plan.explain())
}

/// Runs `job` through `bridge`, in tasks that each have `memory` and `threads`. The result is a
/// folder of parts, which appears whole or not at all.
pub fn drive(
    (job, purpose): (&Job, Purpose),
    (bridge, cluster): (Bridge, Cluster),
    (memory, threads): (Size, usize),
    monitor: &Arc<Monitor>,
    notes: Notes,
) -> Result<(Report, Traffic)> {
    let no_folder = || Error::usage("a cluster writes a folder of parts; name it with -o");
    let path = job.destination.path.as_deref().ok_or_else(no_folder)?;
    let folder = StagedFolder::create(path)?;
    let staged = absolute(&folder.share(Parts::START))?;
    // A task writes it at the end, but a bad path is found now.
    RejectsFile::create(job.rejects.as_deref(), monitor.engine())?;

    let stages = Stages::new(bridge, cluster, memory, threads)?;
    let state = State::new(stages, staged.clone(), codec_suffix(path), monitor.engine())?;
    let driver = Arc::new(Driver(Mutex::new(state)));
    let target = match job.destination.partition_by {
        Some(_) => Target::Folder(StagedFolder::join(&staged)?),
        None => Target::File(Output::nowhere().into()),
    };
    let outputs = (target, RejectsFile::default());
    let plan = Plan::at(driver.clone(), (job, purpose), outputs, monitor, notes)?;
    let report = plan.run(&|| ())?;

    let state = &mut *lock(&driver.0);
    // A task may have been killed as it wrote, or have had rows that a `head` does not want.
    let is_surplus = |name: &str| job.destination.partition_by.is_none() && state.is_surplus(name);
    remove_files(&staged, &|name| name.starts_with(Scratch::PREFIX) || is_surplus(name))?;
    if job.rejects.is_some() {
        state.gather_rejects()?;
    }
    folder.commit().map(|()| (report, state.stages.traffic))
}

/// `.gz` for `out.csv.gz`, and nothing for `out.csv`.
fn codec_suffix(path: &Path) -> String {
    let path: PathBuf = path.components().collect();
    let codec = path.extension().filter(|_| without_codec_suffix(&path) != path);
    codec.map(|it| format!(".{}", it.display())).unwrap_or_default()
}
