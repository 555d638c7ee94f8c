//! The records of one side of a join: a key, a few stamps, and the packed row.

use overspill_spill::{JoinKind, RecordBuf, Shuffle, SortWriter, Worker, varint};

use crate::error::Result;
use crate::formats::Row;
use crate::table::flow::Position;
use crate::table::key::Key;
use crate::table::packed::Packer;
use crate::table::verbs::keyed::Keyed;
use crate::value::key::Class;

/// One of the two inputs of a join.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Left,
    Right,
}

impl Side {
    pub fn other(self) -> Side {
        if self == Side::Left { Side::Right } else { Side::Left }
    }

    pub fn name(self) -> &'static str {
        if self == Side::Left { "left" } else { "right" }
    }

    /// Whether a join of this `kind` needs the rows of this side that have no match.
    pub fn keeps_unmatched(self, kind: JoinKind) -> bool {
        if self == Side::Left { kind.keeps_unmatched_left() } else { kind.keeps_unmatched_right() }
    }
}

/// What comes before the packed row in one side's values, in this order.
#[derive(Clone, Copy)]
pub struct Stamp {
    /// The row's position, to restore input order.
    pub position: bool,
    /// A byte that says whether a part of the key is empty.
    emptiness: bool,
    /// The kind of each part of the key, for a row that must show its own key.
    kinds: bool,
}

/// The stamps that a join needs.
#[derive(Clone, Copy)]
pub struct Stamps {
    pub left: Stamp,
    pub right: Stamp,
}

impl Stamps {
    pub fn of(self, side: Side) -> Stamp {
        if side == Side::Left { self.left } else { self.right }
    }

    pub fn new(kind: JoinKind, keep_order: bool, match_empty: bool) -> Stamps {
        let alone = kind.keeps_unmatched_right();
        Stamps {
            left: Stamp { position: keep_order, emptiness: !match_empty, kinds: false },
            right: Stamp { position: keep_order && alone, emptiness: false, kinds: alone },
        }
    }
}

/// A value that [`SideRecords`] has made.
#[derive(Clone, Copy)]
pub struct SideValue<'a> {
    pub has_empty_key: bool,
    pub key_kinds: &'a [u8],
    pub packed: &'a [u8],
}

impl<'a> SideValue<'a> {
    #[inline]
    pub fn read(mut value: &'a [u8], stamp: Stamp) -> SideValue<'a> {
        if stamp.position {
            Position::take(&mut value);
        }
        let has_empty_key = stamp.emptiness && value.split_off_first() == Some(&1);
        let key_kinds = stamp.kinds.then(|| varint::take_slice(&mut value)).flatten();
        SideValue { has_empty_key, key_kinds: key_kinds.unwrap_or_default(), packed: value }
    }
}

/// Sorts the rows of one side by their key.
#[derive(Clone)]
pub struct SideRecords<'p> {
    key: Key,
    packer: &'p Packer,
    stamp: Stamp,
    kinds: Vec<u8>,
}

impl<'p> SideRecords<'p> {
    pub fn new(key: Key, packer: &'p Packer, stamp: Stamp) -> SideRecords<'p> {
        SideRecords { key, packer, stamp, kinds: Vec::new() }
    }
}

impl Keyed for SideRecords<'_> {
    type Table<'a> = SortWriter<'a>;

    fn table<'a>(&self, shuffle: &'a Shuffle, worker: &'a Worker<'a>) -> Result<SortWriter<'a>> {
        Ok(SortWriter::new(shuffle, worker)?)
    }

    fn scratch(&self, row_len: usize) -> usize {
        self.key.scratch(row_len) + row_len
    }

    #[inline]
    fn push(
        &mut self,
        row: &Row<'_>,
        at: Position,
        records: &mut RecordBuf,
        _: &SortWriter<'_>,
    ) -> Result<()> {
        let SideRecords { stamp, kinds, .. } = self;
        let mut has_empty_key = false;
        kinds.clear();
        self.key.encode(row, records.start_key(), |_, field, class| {
            has_empty_key |= class == Class::Empty;
            kinds.extend(stamp.kinds.then_some(field.kind as u8));
            Ok(())
        })?;
        let value = records.start_value();
        if stamp.position {
            at.put(value);
        }
        if stamp.emptiness {
            value.push(has_empty_key.into());
        }
        if stamp.kinds {
            varint::put_slice(value, kinds);
        }
        self.packer.pack(row, value);
        records.end_record();
        Ok(())
    }
}
