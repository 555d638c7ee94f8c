//! `sort`. It holds as many rows as its share of memory takes, and spills them in sorted runs.

use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use overspill_spill::{RecordBuf, Shuffle, SortWriter, Worker};

use super::distinct;
use super::keyed::{Keyed, shuffle};
use crate::error::Result;
use crate::formats::{Row, Schema};
use crate::table::expr::bind_sort_keys;
use crate::table::flow::{Consumer, Operator, Position, Stream};
use crate::table::key::Key;
use crate::table::monitor::StepId;
use crate::table::packed::Packer;
use crate::table::runtime::Runtime;
use crate::value::key::{Class, Collation, KeyCodec, misread_number};
use crate::value::{Field, Locale, Number, ParseFailure, time};

pub fn sort(
    mut stream: Stream,
    by: Option<&str>,
    (reverse, unique): (bool, bool),
    step: StepId,
) -> Result<Stream> {
    let key = match by {
        Some(by) => Key::of_sort_keys(&bind_sort_keys(by, &mut stream.schema)?),
        None => Key::of_whole_row(&mut stream),
    };
    let key = if reverse { key.reversed() } else { key };
    let check = OrderCheck::new(&key);
    if unique {
        return Ok(distinct::first_of_each(stream, key.exact(), Some(check), false, step));
    }
    Ok(stream.wrap(|input| Sort { input, key, check, limit: u64::MAX, step }))
}

struct Sort {
    input: Box<dyn Operator>,
    key: Key,
    check: OrderCheck,
    limit: u64,
    step: StepId,
}

impl Operator for Sort {
    fn run(self: Box<Self>, schema: &Schema, cx: &Runtime, consumer: &dyn Consumer) -> Result<()> {
        let Sort { input, mut key, check, limit, step } = *self;
        key.limit_len(cx.engine.record_limit());
        let packer = Packer::of_rows(schema, Some(&key));
        let rows = SortRows { key, packer: &packer, check: check.clone(), limit };
        let sorted = shuffle(cx, step, input, schema, rows)?;
        check.warn(cx);
        cx.send_sorted(step, &sorted, (&packer, schema), consumer)
    }

    fn input(&mut self) -> Option<&mut dyn Operator> {
        Some(&mut *self.input)
    }

    fn limit(&mut self, rows: u64) -> bool {
        self.limit = self.limit.min(rows);
        true
    }
}

#[derive(Clone)]
struct SortRows<'p> {
    key: Key,
    packer: &'p Packer,
    check: OrderCheck,
    limit: u64,
}

impl Keyed for SortRows<'_> {
    type Table<'a> = SortWriter<'a>;

    fn table<'a>(&self, shuffle: &'a Shuffle, worker: &'a Worker<'a>) -> Result<SortWriter<'a>> {
        Ok(SortWriter::new(shuffle, worker)?.keep_first(self.limit))
    }

    fn scratch(&self, row_len: usize) -> usize {
        self.key.scratch(row_len) + row_len
    }

    #[inline]
    fn push(
        &mut self,
        row: &Row<'_>,
        _: Position,
        records: &mut RecordBuf,
        table: &SortWriter<'_>,
    ) -> Result<()> {
        let key = records.start_key();
        self.key.encode(row, key, |part, field, class| self.check.see(part, field, class))?;
        if table.wants(records.key()) {
            self.packer.pack(row, records.start_value());
            records.end_record();
        }
        Ok(())
    }
}

/// Looks out for key columns whose order would surprise. Clones share what they have seen.
#[derive(Clone)]
pub struct OrderCheck(Arc<[(KeyCodec, AtomicU8)]>);

const HAS_NUMBER: u8 = 1;
const HAS_TEXT: u8 = 2;
const HAS_DECIMAL_COMMA: u8 = 4;
const HAS_ACCOUNTING: u8 = 8;
const HAS_AMOUNT: u8 = 16;
const HAS_DATE: u8 = 32;

impl OrderCheck {
    fn new(key: &Key) -> OrderCheck {
        OrderCheck(key.parts().iter().map(|part| (part.codec.clone(), AtomicU8::new(0))).collect())
    }

    /// Notes one value of a key's part. One that could be either of two numbers is an error.
    #[inline(always)]
    pub fn see(&self, part: usize, field: Field<'_>, class: Class) -> Result<()> {
        let Some((codec, seen)) = self.0.get(part) else { return Ok(()) };
        let found = match class {
            _ if codec.collation != Collation::Auto => 0,
            Class::Empty => 0,
            Class::Number => HAS_NUMBER,
            Class::Text => match misread_number(field, &codec.locale) {
                None if seen.load(Relaxed) & HAS_TEXT != 0 => 0,
                None => HAS_TEXT | meaning(field.bytes, &codec.locale),
                Some(ParseFailure::DecimalComma) => HAS_DECIMAL_COMMA,
                Some(ParseFailure::Accounting) => HAS_ACCOUNTING,
                Some(failure) => {
                    let advice = format!("sort by {}:text for byte order", codec.name);
                    return Err(failure.error(field.bytes, &codec.name).advise(advice));
                }
            },
        };
        if found & !seen.load(Relaxed) != 0 {
            seen.fetch_or(found, Relaxed);
        }
        Ok(())
    }

    /// Says what was seen, once all rows have been.
    pub fn warn(&self, cx: &Runtime) {
        for (KeyCodec { name, .. }, seen) in &*self.0 {
            let saw = |found| seen.load(Relaxed) & found == found;
            let warning = if saw(HAS_DECIMAL_COMMA) {
                "has values such as 1,5, which sort as text; --decimal-comma makes them numbers"
                    .into()
            } else if saw(HAS_ACCOUNTING) {
                format!(
                    "has values such as (5) or 5-, which sort as text; {name}:num makes them negative numbers"
                )
            } else if saw(HAS_AMOUNT) {
                format!(
                    "has values such as $5 or 5%, which sort as text; replace({name}, \"$\", \"\") takes a sign off"
                )
            } else if saw(HAS_DATE) {
                format!("has dates, which sort as text; {name}:time puts them in the order of time")
            } else if saw(HAS_NUMBER | HAS_TEXT) {
                format!(
                    "mixes numbers and text, and the numbers sort first; {name}:text gives byte order"
                )
            } else {
                continue;
            };
            (cx.notes)(&format!("column {name} {warning}"));
        }
    }
}

/// What a column's first text is to a person, if its byte order is not the one they would expect.
#[cold]
fn meaning(text: &[u8], locale: &Locale) -> u8 {
    const SIGNS: [char; 10] = ['$', '€', '£', '¥', '₩', '₹', '円', '원', '%', ' '];
    let bare = String::from_utf8_lossy(text).replace(SIGNS, "");
    let number = Number::require(Field::text(bare.as_bytes()), locale);
    let has_sign = bare.len() < text.iter().filter(|&&byte| byte != b' ').count();
    let is_iso = matches!(text, [_, _, _, _, b'-', _, _, b'-', b'0'..=b'9', b'0'..=b'9', ..]);
    match time::parse(text, locale) {
        _ if has_sign && number.err() != Some(ParseFailure::NotNumber) => HAS_AMOUNT,
        Ok(_) | Err(ParseFailure::AmbiguousDate) if !is_iso => HAS_DATE,
        _ => 0,
    }
}
