//! The first records of a file, split into cells so that guesses can be made from them.

use std::borrow::Cow;
use std::ops::Range;

use crate::formats::read::MAX_COLUMNS;
use crate::formats::read::text::Text;
use crate::io::input::{Dialect, Quoting};

/// One of the first records of a file.
pub(super) struct SampledRecord<'a> {
    pub span: Range<usize>,
    pub cells: Vec<Cow<'a, [u8]>>,
    /// Whether all of its quotes are in order.
    pub sound: bool,
    /// Whether a field is quoted.
    pub quoted: bool,
    /// Whether a field starts with a quote that was taken for text.
    pub has_stray_quote: bool,
    /// Whether a blank row comes just before it.
    pub after_blank: bool,
}

/// The whole records of `text` from `at` on, without blank ones and comments.
pub(super) fn records<'a>(
    text: &'a Text<'_>,
    mut at: usize,
    dialect: Dialect,
) -> impl Iterator<Item = SampledRecord<'a>> {
    let bytes = text.bytes();
    std::iter::from_fn(move || {
        let mut after_blank = false;
        while at < bytes.len() {
            if let Some(end) = dialect.comment_end(bytes, at, text.whole) {
                at = end;
                continue;
            }
            let record = SampledRecord::at(text, at, dialect)?;
            at = record.span.end;
            if record.quoted || record.filled() > 0 {
                return Some(SampledRecord { after_blank, ..record });
            }
            after_blank = true;
        }
        None
    })
}

impl<'a> SampledRecord<'a> {
    /// The record that starts at `start`, unless the text ends within it.
    pub fn at(text: &'a Text<'_>, start: usize, dialect: Dialect) -> Option<SampledRecord<'a>> {
        let (bytes, mut ended) = (text.bytes(), false);
        let (cells, quoted, has_stray_quote, after_blank) = Default::default();
        let mut record = SampledRecord {
            span: start..start,
            cells,
            sound: true,
            quoted,
            has_stray_quote,
            after_blank,
        };
        for field in dialect.fields(bytes, start, text.whole).take(MAX_COLUMNS + 1) {
            let is_bare = field.quoting == Quoting::Bare;
            record.cells.push(dialect.value(&field, bytes));
            record.sound &= is_bare || field.quoting == Quoting::Quoted;
            record.quoted |= !is_bare;
            record.has_stray_quote |= is_bare && bytes[field.text.clone()].starts_with(b"\"");
            (ended, record.span.end) = (field.last, field.next);
        }
        (ended || record.cells.len() > MAX_COLUMNS).then_some(record)
    }

    /// How many of its cells are not blank.
    pub fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !is_blank(cell)).count()
    }

    /// How many cells it has without the blank ones at its end.
    pub fn extent(&self) -> usize {
        self.cells.iter().rposition(|cell| !is_blank(cell)).map_or(0, |last| last + 1)
    }

    /// Whether it is a row for `header`, apart from blank cells at the end of either.
    pub fn fits(&self, header: &SampledRecord<'_>) -> bool {
        self.sound && self.extent() <= header.cells.len() && header.extent() <= self.cells.len()
    }

    /// Whether every cell could be a column name. A number cannot, unless it looks like a year.
    pub fn has_only_names(&self) -> bool {
        let is_year = |cell: &[u8]| matches!(cell, [b'1', b'9', _, _] | [b'2', b'0', _, _]);
        self.cells.iter().all(|cell| !is_numeric(cell) || is_year(cell))
    }
}

pub(super) fn is_blank(cell: &[u8]) -> bool {
    cell.trim_ascii().is_empty()
}

/// Whether a cell is a number, a date or a time, however it is spelled.
pub(super) fn is_numeric(cell: &[u8]) -> bool {
    let allowed = |byte: &u8| byte.is_ascii_digit() || b"+-.,:/ TZ".contains(byte);
    let start = cell.trim_ascii().iter().find(|byte| !b"+-.".contains(byte));
    start.is_some_and(u8::is_ascii_digit) && cell.iter().all(allowed)
}
