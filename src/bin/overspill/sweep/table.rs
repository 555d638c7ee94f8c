//! The results as rows: rounded for people, and exact for programs.

use overspill::formats::write::{Finisher, RowWriter};
use overspill::formats::{Column, OutputFormat, RowBuf, Schema};
use overspill::value::Field;
use overspill_spill::Size;

use super::results::{Measured, Outcome, Results, seconds};
use super::setting::Factor;
use crate::args::Limit;

/// Rounded figures under short headings.
pub struct SummaryTable<'a> {
    pub header: Vec<&'static str>,
    /// A setting that failed has fewer cells than the header, and its reason.
    pub rows: Vec<(Vec<String>, Option<&'a str>)>,
}

impl<'a> SummaryTable<'a> {
    pub fn new(results: &'a Results) -> SummaryTable<'a> {
        let factors = results.naming();
        let short = |factor: &Factor| factor.flag().rsplit('-').next().unwrap_or_default();
        // With only the budget before them, these fit a terminal of 80 columns.
        let mut header: Vec<_> = factors.iter().map(short).collect();
        header.extend(["seconds", "range", "CPU s", "RSS MiB", "runs", "passes"]);
        header.extend(["spilled MiB", "raw MiB"]);
        let rows = results.0.iter().map(|outcome| {
            let setting = factors.iter().map(|factor| factor.value(&outcome.setting));
            let figures = outcome.measured().into_iter().flat_map(rounded_figures);
            (setting.chain(figures).collect(), outcome.failure())
        });
        SummaryTable { header, rows: rows.collect() }
    }

    /// An aligned table that fits `width`. Reasons for failures follow it, since they are long.
    pub fn aligned(&self, width: Option<usize>) -> Vec<u8> {
        let mut reasons = String::new();
        let rows = self.rows.iter().map(|(cells, failure)| {
            let mut cells: Vec<&str> = cells.iter().map(String::as_str).collect();
            if let Some(reason) = failure {
                reasons += &format!("{} failed: {reason}\n", cells.join(" "));
                // The mark goes under `range`, so that `seconds` stays a column of numbers.
                cells.extend(["", "failed"]);
            }
            cells.resize(self.header.len(), "");
            let mut row = RowBuf::default();
            cells.iter().for_each(|cell| row.push(Field::text(cell.as_bytes())));
            row
        });
        let table = write(OutputFormat::Table, width, self.header.iter().copied(), rows);
        let gap = if reasons.is_empty() { "" } else { "\n" };
        [&table, gap.as_bytes(), reasons.as_bytes()].concat()
    }
}

fn rounded_figures(measured: Measured<'_>) -> [String; 8] {
    let mebibytes = |Size(bytes)| format!("{:.1}", bytes as f64 / f64::from(1 << 20));
    let (trial, (shortest, longest)) = (measured.typical(), measured.range());
    [
        seconds(measured.seconds()),
        format!("{}–{}", seconds(shortest), seconds(longest)),
        trial.cpu_seconds.map(seconds).unwrap_or_default(),
        measured.peak_rss().map(mebibytes).unwrap_or_default(),
        trial.runs.to_string(),
        trial.merge_passes.to_string(),
        mebibytes(Size(trial.spilled_bytes)),
        mebibytes(Size(trial.spilled_raw_bytes)),
    ]
}

/// A record for each setting, in bytes and seconds.
pub fn records(results: &Results, format: OutputFormat) -> Vec<u8> {
    let phases = results.phases();
    let rows = results.0.iter().map(|outcome| {
        let mut row = RowBuf::default();
        for (_, number) in numbers(outcome, &phases) {
            row.push(number.as_deref().map_or(Field::NULL, |it| Field::json(it.as_bytes())));
        }
        row.push(outcome.failure().map_or(Field::NULL, |it| Field::text(it.as_bytes())));
        row
    });
    let names = results.0.iter().take(1).flat_map(|first| numbers(first, &phases));
    write(format, None, names.map(|(name, _)| name).chain(["failure".to_owned()]), rows)
}

fn numbers(outcome: &Outcome, phases: &[&str]) -> Vec<(String, Option<String>)> {
    let (setting, measured) = (outcome.setting, outcome.measured());
    let trial = measured.map(|it| it.typical());
    let count = |count: Option<u64>| count.map(|count| count.to_string());
    let time = |seconds: Option<f64>| seconds.map(|seconds| format!("{seconds:.4}"));
    let threshold = if let Limit::At(size) = setting.threshold { Some(size.0) } else { None };
    let fixed = [
        ("memory_bytes", count(Some(setting.memory.0))),
        ("spill_threshold_bytes", count(threshold)),
        ("compress_level", setting.compression.map(|level| level.to_string())),
        ("threads", count(Some(setting.threads as u64))),
        ("repeats", count(measured.map(|it| it.trials.len() as u64))),
        ("seconds", time(measured.map(|it| it.seconds()))),
        ("min_seconds", time(measured.map(|it| it.range().0))),
        ("max_seconds", time(measured.map(|it| it.range().1))),
        ("cpu_seconds", time(trial.and_then(|it| it.cpu_seconds))),
        ("peak_rss_bytes", count(measured.and_then(|it| Some(it.peak_rss()?.0)))),
        ("runs", count(trial.map(|it| it.runs))),
        ("merge_passes", count(trial.map(|it| it.merge_passes))),
        ("spilled_bytes", count(trial.map(|it| it.spilled_bytes))),
        ("spilled_raw_bytes", count(trial.map(|it| it.spilled_raw_bytes))),
        ("disk_read_bytes", count(trial.and_then(|it| it.disk_reads))),
    ];
    let phases = phases.iter().map(|phase| {
        let name = format!("phase_{}_seconds", phase.replace(' ', "_"));
        (name, time(trial.and_then(|it| it.phase_seconds(phase))))
    });
    fixed.into_iter().map(|(name, number)| (name.to_owned(), number)).chain(phases).collect()
}

fn write(
    format: OutputFormat,
    width: Option<usize>,
    names: impl IntoIterator<Item = impl Into<String>>,
    rows: impl Iterator<Item = RowBuf>,
) -> Vec<u8> {
    let columns = names.into_iter().map(|name| Column::new(name, Default::default()));
    let mut schema = Schema::fixed(columns.collect());
    let columns = schema.all();
    let (writer, mut out) = (RowWriter::new(format, None, &schema, &columns, true), Vec::new());
    writer.header(&mut out);
    rows.for_each(|row| writer.row(&row.row(), &mut out));
    let (mut finisher, mut finished) = (Finisher::fitted(format, width), Vec::new());
    let mut keep = |bytes: &[u8]| {
        finished.extend_from_slice(bytes);
        Ok::<(), std::convert::Infallible>(())
    };
    let Ok(()) = finisher.feed(&out, &mut keep);
    let Ok(()) = finisher.finish(keep);
    finished
}
