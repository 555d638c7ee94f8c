//! Tells a table's header from the titles, comments and details that exports put above it.

use std::collections::HashSet;

use super::record::{SampledRecord, is_blank, is_numeric, records};
use crate::formats::read::text::Text;
use crate::io::input::Dialect;
use crate::value::is_missing_mark;

/// The most rows that are taken for a title.
const MOST_TITLE_ROWS: usize = 30;

impl SampledRecord<'_> {
    /// Whether it has text in a column where `next` has a number.
    fn labels(&self, next: &SampledRecord<'_>) -> bool {
        self.cells.iter().zip(&next.cells).any(|(name, cell)| !is_numeric(name) && is_numeric(cell))
    }

    /// Whether it has three names or more, all different, and one wherever the `rows` have a value.
    fn names_every_column(&self, rows: &[SampledRecord<'_>]) -> bool {
        let names: HashSet<_> = self.cells.iter().filter(|cell| !is_blank(cell)).collect();
        let is_named = |row: &SampledRecord<'_>| {
            self.cells.iter().zip(&row.cells).all(|(name, cell)| !is_blank(name) || is_blank(cell))
        };
        names.len() >= 3
            && names.len() == self.filled()
            && !rows.is_empty()
            && rows.iter().all(is_named)
    }

    /// Whether it is a title that its delimiters make wider than the `table` below, which starts
    /// with a possible header. Otherwise it may be the header of rows that are short.
    fn is_wide_title(&self, table: &[SampledRecord<'_>]) -> bool {
        let is_prose = self.cells[1..].iter().any(|cell| cell.starts_with(b" "));
        let heads_numbers = |(column, name): (usize, &[u8])| {
            let mut cells = table[1..].iter().filter_map(|row| row.cells.get(column));
            let is_name = !is_blank(name) && !is_missing_mark(name);
            is_name && table.len() > 1 && cells.all(|cell| is_numeric(cell))
        };
        let is_no_header = is_prose
            || !self.has_only_names()
            || self.filled() < self.extent()
            || table[0].cells.iter().map(|cell| &**cell).enumerate().any(heads_numbers);
        is_no_header && table.iter().all(|record| record.cells.len() < self.cells.len())
    }

    fn is_comment(&self) -> bool {
        self.cells[0].starts_with(b"# ")
    }
}

/// The shape of the table that some records end in.
struct TableShape {
    width: usize,
    /// The most cells that a row has filled.
    filled: usize,
    /// The width without the last columns, if those are blank in all rows.
    extent: usize,
}

impl TableShape {
    fn of(records: &[SampledRecord<'_>]) -> Option<TableShape> {
        let of_width = |width| records.iter().filter(move |record| record.cells.len() == width);
        let widths = records.iter().map(|record| record.cells.len());
        let mut width = widths.max_by_key(|&width| of_width(width).count())?;
        // A short table can have more title rows than rows of data.
        let last = records.last()?.cells.len();
        if records.len() <= MOST_TITLE_ROWS && of_width(last).count() > 1 {
            width = width.max(last);
        }
        let filled = of_width(width).map(SampledRecord::filled).max()?;
        Some(TableShape {
            width,
            filled,
            extent: of_width(width).map(SampledRecord::extent).max()?,
        })
    }

    /// Whether `record` is a comment, or too empty to be the header.
    fn is_title(&self, record: &SampledRecord<'_>) -> bool {
        // A header can lack the name of its first column.
        let unnamed_first = record.cells.len() == self.width && record.cells[0].is_empty();
        record.is_comment() || 2 * (record.filled() + usize::from(unnamed_first)) <= self.filled
    }

    fn could_be_row(&self, record: &SampledRecord<'_>) -> bool {
        (self.extent..=self.width).contains(&record.cells.len()) && !self.is_title(record)
    }

    fn could_be_header(&self, record: &SampledRecord<'_>) -> bool {
        self.could_be_row(record) && record.sound && record.has_only_names()
    }
}

/// The number of records above the header, if there are any.
///
/// Taking the header for a title loses a row, so any doubt counts against skipping: the job then
/// fails on a ragged row or an unknown column.
pub(super) fn count_titles(records: &[SampledRecord<'_>]) -> Option<usize> {
    let table = TableShape::of(records)?;
    let mut places = 0..records.len().min(MOST_TITLE_ROWS + 1);
    let first_row = places.clone().find(|&at| table.could_be_row(&records[at]))?;
    let (above, header) = (&records[..first_row], &records[first_row]);
    let labels_next = |at: usize| records.get(at + 1).is_some_and(|next| records[at].labels(next));

    if first_row > 0 && table.could_be_header(header) {
        let plainly_title = |title: &SampledRecord<'_>| {
            // A spreadsheet pads a title to the width of its table.
            let is_padded =
                title.filled() == 1 && header.names_every_column(&records[first_row + 1..]);
            let is_narrow =
                title.cells.len() < table.width && (table.width > 2 || title.is_comment());
            is_padded || is_narrow || title.cells.len() > table.width
        };
        let titled = above.iter().all(|title| {
            table.is_title(title) && (labels_next(first_row) || plainly_title(title))
                || title.cells.len() > table.width && title.is_wide_title(&records[first_row..])
        });
        if titled || header.after_blank {
            return Some(first_row);
        }
    }
    // The rows may be shorter than their header.
    let lone_cells =
        above.iter().take_while(|title| title.filled() == 1 || title.is_comment()).count();
    let is_wide_header = |header: &SampledRecord<'_>| {
        header.extent() > table.width && header.sound && header.has_only_names()
    };
    if lone_cells > 0 && above.get(lone_cells).is_some_and(is_wide_header) {
        return Some(lone_cells);
    }
    // Details such as `Exported,2026-03-04` can look like rows of a narrow table. A blank row sets
    // them apart from it.
    let set_apart = |&at: &usize| {
        let header = &records[at];
        let is_detail =
            |record: &SampledRecord<'_>| record.filled() < header.filled() && record.filled() <= 2;
        let details = first_row > 0 || records[..at].iter().all(is_detail);
        at > 0 && header.after_blank && details && table.could_be_header(header) && labels_next(at)
    };
    places.find(set_apart)
}

/// Where the table starts if `text` has comments from `start` on, and else `start`.
///
/// A line with a `#` could also be the header or a row. So the comments end with the last one that
/// is not as wide as the table, unless there is no header to keep.
pub(super) fn after_comments(
    text: &Text<'_>,
    start: usize,
    dialect: Dialect,
    has_header: bool,
) -> usize {
    let dialect_of_comments = Dialect { has_quotes: false, ..dialect };
    let is_comment = |record: &SampledRecord<'_>| match text.bytes()[record.span.clone()] {
        [b'#', b' ' | b'#' | b'!', ..] => true,
        [b'#', ..] => record.cells.len() == 1,
        _ => false,
    };
    let comments = || records(text, start, dialect_of_comments).take_while(is_comment);
    let after = || {
        let end = comments().last()?.span.end;
        let width = records(text, end, dialect).next()?.cells.len();
        let last_odd = comments().filter(|comment| comment.cells.len() != width).last()?;
        Some(if has_header { last_odd.span.end } else { end })
    };
    after().unwrap_or(start)
}
