//! From a job's description to its operators.

use std::path::PathBuf;

use overspill_spill::Reservation;

use super::destination::{InputLook, Writer};
use super::explain;
use super::flow::Stream;
use super::job::{Job, Purpose, Step};
use super::monitor::StepId;
use super::rewrite::{OrderUse, Rewrites};
use super::runtime::Runtime;
use super::shape::{self, ColumnUse};
use super::site::Rank;
use super::verbs::{
    columns, count, diff, distinct, filter, freq, group, head, head_by, join, nulls, pivot, sample,
    scan, select, sort, split, summary, unpivot, window,
};
use crate::error::Result;
use crate::formats::InputFormat;
use crate::formats::read::{BatchSource, ReadOptions};

/// What a step keeps for each column of its rows, beside the name.
const COLUMN_MEMORY: usize = 144;

/// A job's operators, with its inputs open and its names bound.
pub struct Operators {
    pub stream: Stream,
    pub writer: Writer,
    /// Each line of `--explain`, after the part of the job that it is about.
    pub explanation: Vec<(&'static str, String)>,
    pub is_rewritten: bool,
    /// Whether the job only streams files, and keeps no rejects.
    #[cfg_attr(
        not(feature = "parquet"),
        expect(dead_code, reason = "only Parquet needs two runs")
    )]
    pub is_cheap_to_repeat: bool,
    /// Pays for the steps' lists of columns.
    pub charge: Reservation,
}

struct Planner<'a> {
    cx: &'a Runtime,
    job: &'a Job,
    purpose: Purpose,
    explanation: Vec<(&'static str, String)>,
    /// Whether the first input's text is in Unicode's composed form.
    composed: bool,
    /// Whether all inputs so far tell a text from a number and from a null.
    has_strings: bool,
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
        explanation: vec![("memory", explain::resources(cx))],
        composed: true,
        has_strings: true,
        may_rewrite: may_rewrite && job.rejects.is_none() && cx.site.may_rewrite(),
        charge: cx.engine.reserve(0, "the plan")?,
    };
    let (mut stream, writer) = planner.plan()?;
    let Planner { mut explanation, may_rewrite, charge, .. } = planner;
    let mut rewrites = Rewrites::new();
    if may_rewrite {
        stream.operator.rewrite(OrderUse::Seen, &mut rewrites);
    }
    let is_rewritten = !rewrites.is_empty();
    explanation.extend(rewrites.into_iter().map(|words| ("rewrite", words)));
    let is_cheap_to_repeat = may_rewrite && job.steps.iter().all(Step::is_row_by_row);
    Ok(Operators { stream, writer, explanation, is_rewritten, is_cheap_to_repeat, charge })
}

impl Planner<'_> {
    fn plan(&mut self) -> Result<(Stream, Writer)> {
        let job = self.job;
        let ids: Vec<StepId> =
            job.steps.iter().map(|it| self.cx.monitor.add_step(it.verb())).collect();
        let first = ids.first().copied().unwrap_or_else(|| self.cx.monitor.add_step("cat"));
        let input = self.open(0, &job.source.paths, &shape::read_options(job))?;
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
        if ColumnUse::in_job(job) != ColumnUse::Named {
            input.note_unnamed_columns();
        }
        let mut stream = self.scan(input, needs_all, first, 0)?;
        for (step, &id) in job.steps.iter().zip(&ids) {
            stream = self.step(stream, step, id)?;
            self.cx.watch(&stream.schema);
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
        let (look, last) = (
            InputLook { format, has_header, writes_lines, has_strings: self.has_strings },
            ids.last().unwrap_or(&first),
        );
        let (writer, words) = Writer::new(&mut stream, job, look, *last)?;
        self.explanation.push(("write", words));
        if self.cx.site.is_cluster() {
            self.explanation
                .push(("", "spread: each task writes a part, in the folder that -o names".into()));
        }
        Ok((stream, writer))
    }

    fn open(
        &mut self,
        rank: Rank,
        paths: &[PathBuf],
        options: &ReadOptions,
    ) -> Result<Box<dyn BatchSource>> {
        let options = shape::with_job(self.job, options);
        let input = self.cx.site.open(self.cx, rank, paths, &options)?;
        self.has_strings &=
            matches!(input.format(), InputFormat::Json | InputFormat::Jsonl | InputFormat::Parquet);
        self.may_rewrite &= input.size().is_some();
        self.explanation.push(("read", input.describe()));
        if self.cx.site.is_cluster() {
            self.explanation.push(("", explain::division(&*input).to_owned()));
        }
        Ok(input)
    }

    /// If a step needs all columns and each record has its own, a first pass finds them.
    fn scan(
        &mut self,
        mut input: Box<dyn BatchSource>,
        needs_all: bool,
        step: StepId,
        rank: Rank,
    ) -> Result<Stream> {
        if needs_all && input.schema().is_open() {
            self.explanation.push(("", "twice: the first pass finds its columns".into()));
            if self.purpose != Purpose::Explain {
                self.cx.monitor.begin_discovery(step);
                let fields = self.cx.site.find_fields(self.cx, rank, &mut *input)?;
                input.set_fields(&fields)?;
            }
        }
        let stream = nulls::without_nulls(scan::scan(input, step, rank));
        self.cx.watch(&stream.schema);
        Ok(stream)
    }

    fn step(&mut self, stream: Stream, step: &Step, id: StepId) -> Result<Stream> {
        let (cx, mut is_top_k) = (self.cx, false);
        let stream = match step {
            Step::Cat => stream,
            Step::Filter { condition } => filter::filter(stream, condition, cx)?,
            Step::Select { list } => select::select(stream, list, cx)?,
            Step::Split { column, on } => split::split(stream, column, on)?,
            Step::Put { list } => columns::put(stream, list, cx)?,
            Step::Drop { list } => columns::drop(stream, list, cx)?,
            Step::Rename { pairs } => columns::rename(stream, pairs, cx)?,
            Step::Explode { path } => split::explode(stream, path, cx)?,
            Step::Unpivot { keep } => unpivot::unpivot(stream, keep.as_deref())?,
            Step::Window(spec) => window::window(stream, spec, id, cx)?,
            Step::Summary => summary::summary(stream, id, cx)?,
            Step::Pivot(spec) => {
                // It runs the steps before it now, and would do so again.
                self.may_rewrite = false;
                pivot::pivot(stream, spec, (id, self.purpose), cx)?
            }
            Step::Diff { new, on } => {
                let new = self.open(id.rank_of_right_side(), &new.paths, &new.options)?;
                let new = self.scan(new, true, id, id.rank_of_right_side())?;
                diff::diff([stream, new], on.as_deref(), id, cx)?
            }
            Step::Group { by, agg } => group::group(stream, by.as_deref(), agg, id, cx)?,
            Step::Freq { by, limit, percent } => {
                freq::freq(stream, by, (*limit, *percent), id, cx)?
            }
            Step::Sort { by, reverse, unique } => {
                sort::sort(stream, by.as_deref(), (*reverse, *unique), id)?
            }
            Step::Distinct { by, keep_order } => {
                distinct::distinct(stream, by.as_deref(), *keep_order, id)?
            }
            Step::Join(spec) => {
                let right =
                    self.open(id.rank_of_right_side(), &spec.with.paths, &spec.with.options)?;
                if right.is_composed() != self.composed {
                    join::warn_of_accents(spec, cx);
                }
                let right = self.scan(right, spec.kind.pairs(), id, id.rank_of_right_side())?;
                join::join(stream, right, spec, id, cx)?
            }
            Step::Head { count, by } => {
                let limited;
                (limited, is_top_k) = match by {
                    Some(by) => head_by::head_by(stream, *count, by, id)?,
                    None => head::head(stream, *count, id),
                };
                limited
            }
            Step::Sample { size, seed } => sample::sample(stream, *size, *seed, id),
        };
        self.explanation.push((id.verb, explain::step(step, is_top_k)));
        let on_cluster = explain::on_cluster(step).filter(|_| cx.site.is_cluster());
        self.explanation.extend(on_cluster.map(|words| ("", words.to_owned())));
        Ok(stream)
    }
}
