//! The format of an input, from its flags, its name or its content.

use std::path::Path;

use super::options::{Delimiter, Settings};
use super::text::Text;
use super::{csv, lines};
use crate::formats::InputFormat;
use crate::io::input::Head;
use crate::io::output::without_codec_suffix;

/// Whether the name of `path` says that it is a table, compressed or not.
pub fn has_table_extension(path: &Path) -> bool {
    format_named(path).is_some()
}

/// The format of the input that begins with `head`, or `None` if a longer head is needed to tell.
pub(super) fn format(head: &Head<'_>, settings: &Settings) -> Option<InputFormat> {
    let options = &settings.options;
    let described = options.regex.as_ref().map(|_| InputFormat::Lines);
    let described = described.or(options.log_format.as_ref().map(|_| InputFormat::Access));
    if let Some(format) = described.or(options.format) {
        return Some(format);
    }
    let text = Text::of_log(head, settings);
    let directed = || {
        let is_open =
            options.has_header_row() && options.delimiter.is_none() && options.comment.is_none();
        csv::format_of_directives(&text).filter(|_| is_open && !options.names_line)
    };
    Some(match format_named(head.path) {
        Some(_) if options.raw => InputFormat::Lines,
        Some(InputFormat::Jsonl) if lines::is_json_document(&text) => InputFormat::Json,
        Some(format) => directed().unwrap_or(format),
        None if options.whole_lines && !options.says_table() => {
            note_table_as_lines(head, &text, settings);
            InputFormat::Lines
        }
        None if options.delimiter == Some(Delimiter::Byte(b'\t')) => InputFormat::Tsv,
        None if options.delimiter.is_some() => InputFormat::Csv,
        None if text.bytes().is_empty() => return text.whole.then_some(InputFormat::Csv),
        None => match directed().unwrap_or_else(|| format_of_content(&text, settings)) {
            format if options.raw && format.is_table() => InputFormat::Lines,
            InputFormat::Lines if !options.raw && csv::is_table_without_header(&text, settings) => {
                let (from, no_header) = (settings.flag("from"), settings.flag("no-header"));
                let note = format!(
                    "read as lines, since the first has a time; {no_header} reads a table, and {from} csv one with that header"
                );
                settings.note(head.name, note);
                InputFormat::Lines
            }
            format => format,
        },
    })
}

/// Says so if `text`, which is read as lines, looks like a table. Many logs have the same number of
/// commas on each line, but are none.
fn note_table_as_lines(head: &Head<'_>, text: &Text<'_>, settings: &Settings) {
    let format = format_of_content(text, settings);
    let table = csv::recognize(text, settings).filter(|&table| table == format);
    if let Some(format) =
        csv::format_of_directives(text).or(table).filter(|_| !settings.options.raw)
    {
        let (flag, name) = (settings.flag("from"), format.name());
        let note = format!(
            "read as lines, though it looks like a table; {flag} {name} keeps its header first"
        );
        settings.note(head.name, note);
    }
}

pub(super) fn format_named(path: &Path) -> Option<InputFormat> {
    let name = without_codec_suffix(path).file_name()?.to_string_lossy().to_ascii_lowercase();
    match name.rsplit_once('.')?.1 {
        "csv" | "psv" => Some(InputFormat::Csv),
        "tsv" | "tab" => Some(InputFormat::Tsv),
        "jsonl" | "ndjson" | "json" => Some(InputFormat::Jsonl),
        _ => None,
    }
}

/// The format that `text` would have, if the job did not name the column `line`.
pub(super) fn yielded_format(text: &Text<'_>, settings: &Settings) -> Option<InputFormat> {
    let log = || csv::format_of_directives(text).or_else(|| log_format(text, settings, false));
    settings.options.names_line.then(log).flatten().filter(|format| format.yields_to_lines())
}

fn log_format(text: &Text<'_>, settings: &Settings, is_table: bool) -> Option<InputFormat> {
    let (sample, options) = (text.sample(), &settings.options);
    lines::recognize(&sample, options)
        .or_else(|| lines::recognize_compose(&sample, options, is_table))
}

fn format_of_content(text: &Text<'_>, settings: &Settings) -> InputFormat {
    let (options, table) = (&settings.options, csv::recognize(text, settings));
    if options.names.is_some() {
        return table.unwrap_or(InputFormat::Csv);
    } else if lines::is_json_document(text) {
        return InputFormat::Json;
    } else if text.lines().next().is_none() && text.bytes().starts_with(b"{\"") {
        return InputFormat::Jsonl;
    }
    let is_table = options.no_header || options.says_table();
    match log_format(text, settings, table.is_some()) {
        Some(format) if options.names_line && format.yields_to_lines() => InputFormat::Lines,
        Some(format) => format,
        None if options.multiline => InputFormat::Lines,
        None => table.unwrap_or(if is_table { InputFormat::Csv } else { InputFormat::Lines }),
    }
}
