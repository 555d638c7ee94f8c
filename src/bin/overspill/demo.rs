//! `demo`: a first run that needs no data.

use std::ffi::OsString;

use overspill::Result;
use overspill::io::output::{Output, Scratch};
use overspill_spill::Size;

use crate::args::{self, Flags, ParseError};
use crate::console;

const LOG: &str = "access.log";

const GENERATE: &[&str] = &["gen", "access", "--rows", "2M", "--memory", "32M", "-o", LOG];

#[rustfmt::skip]
const JOB: &[&str] = &[
    "group", LOG, "--by", "path", "--agg", "count, count_distinct(ip) as visitors, p99(bytes)",
    "then", "sort", "--by", "count:desc", "then", "head", "--memory", "32M", "--to", "table", "--stats",
];

/// Generates a log in a folder of its own, and runs a job on it. `execute` runs a parsed line.
pub fn run(flags: &Flags, execute: fn(args::Request, &Flags) -> Result<()>) -> Result<()> {
    let parent = flags.resources.tmp_dir();
    let folder = Scratch::folder_in(&parent)?;
    let log = folder.path().join(LOG);
    let print = |text: String| Output::stdout().write(text.as_bytes());
    let step = |words: &[&str]| {
        print(format!("\n  $ {}\n\n", args::as_typed(words)))?;
        let real =
            |word: &&str| if *word == LOG { log.clone().into() } else { OsString::from(word) };
        let words: Vec<OsString> = words.iter().map(real).collect();
        let (request, mut own) = args::parse(&words).map_err(|error| match error {
            ParseError::Syntax(error) => args::usage(error.to_string()),
            ParseError::Other(error) => error,
        })?;
        own.resources.tmp_dir = Some(parent.clone());
        (own.resources.threads, own.quiet) = (flags.resources.threads, flags.quiet);
        execute(request, &own)
    };

    print("First, a web server's log to work on:\n".into())?;
    step(GENERATE)?;
    let size = Size(log.metadata().map_or(0, |metadata| metadata.len()));
    print(format!("It has {size}. These are its busiest pages, found in 32 MiB of memory:\n"))?;
    step(JOB)?;
    drop(folder);
    console::say("");
    print(
        "The log and the spilled runs are gone again. `overspill --help` lists the verbs.\n".into(),
    )
}
