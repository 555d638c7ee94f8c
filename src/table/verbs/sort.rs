//! `sort`. It holds as many rows as its share of memory takes, and spills them in sorted runs.

use overspill_spill::{RecordBuf, Shuffle, SortWriter, Worker};

use super::distinct;
use super::keyed::{Keyed, shuffle};
use crate::error::Result;
use crate::formats::{Row, Schema, Watches};
use crate::table::expr::bind_sort_keys;
use crate::table::flow::{Consumer, Operator, Position, Stream};
use crate::table::key::{Key, Part};
use crate::table::monitor::StepId;
use crate::table::order_check::{OrderCheck, OrderUser};
use crate::table::packed::Packer;
use crate::table::runtime::Runtime;
use crate::value::key::{Class, Collation, KeyCodec};
use crate::value::{Field, ParseFailure};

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
    let check = KeyCheck::new(&key, stream.schema.watches());
    if unique {
        return Ok(distinct::first_of_each(stream, key.exact(), Some(check), false, step));
    }
    Ok(stream.wrap(|input| Sort { input, key, check, limit: u64::MAX, step }))
}

struct Sort {
    input: Box<dyn Operator>,
    key: Key,
    check: KeyCheck,
    limit: u64,
    step: StepId,
}

impl Operator for Sort {
    fn run(self: Box<Self>, schema: &Schema, cx: &Runtime, consumer: &dyn Consumer) -> Result<()> {
        let Sort { input, mut key, check, limit, step } = *self;
        key.limit_len(cx.engine.record_limit());
        let packer = Packer::of_rows(schema, Some(&key));
        let rows = SortRows { key, packer: &packer, check, limit };
        let sorted = shuffle(cx, step, input, schema, rows)?;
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
    check: KeyCheck,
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
        self.key.encode(row, key, |part, field, class| self.check.see(part, field, class, row))?;
        if table.wants(records.key()) {
            self.packer.pack(row, records.start_value());
            records.end_record();
        }
        Ok(())
    }
}

/// Looks out for parts of a key whose order would surprise.
#[derive(Clone)]
pub struct KeyCheck(Vec<(KeyCodec, OrderCheck)>);

impl KeyCheck {
    fn new(key: &Key, watches: &Watches) -> KeyCheck {
        let check = |Part { codec, .. }: &Part| {
            (codec.clone(), OrderCheck::new(&codec.name, &codec.locale, OrderUser::Sort, watches))
        };
        KeyCheck(key.parts().iter().map(check).collect())
    }

    /// Notes one value of a key's part. One that could be either of two numbers is an error.
    #[inline(always)]
    pub fn see(
        &mut self,
        part: usize,
        field: Field<'_>,
        class: Class,
        row: &Row<'_>,
    ) -> Result<()> {
        let Some((codec, check)) = self.0.get_mut(part) else { return Ok(()) };
        if codec.collation == Collation::Text {
            return Ok(());
        }
        match check.see(field, class, row.id()) {
            Some(failure @ (ParseFailure::AmbiguousComma | ParseFailure::AmbiguousDot)) => {
                let advice = format!("sort by {}:text for byte order", codec.name);
                Err(failure.error(field.bytes, &codec.name).advise(advice))
            }
            _ => Ok(()),
        }
    }
}
