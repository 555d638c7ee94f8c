//! What to do about a bad record. Skipping is advised only where it would leave some rows.

use std::path::Path;

use super::detect::format_named;
use super::lines::LineFormat;
use super::options::Settings;
use super::text::Text;
use crate::error::Error;
use crate::formats::{Batch, InputFormat};
use crate::io::input::{Framing, Head};
use crate::value::key::Collation;
use crate::value::{BadValue, Field, Locale, ParseFailure};

pub(super) const SKIPPING: &str = "--on-error skip leaves such rows out";
pub(super) const ONE_FORMAT: &str = "the files of one input must have one format";

/// Whether the extension of `path` is that of separated values.
pub(super) fn has_table_name(path: &Path) -> bool {
    matches!(format_named(path), Some(InputFormat::Csv | InputFormat::Tsv))
}

/// For a line that is not in `format`, in the file that starts with `head`, which is `text`.
pub(super) fn for_lines(
    format: &LineFormat,
    head: &Head<'_>,
    text: &Text<'_>,
    settings: &Settings,
) -> String {
    let is_table = has_table_name(head.path);
    let options = &settings.options;
    let is_document = matches!(format.framing(text), Framing::Objects);
    let starts_json = |line: &[u8]| matches!(line.trim_ascii_start(), [b'{' | b'[', ..]);
    let lines_above = text.bytes().split(|&byte| byte == b'\n').position(starts_json);
    let starts_otherwise = format.is_json() && !starts_json(text.bytes());
    if let Some(count) = lines_above.filter(|_| starts_otherwise && options.skip_lines.is_none()) {
        let flag = settings.flag("skip-lines");
        format!("{flag} {count} starts at the first line that looks like JSON, and {SKIPPING}")
    } else if is_document || text.lines().any(|line| format.accepts(line)) {
        SKIPPING.to_owned()
    } else if format.is_json() && text.bytes().trim_ascii_start().starts_with(b"[") {
        "an array is read only if its items are objects".to_owned()
    } else if is_table
        && options.format.is_none()
        && options.regex.is_none()
        && options.log_format.is_none()
    {
        format!("this file is a table, and the first is not; {ONE_FORMAT}")
    } else {
        for_format(settings)
    }
}

/// For an input in which most lines are not in the format.
pub(super) fn for_format(settings: &Settings) -> String {
    match (&settings.options.regex, settings.options.format) {
        (Some(_), _) if settings.options.multiline => "check the pattern".to_owned(),
        (Some(_), _) => format!(
            "check the pattern, or if an entry has several lines, use {}",
            settings.flag("multiline")
        ),
        _ if settings.options.log_format.is_some() => {
            "check that the format is the one of this log".to_owned()
        }
        (None, Some(InputFormat::Access)) => format!(
            "check that the input is access, or give the server's format with {}",
            settings.flag("log-format")
        ),
        (None, Some(format)) => format!("check that the input is {}", format.name()),
        (None, None) => format!("name the format with {}", settings.flag("from")),
    }
}

/// Whether the column whose value in `row` has caused `error` seems to have a better value in
/// another row of `batch`. If the error cannot be traced to a column, it may have.
pub(super) fn has_usable_value(batch: &Batch<'_>, row: u16, error: &Error) -> bool {
    let Some(bad) = error.cause_of_type::<BadValue>() else { return true };
    let Some(column) = batch.row(row).fields().position(|field| bad.is(field.bytes)) else {
        return true;
    };
    let mut fields = batch.rows().iter().map(|&row| batch.row(row).field(column));
    fields.any(|field| {
        !field.bytes.is_empty() && !bad.is(field.bytes) && !fails_alike(field, bad.failure)
    })
}

fn fails_alike(field: Field<'_>, failure: ParseFailure) -> bool {
    let locale = Locale::default();
    let own = match failure {
        // The format is not at hand. That the first row does not fit it is evidence enough.
        ParseFailure::OtherFormat => return true,
        ParseFailure::NotTruth => return field.truth().is_none(),
        ParseFailure::NotTime | ParseFailure::AmbiguousDate => {
            Collation::Time.rank(field, &locale).err()
        }
        ParseFailure::NotAddress => Collation::Address.rank(field, &locale).err(),
        _ => Collation::Number.number(field, &locale).err(),
    };
    own == Some(failure)
}
