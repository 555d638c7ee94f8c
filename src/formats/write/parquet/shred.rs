//! Takes the JSON of a list, a map or a struct apart, into the entries of its leaves.

use super::layout::{Leaf, stored_as};
use super::rows::Entries;
use crate::formats::read::JsonItems;
use crate::value::types::DataType;
use crate::value::{Field, Kind, Locale};

/// Adds the rows of one nested column.
pub struct Shredder<'a> {
    leaves: &'a [Leaf],
    entries: &'a mut [Entries],
    /// The leaf that comes next.
    next: usize,
    /// The bytes that the current row has taken.
    len: usize,
    locale: Locale,
}

/// Where a value lies in its row.
#[derive(Clone, Copy)]
struct Place {
    /// Its definition level, unless it is null.
    defined: u8,
    /// The repetition level of its first entry.
    repeated: u8,
    /// The lists and maps that it is inside.
    depth: u8,
}

impl<'a> Shredder<'a> {
    pub fn new(leaves: &'a [Leaf], entries: &'a mut [Entries]) -> Shredder<'a> {
        Shredder { leaves, entries, next: 0, len: 0, locale: Locale::default() }
    }

    /// Returns the bytes that the row took, unless `field` is not of `data_type`.
    pub fn push_row(&mut self, data_type: &DataType, field: Field<'_>) -> Option<usize> {
        (self.next, self.len) = (0, 0);
        self.push(data_type, field, Place { defined: 1, repeated: 0, depth: 0 }).map(|()| self.len)
    }

    fn push(&mut self, data_type: &DataType, field: Field<'_>, place: Place) -> Option<()> {
        let is_text =
            matches!(data_type, DataType::Value(it) if it.is_text()) && field.kind == Kind::Text;
        if field.bytes.is_empty() && !is_text {
            self.push_absent(data_type, place.repeated, place.defined - 1);
            return Some(());
        }
        let (first, mut buffers) = (self.next, [Vec::new(), Vec::new()]);
        let mut inside = Place { defined: place.defined + 2, depth: place.depth + 1, ..place };
        match data_type {
            &DataType::Value(value_type) => {
                let (entries, locale) = (&mut self.entries[first], &self.locale);
                let start = entries.values.len();
                if value_type.is_word() {
                    entries.values.extend(value_type.parse_word(field, locale)?.to_le_bytes());
                } else {
                    let width = stored_as(value_type).1.unwrap_or(0);
                    entries.push_value(|out| {
                        value_type.parse_bytes(field, width, locale, out).map(|()| true)
                    })?;
                }
                self.len += entries.values.len() - start;
                self.push_levels(place.repeated, place.defined);
                return Some(());
            }
            DataType::Struct(fields) => {
                let mut members = JsonItems::of_object(field.bytes)?;
                let mut fields = fields.iter();
                // A struct of an older file may lack some fields.
                while let Some((name, value)) = members.next_member(&mut buffers) {
                    let own = loop {
                        match fields.next()? {
                            (own_name, own) if own_name.as_bytes() == name => break own,
                            (_, own) => self.push_absent(own, place.repeated, place.defined),
                        }
                    };
                    self.push(own, value, Place { defined: place.defined + 1, ..place })?;
                }
                fields.for_each(|(_, own)| self.push_absent(own, place.repeated, place.defined));
                return Some(());
            }
            DataType::List(own) => {
                let mut items = JsonItems::new(field.bytes)?;
                while let Some(item) = items.next(&mut buffers[0]) {
                    self.next = first;
                    self.push(own, item, inside)?;
                    inside.repeated = inside.depth;
                }
            }
            DataType::Map(of_keys, of_values) => {
                let mut members = JsonItems::of_object(field.bytes)?;
                while let Some((key, value)) = members.next_member(&mut buffers) {
                    self.next = first;
                    self.push(
                        of_keys,
                        Field::text(key),
                        Place { defined: place.defined + 1, ..inside },
                    )?;
                    self.push(of_values, value, inside)?;
                    inside.repeated = inside.depth;
                }
            }
        }
        if self.next == first {
            self.push_absent(data_type, place.repeated, place.defined);
        }
        Some(())
    }

    /// A null or an empty list has one entry in each leaf below it.
    fn push_absent(&mut self, data_type: &DataType, repeated: u8, defined: u8) {
        match data_type {
            DataType::Value(_) => self.push_levels(repeated, defined),
            DataType::Struct(fields) => {
                fields.iter().for_each(|it| self.push_absent(&it.1, repeated, defined))
            }
            DataType::List(item) => self.push_absent(item, repeated, defined),
            DataType::Map(key, value) => {
                [key, value].iter().for_each(|it| self.push_absent(it, repeated, defined))
            }
        }
    }

    fn push_levels(&mut self, repeated: u8, defined: u8) {
        let len = self.leaves[self.next].levels_len();
        self.entries[self.next].levels.extend_from_slice(&[repeated, defined][2 - len..]);
        (self.next, self.len) = (self.next + 1, self.len + len);
    }
}
