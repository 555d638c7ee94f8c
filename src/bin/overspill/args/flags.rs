//! The flags for resources, output and reports. They may stand anywhere on the line.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;
use overspill::Result;
use overspill::formats::OutputFormat;
use overspill::formats::read::OnError;
use overspill::io::machine;
use overspill::table::Purpose;
use overspill::value::types::ValueType;
use overspill_spill::{Config, Engine, Folder, Size};

use super::input::parse_delimiter;
use super::{choices, usage};

pub const LEAST_MEMORY: Size = Size(32 << 20);
const LEAST_THRESHOLD: Size = Size(4 << 10);

/// Unless there are as many cores, more threads than this would only get in each other's way.
const MOST_THREADS: usize = 64;

/// The part of `--memory` that is not the engine's: the program's code and static data, the main
/// thread, the plan, and compiled regular expressions. A release build has about this much
/// resident while it runs a job, nearly all of it code.
const PROCESS_MEMORY: usize = 8704 << 10;

#[derive(Args, Clone, Debug)]
pub struct Flags {
    #[command(flatten)]
    pub resources: Resources,

    /// Write to FILE, which appears whole or not at all; .gz and .zst compress
    #[arg(short, long, global = true, value_name = "FILE", help_heading = "Output")]
    output: Option<PathBuf>,

    /// The output's format [default: by the extension of -o; a table on a terminal; else like the input]
    #[arg(long, global = true, value_name = "FORMAT", ignore_case = true, help_heading = "Output")]
    #[arg(value_parser = choices::output_format())]
    pub to: Option<OutputFormat>,

    /// Separate the output's fields with C
    #[arg(long, global = true, value_name = "C", value_parser = parse_delimiter, help_heading = "Output")]
    pub out_delimiter: Option<u8>,

    /// Make -o a folder, with one such as day=1 inside for each key
    #[arg(long, global = true, value_name = "LIST", help_heading = "Output")]
    pub partition_by: Vec<String>,

    /// Types for Parquet, as in 'zip:text,price:decimal(9,2)': int, float, decimal(P,S), bool, date,
    /// timestamp or text [default: the input's, else the narrowest that holds every value]
    #[arg(long, global = true, value_name = "LIST", value_parser = parse_types, help_heading = "Output")]
    pub types: Vec<TypeList>,

    /// What a bad row does [default: fail in tables, skip in logs]
    #[arg(long, global = true, value_name = "ACTION", value_parser = choices::on_error(), help_heading = "Bad rows")]
    pub on_error: Option<OnError>,

    /// Skip bad rows, and write each to FILE with its place and reason
    #[arg(long, global = true, value_name = "FILE", help_heading = "Bad rows")]
    pub rejects: Option<PathBuf>,

    /// Print a summary on standard error
    #[arg(long, global = true, help_heading = "Reports")]
    pub stats: bool,

    /// Write that summary to FILE as JSON
    #[arg(long, global = true, value_name = "FILE", help_heading = "Reports")]
    pub stats_json: Option<PathBuf>,

    /// Print the plan, and do not run it
    #[arg(long, global = true, help_heading = "Reports")]
    pub explain: bool,

    /// Show no progress and no notes; warnings that the result may be wrong are still shown
    #[arg(short, long, global = true, help_heading = "Reports")]
    pub quiet: bool,
}

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Resources")]
pub struct Resources {
    /// The ceiling on the process's memory, such as 256M; at least 32M [default: a quarter of RAM]
    #[arg(short, long, global = true, value_name = "SIZE", env = "OVERSPILL_MEMORY")]
    pub memory: Option<Size>,

    /// Spill a table at this size, even if the budget has room; at least 4K
    #[arg(long, global = true, value_name = "SIZE")]
    pub spill_threshold: Option<Size>,

    /// The zstd level for spilled runs, or `none` [default: -5]
    #[arg(long, global = true, value_name = "LEVEL", allow_negative_numbers = true, value_parser = parse_compression)]
    pub compress: Option<Compression>,

    /// Use at most N workers; fewer if the budget cannot feed them [default: one for each core]
    #[arg(short = 'j', long, global = true, value_name = "N", env = "OVERSPILL_THREADS")]
    pub threads: Option<NonZeroUsize>,

    /// Where spilled runs go [default: TMPDIR, else a temporary folder on a real disk]
    #[arg(long, global = true, value_name = "DIR", env = "OVERSPILL_TMP_DIR")]
    pub tmp_dir: Option<PathBuf>,

    /// Fail rather than have more than this spilled at once
    #[arg(long, global = true, value_name = "SIZE")]
    pub max_spill: Option<Size>,
}

/// A zstd level, or `None` for no compression.
#[derive(Clone, Copy, Debug)]
pub struct Compression(pub Option<i32>);

pub fn parse_compression(text: &str) -> Result<Compression, String> {
    match text.parse() {
        _ if text.eq_ignore_ascii_case("none") => Ok(Compression(None)),
        Ok(level @ -100..=22) => Ok(Compression(Some(level))),
        _ => Err("a level is `none`, or a number from -100 (fastest) to 22 (smallest)".into()),
    }
}

/// Columns, each with a type.
#[derive(Clone, Debug)]
pub struct TypeList(pub Vec<(String, ValueType)>);

fn parse_types(mut list: &str) -> Result<TypeList, String> {
    let mut types = Vec::new();
    while !list.trim().is_empty() {
        // A name in backticks may have any character, and any name a comma.
        let quoted = list.trim_start().strip_prefix('`').and_then(|rest| rest.split_once("`:"));
        let (name, rest) = quoted
            .or_else(|| list.split_once(':'))
            .ok_or("write COLUMN:TYPE, as in 'zip:text,n:int'")?;
        let is_end =
            |&(at, _): &(usize, &str)| rest[..at].contains('(') == rest[..at].contains(')');
        let end = rest.match_indices(',').find(is_end).map_or(rest.len(), |(at, _)| at);
        types.push((name.trim().to_owned(), rest[..end].parse()?));
        list = rest.get(end + 1..).unwrap_or_default();
    }
    Ok(TypeList(types))
}

impl Flags {
    /// What a job that is run is planned for.
    pub fn purpose(&self) -> Purpose {
        if self.stats || self.stats_json.is_some() { Purpose::Measure } else { Purpose::Run }
    }

    /// The output file, unless the output is standard output.
    pub fn output(&self) -> Option<&Path> {
        self.output.as_deref().filter(|path| *path != Path::new("-"))
    }
}

impl Resources {
    /// The ceiling on the whole process.
    pub fn memory(&self) -> Size {
        self.memory.unwrap_or_else(|| Size::of(machine::default_memory()))
    }

    pub fn tmp_dir(&self) -> PathBuf {
        self.tmp_dir.clone().unwrap_or_else(machine::default_tmp_dir)
    }

    fn threads(&self) -> usize {
        let cores = machine::default_threads();
        self.threads.map_or(cores, |asked| asked.get().min(cores.max(MOST_THREADS)))
    }

    /// An engine that keeps the process under its ceiling.
    pub fn engine(&self) -> Result<Engine> {
        self.engine_from(0)
    }

    /// The same for a task of a cluster, whose pieces are numbered from `first_piece`.
    pub fn engine_from(&self, first_piece: u64) -> Result<Engine> {
        let memory = at_least("--memory", self.memory(), LEAST_MEMORY)?;
        let threshold =
            self.spill_threshold.map(|it| at_least("--spill-threshold", it, LEAST_THRESHOLD));
        // Page tables and the allocator's rounding grow with the budget, so 1/64 is kept for them.
        let for_engine = memory - PROCESS_MEMORY - memory / 64;
        let defaults = Config::new(for_engine, Arc::new(Folder(self.tmp_dir())));
        let engine = Engine::new(Config {
            record_limit: memory / Engine::RECORDS_PER_BUDGET,
            threads: self.threads(),
            spill_threshold: threshold.transpose()?,
            compression: self.compress.map_or(defaults.compression, |it| it.0),
            max_spill: self.max_spill.map(|it| it.0),
            first_piece,
            ..defaults
        });
        // A folder that the user chose is tried at once. The default may be bad and never needed.
        if self.tmp_dir.is_some() {
            engine.probe_storage()?;
        }
        Ok(engine)
    }
}

fn at_least(flag: &str, size: Size, least: Size) -> Result<usize> {
    if size < least {
        return Err(usage(format!(
            "{flag} is {size}, which is too small; use {flag} {} or more",
            least.rounded_up()
        )));
    }
    Ok(usize::try_from(size.0).unwrap_or(usize::MAX).min(isize::MAX as usize / 2))
}
