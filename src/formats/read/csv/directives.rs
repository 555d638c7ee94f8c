//! Logs that name their own fields, in lines that start with `#`. Below those they are tables.
//!
//! ```text
//! #Version: 1.0                          #separator \x09
//! #Fields: date time c-ip sc-status      #fields  ts  uid  id.orig_h
//! ```
//!
//! The first is the W3C Extended Log File Format, as IIS and CloudFront write it. The second is
//! Zeek's.

use super::header_line::without_line_end;
use super::record::records;
use crate::formats::InputFormat;
use crate::formats::read::text::Text;
use crate::io::input::{CommentMark, Dialect};

/// What the directives at the start of a log say.
pub(super) struct Directives {
    pub format: InputFormat,
    pub names: Vec<String>,
    pub dialect: Dialect,
    /// The texts that stand for no value.
    pub nulls: Vec<String>,
    /// Where the rows start.
    pub body: usize,
}

impl Directives {
    /// It is `None` unless `text` starts with directives that name the fields.
    pub fn read(text: &Text<'_>) -> Option<Directives> {
        let lines = text.bytes().split_inclusive(|&byte| byte == b'\n');
        let is_directive =
            |line: &&[u8]| line.starts_with(b"#") && (text.whole || line.ends_with(b"\n"));
        let lines: Vec<&[u8]> = lines.take_while(is_directive).collect();
        let body = lines.iter().map(|line| line.len()).sum();
        // A server that starts twice writes two sets of directives with no rows between them.
        let (format, names) = lines.iter().rev().find_map(|line| field_names(line))?;
        let value = |directive: &str, usual: &str| {
            let rest =
                lines.iter().find_map(|line| line.strip_prefix(directive.as_bytes())?.get(1..));
            rest.map_or(usual.into(), |rest| String::from_utf8_lossy(without_line_end(rest)).into())
        };
        let mut nulls = vec![value("#unset_field", "-")];
        nulls.extend((format == InputFormat::Zeek).then(|| value("#empty_field", "(empty)")));

        // CloudFront has spaces between its names and tabs between its values. The format allows
        // quoted strings, but most servers write a quote as they got it.
        let comment = Some(CommentMark::HASH);
        let dialects = b"\t ,".iter().flat_map(|&delimiter| {
            [false, true].map(|has_quotes| Dialect {
                has_quotes,
                comment,
                ..Dialect::new(delimiter)
            })
        });
        let misfits = |&dialect: &Dialect| {
            let rows = records(text, body, dialect).take(ROWS_JUDGED);
            ROWS_JUDGED
                - rows
                    .filter(|row| {
                        row.sound && row.cells.len() >= names.len() && row.extent() <= names.len()
                    })
                    .count()
        };
        let dialect = dialects.min_by_key(misfits)?;
        Some(Directives { format, names, dialect, nulls, body })
    }
}

/// How many rows show the delimiter.
const ROWS_JUDGED: usize = 20;

/// The format and the names that `line` gives, if it is the directive that names the fields.
pub(super) fn field_names(line: &[u8]) -> Option<(InputFormat, Vec<String>)> {
    let (format, list) = match line.split_at_checked("#Fields:".len())? {
        (b"#Fields:", list) => (InputFormat::W3c, list),
        (b"#fields\t" | b"#fields," | b"#fields ", list) => (InputFormat::Zeek, list),
        _ => return None,
    };
    let list = String::from_utf8_lossy(list);
    let names = list.split([' ', '\t', ',', '\r', '\n']).filter(|name| !name.is_empty());
    let names: Vec<String> = names.map(str::to_owned).collect();
    (!names.is_empty()).then_some((format, names))
}

/// The format of `text`, if it starts with directives that name its fields.
pub(in crate::formats::read) fn format_of_directives(text: &Text<'_>) -> Option<InputFormat> {
    Directives::read(text).map(|directives| directives.format)
}
