//! `overspill sweep`: what a job costs at each budget, threshold, zstd level and thread count.

mod advice;
mod job;
mod load;
mod noise;
mod report;
mod results;
mod runner;
mod schedule;
mod setting;
mod table;
#[cfg(test)]
mod tests;
mod trial;
#[cfg(test)]
mod verdict_tests;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use indicatif::ProgressBar;
use overspill::formats::OutputFormat;
use overspill::io::machine;
use overspill::io::output::{Output, Scratch};
use overspill::table::format_of;
use overspill::{Error, ErrorKind, Result};
use overspill_spill::Size;

use crate::args::{self, Resources, SweepArgs};
use crate::console;
use advice::Advice;
use job::MeasuredJob;
use report::SweepReport;
use schedule::Schedule;
use table::SummaryTable;
use trial::Trial;

const EVENTS: &str = "events.csv";

/// What is measured when no job is given.
const SAMPLE_JOB: [&str; 6] =
    ["group", EVENTS, "--by", "user", "--agg", "count, sum(bytes), max(ms)"];

pub fn run(args: &SweepArgs) -> Result<()> {
    let sample = args.job.is_empty().then(|| SAMPLE_JOB.map(OsString::from));
    let typed = sample.as_ref().map_or(&args.job[..], |sample| sample);
    let own = job::own_flags(typed)?;

    // Every file is staged first, so that a bad path is found before the work.
    let tmp_dir = args.tmp_dir.clone().unwrap_or_else(|| own.resources.tmp_dir());
    let scratch = Scratch::folder_in(&tmp_dir)?;
    let modest = Resources { memory: None, spill_threshold: None, tmp_dir: None, ..own.resources };
    let engine = modest.engine()?;
    let stage = |flag, path: &Option<PathBuf>| {
        path.as_ref().map(|path| Output::create_for(flag, path, &engine)).transpose()
    };
    let records = stage("-o", &args.output)?;
    let (page, chart) = (stage("--report", &args.report)?, stage("--chart", &args.chart)?);

    let bar = if args.quiet { ProgressBar::hidden() } else { ProgressBar::new_spinner() };
    bar.enable_steady_tick(Duration::from_millis(200));
    let mut words = typed.to_vec();
    if sample.is_some() {
        bar.set_message("generating events");
        words[1] = generate_events(args.rows, scratch.path())?;
    }
    let job = MeasuredJob::new(words, &own, scratch.path());
    let schedule = Schedule::new(args, &own.resources);
    let results = runner::measure(schedule, args.repeat, &bar, |it| Trial::run(&job, it));
    let Some(advice) = Advice::new(&results) else {
        let reason = results.0.iter().rev().find_map(|it| it.failure()).unwrap_or_default();
        return Err(Error::new(ErrorKind::Io, format!("no setting could run: {reason}")));
    };

    let (line, facts) = (args::as_typed(typed), facts(args, &tmp_dir));
    let report = SweepReport { results: &results, advice: &advice, job: &line, facts: &facts };
    let format = args.output.as_deref().and_then(format_of).unwrap_or(OutputFormat::Csv);
    let table = SummaryTable::new(&results).aligned(console::width_for(None));
    let summary = [table, advice.text().into_bytes()].join(&b'\n');
    let saved = save(records, &table::records(&results, format))
        .and(save(page, report.page().as_bytes()))
        .and(save(chart, report.chart().as_bytes()))
        .and(Output::stdout().write(&summary));
    match results.disagreement() {
        Some(fault) => Err(Error::new(
            ErrorKind::Damaged,
            format!("{fault}; unless the input changed meanwhile, that is a bug in Overspill"),
        )),
        None => saved,
    }
}

/// Returns the path of the new file.
fn generate_events(rows: u64, folder: &Path) -> Result<OsString> {
    let path = folder.join(EVENTS).into_os_string();
    let words = ["gen", "events", "--rows", &rows.to_string(), "-o"].map(OsString::from);
    let made = trial::run_overspill(&[&words[..], std::slice::from_ref(&path)].concat());
    made.map_err(|reason| Error::new(ErrorKind::Io, reason.replace("with -o", "with --tmp-dir")))?;
    Ok(path)
}

fn save(file: Option<Output>, bytes: &[u8]) -> Result<()> {
    let Some(mut file) = file else { return Ok(()) };
    file.write(bytes).and_then(|()| file.commit())
}

/// How the sweep was made, for the page.
fn facts(args: &SweepArgs, tmp_dir: &Path) -> Vec<(&'static str, String)> {
    let (cores, memory) = (machine::default_threads(), Size(machine::total_memory()));
    let processor = machine::processor().unwrap_or_else(|| std::env::consts::ARCH.to_owned());
    let system = std::env::consts::OS;
    let trials = "of each setting, in turn and each in a process of its own, after one to warm up";
    vec![
        ("Command", args::as_typed(&std::env::args_os().skip(1).collect::<Vec<_>>())),
        ("Trials", format!("{} {trials}", args.repeat)),
        ("Machine", format!("{processor}, {cores} cores, {memory} of memory, {system}")),
        ("Spill folder", tmp_dir.display().to_string()),
        ("Version", format!("overspill {}", env!("CARGO_PKG_VERSION"))),
        ("Date", jiff::Timestamp::now().strftime("%Y-%m-%d %H:%M UTC").to_string()),
    ]
}
