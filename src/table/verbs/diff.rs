//! `diff`. It sorts both sides by their key, and compares them as it merges them in step.

use std::cmp::Ordering;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use overspill_spill::{Cursor, Cut, Merge};

use super::select::project;
use super::sort::sorted;
use crate::error::Result;
use crate::formats::read::Severity;
use crate::formats::{Column, RowBuf, Schema};
use crate::table::emitter::RowEmitter;
use crate::table::expr::{Expr, Item, bind_list};
use crate::table::flow::{Consumer, Operator, Stream};
use crate::table::key::{Key, Order};
use crate::table::monitor::StepId;
use crate::table::packed::Packer;
use crate::table::runtime::{Runtime, row_len};
use crate::value::{Field, Kind};

const SIDES: [&str; 2] = ["the old side", "the new side"];

/// With no key, all columns are the key.
pub fn diff(sides: [Stream; 2], on: Option<&str>, step: StepId, cx: &Runtime) -> Result<Stream> {
    for (side, name) in sides.iter().zip(SIDES).filter(|_| on.is_some()) {
        bind_list(on.unwrap_or_default(), &mut side.schema.clone()).map_err(|it| it.at(name))?;
    }
    let (mut sides, columns) = with_same_columns(sides, on, cx);
    let [old, new] = sides.each_mut().map(|side| bind_list(on.unwrap_or("*"), &mut side.schema));
    let mut keys = [Key::of_items(&old?), Key::of_items(&new?)];
    let [old_key, new_key] = &mut keys;
    old_key.share_codecs(new_key);

    let change = Column::new("change", sides[0].schema.locale());
    let schema = Schema::fixed([change].into_iter().chain(columns).collect());
    Ok(Stream::new(Diff { sides, keys, on: on.map(str::to_owned), step }, schema))
}

/// Gives both sides the columns of either, in one order, and returns those too.
fn with_same_columns(
    mut sides: [Stream; 2],
    on: Option<&str>,
    cx: &Runtime,
) -> ([Stream; 2], Vec<Column>) {
    let [old, new] = &mut sides;
    // An empty file has whichever columns are named, and gets the others here.
    for side in [&mut old.schema, &mut new.schema].into_iter().filter(|it| it.is_open()) {
        on.into_iter().for_each(|on| _ = bind_list(on, side));
    }
    let (of_old, mut of_new) = (old.schema.all(), new.schema.all());
    let mut places: Vec<[Option<usize>; 2]> = Vec::new();
    for column in of_old {
        let name = &old.schema.columns()[column].name;
        let exact = of_new.iter().position(|&it| new.schema.columns()[it].name == *name);
        let loose = || of_new.iter().position(|&it| Some(it) == new.schema.look_up(name));
        places.push([Some(column), exact.or_else(loose).map(|at| of_new.remove(at))]);
    }
    places.extend(of_new.into_iter().map(|column| [None, Some(column)]));

    let describe = |place: &[Option<usize>; 2]| {
        let side = usize::from(place[0].is_none());
        let column = Item::of_column(&sides[side].schema, place[side].unwrap_or_default()).column;
        if place[1 - side].is_none() && !sides[1 - side].schema.is_open() {
            let note = format!(
                "only {} has the column {}, which counts as empty on the other",
                SIDES[side], column.name
            );
            (cx.notes)(Severity::Note, &note);
        }
        let other = place[1].map(|it| &sides[1].schema.columns()[it].data_type);
        let data_type =
            column.data_type.clone().filter(|own| other.is_none_or(|it| it.as_ref() == Some(own)));
        Column { data_type, ..column.typed() }
    };
    let columns: Vec<Column> = places.iter().map(describe).collect();
    let mut side = 0..;
    let aligned = sides.map(|stream| {
        let side = side.next().unwrap_or_default();
        let own = places.iter().map(|place| place[side]);
        if own.clone().eq((0..stream.schema.columns().len()).map(Some)) {
            return stream;
        }
        let item = |(place, column): (Option<usize>, &Column)| match place {
            Some(place) => Item::of_column(&stream.schema, place),
            None => Item { expr: Expr::missing(), column: column.clone() },
        };
        let items = own.zip(&columns).map(item).collect();
        project(stream, items, cx)
    });
    (aligned, columns)
}

struct Diff {
    sides: [Stream; 2],
    keys: [Key; 2],
    on: Option<String>,
    step: StepId,
}

impl Operator for Diff {
    fn run(self: Box<Self>, _: &Schema, cx: &Runtime, consumer: &dyn Consumer) -> Result<()> {
        let Diff { sides: [mut old, mut new], keys: [old_key, new_key], on, step } = *self;
        let (all, _) = (old.schema.all(), new.schema.all());
        // A key gives back the text of its columns, but not their kinds.
        let is_text =
            |column: usize| [&old, &new].iter().all(|it| !it.schema.columns()[column].typed);
        let part_of = |&column: &usize| {
            old_key.parts().iter().position(|it| it.column() == Some(column) && is_text(column))
        };
        let parts: Vec<Option<usize>> = all.iter().map(part_of).collect();
        let packer = Packer::new(
            all.into_iter().filter(|it| part_of(it).is_none()).collect(),
            Some(&old_key),
        );
        let key = old_key.clone();
        // The right side of a step is read first, and so has the earlier bad rows.
        let sort = |side, key| {
            cx.exchange(step, None, || sorted(cx, step, side, Order::unchecked(key), &packer))
        };
        let [new, old] =
            cx.receive(step, [sort(new, new_key)?, sort(old, old_key)?], Cut::BetweenKeys)?;

        let row_len = row_len(&old).max(row_len(&new));
        let emitters = cx.emitters(step, consumer, row_len, RowBuf::default());
        let (own_need, has_repeats) = (2 * (RowBuf::MEMORY + row_len), AtomicBool::new(false));
        let need = own_need + emitters.need(&cx.engine);
        cx.merge(step, &[&old, &new], Cut::BetweenKeys, need, |worker, pieces| {
            let _charge = worker.budget().reserve(own_need, "a row")?;
            let (emitter, rows) = (emitters.open(worker)?, Default::default());
            let mut changes = Changes {
                key: &key,
                parts: &parts,
                packer: &packer,
                emitter,
                rows,
                has_repeats: false,
            };
            while let Some([old, new]) = pieces.take()? {
                changes.send_all([old, new])?;
                changes.emitter.end_piece()?;
            }
            has_repeats.fetch_or(changes.has_repeats, Relaxed);
            changes.emitter.finish()
        })?;
        if let Some(on) = on.filter(|_| has_repeats.into_inner()) {
            let warning = format!(
                "diff: several rows have the same {on}, and were paired in the order that they came; give --on a key that tells them apart"
            );
            cx.warn(step.rank_of_results(), warning);
        }
        Ok(())
    }

    fn input(&mut self) -> Option<&mut dyn Operator> {
        Some(&mut *self.sides[0].operator)
    }
}

/// Makes one worker's rows.
struct Changes<'a> {
    key: &'a Key,
    /// For each column, the part of the key that has it, unless it is packed.
    parts: &'a [Option<usize>],
    packer: &'a Packer,
    emitter: RowEmitter<'a>,
    rows: [RowBuf; 2],
    has_repeats: bool,
}

impl Changes<'_> {
    fn send_all(&mut self, [old, new]: [&mut Merge; 2]) -> Result<()> {
        let (mut has_old, mut has_new) = (old.advance()?, new.advance()?);
        while has_old || has_new {
            let order =
                if has_old && has_new { old.key().cmp(new.key()) } else { has_new.cmp(&has_old) };
            match order {
                Ordering::Less => self.send("removed", old)?,
                Ordering::Greater => self.send("added", new)?,
                Ordering::Equal if self.are_equal([old, new]) => {}
                Ordering::Equal => {
                    self.send("before", old).and_then(|()| self.send("after", new))?
                }
            }
            if order.is_le() {
                has_old = old.advance()?;
                self.has_repeats |= has_old && old.repeats();
            }
            if order.is_ge() {
                has_new = new.advance()?;
                self.has_repeats |= has_new && new.repeats();
            }
        }
        Ok(())
    }

    /// Only the texts count. Two files can quote them differently, or give them other kinds.
    #[inline]
    fn are_equal(&mut self, sides: [&Merge; 2]) -> bool {
        let [old, new] = sides.map(Merge::value);
        if old == new || Packer::is_line(old) && Packer::is_line(new) {
            return old == new;
        }
        for (row, side) in self.rows.iter_mut().zip(sides) {
            row.clear();
            self.packer.unpack(side.key(), side.value(), row);
        }
        let [old, new] = &self.rows;
        (0..self.packer.columns().len()).all(|it| old.field(it).bytes == new.field(it).bytes)
    }

    fn send(&mut self, change: &str, side: &Merge) -> Result<()> {
        let ([of_key, packed], out) = (&mut self.rows, &mut self.emitter.rows);
        let mut key = side.key();
        of_key.clear();
        for part in self.key.parts() {
            part.codec.decode(&mut key, of_key.open_field());
            of_key.end_field(Kind::Text);
        }
        packed.clear();
        self.packer.unpack(side.key(), side.value(), packed);
        let mut places = 0..;
        out.push(Field::text(change.as_bytes()));
        for part in self.parts {
            out.push(match *part {
                Some(part) => of_key.field(part),
                None => packed.field(places.next().unwrap_or_default()),
            });
        }
        self.emitter.send_row(false)
    }
}
