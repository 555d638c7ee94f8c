//! A job as its user described it, before any name is bound to a column.

use std::path::PathBuf;

pub use overspill_spill::JoinKind;

use crate::formats::OutputFormat;
use crate::formats::read::{OnError, ReadOptions};
use crate::value::types::ValueType;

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
    /// The key by which rows are divided among folders inside `path`.
    pub partition_by: Option<String>,
    /// The types that the user chose for some columns of a Parquet file.
    pub types: Vec<(String, ValueType)>,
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
    /// Computes columns, and keeps the others.
    Put { list: String },
    /// Leaves columns out.
    Drop { list: String },
    /// Gives columns other names.
    Rename { pairs: String },
    /// Adds columns that depend on the other rows of a key.
    Window(Window),
    /// Makes a row for each item of an array.
    Explode { path: String },
    /// Makes a column for each value of one.
    Pivot(Pivot),
    /// Makes a row for each field.
    Unpivot { keep: Option<String> },
    /// The rows that differ from those of a newer table.
    Diff { new: Box<Source>, on: Option<String> },
    /// Describes each column.
    Summary,
    /// Makes a row for each non-empty piece of a column.
    Split { column: String, on: String },
    /// Makes a row for each key.
    Group { by: Option<String>, agg: String },
    /// The most frequent keys; all of them if `limit` is `None`.
    Freq { by: String, limit: Option<u64>, percent: bool },
    /// A stable sort.
    Sort { by: Option<String>, reverse: bool, unique: bool },
    /// The first row of each key.
    Distinct { by: Option<String>, keep_order: bool },
    /// Matches rows with those of another table.
    Join(Box<Join>),
    /// The first rows, of each key if there is one.
    Head { count: u64, by: Option<String> },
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
    /// The value by which each left row takes only the latest right row.
    pub asof: Option<String>,
}

/// The arguments of a window.
#[derive(Clone, Debug)]
pub struct Window {
    /// The key of its groups.
    pub by: Option<String>,
    /// The order within each.
    pub order: Option<String>,
    /// The columns that it adds.
    pub add: String,
    /// Whether rows come in input order, not in key order.
    pub keep_order: bool,
}

/// The arguments of a pivot.
#[derive(Clone, Debug)]
pub struct Pivot {
    /// The key of its rows.
    pub by: Option<String>,
    /// The value that names its columns.
    pub on: String,
    /// What its cells hold.
    pub agg: String,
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
    /// Its inputs: those that its steps read beside the rows before them, and then the first step's.
    pub fn sources(&self) -> impl Iterator<Item = &Source> {
        let others = self.steps.iter().filter_map(|step| match step {
            Step::Join(join) => Some(&join.with),
            Step::Diff { new, .. } => Some(&**new),
            _ => None,
        });
        others.chain([&self.source])
    }

    /// Every list and expression in it.
    pub(super) fn texts(&self) -> impl Iterator<Item = &str> {
        let of_steps = self.steps.iter().flat_map(Step::texts);
        of_steps.chain([self.destination.partition_by.as_ref()]).flatten().map(String::as_str)
    }
}

impl Step {
    fn texts(&self) -> [Option<&String>; 3] {
        match self {
            Step::Filter { condition: text }
            | Step::Select { list: text }
            | Step::Put { list: text }
            | Step::Drop { list: text }
            | Step::Rename { pairs: text }
            | Step::Explode { path: text }
            | Step::Split { column: text, .. }
            | Step::Freq { by: text, .. } => [Some(text), None, None],
            Step::Sort { by: text, .. }
            | Step::Distinct { by: text, .. }
            | Step::Head { by: text, .. }
            | Step::Unpivot { keep: text }
            | Step::Diff { on: text, .. } => [text.as_ref(), None, None],
            Step::Group { by, agg } => [by.as_ref(), Some(agg), None],
            Step::Window(Window { by, order, add, .. }) => [by.as_ref(), order.as_ref(), Some(add)],
            Step::Pivot(Pivot { by, on, agg }) => [by.as_ref(), Some(on), Some(agg)],
            Step::Join(join) => [Some(&join.on), join.right_on.as_ref(), join.asof.as_ref()],
            Step::Cat | Step::Summary | Step::Sample { .. } => [None; 3],
        }
    }

    /// Whether what it makes of a row depends on no other row.
    pub(super) fn is_row_by_row(&self) -> bool {
        matches!(self, Step::Cat | Step::Filter { .. } | Step::Select { .. } | Step::Split { .. })
            || matches!(self, Step::Put { .. } | Step::Drop { .. } | Step::Rename { .. })
            || matches!(self, Step::Explode { .. } | Step::Unpivot { .. })
    }

    /// The word that starts the step on a command line.
    pub fn verb(&self) -> &'static str {
        match self {
            Step::Cat => "cat",
            Step::Filter { .. } => "filter",
            Step::Select { .. } => "select",
            Step::Put { .. } => "put",
            Step::Drop { .. } => "drop",
            Step::Rename { .. } => "rename",
            Step::Window(_) => "window",
            Step::Explode { .. } => "explode",
            Step::Pivot(_) => "pivot",
            Step::Unpivot { .. } => "unpivot",
            Step::Diff { .. } => "diff",
            Step::Summary => "summary",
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
