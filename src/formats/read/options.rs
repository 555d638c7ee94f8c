//! The user's options for an input, and the notes that tell the user what was guessed.

use std::sync::{Arc, Mutex};

use overspill_spill::lock;
use serde::{Deserialize, Serialize};

use super::charset::NamedCharset;
use crate::error::{Error, Result};
use crate::formats::InputFormat;
use crate::formats::tally::{Saved, Tally, loaded, saved};
use crate::io::input::{CommentMark, Dialect, Escape, Spacing};
use crate::value::Locale;

/// Takes each thing that the user should know of, as one line.
pub type Notes = Arc<dyn Fn(Severity, &str) + Send + Sync>;

/// How much a line for the user matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Severity {
    /// It tells of a guess that has evidence. `--quiet` hides it.
    Note,
    /// It tells that the result may be wrong, or lacks rows.
    Warning,
}

/// What separates the fields of a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delimiter {
    /// Each of these bytes.
    Byte(u8),
    /// Each run of spaces and tabs.
    Whitespace,
}

/// How to read an input. Whatever is not set is detected.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    /// `--from`.
    pub format: Option<InputFormat>,
    /// `--regex`, whose named groups are the columns. The format is then `lines`.
    pub regex: Option<String>,
    /// `--log-format`, whose variables are the columns. The format is then `access`.
    pub log_format: Option<String>,
    /// `--delimiter`.
    pub delimiter: Option<Delimiter>,
    /// `--no-header`.
    pub no_header: bool,
    /// `--names`.
    pub names: Option<Vec<String>>,
    /// `--ragged`.
    pub ragged: bool,
    /// `--escape`.
    pub escape: Option<u8>,
    /// `--no-quote`.
    pub no_quote: bool,
    /// `--comment`.
    pub comment: Option<CommentMark>,
    /// `--union`.
    pub union: bool,
    /// `--raw`.
    pub raw: bool,
    /// `--multiline`.
    pub multiline: bool,
    /// `--skip-lines`, which applies to each file.
    pub skip_lines: Option<u64>,
    /// `--encoding`.
    pub encoding: Option<String>,
    /// How numbers and times are spelled, as far as flags say.
    pub locale: Locale,
    /// Whether input with no table extension is read as `lines`, unless a format is given.
    pub whole_lines: bool,
    /// Whether the user has said what bad rows do. Then any row of another width than its header
    /// is one, unless the table is `ragged`.
    pub judges_bad_rows: bool,
    /// Whether the job writes values in the types that they were read in. A column of Parquet must
    /// then be of one kind in all files, unless they are read as a `union`.
    pub keeps_types: bool,
    /// The job's lists and expressions, in lower case. An [extra](crate::formats::Origin::Extra)
    /// column is left out unless its name occurs in them.
    pub job_text: String,
    /// Whether the job names the column `line`, and so expects a log to be read as `lines`.
    pub names_line: bool,
    /// Whether this is the right side of a join, whose flags begin with `--right-`.
    pub right_side: bool,
    /// Whether the job gives rows before its input ends, as `head` and `filter` do. A pipe that
    /// is slow to fill the head is then judged by the lines of its first second.
    pub streaming: bool,
    /// The places of the files that the columns are taken from, if a driver has found those.
    pub heads: Option<Vec<usize>>,
    /// The length of a chunk, for tests.
    pub chunk_len: Option<usize>,
}

impl ReadOptions {
    /// Whether the first row of a table names its columns.
    pub(super) fn has_header_row(&self) -> bool {
        !self.no_header && self.names.is_none()
    }

    /// Whether the file in this place may have a say in the columns.
    pub(super) fn looks_at(&self, source: usize) -> bool {
        self.heads.as_ref().is_none_or(|heads| heads.binary_search(&source).is_ok())
    }

    /// Whether a flag says that the input is a table.
    pub(super) fn says_table(&self) -> bool {
        self.names.is_some()
            || self.ragged
            || self.escape.is_some()
            || self.no_quote
            || self.delimiter == Some(Delimiter::Whitespace)
    }

    /// Whether the job may name the column `name`.
    pub(super) fn mentions(&self, name: &str) -> bool {
        self.job_text.contains(&name.to_lowercase())
    }

    /// The dialect with `delimiter`, as far as flags describe it.
    pub(super) fn dialect(&self, delimiter: Delimiter) -> Dialect {
        let (delimiter, spacing) = match delimiter {
            Delimiter::Byte(byte) => (byte, Spacing::Exact),
            Delimiter::Whitespace => (b' ', Spacing::Aligned),
        };
        // A quote that escapes a quote is the usual rule.
        let escape = self.escape.filter(|&byte| byte != b'"');
        let escape = escape.map(|byte| Escape { byte, outside_quotes: true, bare_letters: true });
        Dialect { delimiter, spacing, has_quotes: !self.no_quote, escape, comment: self.comment }
    }
}

/// The options of one input, checked, and the notes that were given about it.
pub(super) struct Settings {
    pub options: ReadOptions,
    pub encoding: Option<NamedCharset>,
    notes: Notes,
    /// Each with its place and its text.
    said: Mutex<Vec<(Severity, String, String)>>,
}

impl Settings {
    pub fn new(options: &ReadOptions, notes: Notes) -> Result<Settings> {
        let mut settings =
            Settings { options: options.clone(), encoding: None, notes, said: Mutex::default() };
        if let Some(name) = &options.encoding {
            settings.encoding = Some(NamedCharset::new(name).ok_or_else(|| {
                Error::usage(format!(
                    "{} {name:?} is not known; some that are: utf-8, utf-16le, windows-1252, \
                     cp850, shift_jis, euc-kr, gbk, big5",
                    settings.flag("encoding")
                ))
            })?);
        }
        if let Some(Delimiter::Byte(byte)) = options.delimiter {
            let (flag, escape) = (settings.flag("delimiter"), settings.flag("escape"));
            if !byte.is_ascii() || b"\"\r\n".contains(&byte) || options.escape == Some(byte) {
                return Err(Error::usage(format!(
                    "{flag} must be an ASCII character other than a quote, a line end or that of {escape}"
                )));
            }
        }
        Ok(settings)
    }

    /// The flag called `name`, as it is typed for this input.
    pub fn flag(&self, name: &str) -> String {
        format!("--{}{name}", if self.options.right_side { "right-" } else { "" })
    }

    /// Says `text` about `place`, unless it was said of another file already.
    pub fn note(&self, place: &str, text: String) {
        self.say(Severity::Note, place, text);
    }

    /// Like [`note`](Settings::note), for a reason why the result may be wrong.
    pub fn warn(&self, place: &str, text: String) {
        self.say(Severity::Warning, place, text);
    }

    fn say(&self, severity: Severity, place: &str, text: String) {
        let mut said = lock(&self.said);
        if said.iter().all(|earlier| earlier.2 != text) {
            (self.notes)(severity, &format!("{place}: {text}"));
            said.push((severity, place.to_owned(), text));
        }
    }

    /// Says that `place` has invalid UTF-8.
    pub fn note_stray_bytes(&self, place: &str) {
        let flag = self.flag("encoding");
        self.note(
            place,
            format!("bytes that are not UTF-8 were left as they are; {flag} decodes them"),
        );
    }
}

impl Tally for Settings {
    fn save(&self) -> Saved {
        saved(&self.said)
    }

    fn add(&self, saved: &Saved) -> Result<()> {
        let said: Vec<(Severity, String, String)> = loaded(saved)?;
        said.into_iter().for_each(|(severity, place, text)| self.say(severity, &place, text));
        Ok(())
    }
}
