//! The values of one argument in a batch, as the vectors that cells are updated from.

use std::mem::take;

use super::Argument;
use super::cell::Cell;
use super::fold::Fold;
use super::percentile::block;
use super::short_text::ShortText;
use crate::formats::{BATCH_ROWS, Batch, ColumnReader, Fields, RowBuf, extent_of};
use crate::table::expr::{NodeId, Program};
use crate::table::order_check::CLOSE_LOOKS;
use crate::value::key::{Collation, KeyCodec, Rank};
use crate::value::{Field, Number, OrderKey, SmallDecimal, is_missing_mark};

/// A number with more decimal places is odd. So one power of ten aligns it with any sum.
const MOST_PLACES: u32 = 18;

/// A longer computed text is odd, so that the texts of a batch take little memory.
const LONGEST_COMPUTED: usize = 96;

/// An odd value is listed by its argument, and again by the accumulator.
const ODD_MEMORY: usize = 16;

/// The values of an argument in some rows. An odd value is empty here.
#[derive(Clone, Copy)]
pub(super) struct Values<'a> {
    /// Where nothing is calculated with them, any number stands for a value that is not empty.
    pub numbers: &'a [SmallDecimal],
    /// Nothing, unless a cell keeps a text.
    pub texts: &'a [ShortText],
    /// Nothing, unless a cell keeps a rank.
    pub ranks: &'a [Rank],
    /// Whether any value is empty.
    pub has_gaps: bool,
    /// The places of all numbers, if they are alike, and so small that their sum fits a word.
    pub summable: Option<u32>,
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
    ranks: Vec<Rank>,
    /// Whether a batch has been read.
    has_begun: bool,
    has_gaps: bool,
    summable: Option<u32>,
    /// The indexes of the rows whose values take the exact path, in ascending order.
    pub odd: Vec<usize>,
}

impl ArgumentReader {
    /// The most bytes that a reader takes for each row, beside its part of the program.
    pub fn row_memory(argument: &Argument) -> usize {
        let has_picks = argument.folds.iter().any(|fold| matches!(fold, Fold::Pick(_)));
        let computed = if argument.item.expr.column().is_some() { 0 } else { LONGEST_COMPUTED };
        let picked = ShortText::LEN + argument.order.collation.rank_len().min(1) * Rank::LEN;
        size_of::<SmallDecimal>() + ODD_MEMORY + computed + usize::from(has_picks) * picked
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
        let collation = argument.order.collation;
        let has_numbers = has_sums
            || argument.percentiles.is_some()
            || collation == Collation::Number
            || has_extremes && collation.is_implicit() && !is_mostly_text(argument, first);
        let cells = argument.folds.iter().map(|&fold| {
            let (cell, offset) = (Cell::of(fold, has_numbers, collation), blank.len());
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
            ranks: Vec::new(),
            has_begun: false,
            has_gaps: false,
            summable: None,
            odd: Vec::new(),
        };
        let needs_fields = input.node.is_none() || input.keeps_texts() || argument.counts_distinct;
        input.computed = (needs_fields && expr.column().is_none()).then(RowBuf::default);
        input
    }

    /// Reads the values of `batch`, which `program` has been run on.
    pub fn read(&mut self, argument: &mut Argument, batch: &Batch<'_>, program: &Program) {
        self.odd.clear();
        if argument.collection.is_some() {
            return self.odd.extend(0..batch.rows().len());
        }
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
            // Under `:time`, numbers of different lengths count different units.
            let is_other_order = keeps_spelling && argument.order.collation == Collation::Time;
            let has_blocks = argument.percentiles.is_some();
            let is_odd = |it: &SmallDecimal| {
                it.is_odd()
                    | is_other_order
                    | (it.places() > MOST_PLACES)
                    | keeps_spelling & it.lacks_its_text()
                    | has_blocks & !block::fits(*it)
            };
            let is_large = extent.most_places > MOST_PLACES || extent.size >= OrderKey::UNITS;
            if is_large || is_other_order || extent.lacks_a_text() {
                odd.extend((0..read.len()).filter(|&index| is_odd(&read[index])));
            }
            if let Some(check) =
                argument.check.as_ref().filter(|_| read.iter().any(|it| it.is_number()))
            {
                check.see_number();
            }
        }
        if self.keeps_texts() {
            let (fields, rows) = fields_of(&self.computed, argument, batch);
            texts.extend(rows.iter().map(|&row| ShortText::of(fields, row)));
            let KeyCodec { collation, locale, .. } = &argument.order;
            let has = |wanted: fn(&Cell) -> bool| self.cells.iter().any(|(cell, _)| wanted(cell));
            let values = rows.iter().map(|&row| fields.get(row)).enumerate();
            self.ranks.clear();
            if has(|cell| matches!(cell, Cell::Ranked(_))) {
                for (index, field) in values {
                    let rank = collation.rank(field, locale).unwrap_or_default();
                    odd.extend((rank.is_none() && !field.bytes.is_empty()).then_some(index));
                    self.ranks.push(rank.unwrap_or(Rank([0; Rank::LEN])));
                }
            } else if has(|cell| matches!(cell, Cell::Text(_))) && collation.is_implicit() {
                let is_text = |field: Field<'_>| {
                    let number = Number::parse(field, locale);
                    number.is_err_and(|failure| !failure.looks_numeric())
                        && !is_missing_mark(field.bytes)
                };
                odd.extend(values.filter(|&(_, field)| !is_text(field)).map(|(index, _)| index));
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
        // The exact path shows the check each odd value. Of the others, a few stand for all.
        if let Some(check) = argument.check.as_ref().filter(|_| !self.has_numbers) {
            let (fields, rows) = fields_of(&self.computed, argument, batch);
            let count =
                if std::mem::replace(&mut self.has_begun, true) { 1 } else { CLOSE_LOOKS as usize };
            for index in (0..texts.len()).filter(|&it| !texts[it].is_empty()).take(count) {
                let field = fields.get(rows[index]);
                check.see_sample(field.bytes, argument.order.class_of(field));
            }
        }
        self.has_gaps = !odd.is_empty() || extent.has_gaps();
        let fits = extent.size < i64::MAX as u64 / BATCH_ROWS as u64;
        self.summable =
            (fits && odd.is_empty() && extent.is_uniform()).then_some(extent.most_places);
        (self.numbers, self.texts, self.odd) = (numbers, texts, odd);
    }

    /// The values that were read last.
    pub fn values<'a>(&'a self, program: &'a Program) -> Values<'a> {
        let shared = self.node.filter(|_| self.odd.is_empty());
        Values {
            numbers: shared.map_or(&self.numbers, |it| program.values(it)),
            texts: &self.texts,
            ranks: &self.ranks,
            has_gaps: self.has_gaps,
            summable: self.summable,
        }
    }

    /// The fields that were read last, and the row of each. Only an argument that counts distinct
    /// values or keeps texts is sure to have them.
    pub fn fields<'a>(&'a self, argument: &Argument, batch: &Batch<'a>) -> (Fields<'a>, &'a [u16]) {
        fields_of(&self.computed, argument, batch)
    }

    fn keeps_texts(&self) -> bool {
        self.cells
            .iter()
            .any(|(cell, _)| matches!(cell, Cell::Text(_) | Cell::Ranked(_) | Cell::Placed(_)))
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
