//! Where the fields and records of separated values end.
//!
//! [`Dialect::field`] defines the syntax. A [`Tracker`] finds the same separators 64 bytes at a
//! time, for as long as the quoting is regular.

use std::borrow::Cow;
use std::ops::Range;

use memchr::{memchr, memchr2, memrchr};

use super::vector::{Kernel, Simd, Vectors, padded};

/// How much of the end of a chunk is searched for a quote that shows where records start.
const TAIL_LEN: usize = 8 << 10;

/// How a file separates its values.
///
/// A quote opens a quoted field only at the field's start. Between tabs it does so only if the
/// field is also closed properly, because most programs that write tabs never quote.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dialect {
    /// The byte between fields.
    pub delimiter: u8,
    /// Whether spaces around a field are no part of it.
    pub padded: bool,
}

/// One field, as it lies in the input.
#[derive(Clone, Debug)]
pub struct RawField {
    /// Where its text is, inside any quotes.
    pub text: Range<usize>,
    /// How it is quoted.
    pub quoting: Quoting,
    /// Where the next field or record starts.
    pub next: usize,
    /// Whether it ends its record.
    pub last: bool,
}

/// How a field is quoted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quoting {
    /// Not at all. Any quote in it is text.
    Bare,
    /// Properly. Quotes in it are doubled.
    Quoted,
    /// Text follows the closing quote.
    Trailed,
    /// The input ends before the closing quote.
    Unclosed,
}

impl RawField {
    /// The field's value, out of the `bytes` that it was found in.
    pub fn value<'a>(&self, bytes: &'a [u8]) -> Cow<'a, [u8]> {
        let text = &bytes[self.text.clone()];
        if self.quoting == Quoting::Bare || !text.contains(&b'"') {
            return Cow::Borrowed(text);
        }
        let mut value = text.to_vec();
        let len = Dialect::unescape(&mut value);
        value.truncate(len);
        Cow::Owned(value)
    }
}

impl Dialect {
    /// Between tabs, a quote that is not closed within this many bytes is text.
    const LOOKAHEAD: usize = 1 << 20;

    /// Fields with `delimiter` between them, and no padding.
    pub fn new(delimiter: u8) -> Dialect {
        Dialect { delimiter, padded: false }
    }

    /// The field that starts at `start`. It is `None` if `bytes` stop before its end is certain,
    /// which cannot be if the input has `ended` with them.
    pub fn field(self, bytes: &[u8], mut start: usize, ended: bool) -> Option<RawField> {
        while self.padded && bytes.get(start) == Some(&b' ') {
            start += 1;
        }
        if bytes.get(start) != Some(&b'"') {
            return self.bare_field(bytes, start, ended);
        }
        let tabs = self.delimiter == b'\t';
        let reach = if tabs { Dialect::LOOKAHEAD } else { usize::MAX };
        let Some(close) = closing_quote(bytes, start, reach) else {
            if tabs && (ended || bytes.len() - start > reach) {
                return self.bare_field(bytes, start, ended);
            }
            let (text, next) = (start + 1..bytes.len(), bytes.len());
            return ended.then_some(RawField {
                text,
                quoting: Quoting::Unclosed,
                next,
                last: true,
            });
        };
        let rest = self.bare_field(bytes, close + 1, ended)?;
        let quoting = match &bytes[rest.text.clone()] {
            [] => Quoting::Quoted,
            _ if tabs => return self.bare_field(bytes, start, ended),
            trail if trail.iter().all(|&byte| byte == b' ') => Quoting::Quoted,
            _ => Quoting::Trailed,
        };
        Some(RawField { text: start + 1..close, quoting, ..rest })
    }

    /// The fields of the record that starts at `start`, as far as they are certain.
    pub fn fields(self, bytes: &[u8], start: usize, ended: bool) -> impl Iterator<Item = RawField> {
        std::iter::successors(self.field(bytes, start, ended), move |field| {
            if field.last { None } else { self.field(bytes, field.next, ended) }
        })
    }

    /// Turns the inside of a quoted field into its value, in place, and returns the new length.
    pub fn unescape(text: &mut [u8]) -> usize {
        let Some(mut from) = memchr(b'"', text) else { return text.len() };
        let mut len = from;
        while let Some(&byte) = text.get(from) {
            text[len] = byte;
            len += 1;
            from += 1 + usize::from(byte == b'"');
        }
        len
    }

    /// As much of `bytes` as one [`Tracker`] can be trusted with.
    pub fn trackable(self, bytes: &[u8]) -> &[u8] {
        &bytes[..if self.padded { 0 } else { bytes.len().min(Dialect::LOOKAHEAD) }]
    }

    fn bare_field(self, bytes: &[u8], start: usize, ended: bool) -> Option<RawField> {
        let (mut end, next, last) = match memchr2(self.delimiter, b'\n', &bytes[start..]) {
            Some(len) => (start + len, start + len + 1, bytes[start + len] == b'\n'),
            None if ended => (bytes.len(), bytes.len(), true),
            None => return None,
        };
        end -= usize::from(last && end > start && bytes[end - 1] == b'\r');
        while self.padded && end > start && bytes[end - 1] == b' ' {
            end -= 1;
        }
        Some(RawField { text: start..end, quoting: Quoting::Bare, next, last })
    }

    /// The end of the record that has a field starting at `start`.
    pub(super) fn record_end(self, bytes: &[u8], start: usize) -> Option<usize> {
        self.fields(bytes, start, false).find(|field| field.last).map(|field| field.next)
    }

    /// The length of the whole records that `bytes` start with.
    pub(super) fn whole_len(self, bytes: &[u8]) -> usize {
        let mut end = self.late_record_start(bytes).unwrap_or(0);
        let unquoted = &bytes[end..][..memchr(b'"', &bytes[end..]).unwrap_or(bytes.len() - end)];
        end += memrchr(b'\n', unquoted).map_or(0, |at| at + 1);
        let vectors = Vectors::best();
        loop {
            end += vectors.run(RegularLen(Tracker::new(self), self.trackable(&bytes[end..])));
            match self.record_end(bytes, end) {
                Some(next) => end = next,
                None => return end,
            }
        }
    }

    /// A place near the end of `bytes` where a record is sure to start, if their last quotes show
    /// one. It saves following the quotes from the start.
    ///
    /// A quote between ordinary text and a separator cannot open a field, and is not one of a
    /// doubled pair. Whether it closes a field or is text, a new field starts after that separator.
    fn late_record_start(self, bytes: &[u8]) -> Option<usize> {
        let tail = bytes.len().saturating_sub(TAIL_LEN);
        let quotes = memchr::memrchr_iter(b'"', &bytes[tail..]).map(|quote| tail + quote);
        quotes.take(64).find_map(|quote| match bytes.get(quote.checked_sub(1)?..)? {
            [b'"' | b'\n', ..] => None,
            [before, ..] if *before == self.delimiter || self.padded && *before == b' ' => None,
            [_, _, b'\n', ..] => Some(quote + 2),
            [_, _, b'\r', b'\n', ..] => Some(quote + 3),
            [_, _, after, ..] if *after == self.delimiter => self.record_end(bytes, quote + 2),
            _ => None,
        })
    }

    /// Where a record probably starts in `block`, which may begin inside a quoted field.
    pub(super) fn guess_start(self, block: &[u8]) -> Option<usize> {
        let separates = |at: usize| {
            block.get(at).is_some_and(|byte| [self.delimiter, b'\n', b'\r'].contains(byte))
        };
        // If the first quote that is not doubled ends a field, the block began inside that field.
        let inside = closing_quote(block, 0, 16 << 10)
            .filter(|&quote| separates(quote + 1) && !separates(quote - 1));
        self.record_end(block, inside.map_or(0, |quote| quote + 1))
    }

    /// Where the quote is that keeps the first record of `bytes` from ending, if one does.
    pub(super) fn open_quote(self, bytes: &[u8]) -> Option<usize> {
        let field = self.fields(bytes, 0, true).last()?;
        (field.quoting == Quoting::Unclosed).then(|| field.text.start - 1)
    }
}

/// The first quote that is not doubled, at most `reach` bytes after `open`.
fn closing_quote(bytes: &[u8], open: usize, reach: usize) -> Option<usize> {
    let near = &bytes[..bytes.len().min(open.saturating_add(reach))];
    let mut from = open + 1;
    loop {
        let quote = from + memchr(b'"', near.get(from..)?)?;
        if bytes.get(quote + 1) != Some(&b'"') {
            return Some(quote);
        }
        from = quote + 2;
    }
}

/// What a [`Tracker`] found in 64 bytes, with one bit for each byte.
#[derive(Clone, Copy, Debug)]
pub struct Marks {
    /// The delimiters and line feeds outside quotes.
    pub separators: u64,
    /// The line feeds outside quotes, up to the first irregular quote.
    pub record_ends: u64,
    /// All quotes.
    pub quotes: u64,
    /// All carriage returns.
    pub returns: u64,
    /// Whether a quoted field holds a doubled quote.
    pub escapes: bool,
    /// Whether a quote is out of place. The tracker is then of no further use.
    pub irregular: bool,
}

/// Follows quoting from the start of a record. It takes every quote to open or close a field,
/// and checks that each one stands where it could.
#[derive(Clone, Copy, Debug)]
pub struct Tracker {
    delimiter: u8,
    /// Not zero once there has been a quote.
    quotes: u64,
    /// All ones inside a quoted field.
    inside: u64,
    // Each of these is 1 if the bytes so far end that way.
    after_separator: u64,
    after_close: u64,
    after_close_and_cr: u64,
}

impl Tracker {
    /// A tracker at the start of a record.
    pub fn new(dialect: Dialect) -> Tracker {
        let delimiter = dialect.delimiter;
        Tracker {
            delimiter,
            quotes: 0,
            inside: 0,
            after_separator: 1,
            after_close: 0,
            after_close_and_cr: 0,
        }
    }

    /// Marks the first 64 bytes of `rest`, or all if there are fewer.
    #[inline(always)]
    pub fn advance(&mut self, simd: impl Simd, rest: &[u8]) -> Marks {
        let last;
        let block = match rest.first_chunk() {
            Some(block) => block,
            None => {
                last = padded(rest);
                &last
            }
        };
        let (quotes, returns) = (simd.equal(block, b'"'), simd.equal(block, b'\r'));
        let feeds = simd.equal(block, b'\n');
        let separators = feeds | simd.equal(block, self.delimiter);
        let after_separator = separators << 1 | self.after_separator;
        self.after_separator = separators >> 63;
        // Once there are quotes, a branch on each block's would often be mispredicted.
        self.quotes |= quotes;
        if self.quotes == 0 {
            let record_ends = feeds;
            return Marks {
                separators,
                record_ends,
                quotes,
                returns,
                escapes: false,
                irregular: false,
            };
        }

        let inside = simd.running_parity(quotes) ^ self.inside;
        let (opens, closes) = (quotes & inside, quotes & !inside);
        let after_close = closes << 1 | self.after_close;
        let closing_returns = after_close & returns;
        let misplaced = opens & !(after_separator | after_close)
            | after_close & !(separators | quotes | returns)
            | (closing_returns << 1 | self.after_close_and_cr) & !feeds;
        self.inside = (inside as i64 >> 63) as u64;
        self.after_close = closes >> 63;
        self.after_close_and_cr = closing_returns >> 63;
        Marks {
            separators: separators & !inside,
            record_ends: feeds & !inside & misplaced.wrapping_sub(1) & !misplaced,
            quotes,
            returns,
            escapes: opens & after_close != 0,
            irregular: misplaced != 0,
        }
    }
}

/// Finds the length of the regularly quoted records that some bytes start with.
struct RegularLen<'a>(Tracker, &'a [u8]);

impl Kernel for RegularLen<'_> {
    type Output = usize;

    #[inline(always)]
    fn run(self, simd: impl Simd) -> usize {
        let RegularLen(mut tracker, bytes) = self;
        let mut len = 0;
        for at in (0..bytes.len()).step_by(64) {
            let marks = tracker.advance(simd, &bytes[at..]);
            let end = at + 64 - marks.record_ends.leading_zeros() as usize;
            len = std::hint::select_unpredictable(marks.record_ends != 0, end, len);
            if marks.irregular {
                break;
            }
        }
        len
    }
}
