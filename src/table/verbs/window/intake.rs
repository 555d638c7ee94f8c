//! The records of a window's sort. A value is its arguments, each after its length, and then the
//! packed row. The arguments together have a length too.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use overspill_spill::{RecordBuf, Shuffle, SortWriter, Worker, varint};

use crate::error::Result;
use crate::formats::{Row, Watches};
use crate::table::aggregate::{Accumulator, Aggregates, RowChecker, SHORT_RESULT};
use crate::table::expr::{Expr, Item};
use crate::table::flow::Position;
use crate::table::key::Order;
use crate::table::missing::MissingCounter;
use crate::table::packed::Packer;
use crate::table::verbs::keyed::Keyed;
use crate::value::{Decimal, Field, Kind, Locale, ParseFailure, time};

/// What a function needs of its argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    Field,
    Number,
    /// Its seconds since 1970.
    Time,
    NumberOrTime,
}

/// The argument of one call.
#[derive(Clone)]
pub struct Argument {
    pub item: Item,
    reading: Reading,
    missing: MissingCounter,
}

/// The arguments of one record.
#[derive(Clone, Copy)]
pub struct Arguments<'a>(&'a [u8]);

#[derive(Clone)]
pub struct WindowRows<'p> {
    order: Order,
    arguments: Vec<Argument>,
    checker: Option<(RowChecker, Aggregates)>,
    packer: &'p Packer,
    /// The most bytes of one argument, if any was long.
    pub longest_argument: Arc<AtomicUsize>,
    /// All arguments of a row, and one of them.
    buffers: [Vec<u8>; 2],
}

impl Argument {
    pub fn new(item: Item, reading: Reading, watches: &Watches) -> Argument {
        Argument { missing: MissingCounter::new(&item.column.name, watches), item, reading }
    }

    /// Appends its value in `row`. A number that is empty takes no bytes.
    #[inline]
    fn put(&mut self, row: &Row<'_>, out: &mut Vec<u8>) -> Result<()> {
        let (field, column) = (self.item.expr.eval(row)?, &self.item.column);
        let number = match self.reading {
            Reading::Field => {
                out.push(field.kind as u8);
                out.extend_from_slice(field.bytes);
                return Ok(());
            }
            _ if field.bytes.is_empty() => return Ok(()),
            Reading::Number => Decimal::parse(field, &column.locale),
            Reading::Time => seconds(field, &column.locale),
            Reading::NumberOrTime => {
                Decimal::parse(field, &column.locale).or_else(|_| seconds(field, &column.locale))
            }
        };
        match number {
            Ok(number) => number.put(out),
            Err(_) if column.locale.takes_for_missing(field.bytes) => {
                self.missing.count(field.bytes, row.id())
            }
            Err(failure) => return Err(failure.error(field.bytes, &column.name)),
        }
        Ok(())
    }
}

#[inline]
fn seconds(field: Field<'_>, locale: &Locale) -> Result<Decimal, ParseFailure> {
    Ok(match time::parse(field.bytes, locale)? {
        time::Instant { second, nanosecond: 0 } => Decimal::new(second, 0),
        it => Decimal::new(i128::from(it.second) * 1_000_000_000 + i128::from(it.nanosecond), 9),
    })
}

impl<'a> Arguments<'a> {
    /// The arguments and the packed row in a record's `value`.
    #[inline]
    pub fn split(mut value: &'a [u8]) -> (Arguments<'a>, &'a [u8]) {
        (Arguments(varint::take_slice(&mut value).unwrap_or_default()), value)
    }

    #[inline]
    pub fn field(self, index: usize) -> Field<'a> {
        let parts = self.bytes(index).split_first();
        parts.map_or(Field::NULL, |(&kind, bytes)| Field { bytes, kind: Kind::from_byte(kind) })
    }

    #[inline]
    pub fn number(self, index: usize) -> Option<Decimal> {
        Decimal::take(&mut self.bytes(index))
    }

    #[inline]
    fn bytes(mut self, index: usize) -> &'a [u8] {
        std::iter::from_fn(|| varint::take_slice(&mut self.0)).nth(index).unwrap_or_default()
    }
}

impl<'p> WindowRows<'p> {
    pub fn new(
        order: Order,
        arguments: Vec<Argument>,
        checker: Option<(RowChecker, Aggregates)>,
        packer: &'p Packer,
    ) -> WindowRows<'p> {
        let (longest_argument, buffers) = Default::default();
        WindowRows { order, arguments, checker, packer, longest_argument, buffers }
    }
}

impl Keyed for WindowRows<'_> {
    type Table<'a> = SortWriter<'a>;

    fn table<'a>(&self, shuffle: &'a Shuffle, worker: &'a Worker<'a>) -> Result<SortWriter<'a>> {
        Ok(SortWriter::new(shuffle, worker)?)
    }

    fn scratch(&self, row_len: usize) -> usize {
        let exprs: Vec<Expr> = self.arguments.iter().map(|it| it.item.expr.clone()).collect();
        let fields = self.arguments.iter().filter(|it| it.reading == Reading::Field);
        let fields: Vec<Expr> = fields.map(|it| it.item.expr.clone()).collect();
        let values = if fields.is_empty() { 0 } else { Expr::total_len(&fields, row_len) };
        let checker = self.checker.as_ref().map_or(0, |it| Accumulator::memory(&it.1, row_len));
        let own: usize = exprs.iter().map(|it| it.scratch(row_len) + 4 * SHORT_RESULT).sum();
        self.order.key.scratch(row_len) + row_len + 3 * values + own + checker
    }

    #[inline]
    fn push(
        &mut self,
        row: &Row<'_>,
        _: Position,
        records: &mut RecordBuf,
        _: &SortWriter<'_>,
    ) -> Result<()> {
        self.order.encode(row, records.start_key())?;
        let [all, one] = &mut self.buffers;
        all.clear();
        for argument in &mut self.arguments {
            one.clear();
            argument.put(row, one)?;
            if one.len() > SHORT_RESULT {
                self.longest_argument.fetch_max(one.len(), Relaxed);
            }
            varint::put_slice(all, one);
        }
        self.checker.as_mut().map_or(Ok(()), |(checker, _)| checker.check(row))?;
        let value = records.start_value();
        varint::put_slice(value, all);
        self.packer.pack(row, value);
        records.end_record();
        Ok(())
    }
}
