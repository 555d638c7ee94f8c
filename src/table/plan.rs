//! A job that is ready to run, and its way to its output.

use std::collections::HashSet;
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use overspill_spill::lock;

#[cfg(feature = "parquet")]
use super::destination::Writer;
use super::destination::{RejectsFile, Target};
use super::job::{Job, Purpose};
use super::monitor::{Monitor, Report};
use super::planner::{self, Operators};
use super::rewrite;
use super::runtime::Runtime;
use super::site::{OneMachine, Site};
use crate::error::{Error, Result};
use crate::formats::read::{BadRows, Notes, Severity};
use crate::io::output::Output;

/// A job that is ready to run: its inputs are open, its names are bound, and its outputs staged.
pub struct Plan {
    job: Job,
    purpose: Purpose,
    operators: Operators,
    output: Target,
    rejects: RejectsFile,
    cx: Runtime,
    /// The notes that have been given, and where they go.
    notes: (Arc<Mutex<HashSet<String>>>, Notes),
}

impl Plan {
    /// Plans `job`. Whatever is wrong with it, apart from its rows, is found here, before any work.
    /// Only a `pivot` cannot be planned without running the steps before it.
    pub fn new(job: &Job, purpose: Purpose, monitor: &Arc<Monitor>, notes: Notes) -> Result<Plan> {
        let (to_be_run, engine) = (purpose != Purpose::Explain, monitor.engine());
        if purpose == Purpose::Measure {
            engine.serial_times().enable();
        }
        let output = Target::create(job, to_be_run, engine)?;
        let rejects = RejectsFile::create(job.rejects.as_deref().filter(|_| to_be_run), engine)?;
        Plan::at(Arc::new(OneMachine), (job, purpose), (output, rejects), monitor, notes)
    }

    /// The same at any `site`, which has chosen the outputs.
    pub(super) fn at(
        site: Arc<dyn Site>,
        (job, purpose): (&Job, Purpose),
        (output, rejects): (Target, RejectsFile),
        monitor: &Arc<Monitor>,
        notes: Notes,
    ) -> Result<Plan> {
        let kept = job.rejects.as_ref().map(|_| Box::new(rejects.clone()) as Box<dyn Write + Send>);

        let notes = (Arc::<Mutex<HashSet<String>>>::default(), notes);
        let (given, give) = notes.clone();
        let remember = move |severity, note: &str| {
            lock(&given).insert(note.to_owned());
            give(severity, note);
        };
        let cx = Runtime::new(site, monitor, BadRows::new(job.on_error, kept), Arc::new(remember));
        let operators = planner::plan(job, purpose, true, &cx)?;
        Ok(Plan { job: job.clone(), purpose, operators, output, rejects, cx, notes })
    }

    /// The plan in words, one line for each part.
    pub fn explain(&self) -> String {
        let lines = self.operators.explanation.iter();
        lines.map(|(part, words)| format!("{part:<9}{words}\n")).collect()
    }

    /// Does the work. `before_printing` is called before the first byte is written.
    ///
    /// Its warnings are given at the end, also if the reader of the result has left early.
    pub fn run(self, before_printing: &(dyn Fn() + Sync)) -> Result<Report> {
        let Plan { job, purpose, operators, mut output, rejects, mut cx, notes } = self;
        // A job that is planned again says nothing twice.
        let restart = |cx: &Runtime| {
            let (given, give) = (lock(&notes.0).clone(), notes.1.clone());
            let if_new = move |severity, note: &str| {
                if !given.contains(note) {
                    give(severity, note)
                }
            };
            cx.monitor.restart();
            Runtime::new(
                cx.site.clone(),
                &cx.monitor,
                BadRows::new(job.on_error, None),
                Arc::new(if_new),
            )
        };
        #[cfg(feature = "parquet")]
        let operators = match operators {
            Operators {
                writer: Writer::Parquet(first),
                stream,
                is_cheap_to_repeat: true,
                charge,
                ..
            } if first.wants_a_first_run() => {
                let found = first.find_types(stream, &cx)?;
                drop(charge);
                cx = restart(&cx);
                let mut second = planner::plan(&job, purpose, true, &cx)?;
                if let Writer::Parquet(output) = &mut second.writer {
                    output.types.settle(&found);
                }
                second
            }
            others => others,
        };
        let (is_rewritten, has_printed) = (operators.is_rewritten, AtomicBool::new(false));
        let before_printing = || {
            has_printed.store(true, Relaxed);
            before_printing();
        };
        let mut attempt = |Operators { stream, writer, charge: _charge, .. }, cx: &Runtime| {
            let extension = writer.extension();
            let write = || writer.write(stream, &mut output, &before_printing, cx);
            let outcome = cx.site.write(cx, extension, Box::new(write));
            if outcome.as_ref().map_or_else(Error::is_closed_pipe, |()| true) {
                let warnings = cx.take_warnings().into_iter().chain(cx.bad_rows.summary());
                warnings.for_each(|it| (cx.notes)(Severity::Warning, &it));
            }
            outcome
        };
        match attempt(operators, &cx) {
            // Every rewrite has done its work before the first row is printed.
            Err(error)
                if is_rewritten
                    && !has_printed.load(Relaxed)
                    && rewrite::is_worth_a_rerun(&error)
                    && cx.site.start_again() =>
            {
                cx = restart(&cx);
                attempt(planner::plan(&job, purpose, false, &cx)?, &cx)?
            }
            outcome => outcome?,
        }

        cx.monitor.begin_finish();
        cx.bad_rows.finish()?;
        rejects.take().map_or(Ok(()), Output::commit)?;
        output.commit()?;
        Ok(cx.monitor.report(cx.bad_rows.skipped()))
    }
}
