//! The errors for malformed records, each with the flag that would read the record.

use std::ops::Range;

use memchr::memmem;

use super::columns::FileColumns;
use crate::error::Error;
use crate::io::input::{Quoting, RawField, Spacing};

/// What is wrong with a record that can be skipped.
#[derive(Clone, Copy)]
pub(super) enum Fault {
    /// The field with this number goes on after its closing quote.
    Trailed(usize),
    /// It has this many fields.
    Width(usize),
}

impl Fault {
    #[cold]
    pub fn error(self, file: &FileColumns) -> Error {
        let options = &file.settings.options;
        Error::bad_record(match self {
            Fault::Trailed(position) => format!(
                "field {position} goes on after its closing quote (a quote inside quotes must be doubled)"
            ),
            Fault::Width(count) => {
                let standard = match options.names {
                    Some(_) => file.settings.flag("names"),
                    None => if options.no_header { "the first row" } else { "the header" }.into(),
                };
                let fields = if count == 1 { "field" } else { "fields" };
                format!("the row has {count} {fields}, but {standard} has {}", file.width)
            }
        })
    }

    /// What would read the `record` that has this fault.
    #[cold]
    pub fn advice(self, file: &FileColumns, record: &[u8]) -> String {
        let (flag, options) = (|name| file.settings.flag(name), &file.settings.options);
        let has_line_break = record.trim_ascii_end().contains(&b'\n');
        let advice = match self {
            _ if let Some(advice) = for_marks(file, record) => return advice,
            Fault::Trailed(_) => return for_quotes(file),
            Fault::Width(_) if has_line_break => return for_quotes(file),
            Fault::Width(count) if count < file.width => {
                format!("{} pads short rows", flag("ragged"))
            }
            Fault::Width(_) if file.dialect.spacing == Spacing::Aligned => {
                format!("{} lets the last column keep its spaces", flag("ragged"))
            }
            Fault::Width(_) if options.names.is_some() => "give a name for each field".to_owned(),
            Fault::Width(count) => {
                let skip = if options.no_header {
                    String::new()
                } else {
                    format!(" {} 1", flag("skip-lines"))
                };
                format!(
                    "if there are that many columns, give {count} names in {} LIST {}{skip}",
                    flag("names"),
                    flag("ragged")
                )
            }
        };
        match file.has_good_rows {
            true => advice,
            false => format!(
                "{advice}; since all rows differ, see also {} and {}",
                flag("delimiter"),
                flag("skip-lines")
            ),
        }
    }
}

/// The error for a `field` whose quoting is so broken that the rows after it cannot be told apart.
/// Skipping it would drop them all, and count one.
#[inline]
pub(super) fn swallowed_rows(field: &RawField, bytes: &[u8], file: &FileColumns) -> Option<Error> {
    let Range { start, end } = field.text;
    let fault = match field.quoting {
        Quoting::Unclosed => "is never closed",
        Quoting::Trailed if bytes[start..end].contains(&b'\n') => {
            "is not closed at the end of a field"
        }
        _ => return None,
    };
    let line_start = memchr::memrchr(b'\n', &bytes[..start]).map_or(0, |end| end + 1);
    let line = bytes[line_start..].split(|&byte| byte == b'\n').next().unwrap_or_default();
    let advice = for_marks(file, line).unwrap_or_else(|| for_quotes(file));
    Some(Error::bad_record(format!(
        "the quote that opens here {fault}; close it or remove it; {advice}"
    )))
}

/// The advice for a `record` that seems to be a comment or to have escapes.
fn for_marks(file: &FileColumns, record: &[u8]) -> Option<String> {
    let (dialect, flag) = (file.dialect, |name| file.settings.flag(name));
    let is_escaped = |byte| memmem::find(record, &[b'\\', byte]).is_some();
    let mark = ["#", "//", "--", "%"].into_iter().find(|mark| record.starts_with(mark.as_bytes()));
    if let Some(mark) = mark.filter(|_| dialect.comment.is_none()) {
        Some(format!("{} '{mark}' skips such lines", flag("comment")))
    } else if file.settings.options.escape.is_none()
        && [b'"', b'\n', dialect.delimiter].into_iter().any(is_escaped)
    {
        Some(format!("if backslashes escape what follows them, use {} '\\'", flag("escape")))
    } else {
        None
    }
}

fn for_quotes(file: &FileColumns) -> String {
    format!("if quotes are text, use {}", file.settings.flag("no-quote"))
}
