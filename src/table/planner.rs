//! From a job's description to its operators.

use std::path::PathBuf;

use overspill_spill::Reservation;

use super::explain;
use super::flow::Stream;
use super::job::{Job, Purpose, Step};
use super::monitor::StepId;
use super::rewrite::{OrderUse, Rewrites};
use super::runtime::Runtime;
use super::shape::{self, ColumnUse};
use super::verbs::{
    count, distinct, filter, group, head, join, nulls, sample, scan, select, sort, split,
};
use crate::error::Result;
use crate::formats::read::{BatchSource, Input, ReadOptions};
use crate::formats::write::{Finisher, RowWriter};
use crate::formats::{InputFormat, OutputFormat, Watches};

/// What a step keeps for each column of its rows, beside the name.
const COLUMN_MEMORY: usize = 144;

/// A job's operators, with its inputs open and its names bound.
pub struct Operators {
    pub stream: Stream,
    pub writer: (RowWriter, Finisher),
    /// Each line of `--explain`, after the part of the job that it is about.
    pub explanation: Vec<(&'static str, String)>,
    pub watches: Vec<Watches>,
    pub is_rewritten: bool,
    /// Pays for the steps' lists of columns.
    pub charge: Reservation,
}

struct Planner<'a> {
    cx: &'a Runtime,
    job: &'a Job,
    purpose: Purpose,
    explanation: Vec<(&'static str, String)>,
    watches: Vec<Watches>,
    /// Whether the first input's text is in Unicode's composed form.
    composed: bool,
    /// Whether the job could run a second time, should a rewritten plan give up.
    may_rewrite: bool,
    charge: Reservation,
}

/// Plans `job`, as it is written unless it `may_rewrite`.
pub fn plan(job: &Job, purpose: Purpose, may_rewrite: bool, cx: &Runtime) -> Result<Operators> {
    let mut planner = Planner {
        cx,
        job,
        purpose,
        explanation: vec![("memory", explain::resources(&cx.engine))],
        watches: Vec::new(),
        composed: true,
        may_rewrite: may_rewrite && job.rejects.is_none(),
        charge: cx.engine.reserve(0, "the plan")?,
    };
    let (mut stream, writer) = planner.plan()?;
    let Planner { mut explanation, watches, may_rewrite, charge, .. } = planner;
    let mut rewrites = Rewrites::new();
    if may_rewrite {
        stream.operator.rewrite(OrderUse::Seen, &mut rewrites);
    }
    let is_rewritten = !rewrites.is_empty();
    explanation.extend(rewrites.into_iter().map(|words| ("rewrite", words)));
    Ok(Operators { stream, writer, explanation, watches, is_rewritten, charge })
}

impl Planner<'_> {
    fn plan(&mut self) -> Result<(Stream, (RowWriter, Finisher))> {
        let job = self.job;
        let ids: Vec<StepId> =
            job.steps.iter().map(|it| self.cx.monitor.add_step(it.verb())).collect();
        let first = ids.first().copied().unwrap_or_else(|| self.cx.monitor.add_step("cat"));
        let input = self.open(&job.source.paths, &shape::read_options(job))?;
        self.composed = input.is_composed();
        let (format, has_header) = (input.format(), input.has_header());
        // The lines of JSON would still have the texts that `--null` takes away.
        let is_json = input.has_json_lines();
        let is_changed = is_json && !job.source.options.locale.nulls.is_empty();
        let writes_lines =
            input.has_lines() && !is_changed && shape::writes_lines(&job.destination, is_json);
        let needs_all = match ColumnUse::in_job(job) {
            ColumnUse::Kept => !writes_lines,
            used => used == ColumnUse::All,
        };
        let mut stream = self.scan(input, needs_all, first, 0)?;
        for (step, &id) in job.steps.iter().zip(&ids) {
            stream = self.step(stream, step, id)?;
            self.watches.push(stream.schema.watches().clone());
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
        let options = shape::with_job(self.job, options);
        let input = Input::open(paths, &options, &self.cx.engine, self.cx.notes.clone())?;
        self.may_rewrite &= input.size().is_some();
        self.explanation.push(("read", input.describe()));
        Ok(input)
    }

    /// If a step needs all columns and each record has its own, a first pass finds them.
    fn scan(
        &mut self,
        mut input: Input,
        needs_all: bool,
        step: StepId,
        rank: i64,
    ) -> Result<Stream> {
        if needs_all && input.schema().is_open() {
            self.explanation.push(("", "twice: the first pass finds its columns".into()));
            if self.purpose != Purpose::Explain {
                self.cx.monitor.begin_discovery(step);
                input.discover_columns(&self.cx.engine)?;
            }
        }
        let stream = nulls::without_nulls(scan::scan(Box::new(input), step, rank));
        self.watches.push(stream.schema.watches().clone());
        Ok(stream)
    }

    fn step(&mut self, stream: Stream, step: &Step, id: StepId) -> Result<Stream> {
        let (cx, mut is_top_k) = (self.cx, false);
        let stream = match step {
            Step::Cat => stream,
            Step::Filter { condition } => filter::filter(stream, condition, cx)?,
            Step::Select { list } => select::select(stream, list, cx)?,
            Step::Split { column, on } => split::split(stream, column, on)?,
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
                    join::warn_of_accents(spec, cx);
                }
                let right = self.scan(right, spec.kind.pairs(), id, id.rank_of_right_side())?;
                join::join(stream, right, spec, id)?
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
    ) -> (RowWriter, Finisher) {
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
        // Lines of JSON can still be made an array.
        let format = destination.format.filter(|&it| it == OutputFormat::Json).unwrap_or(format);
        (writer, Finisher::fitted(format, destination.width))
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
