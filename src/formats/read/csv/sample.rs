//! The first records of a table, from which its delimiter and its header row are guessed.

use memchr::memmem;

use super::record::{SampledRecord, records};
use super::titles::{after_comments, count_titles};
use crate::formats::read::options::{Delimiter, ReadOptions};
use crate::formats::read::text::Text;
use crate::io::input::{Dialect, Escape, Spacing};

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
    /// Whether comments stand above the records.
    pub has_comments: bool,
}

impl<'a> HeadSample<'a> {
    /// Reads the sample with the best delimiter: the one that a flag gives, else the one that a
    /// `sep=` line names, else the likeliest, else `usual`.
    pub fn best(text: &'a Text<'_>, usual: u8, options: &ReadOptions) -> HeadSample<'a> {
        let announced = announced_delimiter(text.bytes());
        let start = announced.map_or(0, |(_, len)| len);
        let take = |dialect| {
            HeadSample::take(text, start, dialect, options).with_escapes(text, start, options)
        };
        if let Some(delimiter) = options.delimiter {
            return take(options.dialect(delimiter));
        }
        let sample = |delimiter| {
            let is_padded = is_padded(text, start, delimiter, options);
            let spacing = if is_padded { Spacing::Padded } else { Spacing::Exact };
            take(Dialect { spacing, ..options.dialect(Delimiter::Byte(delimiter)) })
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
        start: usize,
        dialect: Dialect,
        options: &ReadOptions,
    ) -> HeadSample<'a> {
        let (guesses, has_header) = (options.skip_lines.is_none(), options.has_header_row());
        let first = if guesses { after_comments(text, start, dialect, has_header) } else { start };
        let mut cells = 0;
        let has_room = |record: &SampledRecord<'_>| {
            cells += record.cells.len();
            cells - record.cells.len() < MOST_CELLS
        };
        let records: Vec<_> =
            records(text, first, dialect).take(MOST_RECORDS).take_while(has_room).collect();
        let titles = (guesses && has_header).then(|| count_titles(&records)).flatten().unwrap_or(0);
        HeadSample { dialect, records, titles, has_comments: first > start }
    }

    /// Reads the sample again if the text shows how it uses backslashes.
    fn with_escapes(
        self,
        text: &'a Text<'_>,
        start: usize,
        options: &ReadOptions,
    ) -> HeadSample<'a> {
        let with = |escape| {
            HeadSample::take(text, start, Dialect { escape: Some(escape), ..self.dialect }, options)
        };
        if let Some(escape) = self.dialect.escape {
            let is_like_spark =
                self.dialect.delimiter != b'\t' && self.records.iter().any(|it| it.quoted);
            return if is_like_spark {
                with(Escape { bare_letters: false, ..escape })
            } else {
                self
            };
        }
        if options.escape.is_some()
            || options.no_quote
            || memmem::find(text.bytes(), b"\\\"").is_none()
        {
            return self;
        }
        // A Windows path can end in a backslash, so the two readings compete on the whole head.
        let good_rows = |sample: &HeadSample<'_>| {
            let Some(header) = sample.table().first() else { return 0 };
            let rows = records(text, header.span.start, sample.dialect);
            rows.filter(|row| row.fits(header) && !row.has_stray_quote).count()
        };
        let escaped = with(Escape::IN_QUOTES);
        if good_rows(&escaped) > good_rows(&self) { escaped } else { self }
    }

    fn width(&self) -> usize {
        self.table().first().map_or(0, |header| header.cells.len())
    }

    /// How many records fit the header, if that has several columns.
    pub fn fitting(&self) -> usize {
        let fits =
            |record: &&SampledRecord<'_>| record.cells.len() > 1 && record.fits(&self.table()[0]);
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
fn is_padded(text: &Text<'_>, start: usize, delimiter: u8, options: &ReadOptions) -> bool {
    let lines = text.bytes()[start..].split_inclusive(|&byte| byte == b'\n');
    let lines = lines.filter(|line| !options.comment.is_some_and(|mark| mark.starts(line)));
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
