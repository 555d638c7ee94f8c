//! The flags that override what is detected about an input, and their `--right-` forms.

use std::path::PathBuf;

use clap::{Args, Command};
use jiff::tz::{Offset, TimeZone};
use overspill::Result;
use overspill::formats::InputFormat;
use overspill::formats::read::{Delimiter, ReadOptions, has_table_extension};
use overspill::io::input::CommentMark;
use overspill::table::Source;
use overspill::value::{Locale, time};

use super::{Given, ParseError, choices, reparse, usage};

const RIGHT: &str = "right-";

#[derive(Args, Clone, Debug)]
#[command(
    next_help_heading = "Input (detected unless given; each has a --right- form for the right side of a join)"
)]
pub struct InputFlags {
    /// The input's format
    #[arg(long, global = true, value_name = "FORMAT", ignore_case = true, value_parser = choices::input_format())]
    from: Option<InputFormat>,

    /// Read lines, and make a column of each named group in PATTERN
    #[arg(long, global = true, value_name = "PATTERN", allow_hyphen_values = true)]
    regex: Option<String>,

    /// Read a log by its nginx log_format or Apache LogFormat string
    #[arg(long, global = true, value_name = "TEXT", allow_hyphen_values = true)]
    log_format: Option<String>,

    /// A line that does not start a log entry belongs to the one before, as in a stack trace
    #[arg(long, global = true)]
    multiline: bool,

    /// Read lines with their CR and byte-order mark, as GNU sort does
    #[arg(long, global = true)]
    raw: bool,

    /// What separates fields, such as ';' or tab, or `whitespace` for columns that are lined up
    #[arg(short, long, global = true, value_name = "C", value_parser = parse_input_delimiter)]
    delimiter: Option<Delimiter>,

    /// The first row is data; columns are named c1, c2, ... and no header is written
    #[arg(long, global = true)]
    no_header: bool,

    /// The first row is data, and the columns have these names. A header is written
    #[arg(long, global = true, value_name = "LIST")]
    names: Vec<String>,

    /// Pad rows that have too few fields with empty ones
    #[arg(long, global = true)]
    ragged: bool,

    /// The character that escapes quotes, delimiters and line ends, such as '\'
    #[arg(long, global = true, value_name = "C", value_parser = parse_escape)]
    escape: Option<u8>,

    /// Quotes are text like any other
    #[arg(long, global = true)]
    no_quote: bool,

    /// Ignore the lines that start with C, such as '#'
    #[arg(long, global = true, value_name = "C", allow_hyphen_values = true, value_parser = parse_comment)]
    comment: Option<CommentMark>,

    /// Files may differ in their columns; the rows have them all
    #[arg(long, global = true)]
    union: bool,

    /// Ignore the first N lines of each file
    #[arg(long, global = true, value_name = "N")]
    skip_lines: Option<u64>,

    /// The text encoding, such as utf-16le, windows-1252, cp949 or shift_jis
    #[arg(long, global = true, value_name = "NAME")]
    encoding: Option<String>,

    /// Read 1,5 as one and a half
    #[arg(long, global = true)]
    decimal_comma: bool,

    /// The character that groups digits, as in 1,000
    #[arg(long, global = true, value_name = "C", value_parser = parse_thousands)]
    thousands: Option<char>,

    /// Texts that are empty wherever they stand, such as NA,-999. May be repeated
    #[arg(long, global = true, value_name = "LIST", allow_hyphen_values = true)]
    null: Vec<String>,

    /// How times are spelled, such as '%d/%m/%Y %H:%M'
    #[arg(long, global = true, value_name = "F", value_parser = parse_time_format)]
    time_format: Option<String>,

    /// The zone of time buckets, and of times that name none, such as Asia/Seoul [default: UTC]
    #[arg(long, global = true, value_name = "ZONE", allow_hyphen_values = true, value_parser = parse_zone)]
    tz: Option<TimeZone>,
}

impl InputFlags {
    pub fn into_options(self, right_side: bool) -> Result<ReadOptions> {
        let InputFlags { from: format, regex, delimiter, no_header, skip_lines, encoding, .. } =
            self;
        let InputFlags {
            log_format,
            multiline,
            raw,
            names,
            ragged,
            escape,
            no_quote,
            comment,
            union,
            ..
        } = self;
        let InputFlags { decimal_comma, thousands, time_format, tz: zone, null, .. } = self;
        if regex.is_some() && log_format.is_some() {
            return Err(usage("--regex and --log-format both say how to read a line; drop one"));
        }
        if decimal_comma && thousands == Some(',') {
            return Err(usage("a comma cannot be both --decimal-comma and --thousands; drop one"));
        }
        let items = |lists: Vec<String>| {
            lists.iter().flat_map(|list| list.split(',')).map(|it| it.trim().to_owned()).collect()
        };
        let (nulls, names) = (items(null), (!names.is_empty()).then(|| items(names)));
        let locale =
            Locale { decimal_comma, thousands, time_format, zone, nulls, ..Locale::default() };
        Ok(ReadOptions {
            format,
            regex,
            log_format,
            delimiter,
            no_header,
            names,
            ragged,
            escape,
            no_quote,
            comment,
            union,
            raw,
            multiline,
            skip_lines,
            encoding,
            locale,
            right_side,
            ..ReadOptions::default()
        })
    }
}

/// Adds `--right-from` and its like. They are hidden from the help, where the heading of the
/// original flags mentions them.
pub fn with_right_forms(command: Command) -> Command {
    let originals = InputFlags::augment_args(Command::new("input"));
    command.args(originals.get_arguments().filter_map(|arg| {
        let name = format!("{RIGHT}{}", arg.get_long()?);
        Some(arg.clone().id(name.clone()).long(name).short(None).hide(true))
    }))
}

pub fn first_right_form(given: &[Given]) -> Option<&str> {
    given.iter().map(|(name, _)| name.as_str()).find(|name| name.starts_with(RIGHT))
}

/// The right side of a join: it has the flags in `shared`, unless `own` has their `--right-` form.
/// It does not share the names of columns, nor a format if it has its own.
pub fn right_side(
    paths: Vec<PathBuf>,
    shared: &[Given],
    own: &[Given],
) -> Result<Source, ParseError> {
    let own = own
        .iter()
        .filter_map(|(name, value)| Some((name.strip_prefix(RIGHT)?.into(), value.clone())));
    let own: Vec<Given> = own.collect();
    let names_format = |(name, _): &Given| ["from", "regex", "log-format"].contains(&name.as_str());
    let has_format = own.iter().any(names_format) || paths.iter().all(|it| has_table_extension(it));
    let is_left_only = |given: &Given| {
        given.0 == "names"
            || has_format && (names_format(given) || ["raw", "multiline"].contains(&&*given.0))
    };
    let shared = shared.iter().filter(|given| !is_left_only(given)).cloned();
    let flags: InputFlags = reparse(&shared.chain(own).collect::<Vec<_>>())?;
    Ok(Source { paths, options: flags.into_options(true)? })
}

pub fn parse_delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        b"space" => Ok(b' '),
        &[byte] if !b"\"\r\n".contains(&byte) => Ok(byte),
        _ => Err(
            "a delimiter is `tab`, `space`, or one ASCII character other than a quote or a line end",
        ),
    }
}

fn parse_input_delimiter(text: &str) -> Result<Delimiter, &'static str> {
    let fault = "a delimiter is `tab`, `space`, `whitespace`, or one ASCII character other than a quote or a line end";
    match text {
        "whitespace" => Ok(Delimiter::Whitespace),
        _ => parse_delimiter(text).map(Delimiter::Byte).or(Err(fault)),
    }
}

fn parse_escape(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"\\\\" => Ok(b'\\'),
        &[byte] if byte.is_ascii_punctuation() => Ok(byte),
        _ => Err("an escape is one ASCII sign, such as '\\'"),
    }
}

fn parse_comment(text: &str) -> Result<CommentMark, &'static str> {
    CommentMark::new(text.as_bytes())
        .ok_or("a comment starts with one to four characters, such as '#' or '//'")
}

fn parse_thousands(text: &str) -> Result<char, &'static str> {
    let mark = if text == "space" { Some(' ') } else { text.parse().ok() };
    mark.filter(|mark: &char| !mark.is_alphanumeric())
        .ok_or("the mark is `space`, or one character other than a digit or a letter")
}

fn parse_time_format(pattern: &str) -> Result<String, &'static str> {
    if time::can_read_by(pattern) {
        Ok(pattern.to_owned())
    } else if pattern.contains("%Z") {
        Err(
            "%Z cannot be read, since a name such as CST has several meanings; write the name itself in the pattern, and give its zone with --tz",
        )
    } else {
        Err(
            "give a strftime pattern that spells out a date, such as '%d/%m/%Y %H:%M:%S'; %c, %x, %X and %r cannot be read",
        )
    }
}

fn parse_zone(name: &str) -> Result<TimeZone, &'static str> {
    let offset = || {
        let time = jiff::fmt::strtime::parse(if name.contains(':') { "%:z" } else { "%z" }, name);
        time.ok()?.offset().map(Offset::to_time_zone)
    };
    if name.eq_ignore_ascii_case("local") {
        return local_zone();
    }
    let zone = TimeZone::get(name).ok().or_else(offset).or((name == "Z").then_some(TimeZone::UTC));
    zone.ok_or("a zone is a name such as Europe/Berlin, an offset such as +09:00, or `local`")
}

/// A system that names no zone is in UTC. One that names an unknown zone is not.
fn local_zone() -> Result<TimeZone, &'static str> {
    let is_named = std::env::var_os("TZ").is_some_and(|name| !name.is_empty());
    match TimeZone::try_system() {
        Ok(zone) if !zone.is_unknown() => Ok(zone),
        _ if is_named => {
            Err("TZ names no known zone; correct it, or give one such as Europe/Berlin")
        }
        _ => Ok(TimeZone::UTC),
    }
}
