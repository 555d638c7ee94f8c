//! The aggregates that make a value record of each row, and leave the rest to the shuffle.
//!
//! | aggregate | the record's key ends with | its value |
//! |---|---|---|
//! | `list` | the row's position | the field |
//! | `mode` | the field, in the key order | a count |
//! | `arg_min`, `arg_max` | nothing, so a group has one | a rank, the position and the field; the least is kept |

use super::exact::{LEAST, ONCE, PendingRecords};
use super::{Argument, ValueKind, take};
use crate::error::{Error, ErrorKind, Remedy, Result};
use crate::formats::Row;
use crate::formats::write::write_json;
use crate::table::expr::Item;
use crate::table::flow::Position;
use crate::value::key::{KeyCodec, misread_number};
use crate::value::{Field, Kind};

/// What is collected of an argument.
#[derive(Clone, Debug)]
pub(super) enum Collection {
    List,
    Mode,
    /// Its value in the row where this item comes first in the argument's order.
    AtFirst(Box<Item>),
}

/// What the open group has of one such argument.
#[derive(Clone, Debug, Default)]
pub(super) struct Collected {
    /// The result so far: an array that is not closed, or a kind and a value.
    bytes: Vec<u8>,
    /// For a mode, the count of that value. And the last value with its count, since equal texts
    /// of different kinds have a record each.
    count: u64,
    last: (Vec<u8>, u64),
}

impl Argument {
    /// Adds the record of `row` to `out`, for the row with this `index`. It is built in `buffer`.
    pub(super) fn collect(
        &mut self,
        number: usize,
        (row, at): (&Row<'_>, Position),
        (index, buffer): (usize, &mut Vec<u8>),
        out: &mut PendingRecords,
    ) -> Result<()> {
        let (field, prefix) = (self.item.expr.eval(row)?, ValueKind::Collected.prefix(number));
        buffer.clear();
        match &mut self.collection {
            Some(Collection::AtFirst(by)) => {
                let (rank, KeyCodec { name, locale, collation, .. }) =
                    (by.expr.eval(row)?, &self.order);
                if rank.bytes.is_empty() {
                    return Ok(());
                } else if locale.takes_for_missing(rank.bytes) {
                    self.missing.count(rank.bytes, row.id());
                    return Ok(());
                } else if let Some(failure) =
                    misread_number(rank, locale).filter(|_| collation.is_implicit())
                {
                    return Err(failure.error(rank.bytes, name));
                }
                buffer.push(LEAST);
                let class = self.order.encode(rank, buffer)?;
                self.check.iter_mut().for_each(|check| _ = check.see(rank, class, row.id()));
                buffer.extend(at.key());
                put_field(field, buffer);
                out.push(index, &[&prefix], buffer);
            }
            _ if field.bytes.is_empty() => {}
            Some(Collection::Mode) => {
                self.order.encode(field, buffer)?;
                out.push(index, &[&prefix, buffer, &[field.kind as u8]], &[ONCE]);
            }
            _ => {
                put_field(field, buffer);
                out.push(index, &[&prefix, &at.key()], buffer);
            }
        }
        Ok(())
    }
}

impl Collected {
    /// Takes the record of `argument` that has this end of a `key`. Returns by how much a list has
    /// grown, which may be at most `room`.
    pub fn add(
        &mut self,
        argument: &Argument,
        (key, mut value): (&[u8], &[u8]),
        room: usize,
    ) -> Result<usize> {
        match &argument.collection {
            Some(Collection::AtFirst(_)) => {
                take(&mut value);
                argument.order.decode(&mut value, &mut self.bytes);
                value
                    .get(Position::default().key().len()..)
                    .unwrap_or_default()
                    .clone_into(&mut self.bytes);
            }
            Some(Collection::Mode) => {
                let [ref text @ .., kind] = *key else { return Ok(0) };
                if self.last.0 != text {
                    text.clone_into(&mut self.last.0);
                    self.last.1 = 0;
                }
                self.last.1 += take(&mut value) >> 1;
                if self.last.1 > self.count {
                    (self.count, self.bytes) = (self.last.1, vec![kind]);
                    argument.order.decode(&mut { text }, &mut self.bytes);
                }
            }
            _ => {
                let (before, field) = (self.bytes.len(), field_of(value));
                // Escaping makes at most six bytes of one, and is done only where that would fit.
                let is_escaped =
                    |byte: &&u8| !matches!(byte, b' '..=b'~') || b"\"\\".contains(byte);
                let escaped = field.bytes.iter().filter(is_escaped).count();
                if field.bytes.len() + 5 * escaped + "[\"\"]".len() > room {
                    let name = argument.item.as_typed();
                    let message =
                        format!("list({name}) makes a row of more than 1/16 of the memory budget");
                    return Err(
                        Error::new(ErrorKind::Memory, message).cured_by(Remedy::Memory(None))
                    );
                }
                self.bytes.push(if before == 0 { b'[' } else { b',' });
                write_json(field, &mut self.bytes);
                return Ok(self.bytes.len() - before);
            }
        }
        Ok(0)
    }

    /// Appends the result and returns its kind. It is then ready for the next group.
    pub fn finish(&mut self, argument: &Argument, out: &mut Vec<u8>) -> Kind {
        let is_list = matches!(argument.collection, Some(Collection::List));
        let field = match self.bytes[..] {
            [] => Field::NULL,
            _ if is_list => {
                self.bytes.push(b']');
                Field::json(&self.bytes)
            }
            _ => field_of(&self.bytes),
        };
        out.extend_from_slice(field.bytes);
        let kind = field.kind;
        // Each list may be the long one of some group, and they must not all keep that much.
        self.bytes.clear();
        self.bytes.shrink_to(super::SHORT_RESULT);
        (self.count, self.last.1) = (0, 0);
        kind
    }
}

fn put_field(field: Field<'_>, out: &mut Vec<u8>) {
    out.push(field.kind as u8);
    out.extend_from_slice(field.bytes);
}

fn field_of(bytes: &[u8]) -> Field<'_> {
    bytes
        .split_first()
        .map_or(Field::NULL, |(&kind, bytes)| Field { bytes, kind: Kind::from_byte(kind) })
}
