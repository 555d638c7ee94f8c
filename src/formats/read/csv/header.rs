//! What stands before the rows of a table.

use std::collections::{HashMap, HashSet, VecDeque};
use std::sync::Arc;

use super::aligned;
use super::directives::Directives;
use super::header_line::HeaderLine;
use super::numbers::{self, NumberClues, Spelling};
use super::record::{SampledRecord, records};
use super::sample::HeadSample;
use super::widths::Widths;
use crate::error::{Error, Result};
use crate::formats::read::advice::{ONE_FORMAT, has_table_name};
use crate::formats::read::options::Settings;
use crate::formats::read::text::Text;
use crate::formats::read::{MAX_COLUMNS, lines, too_many_columns};
use crate::formats::{Column, InputFormat, Schema};
use crate::io::input::{Dialect, Escape, Spacing};
use crate::value::Locale;

/// The dialect and the columns of one file.
pub(in crate::formats::read) struct Header {
    pub format: InputFormat,
    pub dialect: Dialect,
    /// The names of the columns. There are none if the file is blank.
    pub names: Vec<String>,
    /// Where the rows start in the head's text.
    pub body: usize,
    /// Whether some row at the start has a width that will do, or there is none.
    pub has_good_rows: bool,
    pub(super) file: String,
    pub(super) widths: Widths,
    /// The header's text, unless there is none or it looks more like data.
    pub(super) line: Option<HeaderLine>,
    /// How the first rows spell the numbers of each column.
    pub(super) numbers: Vec<NumberClues>,
    /// The texts that the format writes for no value.
    nulls: Vec<String>,
}

impl Header {
    /// Reads the header of `file`, or gives `None` if `text` is too short for that.
    pub fn read(
        text: &Text<'_>,
        file: &str,
        format: InputFormat,
        settings: &Settings,
    ) -> Result<Option<Header>> {
        let dialect = Dialect::new(if format == InputFormat::Tsv { b'\t' } else { b',' });
        let (names, widths, line, numbers, nulls) = Default::default();
        let (body, file) = (text.bytes().len(), file.to_owned());
        let blank = Header {
            format,
            dialect,
            names,
            body,
            has_good_rows: true,
            file,
            widths,
            line,
            numbers,
            nulls,
        };
        if blank.is_log() && !text.bytes().is_empty() {
            return blank.with_directives(text, settings).map(Some);
        }
        let sample = HeadSample::best(text, dialect.delimiter, &settings.options);
        if sample.table().is_empty() {
            return Ok(text.whole.then_some(blank));
        }
        blank.with_sample(&sample, text, settings).map(Some)
    }

    /// Whether the table is a log, whose directives name its columns.
    pub fn is_log(&self) -> bool {
        matches!(self.format, InputFormat::W3c | InputFormat::Zeek)
    }

    /// What starts a line that names the columns anew, if the table is such a log.
    pub fn directive(&self) -> Option<&'static [u8]> {
        self.is_log().then_some(if self.format == InputFormat::W3c {
            b"#Fields:"
        } else {
            b"#fields"
        })
    }

    /// Adds the columns of `other` that this header lacks. Returns whether it has learnt anything.
    pub fn unite(&mut self, other: &Header) -> Result<bool> {
        let (width, mut has_learnt) = (self.names.len(), false);
        let places = match_names(&other.names, &self.names);
        for ((name, clues), place) in other.names.iter().zip(&other.numbers).zip(places) {
            match place {
                Some(place) => has_learnt |= self.numbers[place].learn_from(clues),
                None => {
                    self.names.push(name.clone());
                    self.numbers.push(clues.clone());
                }
            }
        }
        if self.names.len() > MAX_COLUMNS {
            Err(too_many_columns().at(&other.file))
        } else {
            Ok(has_learnt || self.names.len() > width)
        }
    }

    /// The columns, each with the locale that the flags or its numbers call for. A blank file has
    /// whichever columns are asked for.
    pub fn schema(&self, settings: &Settings) -> Schema {
        let given = &settings.options.locale;
        if self.names.is_empty() {
            return Schema::open(Vec::new(), Arc::new(given.clone()));
        }
        let given = Locale { nulls: [&given.nulls[..], &self.nulls].concat(), ..given.clone() };
        let mut locales = HashMap::new();
        let mut noted = HashSet::new();
        let column = |(index, name): (usize, &String)| {
            let (spelling, clues) = (self.guessed_spelling(index, settings), &self.numbers[index]);
            if let Some(own) = spelling.and(clues.shown).filter(|&own| noted.insert(own)) {
                settings.note(&self.file, own.note(name, settings));
            }
            let locale = locales.entry(spelling).or_insert_with(|| {
                Arc::new(spelling.map_or_else(|| given.clone(), |spelling| spelling.locale(&given)))
            });
            let doubt = clues.doubtful.as_ref().filter(|_| locale.has_plain_numbers()).map(|number| {
                let flag = settings.flag("thousands");
                format!("column {name}: read the dot in {number} as a decimal point; if it groups digits, use {flag} . (and else {flag} ,)").into()
            });
            Column { doubt, ..Column::new(name, locale.clone()) }
        };
        Schema::fixed(self.names.iter().enumerate().map(column).collect())
    }

    /// The spelling of a column's numbers, if it is unusual and no flag gives it.
    pub(super) fn guessed_spelling(&self, column: usize, settings: &Settings) -> Option<Spelling> {
        let clues = &self.numbers[column];
        let is_open = settings.options.locale.has_plain_numbers();
        clues.shown.or(clues.of_file).filter(|&spelling| is_open && spelling != Spelling::PLAIN)
    }

    fn with_directives(self, text: &Text<'_>, settings: &Settings) -> Result<Header> {
        let Some(Directives { names, dialect, nulls, body, .. }) = Directives::read(text) else {
            let advice =
                if settings.options.format.is_some() { "check its format" } else { ONE_FORMAT };
            return Err(Error::bad_record(format!(
                "{}: no line such as #Fields: at its start names the fields; {advice}",
                self.file
            )));
        };
        let most_absent = if settings.options.ragged { usize::MAX } else { 0 };
        let widths = Widths { most_absent, drops_empty_surplus: true, ..Widths::default() };
        // With given names, the parser meets the first directive as it does any later one.
        let (names, body) =
            settings.options.names.clone().map_or((names, body), |given| (given, 0));
        let numbers = vec![NumberClues::default(); names.len()];
        Ok(Header { names, dialect, nulls, body, widths, numbers, ..self })
    }

    /// For a `sample` that has a table.
    fn with_sample(
        self,
        sample: &HeadSample<'_>,
        text: &Text<'_>,
        settings: &Settings,
    ) -> Result<Header> {
        let (options, dialect, first) = (&settings.options, sample.dialect, &sample.table()[0]);
        check_first_row(first, text, &self.file, settings)?;
        let names: Vec<String> = match &options.names {
            Some(names) => names.clone(),
            None if options.no_header => {
                let rows = records(text, first.span.start, dialect).take(if options.ragged {
                    usize::MAX
                } else {
                    1
                });
                let width = rows.map(|row| row.cells.len()).max().unwrap_or(0);
                (1..=width).map(|position| format!("c{position}")).collect()
            }
            None => first.cells.iter().map(|cell| String::from_utf8_lossy(cell).into()).collect(),
        };
        let is_header =
            first.cells.iter().map(|cell| &**cell).eq(names.iter().map(String::as_bytes));
        let has_header = options.has_header_row() || is_header && !options.no_header;
        let has_rule = sample.table().get(1).is_some_and(|row| aligned::is_rule(row, dialect));
        let above = if has_header { 1 + usize::from(has_rule) } else { 0 };
        let (above, rows) = sample.table().split_at(above);
        let body = above.last().map_or(first.span.start, |last| last.span.end);
        note_guesses(sample, above, text.line_at(first.span.start), (&self.file, settings));

        if let [header, ..] = above
            && dialect.spacing == Spacing::Aligned
        {
            warn_of_shifted_row(header, rows, text, (&self.file, settings));
        }

        let widths = Widths::judge(&names, rows, dialect, (&self.file, settings));
        let is_good = |row: &SampledRecord<'_>| {
            row.sound && widths.allow(names.len(), (row.cells.len(), row.extent()))
        };
        let has_good_rows = rows.is_empty() || rows.iter().any(is_good);
        let cells = |column| {
            rows.iter().filter_map(move |row| row.cells.get::<usize>(column).map(|cell| &**cell))
        };
        let numbers = numbers::clues(names.len(), dialect.delimiter, cells);
        let line = (has_header && first.has_only_names())
            .then(|| HeaderLine::new(&text.bytes()[first.span.clone()], &names, dialect.delimiter));
        Ok(Header { dialect, names, body, has_good_rows, widths, line, numbers, ..self })
    }
}

/// Fails if the `first` record of a table's `text` is not usable.
fn check_first_row(
    first: &SampledRecord<'_>,
    text: &Text<'_>,
    file: &str,
    settings: &Settings,
) -> Result<()> {
    let (options, place) =
        (&settings.options, format!("{file}:{}", text.line_at(first.span.start)));
    if first.cells.len() > MAX_COLUMNS {
        return Err(too_many_columns().at(place));
    }
    let first_line = text.lines().next().filter(|line| line.len() > 2);
    let is_json = first_line.is_some_and(|line| lines::is_typical(InputFormat::Jsonl, line));
    if options.has_header_row() && (is_json || lines::is_json_document(text)) {
        let (what, name) = if is_json { ("JSON Lines", "jsonl") } else { ("JSON", "json") };
        let advice = match options.format.is_some() || has_table_name(file.as_ref()) {
            true => format!("read it with {} {name}", settings.flag("from")),
            false => ONE_FORMAT.to_owned(),
        };
        return Err(Error::bad_record(format!("{file}: this is {what}, not a table; {advice}")));
    }
    if options.has_header_row() && !first.sound {
        let (skip_lines, no_quote) = (settings.flag("skip-lines"), settings.flag("no-quote"));
        return Err(Error::bad_record(format!(
            "{place}: a quote in the header is not closed at the end of its field; if this line \
             is not the header, use {skip_lines}, and if quotes are text, {no_quote}"
        )));
    }
    Ok(())
}

fn warn_of_shifted_row(
    header: &SampledRecord<'_>,
    rows: &[SampledRecord<'_>],
    text: &Text<'_>,
    (file, settings): (&str, &Settings),
) {
    let line = |row: &SampledRecord<'_>| &text.bytes()[row.span.clone()];
    let mut odd = rows.iter().filter(|row| row.cells.len() != header.cells.len());
    if let Some(row) = odd.find(|row| aligned::is_shifted(line(row), line(header))) {
        let warning = format!(
            "on line {}, values come under the wrong names, since one is missing or has a space in it; cut such lines with {}",
            text.line_at(row.span.start),
            settings.flag("regex")
        );
        settings.warn(file, warning);
    }
}

/// Tells the user what was guessed. The table starts on `line`, with the records `above` its rows.
fn note_guesses(
    sample: &HeadSample<'_>,
    above: &[SampledRecord<'_>],
    line: u64,
    (file, settings): (&str, &Settings),
) {
    let note = |text: &str, flag: &str, effect: &str| {
        settings.note(file, format!("{text}; {} {effect}", settings.flag(flag)));
    };
    match above {
        [] if sample.has_comments => {
            note(
                &format!("skipped the comments above line {line}"),
                "skip-lines",
                "overrides this",
            );
        }
        [_, ..] if sample.has_comments || sample.titles > 0 => {
            let text = format!("took line {line} for the header, and skipped the title above it");
            note(&text, "skip-lines", "overrides this");
        }
        _ => {}
    }
    if above.len() > 1 {
        note("skipped the dashes below the header", "no-header", "reads all rows as data");
    }
    if above.first().is_some_and(|header| !header.has_only_names()) {
        let flag = settings.flag("no-header");
        let warning = format!(
            "took the first row for the header, though it has numbers; {flag} reads it as data"
        );
        settings.warn(file, warning);
    } else if !above.is_empty() && settings.options.names.is_some() {
        note("left out the first row, which has the given names", "no-header", "reads it as data");
    }
    if sample.dialect.spacing == Spacing::Padded {
        note("dropped the spaces around fields", "delimiter", "keeps them");
    }
    if sample.dialect.escape == Some(Escape::IN_QUOTES) {
        note("read \\\" inside quotes as a quote", "escape", "'\"' reads the backslash as text");
    }
}

/// For each of `wanted`, its place among `names`: by its exact name, or else ignoring case and
/// outer spaces. Equal names match in turn.
pub(super) fn match_names(wanted: &[String], names: &[String]) -> Vec<Option<usize>> {
    let mut fields = vec![None; wanted.len()];
    let mut taken = vec![false; names.len()];
    for fold in [str::to_owned, |name: &str| name.trim().to_lowercase()] {
        let mut free: HashMap<String, VecDeque<usize>> = HashMap::new();
        for (field, name) in names.iter().enumerate().filter(|(field, _)| !taken[*field]) {
            free.entry(fold(name)).or_default().push_back(field);
        }
        for (field, name) in fields.iter_mut().zip(wanted).filter(|(field, _)| field.is_none()) {
            *field = free.get_mut(&fold(name)).and_then(VecDeque::pop_front);
            field.inspect(|&field| taken[field] = true);
        }
    }
    fields
}
