//! The columns of a join's result, and how its rows are put together.

use std::collections::HashSet;

use super::side::SideValue;
use crate::error::Result;
use crate::formats::{Column, RowBuf, Schema};
use crate::table::emitter::RowEmitter;
use crate::table::expr::Item;
use crate::table::key::{Key, Part};
use crate::table::packed::Packer;
use crate::value::key::KeyCodec;
use crate::value::{Field, Kind};

/// Which columns of each side are in the result: all of the left, then the right's other ones.
pub struct Columns {
    left: Vec<usize>,
    right: Vec<usize>,
    /// For each part of the key, the left column that stands for both sides, if one does.
    shared: Vec<Option<usize>>,
}

impl Columns {
    pub fn new((left, left_key): (&Schema, &Key), (right, right_key): (&Schema, &Key)) -> Columns {
        let (left, mut right) = (left.clone().all(), right.clone().all());
        let pair = |(a, b): (&Part, &Part)| {
            let (a, b) = (a.column().filter(|a| left.contains(a))?, b.column());
            right.retain(|&column| Some(column) != b);
            Some(a)
        };
        let shared = left_key.parts().iter().zip(right_key.parts()).map(pair).collect();
        Columns { left, right, shared }
    }

    /// Every column is typed, because padding is null and a key may come from either side.
    pub fn schema(&self, left: &Schema, right: &Schema) -> Schema {
        let column = |schema, index| Item::of_column(schema, index).column.typed();
        let mut columns: Vec<Column> = self.left.iter().map(|&it| column(left, it)).collect();
        let right: Vec<Column> = self.right.iter().map(|&it| column(right, it)).collect();
        let mut taken: HashSet<String> = columns.iter().map(|column| column.name.clone()).collect();
        let own: HashSet<String> = right.iter().map(|it| it.name.clone()).collect();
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

    /// Marks the columns of `sides` that are used in `result`, and lays out just those.
    pub fn layout(
        self,
        result: &Schema,
        sides: [&mut Schema; 2],
        key: &Key,
        key_at_hand: bool,
    ) -> Layout {
        let mut used = result.columns().iter().map(|column| column.used);
        let mut pick = |columns: &[usize], side: &mut Schema| -> Vec<Option<usize>> {
            let picked =
                columns.iter().zip(&mut used).map(|(&column, used)| used.then_some(column));
            picked.inspect(|column| column.iter().for_each(|&it| side.mark_used(it))).collect()
        };
        let [left_schema, right_schema] = sides;
        let (left, right) = (pick(&self.left, left_schema), pick(&self.right, right_schema));
        let place = |column: &Option<usize>| self.left.iter().position(|it| Some(*it) == *column);
        let codecs = key.parts().iter().map(|part| part.codec.clone());
        Layout {
            left: Packer::new(left.iter().copied(), key_at_hand.then_some(key)),
            right: Packer::new(right.into_iter(), None),
            left_columns: left,
            key: codecs.zip(self.shared.iter().map(place)).collect(),
        }
    }
}

/// How the two sides are packed, and where the key goes in a row that has no left side.
pub struct Layout {
    pub left: Packer,
    pub right: Packer,
    /// The left column behind each of the result's first fields, if it is used.
    pub left_columns: Vec<Option<usize>>,
    key: Vec<(KeyCodec, Option<usize>)>,
}

impl Layout {
    /// For a join whose results are its left rows.
    pub fn of_left_rows(schema: &Schema, key: &Key, key_at_hand: bool) -> Layout {
        Layout {
            left: Packer::of_rows(schema, key_at_hand.then_some(key)),
            right: Packer::new(std::iter::empty(), None),
            left_columns: Vec::new(),
            key: Vec::new(),
        }
    }

    pub fn width(&self) -> usize {
        self.left.width() + self.right.width()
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
        match (left, right) {
            (Some(left), _) if self.right.width() == 0 => {
                return emitter.send_packed(&self.left, key, left.packed);
            }
            (Some(left), Some(right))
                if Packer::is_line(left.packed) && Packer::is_line(right.packed) =>
            {
                return emitter.send_line(|line| {
                    self.left.unpack_line(key, left.packed, line);
                    line.push(b',');
                    self.right.unpack_line(key, right.packed, line);
                });
            }
            _ => emitter.row.clear(),
        }
        match left {
            Some(left) => self.left.unpack(key, left.packed, &mut emitter.line, &mut emitter.row),
            None => self.pad_left(key, right.map_or(&[], |it| it.key_kinds), emitter),
        }
        self.push_right(right.map(|it| it.packed), &mut emitter.line, &mut emitter.row);
        emitter.send_row()
    }

    /// Appends the right side's fields, or padding. `line` is scratch space.
    pub fn push_right(&self, packed: Option<&[u8]>, line: &mut Vec<u8>, row: &mut RowBuf) {
        match packed {
            Some(packed) => self.right.unpack(&[], packed, line, row),
            None => (0..self.right.width()).for_each(|_| row.push(Field::NULL)),
        }
    }

    /// Appends empty left fields, but for those that hold the key.
    fn pad_left(&self, key: &[u8], kinds: &[u8], emitter: &mut RowEmitter<'_>) {
        for field in 0..self.left.width() {
            let Some(part) = self.key.iter().position(|(_, place)| *place == Some(field)) else {
                emitter.row.push(Field::NULL);
                continue;
            };
            let mut rest = key;
            for (codec, _) in &self.key[..=part] {
                emitter.line.clear();
                codec.decode(&mut rest, &mut emitter.line);
            }
            let kind = kinds.get(part).map_or(Kind::Text, |&kind| Kind::from_byte(kind));
            emitter.row.push(Field { bytes: &emitter.line, kind });
        }
    }
}
