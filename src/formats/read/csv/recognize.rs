//! Whether text is a table, judged by its content alone.
//!
//! Many logs have the same number of commas or bars on each line. To take one for a table would lose
//! its first line as the header, so a header must look like one.

use memchr::memmem;

use super::record::SampledRecord;
use super::sample::{HeadSample, announced_delimiter};
use crate::formats::InputFormat;
use crate::formats::read::options::Settings;
use crate::formats::read::text::Text;
use crate::io::input::{Dialect, Spacing};
use crate::value::{Locale, time};

/// Whether text is CSV or TSV. Gives `None` if it is not a table.
pub(in crate::formats::read) fn recognize(
    text: &Text<'_>,
    settings: &Settings,
) -> Option<InputFormat> {
    let sample = HeadSample::best(text, b',', &settings.options);
    let has_header = || !starts_like_a_log(&sample, text);
    let likely = is_regular(&sample, text) && (!settings.options.has_header_row() || has_header());
    let format =
        if sample.dialect.delimiter == b'\t' { InputFormat::Tsv } else { InputFormat::Csv };
    let is_announced = announced_delimiter(text.bytes()).is_some() && !sample.table().is_empty();
    (likely || is_announced).then_some(format)
}

/// Whether text that is not [recognised](recognize) has rows that a program would write for another.
pub(in crate::formats::read) fn is_table_without_header(
    text: &Text<'_>,
    settings: &Settings,
) -> bool {
    let sample = HeadSample::best(text, b',', &settings.options);
    let is_spaced = |cell: &[u8]| cell.starts_with(b" ");
    is_regular(&sample, text)
        && sample.dialect.spacing == Spacing::Exact
        && !sample.table()[0].cells.iter().any(|it| is_spaced(it))
}

fn is_regular(sample: &HeadSample<'_>, text: &Text<'_>) -> bool {
    let (table, Dialect { delimiter, spacing, .. }) = (sample.table(), sample.dialect);
    let Some(first) = table.first().map(|first| &text.bytes()[first.span.clone()]) else {
        return false;
    };
    let regular = 2 * sample.fitting() > table.len();
    // Prose has a space after its commas, and many logs have a comma before the milliseconds.
    let prose = memmem::find(first, b", ").is_some()
        && (table.len() == 1 || sample.fitting() < table.len());
    let stamped = first.windows(8).any(|time| match time {
        [b':', _, _, b',', millis @ .., b' ' | b']'] => millis.iter().all(u8::is_ascii_digit),
        _ => false,
    });
    (regular || (sample.splits_all() && spacing == Spacing::Exact))
        && !(delimiter == b',' && (prose || stamped))
}

/// For a sample that has a table.
fn starts_like_a_log(sample: &HeadSample<'_>, text: &Text<'_>) -> bool {
    let (header, rows) = (&sample.table()[0], &sample.table()[1..]);
    let header_line = &text.bytes()[header.span.clone()];
    // A prefix such as the `web-1 | ` of Compose comes again on later lines. A name does not.
    let has_prefix =
        |row: &&SampledRecord<'_>| row.cells[0] == header.cells[0] && row.cells != header.cells;
    let is_spaced =
        memmem::find(header_line, b"| ").is_some() || sample.dialect.spacing == Spacing::Padded;
    [&sample.records[0], header].iter().any(|record| starts_with_time(&record.cells[0]))
        || has_clock(&header.cells[0])
        || is_spaced
            && (has_clock(header_line) || 5 * rows.iter().filter(has_prefix).count() > rows.len())
}

fn starts_with_time(cell: &[u8]) -> bool {
    let cell = cell.trim_ascii_start();
    let cell = cell.strip_prefix(b"[").unwrap_or(cell);
    let mut ends = (1..=cell.len().min(40))
        .filter(|&end| cell.get(end).is_none_or(|it| b" ]\t,".contains(it)));
    ends.any(|end| time::readings(&cell[..end], &Locale::default()).is_some())
}

/// Whether `text` has a time of day with seconds.
fn has_clock(text: &[u8]) -> bool {
    let fits = |(byte, wanted): (&u8, &u8)| {
        if *wanted == b':' { byte == wanted } else { byte.is_ascii_digit() }
    };
    text.windows(8).any(|window| window.iter().zip(b"00:00:00").all(fits))
}
