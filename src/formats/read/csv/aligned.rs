//! Columns that are lined up with spaces, as programs print them for people.

use std::ops::Range;

use super::record::SampledRecord;
use crate::formats::read::text::Text;
use crate::io::input::{Dialect, Spacing};

/// Whether the lines of `text` have the same number of words, as columns that are lined up do.
pub(in crate::formats::read) fn is_aligned(text: &Text<'_>) -> bool {
    let widths: Vec<usize> = text.lines().take(20).map(|line| words(line).len()).collect();
    let alike = widths.iter().filter(|&&width| width == widths[0]).count();
    alike > 1 && widths[0] > 1 && 2 * alike > widths.len()
}

/// Whether `row` is the line of dashes that such programs put below a header.
pub(super) fn is_rule(row: &SampledRecord<'_>, dialect: Dialect) -> bool {
    let is_dashes = |cell: &[u8]| {
        cell.is_empty() || cell.len() > 1 && cell.iter().all(|byte| b"-=+: ".contains(byte))
    };
    (dialect.spacing == Spacing::Aligned || dialect.delimiter == b'|')
        && row.cells.iter().all(|cell| is_dashes(cell))
}

/// Whether the words of `row` would come under the wrong names of `header`.
///
/// If they differ in number, only the last column may be to blame. So the last word that gets a name
/// must not stand below another one.
pub(super) fn is_shifted(row: &[u8], header: &[u8]) -> bool {
    let (values, names) = (words(row), words(header));
    match (values.last(), names.last()) {
        (Some(last), _) if values.len() < names.len() => last.start >= names[values.len()].start,
        (_, Some(last)) if values.len() > names.len() => values[names.len() - 1].end <= last.start,
        _ => false,
    }
}

/// The characters that each word of `line` takes.
fn words(line: &[u8]) -> Vec<Range<usize>> {
    let mut words: Vec<Range<usize>> = Vec::new();
    let line = String::from_utf8_lossy(line);
    for (at, _) in line.chars().enumerate().filter(|(_, c)| !c.is_ascii_whitespace()) {
        match words.last_mut() {
            Some(last) if last.end == at => last.end += 1,
            _ => words.push(at..at + 1),
        }
    }
    words
}
