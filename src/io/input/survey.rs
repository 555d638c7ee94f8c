//! Finds where a plain file can be cut, by looking at many stretches of it side by side.
//!
//! No byte shows by itself whether a line feed is inside quotes. So the survey of a stretch guesses
//! the last start of a record before it, and follows the records from there to the last start before
//! its own end. The guess was right if the survey before it ended there. If not, the stretch is
//! surveyed again from that end. Surveys also count lines, so that errors have their true places.

use overspill_spill::Engine;

use super::framing::Framing;
use super::head::{Head, Layout, bom_len};
use super::random_access::RandomAccess;
use super::source::Source;
use crate::error::{Error, Result};

/// The bytes of one read of a file. An object gets 16 times as many, if the budget has room.
const READ_LEN: usize = 256 << 10;

/// A guess rests on this many bytes.
const GUESS_LEN: u64 = 64 << 10;

/// The stretch of a file to survey.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize))]
pub struct SurveyRange {
    /// Where it starts. From 0, the survey passes the header first.
    pub from: u64,
    /// Whether a record is known to start there.
    pub is_exact: bool,
    /// The survey reads nothing from here on.
    pub until: u64,
}

/// The whole records that a survey has followed.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize))]
pub struct Survey {
    /// Where the first starts.
    pub start: u64,
    /// Where the last ends. It is `None` if no cut can be found: the file's bytes are not its
    /// text, or a record is longer than the budget allows.
    pub end: Option<u64>,
    /// The lines before `start`, if the survey began at 0.
    pub skipped_lines: u64,
    /// The lines of the records.
    pub lines: u64,
    /// The last [directive](Layout::directive) among them.
    pub directive: Option<Vec<u8>>,
}

impl Source {
    /// Surveys a source whose [inspection](Source::inspect) has shown `layout`. Call it between
    /// stages.
    pub fn survey<T>(
        &self,
        layout: &Layout<T>,
        range: SurveyRange,
        engine: &Engine,
    ) -> Result<Survey> {
        let failed = |cause| Error::io("read", self.name(), cause);
        let is_plain =
            !self.is_compressed() && layout.encoding.keeps_ascii() && !layout.cr_ends_lines;
        let Some(file) = self.random_access()?.filter(|_| is_plain) else {
            return Ok(Survey::default());
        };
        let (framing, limit) = (&layout.framing, engine.record_limit());
        let read_len = if self.is_remote() { limit.min(16 * READ_LEN) } else { READ_LEN };
        let _charge = engine.reserve(limit + read_len + Head::LEN, "a chunk of input")?;
        let (start, skipped_lines) = match range.from {
            0 => first_record(&file, layout).map_err(failed)?,
            from if range.is_exact => (from, 0),
            from => (guess_start(&file, framing, from).map_err(failed)?, 0),
        };
        let mut survey = Survey { start, skipped_lines, ..Survey::default() };
        let (mut bytes, mut end) = (Vec::new(), start);
        while let left @ 1.. = range.until.saturating_sub(end + bytes.len() as u64) {
            let held = bytes.len();
            if held >= limit {
                return Ok(survey);
            }
            let len = left.min(read_len.max(held.min(limit - held)) as u64) as usize;
            bytes.reserve_exact(len);
            bytes.resize(held + len, 0);
            file.read_exactly(&mut bytes[held..], end + held as u64).map_err(failed)?;
            let records = &bytes[..framing.whole_len(&bytes)];
            survey.lines += framing.count_lines(records);
            let directive = layout.directive.and_then(|start| last_directive(records, start));
            survey.directive = directive.map(<[u8]>::to_vec).or(survey.directive);
            end += records.len() as u64;
            bytes.drain(..records.len());
        }
        Ok(Survey { end: Some(end), ..survey })
    }
}

/// The last line of `records` that has this `start`.
pub(super) fn last_directive<'a>(records: &'a [u8], start: &[u8]) -> Option<&'a [u8]> {
    let starts_line = |&at: &usize| at == 0 || records[at - 1] == b'\n';
    let at = memchr::memmem::find_iter(records, start).filter(starts_line).last()?;
    records[at..].split(|&byte| byte == b'\n').next()
}

/// Its offset, and the lines before it.
fn first_record<T>(file: &RandomAccess, layout: &Layout<T>) -> std::io::Result<(u64, u64)> {
    let (mut offset, mut lines, mut bytes) = (0, 0, Vec::new());
    loop {
        bytes.resize((file.size() - offset).min(Head::LEN as u64) as usize, 0);
        file.read_exactly(&mut bytes, offset)?;
        let mut at = if offset == 0 && !layout.keeps_mark { bom_len(&bytes) } else { 0 };
        while lines < layout.skip_lines
            && let Some(len) = memchr::memchr(b'\n', &bytes[at..])
        {
            (at, lines) = (at + len + 1, lines + 1);
        }
        if lines == layout.skip_lines || bytes.is_empty() {
            return Ok((offset + at as u64, lines));
        }
        offset += bytes.len() as u64;
    }
}

/// Where a survey that reads up to `offset` probably ends.
fn guess_start(file: &RandomAccess, framing: &Framing, offset: u64) -> std::io::Result<u64> {
    let from = offset.saturating_sub(GUESS_LEN);
    let mut bytes = vec![0; (offset - from) as usize];
    file.read_exactly(&mut bytes, from)?;
    let guess = || framing.guess_start(&bytes).or_else(|| Framing::Lines.guess_start(&bytes));
    let first = if from == 0 { 0 } else { guess().unwrap_or(bytes.len()) };
    Ok(from + (first + framing.whole_len(&bytes[first..])) as u64)
}
