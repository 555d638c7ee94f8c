//! From a job's description to its operators, and from those to its output.

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use overspill_spill::{Reservation, lock};

use super::explain;
use super::flow::Stream;
use super::job::{Job, Step};
use super::monitor::{Monitor, Report, StepId};
use super::runtime::Runtime;
use super::shape::{self, Fate};
use super::verbs::{count, distinct, group, head, join, narrow, sample, scan, sort, write};
use crate::error::Result;
use crate::formats::read::{BadRows, Input, Notes, ReadOptions};
use crate::formats::write::RowWriter;
use crate::formats::{InputFormat, OutputFormat, PathsSeen};
use crate::io::output::Output;

/// What a step keeps for each column of its rows, beside the name.
const COLUMN_MEMORY: usize = 128;

/// What a [`Plan`] is made for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// To be explained. It creates no file, and reads only the start of its inputs.
    Explain,
    /// To be run.
    Run,
    /// To be run, counting the rows that each step takes and gives.
    Measure,
}

/// A job that is ready to run: its inputs are open, its names are bound, and its outputs staged.
pub struct Plan {
    stream: Stream,
    writer: (RowWriter, OutputFormat),
    output: Output,
    rejects: SharedOutput,
    cx: Runtime,
    explanation: Vec<(&'static str, String)>,
    paths_seen: Vec<PathsSeen>,
    _charge: Reservation,
}

struct Planner<'a> {
    cx: &'a Runtime,
    purpose: Purpose,
    explanation: Vec<(&'static str, String)>,
    paths_seen: Vec<PathsSeen>,
    /// Whether the first input's text is in Unicode's composed form.
    composed: bool,
    /// Pays for the steps' lists of columns.
    charge: Reservation,
}

impl Plan {
    /// Plans `job`. Whatever is wrong with it, apart from its rows, is found here, before any work.
    pub fn new(job: &Job, purpose: Purpose, monitor: &Arc<Monitor>, notes: Notes) -> Result<Plan> {
        let engine = monitor.engine().clone();
        let create = |flag, path: &Option<_>| {
            let path = path.as_ref().filter(|_| purpose != Purpose::Explain);
            path.map(|path: &PathBuf| Output::create_for(flag, path, &engine)).transpose()
        };
        let output = create("-o", &job.destination.path)?.unwrap_or_else(Output::stdout);
        let rejects = SharedOutput(Arc::new(Mutex::new(create("--rejects", &job.rejects)?)));
        let kept = job.rejects.as_ref().map(|_| Box::new(rejects.clone()) as Box<dyn Write + Send>);
        let bad_rows = Arc::new(BadRows::new(job.on_error, kept));
        let cx = Runtime {
            engine,
            bad_rows,
            notes,
            monitor: monitor.clone(),
            warnings: Mutex::default(),
        };

        let explanation = vec![("memory", explain::resources(&cx.engine))];
        let charge = cx.engine.reserve(0, "the plan")?;
        let mut planner = Planner {
            cx: &cx,
            purpose,
            explanation,
            paths_seen: Vec::new(),
            composed: true,
            charge,
        };
        let (stream, writer) = planner.plan(job)?;
        let Planner { explanation, paths_seen, charge, .. } = planner;
        Ok(Plan { stream, writer, output, rejects, cx, explanation, paths_seen, _charge: charge })
    }

    /// The plan in words, one line for each part.
    pub fn explain(&self) -> String {
        self.explanation.iter().map(|(part, words)| format!("{part:<9}{words}\n")).collect()
    }

    /// Does the work. `before_printing` is called before the first byte is written.
    ///
    /// Returns the job's figures, and warnings of what the result lacks, such as skipped rows.
    pub fn run(self, before_printing: &(dyn Fn() + Sync)) -> Result<(Report, Vec<String>)> {
        let Plan { stream, writer, mut output, rejects, cx, paths_seen, _charge, .. } = self;
        write::write(stream, writer, &mut output, before_printing, &cx)?;
        cx.monitor.begin_finish();
        cx.bad_rows.finish()?;
        lock(&rejects.0).take().map_or(Ok(()), Output::commit)?;
        output.commit()?;
        for path in paths_seen.iter().flat_map(PathsSeen::take_unseen) {
            cx.warn(format!("no row has {path}, so it was empty throughout; check its spelling"));
        }
        cx.bad_rows.summary().into_iter().for_each(|summary| cx.warn(summary));
        let warnings = std::mem::take(&mut *lock(&cx.warnings));
        Ok((cx.monitor.report(cx.bad_rows.skipped()), warnings))
    }
}

impl Planner<'_> {
    fn plan(&mut self, job: &Job) -> Result<(Stream, (RowWriter, OutputFormat))> {
        let ids: Vec<StepId> =
            job.steps.iter().map(|it| self.cx.monitor.add_step(it.verb())).collect();
        let first = ids.first().copied().unwrap_or_else(|| self.cx.monitor.add_step("cat"));
        let input = self.open(&job.source.paths, &shape::read_options(job))?;
        self.composed = input.is_composed();
        let (format, has_header) = (input.format(), input.has_header());
        let writes_lines = input.has_lines() && shape::writes_lines(&job.destination, format);
        let needs_all = match Fate::in_job(job) {
            Fate::Kept => !writes_lines,
            fate => fate == Fate::All,
        };
        let mut stream = self.scan(input, needs_all, first)?;
        for (step, &id) in job.steps.iter().zip(&ids) {
            stream = self.step(stream, step, id)?;
            self.paths_seen.push(stream.schema.paths_seen().clone());
            // A row that a later step rejects must be whole, so no column is left behind.
            if job.rejects.is_some() && !stream.schema.is_open() {
                stream.schema.all();
            }
            let columns = stream.schema.columns().iter().map(|it| COLUMN_MEMORY + it.name.len());
            let charged = self.charge.bytes() + columns.sum::<usize>();
            self.cx.engine.make_room(charged)?;
            self.charge.grow_to(charged, "the list of columns")?;
            if self.purpose == Purpose::Measure {
                stream = count::count(stream, id);
            }
        }
        let writer = self.writer(&mut stream, job, format, (writes_lines, has_header));
        Ok((stream, writer))
    }

    fn open(&mut self, paths: &[PathBuf], options: &ReadOptions) -> Result<Input> {
        let input = Input::open(paths, options, &self.cx.engine, self.cx.notes.clone())?;
        self.explanation.push(("read", input.describe()));
        Ok(input)
    }

    /// If a step needs all columns and each record has its own, a first pass finds them.
    fn scan(&mut self, mut input: Input, needs_all: bool, step: StepId) -> Result<Stream> {
        if needs_all && input.schema().is_open() {
            self.explanation.push(("", "twice: the first pass finds its columns".into()));
            if self.purpose != Purpose::Explain {
                self.cx.monitor.begin_discovery(step);
                input.discover_columns(&self.cx.engine)?;
            }
        }
        let stream = scan::scan(input, step);
        self.paths_seen.push(stream.schema.paths_seen().clone());
        Ok(stream)
    }

    fn step(&mut self, stream: Stream, step: &Step, id: StepId) -> Result<Stream> {
        let (cx, mut is_top_k) = (self.cx, false);
        let stream = match step {
            Step::Cat => stream,
            Step::Filter { condition } => narrow::filter(stream, condition, cx)?,
            Step::Select { list } => narrow::select(stream, list, cx)?,
            Step::Split { column, on } => narrow::split(stream, column, on)?,
            Step::Group { by, agg } => group::group(stream, by.as_deref(), agg, id)?,
            Step::Freq { by, limit } => freq(stream, by, *limit, id)?,
            Step::Sort { by, reverse, unique } => {
                sort::sort(stream, by.as_deref(), (*reverse, *unique), id)?
            }
            Step::Distinct { by, keep_order } => {
                distinct::distinct(stream, by.as_deref(), *keep_order, id)?
            }
            Step::Join(spec) => {
                let right = self.open(&spec.with.paths, &spec.with.options)?;
                if right.is_composed() != self.composed {
                    join::doubt_accents(spec, cx);
                }
                join::join(stream, self.scan(right, spec.kind.pairs(), id)?, spec, id)?
            }
            Step::Head { count } => {
                let limited;
                (limited, is_top_k) = head::head(stream, *count, id);
                limited
            }
            Step::Sample { size, seed } => sample::sample(stream, *size, *seed, id),
        };
        self.explanation.push((id.verb, explain::step(step, is_top_k)));
        Ok(stream)
    }

    fn writer(
        &mut self,
        stream: &mut Stream,
        Job { destination, source, .. }: &Job,
        input: InputFormat,
        (writes_lines, has_header): (bool, bool),
    ) -> (RowWriter, OutputFormat) {
        let (columns, format, what) = if stream.has_lines && writes_lines {
            (vec![stream.schema.line()], OutputFormat::Lines, "the original lines".to_owned())
        } else {
            let columns = stream.schema.all();
            // Columns cut out of lines make a table.
            let input = if source.options.regex.is_some() { InputFormat::Csv } else { input };
            let format = shape::output_format(destination, input, columns.len());
            let names: Vec<&str> =
                columns.iter().map(|&it| &*stream.schema.columns()[it].name).collect();
            let what = format!("{} as {}", names.join(", "), format.name());
            (columns, format, what)
        };
        let place = destination.path.as_ref().map(|path| path.display().to_string());
        let place = place.unwrap_or_else(|| "standard output".into());
        self.explanation.push(("write", format!("{what} to {place}")));
        let writer =
            RowWriter::new(format, destination.delimiter, &stream.schema, &columns, has_header);
        (writer, format)
    }
}

/// Groups come in key order and the sort is stable, so ties stay in key order.
fn freq(stream: Stream, by: &str, limit: Option<u64>, id: StepId) -> Result<Stream> {
    let counts = group::group(stream, Some(by), "count", id)?;
    let by_count = format!("${}:desc", counts.schema.columns().len());
    let sorted = sort::sort(counts, Some(&by_count), (false, false), id)?;
    Ok(match limit {
        Some(count) => head::head(sorted, count, id).0,
        None => sorted,
    })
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
