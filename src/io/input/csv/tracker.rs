//! Finds separators 64 bytes at a time, for as long as the quoting is regular.

use memchr::{memchr, memchr_iter};

use super::{Dialect, Spacing};
use crate::io::input::vector::{Simd, padded};

/// How far ahead a dialect with escapes or comments is searched for the next of them.
const SEARCH_LEN: usize = 32 << 10;

impl Dialect {
    /// As much of `bytes`, which start with a record, as one [`Tracker`] can be trusted with. It
    /// knows nothing of padding, escapes and comments.
    pub fn trackable(self, bytes: &[u8]) -> &[u8] {
        if self.spacing != Spacing::Exact {
            return &[];
        }
        if self.escape.is_none() && self.comment.is_none() {
            return &bytes[..bytes.len().min(Dialect::LOOKAHEAD)];
        }
        let mut near = &bytes[..bytes.len().min(SEARCH_LEN)];
        if let Some(escape) = self.escape.and_then(|escape| memchr(escape.byte, near)) {
            near = &near[..escape];
        }
        let comment = self.comment.and_then(|mark| {
            let starts_line = |&at: &usize| at == 0 || near[at - 1] == b'\n';
            memchr_iter(mark.bytes()[0], near).find(starts_line)
        });
        &near[..comment.unwrap_or(near.len())]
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
    /// All ones, unless quotes are text.
    quote_mask: u64,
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
        Tracker {
            delimiter: dialect.delimiter,
            quote_mask: if dialect.has_quotes { u64::MAX } else { 0 },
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
        let quotes = simd.equal(block, b'"') & self.quote_mask;
        let (returns, feeds) = (simd.equal(block, b'\r'), simd.equal(block, b'\n'));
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
