//! The first records of a table, from which its delimiter and its header row are guessed.

use super::titles::{SampledRecord, count_titles};
use crate::formats::read::MAX_COLUMNS;
use crate::formats::read::options::Settings;
use crate::formats::read::text::Text;
use crate::io::input::{Dialect, Quoting};

/// The delimiters that are detected.
const DELIMITERS: [u8; 4] = *b",\t;|";

/// A sample stops at the record that passes either of these.
const MOST_RECORDS: usize = 200;
const MOST_CELLS: usize = 10_000;

/// Some records as one dialect reads them, without the blank ones.
pub(super) struct HeadSample<'a> {
    pub dialect: Dialect,
    pub records: Vec<SampledRecord<'a>>,
    /// How many of the records stand above the table.
    pub titles: usize,
}

impl<'a> HeadSample<'a> {
    /// Reads the sample with the best delimiter: the one that a flag gives, else the one that a
    /// `sep=` line names, else the likeliest, else `usual`.
    pub fn best(text: &'a Text<'_>, usual: u8, settings: &Settings) -> HeadSample<'a> {
        let options = &settings.options;
        let announced = announced_delimiter(text.bytes());
        let start = announced.map_or(0, |(_, len)| len);
        let guess_titles = !options.no_header && options.skip_lines.is_none();
        let take = |dialect| HeadSample::take(text, start, dialect, guess_titles);
        if let Some(delimiter) = options.delimiter {
            return take(Dialect::new(delimiter));
        }
        let sample = |delimiter| {
            let padded = is_padded(text, start, delimiter);
            take(Dialect { delimiter, padded })
        };
        if let Some((delimiter, _)) = announced {
            return sample(delimiter);
        }
        let occurs = |&delimiter: &u8| delimiter != usual && text.bytes().contains(&delimiter);
        // One odd row must not outvote a table of one column.
        let plausible = |other: &HeadSample<'_>| {
            2 * other.fitting() > other.table().len() || other.splits_all()
        };
        let others = DELIMITERS.into_iter().filter(occurs).map(sample).filter(plausible);
        others.fold(
            sample(usual),
            |best, other| if other.rank() > best.rank() { other } else { best },
        )
    }

    /// The records from the header on.
    pub fn table(&self) -> &[SampledRecord<'a>] {
        &self.records[self.titles..]
    }

    fn take(
        text: &'a Text<'_>,
        mut at: usize,
        dialect: Dialect,
        guess_titles: bool,
    ) -> HeadSample<'a> {
        let (bytes, mut records) = (text.bytes(), Vec::new());
        let (mut cells_taken, mut after_blank) = (0, false);
        while at < bytes.len() && records.len() < MOST_RECORDS && cells_taken < MOST_CELLS {
            let mut record =
                SampledRecord { span: at..at, cells: Vec::new(), sound: true, after_blank };
            let (mut ended, mut quoted) = (false, false);
            for field in dialect.fields(bytes, at, text.whole).take(MAX_COLUMNS + 1) {
                record.cells.push(field.value(bytes));
                record.sound &= matches!(field.quoting, Quoting::Bare | Quoting::Quoted);
                quoted |= field.quoting != Quoting::Bare;
                (ended, record.span.end) = (field.last, field.next);
            }
            if !ended && record.cells.len() <= MAX_COLUMNS {
                break;
            }
            (at, after_blank) = (record.span.end, record.filled() == 0 && !quoted);
            if !after_blank {
                cells_taken += record.cells.len();
                records.push(record);
            }
        }
        let titles = if guess_titles { count_titles(&records).unwrap_or(0) } else { 0 };
        HeadSample { dialect, records, titles }
    }

    fn width(&self) -> usize {
        self.table().first().map_or(0, |header| header.cells.len())
    }

    /// How many records are as wide as the header, if that has several columns.
    pub fn fitting(&self) -> usize {
        let fits = |record: &&SampledRecord<'_>| record.sound && record.cells.len() == self.width();
        if self.width() > 1 { self.table().iter().filter(fits).count() } else { 0 }
    }

    pub fn splits_all(&self) -> bool {
        self.fitting() > 0 && self.table().iter().all(|record| record.cells.len() > 1)
    }

    /// A score for this sample's delimiter. The likeliest delimiter has the greatest.
    fn rank(&self) -> impl Ord {
        let delimiter = self.dialect.delimiter;
        // Compare shares rather than counts, because the samples of wide tables have fewer records.
        let share = 1000 * self.fitting() / self.records.len().max(1);
        let decimal_commas = delimiter == b',' && self.splits_only_numbers();
        (share, !decimal_commas, delimiter == b'\t', self.width(), delimiter == b',')
    }

    /// Whether every delimiter in the last record stands between digits, as a decimal comma does.
    fn splits_only_numbers(&self) -> bool {
        let cells = self.table().last().map_or(&[][..], |record| &record.cells);
        let digit = |byte: Option<&u8>| byte.is_some_and(u8::is_ascii_digit);
        cells.windows(2).all(|pair| digit(pair[0].last()) && digit(pair[1].first()))
    }
}

/// The delimiter that a first line such as `sep=;` names for Excel, and the length of that line.
pub(super) fn announced_delimiter(text: &[u8]) -> Option<(u8, usize)> {
    let line = text.split_inclusive(|&byte| byte == b'\n').next()?;
    let bare = line.strip_prefix(b"\"").unwrap_or(line);
    let (key, rest) = bare.split_at_checked(4)?;
    let (&delimiter, rest) = rest.split_first()?;
    let sound = delimiter.is_ascii()
        && !delimiter.is_ascii_alphanumeric()
        && !b"\"\r\n".contains(&delimiter);
    let alone = rest.iter().all(|byte| b"\" \r\n".contains(byte) || *byte == delimiter);
    (key.eq_ignore_ascii_case(b"sep=") && sound && alone).then_some((delimiter, line.len()))
}

/// Whether a space follows every delimiter, or ends every line, header and rows alike.
fn is_padded(text: &Text<'_>, start: usize, delimiter: u8) -> bool {
    let lines = text.bytes()[start..].split_inclusive(|&byte| byte == b'\n');
    let lines =
        lines.filter(|line| line.contains(&delimiter) && (text.whole || line.ends_with(b"\n")));
    let lines = || lines.clone().take(MOST_RECORDS);
    let followed_by = |line: &[u8], bytes: &[u8]| {
        let mut quoted = false;
        line.windows(2).all(|pair| {
            quoted ^= pair[0] == b'"';
            quoted || pair[0] != delimiter || bytes.contains(&pair[1])
        })
    };
    let trailed = |line: &[u8]| [&b" "[..], b" \n", b" \r\n"].iter().any(|end| line.ends_with(end));
    let header_is_spaced = lines().next().is_some_and(|line| {
        line.windows(2).any(|pair| pair == [delimiter, b' ']) && followed_by(line, b" \r\n")
    });
    // Writers leave the space out before a quote, where it would turn the quote into text.
    let is_spaced = |line: &[u8]| followed_by(line, b" \r\n\"");
    (header_is_spaced && lines().all(is_spaced))
        || (lines().nth(1).is_some() && lines().all(trailed))
}
