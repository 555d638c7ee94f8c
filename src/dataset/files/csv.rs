//! Files of separated values, as serde types.

use std::path::Path;
use std::sync::Arc;

use csv::ByteRecord;
use overspill_spill::Worker;
use serde::de::DeserializeOwned;

use super::{CsvHeader, TextChunk, TextFiles};
use crate::dataset::plan::{self, ItemOrigin, ItemStream};
use crate::dataset::{Context, Dataset};
use crate::error::{Error, Result};
use crate::io::input::{Charset, Dialect, Framing, Head, Layout, Quoting, count_line_feeds};

/// How [`Context::csv_file_with`] reads. The default is commas and a header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct CsvOptions {
    delimiter: u8,
    header: bool,
}

impl Context {
    /// A `T` from each row of CSV files that have a header.
    ///
    /// A struct's fields are found by name in each file, and a tuple's by position. Blank lines are
    /// skipped. A row that is not a `T`, or has more or fewer fields than the header, fails the job
    /// with its place. Files are found as by [`text_file`](Context::text_file).
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// #[derive(serde::Deserialize)]
    /// struct Request { user: String, status: u16 }
    ///
    /// let requests = Context::new()?.csv_file::<Request>("datasets/examples/requests.csv");
    /// assert_eq!(requests.map(|request| request.status).max()?, Some(500));
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn csv_file<T: DeserializeOwned + Send + 'static>(
        &self,
        path: impl AsRef<Path>,
    ) -> Dataset<T> {
        self.csv_file_with(path, CsvOptions::new())
    }

    /// Like [`csv_file`](Context::csv_file), for files of another shape.
    ///
    /// ```
    /// # use overspill::prelude::*;
    /// let tabs = CsvOptions::new().delimiter(b'\t').header(false);
    /// let links = Context::new()?.csv_file_with::<(u32, u32)>("datasets/examples/links.tsv", tabs);
    /// assert_eq!(links.keys().min()?, Some(0));
    /// # Ok::<(), overspill::Error>(())
    /// ```
    pub fn csv_file_with<T>(&self, path: impl AsRef<Path>, options: CsvOptions) -> Dataset<T>
    where
        T: DeserializeOwned + Send + 'static,
    {
        if b"\"\r\n".contains(&options.delimiter) || !options.delimiter.is_ascii() {
            let message = "a delimiter must be an ASCII character other than a quote or a line end";
            return Dataset::failed(self, &Error::usage(message));
        }
        let files = TextFiles { path: path.as_ref().to_owned(), csv: Some(options) };
        files.dataset(
            self,
            "csv_file",
            Arc::new(move |input| {
                let (chunks, worker, dialect) =
                    (input.text(), input.worker, Dialect::new(options.delimiter));
                let (chunk, row) = Default::default();
                Ok(Box::new(CsvRowReader {
                    chunks,
                    worker,
                    dialect,
                    chunk,
                    at: 0,
                    line: 0,
                    next_line: 0,
                    row,
                }))
            }),
        )
    }
}

impl CsvOptions {
    /// Commas and a header.
    pub fn new() -> CsvOptions {
        CsvOptions { delimiter: b',', header: true }
    }

    /// The byte between fields.
    pub fn delimiter(self, delimiter: u8) -> CsvOptions {
        CsvOptions { delimiter, ..self }
    }

    /// Whether each file's first row names its columns. If not, fields are taken by position.
    pub fn header(self, header: bool) -> CsvOptions {
        CsvOptions { header, ..self }
    }

    /// Gives `None` if the header goes on after `head`.
    pub(super) fn layout(&self, head: &Head<'_>, encoding: Charset) -> Option<Layout<CsvHeader>> {
        let (dialect, plain) = (Dialect::new(self.delimiter), head.text(encoding, false));
        let cr_ends_lines = plain.contains(&b'\r') && !plain.contains(&b'\n');
        let mut layout =
            Layout { encoding, cr_ends_lines, ..Layout::new(Framing::Csv(dialect), None) };
        let text = head.text(encoding, cr_ends_lines);
        let start = text.iter().take_while(|byte| b"\r\n".contains(byte)).count();
        if self.header {
            let fields: Vec<_> = dialect.fields(&text, start, head.whole).collect();
            let end = fields.last().filter(|field| field.last)?;
            // An unclosed quote is left for the rows to report.
            if end.quoting != Quoting::Unclosed {
                layout.skip_lines = count_line_feeds(&text[..end.next.saturating_sub(1)]) + 1;
            }
            layout.info =
                Some(Arc::new(fields.iter().map(|field| dialect.value(field, &text)).collect()));
        }
        Some(layout)
    }
}

impl Default for CsvOptions {
    fn default() -> CsvOptions {
        CsvOptions::new()
    }
}

struct CsvRowReader<'a> {
    chunks: plan::TextChunks<'a>,
    worker: &'a Worker<'a>,
    dialect: Dialect,
    chunk: TextChunk,
    at: usize,
    /// The line on which `row` starts.
    line: u64,
    next_line: u64,
    row: ByteRecord,
}

impl CsvRowReader<'_> {
    /// Reads the next row that is not blank.
    fn advance(&mut self) -> Result<bool> {
        self.worker.check()?;
        loop {
            match self.chunk.bytes[self.at..] {
                [] => {
                    let Some(chunk) = self.chunks.next() else { return Ok(false) };
                    self.chunk = chunk?;
                    (self.at, self.next_line) = (0, self.chunk.first_line);
                }
                [b'\r', b'\n', ..] | [b'\r'] => self.at += 1,
                [b'\n', ..] => (self.at, self.next_line) = (self.at + 1, self.next_line + 1),
                _ => break,
            }
        }
        self.line = self.next_line;
        self.split().map(|()| true).map_err(|error| self.chunk.place(error, self.line))
    }

    fn split(&mut self) -> Result<()> {
        let bytes = &self.chunk.bytes;
        self.row.clear();
        self.next_line += 1;
        for field in self.dialect.fields(bytes, self.at, true) {
            match field.quoting {
                Quoting::Bare => {}
                Quoting::Quoted => self.next_line += count_line_feeds(&bytes[field.text.clone()]),
                Quoting::Trailed => return Err(Error::bad_record("text follows a closing quote")),
                Quoting::Unclosed => return Err(Error::bad_record("a quote is never closed")),
            }
            self.row.push_field(&self.dialect.value(&field, bytes));
            self.at = field.next;
        }
        match &self.chunk.header {
            Some(header) if header.len() != self.row.len() => Err(Error::bad_record(format!(
                "the row has {} fields, but the header has {}",
                self.row.len(),
                header.len()
            ))),
            _ => Ok(()),
        }
    }

    #[cold]
    fn describe(&self, error: csv::Error) -> Error {
        let csv::ErrorKind::Deserialize { err, .. } = error.kind() else {
            return Error::bad_record(error.to_string());
        };
        let column = err.field().map(|index| index as usize).and_then(|index| {
            let name = self.chunk.header.as_ref().and_then(|header| header.get(index));
            let name = name.map_or((index + 1).to_string().into(), String::from_utf8_lossy);
            Some(format!(
                "{:.40?} in column {name}: ",
                String::from_utf8_lossy(self.row.get(index)?)
            ))
        });
        Error::bad_record(format!("{}{}", column.unwrap_or_default(), err.kind())).caused_by(error)
    }
}

impl<T: DeserializeOwned> ItemStream<T> for CsvRowReader<'_> {
    fn next(&mut self) -> Result<Option<T>> {
        if !self.advance()? {
            return Ok(None);
        }
        let item = self.row.deserialize(self.chunk.header.as_deref());
        item.map(Some).map_err(|error| self.chunk.place(self.describe(error), self.line))
    }

    fn origin(&self) -> ItemOrigin<'_> {
        ItemOrigin::within(self.chunk.file, self.line)
    }
}
