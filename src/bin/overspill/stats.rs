//! A job's figures, for people and for programs.

use std::path::Path;

use overspill::Result;
use overspill::io::output::Output;
use overspill::table::cluster::Traffic;
use overspill::table::{Figures, Report};
use overspill_spill::{Engine, Size};
use serde_json::{Value, json};

use crate::console;

/// Prints the figures if they are `wanted`, and writes them to `file`. A job on a cluster has `traffic`.
pub fn give(
    report: &Report,
    traffic: Option<Traffic>,
    ceiling: Size,
    (wanted, file): (bool, Option<Output>),
) -> Result<()> {
    if wanted {
        console::say(&summary(report, traffic, ceiling));
    }
    file.map_or(Ok(()), |file| write_json(report, traffic, ceiling, file))
}

/// The text of `--stats`: a line for each step, one for the job, and its resources.
fn summary(report: &Report, traffic: Option<Traffic>, ceiling: Size) -> String {
    let line = |name: &str, cells: [String; 6]| {
        let [rows_in, rows_out, runs, spilled, passes, seconds] = cells;
        format!(
            "{name:<9}{rows_in:>14}{rows_out:>14}{runs:>8}{spilled:>12}{passes:>14}{seconds:>9}\n"
        )
    };
    let figures = |name: &str, it: &Figures| {
        let [rows_in, rows_out, runs, passes] =
            [it.rows_in, it.rows_out, it.runs, it.merge_passes].map(grouped);
        let (spilled, seconds) = (Size(it.spilled_bytes).to_string(), format!("{:.2}", it.seconds));
        line(name, [rows_in, rows_out, runs, spilled, passes, seconds])
    };
    let heads = ["rows in", "rows out", "runs", "spilled", "merge passes", "seconds"];
    let mut text = line("step", heads.map(String::from));
    text.extend(report.steps.iter().map(|(verb, step)| figures(verb, step)));
    if report.steps.len() > 1 {
        text += &figures("total", &report.total);
    }

    let total = &report.total;
    text += &format!("read {}", Size(total.bytes_in));
    if total.rows_skipped > 0 {
        text += &format!("; bad rows skipped: {}", grouped(total.rows_skipped));
    }
    if total.spilled_bytes > 0 {
        let (stored, raw) = (Size(total.spilled_bytes), Size(total.spilled_raw_bytes));
        text += &format!("; spilled {stored} ({raw} before compression)");
    }
    if let Some(Traffic { tasks, exchanged_bytes }) = traffic {
        text += &format!("; tasks: {}; exchanged {}", grouped(tasks), Size(exchanged_bytes));
    }
    if total.peak_rss_bytes > 0 {
        text += &format!("; peak memory {} of {ceiling}", Size(total.peak_rss_bytes));
        text += if traffic.is_some() { " in one task" } else { "" };
    }
    text
}

/// Stages the file of `--stats-json`, so that a bad path is found before the work.
pub fn create(path: &Path, engine: &Engine) -> Result<Output> {
    if path == Path::new("-") {
        Ok(Output::stdout())
    } else {
        Output::create_for("--stats-json", path, engine)
    }
}

fn write_json(
    report: &Report,
    traffic: Option<Traffic>,
    ceiling: Size,
    mut file: Output,
) -> Result<()> {
    let step = |(verb, figures): &(&str, Figures)| {
        let mut step = to_json(figures);
        step["verb"] = json!(verb);
        step
    };
    let phase = |(name, seconds): &(&str, f64)| json!({ "name": name, "seconds": seconds });
    let mut all = to_json(&report.total);
    all["memory_bytes"] = json!(ceiling.0);
    all["peak_spill_bytes"] = json!(report.peak_spill_bytes);
    if let Some(Traffic { tasks, exchanged_bytes }) = traffic {
        (all["tasks"], all["exchanged_bytes"]) = (json!(tasks), json!(exchanged_bytes));
    }
    if let Some(cpu) = &report.cpu {
        all["cpu_seconds"] = json!(cpu.seconds);
        all["serial_seconds"] = cpu.serial.iter().copied().collect();
    }
    all["steps"] = report.steps.iter().map(step).collect();
    all["phases"] = report.phases.iter().map(phase).collect();
    file.write(format!("{all:#}\n").as_bytes())?;
    file.commit()
}

fn to_json(figures: &Figures) -> Value {
    json!({
        "rows_in": figures.rows_in,
        "rows_out": figures.rows_out,
        "rows_skipped": figures.rows_skipped,
        "bytes_in": figures.bytes_in,
        "runs": figures.runs,
        "spilled_bytes": figures.spilled_bytes,
        "spilled_raw_bytes": figures.spilled_raw_bytes,
        "merge_passes": figures.merge_passes,
        "peak_rss_bytes": figures.peak_rss_bytes,
        "seconds": figures.seconds,
    })
}

/// `1234567` as `1,234,567`.
pub fn grouped(count: u64) -> String {
    match count / 1000 {
        0 => count.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), count % 1000),
    }
}
