//! The rows of a table as records: a line for each field, with its name and its value.

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::align::GAP;

const RULE: usize = 8;

/// Writes cells as they come. A value that is too long goes on in further lines, under its start.
pub struct RecordWriter {
    /// The names, each with a tab after it. Without any, fields go by their numbers.
    names: String,
    /// The number of the current field, and where the name of the next one starts.
    field: usize,
    next_name: usize,
    in_field: bool,
    /// The start of a character whose other bytes are still to come.
    partial: Vec<u8>,
    /// The column at which values start.
    indent: usize,
    line: Cursor,
}

/// The place on a line of limited width.
struct Cursor {
    column: usize,
    width: usize,
}

impl RecordWriter {
    /// A writer of rows that have `columns` cells. `header` is a row of cells too, or is empty.
    pub fn new(header: &[u8], columns: usize, width: usize) -> RecordWriter {
        let names = String::from_utf8_lossy(header).replace('\n', "\t");
        let longest = names.split_terminator('\t').map(UnicodeWidthStr::width).max();
        let longest = longest.unwrap_or_else(|| columns.to_string().len());
        RecordWriter {
            names,
            field: 0,
            next_name: 0,
            in_field: false,
            partial: Vec::new(),
            // Values keep half of the line. A name that needs more has a line to itself.
            indent: (longest + GAP).min(width / 2),
            line: Cursor { column: 0, width },
        }
    }

    /// Appends `part` of a cell. `end` is the tab or LF after it, if the cell ends there.
    pub fn write(&mut self, part: &[u8], end: Option<u8>, out: &mut Vec<u8>) {
        if !std::mem::replace(&mut self.in_field, true) {
            self.write_name(out);
            let is_crowded = self.line.column + GAP > self.indent;
            if is_crowded && self.line.column > 0 && !part.is_empty() {
                self.line.end(out);
            }
        }
        self.partial.extend_from_slice(part);
        let whole = self.partial.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        self.line.write(whole, self.indent, out);
        self.partial.drain(..whole.len());
        if end.is_some() {
            self.line.end(out);
            self.in_field = false;
        }
        if end == Some(b'\n') {
            (self.field, self.next_name) = (0, 0);
        }
    }

    /// Appends the line that sets a record apart from its neighbour.
    pub fn write_rule(&self, out: &mut Vec<u8>) {
        out.resize(out.len() + RULE.min(self.line.width), b'-');
        out.push(b'\n');
    }

    /// Appends the names alone, which is all there is to show of a table without rows.
    pub fn write_names(&self, out: &mut Vec<u8>) {
        let mut line = Cursor { column: 0, width: self.line.width };
        for name in self.names.split_terminator('\t') {
            line.write(name, 0, out);
            line.end(out);
        }
    }

    fn write_name(&mut self, out: &mut Vec<u8>) {
        self.field += 1;
        match self.names[self.next_name..].split_once('\t') {
            Some((name, _)) => {
                self.line.write(name, 0, out);
                self.next_name += name.len() + 1;
            }
            None => self.line.write(&self.field.to_string(), 0, out),
        }
    }
}

impl Cursor {
    /// Appends `text` at column `indent` or later, on as many lines as it needs.
    fn write(&mut self, text: &str, indent: usize, out: &mut Vec<u8>) {
        for c in text.chars() {
            // This selector turns the narrow character before it into a wide emoji.
            let width = if c == '\u{fe0f}' { 1 } else { c.width().unwrap_or(0) };
            if self.column > indent && self.column + width > self.width {
                self.end(out);
            }
            out.resize(out.len() + indent.saturating_sub(self.column), b' ');
            out.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes());
            self.column = self.column.max(indent) + width;
        }
    }

    fn end(&mut self, out: &mut Vec<u8>) {
        out.push(b'\n');
        self.column = 0;
    }
}
