//! What a job's output looks like: its format, and whether its rows are still the input's lines.

use std::path::Path;

use super::expr::{has_star, reads_column};
use super::job::{Destination, Job, Pivot, Step};
use crate::formats::read::ReadOptions;
use crate::formats::{InputFormat, OutputFormat};
use crate::io::output::without_codec_suffix;

/// Which of the input's columns a job uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ColumnUse {
    /// Every step passes rows on whole.
    Kept,
    /// A step makes new rows from columns that it names.
    Named,
    /// A step makes new rows from all columns.
    All,
}

impl ColumnUse {
    pub fn in_job(job: &Job) -> ColumnUse {
        let of_list =
            |list: &str| Some(if has_star(list) { ColumnUse::All } else { ColumnUse::Named });
        let decide = |step: &Step| match step {
            Step::Select { list } | Step::Freq { by: list, .. } => of_list(list),
            Step::Group { by, .. } | Step::Pivot(Pivot { by, .. }) => {
                of_list(by.as_deref().unwrap_or_default())
            }
            Step::Sort { by: Some(list), .. }
            | Step::Distinct { by: Some(list), .. }
            | Step::Head { by: Some(list), .. } => has_star(list).then_some(ColumnUse::All),
            Step::Join(join) => join.kind.pairs().then_some(ColumnUse::All),
            Step::Cat | Step::Filter { .. } | Step::Sample { .. } => None,
            Step::Sort { .. } | Step::Distinct { .. } | Step::Head { .. } => None,
            _ => Some(ColumnUse::All),
        };
        job.steps.iter().find_map(decide).unwrap_or(ColumnUse::Kept)
    }
}

/// The options of the job's input, with what its steps imply.
pub fn read_options(job: &Job) -> ReadOptions {
    let orders_whole_rows =
        |step: &Step| matches!(step, Step::Sort { by: None, .. } | Step::Distinct { by: None, .. });
    let first_wide = job.steps.iter().find(|step| !step.is_row_by_row());
    ReadOptions {
        whole_lines: job.steps.first().is_some_and(orders_whole_rows),
        streaming: job.destination.partition_by.is_none()
            && matches!(first_wide, None | Some(Step::Head { by: None, .. })),
        ..job.source.options.clone()
    }
}

/// The `options` of any input of `job`, with what its names and its policy for bad rows imply.
pub fn with_job(job: &Job, options: &ReadOptions) -> ReadOptions {
    let mut options = ReadOptions {
        judges_bad_rows: job.on_error.is_some() || job.rejects.is_some(),
        keeps_types: chosen_format(&job.destination)
            .map_or(job.destination.partition_by.is_some(), |it| it == OutputFormat::Parquet),
        job_text: job.texts().collect::<Vec<_>>().join(",").to_lowercase(),
        names_line: job.texts().any(|text| reads_column(text, "line")),
        ..options.clone()
    };
    options.locale.refuses_marks = options.judges_bad_rows && options.locale.nulls.is_empty();
    options
}

/// The format that the user chose, by a flag, an extension, or by looking at a terminal.
fn chosen_format(destination: &Destination) -> Option<OutputFormat> {
    destination.format.or_else(|| match &destination.path {
        Some(path) => format_of(path),
        None => {
            (destination.terminal && destination.delimiter.is_none()).then_some(OutputFormat::Table)
        }
    })
}

/// The format that the extension of an output file asks for.
pub fn format_of(path: &Path) -> Option<OutputFormat> {
    let name = without_codec_suffix(path).file_name()?.to_string_lossy().to_ascii_lowercase();
    match name.rsplit_once('.')?.1 {
        "csv" => Some(OutputFormat::Csv),
        "tsv" | "tab" => Some(OutputFormat::Tsv),
        "jsonl" | "ndjson" | "json" => Some(OutputFormat::Jsonl),
        "parquet" => Some(OutputFormat::Parquet),
        _ => None,
    }
}

/// Whether rows that no step changed are written as the lines that they were.
pub fn writes_lines(destination: &Destination, are_json: bool) -> bool {
    match chosen_format(destination) {
        // An object would still have the keys that its folder stands for.
        _ if are_json && destination.partition_by.is_some() => false,
        None | Some(OutputFormat::Lines) => destination.delimiter.is_none(),
        Some(format) => are_json && matches!(format, OutputFormat::Jsonl | OutputFormat::Json),
    }
}

/// The format of a result that has `width` columns.
pub fn output_format(destination: &Destination, input: InputFormat, width: usize) -> OutputFormat {
    chosen_format(destination).unwrap_or(match input {
        InputFormat::Tsv => OutputFormat::Tsv,
        InputFormat::Jsonl | InputFormat::Json if destination.delimiter.is_none() => {
            OutputFormat::Jsonl
        }
        InputFormat::Parquet
            if destination.partition_by.is_some() && destination.delimiter.is_none() =>
        {
            OutputFormat::Parquet
        }
        InputFormat::Lines if width == 1 => OutputFormat::Lines,
        _ => OutputFormat::Csv,
    })
}
