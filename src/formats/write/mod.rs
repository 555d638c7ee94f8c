//! Rows as bytes, in each output format.

mod align;
mod finisher;
mod fit;
#[cfg(test)]
mod fit_tests;
mod json;
mod out;
#[cfg(feature = "parquet")]
pub mod parquet;
mod records;
mod separated;
mod table;
#[cfg(test)]
mod tests;

pub use finisher::Finisher;
use json::Objects;
pub use json::{unique_names, write_json, write_json_losslessly};
use out::{Out, PART, Parts, verbatim};
use separated::{Quoting, Separated};

use super::{Batch, OutputFormat, Row, RowBuf, Schema};
use crate::value::Field;

const BOM: &[u8] = "\u{feff}".as_bytes();

/// Writes some columns of each row in one format. It has no state, so workers share one.
pub struct RowWriter {
    encoder: Encoder,
    header: Vec<u8>,
    copies_plain_rows: bool,
    /// The bytes of column names in each row.
    names_len: usize,
}

enum Encoder {
    Separated(Separated),
    Objects(Objects),
    Cells(Vec<usize>),
}

impl RowWriter {
    /// The most memory that a row takes beside the output, if [long](RowWriter::is_long) ones are
    /// written in parts. Escaping makes at most six bytes of one.
    pub const MEMORY: usize = 16 * PART;

    /// A writer of `columns` of rows that have `schema`. `delimiter` replaces the format's comma or
    /// tab. `header` says whether to name the columns first, in formats that do.
    ///
    /// What it writes must pass through a [`Finisher`].
    pub fn new(
        format: OutputFormat,
        delimiter: Option<u8>,
        schema: &Schema,
        columns: &[usize],
        header: bool,
    ) -> RowWriter {
        let separated = |usual, quoting| {
            Encoder::Separated(Separated::new(columns, delimiter.unwrap_or(usual), quoting))
        };
        let encoder = match format {
            // Parquet is no text, and has a writer of its own.
            OutputFormat::Csv | OutputFormat::Parquet => separated(b',', Quoting::Csv),
            OutputFormat::ExcelCsv => separated(b',', Quoting::Excel),
            OutputFormat::Tsv => separated(b'\t', Quoting::Tsv),
            OutputFormat::Lines => separated(b'\t', Quoting::Never),
            OutputFormat::Jsonl | OutputFormat::Json => {
                Encoder::Objects(Objects::new(schema, columns))
            }
            OutputFormat::Table => Encoder::Cells(columns.to_vec()),
        };
        let copies_plain_rows = columns.iter().copied().eq(0..schema.columns().len())
            && matches!(&encoder, Encoder::Separated(encoder) if encoder.keeps_plain_lines());
        let names_len =
            if let Encoder::Objects(encoder) = &encoder { encoder.names_len() } else { 0 };
        let mut writer = RowWriter { encoder, header: Vec::new(), copies_plain_rows, names_len };

        let mut start = if format == OutputFormat::ExcelCsv { BOM.to_vec() } else { Vec::new() };
        let has_header =
            !matches!(format, OutputFormat::Jsonl | OutputFormat::Json | OutputFormat::Lines);
        if header && has_header && !columns.is_empty() {
            let mut names = RowBuf::default();
            schema.columns().iter().for_each(|it| names.push(Field::text(it.name.as_bytes())));
            start.extend((format == OutputFormat::Table).then_some(table::HEADER_MARK));
            writer.row(&names.row(), &mut start);
        }
        writer.header = start;
        writer
    }

    /// Appends what comes before the first row, which may be nothing.
    pub fn header(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(&self.header);
    }

    /// Appends a row and its line ending.
    #[inline]
    pub fn row(&self, row: &Row<'_>, out: &mut Vec<u8>) {
        match (self.as_line(row), &self.encoder) {
            (Some(line), _) => out.extend_from_slice(line),
            (_, Encoder::Separated(encoder)) => encoder.write(row, out),
            (_, Encoder::Objects(encoder)) => encoder.write(row, out),
            (_, Encoder::Cells(columns)) => table::write(row, columns, out),
        }
        out.push(b'\n');
    }

    /// Appends all rows of `batch` in one copy and returns true, if they lie as they would be
    /// written, but for their line ends.
    pub fn batch(&self, batch: &Batch<'_>, out: &mut Vec<u8>) -> bool {
        let Encoder::Separated(encoder) = &self.encoder else { return false };
        self.copies_plain_rows && encoder.write_all(batch, RowWriter::MEMORY / 2, out)
    }

    /// Whether `row` should be written [in parts](RowWriter::row_in_parts).
    #[inline]
    pub fn is_long(&self, row: &Row<'_>) -> bool {
        row.size() + self.names_len > PART
    }

    /// Gives `take` the bytes that [`row`](RowWriter::row) would append, a few KiB at a time.
    #[cold]
    pub fn row_in_parts<E>(
        &self,
        row: &Row<'_>,
        take: impl FnMut(&[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut out = Parts::new(take);
        match (self.as_line(row), &self.encoder) {
            (Some(line), _) => out.text(line, verbatim),
            (_, Encoder::Separated(encoder)) => encoder.write_fields(row, &mut out),
            (_, Encoder::Objects(encoder)) => encoder.write(row, &mut out),
            (_, Encoder::Cells(columns)) => table::write(row, columns, &mut out),
        }
        out.bytes().push(b'\n');
        out.finish()
    }

    /// Whether [`row`](RowWriter::row) writes a [plain](Row::is_plain) line as it is, and LF.
    pub fn copies_plain_rows(&self) -> bool {
        self.copies_plain_rows
    }

    /// The row's line, if it can be written as it lies.
    #[inline]
    fn as_line<'a>(&self, row: &Row<'a>) -> Option<&'a [u8]> {
        (self.copies_plain_rows && row.is_plain()).then(|| row.span(0..row.width()))
    }
}

/// Whether a reader would take `text` for a number, in any locale: `-1,234.50`, `1e-9`, `12%`.
fn looks_like_number(text: &[u8]) -> bool {
    fn unsigned(text: &[u8]) -> &[u8] {
        if let [b'+' | b'-', rest @ ..] = text { rest } else { text }
    }
    let text = text.strip_suffix(b"%").unwrap_or(text);
    text.splitn(2, |byte| matches!(byte, b'e' | b'E')).map(unsigned).all(|part| {
        part.iter().any(u8::is_ascii_digit)
            && part.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b','))
    })
}
