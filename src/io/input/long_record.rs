//! The error for a record that is too long for the budget.

use std::time::{Duration, Instant};

use overspill_spill::{Engine, Size};

use super::framing::{Framing, count_line_feeds};
use super::stream::{ByteStream, Halt};
use crate::error::{Error, ErrorKind, Remedy};

/// No budget allows a longer record.
const LONGEST_RECORD: usize = 256 << 20;

/// How long the search for the record's end may delay the error.
const SEARCH_TIME: Duration = Duration::from_secs(1);

const WRAPPED_ROWS: &str =
    "if it holds all the rows, as {\"data\": [...]} does, take them out with jq -c '.data[]'";
const UNENDED_ENTRY: &str = "if it is many entries, say what starts one with --regex";

/// Describes the record at `line` that fills `buffer` and goes on in `stream`. It reads on for a
/// while, to learn what budget would do.
pub(super) fn refuse(
    (name, line): (&str, u64),
    framing: &Framing,
    buffer: &mut [u8],
    stream: &mut ByteStream,
) -> Error {
    let limit = Size::of(buffer.len());
    let too_long = |what: &str, advice: &str| {
        let message = format!("{what} of over {limit} takes more than 1/16 of the memory budget");
        let error = Error::new(ErrorKind::Memory, message).at(format_args!("{name}:{line}"));
        error.advise(advice).cured_by(Remedy::Memory(None))
    };
    let quote = match framing {
        Framing::Csv(dialect) => dialect.open_quote(buffer),
        Framing::Objects => return too_long("an object", WRAPPED_ROWS),
        Framing::Entries(_) => return too_long("an entry", UNENDED_ENTRY),
        Framing::Lines | Framing::LinesOrCr => None,
    };
    let line = line + quote.map_or(0, |at| count_line_feeds(&buffer[..at]));
    let len = measure(framing, quote.is_some(), buffer, stream);
    let error = match (quote, len) {
        (None, Ok(len)) => Error::record_too_large(len),
        (None, Err(len)) if len > LONGEST_RECORD => {
            let longest = Size::of(LONGEST_RECORD);
            let message =
                format!("no line ends within {longest}, which is too long for any memory budget");
            Error::new(ErrorKind::Memory, message)
        }
        (None, Err(_)) => {
            let message =
                format!("a record of over {limit} takes more than 1/16 of the memory budget");
            Error::new(ErrorKind::Memory, message).cured_by(Remedy::Memory(None))
        }
        (Some(_), Ok(len)) => {
            let message = format!(
                "the quote that opens here is not closed within {limit}; close it, unless the \
                 field is that long"
            );
            let enough = Size::of(len.saturating_mul(Engine::RECORDS_PER_BUDGET));
            Error::new(ErrorKind::Memory, message).cured_by(Remedy::Memory(Some(enough)))
        }
        (Some(_), Err(_)) => Error::bad_record(format!(
            "the quote that opens here is not closed within {limit}; close it or remove it"
        )),
    };
    error.at(format_args!("{name}:{line}"))
}

/// The record's length. If no end is found, the error holds the number of bytes searched.
fn measure(
    framing: &Framing,
    mut inside: bool,
    buffer: &mut [u8],
    stream: &mut ByteStream,
) -> Result<usize, usize> {
    let (began, mut len) = (Instant::now(), buffer.len());
    while len <= LONGEST_RECORD && began.elapsed() < SEARCH_TIME {
        match stream.read(buffer) {
            Ok(0) if !inside => return Ok(len + 1),
            Ok(read @ 1..) => match framing.estimate_end(&buffer[..read], &mut inside) {
                Some(end) => return Ok(len + end + 1),
                None => len += read,
            },
            Err(Halt::Idle) => {}
            _ => break,
        }
    }
    Err(len)
}
