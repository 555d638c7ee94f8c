//! The cells of a table, before they are aligned.
//!
//! A cell is valid UTF-8 with no control character. That keeps data from steering a terminal, and
//! leaves tab and LF free to end cells and rows.

use super::out::Out;
use crate::formats::Row;

/// Comes before the first row, if that is the header.
pub const HEADER_MARK: u8 = 1;

pub fn write(row: &Row<'_>, columns: &[usize], out: &mut impl Out) {
    for (index, &column) in columns.iter().enumerate() {
        if index > 0 {
            out.bytes().push(b'\t');
        }
        out.text(row.bytes(column), |text, out| {
            for chunk in text.utf8_chunks() {
                chunk.valid().chars().for_each(|c| write_char(c, out));
                out.extend(chunk.invalid().escape_ascii());
            }
        });
    }
}

fn write_char(c: char, out: &mut Vec<u8>) {
    match c {
        ' '..='~' => out.push(c as u8),
        ..='\x7f' => out.extend((c as u8).escape_ascii()),
        // Further controls, line separators, and marks that turn the rest of the line around.
        '\u{80}'..='\u{9f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
            out.extend(c.escape_unicode().map(|c| c as u8));
        }
        _ => out.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes()),
    }
}
