//! Builds rows that lie in no input.

use super::{BATCH_ROWS, Batch, Fields, Row, Schema, UNUSED};
use crate::value::{Field, Kind};

/// The rows make a batch once they have this many bytes or fields, so that it stays in cache.
const MOST_BYTES: usize = 24 << 10;
const MOST_FIELDS: usize = 3 << 10;

/// Builds a batch, field by field and row by row, in buffers that are used again.
#[derive(Clone, Debug)]
pub struct RowBuf {
    /// The fields, with a comma after each.
    bytes: Vec<u8>,
    bounds: Vec<u32>,
    kinds: Vec<Kind>,
    /// Whether each ended row is plain.
    plain: Vec<bool>,
    /// The number of fields in the ended rows.
    ended: usize,
    /// The place of each column, or nothing if all columns are stored.
    places: Vec<u32>,
}

impl Default for RowBuf {
    fn default() -> RowBuf {
        let (bytes, kinds, plain, places) = Default::default();
        RowBuf { bytes, bounds: vec![0], kinds, plain, ended: 0, places }
    }
}

impl RowBuf {
    /// What it holds beside its last row, if it is cleared whenever it [is full](RowBuf::is_full).
    pub const MEMORY: usize = MOST_BYTES + 5 * MOST_FIELDS + BATCH_ROWS;

    /// A builder of rows that store a field only for each used column of `schema`.
    pub fn of_used(schema: &Schema) -> RowBuf {
        RowBuf::storing(schema.columns().iter().map(|it| it.used))
    }

    /// The same for a list that says of each column whether it is stored.
    pub fn storing(columns: impl IntoIterator<Item = bool>) -> RowBuf {
        let mut stored = 0..;
        let place = |used| if used { stored.next().unwrap_or(UNUSED) } else { UNUSED };
        let places: Vec<u32> = columns.into_iter().map(place).collect();
        RowBuf {
            places: if places.contains(&UNUSED) { places } else { Vec::new() },
            ..Self::default()
        }
    }

    /// Forgets all rows.
    #[inline]
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.bounds.truncate(1);
        self.kinds.clear();
        self.plain.clear();
        self.ended = 0;
    }

    /// Adds a field to the open row.
    #[inline]
    pub fn push(&mut self, field: Field<'_>) {
        self.bytes.extend_from_slice(field.bytes);
        self.end_field(field.kind);
    }

    /// Adds the field that a column has in `row`.
    #[inline(always)]
    pub fn push_from(&mut self, column: &Fields<'_>, row: u16) {
        column.copy_to(row, &mut self.bytes);
        self.end_field(column.kind(row));
    }

    /// The buffer to which the next field's text can be appended, in parts.
    #[inline]
    pub fn open_field(&mut self) -> &mut Vec<u8> {
        &mut self.bytes
    }

    /// Makes a field of what was appended to [`open_field`](RowBuf::open_field).
    #[inline(always)]
    pub fn end_field(&mut self, kind: Kind) {
        self.bytes.push(b',');
        self.bounds.push(self.bytes.len() as u32);
        self.kinds.push(kind);
    }

    /// Makes `count` text fields of what was appended, which has commas only between them.
    #[inline]
    pub fn end_fields(&mut self, count: usize) {
        if count > 1 {
            let start = self.bounds[self.kinds.len()];
            let commas = memchr::memchr_iter(b',', &self.bytes[start as usize..]);
            self.bounds.extend(commas.map(|comma| start + comma as u32 + 1));
            self.kinds.resize(self.bounds.len() - 1, Kind::Text);
        }
        self.end_field(Kind::Text);
    }

    /// Ends the open row, with a promise of whether it is [plain](Row::is_plain). Every row must
    /// have the same number of fields.
    #[inline]
    pub fn end_row(&mut self, plain: bool) {
        self.plain.push(plain);
        self.ended = self.kinds.len();
    }

    /// Forgets the fields of the open row.
    pub fn drop_open_row(&mut self) {
        self.bytes.truncate(self.bounds[self.ended] as usize);
        self.bounds.truncate(self.ended + 1);
        self.kinds.truncate(self.ended);
    }

    /// The number of ended rows.
    #[inline]
    pub fn count(&self) -> usize {
        self.plain.len()
    }

    /// Whether it is time to pass the rows on.
    #[inline]
    pub fn is_full(&self) -> bool {
        self.count() >= BATCH_ROWS || self.bytes.len() >= MOST_BYTES || self.ended >= MOST_FIELDS
    }

    /// The ended rows.
    pub fn batch(&self) -> Batch<'_> {
        self.view(self.ended / self.count().max(1), self.count()).with_plain(&self.plain)
    }

    /// The fields pushed since the last [`clear`](RowBuf::clear), as one row.
    pub fn row(&self) -> Row<'_> {
        self.view(self.kinds.len(), 1).row(0)
    }

    /// The field with this `index`, among all since the last [`clear`](RowBuf::clear).
    #[inline]
    pub fn field(&self, index: usize) -> Field<'_> {
        let range = self.bounds[index] as usize..self.bounds[index + 1] as usize - 1;
        Field { bytes: &self.bytes[range], kind: self.kinds[index] }
    }

    fn view(&self, stride: usize, len: usize) -> Batch<'_> {
        let batch = Batch::new(&self.bytes, &self.bounds, stride, len).with_kinds(&self.kinds);
        if self.places.is_empty() { batch } else { batch.with_places(&self.places) }
    }
}
