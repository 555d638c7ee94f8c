//! The part of writing that depends on all rows, and so is done in their order.

use super::align::TableAligner;
use super::fit::TableFitter;
use crate::formats::OutputFormat;

/// Padding can multiply the bytes of a table, so they are taken in portions of this length.
const PORTION: usize = 4 << 10;

/// Completes what a [`RowWriter`](super::RowWriter) wrote: it aligns a table, and makes an array of
/// JSON's objects. Other formats pass through it.
pub struct Finisher {
    kind: Option<Kind>,
    buffer: Vec<u8>,
}

enum Kind {
    Table(TableAligner),
    FittedTable(TableFitter),
    Array(ArrayPlace),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum ArrayPlace {
    Start,
    InRow,
    AfterRow,
}

impl Finisher {
    /// A finisher that has seen nothing.
    pub fn new(format: OutputFormat) -> Finisher {
        Finisher::fitted(format, None)
    }

    /// A finisher that fits a table to a terminal of `width` columns, if there is one.
    pub fn fitted(format: OutputFormat, width: Option<usize>) -> Finisher {
        let kind = match (format, width) {
            (OutputFormat::Table, None) => Some(Kind::Table(TableAligner::default())),
            (OutputFormat::Table, Some(width)) => Some(Kind::FittedTable(TableFitter::new(width))),
            (OutputFormat::Json, _) => Some(Kind::Array(ArrayPlace::Start)),
            _ => None,
        };
        Finisher { kind, buffer: Vec::new() }
    }

    /// An upper bound on what it holds.
    pub fn memory(&self) -> usize {
        match self.kind {
            Some(Kind::Table(_) | Kind::FittedTable(_)) => TableAligner::MEMORY,
            Some(Kind::Array(_)) => 4 * PORTION,
            None => 0,
        }
    }

    /// Takes the next bytes, and gives `write` what is ready.
    pub fn feed<E>(
        &mut self,
        bytes: &[u8],
        mut write: impl FnMut(&[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        let Some(kind) = &mut self.kind else { return write(bytes) };
        for portion in bytes.chunks(PORTION) {
            self.buffer.clear();
            match kind {
                Kind::Table(aligner) => aligner.feed(portion, &mut self.buffer),
                Kind::FittedTable(fitter) => fitter.feed(portion, &mut write)?,
                Kind::Array(place) => place.feed(portion, &mut self.buffer),
            }
            write(&self.buffer)?;
        }
        Ok(())
    }

    /// Gives `write` the rest of the output.
    pub fn finish<E>(self, mut write: impl FnMut(&[u8]) -> Result<(), E>) -> Result<(), E> {
        let mut rest = Vec::new();
        match self.kind {
            Some(Kind::Table(mut aligner)) => aligner.finish(&mut rest),
            Some(Kind::FittedTable(fitter)) => return fitter.finish(&mut write),
            Some(Kind::Array(ArrayPlace::Start)) => rest.extend(b"[]\n"),
            Some(Kind::Array(_)) => rest.extend(b"\n]\n"),
            None => {}
        }
        write(&rest)
    }
}

impl ArrayPlace {
    /// A row's line end waits for the next row, which shows that a comma must come before it.
    fn feed(&mut self, mut rows: &[u8], out: &mut Vec<u8>) {
        while !rows.is_empty() {
            match *self {
                ArrayPlace::Start => out.extend(b"[\n"),
                ArrayPlace::AfterRow => out.extend(b",\n"),
                ArrayPlace::InRow => {}
            }
            let end = memchr::memchr(b'\n', rows);
            out.extend_from_slice(&rows[..end.unwrap_or(rows.len())]);
            (*self, rows) = end.map_or((ArrayPlace::InRow, &[][..]), |end| {
                (ArrayPlace::AfterRow, &rows[end + 1..])
            });
        }
    }
}
