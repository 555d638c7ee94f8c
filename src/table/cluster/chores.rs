//! The tasks that need no plan, and the files that all tasks read and write.

use std::path::Path;

use overspill_spill::{Engine, Sorted, Span};

use super::messages::{FileName, RunFileInfo, STAGE_FILE, Stage, TaskSpec};
use super::stages::{RUN_ENDING, random_name};
use crate::error::{Error, ErrorKind, Result};
use crate::formats::read::REJECTS_HEADER;
use crate::formats::tally::unreadable;
use crate::io::input::RandomAccess;
use crate::io::output::Output;
use crate::io::{run_files, s3};

/// Rejects are copied through a buffer of this size.
const COPY_LEN: usize = 1 << 20;

/// A stage takes about this many times the length of its file, with the list of sources.
const STAGE_MEMORY: usize = 6;

impl TaskSpec {
    /// A name in its stage's folder that only this attempt has.
    pub(super) fn new_name(&self, ending: &str) -> FileName {
        format!("{}/{}-{}{ending}", self.stage, self.index, random_name())
    }

    /// Pays for the S3 client, if the work folder needs one.
    pub(super) fn reserve_client(&self, engine: &Engine) -> Result<()> {
        if s3::is_url(&self.work_folder) { s3::reserve_client(engine) } else { Ok(()) }
    }

    pub(super) fn read_stage(&self, engine: &Engine) -> Result<Stage> {
        let folder = self.path_of(&self.stage.to_string());
        let file = RandomAccess::open_in(&folder, STAGE_FILE).map_err(|error| {
            error.advise("name a folder that the driver and all workers share with --work-dir")
        })?;
        engine.set_aside(STAGE_MEMORY * file.size() as usize, "the list of files")?;
        let mut text = vec![0; file.size() as usize];
        file.read_exactly(&mut text, 0)
            .map_err(|cause| Error::io("read", folder.display(), cause))?;
        serde_json::from_slice(&text).map_err(unreadable)
    }

    /// The records of `files` that are in `span`.
    pub(super) fn import(
        &self,
        files: &[FileName],
        span: &Span,
        engine: &Engine,
    ) -> Result<Sorted> {
        let open = |name: &FileName| run_files::open(&self.path_of(name), 0, span, engine);
        Ok(Sorted::import(engine, files.iter().map(open).collect::<Result<_>>()?, span.clone())?)
    }

    pub(super) fn export(&self, sorted: &Sorted, engine: &Engine) -> Result<RunFileInfo> {
        let name = self.new_name(RUN_ENDING);
        let len = run_files::write(sorted, &[], &self.path_of(&name), engine)?;
        Ok(RunFileInfo { name, len, runs: sorted.run_count() as u64, volume: sorted.volume() })
    }

    /// Writes the rows of `files` to `path`, under one header.
    pub(super) fn gather_rejects(
        &self,
        files: &[FileName],
        path: &Path,
        engine: &Engine,
    ) -> Result<()> {
        let mut output = Output::create_for("--rejects", path, engine)?;
        output.write(REJECTS_HEADER)?;
        let _charge = engine.reserve(COPY_LEN, "rejected rows")?;
        let mut buffer = vec![0; COPY_LEN];
        for name in files {
            let file = RandomAccess::open_in(&self.work_folder, name)?;
            for offset in (REJECTS_HEADER.len() as u64..file.size()).step_by(COPY_LEN) {
                let bytes = &mut buffer[..(file.size() - offset).min(COPY_LEN as u64) as usize];
                let read = file.read_exactly(bytes, offset);
                read.map_err(|cause| Error::io("read", self.path_of(name).display(), cause))?;
                output.write(bytes)?;
            }
        }
        output.commit()
    }

    /// The engine blames damage on its own spill file, but most runs of a task come from others.
    pub(super) fn blame_run_files(&self, error: Error) -> Error {
        let text = error.for_command();
        match text.strip_prefix("spilled data is damaged: ").and_then(|it| it.split(';').next()) {
            Some(fault) => Error::new(
                ErrorKind::Damaged,
                format!(
                    "a run file in {} is damaged: {fault}; run the job again, and if this recurs, \
                     check that storage and the workers' disks",
                    self.work_folder.parent().unwrap_or(&self.work_folder).display()
                ),
            ),
            None => error,
        }
    }
}
