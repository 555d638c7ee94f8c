//! Tells a table's header from the titles, comments and details that exports put above it.

use std::borrow::Cow;
use std::collections::HashSet;
use std::ops::Range;

/// The most rows that are taken for a title.
const MOST_TITLE_ROWS: usize = 30;

/// One of the first records of a file.
pub(super) struct SampledRecord<'a> {
    pub span: Range<usize>,
    pub cells: Vec<Cow<'a, [u8]>>,
    /// Whether all of its quotes are in order.
    pub sound: bool,
    /// Whether a blank row comes just before it.
    pub after_blank: bool,
}

impl SampledRecord<'_> {
    /// How many of its cells are not blank.
    pub fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.trim_ascii().is_empty()).count()
    }

    /// Whether every cell could be a column name. A number cannot, unless it looks like a year.
    pub fn has_only_names(&self) -> bool {
        let is_year = |cell: &[u8]| matches!(cell, [b'1', b'9', _, _] | [b'2', b'0', _, _]);
        self.cells.iter().all(|cell| !is_numeric(cell) || is_year(cell))
    }

    /// Whether it has text in a column where `next` has a number.
    fn labels(&self, next: &SampledRecord<'_>) -> bool {
        self.cells.iter().zip(&next.cells).any(|(name, cell)| !is_numeric(name) && is_numeric(cell))
    }

    /// Whether it has three names or more, all different, and one wherever the `rows` have a value.
    fn names_every_column(&self, rows: &[SampledRecord<'_>]) -> bool {
        let is_blank = |cell: &Cow<'_, [u8]>| cell.trim_ascii().is_empty();
        let names: HashSet<_> = self.cells.iter().filter(|cell| !is_blank(cell)).collect();
        let is_named = |row: &SampledRecord<'_>| {
            self.cells.iter().zip(&row.cells).all(|(name, cell)| !is_blank(name) || is_blank(cell))
        };
        names.len() >= 3
            && names.len() == self.filled()
            && !rows.is_empty()
            && rows.iter().all(is_named)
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
        Some(TableShape { width, filled: of_width(width).map(SampledRecord::filled).max()? })
    }

    /// Whether `record` is a comment, or too empty to be the header.
    fn is_title(&self, record: &SampledRecord<'_>) -> bool {
        // A header can lack the name of its first column.
        let unnamed_first = record.cells.len() == self.width && record.cells[0].is_empty();
        record.is_comment() || 2 * (record.filled() + usize::from(unnamed_first)) <= self.filled
    }

    fn could_be_row(&self, record: &SampledRecord<'_>) -> bool {
        record.cells.len() == self.width && !self.is_title(record)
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
            is_padded || title.cells.len() != table.width && (table.width > 2 || title.is_comment())
        };
        let titled = above
            .iter()
            .all(|title| table.is_title(title) && (labels_next(first_row) || plainly_title(title)));
        if titled || header.after_blank {
            return Some(first_row);
        }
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

/// Whether a cell is a number, a date or a time, however it is spelled.
fn is_numeric(cell: &[u8]) -> bool {
    let allowed = |byte: &u8| byte.is_ascii_digit() || b"+-.,:/ TZ".contains(byte);
    let start = cell.trim_ascii().iter().find(|byte| !b"+-.".contains(byte));
    start.is_some_and(u8::is_ascii_digit) && cell.iter().all(allowed)
}
