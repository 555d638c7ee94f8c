//! What the head of an input's first file shows: its format and its columns.

use std::sync::Arc;

use super::csv::{self, Header};
use super::detect;
use super::lines::{LineFormat, Syntax};
use super::options::Settings;
use super::record_format::RecordFormat;
use super::text::Text;
use crate::error::{Error, Result};
use crate::formats::{InputFormat, Schema};
use crate::io::input::{Charset, Head};

/// What the head of one file shows.
pub(super) struct Findings {
    pub format: InputFormat,
    pub encoding: Charset,
    pub shape: RecordFormat,
    pub schema: Schema,
    pub empty: bool,
    pub composed: bool,
}

impl Findings {
    /// It is `None` if the head is too short. A flag may have `given` the syntax of the lines.
    pub fn of(
        head: &Head<'_>,
        settings: &Settings,
        given: Option<&Syntax>,
    ) -> Result<Option<Findings>> {
        let Some(format) = detect::format(head, settings) else { return Ok(None) };
        let text = Text::of_log(head, settings);
        match LineFormat::new(format, given, &text, &settings.options) {
            Some(lines) => Ok(Some(Findings::of_lines(format, lines, (head, &text), settings))),
            None => Findings::of_table(format, head, settings),
        }
    }

    fn of_lines(
        format: InputFormat,
        lines: LineFormat,
        (head, text): (&Head<'_>, &Text<'_>),
        settings: &Settings,
    ) -> Findings {
        let mut schema = lines.schema(text, settings);
        if lines.is_unparsed() && settings.options.format.is_none() {
            schema.advise(None, advice_for_lines(text, settings));
        }
        for key in lines.hidden_keys().filter(|key| settings.options.mentions(key)) {
            let note = format!(
                "the column {key} is the prefix's; in JSON, json(message, \"{key}\") is the message's own"
            );
            settings.note(head.name, note);
        }
        // Lines that are read whole may be any bytes. A scan looks out for them in tables and JSON.
        if lines.is_log() && text.lines().any(|line| str::from_utf8(line).is_err()) {
            settings.note_stray_bytes(head.name);
        }
        let (encoding, composed, empty) =
            (text.encoding, text.is_composed(), text.whole && text.bytes().is_empty());
        Findings {
            format,
            encoding,
            shape: RecordFormat::Lines(Arc::new(lines)),
            schema,
            empty,
            composed,
        }
    }

    fn of_table(
        format: InputFormat,
        head: &Head<'_>,
        settings: &Settings,
    ) -> Result<Option<Findings>> {
        let options = &settings.options;
        let for_lines = [("raw", options.raw), ("multiline", options.multiline)];
        if let Some((flag, _)) =
            for_lines.into_iter().find(|&(_, given)| given && !options.right_side)
        {
            let (name, format) = (head.name, format.name());
            return Err(Error::usage(format!(
                "--{flag} is for logs, but {name} is read as {format}; leave it out, or give --from lines"
            )));
        }
        let text = Text::of_table(head, settings);
        let Some(header) = Header::read(&text, head.name, format, settings)? else {
            return Ok(None);
        };
        let (mut schema, empty) = (header.schema(settings), header.names.is_empty());
        if header.names.len() == 1 && options.delimiter.is_none() && csv::is_aligned(&text) {
            schema.advise(None, advice_for_aligned(settings));
        }
        if header.is_log() {
            let [from, names] = ["from", "names"].map(|flag| settings.flag(flag));
            let format = format.name();
            let advice =
                format!("for a field that comes only later, give {from} {format} {names} LIST");
            schema.advise(None, advice);
        }
        let (encoding, shape) = (text.encoding, RecordFormat::Csv(Arc::new(header)));
        Ok(Some(Findings { format, encoding, shape, schema, empty, composed: text.is_composed() }))
    }
}

/// For an unknown name in `text`, which is read as lines though no flag says so.
fn advice_for_lines(text: &Text<'_>, settings: &Settings) -> String {
    let [from, regex, log_format] = ["from", "regex", "log-format"].map(|flag| settings.flag(flag));
    if let Some(format) = detect::yielded_format(text, settings) {
        format!(
            "a job that names `line` reads whole lines; {from} {} gives that and the log's columns",
            format.name()
        )
    } else if text.lines().take(5).any(|line| memchr::memmem::find(line, b" HTTP/").is_some()) {
        format!(
            "give the web server's own format string with {log_format}, or a pattern with {regex}"
        )
    } else if csv::is_aligned(text) {
        format!("{}; {regex} cuts lines into columns", advice_for_aligned(settings))
    } else {
        format!(
            "if the input is a table, name its format with {from}, or if spaces separate its columns, use {} whitespace; {regex} cuts lines into columns",
            settings.flag("delimiter")
        )
    }
}

fn advice_for_aligned(settings: &Settings) -> String {
    format!("if spaces separate the columns, use {} whitespace", settings.flag("delimiter"))
}
