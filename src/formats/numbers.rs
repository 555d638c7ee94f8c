//! Reads the numbers of a column into a vector, in the widest instructions that the processor has.

use std::sync::Arc;

use super::{Batch, Fields, Values};
use crate::io::input::Vectors;
use crate::value::{Field, Kind, Locale, NumberExtent, SmallDecimal, SmallReader};

/// Reads the numbers of a column into a vector.
#[derive(Clone, Debug)]
pub struct ColumnReader {
    reader: SmallReader,
    /// The length of a long number in the last batch, which chooses the loop for the next.
    expected_len: usize,
}

/// The extent of `values`.
pub fn extent_of(values: &[SmallDecimal]) -> NumberExtent {
    Vectors::best().compiled(
        #[inline(always)]
        || NumberExtent::of(values),
    )
}

impl ColumnReader {
    /// A reader for a column in `locale`.
    pub fn new(locale: &Arc<Locale>) -> ColumnReader {
        ColumnReader { reader: SmallReader::new(locale.clone()), expected_len: 0 }
    }

    /// Sets `out` to the number that `column` has in each selected row.
    pub fn read_column(&mut self, batch: &Batch<'_>, column: usize, out: &mut [SmallDecimal]) {
        let Some(vector) = batch.vector(column).filter(|it| !it.value_type.is_text()) else {
            return self.read(batch.column(column), batch.rows(), out);
        };
        let has_odd = Vectors::best().compiled(
            #[inline(always)]
            || {
                vector.numbers(batch.rows(), out);
                let is_exact = matches!(vector.values, Values::Words(_))
                    && vector.value_type.exact_places().is_some();
                !is_exact && extent_of(out).lacks_a_text()
            },
        );
        let mut text = Vec::new();
        for (out, &row) in
            out.iter_mut().zip(batch.rows()).take_while(|_| has_odd).filter(|it| it.0.is_odd())
        {
            text.clear();
            let kind = vector.print(row.into(), &mut text);
            *out = self.reader.read(Field { bytes: &text, kind });
        }
    }

    /// Sets `out` to the number in each of `rows`.
    pub fn read(&mut self, fields: Fields<'_>, rows: &[u16], out: &mut [SmallDecimal]) {
        let ColumnReader { reader, expected_len } = self;
        *expected_len = Vectors::best().compiled(
            #[inline(always)]
            || match fields.is_all_text() {
                true => read(reader, *expected_len, fields, rows, |_| Kind::Text, out),
                false => read(reader, *expected_len, fields, rows, |row| fields.kind(row), out),
            },
        );
    }
}

#[inline(always)]
fn read(
    reader: &SmallReader,
    expected_len: usize,
    fields: Fields<'_>,
    rows: &[u16],
    kind: impl Fn(u16) -> Kind,
    out: &mut [SmallDecimal],
) -> usize {
    let field = |index: usize| (fields.range(rows[index]), kind(rows[index]));
    match expected_len {
        ..=8 => reader.read_all::<1>(fields.bytes, field, out),
        9..=16 => reader.read_all::<2>(fields.bytes, field, out),
        _ => reader.read_all::<3>(fields.bytes, field, out),
    }
}
