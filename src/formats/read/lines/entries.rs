//! Entries of a log that have several lines.
//!
//! Under `--multiline`, a line that does not start an entry belongs to the one before. And a
//! container's runtime cuts a long line into pieces, which are always put together again.

use std::ops::Range;

use memchr::{memchr, memrchr};

use super::prefix::Prefix;
use super::scan_text::{fits, without_returns};
use super::syntax::Syntax;
use crate::io::input::EntryRule;

/// A time that starts further into a line is part of its text.
const LATEST_TIME: usize = 32;

/// Says which lines belong together.
#[derive(Debug)]
pub(super) struct Entries {
    pub prefix: Option<Prefix>,
    /// What starts an entry. With none, every line does, unless it goes on with a cut one.
    pub start: Option<EntryStart>,
}

/// What starts an entry, after any prefix.
#[derive(Debug)]
pub(super) enum EntryStart {
    /// A good record of this syntax.
    Record(Syntax),
    /// Any line that has the prefix.
    Prefixed,
    /// A line with a date or a time of day that starts within this many bytes.
    Timed(usize),
    /// A line that is not indented.
    Unindented,
}

impl EntryStart {
    /// For a log of no known syntax, which starts with these `messages`.
    pub fn guess<'a>(messages: impl Iterator<Item = &'a [u8]>) -> EntryStart {
        let starts = messages.filter(|it| is_unindented(it)).map(|it| time_start(it, LATEST_TIME));
        let starts: Vec<Option<usize>> = starts.collect();
        let timed = starts.iter().flatten().count();
        match starts.iter().flatten().next() {
            Some(_) if starts[0].is_none() && 4 * timed < starts.len() => EntryStart::Unindented,
            // Where a time or its bracket comes first, a later one is part of a message.
            Some(0 | 1) => EntryStart::Timed(2),
            Some(_) => EntryStart::Timed(LATEST_TIME),
            None => EntryStart::Unindented,
        }
    }

    fn is_met_by(&self, message: &[u8], has_prefix: bool) -> bool {
        match self {
            EntryStart::Record(syntax) => syntax.accepts(message),
            EntryStart::Prefixed => has_prefix,
            EntryStart::Timed(len) => time_start(message, *len).is_some() && is_unindented(message),
            EntryStart::Unindented => is_unindented(message),
        }
    }
}

/// Java and Python leave some lines of a stack trace unindented, and those do not count.
fn is_unindented(line: &[u8]) -> bool {
    let first_word = line.split(|&byte| byte == b':').next().filter(|it| !it.contains(&b' '));
    let is_exception = first_word
        .is_some_and(|it| it.ends_with(b"Error") && it.len() > 5 || it.ends_with(b"Exception"));
    line.first().is_some_and(|byte| !byte.is_ascii_whitespace())
        && !is_exception
        && !line.starts_with(b"Caused by: ")
        && !line.starts_with(b"Traceback (")
}

fn time_start(line: &[u8], within: usize) -> Option<usize> {
    let mut starts = (0..line.len().min(within)).filter(|&at| line[at].is_ascii_digit());
    starts.find(|&at| {
        [&b"00:00:00"[..], b"0000-00-00", b"0000/00/00"].iter().any(|it| fits(&line[at..], it))
    })
}

impl Entries {
    /// The end of the entry whose `first` line is in `bytes`. Neither has its line feed.
    pub fn end(&self, bytes: &[u8], first: Range<usize>) -> usize {
        let mut last = first;
        while last.end + 1 < bytes.len() {
            let start = last.end + 1;
            let next = start..memchr(b'\n', &bytes[start..]).map_or(bytes.len(), |len| start + len);
            if !self.goes_on(&bytes[last.clone()], &bytes[next.clone()]) {
                break;
            }
            last = next;
        }
        last.end
    }

    /// Appends `entry` to `out` with only its first prefix, and with cut lines made whole.
    pub fn join(&self, entry: &[u8], out: &mut Vec<u8>) {
        let mut was_cut = true;
        for (index, line) in entry.split(|&byte| byte == b'\n').map(without_returns).enumerate() {
            let parted = self.prefix.and_then(|prefix| prefix.part(line));
            out.extend((!was_cut).then_some(b'\n'));
            out.extend_from_slice(
                &line[parted.as_ref().filter(|_| index > 0).map_or(0, |it| it.message)..],
            );
            was_cut = parted.is_some_and(|it| it.is_partial);
        }
    }

    /// Whether the last line of `entry` was cut, and its rest is missing.
    pub fn is_cut_short(&self, entry: &[u8]) -> bool {
        let last = &entry[memrchr(b'\n', entry).map_or(0, |at| at + 1)..];
        self.prefix.and_then(|prefix| prefix.part(last)).is_some_and(|it| it.is_partial)
    }

    /// Whether `line` is of the same entry as the `previous` one.
    fn goes_on(&self, previous: &[u8], line: &[u8]) -> bool {
        let part = |line| self.prefix.and_then(|prefix| prefix.part(line));
        let line = without_returns(line);
        let before = part(previous);
        if self.start.is_none() && !before.as_ref().is_some_and(|it| it.is_partial) {
            return false;
        }
        let own = part(line);
        if let Some((before, own)) = before.as_ref().zip(own.as_ref()) {
            let is_alike = previous[before.origin.clone()] == line[own.origin.clone()];
            if !is_alike || before.is_partial {
                return is_alike;
            }
        }
        let message = &line[own.as_ref().map_or(0, |it| it.message)..];
        // The first piece of a cut line is no good record yet.
        let is_cut = own.as_ref().is_some_and(|it| it.is_partial);
        self.start.as_ref().is_some_and(|start| match start {
            EntryStart::Record(_) if is_cut => false,
            _ => !start.is_met_by(message, own.is_some()),
        })
    }
}

impl EntryRule for Entries {
    fn whole_len(&self, bytes: &[u8]) -> usize {
        let line_before = |end: usize| memrchr(b'\n', &bytes[..end]).map_or(0, |at| at + 1)..end;
        let Some(mut line) = memrchr(b'\n', bytes).map(line_before) else { return 0 };
        if self.start.is_none() && !self.is_cut_short(&bytes[line.clone()]) {
            return line.end + 1;
        }
        // The last entry may go on in bytes that have not come yet.
        while let Some(previous) = line.start.checked_sub(1).map(line_before)
            && self.goes_on(&bytes[previous.clone()], &bytes[line.clone()])
        {
            line = previous;
        }
        line.start
    }
}
