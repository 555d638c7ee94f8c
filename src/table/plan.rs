//! A job that is ready to run, and its way to its output.

use std::collections::HashSet;
use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use overspill_spill::lock;

use super::destination::Target;
#[cfg(feature = "parquet")]
use super::destination::Writer;
use super::job::{Job, Purpose};
use super::monitor::{Monitor, Report};
use super::planner::{self, Operators};
use super::rewrite;
use super::runtime::Runtime;
use crate::error::{Error, Result};
use crate::formats::Watches;
use crate::formats::read::{BadRows, Notes, Severity};
use crate::io::output::Output;

/// A job that is ready to run: its inputs are open, its names are bound, and its outputs staged.
pub struct Plan {
    job: Job,
    purpose: Purpose,
    operators: Operators,
    output: Target,
    rejects: SharedOutput,
    cx: Runtime,
    /// The notes that have been given, and where they go.
    notes: (Arc<Mutex<HashSet<String>>>, Notes),
}

impl Plan {
    /// Plans `job`. Whatever is wrong with it, apart from its rows, is found here, before any work.
    /// Only a `pivot` cannot be planned without running the steps before it.
    pub fn new(job: &Job, purpose: Purpose, monitor: &Arc<Monitor>, notes: Notes) -> Result<Plan> {
        let (to_be_run, engine) = (purpose != Purpose::Explain, monitor.engine());
        let output = Target::create(job, to_be_run, engine)?;
        let rejects = job.rejects.as_ref().filter(|_| to_be_run);
        let rejects = rejects.map(|path| Output::create_for("--rejects", path, engine));
        let rejects = SharedOutput(Arc::new(Mutex::new(rejects.transpose()?)));
        let kept = job.rejects.as_ref().map(|_| Box::new(rejects.clone()) as Box<dyn Write + Send>);

        let notes = (Arc::<Mutex<HashSet<String>>>::default(), notes);
        let (given, give) = notes.clone();
        let remember = move |severity, note: &str| {
            lock(&given).insert(note.to_owned());
            give(severity, note);
        };
        let cx = Runtime::new(monitor, BadRows::new(job.on_error, kept), Arc::new(remember));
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
            Runtime::new(&cx.monitor, BadRows::new(job.on_error, None), Arc::new(if_new))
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
        let mut attempt = |Operators { stream, writer, watches, charge: _charge, .. }, cx: &_| {
            let outcome = writer.write(stream, &mut output, &before_printing, cx);
            if outcome.as_ref().map_or_else(Error::is_closed_pipe, |()| true) {
                let warnings = cx.take_warnings().into_iter().chain(Watches::warnings(&watches));
                warnings
                    .chain(cx.bad_rows.summary())
                    .for_each(|it| (cx.notes)(Severity::Warning, &it));
            }
            outcome
        };
        match attempt(operators, &cx) {
            // Every rewrite has done its work before the first row is printed.
            Err(error)
                if is_rewritten
                    && !has_printed.load(Relaxed)
                    && rewrite::is_worth_a_rerun(&error) =>
            {
                cx = restart(&cx);
                attempt(planner::plan(&job, purpose, false, &cx)?, &cx)?
            }
            outcome => outcome?,
        }

        cx.monitor.begin_finish();
        cx.bad_rows.finish()?;
        lock(&rejects.0).take().map_or(Ok(()), Output::commit)?;
        output.commit()?;
        Ok(cx.monitor.report(cx.bad_rows.skipped()))
    }
}

/// The file of rejects: the readers write it, and the plan commits it.
#[derive(Clone)]
struct SharedOutput(Arc<Mutex<Option<Output>>>);

impl Write for SharedOutput {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        lock(&self.0).as_mut().map_or(Ok(bytes.len()), |output| Write::write(output, bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
