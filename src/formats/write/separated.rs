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
            let is_blank = out.len() - start == self.width - 1;
            if !is_blank && (known_plain || self.specials(out, start) == self.width - 1) {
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
        let mut is_plain = separator == self.delimiter
            && self.specials(out, start) == self.width * batch.rows().len();
        let mut line_start = 0;
        for end in ends {
            is_plain &= end - line_start >= self.width;
            (out[start + end], line_start) = (b'\n', end + 1);
        }
        if !is_plain {
            out.truncate(start);
        }
        is_plain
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
        // Bare, a row of empty fields would be a blank one, which readers leave out.
        let is_blank = self.columns.iter().all(|&column| row.bytes(column).is_empty());
        for (index, column) in self.columns.iter().copied().enumerate() {
            let (text, bytes) = (row.bytes(column), out.bytes());
            let quoted = self.quoting != Quoting::Never
                && (is_blank && index == 0 || self.needs_quotes(text));
            bytes.extend((index > 0).then_some(self.delimiter));
            bytes.extend(quoted.then_some(b'"'));
            let mut rest = text;
            while let Some(formula) = (self.quoting == Quoting::Excel)
                .then(|| self.find_formula(rest, rest.len() == text.len()))
                .flatten()
            {
                out.text(&rest[..formula], double_quotes);
                out.bytes().push(b'\'');
                out.text(&rest[formula..=formula], double_quotes);
                rest = &rest[formula + 1..];
            }
            if quoted {
                out.text(rest, double_quotes);
                out.bytes().push(b'"');
            } else {
                out.text(rest, verbatim);
            }
        }
    }

    /// Where a spreadsheet could find the start of a formula in `text`, which may be a `whole`
    /// field. One that expects another separator ignores the quotes, and cuts the field at its own
    /// separators and at line ends.
    fn find_formula(&self, text: &[u8], whole: bool) -> Option<usize> {
        let is_cut = |byte: &u8| b",;\t\r\n".contains(byte) && *byte != self.delimiter;
        let mut starts = (1..text.len()).filter(|&at| is_cut(&text[at - 1]));
        let cell = |start: usize| text[start..].split(is_cut).next().unwrap_or_default();
        let at_start = (whole && looks_like_formula(text)).then_some(0);
        at_start.or_else(|| starts.find(|&start| looks_like_formula(cell(start))))
    }

    fn needs_quotes(&self, text: &[u8]) -> bool {
        match text {
            [] => false,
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

/// Some spreadsheets trim a field before they look at it, and some take full-width signs too.
fn looks_like_formula(text: &[u8]) -> bool {
    const SIGNS: [&str; 8] = ["=", "+", "-", "@", "＝", "＋", "－", "＠"];
    let text = text.trim_ascii();
    let rest = SIGNS.iter().find_map(|sign| text.strip_prefix(sign.as_bytes()));
    rest.is_some_and(|rest| !rest.is_empty()) && !looks_like_number(text)
}
