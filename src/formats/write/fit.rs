//! Fits a table to the width of a terminal.

use super::align::{BATCH, TableAligner, cells};
use super::records::RecordWriter;
use super::table::HEADER_MARK;

/// A row of more bytes becomes a record without being held and measured.
const LONGEST_ROW: usize = 16 << 10;

/// A record repeats its names, so a few bytes can make many. They are passed on at this length.
const FLUSH: usize = 16 << 10;

/// Writes a table in columns if its first 64 KiB fit the width, and otherwise as records, with one
/// field to a line. Among columns, a later row that does not fit becomes a record of its own.
///
/// It holds no more than a [`TableAligner`]. How the input is sliced has no effect on the result.
pub struct TableFitter {
    width: usize,
    batch: Vec<u8>,
    /// Chosen once the first batch is complete.
    layout: Option<Layout>,
    out: Vec<u8>,
}

enum Layout {
    /// For one column, which records would not make narrower, and for a header too long to hold.
    Columns(TableAligner),
    RowByRow(RowChooser),
}

/// Gives each row to the aligner if it fits, and to the writer of records if it does not.
struct RowChooser {
    /// `None` if every row is a record.
    aligner: Option<TableAligner>,
    records: RecordWriter,
    /// The start of a row whose form is not yet chosen.
    row: Vec<u8>,
    in_record: bool,
    previous: Option<Form>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    Line,
    Record,
}

impl TableFitter {
    /// A fitter for a terminal of `width` columns.
    pub fn new(width: usize) -> TableFitter {
        TableFitter { width, batch: Vec::new(), layout: None, out: Vec::new() }
    }

    /// Takes the next bytes, and gives `write` what is ready.
    pub fn feed<E>(
        &mut self,
        mut bytes: &[u8],
        write: &mut impl FnMut(&[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        if self.layout.is_none() {
            let (first, rest) = bytes.split_at(bytes.len().min(BATCH - self.batch.len()));
            self.batch.extend_from_slice(first);
            if rest.is_empty() {
                return Ok(());
            }
            self.release_batch(write)?;
            bytes = rest;
        }
        self.lay_out(bytes, write)
    }

    /// Gives `write` the rest of the table.
    pub fn finish<E>(mut self, write: &mut impl FnMut(&[u8]) -> Result<(), E>) -> Result<(), E> {
        if self.layout.is_none() {
            self.release_batch(write)?;
        }
        if let Some(Layout::RowByRow(RowChooser { previous: None, records, .. })) = &self.layout {
            records.write_names(&mut self.out);
        }
        write(&self.out)
    }

    fn release_batch<E>(
        &mut self,
        write: &mut impl FnMut(&[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        let batch = std::mem::take(&mut self.batch);
        let mut aligner = TableAligner::within(self.width);
        let rows = aligner.measure(&batch);
        let header_len = match batch.first() {
            Some(&HEADER_MARK) => memchr::memchr(b'\n', rows).map(|end| end + 1),
            _ => Some(0),
        };
        let Some(header_len) = header_len.filter(|_| rows.contains(&b'\t')) else {
            self.layout = Some(Layout::Columns(aligner));
            return self.lay_out(rows, write);
        };
        let (header, body) = rows.split_at(header_len);
        let records = RecordWriter::new(header, aligner.column_count(), self.width);
        let aligner = (aligner.width_with(rows) <= self.width).then_some(aligner);
        let mut chooser =
            RowChooser { aligner, records, row: Vec::new(), in_record: false, previous: None };
        if let Some(aligner) = &mut chooser.aligner {
            aligner.align(header, &mut self.out);
            chooser.previous = header.first().map(|_| Form::Line);
        }
        self.layout = Some(Layout::RowByRow(chooser));
        self.lay_out(body, write)
    }

    fn lay_out<E>(
        &mut self,
        bytes: &[u8],
        write: &mut impl FnMut(&[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        let Some(layout) = &mut self.layout else { return Ok(()) };
        for cell in bytes.split_inclusive(|byte| matches!(byte, b'\t' | b'\n')) {
            match layout {
                Layout::Columns(aligner) => aligner.align(cell, &mut self.out),
                Layout::RowByRow(chooser) => chooser.take(cell, self.width, &mut self.out),
            }
            if self.out.len() >= FLUSH {
                write(&self.out)?;
                self.out.clear();
            }
        }
        write(&self.out)?;
        self.out.clear();
        Ok(())
    }
}

impl RowChooser {
    /// Takes a cell with the byte that ends it, or a part of one.
    fn take(&mut self, cell: &[u8], width: usize, out: &mut Vec<u8>) {
        let ends_row = cell.ends_with(b"\n");
        self.row.extend_from_slice(cell);
        if !self.in_record {
            let is_short = self.row.len() <= LONGEST_ROW;
            match self.aligner.as_mut().filter(|_| is_short) {
                Some(_) if !ends_row => return,
                Some(aligner) if aligner.width_with(&self.row) <= width => {
                    if self.previous.replace(Form::Line) == Some(Form::Record) {
                        self.records.write_rule(out);
                    }
                    aligner.align(&self.row, out);
                    return self.row.clear();
                }
                _ if self.previous.replace(Form::Record).is_some() => self.records.write_rule(out),
                _ => {}
            }
        }
        cells(&self.row).for_each(|(part, end)| self.records.write(part, end, out));
        self.row.clear();
        self.in_record = !ends_row;
    }
}
