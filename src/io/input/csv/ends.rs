//! Where records end, for cutting separated values into chunks.

use memchr::{memchr, memchr2, memrchr};

use super::{Dialect, Quoting, Spacing, Tracker};
use crate::io::input::vector::{Kernel, Simd, Vectors};

/// How much of the end of a chunk is searched for a quote that shows where records start.
const TAIL_LEN: usize = 8 << 10;

impl Dialect {
    /// The length of the whole records that `bytes` start with.
    pub(in crate::io::input) fn whole_len(self, bytes: &[u8]) -> usize {
        let mut end = self.late_record_start(bytes).unwrap_or(0);
        // Only a quote or an escape can keep a line feed from ending its record.
        let special = match self.escape {
            Some(escape) => memchr2(b'"', escape.byte, &bytes[end..]),
            None if !self.has_quotes || self.spacing == Spacing::Aligned => None,
            None => memchr(b'"', &bytes[end..]),
        };
        let ordinary = &bytes[end..special.map_or(bytes.len(), |len| end + len)];
        end += memrchr(b'\n', ordinary).map_or(0, |at| at + 1);
        let vectors = Vectors::best();
        loop {
            end += vectors.run(RegularLen(Tracker::new(self), self.trackable(&bytes[end..])));
            match self.comment_end(bytes, end, false).or_else(|| self.record_end(bytes, end)) {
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
        let is_simple = self.escape.is_none() && self.comment.is_none();
        (is_simple && self.has_quotes && self.spacing != Spacing::Aligned).then_some(())?;
        let tail = bytes.len().saturating_sub(TAIL_LEN);
        let quotes = memchr::memrchr_iter(b'"', &bytes[tail..]).map(|quote| tail + quote);
        quotes.take(64).find_map(|quote| match bytes.get(quote.checked_sub(1)?..)? {
            [b'"' | b'\n', ..] => None,
            [before, ..] if *before == self.delimiter => None,
            [b' ', ..] if self.spacing == Spacing::Padded => None,
            [_, _, b'\n', ..] => Some(quote + 2),
            [_, _, b'\r', b'\n', ..] => Some(quote + 3),
            [_, _, after, ..] if *after == self.delimiter => self.record_end(bytes, quote + 2),
            _ => None,
        })
    }

    /// Where a record probably starts in `block`, which may begin inside a quoted field.
    pub(in crate::io::input) fn guess_start(self, block: &[u8]) -> Option<usize> {
        let separates = |at: usize| {
            block.get(at).is_some_and(|byte| [self.delimiter, b'\n', b'\r'].contains(byte))
        };
        // If the first quote that is not doubled ends a field, the block began inside that field.
        let inside = self
            .closing_quote(block, 0, 16 << 10)
            .filter(|&quote| self.has_quotes && separates(quote + 1) && !separates(quote - 1));
        self.record_end(block, inside.map_or(0, |quote| quote + 1))
    }

    /// Where the quote is that keeps the first record of `bytes` from ending, if one does.
    pub(in crate::io::input) fn open_quote(self, bytes: &[u8]) -> Option<usize> {
        let field = self.fields(bytes, 0, true).last()?;
        (field.quoting == Quoting::Unclosed).then(|| field.text.start - 1)
    }

    /// The end of the record that has a field starting at `start`.
    fn record_end(self, bytes: &[u8], start: usize) -> Option<usize> {
        self.fields(bytes, start, false).find(|field| field.last).map(|field| field.next)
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
