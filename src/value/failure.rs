//! Why a text is not the value that was wanted.

use std::fmt;

use crate::error::Error;

/// The most bytes of a value that an error repeats.
const BYTES_SHOWN: usize = 80;

/// Why a text could not be read. It costs nothing to make, because most texts that are tried as
/// numbers are not meant to be any.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ParseFailure {
    /// `n/a`, `$5`.
    NotNumber,
    /// `1,234`.
    AmbiguousComma,
    /// `1.234`, where the decimal mark is a comma.
    AmbiguousDot,
    /// `1,5`, where the decimal mark is a dot.
    DecimalComma,
    /// `1 234` or `1.234.567`, which could as well be a list or an address.
    Grouped,
    /// `(5)` or `5-`, in a place that takes text too.
    Accounting,
    /// `1e9999`, in a calculation.
    TooManyDigits,
    /// `soon`, `2026-02-30`.
    NotTime,
    /// `03/04/2026`.
    AmbiguousDate,
    /// A time that `--time-format` does not describe.
    OtherFormat,
    /// `maybe`, as a condition.
    NotTruth,
    /// `localhost`, as an IP address.
    NotAddress,
}

/// The cause of a bad record that has the right form, but a value that a step cannot use.
#[derive(Debug)]
pub struct BadValue {
    /// What is wrong with the value.
    pub failure: ParseFailure,
    /// The start of the value's text.
    start: Vec<u8>,
}

impl BadValue {
    /// Whether `text` may be the value.
    pub fn is(&self, text: &[u8]) -> bool {
        text[..text.len().min(BYTES_SHOWN)] == self.start
    }
}

impl fmt::Display for BadValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", quoted(&self.start), self.failure.complaint())
    }
}

impl std::error::Error for BadValue {}

/// A value as a message shows it: in quotes, and cut short if it is long.
pub fn quoted(text: &[u8]) -> String {
    let shown = String::from_utf8_lossy(&text[..text.len().min(BYTES_SHOWN)]);
    format!("{shown:?}{}", if text.len() > BYTES_SHOWN { "..." } else { "" })
}

impl ParseFailure {
    /// Whether the text is most likely a number, so that to order it as text would mislead.
    pub fn looks_numeric(self) -> bool {
        use ParseFailure::*;
        matches!(self, AmbiguousComma | AmbiguousDot | DecimalComma | Accounting)
    }

    /// The bad-record error for `text`, a value of `column`.
    #[cold]
    pub fn error(self, text: &[u8], column: &str) -> Error {
        let column = column.replace(['\r', '\n'], " ");
        let cause = BadValue { failure: self, start: text[..text.len().min(BYTES_SHOWN)].to_vec() };
        Error::bad_record(format!("{} in column {column} {}", quoted(text), self.complaint()))
            .caused_by(cause)
    }

    fn complaint(self) -> &'static str {
        match self {
            ParseFailure::NotNumber => "is not a number",
            ParseFailure::AmbiguousComma => {
                "is ambiguous: say what the comma means with --thousands , or --decimal-comma"
            }
            ParseFailure::AmbiguousDot => {
                "is ambiguous beside decimal commas: if the dot groups digits, use --thousands ."
            }
            ParseFailure::DecimalComma => "is not a number without --decimal-comma",
            ParseFailure::Grouped => {
                "is not a number unless --thousands names the mark between its digits"
            }
            ParseFailure::Accounting => {
                "may be text or a negative number: add 0 to read it as a number"
            }
            ParseFailure::TooManyDigits => "has over 1000 digits before or after the point",
            ParseFailure::NotTime => {
                "is not a time in a known spelling: describe it with --time-format"
            }
            ParseFailure::AmbiguousDate => {
                "is ambiguous: give the order of day and month with --time-format, as in %d/%m/%Y"
            }
            ParseFailure::OtherFormat => "is not a time as --time-format describes it",
            ParseFailure::NotTruth => "is neither true nor false",
            ParseFailure::NotAddress => "is not an IP address",
        }
    }
}
