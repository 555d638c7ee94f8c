//! Puts the leaves of a list, a map or a struct together again, as JSON.

use super::fault::{Decoded, Fault};
use super::leaf::LeafReader;
use super::pages::Scratch;
use super::tree::{Node, Shape};
use crate::formats::write::{write_json, write_json_losslessly};
use crate::value::{Field, Kind};

/// The entries that a leaf decodes at once.
pub const NESTED_ENTRIES: usize = 256;

/// Reads the values of one nested column, row by row.
pub struct Assembler<'a> {
    /// The number in the file of the first of `leaves`.
    first: usize,
    leaves: Vec<LeafCursor<'a>>,
    /// The text of one value.
    text: Vec<u8>,
}

struct LeafCursor<'a> {
    reader: LeafReader<'a>,
    /// The decoded entries that have not been taken.
    rest: std::ops::Range<usize>,
}

/// Where a row goes.
pub struct Json<'o, 's> {
    pub out: &'o mut Vec<u8>,
    /// A row that makes `out` longer than this is an error.
    pub limit: usize,
    pub scratch: &'o mut Scratch<'s>,
}

impl<'a> Assembler<'a> {
    pub fn new(column: &Node, leaves: impl Iterator<Item = LeafReader<'a>>) -> Assembler<'a> {
        let leaves = leaves.map(|reader| LeafCursor { reader, rest: 0..0 }).collect();
        Assembler { first: column.leaves.start, leaves, text: Vec::new() }
    }

    /// Appends the next value of `node`, unless it is null. Returns whether it did.
    pub fn write(&mut self, node: &Node, json: &mut Json<'_, '_>) -> Decoded<bool> {
        let (_, defined) = self.peek(node, json)?.ok_or_else(too_few)?;
        if json.out.len() > json.limit {
            return Err(Fault::LongRow(json.out.len()));
        } else if defined < node.defined {
            return self.skip(node, json).map(|()| false);
        }
        match &node.shape {
            Shape::Leaf(_) => {
                let kind = self.take_text(node, json)?;
                write_json_losslessly(Field { bytes: &self.text, kind }, json.out);
            }
            Shape::Struct(fields) => {
                for (index, (name, field)) in fields.iter().enumerate() {
                    json.out.push(if index == 0 { b'{' } else { b',' });
                    write_json(Field::text(name.as_bytes()), json.out);
                    json.out.push(b':');
                    self.write_or_null(field, json)?;
                }
                json.out.push(b'}');
            }
            Shape::List(level, _) | Shape::Map(level, _) => {
                let brackets = if matches!(node.shape, Shape::List(..)) { b"[]" } else { b"{}" };
                json.out.push(brackets[0]);
                let mut has_item = defined > node.defined;
                if !has_item {
                    self.skip(node, json)?;
                }
                while has_item {
                    self.write_item(node, json)?;
                    has_item =
                        self.peek(node, json)?.is_some_and(|(repeated, _)| repeated >= *level);
                    json.out.extend(has_item.then_some(b','));
                }
                json.out.push(brackets[1]);
            }
        }
        Ok(true)
    }

    fn write_or_null(&mut self, node: &Node, json: &mut Json<'_, '_>) -> Decoded<()> {
        if !self.write(node, json)? {
            json.out.extend_from_slice(b"null");
        }
        Ok(())
    }

    /// A key that is not a string in JSON becomes a string of its JSON.
    fn write_item(&mut self, collection: &Node, json: &mut Json<'_, '_>) -> Decoded<()> {
        match &collection.shape {
            Shape::Map(_, pair) => {
                let start = json.out.len();
                self.write_or_null(&pair[0], json)?;
                if json.out[start] != b'"' {
                    self.text.clear();
                    self.text.extend(json.out.drain(start..));
                    write_json(Field::text(&self.text), json.out);
                }
                json.out.push(b':');
                self.write_or_null(&pair[1], json)
            }
            Shape::List(_, item) => self.write_or_null(item, json),
            Shape::Leaf(_) | Shape::Struct(_) => Ok(()),
        }
    }

    /// Takes the next value of a leaf, and leaves its text in `self.text`.
    fn take_text(&mut self, leaf: &Node, json: &Json<'_, '_>) -> Decoded<Kind> {
        let LeafCursor { reader, rest } = &mut self.leaves[leaf.leaves.start - self.first];
        let index = rest.next().ok_or_else(too_few)?;
        let vector = reader.vector(index..index + 1);
        // Escapes can make six bytes of one, but hardly ever do.
        if json.out.len() + vector.bytes_len() > json.limit {
            return Err(Fault::LongRow(json.out.len() + vector.bytes_len()));
        }
        self.text.clear();
        Ok(vector.print(0, &mut self.text))
    }

    /// The levels of the next entry of the first leaf of `node`, if there is one.
    #[inline]
    fn peek(&mut self, node: &Node, json: &mut Json<'_, '_>) -> Decoded<Option<(u8, u8)>> {
        self.leaves[node.leaves.start - self.first].peek(json.scratch)
    }

    /// A null or an empty list has one entry in each leaf below it.
    fn skip(&mut self, node: &Node, json: &mut Json<'_, '_>) -> Decoded<()> {
        for leaf in &mut self.leaves[node.leaves.start - self.first..node.leaves.end - self.first] {
            leaf.peek(json.scratch)?.ok_or_else(too_few)?;
            leaf.rest.next();
        }
        Ok(())
    }
}

impl LeafCursor<'_> {
    #[inline]
    fn peek(&mut self, scratch: &mut Scratch<'_>) -> Decoded<Option<(u8, u8)>> {
        if self.rest.is_empty() {
            if self.reader.is_done() {
                return Ok(None);
            }
            self.rest = 0..self.reader.decode(NESTED_ENTRIES, scratch)?;
        }
        Ok(Some(self.reader.levels(self.rest.start)))
    }
}

fn too_few() -> Fault {
    Fault::damaged("it has fewer values than its row group has rows")
}
