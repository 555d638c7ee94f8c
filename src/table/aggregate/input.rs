//! The values of one argument in a batch, as the vectors that cells are updated from.

use std::cmp::Ordering;
use std::mem::take;

use super::Argument;
use super::cell::{Cell, array};
use super::fold::Fold;
use super::percentile::block;
use crate::formats::{Batch, Fields, RowBuf};
use crate::io::input::padded;
use crate::table::expr::{ColumnReader, NodeId, Program, extent_of};
use crate::value::{Field, Kind, Number, OrderKey, SmallDecimal};

/// A number with more decimal places is odd. So one power of ten aligns it with any sum.
const MOST_PLACES: u32 = 18;

/// A longer computed text is odd, so that the texts of a batch take little memory.
const LONGEST_COMPUTED: usize = 96;

/// An odd value is listed by its argument, and again by the accumulator.
const ODD_MEMORY: usize = 16;

/// The start of a text in a fixed number of bytes, which compare as the whole texts do unless both
/// are cut. They are the text padded with zeros, its length, and whether it is JSON.
#[derive(Clone, Copy)]
pub(super) struct ShortText(pub [u8; ShortText::LEN]);

/// The values of an argument in some rows. An odd value is empty here.
#[derive(Clone, Copy)]
pub(super) struct Values<'a> {
    /// Where nothing is calculated with them, any number stands for a value that is not empty.
    pub numbers: &'a [SmallDecimal],
    /// Nothing, unless a cell keeps a text.
    pub texts: &'a [ShortText],
    /// Whether any value is empty.
    pub has_gaps: bool,
}

/// Reads one argument.
pub(super) struct ArgumentReader {
    /// Each fold's cell, and that cell's offset in a state.
    pub cells: Vec<(Cell, usize)>,
    /// Whether its values are read as numbers.
    has_numbers: bool,
    /// Where the step's program has those numbers, if it does.
    node: Option<NodeId>,
    reader: ColumnReader,
    /// The argument's fields, if it is not a column and the program does not give all it needs.
    computed: Option<RowBuf>,
    numbers: Vec<SmallDecimal>,
    texts: Vec<ShortText>,
    has_gaps: bool,
    /// The indexes of the rows whose values take the exact path, in ascending order.
    pub odd: Vec<usize>,
}

impl ArgumentReader {
    /// The most bytes that a reader takes for each row, beside its part of the program.
    pub fn row_memory(argument: &Argument) -> usize {
        let has_picks = argument.folds.iter().any(|fold| matches!(fold, Fold::Pick(_)));
        let computed = if argument.item.expr.column().is_some() { 0 } else { LONGEST_COMPUTED };
        size_of::<SmallDecimal>() + ODD_MEMORY + computed + usize::from(has_picks) * ShortText::LEN
    }

    /// The reader of `argument`, whose cells are appended to the `blank` state.
    ///
    /// A minimum or maximum keeps numbers or text, whichever is commoner in the `first` batch.
    /// Values of the other sort take the exact path, so the choice changes only the speed.
    pub fn new(
        argument: &mut Argument,
        first: &Batch<'_>,
        program: &mut Program,
        blank: &mut Vec<u8>,
    ) -> ArgumentReader {
        let has = |wanted: fn(&Fold) -> bool| argument.folds.iter().any(wanted);
        let (has_sums, has_extremes) = (
            has(|it| *it == Fold::Sum),
            has(|it| matches!(it, Fold::Pick(it) if !it.is_by_position())),
        );
        let has_numbers = has_sums
            || argument.percentiles.is_some()
            || has_extremes && !is_mostly_text(argument, first);
        let cells = argument.folds.iter().map(|&fold| {
            let (cell, offset) = (Cell::of(fold, has_numbers), blank.len());
            cell.put_blank(blank);
            (cell, offset)
        });
        let (expr, locale) = (&argument.item.expr, &argument.item.column.locale);
        let mut input = ArgumentReader {
            cells: cells.collect(),
            has_numbers,
            node: has_numbers.then(|| program.add_number(expr, locale)).flatten(),
            reader: ColumnReader::new(locale),
            computed: None,
            numbers: Vec::new(),
            texts: Vec::new(),
            has_gaps: false,
            odd: Vec::new(),
        };
        let needs_fields = input.node.is_none() || input.keeps_texts() || argument.counts_distinct;
        input.computed = (needs_fields && expr.column().is_none()).then(RowBuf::default);
        input
    }

    /// Reads the values of `batch`, which `program` has been run on.
    pub fn read(&mut self, argument: &mut Argument, batch: &Batch<'_>, program: &Program) {
        self.odd.clear();
        self.compute(argument, batch);
        let (mut numbers, mut texts, mut odd) =
            (take(&mut self.numbers), take(&mut self.texts), take(&mut self.odd));
        numbers.clear();
        texts.clear();
        if self.node.is_none() && !self.cells.is_empty() {
            let (fields, rows) = fields_of(&self.computed, argument, batch);
            let presence = |&row: &u16| match fields.range(row).is_empty() {
                true => SmallDecimal::EMPTY,
                false => SmallDecimal::computed(0, 0),
            };
            if self.has_numbers {
                numbers.resize(rows.len(), SmallDecimal::EMPTY);
                self.reader.read(fields, rows, &mut numbers);
            } else {
                numbers.extend(rows.iter().map(presence));
            }
        }
        let read = self.node.map_or(&numbers[..], |node| program.values(node));
        let extent = self.node.map_or_else(|| extent_of(read), |node| program.extent(node));
        if self.has_numbers {
            let keeps_spelling = self.cells.iter().any(|(cell, _)| matches!(cell, Cell::Number(_)));
            let has_blocks = argument.percentiles.is_some();
            let is_odd = |it: &SmallDecimal| {
                it.is_odd()
                    | (it.places() > MOST_PLACES)
                    | keeps_spelling & it.lacks_its_text()
                    | has_blocks & !block::fits(*it)
            };
            let is_large = extent.most_places > MOST_PLACES || extent.size >= OrderKey::UNITS;
            if is_large || extent.lacks_a_text() {
                odd.extend((0..read.len()).filter(|&index| is_odd(&read[index])));
            }
        }
        if self.keeps_texts() {
            let (fields, rows) = fields_of(&self.computed, argument, batch);
            texts.extend(rows.iter().map(|&row| ShortText::of(fields, row)));
            if self.cells.iter().any(|(cell, _)| matches!(cell, Cell::Text(_))) {
                let is_text = |field: Field<'_>| {
                    let number = Number::parse(field, &argument.item.column.locale);
                    number.is_err_and(|failure| !failure.looks_numeric())
                };
                odd.extend((0..rows.len()).filter(|&index| !is_text(fields.get(rows[index]))));
            }
        }

        if !odd.is_empty() {
            odd.sort_unstable();
            odd.dedup();
            if let Some(node) = self.node {
                numbers.extend_from_slice(program.values(node));
            }
        }
        for &index in &odd {
            numbers.get_mut(index).into_iter().for_each(|it| *it = SmallDecimal::EMPTY);
            texts.get_mut(index).into_iter().for_each(|it| *it = ShortText::EMPTY);
        }
        self.has_gaps = !odd.is_empty() || extent.has_gaps();
        (self.numbers, self.texts, self.odd) = (numbers, texts, odd);
    }

    /// The values that were read last.
    pub fn values<'a>(&'a self, program: &'a Program) -> Values<'a> {
        let shared = self.node.filter(|_| self.odd.is_empty());
        Values {
            numbers: shared.map_or(&self.numbers, |it| program.values(it)),
            texts: &self.texts,
            has_gaps: self.has_gaps,
        }
    }

    /// The fields that were read last, and the row of each. Only an argument that counts distinct
    /// values or keeps texts is sure to have them.
    pub fn fields<'a>(&'a self, argument: &Argument, batch: &Batch<'a>) -> (Fields<'a>, &'a [u16]) {
        fields_of(&self.computed, argument, batch)
    }

    fn keeps_texts(&self) -> bool {
        self.cells.iter().any(|(cell, _)| matches!(cell, Cell::Text(_) | Cell::Placed(_)))
    }

    /// Evaluates the argument row by row, if that is how its fields are made.
    fn compute(&mut self, argument: &mut Argument, batch: &Batch<'_>) {
        let Some(computed) = &mut self.computed else { return };
        computed.clear();
        for (index, &row) in batch.rows().iter().enumerate() {
            let field = argument.item.expr.eval(&batch.row(row)).ok();
            let field = field.filter(|field| field.bytes.len() <= LONGEST_COMPUTED);
            self.odd.extend(field.is_none().then_some(index));
            computed.push(field.unwrap_or(Field::NULL));
            computed.end_row(false);
        }
    }
}

fn fields_of<'a>(
    computed: &'a Option<RowBuf>,
    argument: &Argument,
    batch: &Batch<'a>,
) -> (Fields<'a>, &'a [u16]) {
    match computed.as_ref().map(RowBuf::batch) {
        Some(computed) => (computed.column(0), computed.rows()),
        None => (batch.column(argument.item.expr.column().unwrap_or_default()), batch.rows()),
    }
}

fn is_mostly_text(argument: &mut Argument, batch: &Batch<'_>) -> bool {
    let (mut numbers, mut texts) = (0, 0);
    for &row in batch.rows().iter().take(64) {
        let field = argument.item.expr.eval(&batch.row(row)).unwrap_or(Field::NULL);
        match Number::parse(field, &argument.item.column.locale) {
            Ok(_) => numbers += 1,
            Err(_) => texts += usize::from(!field.bytes.is_empty()),
        }
    }
    texts > numbers
}

impl ShortText {
    pub const LEN: usize = 32;
    pub const EMPTY: ShortText = ShortText([0; ShortText::LEN]);

    /// The most bytes of text. A length of one more says that the text is cut.
    const ROOM: usize = ShortText::LEN - 2;

    #[inline(always)]
    fn of(fields: Fields<'_>, row: u16) -> ShortText {
        let range = fields.range(row);
        let (rest, len) =
            (&fields.bytes[range.start..], range.len().min(ShortText::ROOM + 1) as u8);
        let window: [u8; ShortText::LEN] = match rest.first_chunk() {
            Some(&window) => window,
            None => padded(rest),
        };
        let mut short = std::array::from_fn(|at| if (at as u8) < len { window[at] } else { 0 });
        short[ShortText::ROOM] = len;
        // Texts that are cut must tie, whatever their kinds.
        let is_json = fields.kind(row) == Kind::Json && usize::from(len) <= ShortText::ROOM;
        short[ShortText::ROOM + 1] = is_json.into();
        ShortText(short)
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.0[ShortText::ROOM] == 0
    }

    #[inline(always)]
    pub fn is_cut(&self) -> bool {
        usize::from(self.0[ShortText::ROOM]) > ShortText::ROOM
    }

    #[inline(always)]
    pub fn compare(&self, other: &ShortText) -> Ordering {
        let halves = |it: &ShortText| [0, 16].map(|at| u128::from_be_bytes(array(&it.0[at..])));
        halves(self).cmp(&halves(other))
    }

    /// The field of a text that is not cut.
    pub fn field(&self) -> Field<'_> {
        let bytes = &self.0[..self.0[ShortText::ROOM].into()];
        if self.0[ShortText::ROOM + 1] == 0 { Field::text(bytes) } else { Field::json(bytes) }
    }
}
