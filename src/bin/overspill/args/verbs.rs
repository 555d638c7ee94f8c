//! The verbs, and the flags that belong to one of them.

use std::path::PathBuf;

use clap::{Args, Subcommand};
use clap_complete::Shell;

use super::examples as ex;
use super::two_sides::{DiffArgs, JoinArgs};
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
        /// Aggregates such as count, sum(x), mean(x) and p99(x), and expressions over them. `overspill functions` lists them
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
        /// Add each key's share of all rows
        #[arg(long)]
        percent: bool,
    },
    /// Sort rows, keeping ties in input order
    #[command(after_help = ex::SORT)]
    Sort {
        #[command(flatten)]
        files: FileArgs,
        /// Keys, each COL[:text|:num|:time|:ip][:desc]. Without it, whole rows sort by their bytes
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
    /// Give the rows that differ between two tables
    #[command(after_help = ex::DIFF)]
    Diff(DiffArgs),
    /// Keep the first rows, or the first of each key
    #[command(after_help = ex::HEAD)]
    Head {
        #[command(flatten)]
        files: FileArgs,
        /// How many rows
        #[arg(short, value_name = "N", default_value_t = 10)]
        n: u64,
        /// Keep that many of each key, in the order that they came. After a sort, they are its top rows
        #[arg(long, value_name = "LIST")]
        by: Vec<String>,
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
    /// Compute columns, and keep the others
    #[command(after_help = ex::PUT)]
    Put {
        /// Items `EXPR as NAME`. Each replaces the column of that name, or else comes last. An item
        /// sees the old values of columns, and the new columns before it
        #[arg(value_name = "LIST")]
        list: String,
        #[command(flatten)]
        files: FileArgs,
    },
    /// Leave columns out
    #[command(after_help = ex::DROP)]
    Drop {
        /// The columns
        #[arg(value_name = "LIST")]
        list: String,
        #[command(flatten)]
        files: FileArgs,
    },
    /// Give columns other names
    #[command(after_help = ex::RENAME)]
    Rename {
        /// The columns and their new names, with commas between the pairs
        #[arg(value_name = "OLD=NEW")]
        pairs: String,
        #[command(flatten)]
        files: FileArgs,
    },
    /// Add columns that look at other rows: ranks, running sums, sessions
    #[command(after_help = ex::WINDOW)]
    Window {
        #[command(flatten)]
        files: FileArgs,
        /// The key. Without it, all rows are one group
        #[arg(long, value_name = "LIST")]
        by: Vec<String>,
        /// The order within each group, as for sort. Without it, the order that rows came in
        #[arg(long, value_name = "KEYS")]
        order: Vec<String>,
        /// row_number() rank() dense_rank() lag(x[, n]) lead(x[, n]) running_sum(x) moving_mean(x, n) fill_down(x) session(time, gap), aggregates of the whole group, and expressions over these
        #[arg(long, value_name = "LIST", required = true)]
        add: Vec<String>,
        /// Give rows in input order, not in that of --by and --order
        #[arg(long)]
        keep_order: bool,
    },
    /// Describe each column: its kind, its empty and distinct values, and its range
    #[command(after_help = ex::SUMMARY)]
    Summary {
        #[command(flatten)]
        files: FileArgs,
    },
    /// Make a row for each item of a JSON array
    #[command(after_help = ex::EXPLODE)]
    Explode {
        /// The column or the dotted path of the array. An empty or missing one gives no row
        #[arg(value_name = "PATH")]
        path: String,
        #[command(flatten)]
        files: FileArgs,
    },
    /// Make a column for each value of one column
    #[command(after_help = ex::PIVOT)]
    Pivot {
        #[command(flatten)]
        files: FileArgs,
        /// The key of the rows. Without it, there is one row
        #[arg(long, value_name = "LIST")]
        by: Vec<String>,
        /// The column whose values name the new ones
        #[arg(long, value_name = "COL")]
        on: String,
        /// What each cell holds, as for group
        #[arg(long, value_name = "LIST", default_value = "count")]
        agg: Vec<String>,
    },
    /// Make a row with a name and a value for each field that is not empty
    #[command(after_help = ex::UNPIVOT)]
    Unpivot {
        #[command(flatten)]
        files: FileArgs,
        /// The columns that stay, and are repeated in each row
        #[arg(long, value_name = "LIST")]
        keep: Vec<String>,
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
    /// List the operators, functions and aggregates
    #[command(after_help = ex::FUNCTIONS)]
    Functions,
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
    pub paths: Vec<PathBuf>,
}

impl Verb {
    /// Whether it reads a right side.
    pub fn is_join(&self) -> bool {
        matches!(self, Verb::Step(StepVerb::Join(_) | StepVerb::Diff(_)))
    }
}

fn parse_fraction(text: &str) -> Result<f64, &'static str> {
    let fraction = text.parse().ok().filter(|fraction| (0.0..=1.0).contains(fraction));
    fraction.ok_or("a fraction is a number from 0 to 1, such as 0.01")
}
