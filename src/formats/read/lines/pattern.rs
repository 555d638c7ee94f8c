//! Lines read by a regex, whose named groups are the columns.

use regex::bytes::{CaptureLocations, Regex, RegexBuilder};

use super::Splitter;
use super::slots::Slot;
use crate::error::{Error, Result};
use crate::formats::read::span::Span;
use crate::io::input::Simd;

/// The most that a compiled pattern may take, and the most that its cache of states may.
const COMPILED_LIMIT: usize = 2 << 20;
const CACHE_LIMIT: usize = 256 << 10;

/// A pattern, compiled twice. Under Unicode rules `.` would stop at a stray byte, and without them
/// `\w` would stop at an accent.
#[derive(Clone, Debug)]
pub(in crate::formats::read) struct Pattern {
    for_text: Regex,
    /// For lines that are ASCII, where it is faster, or that are not UTF-8.
    for_bytes: Regex,
}

/// One worker's copy of a pattern.
pub(super) struct Matcher {
    for_text: (Regex, CaptureLocations),
    for_bytes: (Regex, CaptureLocations),
    /// The group of each column.
    groups: Vec<usize>,
}

impl Pattern {
    /// The caches of a [`Matcher`]: two for each regex, and the backtracker's. A worker that also
    /// calls [`is_match`](Pattern::is_match) has as many again.
    pub(super) const WORKER_MEMORY: usize = 6 * CACHE_LIMIT;

    pub(super) fn new(pattern: &str) -> Result<Pattern> {
        let compile = |unicode| {
            let mut builder = RegexBuilder::new(pattern);
            builder.unicode(unicode).size_limit(COMPILED_LIMIT).dfa_size_limit(CACHE_LIMIT).build()
        };
        let for_text = compile(true).map_err(|error| {
            // A syntax error draws the pattern on several lines, and ends with what is wrong.
            let text = error.to_string();
            let fault = text.lines().last().unwrap_or_default().trim_start_matches("error: ");
            Error::usage(match error {
                regex::Error::CompiledTooBig(_) => "the pattern is too large; repeat less".into(),
                _ => format!("{fault} in {pattern:?}"),
            })
        })?;
        // Outside Unicode rules, a class of other characters is an error or means other bytes.
        let for_bytes = compile(false).ok().filter(|_| !pattern.contains("\\x"));
        let pattern =
            Pattern { for_bytes: for_bytes.unwrap_or_else(|| for_text.clone()), for_text };
        if pattern.slots().is_empty() {
            return Err(Error::usage("the pattern has no named group, such as (?<level>\\w+)"));
        }
        Ok(pattern)
    }

    pub(super) fn slots(&self) -> Vec<Slot> {
        let slot = |name: &str| Slot { name: name.to_owned().into(), ..Slot::text("") };
        self.for_text.capture_names().flatten().map(slot).collect()
    }

    /// The slot of the last named group, if that takes the rest of a line, as `(?<message>.*)` does.
    pub(super) fn open_group(&self) -> Option<usize> {
        let text = self.for_text.as_str().trim_end_matches(['$', '?', ')']);
        let is_open = [".*", ".+"]
            .iter()
            .any(|end| text.strip_suffix(end).is_some_and(|rest| !rest.ends_with('\\')));
        is_open.then(|| self.for_text.capture_names().flatten().count() - 1)
    }

    pub(super) fn is_match(&self, line: &[u8]) -> bool {
        if is_text(line) { &self.for_text } else { &self.for_bytes }.is_match(line)
    }

    pub(super) fn matcher(&self) -> Matcher {
        let own = |regex: &Regex| (regex.clone(), regex.capture_locations());
        let names = self.for_text.capture_names().enumerate();
        let groups = names.filter_map(|(group, name)| name.map(|_| group)).collect();
        Matcher { for_text: own(&self.for_text), for_bytes: own(&self.for_bytes), groups }
    }
}

impl Splitter for Matcher {
    #[inline(always)]
    fn split(&mut self, _: impl Simd, line: &[u8], spans: &mut [Span]) -> Result<()> {
        let (regex, found) = if is_text(line) { &mut self.for_text } else { &mut self.for_bytes };
        if regex.captures_read(found, line).is_none() {
            return Err(Error::bad_record("the line does not match the regex"));
        }
        for (span, &group) in spans.iter_mut().zip(&self.groups) {
            *span = found.get(group).map_or(Span::default(), |(start, end)| Span::text(start..end));
        }
        Ok(())
    }
}

/// Whether Unicode's rules apply to `line`, and make a difference.
#[inline]
fn is_text(line: &[u8]) -> bool {
    !line.is_ascii() && str::from_utf8(line).is_ok()
}
