//! A job as its user described it, before any name is bound to a column.

use std::path::PathBuf;

pub use overspill_spill::JoinKind;

use crate::formats::OutputFormat;
use crate::formats::read::{OnError, ReadOptions};

/// Inputs, a chain of steps, and an output.
#[derive(Clone, Debug, Default)]
pub struct Job {
    /// What the first step reads.
    pub source: Source,
    /// The steps, in order.
    pub steps: Vec<Step>,
    /// Where and how the result is written.
    pub destination: Destination,
    /// What a bad row does, if the input's format is not to decide.
    pub on_error: Option<OnError>,
    /// A file for the bad rows that are skipped.
    pub rejects: Option<PathBuf>,
}

/// What a [`Plan`](super::Plan) is made for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// To be explained. It creates no file, and reads only the start of its inputs.
    Explain,
    /// To be run.
    Run,
    /// To be run, counting the rows that each step takes and gives.
    Measure,
}

/// Files that are read as one table.
#[derive(Clone, Debug, Default)]
pub struct Source {
    /// Files, folders and globs. None, or `-`, is standard input.
    pub paths: Vec<PathBuf>,
    /// What overrides detection.
    pub options: ReadOptions,
}

/// The output of a job.
#[derive(Clone, Debug, Default)]
pub struct Destination {
    /// The file, or `None` for standard output.
    pub path: Option<PathBuf>,
    /// The format, if it is not to follow from the path and the input.
    pub format: Option<OutputFormat>,
    /// What separates fields, in place of the format's comma or tab.
    pub delimiter: Option<u8>,
    /// Whether standard output is a terminal.
    pub terminal: bool,
    /// The width of the terminal that the result goes to, which a table is to fit.
    pub width: Option<usize>,
}

/// One verb with its arguments. Lists and expressions are still text.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "each field is the flag of the same name")]
pub enum Step {
    /// Passes rows on.
    Cat,
    /// Keeps the rows for which a condition holds.
    Filter { condition: String },
    /// Picks and computes columns.
    Select { list: String },
    /// Makes a row for each non-empty piece of a column.
    Split { column: String, on: String },
    /// Makes a row for each key.
    Group { by: Option<String>, agg: String },
    /// The most frequent keys; all of them if `limit` is `None`.
    Freq { by: String, limit: Option<u64> },
    /// A stable sort.
    Sort { by: Option<String>, reverse: bool, unique: bool },
    /// The first row of each key.
    Distinct { by: Option<String>, keep_order: bool },
    /// Matches rows with those of another table.
    Join(Box<Join>),
    /// The first rows.
    Head { count: u64 },
    /// A uniform sample, in input order.
    Sample { size: SampleSize, seed: u64 },
}

/// The arguments of a join.
#[derive(Clone, Debug)]
pub struct Join {
    /// The right side.
    pub with: Source,
    /// The key of the left side.
    pub on: String,
    /// The key of the right side, if it is named differently.
    pub right_on: Option<String>,
    /// Which rows to keep.
    pub kind: JoinKind,
    /// Whether rows come in left input order, not in key order.
    pub keep_order: bool,
    /// Whether empty keys match each other.
    pub match_empty: bool,
}

/// How many rows a sample has.
#[derive(Clone, Copy, Debug)]
pub enum SampleSize {
    /// This many, or all if there are fewer.
    Rows(u64),
    /// Each row with this probability.
    Fraction(f64),
}

impl Job {
    /// Every list and expression of its steps.
    pub(super) fn texts(&self) -> impl Iterator<Item = &str> {
        self.steps
            .iter()
            .flat_map(|step| match step {
                Step::Filter { condition: text } | Step::Select { list: text } => {
                    [Some(text), None]
                }
                Step::Split { column: text, .. } | Step::Freq { by: text, .. } => {
                    [Some(text), None]
                }
                Step::Group { by, agg } => [by.as_ref(), Some(agg)],
                Step::Sort { by, .. } | Step::Distinct { by, .. } => [by.as_ref(), None],
                Step::Join(join) => [Some(&join.on), join.right_on.as_ref()],
                Step::Cat | Step::Head { .. } | Step::Sample { .. } => [None, None],
            })
            .flatten()
            .map(String::as_str)
    }
}

impl Step {
    /// The word that starts the step on a command line.
    pub fn verb(&self) -> &'static str {
        match self {
            Step::Cat => "cat",
            Step::Filter { .. } => "filter",
            Step::Select { .. } => "select",
            Step::Split { .. } => "split",
            Step::Group { .. } => "group",
            Step::Freq { .. } => "freq",
            Step::Sort { .. } => "sort",
            Step::Distinct { .. } => "distinct",
            Step::Join(_) => "join",
            Step::Head { .. } => "head",
            Step::Sample { .. } => "sample",
        }
    }
}
