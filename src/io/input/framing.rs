//! Where records end.

use std::fmt::Debug;
use std::sync::Arc;

use memchr::{memchr, memchr_iter, memchr2, memrchr, memrchr2};

use super::csv::Dialect;
use super::objects;

/// What ends a record. The end of the input always does.
#[derive(Clone, Debug)]
pub enum Framing {
    /// A line feed.
    Lines,
    /// A line feed, a carriage return, or the two together.
    LinesOrCr,
    /// A line feed outside quotes.
    Csv(Dialect),
    /// The closing brace of a JSON object that is inside no other.
    Objects,
    /// A line feed that the rule takes for the end of a log's entry.
    Entries(Arc<dyn EntryRule>),
}

/// Says which lines of a log belong together.
pub trait EntryRule: Debug + Send + Sync {
    /// The length of the whole entries that `bytes` start with, if more bytes may follow.
    fn whole_len(&self, bytes: &[u8]) -> usize;
}

impl Framing {
    /// The length of the whole records that `bytes` start with, if more bytes may follow.
    pub(super) fn whole_len(&self, bytes: &[u8]) -> usize {
        let last = match self {
            Framing::Lines => memrchr(b'\n', bytes),
            // A line feed may be about to follow a final CR.
            Framing::LinesOrCr => {
                memrchr2(b'\n', b'\r', bytes.strip_suffix(b"\r").unwrap_or(bytes))
            }
            Framing::Csv(dialect) => return dialect.whole_len(bytes),
            Framing::Objects => return objects::whole_len(bytes),
            Framing::Entries(rule) => return rule.whole_len(bytes),
        };
        last.map_or(0, |at| at + 1)
    }

    /// Where a record probably starts in `block`, which begins anywhere.
    pub(super) fn guess_start(&self, block: &[u8]) -> Option<usize> {
        match self {
            Framing::Lines | Framing::LinesOrCr => memchr(b'\n', block).map(|at| at + 1),
            Framing::Csv(dialect) => dialect.guess_start(block),
            Framing::Objects => objects::guess_end(block),
            // The end of the last entry is found from behind, which is too quick to need a guess.
            Framing::Entries(_) => None,
        }
    }

    /// The number of line ends in some whole records.
    pub(super) fn count_lines(&self, records: &[u8]) -> u64 {
        let mut lines = count_line_feeds(records);
        if matches!(self, Framing::LinesOrCr) {
            let returns = memchr_iter(b'\r', records);
            lines += returns.filter(|at| records.get(at + 1) != Some(&b'\n')).count() as u64;
        }
        lines
    }

    /// Looks for the end of a record that began before `bytes`, `inside` quotes or not. It treats
    /// every quote as opening or closing a field, so it is good for estimates only.
    pub(super) fn estimate_end(&self, bytes: &[u8], inside: &mut bool) -> Option<usize> {
        match self {
            Framing::Objects | Framing::Entries(_) => None,
            Framing::Lines => memchr(b'\n', bytes),
            Framing::LinesOrCr => memchr2(b'\n', b'\r', bytes),
            Framing::Csv(_) => memchr::memchr2_iter(b'\n', b'"', bytes).find(|&at| {
                *inside ^= bytes[at] == b'"';
                bytes[at] == b'\n' && !*inside
            }),
        }
    }
}

/// The number of line feeds in `bytes`.
pub fn count_line_feeds(bytes: &[u8]) -> u64 {
    memchr_iter(b'\n', bytes).count() as u64
}
