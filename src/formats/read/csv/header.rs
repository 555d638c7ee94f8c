//! What stands before the rows of a table.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::header_line::HeaderLine;
use super::numbers::{self, Spelling};
use super::sample::HeadSample;
use crate::error::{Error, Result};
use crate::formats::read::advice::{ONE_FORMAT, has_table_name};
use crate::formats::read::options::Settings;
use crate::formats::read::text::Text;
use crate::formats::read::{MAX_COLUMNS, lines, too_many_columns};
use crate::formats::{Column, InputFormat};
use crate::io::input::Dialect;

/// The dialect and the columns of one file.
pub(in crate::formats::read) struct Header {
    pub dialect: Dialect,
    /// The names of the columns. There are none if the file is blank.
    pub names: Vec<String>,
    /// Where the rows start in the head's text.
    pub body: usize,
    /// The format's default delimiter, which applies unless the text shows another.
    pub usual: u8,
    /// Whether some row at the start has the header's width, or there is none.
    pub has_good_rows: bool,
    pub(super) file: String,
    /// The header's text, unless there is none or it looks more like data.
    pub(super) line: Option<HeaderLine>,
    /// How the first rows spell the numbers of each column, where they show it.
    pub(super) spellings: Vec<Option<Spelling>>,
    /// The spelling for columns whose first rows do not show one.
    of_file: Option<Spelling>,
    /// For each column that shows no spelling, a number such as `1.200` that may be misread.
    doubtful: Vec<Option<String>>,
}

impl Header {
    /// Reads the header of `file`, or gives `None` if `text` is too short for that. `usual` is the
    /// delimiter if the text shows no other.
    pub fn read(
        text: &Text<'_>,
        file: &str,
        usual: u8,
        settings: &Settings,
    ) -> Result<Option<Header>> {
        let sample = HeadSample::best(text, usual, settings);
        let (dialect, file) = (sample.dialect, file.to_owned());
        let Some(first) = sample.table().first() else {
            let (names, spellings, body) = (Vec::new(), Vec::new(), text.bytes().len());
            return Ok(text.whole.then_some(Header {
                dialect,
                usual,
                names,
                body,
                file,
                spellings,
                of_file: None,
                doubtful: Vec::new(),
                has_good_rows: true,
                line: None,
            }));
        };
        let line = text.line_at(first.span.start);
        let place = format!("{file}:{line}");
        if first.cells.len() > MAX_COLUMNS {
            return Err(too_many_columns().at(place));
        }
        let first_line = text.lines().next().filter(|line| line.len() > 2);
        if !settings.options.no_header
            && first_line.is_some_and(|it| lines::is_typical(InputFormat::Jsonl, it))
        {
            let advice = match settings.options.format.is_some() || has_table_name(file.as_ref()) {
                true => format!("read it with {} jsonl", settings.flag("from")),
                false => ONE_FORMAT.to_owned(),
            };
            return Err(Error::bad_record(format!(
                "{file}: this is JSON Lines, not a table; {advice}"
            )));
        }
        let (names, body, rows): (Vec<String>, _, _) = if settings.options.no_header {
            let names = (1..=first.cells.len()).map(|position| format!("c{position}"));
            (names.collect(), first.span.start, sample.table())
        } else if first.sound {
            let names = first.cells.iter().map(|cell| String::from_utf8_lossy(cell).into_owned());
            (names.collect(), first.span.end, &sample.table()[1..])
        } else {
            let flag = settings.flag("skip-lines");
            return Err(Error::bad_record(format!(
                "{place}: a quote in the header is not closed at the end of its field; if this \
                 line is not the header, use {flag}"
            )));
        };

        if sample.titles > 0 {
            let flag = settings.flag("skip-lines");
            let note = format!(
                "took line {line} for the header, and skipped the title above it; {flag} overrides this"
            );
            settings.note(&file, note);
        }
        if !settings.options.no_header && !first.has_only_names() {
            let flag = settings.flag("no-header");
            let note = format!(
                "took the first row for the header, though it has numbers; {flag} reads it as data"
            );
            settings.warn(&file, note);
        }
        if dialect.padded {
            let flag = settings.flag("delimiter");
            settings.note(&file, format!("dropped the spaces around fields; {flag} keeps them"));
        }
        let cells = |column| {
            rows.iter()
                .filter_map(move |row| row.cells.get(column).map(|cell: &Cow<'_, [u8]>| &**cell))
        };
        let spellings = numbers::spellings(first.cells.len(), cells);
        // One column with decimal points speaks for the others.
        let has_points = spellings.contains(&Some(Spelling::PLAIN));
        let doubt =
            |column| numbers::dot_grouped(cells(column), dialect.delimiter).filter(|_| !has_points);
        let doubtful =
            (0..first.cells.len()).map(|column| doubt(column).map(str::to_owned)).collect();
        // Programs separate by semicolons because they write decimal commas, in all columns.
        let mut shown = spellings.iter().flatten().copied();
        let of_file = shown.find(|it| it.decimal_comma && dialect.delimiter == b';');
        let has_good_rows = rows.is_empty()
            || rows.iter().any(|row| row.sound && row.cells.len() == first.cells.len());
        let is_header = !settings.options.no_header && first.has_only_names();
        let line = is_header
            .then(|| HeaderLine::new(&text.bytes()[first.span.clone()], &names, dialect.delimiter));
        Ok(Some(Header {
            dialect,
            usual,
            names,
            body,
            spellings,
            of_file,
            doubtful,
            has_good_rows,
            file,
            line,
        }))
    }

    /// The columns, each with the locale that the flags or its numbers call for.
    pub fn columns(&self, settings: &Settings) -> Vec<Column> {
        let given = &settings.options.locale;
        let mut locales = HashMap::new();
        let mut noted = HashSet::new();
        let column = |(index, name): (usize, &String)| {
            let spelling = self.guessed_spelling(index, settings);
            if let Some(own) = spelling.and(self.spellings[index]).filter(|&own| noted.insert(own))
            {
                settings.note(&self.file, own.note(name, settings));
            }
            let locale = locales.entry(spelling).or_insert_with(|| {
                Arc::new(spelling.map_or_else(|| given.clone(), |spelling| spelling.locale(given)))
            });
            let doubt = self.doubtful[index].as_ref().filter(|_| locale.has_plain_numbers()).map(|number| {
                let flag = settings.flag("thousands");
                format!("column {name}: read the dot in {number} as a decimal point; if it groups digits, use {flag} . (and else {flag} ,)").into()
            });
            Column { doubt, ..Column::new(name, locale.clone()) }
        };
        self.names.iter().enumerate().map(column).collect()
    }

    /// The spelling of a column's numbers, if it is unusual and no flag gives it.
    pub(super) fn guessed_spelling(&self, column: usize, settings: &Settings) -> Option<Spelling> {
        let given = &settings.options.locale;
        if given.decimal_comma || given.thousands.is_some() {
            return None;
        }
        self.spellings[column].or(self.of_file).filter(|&spelling| spelling != Spelling::PLAIN)
    }
}
