//! `join --asof`. Both sides are sorted by their key and then by one more value, and each left row
//! takes the last right row that the merge has passed.

use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use overspill_spill::{Cursor, Cut, JoinKind, RecordBuf, Shuffle, SortWriter, Worker};

use super::keys::bind_keys;
use super::layout::Columns;
use super::side::{Side, SideValue};
use crate::error::{Error, Result};
use crate::formats::{Row, RowBuf, Schema};
use crate::table::expr::{SortKey, bind_sort_keys, split_pairs};
use crate::table::flow::{Consumer, Operator, Position, Stream};
use crate::table::job;
use crate::table::key::{GroupStarts, Key};
use crate::table::missing::MissingCounter;
use crate::table::monitor::StepId;
use crate::table::packed::Packer;
use crate::table::runtime::{Runtime, row_len};
use crate::table::verbs::keyed::{Keyed, shuffle};
use crate::value::key::{Class, Collation, KeyCodec};
use crate::value::{Decimal, Field};

/// The bits for what the values have been.
const NUMBER: u8 = 1;
const TIME: u8 = 2;

pub fn join(
    mut left: Stream,
    mut right: Stream,
    (spec, asof): (&job::Join, &str),
    step: StepId,
) -> Result<Stream> {
    if !matches!(spec.kind, JoinKind::Inner | JoinKind::Left) {
        return Err(Error::usage(
            "--asof finds a right row for each left one; of the kinds, only --left goes with it",
        ));
    }
    let items = bind_keys(&mut left, &mut right, spec)?;
    let [mut left_key, mut right_key] = items.map(|items| Key::of_items(&items).followed());
    left_key.share_codecs(&mut right_key);
    let [of_left, of_right] =
        split_pairs(asof, &left.schema)?.unwrap_or([asof; 2].map(str::to_owned));
    let of_left = one_key(&of_left, &mut left.schema).map_err(|it| it.at("the left side"))?;
    let of_right = one_key(&of_right, &mut right.schema).map_err(|it| it.at("the right side"))?;
    let chosen =
        [of_left.collation, of_right.collation].into_iter().find(|it| *it != Collation::Auto);
    let moments = [(of_left, &left), (of_right, &right)]
        .map(|(key, side)| Moment::new(key, chosen, &side.schema));

    let columns = Columns::new((&left.schema, &left_key), (&right.schema, &right_key));
    let schema = columns.schema(&left.schema, &right.schema, true);
    let (keeps_unmatched, match_empty) = (spec.kind == JoinKind::Left, spec.match_empty);
    let (sides, keys) = ([left, right], [left_key, right_key]);
    Ok(Stream::new(
        AsOf { sides, keys, moments, columns, keeps_unmatched, match_empty, step },
        schema,
    ))
}

fn one_key(text: &str, schema: &mut Schema) -> Result<SortKey> {
    match <[SortKey; 1]>::try_from(bind_sort_keys(text, schema)?) {
        Ok([key]) if !key.descending => Ok(key),
        _ => Err(Error::usage("--asof takes one column, which ascends; put any others in --on")),
    }
}

struct AsOf {
    sides: [Stream; 2],
    keys: [Key; 2],
    moments: [Moment; 2],
    columns: Columns,
    keeps_unmatched: bool,
    match_empty: bool,
    step: StepId,
}

impl Operator for AsOf {
    fn run(self: Box<Self>, schema: &Schema, cx: &Runtime, consumer: &dyn Consumer) -> Result<()> {
        let AsOf {
            sides: [mut left, mut right],
            keys,
            moments,
            columns,
            keeps_unmatched,
            match_empty,
            step,
        } = *self;
        let (key, name) = (keys[0].clone(), moments[0].key.item.as_typed());
        let layout = columns.layout(schema, [&mut left.schema, &mut right.schema], &key, true);
        let ([left_key, right_key], [of_left, of_right]) = (keys, moments);
        let seen = Arc::new(AtomicU8::new(0));
        let sort = |side, stream: Stream, mut key: Key, mut moment: Moment| {
            key.limit_len(cx.engine.record_limit());
            moment.key.item.expr.limit_len(cx.engine.record_limit());
            let keeps_unmatched = keeps_unmatched && side == Side::Left;
            let packer = layout.packer(side);
            let rows = AsOfRows { key, moment, packer, keeps_unmatched, match_empty, seen: &seen };
            let fill = || shuffle(cx, step, stream.operator, &stream.schema, rows);
            cx.exchange(step, Some(seen.clone()), fill)
        };
        let right = sort(Side::Right, right, right_key, of_right)?;
        let left = sort(Side::Left, left, left_key, of_left)?;
        if seen.load(Relaxed) == NUMBER | TIME {
            return Err(Error::usage(format!(
                "--asof {name} has both numbers and times; if the numbers count from 1970, write {name}:time"
            )));
        }

        let parts = key.parts().len();
        let group_len = |bytes: &[u8]| key.prefix_len(parts, bytes);
        let cut = Cut::BetweenPrefixes(&group_len);
        let [left, right] = cx.receive(step, [left, right], cut)?;
        let own_need = 2 * left.longest_key() + row_len(&right);
        let row_len = row_len(&left) + row_len(&right) + layout.width();
        let emitters = cx.emitters(step, consumer, row_len, RowBuf::of_used(schema));
        let need = own_need + emitters.need(&cx.engine);
        cx.merge(step, &[&left, &right], cut, need, |worker, pieces| {
            let _charge = worker.budget().reserve(own_need, "a row")?;
            let mut emitter = emitters.open(worker)?;
            // The value of the last right row of the current key. A value is never empty.
            let (mut starts, mut latest) = (GroupStarts::new(&key, parts), Vec::new());
            while let Some([left, right]) = pieces.take()? {
                let mut has_right = right.advance()?;
                while left.advance()? {
                    if starts.enter(left.key()) {
                        latest.clear();
                    }
                    let own = side_value(left.value());
                    while has_right && !own.has_empty_key && right.key() <= left.key() {
                        if starts.has(right.key()) {
                            right.value().clone_into(&mut latest);
                        }
                        has_right = right.advance()?;
                    }
                    let found =
                        (!latest.is_empty() && !own.has_empty_key).then(|| side_value(&latest));
                    if found.is_some() || keeps_unmatched {
                        layout.send(left.key(), Some(own), found, &mut emitter)?;
                    }
                }
                emitter.end_piece()?;
            }
            emitter.finish()
        })
    }

    fn input(&mut self) -> Option<&mut dyn Operator> {
        Some(&mut *self.sides[0].operator)
    }
}

/// A value is a byte that says whether the row can match none, and the packed row.
fn side_value(value: &[u8]) -> SideValue<'_> {
    let (flag, packed) = value.split_first().unwrap_or((&0, &[]));
    SideValue { has_empty_key: *flag == 1, key_kinds: &[], packed }
}

/// Encodes the value of `--asof`. Unlike a key, `5.0` ties with `5`, whatever each side's spelling.
#[derive(Clone)]
struct Moment {
    key: SortKey,
    /// The order that was chosen. Without one, a value is a number or else a time.
    chosen: Option<Collation>,
    /// One for numbers as they are printed, and one for all other values.
    codecs: [KeyCodec; 2],
    missing: MissingCounter,
    digits: Vec<u8>,
}

impl Moment {
    fn new(key: SortKey, chosen: Option<Collation>, schema: &Schema) -> Moment {
        let chosen = chosen.map(|it| if it == Collation::LogTime { Collation::Time } else { it });
        let other = KeyCodec { collation: chosen.unwrap_or(Collation::Time), ..key.codec(true) };
        let plain =
            KeyCodec { collation: Collation::Number, locale: Default::default(), ..other.clone() };
        let missing = MissingCounter::new(&key.item.column.name, schema.watches());
        Moment { key, chosen, codecs: [plain, other], missing, digits: Vec::new() }
    }

    fn encode(&mut self, row: &Row<'_>, out: &mut Vec<u8>) -> Result<Class> {
        let (field, [plain, other]) = (self.key.item.expr.eval(row)?, &self.codecs);
        let may_be_number = matches!(self.chosen, None | Some(Collation::Number));
        if let Some(Ok(number)) = may_be_number.then(|| Decimal::parse(field, &other.locale)) {
            self.digits.clear();
            number.trimmed().write(&mut self.digits);
            return plain.encode(Field::json(&self.digits), out);
        }
        let class = other.encode(field, out)?;
        if class == Class::Missing {
            self.missing.count(field.bytes, row.id());
        }
        Ok(class)
    }
}

#[derive(Clone)]
struct AsOfRows<'p> {
    key: Key,
    moment: Moment,
    packer: &'p Packer,
    keeps_unmatched: bool,
    match_empty: bool,
    seen: &'p AtomicU8,
}

impl Keyed for AsOfRows<'_> {
    type Table<'a> = SortWriter<'a>;

    fn table<'a>(&self, shuffle: &'a Shuffle, worker: &'a Worker<'a>) -> Result<SortWriter<'a>> {
        Ok(SortWriter::new(shuffle, worker)?)
    }

    fn scratch(&self, row_len: usize) -> usize {
        let expr = &self.moment.key.item.expr;
        self.key.scratch(row_len) + expr.scratch(row_len) + expr.longest(row_len) + row_len
    }

    fn push(
        &mut self,
        row: &Row<'_>,
        _: Position,
        records: &mut RecordBuf,
        _: &SortWriter<'_>,
    ) -> Result<()> {
        let (key, mut is_alone) = (records.start_key(), false);
        self.key.encode(row, key, |_, _, class| {
            is_alone |= class == Class::Empty && !self.match_empty;
            Ok(())
        })?;
        let class = self.moment.encode(row, key)?;
        is_alone |= matches!(class, Class::Empty | Class::Missing);
        let bit = match class {
            Class::Number => NUMBER,
            Class::Ranked => TIME,
            _ => 0,
        };
        if self.seen.load(Relaxed) & bit != bit {
            self.seen.fetch_or(bit, Relaxed);
        }
        if !is_alone || self.keeps_unmatched {
            let value = records.start_value();
            value.push(is_alone.into());
            self.packer.pack(row, value);
            records.end_record();
        }
        Ok(())
    }
}
