//! The format of an input, from its flags, its name or its content.

use std::path::Path;

use super::csv;
use super::lines;
use super::options::Settings;
use super::text::Text;
use crate::error::{Error, ErrorKind, Result};
use crate::formats::InputFormat;
use crate::io::input::Head;
use crate::io::output::without_codec_suffix;

/// How many lines vote on the format of a log.
const LINES_JUDGED: usize = 100;

/// Whether the name of `path` says that it is a table, compressed or not.
pub fn has_table_extension(path: &Path) -> bool {
    format_named(path).is_some()
}

/// The format of the input that begins with `head`, or `None` if a longer head is needed to tell.
pub(super) fn format(head: &Head<'_>, settings: &Settings) -> Result<Option<InputFormat>> {
    let options = &settings.options;
    let given = options.regex.as_ref().map(|_| InputFormat::Lines).or(options.format);
    let text = Text::of_log(head, settings);
    let format = match given.or_else(|| format_named(head.path)) {
        Some(format) => format,
        None if options.whole_lines => {
            // Many logs have the same number of commas on each line, but are not tables.
            let is_table = |format: &_| *format == format_of_content(&text, settings);
            if let Some(format) = csv::recognize(&text, settings).filter(is_table) {
                let name = if format == InputFormat::Tsv { "tsv" } else { "csv" };
                let flag = settings.flag("from");
                let note = format!(
                    "read as lines, though it looks like a table; {flag} {name} keeps its header first"
                );
                settings.note(head.name, note);
            }
            InputFormat::Lines
        }
        None if options.delimiter == Some(b'\t') => InputFormat::Tsv,
        None if options.delimiter.is_some() => InputFormat::Csv,
        None if text.bytes().is_empty() && !text.whole => return Ok(None),
        None if text.bytes().is_empty() => InputFormat::Csv,
        None => {
            let format = format_of_content(&text, settings);
            if format == InputFormat::Lines && csv::is_table_without_header(&text, settings) {
                let (from, no_header) = (settings.flag("from"), settings.flag("no-header"));
                let note = format!(
                    "read as lines, since the first has a time; {no_header} reads a table, and {from} csv one with that header"
                );
                settings.note(head.name, note);
            }
            format
        }
    };
    if format == InputFormat::Jsonl && is_json_document(text.bytes()) {
        let message = format!(
            "{}: this is one JSON document, not an object on each line; convert it with jq -c, \
             or read it with {} lines",
            head.name,
            settings.flag("from")
        );
        return Err(Error::new(ErrorKind::BadRecord, message));
    }
    Ok(Some(format))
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

fn format_of_content(text: &Text<'_>, settings: &Settings) -> InputFormat {
    let sample: Vec<&[u8]> = text.lines().take(LINES_JUDGED).collect();
    if is_json_document(text.bytes()) || (sample.is_empty() && text.bytes().starts_with(b"{\"")) {
        return InputFormat::Jsonl;
    }
    let logs = [InputFormat::Jsonl, InputFormat::Access, InputFormat::Syslog, InputFormat::Logfmt];
    let log = logs.into_iter().find(|&format| {
        let typical = sample.iter().filter(|line| lines::is_typical(format, line)).count();
        typical > 0 && 2 * typical >= sample.len()
    });
    let otherwise = if settings.options.no_header { InputFormat::Csv } else { InputFormat::Lines };
    log.or_else(|| csv::recognize(text, settings)).unwrap_or(otherwise)
}

/// Whether `text` starts an array of objects, or an object that is spread over lines.
fn is_json_document(text: &[u8]) -> bool {
    match text.trim_ascii_start() {
        [b'[', rest @ ..] => {
            matches!(rest.trim_ascii_start(), [b'{', b'"' | b'\r' | b'\n' | b' ', ..])
        }
        [b'{', rest @ ..] => {
            matches!(rest, [b'\r' | b'\n', ..]) && rest.trim_ascii_start().starts_with(b"\"")
        }
        _ => false,
    }
}
