//! Rows as the levels and the values of each leaf, before they are encoded.

use std::sync::atomic::Ordering::Relaxed;

use super::layout::{Layout, Leaf, OutputColumn, stored_as};
use super::shred::Shredder;
use crate::error::Error;
use crate::formats::row::append;
use crate::formats::{BATCH_ROWS, Batch, ColumnReader, RowError, Values};
use crate::value::types::{DataType, ValueType, plain_date};
use crate::value::{Field, Kind, SmallDecimal, quoted};

/// One worker's rows that wait for their turn.
#[derive(Clone)]
pub struct Rows {
    pub(super) layout: Layout,
    pub(super) leaves: Vec<Entries>,
    /// The raw bytes of each row, by which row groups are cut.
    pub(super) sizes: Vec<u32>,
    readers: Vec<ColumnReader>,
    numbers: Vec<SmallDecimal>,
}

/// The entries of one leaf.
#[derive(Clone, Default)]
pub(super) struct Entries {
    pub levels: Vec<u8>,
    /// Those that are not null. A word has eight bytes. Other values follow four bytes of length.
    pub values: Vec<u8>,
}

/// What a level and a value that is not text take at most.
pub(super) const ENTRY_LEN: usize = 24;

/// What a word adds to the size of its row.
pub(super) const WORD_SIZE: u32 = 9;

impl Rows {
    /// No rows.
    pub fn new(layout: &Layout) -> Rows {
        let readers =
            layout.columns.iter().map(|column| ColumnReader::new(&column.locale)).collect();
        let leaves = layout.leaves.iter().map(|_| Entries::default()).collect();
        Rows { layout: layout.clone(), leaves, sizes: Vec::new(), readers, numbers: Vec::new() }
    }

    /// The most rows to push at once.
    pub fn rows_at_once(layout: &Layout) -> usize {
        (16 * BATCH_ROWS / layout.leaves.len().max(1)).clamp(1, BATCH_ROWS)
    }

    /// The most that one such push adds to [`memory`](Rows::memory), for batches of `row_len` bytes.
    pub fn push_memory(layout: &Layout, row_len: usize) -> usize {
        let entries = (Rows::rows_at_once(layout) + 8) * layout.leaves.len();
        2 * (entries * ENTRY_LEN + layout.growth() * row_len)
            + BATCH_ROWS * size_of::<SmallDecimal>()
    }

    /// The bytes that it holds. A buffer that doubles is there twice for a moment.
    pub fn memory(&self) -> usize {
        2 * (self.leaves.iter().map(|it| it.levels.len() + it.values.len()).sum::<usize>()
            + 4 * self.sizes.len())
    }

    /// Forgets all rows. A buffer that they have not made much use of is freed.
    pub fn clear(&mut self) {
        for buffer in self.leaves.iter_mut().flat_map(|it| [&mut it.levels, &mut it.values]) {
            buffer.shrink_to(2 * buffer.len());
            buffer.clear();
        }
        self.sizes.clear();
    }

    /// Adds the selected rows, up to the first that has a value which its column's type cannot hold.
    pub fn push(&mut self, batch: &Batch<'_>) -> Result<(), RowError> {
        if self.layout.is_packed {
            self.unpack(batch);
            return Ok(());
        }
        let ends: Vec<_> =
            self.leaves.iter().map(|it| (it.levels.len(), it.values.len())).collect();
        let (count, mut leaf) = (self.sizes.len(), 0);
        self.sizes.resize(count + batch.rows().len(), 0);
        let failures = (0..self.layout.columns.len())
            .filter_map(|column| Some((self.push_column(batch, column, &mut leaf).err()?, column)));
        let Some((index, column)) = failures.min() else { return Ok(()) };

        self.sizes.truncate(count);
        for (entries, (levels, values)) in self.leaves.iter_mut().zip(ends) {
            entries.levels.truncate(levels);
            entries.values.truncate(values);
        }
        if index > 0 {
            self.push(&batch.with_rows(&batch.rows()[..index]))?;
        }
        let (row, column) = (batch.rows()[index], &self.layout.columns[column]);
        Err(RowError { row, error: column.misfit(batch.column(column.index).get(row)) })
    }

    /// Moves `leaf` past the column's leaves. The error is the index of a row among the selected.
    fn push_column(
        &mut self,
        batch: &Batch<'_>,
        number: usize,
        leaf: &mut usize,
    ) -> Result<(), usize> {
        let (column, rows) = (&self.layout.columns[number], batch.rows());
        let count = self.sizes.len();
        let (sizes, first) = (&mut self.sizes[count - rows.len()..], *leaf);
        *leaf +=
            self.layout.leaves[first..].iter().take_while(|it| it.path[0] == column.name).count();
        let &DataType::Value(value_type) = &*column.data_type else {
            let mut shredder =
                Shredder::new(&self.layout.leaves[first..*leaf], &mut self.leaves[first..*leaf]);
            let fields = batch.column(column.index);
            return rows.iter().zip(sizes).enumerate().try_for_each(|(index, (&row, size))| {
                shredder
                    .push_row(&column.data_type, fields.get(row))
                    .map(|len| *size += len as u32)
                    .ok_or(index)
            });
        };
        let entries = &mut self.leaves[first];
        // Only the bytes of a text that has been read as one need no check.
        let is_as_read = |own: ValueType| own == value_type && column.chosen.is_none();
        let vector = batch.vector(column.index).filter(|it| is_as_read(it.value_type));
        if value_type.is_word() {
            sizes.iter_mut().for_each(|size| *size += WORD_SIZE);
            if let Some(vector) = vector
                && let Values::Words(words) = vector.values
            {
                return entries.push_words(rows, |_, row| {
                    Some((!vector.is_null(row.into())).then(|| words[usize::from(row)]))
                });
            } else if let ValueType::Int { .. } | ValueType::Decimal { .. } = value_type {
                self.numbers.resize(rows.len(), SmallDecimal::EMPTY);
                self.readers[number].read_column(batch, column.index, &mut self.numbers);
                return entries.push_words(rows, |index, row| {
                    match value_type.word_of_number(self.numbers[index]) {
                        None if self.numbers[index] != SmallDecimal::EMPTY => {
                            column.word_of(value_type, batch.column(column.index).get(row))
                        }
                        word => Some(word),
                    }
                });
            }
            let fields = batch.column(column.index);
            let has_plain_dates =
                value_type == ValueType::Date && column.locale.time_format.is_none();
            return entries.push_words(rows, |_, row| match fields.get(row) {
                field if has_plain_dates && let Some(days) = plain_date(field.bytes) => {
                    Some(Some(days))
                }
                field => column.word_of(value_type, field),
            });
        }

        if let Some(vector) = vector.filter(|_| !matches!(value_type, ValueType::Decimal { .. }))
            && let Values::Bytes(bytes, spans) = vector.values
        {
            return entries.push_bytes(rows, sizes, |row, out| {
                let [start, len] = spans[usize::from(row)].map(|it| it as usize);
                append::<64>(bytes, start..start + len, out);
                Some(!vector.is_null(row.into()))
            });
        }
        let (fields, width) = (batch.column(column.index), stored_as(value_type).1.unwrap_or(0));
        let has_empty_texts = column.has_empty_texts && value_type.is_text();
        entries.push_bytes(rows, sizes, |row, out| {
            let field = fields.get(row);
            match value_type {
                _ if field.bytes.is_empty() && !(has_empty_texts && field.kind == Kind::Text) => {
                    return Some(false);
                }
                ValueType::Text
                    if column.chosen.is_some() && str::from_utf8(field.bytes).is_err() =>
                {
                    return None;
                }
                ValueType::Text => append::<64>(fields.bytes, fields.range(row), out),
                _ => value_type.parse_bytes(field, width, &column.locale, out)?,
            }
            Some(true)
        })
    }
}

impl Entries {
    /// `word` gives that of the row with an index and a number, or a null, unless the row is bad.
    #[inline(always)]
    pub fn push_words(
        &mut self,
        rows: &[u16],
        mut word: impl FnMut(usize, u16) -> Option<Option<i64>>,
    ) -> Result<(), usize> {
        let (levels, values) = (self.levels.len(), self.values.len());
        self.levels.resize(levels + rows.len(), 0);
        self.values.resize(values + 8 * rows.len(), 0);
        let (words, mut count) = (self.values[values..].as_chunks_mut().0, 0);
        for (index, (level, &row)) in self.levels[levels..].iter_mut().zip(rows).enumerate() {
            let word = word(index, row).ok_or(index)?;
            (*level, words[count]) = (word.is_some().into(), word.unwrap_or(0).to_le_bytes());
            count += usize::from(word.is_some());
        }
        self.values.truncate(values + 8 * count);
        Ok(())
    }

    /// `put` appends the bytes of a row and says whether they are a value, unless the row is bad.
    #[inline(always)]
    pub fn push_bytes(
        &mut self,
        rows: &[u16],
        sizes: &mut [u32],
        mut put: impl FnMut(u16, &mut Vec<u8>) -> Option<bool>,
    ) -> Result<(), usize> {
        for (index, (&row, size)) in rows.iter().zip(sizes).enumerate() {
            let start = self.values.len();
            let is_value = self.push_value(|out| put(row, out)).ok_or(index)?;
            self.levels.push(is_value.into());
            *size += (self.values.len() - start) as u32 + 1;
        }
        Ok(())
    }

    /// Appends what `put` does, after its length, if that says that it is a value.
    #[inline(always)]
    pub fn push_value(&mut self, put: impl FnOnce(&mut Vec<u8>) -> Option<bool>) -> Option<bool> {
        let start = self.values.len();
        self.values.extend_from_slice(&[0; 4]);
        let is_value = put(&mut self.values)?;
        let len = self.values.len() - start - 4;
        self.values[start..start + 4].copy_from_slice(&(len as u32).to_le_bytes());
        self.values.truncate(if is_value { usize::MAX } else { start });
        Some(is_value)
    }

    /// The ends of the levels and of the values of `rows` rows of `leaf`, which start at `from`.
    pub fn end_of(&self, leaf: &Leaf, rows: usize, from: (usize, usize)) -> (usize, usize) {
        let ((mut level, mut value), mut begun) = (from, 0);
        for levels in self.levels[from.0..].chunks(leaf.levels_len()) {
            begun += usize::from(leaf.repeated == 0 || levels[0] == 0);
            if begun > rows {
                break;
            }
            level += levels.len();
            value += match self.values[value..].first_chunk() {
                _ if levels[levels.len() - 1] < leaf.defined => 0,
                Some(&len) if !leaf.value_type.is_word() => 4 + u32::from_le_bytes(len) as usize,
                _ => 8,
            };
        }
        (level, value)
    }
}

impl OutputColumn {
    /// The word of `field` or a null, unless the type cannot hold it.
    #[inline]
    fn word_of(&self, value_type: ValueType, field: Field<'_>) -> Option<Option<i64>> {
        match (value_type, &self.chosen) {
            _ if field.bytes.is_empty() => Some(None),
            (ValueType::Timestamp { .. }, Some(is_utc)) => {
                let (word, has_offset) = value_type.parse_timestamp(field.bytes, &self.locale)?;
                if has_offset && !is_utc.load(Relaxed) {
                    is_utc.store(true, Relaxed);
                }
                Some(Some(word))
            }
            _ => value_type.parse_word(field, &self.locale).map(Some),
        }
    }

    #[cold]
    fn misfit(&self, field: Field<'_>) -> Error {
        let (value, name) = (quoted(field.bytes), &self.name);
        let own = &self.data_type;
        let advice = match () {
            () if str::from_utf8(field.bytes).is_err() => {
                "it is not UTF-8, so name its --encoding".into()
            }
            () if crate::value::is_missing_mark(field.bytes) => {
                format!("--null {value} takes it for empty")
            }
            () if self.chosen.is_some() => {
                "choose a type that holds it, as text always does".into()
            }
            () => format!(
                "if the files differ in their types, give --union, and else --types {name}:TYPE"
            ),
        };
        Error::bad_record(format!("{value} does not fit the type {own} of column {name}; {advice}"))
    }
}
