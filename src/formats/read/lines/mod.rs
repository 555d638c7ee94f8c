//! Formats with a record on each line.
//!
//! Each has a [`Splitter`], which checks a line and marks where its columns lie. Only the columns
//! that a job uses go into a batch.

mod access;
mod client;
mod fields;
mod json;
mod json_syntax;
mod json_template;
mod keys;
mod logfmt;
mod parser;
mod pattern;
mod syslog;

use std::ops::Range;
use std::sync::Arc;

pub use json::json_at;
pub(super) use keys::KeyFinder;
pub(super) use parser::LineParser;

use self::pattern::Pattern;
use super::field_list::Span;
use super::options::Settings;
use super::text::Text;
use crate::error::Result;
use crate::formats::{Column, InputFormat, Schema};
use crate::io::input::Simd;
use crate::value::{Kind, Locale};

/// The most fields that an open schema starts with.
const MOST_FIELDS_OF_HEAD: usize = 1000;

/// The syntax of a line.
#[derive(Clone)]
pub(super) enum Syntax {
    Whole,
    Access,
    Syslog,
    Logfmt,
    Json,
    Pattern(Pattern),
}

/// Finds the columns in the lines of one format.
trait Splitter {
    /// Whether a blank line is a record.
    const KEEPS_BLANK_LINES: bool = false;

    /// Checks `line`, and sets the span of every used column. Whether a line is bad does not
    /// depend on which columns are used.
    fn split(&mut self, simd: impl Simd, line: &[u8], spans: &mut [Span]) -> Result<()>;

    /// Turns the text of a coded span into its value, which is never longer, and returns the
    /// value's length.
    fn decode(_column: usize, text: &mut [u8]) -> usize {
        text.len()
    }
}

impl Syntax {
    /// The syntax of `format`, unless that is a table.
    pub fn of(format: InputFormat) -> Option<Syntax> {
        match format {
            InputFormat::Csv | InputFormat::Tsv => None,
            InputFormat::Jsonl => Some(Syntax::Json),
            InputFormat::Access => Some(Syntax::Access),
            InputFormat::Syslog => Some(Syntax::Syslog),
            InputFormat::Logfmt => Some(Syntax::Logfmt),
            InputFormat::Lines => Some(Syntax::Whole),
        }
    }

    pub fn pattern(pattern: &str, settings: &Settings) -> Result<Syntax> {
        Pattern::new(pattern).map(Syntax::Pattern).map_err(|error| error.at(settings.flag("regex")))
    }

    /// Whether bad lines are skipped when the user has not said what to do.
    pub fn is_log(&self) -> bool {
        !matches!(self, Syntax::Whole | Syntax::Json)
    }

    /// The columns. Where each record has its own, they are those of the file's `head`.
    pub fn schema(&self, head: &Text<'_>, locale: &Arc<Locale>) -> Schema {
        let fixed = |names: &[&str], numbers: &[usize]| {
            let column = |(index, name): (usize, &&str)| Column {
                typed: numbers.contains(&index),
                ..Column::new(*name, locale.clone()).of_log()
            };
            Schema::fixed(names.iter().enumerate().map(column).collect())
        };
        match self {
            Syntax::Whole => fixed(&["line"], &[]),
            Syntax::Access => fixed(&access::COLUMNS, &access::NUMBERS),
            Syntax::Syslog => fixed(&syslog::COLUMNS, &syslog::NUMBERS),
            Syntax::Pattern(pattern) => fixed(&pattern.names(), &[]),
            Syntax::Logfmt | Syntax::Json => {
                let (mut finder, mut names) = (KeyFinder::new(self), Vec::new());
                for line in head.lines() {
                    let mut add = |name: &[u8]| {
                        names.push(name.to_vec());
                        Ok(())
                    };
                    if finder.search(line, &mut add).is_err() || names.len() > MOST_FIELDS_OF_HEAD {
                        break;
                    }
                }
                Schema::open(self.field_columns(names, locale), locale.clone())
            }
        }
    }

    /// The columns for the top-level fields of JSON or logfmt records.
    pub fn field_columns(&self, names: Vec<Vec<u8>>, locale: &Arc<Locale>) -> Vec<Column> {
        let column = |name: &Vec<u8>| {
            let column = Column::new(String::from_utf8_lossy(name), locale.clone()).typed();
            if self.is_log() { column.of_log() } else { column }
        };
        names.iter().map(column).collect()
    }

    /// Whether `line` is a good record.
    pub fn accepts(&self, line: &[u8]) -> bool {
        match self {
            Syntax::Whole => true,
            Syntax::Access => parser::accepts(
                access::Access::new(&[]),
                line,
                &mut [Span::default(); access::COLUMNS.len()],
            ),
            Syntax::Json => is_typical(InputFormat::Jsonl, line),
            Syntax::Logfmt => parser::accepts(logfmt::Logfmt::new(&[]), line, &mut []),
            Syntax::Syslog => {
                parser::accepts(syslog::Syslog, line, &mut [Span::default(); syslog::COLUMNS.len()])
            }
            Syntax::Pattern(pattern) => parser::accepts(
                pattern.matcher(),
                line,
                &mut vec![Span::default(); pattern.names().len()],
            ),
        }
    }
}

/// Whether `line` is evidence for `format`. That takes more than being valid in it.
pub(super) fn is_typical(format: InputFormat, line: &[u8]) -> bool {
    match format {
        InputFormat::Jsonl => parser::accepts(json::Json::new(&[]), line, &mut []),
        InputFormat::Access => Syntax::Access.accepts(line) && client::has_known_start(line),
        InputFormat::Syslog => syslog::is_typical(line),
        InputFormat::Logfmt => logfmt::is_typical(line),
        InputFormat::Csv | InputFormat::Tsv | InputFormat::Lines => false,
    }
}

impl Span {
    const MISSING: Span = Span { start: 0, end: 0, kind: Kind::Missing, coded: false };

    #[inline(always)]
    fn new(range: Range<usize>, kind: Kind) -> Span {
        Span { start: range.start as u32, end: range.end as u32, kind, coded: false }
    }

    #[inline(always)]
    fn text(range: Range<usize>) -> Span {
        Span::new(range, Kind::Text)
    }

    #[inline(always)]
    fn coded_if(self, coded: bool) -> Span {
        Span { coded, ..self }
    }

    #[inline(always)]
    fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// Text in which a lone `-` stands for nothing.
    #[inline(always)]
    fn unless_dash(line: &[u8], range: Range<usize>) -> Span {
        let dash = (range.len() == 1) & (line.get(range.start) == Some(&b'-'));
        Span::text(range.start..range.end - usize::from(dash))
    }

    /// A field that usually holds a count: a number if JSON can spell it so, and null for `-`.
    #[inline(always)]
    fn count(line: &[u8], range: Range<usize>) -> Span {
        match &line[range.clone()] {
            [] | [b'-'] => Span::new(0..0, Kind::Null),
            [b'0', _, ..] => Span::text(range),
            digits if digits.iter().all(u8::is_ascii_digit) => Span::new(range, Kind::Json),
            _ => Span::text(range),
        }
    }
}

/// The number of the month whose English abbreviation is `name`, from 1.
#[inline(always)]
fn month_number(name: &[u8]) -> Option<u8> {
    const MONTHS: [&[u8; 3]; 12] = [
        b"Jan", b"Feb", b"Mar", b"Apr", b"May", b"Jun", b"Jul", b"Aug", b"Sep", b"Oct", b"Nov",
        b"Dec",
    ];
    let name = name.first_chunk::<3>()?;
    MONTHS.iter().position(|&month| month == name).map(|index| index as u8 + 1)
}

/// The number in the two digits that `text` starts with. A space counts as 0.
#[inline(always)]
fn two_digits(text: &[u8]) -> u8 {
    (text[0] & 0xf) * 10 + (text[1] & 0xf)
}

/// The byte of the `\xHH` that `text` starts with.
fn hex_escape(text: &[u8]) -> Option<u8> {
    let digits = text.strip_prefix(b"\\x")?.first_chunk::<2>()?;
    digits
        .iter()
        .try_fold(0, |byte, &digit| Some(byte << 4 | char::from(digit).to_digit(16)? as u8))
}

/// The place after any digits at `at`.
#[inline(always)]
fn digits_end(line: &[u8], mut at: usize) -> usize {
    // The lengths of numbers vary too much for a loop over bytes to be predicted.
    while let Some(&word) = line.get(at..).and_then(<[u8]>::first_chunk) {
        let values = u64::from_le_bytes(word) ^ 0x3030_3030_3030_3030;
        let above_nine =
            (values | values.wrapping_add(0x7676_7676_7676_7676)) & 0x8080_8080_8080_8080;
        if above_nine != 0 {
            return at + above_nine.trailing_zeros() as usize / 8;
        }
        at += 8;
    }
    while line.get(at).is_some_and(u8::is_ascii_digit) {
        at += 1;
    }
    at
}
