//! The columns of a join's result, and how its rows are put together.

use std::collections::HashSet;

use super::side::{Side, SideValue};
use crate::error::Result;
use crate::formats::{Column, Origin, RowBuf, Schema};
use crate::table::emitter::RowEmitter;
use crate::table::expr::Item;
use crate::table::key::{Key, Part};
use crate::table::packed::Packer;
use crate::value::key::KeyCodec;
use crate::value::{Field, Kind};

/// Which columns of each side are in the result: all of the left, then the right's other ones.
/// Extra columns stay extra.
pub struct Columns {
    left: Vec<usize>,
    right: Vec<usize>,
    /// For each part of the key, the left column that stands for both sides, if one does.
    shared: Vec<Option<usize>>,
}

impl Columns {
    pub fn new((left, left_key): (&Schema, &Key), (right, right_key): (&Schema, &Key)) -> Columns {
        let with_extra =
            |side: &Schema| side.clone().all().into_iter().chain(side.extra()).collect::<Vec<_>>();
        let (named, left, mut right) = (left.clone().all(), with_extra(left), with_extra(right));
        let pair = |(a, b): (&Part, &Part)| {
            let (a, b) = (a.column().filter(|a| named.contains(a))?, b.column());
            right.retain(|&column| Some(column) != b);
            Some(a)
        };
        let shared = left_key.parts().iter().zip(right_key.parts()).map(pair).collect();
        Columns { left, right, shared }
    }

    /// Every column is typed, because padding is null and a key may come from either side.
    pub fn schema(&self, left: &Schema, right: &Schema, keeps_key_types: bool) -> Schema {
        let column = |schema: &Schema, index: usize| Column {
            origin: schema.columns()[index].origin,
            ..Item::of_column(schema, index).column.typed()
        };
        let mut columns: Vec<Column> = self.left.iter().map(|&it| column(left, it)).collect();
        for (index, column) in self.left.iter().zip(&mut columns) {
            column.data_type.take_if(|_| !keeps_key_types && self.shared.contains(&Some(*index)));
        }
        let right: Vec<Column> = self.right.iter().map(|&it| column(right, it)).collect();
        let names = |columns: &[Column]| -> HashSet<String> {
            columns
                .iter()
                .filter(|it| it.origin != Origin::Extra)
                .map(|it| it.name.clone())
                .collect()
        };
        let (mut taken, own) = (names(&columns), names(&right));
        for mut column in right {
            if taken.contains(&column.name) {
                while taken.contains(&column.name) || own.contains(&column.name) {
                    column.name += "_right";
                }
            }
            taken.insert(column.name.clone());
            columns.push(column);
        }
        Schema::fixed(columns)
    }

    /// The column of `side` that a column of the result is, if it comes from there.
    pub fn source(&self, side: Side, column: usize) -> Option<usize> {
        match side {
            Side::Left => self.left.get(column).copied(),
            Side::Right => self.right.get(column.checked_sub(self.left.len())?).copied(),
        }
    }

    /// Marks the columns of `sides` that are used in `result`, and lays out just those.
    pub fn layout(
        self,
        result: &Schema,
        sides: [&mut Schema; 2],
        key: &Key,
        key_at_hand: bool,
    ) -> JoinLayout {
        let mut used = result.columns().iter().map(|column| column.used);
        let mut pick = |columns: &[usize], side: &mut Schema| -> Vec<usize> {
            let picked = columns.iter().zip(&mut used).filter(|(_, used)| *used);
            picked.map(|(&column, _)| column).inspect(|&column| side.mark_used(column)).collect()
        };
        let [left_schema, right_schema] = sides;
        let (left, right) = (pick(&self.left, left_schema), pick(&self.right, right_schema));
        let codecs = key.parts().iter().map(|part| part.codec.clone());
        JoinLayout {
            left: Packer::new(left, key_at_hand.then_some(key)),
            right: Packer::new(right, None),
            key: codecs.zip(self.shared).collect(),
        }
    }
}

/// How the two sides are packed, and where the key goes in a row that has no left side.
pub struct JoinLayout {
    left: Packer,
    right: Packer,
    /// Each part of the key, with the left column that stands for it.
    key: Vec<(KeyCodec, Option<usize>)>,
}

impl JoinLayout {
    /// For a join whose results are its left rows.
    pub fn of_left_rows(schema: &Schema, key: &Key, key_at_hand: bool) -> JoinLayout {
        JoinLayout {
            left: Packer::of_rows(schema, key_at_hand.then_some(key)),
            right: Packer::new(Vec::new(), None),
            key: Vec::new(),
        }
    }

    pub fn packer(&self, side: Side) -> &Packer {
        if side == Side::Left { &self.left } else { &self.right }
    }

    /// The number of used columns.
    pub fn width(&self) -> usize {
        self.left.columns().len() + self.right.columns().len()
    }

    /// Sends the row of one result.
    #[inline]
    pub fn send(
        &self,
        key: &[u8],
        left: Option<SideValue<'_>>,
        right: Option<SideValue<'_>>,
        emitter: &mut RowEmitter<'_>,
    ) -> Result<()> {
        let is_line =
            |side: Option<SideValue<'_>>| side.is_some_and(|it| Packer::is_line(it.packed));
        let is_plain = is_line(left) && is_line(right);
        match (left, right) {
            (Some(left), _) if self.right.columns().is_empty() => {
                return emitter.send_packed(&self.left, key, left.packed);
            }
            (Some(left), Some(right)) if is_plain => {
                let build = |line: &mut Vec<u8>| {
                    self.left.unpack_line(key, left.packed, line);
                    line.push(b',');
                    self.right.unpack_line(key, right.packed, line);
                };
                if emitter.send_line(build)? {
                    return Ok(());
                }
            }
            _ => {}
        }
        match left {
            Some(left) => self.left.unpack(key, left.packed, &mut emitter.rows),
            None => self.pad_left(key, right.map_or(&[], |it| it.key_kinds), &mut emitter.rows),
        }
        match right {
            Some(right) => self.right.unpack(key, right.packed, &mut emitter.rows),
            None => self.pad_right(&mut emitter.rows),
        }
        emitter.send_row(is_plain)
    }

    /// Appends empty right fields.
    pub fn pad_right(&self, row: &mut RowBuf) {
        self.right.columns().iter().for_each(|_| row.push(Field::NULL));
    }

    /// Appends empty left fields, but for those that hold the key.
    fn pad_left(&self, key: &[u8], kinds: &[u8], row: &mut RowBuf) {
        for &column in self.left.columns() {
            let Some(part) = self.key.iter().position(|(_, own)| *own == Some(column)) else {
                row.push(Field::NULL);
                continue;
            };
            let (mut rest, text) = (key, row.open_field());
            let start = text.len();
            for (codec, _) in &self.key[..=part] {
                text.truncate(start);
                codec.decode(&mut rest, text);
            }
            row.end_field(kinds.get(part).map_or(Kind::Text, |&kind| Kind::from_byte(kind)));
        }
    }
}
