//! The first records of a table, from which its delimiter and its header row are guessed.

use std::borrow::Cow;
use std::ops::Range;

use crate::formats::InputFormat;
use crate::formats::read::MAX_COLUMNS;
use crate::formats::read::options::Settings;
use crate::formats::read::text::Text;
use crate::io::input::{Dialect, Quoting};

/// The delimiters that are detected.
const DELIMITERS: [u8; 4] = *b",\t;|";

/// A sample stops at the record that passes either of these.
const MOST_RECORDS: usize = 200;
const MOST_CELLS: usize = 10_000;

/// The most rows that are taken for a title.
const MOST_TITLE_ROWS: usize = 30;

pub(super) struct Record<'a> {
    pub span: Range<usize>,
    pub cells: Vec<Cow<'a, [u8]>>,
    /// Whether all of its quotes are in order.
    pub sound: bool,
    /// Whether a blank row comes just before it.
    after_blank: bool,
}

/// Some records as one dialect reads them, without the blank ones.
pub(super) struct Sample<'a> {
    pub dialect: Dialect,
    pub records: Vec<Record<'a>>,
    /// How many of the records stand above the table.
    pub titles: usize,
}

/// The format, if text that has no telling name is a table.
pub(in crate::formats::read) fn recognize(
    text: &Text<'_>,
    settings: &Settings,
) -> Option<InputFormat> {
    let sample = Sample::best(text, b',', settings);
    let table = sample.table();
    let first = &text.bytes()[table.first()?.span.clone()];
    let announced = announced_delimiter(text.bytes()).is_some();
    let regular = 2 * sample.score() > table.len() && (table.len() > 1 || !sample.dialect.padded);
    let ragged =
        sample.score() > 0 && !sample.dialect.padded && table.iter().all(|r| r.cells.len() > 1);
    // Prose has a space after its commas, and many logs have a comma before the milliseconds.
    let prose = first.windows(2).any(|pair| pair == b", ") && sample.score() < table.len();
    let stamped = first.windows(8).any(|time| {
        matches!(time, [b':', _, _, b',', a, b, c, b' ' | b']'] if [a, b, c].iter().all(|d| d.is_ascii_digit()))
    });
    let comma = sample.dialect.delimiter == b',';
    let format =
        if sample.dialect.delimiter == b'\t' { InputFormat::Tsv } else { InputFormat::Csv };
    (announced || ((regular || ragged) && !(comma && (prose || stamped)))).then_some(format)
}

impl<'a> Sample<'a> {
    /// The sample under the delimiter that is given, announced or likeliest, or else `usual`.
    pub fn best(text: &'a Text<'_>, usual: u8, settings: &Settings) -> Sample<'a> {
        let options = &settings.options;
        let announced = announced_delimiter(text.bytes());
        let start = announced.map_or(0, |(_, len)| len);
        let guess_titles = !options.no_header && options.skip_lines.is_none();
        let take = |dialect| Sample::take(text, start, dialect, guess_titles);
        if let Some(delimiter) = options.delimiter {
            return take(Dialect::new(delimiter));
        }
        let sample = |delimiter| {
            let padded = is_padded(text, start, delimiter);
            take(Dialect { delimiter, padded })
        };
        let mut best = sample(announced.map_or(usual, |(delimiter, _)| delimiter));
        for delimiter in DELIMITERS.into_iter().filter(|&d| d != usual && announced.is_none()) {
            if memchr::memchr(delimiter, text.bytes()).is_some() {
                let other = sample(delimiter);
                if other.beats(&best) {
                    best = other;
                }
            }
        }
        best
    }

    /// The records from the header on.
    pub fn table(&self) -> &[Record<'a>] {
        &self.records[self.titles..]
    }

    fn take(text: &'a Text<'_>, mut at: usize, dialect: Dialect, guess_titles: bool) -> Sample<'a> {
        let (bytes, mut records) = (text.bytes(), Vec::new());
        let (mut cells_taken, mut after_blank) = (0, false);
        while at < bytes.len() && records.len() < MOST_RECORDS && cells_taken < MOST_CELLS {
            let mut record = Record { span: at..at, cells: Vec::new(), sound: true, after_blank };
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
        Sample { dialect, records, titles }
    }

    fn width(&self) -> usize {
        self.table().first().map_or(0, |header| header.cells.len())
    }

    /// How many records are as wide as the header, if that has several columns.
    fn score(&self) -> usize {
        let fits = |record: &&Record<'_>| record.sound && record.cells.len() == self.width();
        if self.width() > 1 { self.table().iter().filter(fits).count() } else { 0 }
    }

    /// The records that fit, in hundredths of all. Samples of wide tables have fewer records.
    fn fit(&self) -> usize {
        100 * self.score() / self.table().len().max(1)
    }

    fn beats(&self, other: &Sample<'_>) -> bool {
        if self.fit() != other.fit() || self.score() == 0 {
            // A delimiter that only one odd row has must not win over having a single column.
            return self.fit() > other.fit()
                && (self.fit() >= 50
                    || self.table().len() < 4
                    || other.width() < 2
                        && self.table().iter().all(|record| record.cells.len() > 1));
        }
        match (self.dialect.delimiter, other.dialect.delimiter) {
            (_, b',') if other.splits_only_numbers() => true,
            (_, b'\t') => false,
            (b'\t', _) => true,
            _ => self.width() > other.width(),
        }
    }

    /// Whether every delimiter in the last record stands between digits, as a decimal comma does.
    fn splits_only_numbers(&self) -> bool {
        let cells = self.table().last().map_or(&[][..], |record| &record.cells);
        let digit = |byte: Option<&u8>| byte.is_some_and(u8::is_ascii_digit);
        cells.windows(2).all(|pair| digit(pair[0].last()) && digit(pair[1].first()))
    }
}

impl Record<'_> {
    fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.trim_ascii().is_empty()).count()
    }

    /// Whether its cells could be names. Years can.
    pub fn has_only_names(&self) -> bool {
        let is_year = |cell: &[u8]| matches!(cell, [b'1', b'9', _, _] | [b'2', b'0', _, _]);
        self.cells.iter().all(|cell| !is_numeric(cell) || is_year(cell))
    }

    /// Whether it has text in a column where `next` has a number.
    fn labels(&self, next: &Record<'_>) -> bool {
        self.cells.iter().zip(&next.cells).any(|(name, cell)| !is_numeric(name) && is_numeric(cell))
    }
}

/// Whether a cell is a number, a date or a time, however it is spelled.
fn is_numeric(cell: &[u8]) -> bool {
    let allowed = |byte: &u8| byte.is_ascii_digit() || b"+-.,:/ TZ".contains(byte);
    let start = cell.trim_ascii().iter().find(|byte| !b"+-.".contains(byte));
    start.is_some_and(u8::is_ascii_digit) && cell.iter().all(allowed)
}

/// The number of records above the header, if there are any.
///
/// Taking the header for a title loses a row, so any doubt counts against skipping: the job then
/// fails on the ragged rows, with a message that names `--skip-lines`.
fn count_titles(records: &[Record<'_>]) -> Option<usize> {
    let count_of = |width: usize| records.iter().filter(|r| r.cells.len() == width).count();
    // A short table can have more title rows than rows of data.
    let last_width = records.last()?.cells.len();
    let commonest = records.iter().map(|record| record.cells.len()).max_by_key(|&w| count_of(w))?;
    let short = records.len() <= MOST_TITLE_ROWS && count_of(last_width) > 1;
    let width = if short { commonest.max(last_width) } else { commonest };
    let in_table = |record: &&Record<'_>| record.cells.len() == width;
    let fullest = records.iter().filter(in_table).map(Record::filled).max()?;

    let is_sparse = |record: &Record<'_>| match record.filled() {
        // A header can lack the name of its first column.
        1 => fullest > 1 && !(fullest == 2 && record.cells[0].is_empty() && in_table(&record)),
        filled => 2 * filled <= fullest,
    };
    let is_header = |at: usize| {
        let record = &records[at];
        in_table(&record) && record.sound && !is_sparse(record) && record.has_only_names()
    };
    let labels_next = |at: usize| records.get(at + 1).is_some_and(|next| records[at].labels(next));
    if in_table(&&records[0]) && !is_sparse(&records[0]) {
        return None;
    }
    let mut candidates = 1..records.len().min(MOST_TITLE_ROWS + 1);
    let first_full =
        candidates.clone().find(|&at| in_table(&&records[at]) && !is_sparse(&records[at]))?;
    if is_header(first_full)
        && labels_next(first_full)
        && records[..first_full].iter().all(is_sparse)
    {
        return Some(first_full);
    }
    // Details such as `Exported,2026-03-04` can be as wide as a narrow table.
    let set_apart = candidates.find(|&at| {
        records[at].after_blank && is_header(at) && (at == first_full || labels_next(at))
    });
    let narrower = |record: &Record<'_>| is_sparse(record) && record.cells.len() < width;
    let plainly_titles = width > 2 && records[..first_full].iter().all(narrower);
    set_apart.or((is_header(first_full) && plainly_titles).then_some(first_full))
}

/// The delimiter that a first line such as `sep=;` names for Excel, and the length of that line.
fn announced_delimiter(text: &[u8]) -> Option<(u8, usize)> {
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
    let spaced = |line: &[u8]| {
        let mut quoted = false;
        line.windows(2).all(|pair| {
            quoted ^= pair[0] == b'"';
            quoted || pair[0] != delimiter || b" \r\n".contains(&pair[1])
        })
    };
    let trailed = |line: &[u8]| [&b" "[..], b" \n", b" \r\n"].iter().any(|end| line.ends_with(end));
    let has_space =
        lines().next().is_some_and(|line| line.windows(2).any(|p| p == [delimiter, b' ']));
    (has_space && lines().all(spaced)) || (lines().nth(1).is_some() && lines().all(trailed))
}
