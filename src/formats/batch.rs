//! Batches of rows, as they move from step to step.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::fields::Fields;
use super::row::{Row, RowId};
use super::vectors::{Vector, VectorRows};
use crate::error::{Error, Result};
use crate::value::Kind;

/// The most rows in a batch.
pub const BATCH_ROWS: usize = 1024;

/// The numbers of the rows of a full batch.
static ALL_ROWS: [u16; BATCH_ROWS] = {
    let (mut rows, mut row) = ([0; BATCH_ROWS], 0);
    while row < BATCH_ROWS {
        rows[row] = row as u16;
        row += 1;
    }
    rows
};

/// The id of the first row of the next batch that is made.
static NEXT_ID: AtomicU64 = AtomicU64::new(1);

/// Up to [`BATCH_ROWS`] borrowed rows: some bytes, an index of the fields in them, and a
/// *selection* of the rows that are still wanted.
///
/// Each row has `stride` entries in `bounds`, and each column a *place* among those. A field starts
/// at the bound in its place, and ends one byte before the next bound. A list of the separators in
/// a chunk of CSV is already such an index, so the reader lends the chunk without visiting its
/// fields. A filter changes only the selection, and picking columns only the places.
///
/// A batch from a binary format has a typed [`Vector`] in each place instead. It makes their text
/// when a step first asks for a column or a row.
#[derive(Clone, Copy, Debug)]
pub struct Batch<'a> {
    bytes: &'a [u8],
    bounds: &'a [u32],
    stride: usize,
    /// The kind of the field that starts at each bound, or nothing if all are text.
    kinds: &'a [Kind],
    /// The place of each column, or nothing if each column's place is its own number.
    places: &'a [u32],
    width: usize,
    /// Whether each row is [plain](Row::is_plain). Rows beyond the end are not.
    plain: &'a [bool],
    /// The selected rows, in ascending order.
    rows: &'a [u16],
    first_id: u64,
    vectors: Option<&'a VectorRows<'a>>,
}

/// The first row of a batch that a step could not take, and the reason.
#[derive(Debug)]
pub struct RowError {
    /// The row's number in its batch.
    pub row: u16,
    /// What went wrong.
    pub error: Error,
}

/// Where one worker puts its rows.
///
/// For each piece, a source calls [`Worker::begin`](overspill_spill::Worker::begin), pushes the
/// piece's rows in order, and calls [`end_piece`](BatchSink::end_piece).
pub trait BatchSink {
    /// Takes the selected rows, with the same effect as if it took them one at a time.
    ///
    /// So it stops at the first row that fails: the rows before that one have had their full
    /// effect, and those after it none. A row that fails as a
    /// [`BadRecord`](crate::ErrorKind::BadRecord) has had no effect either. The source, which knows
    /// where that row came from, then fails or skips it and pushes the rest.
    fn push(&mut self, batch: &Batch<'_>) -> Result<(), RowError>;

    /// Ends the current piece, even one with no rows.
    fn end_piece(&mut self) -> Result<()>;
}

/// Takes rows, and does nothing with them.
pub struct Discard;

impl BatchSink for Discard {
    fn push(&mut self, _: &Batch<'_>) -> Result<(), RowError> {
        Ok(())
    }

    fn end_piece(&mut self) -> Result<()> {
        Ok(())
    }
}

impl<'a> Batch<'a> {
    /// `len` rows of `stride` text fields each, all selected and none plain.
    #[inline]
    pub fn new(bytes: &'a [u8], bounds: &'a [u32], stride: usize, len: usize) -> Batch<'a> {
        let (kinds, places, plain, vectors) = Default::default();
        let (rows, first_id) = (&ALL_ROWS[..len], NEXT_ID.fetch_add(len as u64, Relaxed));
        Batch {
            bytes,
            bounds,
            stride,
            kinds,
            places,
            width: stride,
            plain,
            rows,
            first_id,
            vectors,
        }
    }

    /// The rows of some vectors, all selected.
    pub fn of_vectors(rows: &'a VectorRows<'a>) -> Batch<'a> {
        Batch { vectors: Some(rows), ..Batch::new(&[], &[], rows.vectors.len(), rows.len) }
    }

    /// The same rows, with the kind of the field that starts at each bound.
    #[inline]
    pub fn with_kinds(self, kinds: &'a [Kind]) -> Batch<'a> {
        Batch { kinds, ..self }
    }

    /// The same rows, with a column for each of `places`. A place may be [`UNUSED`](super::UNUSED).
    #[inline]
    pub fn with_places(self, places: &'a [u32]) -> Batch<'a> {
        Batch { places, width: places.len(), ..self }
    }

    /// The same rows, with a promise of which are [plain](Row::is_plain).
    #[inline]
    pub fn with_plain(self, plain: &'a [bool]) -> Batch<'a> {
        Batch { plain, ..self }
    }

    /// The same rows, with only `rows` selected.
    #[inline]
    pub fn with_rows(self, rows: &'a [u16]) -> Batch<'a> {
        Batch { rows, ..self }
    }

    /// The numbers of the selected rows.
    #[inline]
    pub fn rows(&self) -> &'a [u16] {
        self.rows
    }

    /// The number of selected rows up to and including `row`.
    pub fn count_through(&self, row: u16) -> usize {
        self.rows.partition_point(|&earlier| earlier <= row)
    }

    /// The number of selected rows that a push with this `outcome` got to, a failed one included.
    pub fn count_reached(&self, outcome: &Result<(), RowError>) -> usize {
        outcome.as_ref().map_or_else(|failed| self.count_through(failed.row), |()| self.rows.len())
    }

    /// Whether every row is [plain](Row::is_plain).
    pub fn is_all_plain(&self) -> bool {
        let through = self.rows.last().map_or(0, |&last| usize::from(last) + 1);
        self.plain.get(..through).is_some_and(|plain| plain.iter().fold(true, |all, &it| all & it))
    }

    /// If the selected rows lie end to end, each with all its fields in order: their bytes, and the
    /// offset in those of the byte after each row.
    pub fn as_lines(&self) -> Option<(&'a [u8], impl Iterator<Item = usize>)> {
        let (first, last) = (usize::from(*self.rows.first()?), usize::from(*self.rows.last()?));
        (self.places.is_empty()
            && self.vectors.is_none()
            && self.stride > 0
            && last - first + 1 == self.rows.len())
        .then(|| {
            let bounds = &self.bounds[first * self.stride..=(last + 1) * self.stride];
            let start = bounds[0] as usize;
            let ends =
                bounds.iter().step_by(self.stride).skip(1).map(move |&it| it as usize - 1 - start);
            (&self.bytes[start..bounds[bounds.len() - 1] as usize], ends)
        })
    }

    /// The place of `column`.
    #[inline]
    pub fn place(&self, column: usize) -> u32 {
        self.places.get(column).copied().unwrap_or(column as u32)
    }

    /// The row with this number.
    #[inline(always)]
    pub fn row(&self, row: u16) -> Row<'a> {
        let Batch { mut bytes, mut bounds, mut kinds, places, width, .. } = *self;
        if let Some(vectors) = self.vectors {
            let texts = vectors.rows();
            (bytes, bounds, kinds) = (&texts.bytes, &texts.bounds, &texts.kinds);
        }
        let first = usize::from(row) * self.stride;
        let kinds = kinds.get(first..).unwrap_or_default();
        let plain = self.plain.get(usize::from(row)) == Some(&true);
        let id = RowId(self.first_id + u64::from(row));
        Row { bytes, bounds: &bounds[first..], kinds, places, width, plain, id }
    }

    /// Whether its columns are [vectors](Batch::vector).
    pub fn is_typed(&self) -> bool {
        self.vectors.is_some()
    }

    /// The values of `column`, which must be a used one, if they are typed.
    #[inline]
    pub fn vector(&self, column: usize) -> Option<&'a Vector<'a>> {
        self.vectors.map(|rows| &rows.vectors[self.place(column) as usize])
    }

    /// The fields of `column`, which must be a used one.
    #[inline]
    pub fn column(&self, column: usize) -> Fields<'a> {
        let place = self.place(column) as usize;
        if let Some(vectors) = self.vectors {
            return vectors.column(place);
        }
        let kinds = self.kinds.get(place..).unwrap_or_default();
        Fields {
            bytes: self.bytes,
            bounds: &self.bounds[place..],
            kinds,
            stride: self.stride as u32,
        }
    }

    /// Gives `take` each selected row, until it fails.
    #[inline(always)]
    pub fn for_each(&self, mut take: impl FnMut(&Row<'a>) -> Result<()>) -> Result<(), RowError> {
        for &row in self.rows {
            take(&self.row(row)).map_err(|error| RowError { row, error })?;
        }
        Ok(())
    }

    /// Offers `take` the next rows, at most `len` at a time, until it has taken all. It returns how
    /// many it took, which is at least one, or the error of the first.
    pub fn in_portions(
        &self,
        len: usize,
        mut take: impl FnMut(&Batch<'a>) -> Result<usize>,
    ) -> Result<(), RowError> {
        let mut rest = self.rows;
        while let Some(&row) = rest.first() {
            let taken = take(&self.with_rows(&rest[..len.min(rest.len())]));
            rest = &rest[taken.map_err(|error| RowError { row, error })?..];
        }
        Ok(())
    }

    /// Pushes the selected rows into `sink`. If one fails, `on_error` says whether to go on.
    pub fn push_all<E>(
        &self,
        sink: &mut (impl BatchSink + ?Sized),
        mut on_error: impl FnMut(RowError) -> Result<(), E>,
    ) -> Result<(), E> {
        // A step may compute ahead of the row that fails, and that work is lost. So after a failure
        // the rows go in portions, each twice as long as the stretch that passed before it.
        let (mut rest, mut len) = (self.rows, self.rows.len());
        while !rest.is_empty() {
            let portion = self.with_rows(&rest[..len.min(rest.len())]);
            let mut taken = portion.rows.len();
            if let Err(failed) = sink.push(&portion) {
                taken = portion.count_through(failed.row);
                on_error(failed)?;
            }
            (rest, len) = (&rest[taken..], 2 * taken);
        }
        Ok(())
    }
}
