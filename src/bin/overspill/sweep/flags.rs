//! The flags of `sweep`, and the settings that they ask for.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::Args;
use overspill::io::machine;
use overspill_spill::{Config, Size};

use super::results::distinct;
use super::runner::Plan;
use super::setting::{Limit, Setting, parse_limit};
use crate::args::{Compression, LEAST_MEMORY, Resources, parse_compression};
use crate::generate::parse_count;

/// Time a job at several budgets, spill thresholds, zstd levels and thread counts
#[derive(Args, Debug)]
pub struct SweepArgs {
    /// Budgets to try, such as 32M,256M,1G [default with no other list: double from 32M until
    /// spilling stops]
    #[arg(short, long, value_name = "SIZES", value_delimiter = ',')]
    pub(super) memory: Vec<Size>,

    /// Spill thresholds to try, such as 4M,16M,none
    #[arg(long, value_name = "SIZES", value_delimiter = ',', value_parser = parse_limit)]
    pub(super) spill_threshold: Vec<Limit>,

    /// zstd levels to try for runs, such as none,-1,3
    #[arg(long, value_name = "LEVELS", value_delimiter = ',', allow_hyphen_values = true, value_parser = parse_compression)]
    pub(super) compress: Vec<Compression>,

    /// Thread counts to try, such as 1,2,8
    #[arg(short = 'j', long, value_name = "COUNTS", value_delimiter = ',')]
    pub(super) threads: Vec<NonZeroUsize>,

    /// How many times to run each setting
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    pub(super) repeat: u32,

    /// Write a record for each setting: CSV, or JSON Lines if the name ends in .jsonl
    #[arg(short, long, value_name = "FILE")]
    pub(super) output: Option<PathBuf>,

    /// Write an HTML page with charts
    #[arg(long, value_name = "FILE")]
    pub(super) report: Option<PathBuf>,

    /// Write the page's first chart as SVG
    #[arg(long, value_name = "FILE")]
    pub(super) chart: Option<PathBuf>,

    /// Where spill files, and the output of each run, go
    #[arg(long, value_name = "DIR")]
    pub(super) tmp_dir: Option<PathBuf>,

    /// How many events to generate if there is no job
    #[arg(long, value_name = "N", default_value = "4M", conflicts_with = "job", value_parser = parse_count)]
    pub(super) rows: u64,

    /// Show no progress
    #[arg(short, long)]
    pub(super) quiet: bool,

    /// The job, as it would follow `overspill` [default: group generated events by user]
    #[arg(last = true, value_name = "JOB")]
    pub(super) job: Vec<OsString>,
}

impl SweepArgs {
    /// Every combination of the lists. A flag with no list keeps the job's `own` value.
    pub(super) fn plan(&self, own: &Resources) -> Plan {
        fn list<T: Copy + Ord>(values: impl Iterator<Item = T>, default: T) -> Vec<T> {
            let mut values = distinct(values);
            values.sort();
            values.extend(values.is_empty().then_some(default));
            values
        }
        let first = Setting {
            memory: LEAST_MEMORY,
            threshold: Limit::None,
            compression: own.compress.map_or(Some(Config::DEFAULT_COMPRESSION), |it| it.0),
            threads: own.threads.map_or_else(machine::default_threads, NonZeroUsize::get),
        };
        let SweepArgs { memory, spill_threshold, compress, threads, .. } = self;
        if memory.len() + spill_threshold.len() + compress.len() + threads.len() == 0 {
            return Plan::Ladder { first, top: Size(machine::total_memory() / 2) };
        }

        let own_threshold = own.spill_threshold.map_or(Limit::None, Limit::At);
        // The default budget is a quarter of RAM, which is seldom a round number.
        let own_memory = own.memory.unwrap_or_else(|| Size(own.memory().0 >> 20 << 20));
        let mut settings = Vec::new();
        for memory in list(memory.iter().copied(), own_memory) {
            for threshold in list(spill_threshold.iter().copied(), own_threshold) {
                for compression in list(compress.iter().map(|it| it.0), first.compression) {
                    for threads in list(threads.iter().map(|it| it.get()), first.threads) {
                        settings.push(Setting { memory, threshold, compression, threads });
                    }
                }
            }
        }
        Plan::Listed(settings)
    }
}
