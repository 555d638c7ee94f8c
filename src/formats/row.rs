//! Rows, as they move from step to step.

use std::ops::Range;

use crate::error::Result;
use crate::value::{Field, Kind, plain_integer_ending};

/// A borrowed row: its fields end to end, with one separator byte after each but the last.
///
/// That is how a CSV line without quotes already lies in its chunk, so the scanner lends such a
/// row without copying it or visiting its fields. Other rows are built in a [`RowBuf`].
#[derive(Clone, Copy, Debug)]
pub struct Row<'a> {
    bytes: &'a [u8],
    /// Field `i` is `bytes[bounds[i]..bounds[i + 1] - 1]`.
    bounds: &'a [u32],
    /// The kind of each field, or nothing if all are text.
    kinds: &'a [Kind],
    plain: bool,
}

impl<'a> Row<'a> {
    /// A row of text fields. `bounds` has the offset in `bytes` where each field starts, and then
    /// the offset where one more would start.
    ///
    /// `plain` promises that the separators are commas, and that no field holds a comma, a quote,
    /// CR or LF.
    #[inline]
    pub fn new(bytes: &'a [u8], bounds: &'a [u32], plain: bool) -> Row<'a> {
        Row { bytes, bounds, kinds: &[], plain }
    }

    /// A row that lies as [`new`](Row::new) describes, with the kind of each field.
    #[inline]
    pub fn typed(bytes: &'a [u8], bounds: &'a [u32], kinds: &'a [Kind]) -> Row<'a> {
        Row { bytes, bounds, kinds, plain: false }
    }

    /// The row of a [plain](Row::plain) line. `bounds` is scratch space.
    pub fn split(line: &'a [u8], bounds: &'a mut Vec<u32>) -> Row<'a> {
        bounds.clear();
        bounds.push(0);
        bounds.extend(memchr::memchr_iter(b',', line).map(|comma| comma as u32 + 1));
        bounds.push(line.len() as u32 + 1);
        Row::new(line, bounds, true)
    }

    /// The number of fields.
    #[inline]
    pub fn width(&self) -> usize {
        self.bounds.len() - 1
    }

    /// The bytes of all fields, and one more for each.
    #[inline]
    pub fn size(&self) -> usize {
        (self.bounds[self.width()] - self.bounds[0]) as usize
    }

    /// The text of the field in `column`.
    #[inline]
    pub fn bytes(&self, column: usize) -> &'a [u8] {
        self.span(column..column + 1)
    }

    /// The fields in `columns`, with the separators between them. There must be at least one.
    #[inline]
    pub fn span(&self, columns: Range<usize>) -> &'a [u8] {
        &self.bytes[self.bounds[columns.start] as usize..self.bounds[columns.end] as usize - 1]
    }

    /// The field in `column`.
    #[inline]
    pub fn field(&self, column: usize) -> Field<'a> {
        let kind = self.kinds.get(column).copied().unwrap_or_default();
        Field { bytes: self.bytes(column), kind }
    }

    /// The field in `column`, if it is an integer that is spelled as it would be printed.
    #[inline]
    pub fn plain_integer(&self, column: usize) -> Option<i64> {
        let (start, end) = (self.bounds[column] as usize, self.bounds[column + 1] as usize - 1);
        plain_integer_ending(&self.bytes[..end], end - start)
    }

    /// All fields, in order.
    pub fn fields(&self) -> impl ExactSizeIterator<Item = Field<'a>> {
        (0..self.width()).map(|column| self.field(column))
    }

    /// The row as a CSV line without its ending, if it is known to be one as it lies: all text,
    /// and nothing to quote.
    #[inline]
    pub fn plain(&self) -> Option<&'a [u8]> {
        self.plain.then(|| self.span(0..self.width()))
    }
}

/// Builds one row at a time in buffers that are used again.
#[derive(Clone, Debug)]
pub struct RowBuf {
    bytes: Vec<u8>,
    bounds: Vec<u32>,
    kinds: Vec<Kind>,
}

impl Default for RowBuf {
    fn default() -> RowBuf {
        RowBuf { bytes: Vec::new(), bounds: vec![0], kinds: Vec::new() }
    }
}

impl RowBuf {
    /// Starts a new row.
    #[inline]
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.bounds.truncate(1);
        self.kinds.clear();
    }

    /// Adds a field.
    #[inline]
    pub fn push(&mut self, field: Field<'_>) {
        self.bytes.extend_from_slice(field.bytes);
        self.end_field(field.kind);
    }

    /// The buffer to which the next field's text can be appended, in parts.
    #[inline]
    pub fn open_field(&mut self) -> &mut Vec<u8> {
        &mut self.bytes
    }

    /// Makes a field of what was appended to [`open_field`](RowBuf::open_field).
    #[inline]
    pub fn end_field(&mut self, kind: Kind) {
        self.bytes.push(b',');
        self.bounds.push(self.bytes.len() as u32);
        self.kinds.push(kind);
    }

    /// The row built so far.
    #[inline]
    pub fn row(&self) -> Row<'_> {
        Row { bytes: &self.bytes, bounds: &self.bounds, kinds: &self.kinds, plain: false }
    }
}

/// Where one worker puts its rows.
///
/// For each piece, a source calls [`Worker::begin`](overspill_spill::Worker::begin), pushes the
/// piece's rows in order, and calls [`end_piece`](RowSink::end_piece).
pub trait RowSink {
    /// Takes one row.
    ///
    /// An error of kind [`BadRecord`](crate::ErrorKind::BadRecord) means that the row had no
    /// effect. The source, which knows where the row came from, then skips it or fails.
    fn push(&mut self, row: &Row<'_>) -> Result<()>;

    /// Ends the current piece, even one with no rows.
    fn end_piece(&mut self) -> Result<()>;
}
