//! The flags of `sweep`.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::Args;
use overspill_spill::Size;

use super::flags::{Compression, parse_compression};
use crate::generate::parse_count;

/// Time a job at several budgets, spill thresholds, zstd levels and thread counts
#[derive(Args, Debug)]
pub struct SweepArgs {
    /// Budgets to try, such as 32M,256M,1G [default with no other list: double from 32M until
    /// spilling stops]
    #[arg(short, long, value_name = "SIZES", value_delimiter = ',')]
    pub memory: Vec<Size>,

    /// Spill thresholds to try, such as 4M,16M,none
    #[arg(long, value_name = "SIZES", value_delimiter = ',', value_parser = parse_limit)]
    pub spill_threshold: Vec<Limit>,

    /// zstd levels to try for spilled runs, such as none,-1,3
    #[arg(long, value_name = "LEVELS", value_delimiter = ',', allow_hyphen_values = true, value_parser = parse_compression)]
    pub compress: Vec<Compression>,

    /// Thread counts to try, such as 1,2,8
    #[arg(short = 'j', long, value_name = "COUNTS", value_delimiter = ',')]
    pub threads: Vec<NonZeroUsize>,

    /// How many trials to time at each setting
    #[arg(long, visible_alias = "trials", value_name = "N", default_value_t = 3)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    pub repeat: u32,

    /// Write a record for each setting: CSV, or JSON Lines if the name ends in .jsonl
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,

    /// Write an HTML page with charts
    #[arg(long, value_name = "FILE")]
    pub report: Option<PathBuf>,

    /// Write the page's first chart as SVG
    #[arg(long, value_name = "FILE")]
    pub chart: Option<PathBuf>,

    /// Where spill files, and the output of each trial, go
    #[arg(long, value_name = "DIR")]
    pub tmp_dir: Option<PathBuf>,

    /// How many events to generate if there is no job
    #[arg(long, value_name = "N", default_value = "4M", conflicts_with = "job", value_parser = parse_count)]
    pub rows: u64,

    /// Show no progress
    #[arg(short, long)]
    pub quiet: bool,

    /// The job, as it would follow `overspill` [default: group generated events by user]
    #[arg(last = true, value_name = "JOB")]
    pub job: Vec<OsString>,
}

/// A spill threshold. `None` sorts after every size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Limit {
    At(Size),
    None,
}

fn parse_limit(text: &str) -> Result<Limit, String> {
    match text.trim() {
        none if none.eq_ignore_ascii_case("none") => Ok(Limit::None),
        size => size.parse().map(Limit::At).map_err(|error| format!("{error}, or `none`")),
    }
}
