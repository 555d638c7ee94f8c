//! The verbs, and the flags that belong to one of them.

use std::path::{Path, PathBuf};

use clap::{Args, Subcommand};
use clap_complete::Shell;
use overspill::formats::read::has_table_extension;
use overspill::io::input::Source as Input;
use overspill::table::{Join, JoinKind, SampleSize, Source, Step};

use super::examples as ex;
use super::{ParseError, usage};
use crate::generate::GenArgs;

#[derive(Subcommand)]
pub enum Verb {
    #[command(flatten)]
    Step(StepVerb),
    #[command(flatten)]
    Tool(Tool),
}

/// A verb that reads rows and gives rows.
#[derive(Subcommand)]
pub enum StepVerb {
    /// Aggregate the rows of each key, in key order
    #[command(after_help = ex::GROUP)]
    Group {
        #[command(flatten)]
        files: FileArgs,
        /// The key: columns or expressions. Without it, all rows are one group
        #[arg(long, value_name = "LIST")]
        by: Vec<String>,
        /// count, or count sum min max mean stddev first last count_distinct median pNN of a column
        #[arg(long, value_name = "LIST", default_value = "count")]
        agg: Vec<String>,
    },
    /// Count the most frequent keys
    #[command(after_help = ex::FREQ)]
    Freq {
        #[command(flatten)]
        files: FileArgs,
        /// The key: columns or expressions
        #[arg(long, value_name = "LIST", required = true)]
        by: Vec<String>,
        /// How many keys to give
        #[arg(short, value_name = "N", default_value_t = 10)]
        n: u64,
        /// Give every key
        #[arg(long, conflicts_with = "n")]
        all: bool,
    },
    /// Sort rows, keeping ties in input order
    #[command(after_help = ex::SORT)]
    Sort {
        #[command(flatten)]
        files: FileArgs,
        /// Keys, each COL[:text|:num|:time][:desc]. Without it, whole rows sort by their bytes
        #[arg(long, value_name = "KEYS")]
        by: Vec<String>,
        /// Reverse the order of every key
        #[arg(short, long)]
        reverse: bool,
        /// Keep only the first row of each key
        #[arg(short, long)]
        unique: bool,
    },
    /// Keep the first row of each key
    #[command(after_help = ex::DISTINCT)]
    Distinct {
        #[command(flatten)]
        files: FileArgs,
        /// The key: columns or expressions. Without it, the whole row
        #[arg(long, value_name = "LIST")]
        by: Vec<String>,
        /// Give rows in input order, not in key order
        #[arg(long)]
        keep_order: bool,
    },
    /// Match rows with those of another table
    #[command(after_help = ex::JOIN)]
    Join(JoinArgs),
    /// Keep the first rows, and stop reading
    #[command(after_help = ex::HEAD)]
    Head {
        #[command(flatten)]
        files: FileArgs,
        /// How many rows
        #[arg(short, value_name = "N", default_value_t = 10)]
        n: u64,
    },
    /// Keep the rows for which a condition holds
    #[command(after_help = ex::FILTER)]
    Filter {
        /// The condition
        #[arg(value_name = "EXPR")]
        condition: String,
        #[command(flatten)]
        files: FileArgs,
    },
    /// Pick and compute columns
    #[command(after_help = ex::SELECT)]
    Select {
        /// Columns, `*`, and `EXPR as NAME`
        list: String,
        #[command(flatten)]
        files: FileArgs,
    },
    /// Copy rows, or convert them to another format
    #[command(after_help = ex::CAT)]
    Cat {
        #[command(flatten)]
        files: FileArgs,
    },
    /// Make a row for each non-empty piece of a column
    #[command(after_help = ex::SPLIT)]
    Split {
        /// The column to split
        #[arg(value_name = "COL")]
        column: String,
        #[command(flatten)]
        files: FileArgs,
        /// What separates the pieces
        #[arg(long, value_name = "REGEX", allow_hyphen_values = true)]
        on: String,
    },
    /// Take a uniform sample, in input order
    #[command(after_help = ex::SAMPLE)]
    Sample {
        #[command(flatten)]
        files: FileArgs,
        /// Take exactly N rows, or all if there are fewer
        #[arg(short, value_name = "N", required_unless_present = "fraction")]
        n: Option<u64>,
        /// Take each row with probability F
        #[arg(long, value_name = "F", conflicts_with = "n", value_parser = parse_fraction)]
        fraction: Option<f64>,
        /// Another seed gives another sample
        #[arg(long, value_name = "S", default_value_t = 0)]
        seed: u64,
    },
}

/// A verb that stands alone.
#[derive(Subcommand)]
pub enum Tool {
    /// Generate repeatable test data
    #[command(after_help = ex::GEN)]
    Gen(GenArgs),
    /// Run a first job, on a generated log ten times as large as its memory
    #[command(after_help = ex::DEMO)]
    Demo,
    /// Print a script that completes verbs and flags in a shell
    #[command(after_help = ex::COMPLETIONS)]
    Completions { shell: Shell },
    /// Write the manual pages into a folder
    #[command(hide = true)]
    Manpages { folder: PathBuf },
}

#[derive(Args)]
pub struct FileArgs {
    /// Files, folders and globs, plain, gzip or zstd. None, or `-`, is standard input
    #[arg(value_name = "FILE")]
    paths: Vec<PathBuf>,
}

#[derive(Args)]
pub struct JoinArgs {
    /// The left side. Without --with: LEFT RIGHT, or after `then` just RIGHT
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The right side: a file, folder or glob. May be repeated
    #[arg(long, value_name = "RIGHT")]
    with: Vec<PathBuf>,
    /// The key: columns or expressions. LEFT=RIGHT names one for each side
    #[arg(long, value_name = "LIST", required = true)]
    on: Vec<String>,
    /// The right side's key, if it is named differently
    #[arg(long, value_name = "LIST")]
    right_on: Vec<String>,
    /// Also keep left rows that have no match
    #[arg(long, group = "kind")]
    left: bool,
    /// Also keep right rows that have no match
    #[arg(long, group = "kind")]
    right: bool,
    /// Also keep the rows of both sides that have no match
    #[arg(long, group = "kind")]
    full: bool,
    /// Give only the left rows that have a match
    #[arg(long, group = "kind")]
    semi: bool,
    /// Give only the left rows that have no match
    #[arg(long, group = "kind")]
    anti: bool,
    /// Give rows in left input order, not in key order
    #[arg(long)]
    keep_order: bool,
    /// Let empty keys match each other
    #[arg(long)]
    match_empty: bool,
}

impl Verb {
    pub fn is_join(&self) -> bool {
        matches!(self, Verb::Step(StepVerb::Join(_)))
    }
}

impl StepVerb {
    /// The step, and the files that it was given to read. `right_side` describes a join's others.
    pub fn into_step(
        self,
        is_first: bool,
        right_side: impl FnOnce(Vec<PathBuf>) -> Result<Source, ParseError>,
    ) -> Result<(Step, Vec<PathBuf>), ParseError> {
        let (step, files) = match self {
            StepVerb::Group { files, by, agg } => {
                (Step::Group { by: list(by), agg: agg.join(",") }, files)
            }
            StepVerb::Freq { files, by, n, all } => {
                (Step::Freq { by: by.join(","), limit: (!all).then_some(n) }, files)
            }
            StepVerb::Sort { files, by, reverse, unique } => {
                (Step::Sort { by: list(by), reverse, unique }, files)
            }
            StepVerb::Distinct { files, by, keep_order } => {
                (Step::Distinct { by: list(by), keep_order }, files)
            }
            StepVerb::Join(join) => return join.into_step(is_first, right_side),
            StepVerb::Head { files, n } => (Step::Head { count: n }, files),
            StepVerb::Filter { condition, files } => (Step::Filter { condition }, files),
            StepVerb::Select { list, files } => (Step::Select { list }, files),
            StepVerb::Cat { files } => (Step::Cat, files),
            StepVerb::Split { column, files, on } => (Step::Split { column, on }, files),
            StepVerb::Sample { files, n, fraction, seed } => {
                let size =
                    fraction.map_or(SampleSize::Rows(n.unwrap_or_default()), SampleSize::Fraction);
                (Step::Sample { size, seed }, files)
            }
        };
        Ok((step, files.paths))
    }
}

impl JoinArgs {
    fn into_step(
        mut self,
        is_first: bool,
        right_side: impl FnOnce(Vec<PathBuf>) -> Result<Source, ParseError>,
    ) -> Result<(Step, Vec<PathBuf>), ParseError> {
        if self.with.is_empty() {
            if self.files.len() != if is_first { 2 } else { 1 } {
                let form = if is_first {
                    "`join LEFT RIGHT` (`-` is standard input)"
                } else {
                    "`then join RIGHT`"
                };
                let message = format!(
                    "cannot tell which side is which; write {form}, or name the right side with --with"
                );
                return Err(usage(message).into());
            }
            self.with.extend(self.files.pop());
        }
        let kinds = [
            (self.left, JoinKind::Left),
            (self.right, JoinKind::Right),
            (self.full, JoinKind::Full),
            (self.semi, JoinKind::Semi),
            (self.anti, JoinKind::Anti),
        ];
        let join = Join {
            with: right_side(self.with)?,
            on: self.on.join(","),
            right_on: list(self.right_on),
            kind: kinds.iter().find(|(given, _)| *given).map_or(JoinKind::Inner, |(_, kind)| *kind),
            keep_order: self.keep_order,
            match_empty: self.match_empty,
        };
        Ok((Step::Join(Box::new(join)), self.files))
    }
}

/// Turns `filter FILE... EXPR` into `filter EXPR FILE...`, and likewise `select` and `split`.
pub fn put_files_last(step: &mut Step, files: &mut Vec<PathBuf>) {
    let (Step::Filter { condition: first }
    | Step::Select { list: first }
    | Step::Split { column: first, .. }) = step
    else {
        return;
    };
    let Some(last) = files
        .last()
        .and_then(|last| last.to_str())
        .filter(|it| *it != "-" && !Path::new(it).exists())
    else {
        return;
    };
    // `select name a.csv` with a missing file is no case for this, even if a file is called `name`.
    let is_input = |text: &str| text == "-" || Input::list(&[text.into()]).is_ok();
    let is_like_file = |text: &str| {
        !text.contains(' ') && (has_table_extension(text.as_ref()) || text.ends_with(".log"))
    };
    if *first != "*" && is_input(first) && !is_like_file(last) && (last == "*" || !is_input(last)) {
        let file = std::mem::replace(first, last.to_owned());
        files.pop();
        files.insert(0, file.into());
    }
}

/// A list flag that is repeated gives one longer list.
fn list(parts: Vec<String>) -> Option<String> {
    (!parts.is_empty()).then(|| parts.join(","))
}

fn parse_fraction(text: &str) -> Result<f64, &'static str> {
    let fraction = text.parse().ok().filter(|fraction| (0.0..=1.0).contains(fraction));
    fraction.ok_or("a fraction is a number from 0 to 1, such as 0.01")
}
