//! Batches of typed columns, whose text is made only if a step asks for it.

use std::cell::{Cell, OnceCell};

use super::Fields;
use super::row::append;
use crate::value::types::ValueType;
use crate::value::{Kind, SmallDecimal};

/// The values of one typed column in a batch.
#[derive(Clone, Copy, Debug)]
pub struct Vector<'a> {
    /// The type of all of them.
    pub value_type: ValueType,
    /// One for each row. That of a null means nothing.
    pub values: Values<'a>,
    /// Whether each is null, or nothing if none is.
    pub nulls: &'a [bool],
}

/// Values, in the form that their [`ValueType`] describes.
#[derive(Clone, Copy, Debug)]
pub enum Values<'a> {
    /// A word for each.
    Words(&'a [i64]),
    /// Some bytes, and the offset and the length of each value in those. A null has no length.
    Bytes(&'a [u8], &'a [[u32; 2]]),
}

/// The texts that have been made of one batch of vectors. Its buffers serve the next batch too.
#[derive(Default)]
pub struct VectorTexts {
    columns: Vec<LazyTexts>,
    rows: LazyTexts,
}

/// A batch's vectors, with the place for their texts.
#[derive(Clone, Copy)]
pub struct VectorRows<'a> {
    pub(super) vectors: &'a [Vector<'a>],
    pub(super) len: usize,
    texts: &'a VectorTexts,
}

/// Fields that lie as those of a [`Batch`](super::Batch) do.
#[derive(Default)]
pub(super) struct Texts {
    pub bytes: Vec<u8>,
    pub bounds: Vec<u32>,
    pub kinds: Vec<Kind>,
}

#[derive(Default)]
struct LazyTexts {
    made: OnceCell<Texts>,
    spare: Cell<Texts>,
}

impl Vector<'_> {
    /// Whether the value in `row` is null.
    #[inline(always)]
    pub fn is_null(&self, row: usize) -> bool {
        self.nulls.get(row) == Some(&true)
    }

    /// The most bytes of text that its values have, beside the [`text_len`](ValueType::text_len) of each.
    #[inline]
    pub fn bytes_len(&self) -> usize {
        let Values::Bytes(_, spans) = self.values else { return 0 };
        spans.iter().map(|&[_, len]| len as usize).sum::<usize>()
            * if self.value_type.is_text() { 1 } else { 3 }
    }

    /// Sets `out` to the number in each of `rows`. One that only its text can tell is odd.
    #[inline(always)]
    pub(super) fn numbers(&self, rows: &[u16], out: &mut [SmallDecimal]) {
        let places = out.iter_mut().zip(rows.iter().map(|&row| usize::from(row)));
        match (self.values, self.value_type.exact_places()) {
            (Values::Words(words), Some(scale)) => {
                for (out, row) in places {
                    *out = SmallDecimal::computed(words[row], scale & SmallDecimal::MOST_PLACES);
                }
            }
            (Values::Words(words), None) => {
                for (out, row) in places {
                    *out = self.value_type.number_of_word(words[row]);
                }
            }
            (Values::Bytes(bytes, spans), _) => {
                for (out, row) in places {
                    let [start, len] = spans[row].map(|it| it as usize);
                    *out = self.value_type.number_of_bytes(&bytes[start..], len);
                }
            }
        }
        if !self.nulls.is_empty() {
            for (out, &row) in out.iter_mut().zip(rows) {
                *out = if self.nulls[usize::from(row)] { SmallDecimal::EMPTY } else { *out };
            }
        }
    }

    /// Appends the text of the value in `row`, and returns its kind.
    #[inline(always)]
    pub fn print(&self, row: usize, out: &mut Vec<u8>) -> Kind {
        match self.values {
            _ if self.is_null(row) => Kind::Null,
            Values::Words(words) => self.value_type.print_word(words[row], out),
            Values::Bytes(bytes, spans) => {
                let [start, len] = spans[row].map(|it| it as usize);
                self.value_type.print_bytes(&bytes[start..][..len], out)
            }
        }
    }

    fn print_all(&self, len: usize, texts: &mut Texts) {
        let Texts { bytes: out, bounds, kinds } = texts;
        let end = |out: &mut Vec<u8>| {
            out.push(b',');
            out.len() as u32
        };
        if let (Values::Bytes(bytes, spans), ValueType::Text | ValueType::Binary { .. }) =
            (self.values, self.value_type)
        {
            bounds.extend(spans.iter().map(|&[start, len]| {
                append::<32>(bytes, start as usize..(start + len) as usize, out);
                end(out)
            }));
            kinds.extend(
                self.nulls.iter().map(|&is_null| if is_null { Kind::Null } else { Kind::Text }),
            );
            return;
        }
        kinds.resize(len, Kind::Null);
        bounds.extend(kinds.iter_mut().enumerate().map(|(row, kind)| {
            *kind = self.print(row, out);
            end(out)
        }));
    }
}

impl VectorTexts {
    /// The bytes that it holds for batches of so many `fields` and `bytes`, or of one row of `row_len`.
    ///
    /// A text lies in its column and in its row. A column's buffer outlasts a long value by one batch.
    pub fn memory(fields: usize, bytes: usize, row_len: usize) -> usize {
        24 * fields + 4 * bytes + 3 * row_len
    }

    /// Forgets the last batch, and makes one of `len` rows.
    pub fn of<'a>(&'a mut self, vectors: &'a [Vector<'a>], len: usize) -> VectorRows<'a> {
        self.columns.resize_with(vectors.len(), LazyTexts::default);
        self.columns.iter_mut().for_each(|it| it.forget(len));
        self.rows.forget(len * vectors.len());
        VectorRows { vectors, len, texts: self }
    }
}

impl<'a> VectorRows<'a> {
    /// The fields of the vector at `place`.
    #[inline(never)]
    pub(super) fn column(&self, place: usize) -> Fields<'a> {
        let texts =
            self.texts.columns[place].get(|texts| self.vectors[place].print_all(self.len, texts));
        Fields { bytes: &texts.bytes, bounds: &texts.bounds, kinds: &texts.kinds, stride: 1 }
    }

    /// All fields, row after row.
    #[inline]
    pub(super) fn rows(&self) -> &'a Texts {
        self.texts.rows.get(|texts| self.interleave(texts))
    }

    #[inline(never)]
    fn interleave(&self, Texts { bytes, bounds, kinds }: &mut Texts) {
        let columns: Vec<Fields<'_>> = (0..self.vectors.len()).map(|it| self.column(it)).collect();
        for row in 0..self.len as u16 {
            bounds.extend(columns.iter().map(|column| {
                let range = column.range(row);
                append::<32>(column.bytes, range.start..range.end + 1, bytes);
                bytes.len() as u32
            }));
            kinds.extend(columns.iter().map(|column| column.kind(row)));
        }
    }
}

impl std::fmt::Debug for VectorRows<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.vectors.fmt(f)
    }
}

impl LazyTexts {
    #[inline]
    fn get(&self, fill: impl FnOnce(&mut Texts)) -> &Texts {
        self.made.get_or_init(|| {
            let mut texts = self.spare.take();
            texts.bounds.push(0);
            fill(&mut texts);
            // Readers copy a fixed number of bytes where they can.
            texts.bytes.extend([0; 32]);
            texts
        })
    }

    /// Frees a buffer that long values have made large, or each column might keep one.
    fn forget(&mut self, fields: usize) {
        if let Some(mut texts) = self.made.take() {
            if texts.bytes.capacity() > 4 * texts.bytes.len() + 8 * fields {
                texts.bytes = Vec::new();
            }
            texts.bytes.clear();
            texts.bounds.clear();
            texts.kinds.clear();
            self.spare.set(texts);
        }
    }
}
