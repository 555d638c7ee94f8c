//! Aligns a table of any length.

use unicode_width::UnicodeWidthStr;

use super::looks_like_number;
use super::table::HEADER_MARK;

/// The columns are measured on this many first bytes.
pub const BATCH: usize = 64 << 10;

/// A wider cell pushes the rest of its row aside, rather than widening every row.
const WIDEST: usize = 100;

/// A cell of more bytes is passed on as it comes, without being measured.
const LONGEST: usize = 1024;

pub const GAP: usize = 2;

/// Turns what a [`RowWriter`](super::RowWriter) wrote for a table into aligned columns.
///
/// It holds the first 64 KiB to measure the columns, and one cell after that. A later, wider cell
/// widens its column from there on. How the input is sliced has no effect on the result.
pub struct TableAligner {
    /// The most that a column is widened to.
    widest: usize,
    batch: Vec<u8>,
    measured: bool,
    columns: Vec<AlignedColumn>,
    in_header: bool,
    /// The column of the current cell, and the part of that cell that is not yet written.
    column: usize,
    cell: Vec<u8>,
    cell_is_long: bool,
    /// Spaces that are written only if text follows them on the line.
    owed: usize,
}

#[derive(Clone, Default)]
struct AlignedColumn {
    width: usize,
    /// Whether all its values are numbers, once it has any.
    numeric: Option<bool>,
}

impl Default for TableAligner {
    fn default() -> TableAligner {
        TableAligner::within(WIDEST)
    }
}

impl TableAligner {
    /// An upper bound on what it holds, and on what one feed of a few KiB appends: the first batch,
    /// with each of its cells padded.
    pub const MEMORY: usize = 2 << 20;

    /// An aligner that makes no column wider than `widest`.
    pub fn within(widest: usize) -> TableAligner {
        TableAligner {
            widest,
            batch: Vec::new(),
            measured: false,
            columns: Vec::new(),
            in_header: false,
            column: 0,
            cell: Vec::new(),
            cell_is_long: false,
            owed: 0,
        }
    }

    /// Takes the next bytes, and appends to `out` what is ready.
    pub fn feed(&mut self, mut bytes: &[u8], out: &mut Vec<u8>) {
        if !self.measured {
            let (first, rest) = bytes.split_at(bytes.len().min(BATCH - self.batch.len()));
            self.batch.extend_from_slice(first);
            if rest.is_empty() {
                return;
            }
            self.release_batch(out);
            bytes = rest;
        }
        self.align(bytes, out);
    }

    /// Appends the rest of the table.
    pub fn finish(&mut self, out: &mut Vec<u8>) {
        if !self.measured {
            self.release_batch(out);
        }
    }

    fn release_batch(&mut self, out: &mut Vec<u8>) {
        let batch = std::mem::take(&mut self.batch);
        let rows = self.measure(&batch);
        self.align(rows, out);
    }

    /// Sets the columns by the first `batch` of a table, and returns it without the header's mark.
    pub fn measure<'a>(&mut self, batch: &'a [u8]) -> &'a [u8] {
        self.in_header = batch.first() == Some(&HEADER_MARK);
        let batch = &batch[usize::from(self.in_header)..];
        let (mut index, mut in_header) = (0, self.in_header);
        for (cell, end) in cells(batch).filter_map(|(cell, end)| Some((cell, end?))) {
            let column = column_at(&mut self.columns, index);
            if cell.len() <= LONGEST {
                column.fit(cell, self.widest);
            }
            if !in_header && !cell.is_empty() {
                column.numeric = Some(column.numeric != Some(false) && looks_like_number(cell));
            }
            (index, in_header) = if end == b'\n' { (0, false) } else { (index + 1, in_header) };
        }
        self.measured = true;
        batch
    }

    /// How many columns were measured.
    pub fn column_count(&self) -> usize {
        self.columns.len()
    }

    /// The width that the table would have after `rows`.
    pub fn width_with(&self, rows: &[u8]) -> usize {
        let (mut columns, mut index) = (self.columns.clone(), 0);
        for (cell, end) in cells(rows).filter_map(|(cell, end)| Some((cell, end?))) {
            if cell.len() > LONGEST {
                return usize::MAX;
            }
            column_at(&mut columns, index).fit(cell, self.widest);
            index = if end == b'\n' { 0 } else { index + 1 };
        }
        columns.iter().map(|column| column.width + GAP).sum::<usize>().saturating_sub(GAP)
    }

    /// Appends `bytes` in the columns that were [measured](TableAligner::measure).
    pub fn align(&mut self, bytes: &[u8], out: &mut Vec<u8>) {
        for (part, end) in cells(bytes) {
            self.cell_is_long |= self.cell.len() + part.len() > LONGEST;
            if self.cell_is_long {
                self.write_cell(out);
                out.extend_from_slice(part);
            } else {
                self.cell.extend_from_slice(part);
            }
            if end.is_some() {
                self.end_cell(out);
            }
            if end == Some(b'\n') {
                self.end_row(out);
            }
        }
    }

    fn write_cell(&mut self, out: &mut Vec<u8>) {
        out.resize(out.len() + std::mem::take(&mut self.owed), b' ');
        out.append(&mut self.cell);
    }

    fn end_cell(&mut self, out: &mut Vec<u8>) {
        let column = column_at(&mut self.columns, self.column);
        if !std::mem::take(&mut self.cell_is_long) {
            let padding = column.fit(&self.cell, self.widest);
            let before = if column.numeric == Some(true) { padding } else { 0 };
            self.owed += before;
            if !self.cell.is_empty() {
                self.write_cell(out);
            }
            self.owed += padding - before;
        }
        self.owed += GAP;
        self.column += 1;
    }

    fn end_row(&mut self, out: &mut Vec<u8>) {
        out.push(b'\n');
        (self.column, self.owed) = (0, 0);
        if std::mem::take(&mut self.in_header) {
            let rules: Vec<_> = self.columns.iter().map(|it| "-".repeat(it.width)).collect();
            out.extend_from_slice(rules.join(&" ".repeat(GAP)).trim_end().as_bytes());
            out.push(b'\n');
        }
    }
}

impl AlignedColumn {
    /// Makes room for `cell`, and returns the spaces that it leaves over.
    fn fit(&mut self, cell: &[u8], widest: usize) -> usize {
        let width = String::from_utf8_lossy(cell).width().min(widest);
        self.width = self.width.max(width);
        self.width - width
    }
}

fn column_at(columns: &mut Vec<AlignedColumn>, index: usize) -> &mut AlignedColumn {
    columns.resize(columns.len().max(index + 1), AlignedColumn::default());
    &mut columns[index]
}

/// Each cell in `bytes` with the tab or LF that ends it. The last may go on in later bytes.
pub fn cells(bytes: &[u8]) -> impl Iterator<Item = (&[u8], Option<u8>)> {
    bytes.split_inclusive(|byte| matches!(byte, b'\t' | b'\n')).map(|cell| match cell {
        [cell @ .., end @ (b'\t' | b'\n')] => (cell, Some(*end)),
        part => (part, None),
    })
}
