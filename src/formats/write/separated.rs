//! CSV, TSV and plain lines.

use super::looks_like_number;
use super::out::{Out, verbatim};
use crate::formats::{Batch, Row};
use crate::io::input::{Kernel, Simd, Vectors};

/// The bytes that are compared at once.
const BLOCK: usize = 32;

/// When a field is put in quotes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Quoting {
    Never,
    /// If it holds the delimiter, CR, LF or a quote.
    Csv,
    /// The same, but a quote matters only as the first byte.
    Tsv,
    /// As CSV, and text that a spreadsheet would run as a formula gets an apostrophe first.
    Excel,
}

pub struct Separated {
    columns: Vec<usize>,
    width: usize,
    delimiter: u8,
    quoting: Quoting,
}

impl Separated {
    pub fn new(columns: &[usize], delimiter: u8, quoting: Quoting) -> Separated {
        Separated { columns: columns.to_vec(), width: columns.len(), delimiter, quoting }
    }

    /// Whether fields that need no quotes in CSV come out as they would there.
    pub fn keeps_plain_lines(&self) -> bool {
        match self.quoting {
            Quoting::Never => self.width == 1 || self.delimiter == b',',
            // A lone field may be empty, and then needs quotes.
            Quoting::Csv | Quoting::Tsv => self.width > 1 && self.delimiter == b',',
            Quoting::Excel => false,
        }
    }

    /// Few rows need quotes, so this writes the line without, and then checks it in one pass.
    #[inline]
    pub fn write(&self, row: &Row<'_>, out: &mut Vec<u8>) {
        let start = out.len();
        if self.width == 0 {
            return;
        }
        if self.quoting != Quoting::Excel {
            self.join(row, out);
            if self.quoting == Quoting::Never {
                return;
            }
            let known_plain = self.delimiter == b',' && row.is_plain();
            if out.len() > start && (known_plain || self.specials(out, start) == self.width - 1) {
                return;
            }
            out.truncate(start);
        }
        self.write_fields(row, out);
    }

    /// Writes rows that lie end to end in at most `most` bytes, if no field needs quotes.
    pub fn write_all(&self, batch: &Batch<'_>, most: usize, out: &mut Vec<u8>) -> bool {
        let Some((bytes, ends)) = batch.as_lines().filter(|it| it.0.len() <= most) else {
            return false;
        };
        let start = out.len();
        out.extend_from_slice(bytes);
        let separator = bytes[batch.row(batch.rows()[0]).bytes(0).len()];
        if separator != self.delimiter
            || self.specials(out, start) != self.width * batch.rows().len()
        {
            out.truncate(start);
            return false;
        }
        ends.for_each(|end| out[start + end] = b'\n');
        true
    }

    #[inline]
    fn join(&self, row: &Row<'_>, out: &mut Vec<u8>) {
        for &column in &self.columns {
            row.copy_to(column, out);
            out.push(self.delimiter);
        }
        out.pop();
    }

    /// Counts the bytes from `start` on that could call for quotes, delimiters included.
    #[inline]
    fn specials(&self, out: &mut Vec<u8>, start: usize) -> usize {
        let end = out.len();
        // Padding makes whole blocks. No delimiter is this byte, which is not ASCII.
        out.extend_from_slice(&[0xff; BLOCK - 1]);
        let needles = [self.delimiter, b'"', b'\r', b'\n'];
        let count = Vectors::best().run(CountBytes(out[start..].as_chunks().0, needles));
        out.truncate(end);
        count
    }

    #[inline(always)]
    fn is_special(&self, byte: u8) -> bool {
        (byte == self.delimiter) | (byte == b'"') | (byte == b'\r') | (byte == b'\n')
    }

    /// Writes the same bytes as [`write`](Separated::write), one field after the other.
    pub fn write_fields(&self, row: &Row<'_>, out: &mut impl Out) {
        for (index, column) in self.columns.iter().copied().enumerate() {
            let (text, bytes) = (row.bytes(column), out.bytes());
            let quoted = self.quoting != Quoting::Never && self.needs_quotes(text);
            bytes.extend((index > 0).then_some(self.delimiter));
            bytes.extend(quoted.then_some(b'"'));
            if self.quoting == Quoting::Excel && looks_like_formula(text) {
                bytes.push(b'\'');
            }
            if quoted {
                out.text(text, double_quotes);
                out.bytes().push(b'"');
            } else {
                out.text(text, verbatim);
            }
        }
    }

    fn needs_quotes(&self, text: &[u8]) -> bool {
        match text {
            // Bare, the row would be a blank line, which readers skip.
            [] => self.width == 1,
            [first, ..] if self.quoting == Quoting::Tsv => {
                *first == b'"' || memchr::memchr3(self.delimiter, b'\r', b'\n', text).is_some()
            }
            _ => text.iter().fold(false, |found, &byte| found | self.is_special(byte)),
        }
    }
}

/// Counts the bytes in some blocks that are one of four.
struct CountBytes<'a>(&'a [[u8; BLOCK]], [u8; 4]);

impl Kernel for CountBytes<'_> {
    type Output = usize;

    #[inline(always)]
    fn run(self, simd: impl Simd) -> usize {
        let mut count = 0;
        for block in self.0 {
            count += simd.matches(block, self.1).count_ones() as usize;
        }
        count
    }
}

fn double_quotes(text: &[u8], out: &mut Vec<u8>) {
    let mut copied = 0;
    for quote in memchr::memchr_iter(b'"', text) {
        // The next stretch starts with the same quote, which doubles it.
        out.extend_from_slice(&text[copied..=quote]);
        copied = quote;
    }
    out.extend_from_slice(&text[copied..]);
}

/// Some spreadsheets trim a field before they look at it.
fn looks_like_formula(text: &[u8]) -> bool {
    let text = text.trim_ascii();
    matches!(text, [b'=' | b'+' | b'-' | b'@', _, ..]) && !looks_like_number(text)
}
