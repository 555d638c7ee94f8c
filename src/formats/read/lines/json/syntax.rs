//! Walks the members of a JSON object, checking everything and building nothing.
//!
//! It is more lenient than RFC 8259 in what logs often hold: strings may have any bytes, and
//! `NaN`, `Infinity` and `-Infinity` are read as text.

use crate::error::Error;
use crate::formats::read::coding::{Coding, code_unit};
use crate::formats::read::lines::fields::Pairs;
use crate::formats::read::lines::scan_text;
use crate::formats::read::span::Span;
use crate::io::input::{Kernel, Simd, Vectors};
use crate::value::Kind;

/// The deepest nesting inside a record.
const MAX_DEPTH: usize = 512;

/// What was expected, and where.
#[derive(Clone, Copy, Debug)]
pub(in crate::formats::read::lines) struct Fault(Expected, usize);

#[derive(Clone, Copy, Debug)]
enum Expected {
    Object,
    Key,
    Colon,
    Value,
    Separator,
    ClosingQuote,
    Escape,
    End,
    LessNesting,
}

type Parsed<T> = Result<T, Fault>;

impl Fault {
    /// The error for a fault in `line`, which is called `noun`.
    #[cold]
    pub fn describe(self, line: &[u8], noun: &str) -> Error {
        let Fault(expected, at) = self;
        let what = match expected {
            Expected::Object => return Error::bad_record("the line is not a JSON object"),
            Expected::LessNesting => {
                return Error::bad_record(format!("JSON is nested more than {MAX_DEPTH} deep"));
            }
            Expected::Key => "a quoted key",
            Expected::Colon => "a colon",
            Expected::Value => "a value",
            Expected::Separator => "a comma or a closing bracket",
            Expected::ClosingQuote => "a closing quote",
            Expected::Escape => "a valid escape",
            Expected::End => "nothing more",
        };
        let place = if at < line.len() { format!("byte {}", at + 1) } else { "the end".into() };
        let hint = match (expected, line.get(at), line.trim_ascii_end().last()) {
            // In Shift-JIS and its like, the second byte of a character can be a backslash.
            _ if str::from_utf8(line).is_err() => ", which is not UTF-8 (see --encoding)",
            (Expected::End, Some(b'{' | b','), _) | (_, None, Some(b'{' | b'[')) => {
                " (--from json reads objects that are not one to a line)"
            }
            _ => "",
        };
        Error::bad_record(format!("not valid JSON: expected {what} at {place} of the {noun}{hint}"))
    }
}

/// Walks the members of an object or the items of an array. An item's key is [`Span::MISSING`].
pub(in crate::formats::read::lines) struct Members<'a> {
    line: &'a [u8],
    at: usize,
    closer: u8,
    first: bool,
}

impl<'a> Members<'a> {
    /// Walks the object or array that `value` spans.
    #[inline(always)]
    pub fn inside(line: &'a [u8], value: Span) -> Members<'a> {
        let (line, start) = (&line[..value.end as usize], value.start as usize);
        Members { line, at: start + 1, closer: closer(line[start]), first: true }
    }
}

impl<'a> Pairs<'a> for Members<'a> {
    type Fault = Fault;

    #[inline(always)]
    fn of(line: &'a [u8]) -> Parsed<Self> {
        match token(line, 0) {
            (b'{', at) => Ok(Members { line, at: at + 1, closer: b'}', first: true }),
            (_, at) => Err(Fault(Expected::Object, at)),
        }
    }

    #[inline(always)]
    fn next_pair(&mut self, simd: impl Simd) -> Parsed<Option<(Span, Span)>> {
        let line = self.line;
        let at = match (token(line, self.at), std::mem::take(&mut self.first)) {
            ((b',', at), false) => at + 1,
            ((byte, at), _) if byte == self.closer => {
                let (_, end) = token(line, at + 1);
                return if end == line.len() { Ok(None) } else { Err(Fault(Expected::End, end)) };
            }
            ((_, at), true) => at,
            ((_, at), false) => return Err(Fault(Expected::Separator, at)),
        };
        let (key, at) =
            if self.closer == b'}' { key(simd, line, at)? } else { (Span::MISSING, at) };
        let value;
        (value, self.at) = match token(line, at) {
            (b'{' | b'[', at) => {
                let end = skip_nested(simd, line, at, MAX_DEPTH)?;
                (Span::new(at..end, Kind::Json), end)
            }
            (byte, at) => scalar(simd, line, byte, at)?,
        };
        Ok(Some((key, value)))
    }
}

#[inline(always)]
fn closer(opener: u8) -> u8 {
    if opener == b'{' { b'}' } else { b']' }
}

/// The first byte from `at` on that is not white space, or 0 at the end, and its place.
#[inline(always)]
fn token(line: &[u8], mut at: usize) -> (u8, usize) {
    loop {
        match line.get(at) {
            Some(&byte) if byte > b' ' => return (byte, at),
            Some(b' ' | b'\t' | b'\r' | b'\n') => at += 1,
            _ => return (0, at),
        }
    }
}

/// A key, and the place after its colon.
#[inline(always)]
fn key(simd: impl Simd, line: &[u8], at: usize) -> Parsed<(Span, usize)> {
    let key = match token(line, at) {
        (b'"', at) => string(simd, line, at)?,
        (_, at) => return Err(Fault(Expected::Key, at)),
    };
    match token(line, key.end as usize + 1) {
        (b':', at) => Ok((key, at + 1)),
        (_, at) => Err(Fault(Expected::Colon, at)),
    }
}

/// The inside of the string whose quote is at `open`.
#[inline(always)]
fn string(simd: impl Simd, line: &[u8], open: usize) -> Parsed<Span> {
    let (mut from, mut escapes) = (open + 1, false);
    loop {
        let at = simd.find(line, from, [b'"', b'\\']);
        match &line[at..] {
            [b'"', ..] => {
                return Ok(Span::text(open + 1..at).coded(Coding::JsonString.when(escapes)));
            }
            [] => return Err(Fault(Expected::ClosingQuote, at)),
            [_, b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't', ..] => {}
            escape if code_unit(escape).is_some() => {}
            _ => return Err(Fault(Expected::Escape, at)),
        }
        (from, escapes) = (at + 2, true);
    }
}

/// The value that starts with `byte` at `at` and is not nested, and the place after it.
#[inline(always)]
pub(super) fn scalar(simd: impl Simd, line: &[u8], byte: u8, at: usize) -> Parsed<(Span, usize)> {
    if byte == b'"' {
        let text = string(simd, line, at)?;
        return Ok((text, text.end as usize + 1));
    }
    if let Some(end) = number_end(line, at) {
        return Ok((Span::new(at..end, Kind::Json), end));
    }
    let (len, kind) = match &line[at..] {
        [b'n', b'u', b'l', b'l', ..] => return Ok((Span::new(at..at, Kind::Null), at + 4)),
        [b't', b'r', b'u', b'e', ..] => (4, Kind::Json),
        [b'f', b'a', b'l', b's', b'e', ..] => (5, Kind::Json),
        rest => {
            let word =
                ["NaN", "Infinity", "-Infinity"].iter().find(|w| rest.starts_with(w.as_bytes()));
            (word.ok_or(Fault(Expected::Value, at))?.len(), Kind::Text)
        }
    };
    Ok((Span::new(at..at + len, kind), at + len))
}

#[inline(always)]
fn number_end(line: &[u8], mut at: usize) -> Option<usize> {
    at += usize::from(line.get(at) == Some(&b'-'));
    at = if line.get(at) == Some(&b'0') { at + 1 } else { digits_end(line, at)? };
    if line.get(at) == Some(&b'.') {
        at = digits_end(line, at + 1)?;
    }
    if matches!(line.get(at), Some(b'e' | b'E')) {
        at = digits_end(line, at + 1 + usize::from(matches!(line.get(at + 1), Some(b'+' | b'-'))))?;
    }
    Some(at)
}

/// The place after the digits at `start`, if there is at least one.
#[inline(always)]
fn digits_end(line: &[u8], start: usize) -> Option<usize> {
    Some(scan_text::digits_end(line, start)).filter(|&end| end > start)
}

/// The place after the object or array that opens at `at`. It may nest `most_depth` deep, which is
/// at most [`MAX_DEPTH`].
#[inline(always)]
pub(super) fn skip_nested(
    simd: impl Simd,
    line: &[u8],
    mut at: usize,
    most_depth: usize,
) -> Parsed<usize> {
    // One bit for each open bracket, which is set for an object.
    let (mut objects, mut depth) = ([0u64; MAX_DEPTH / 64], 0);
    loop {
        let mut expects_value = false;
        match token(line, at) {
            (b'{' | b'[', open) if depth == most_depth => {
                return Err(Fault(Expected::LessNesting, open));
            }
            (opener @ (b'{' | b'['), open) => {
                objects[depth / 64] &= !(1 << (depth % 64));
                objects[depth / 64] |= u64::from(opener == b'{') << (depth % 64);
                (at, depth) = (open + 1, depth + 1);
                expects_value = token(line, at).0 != closer(opener);
            }
            (byte, start) => at = scalar(simd, line, byte, start)?.1,
        }
        loop {
            let in_object = objects[(depth - 1) / 64] >> ((depth - 1) % 64) & 1 == 1;
            if expects_value {
                at = if in_object { key(simd, line, at)?.1 } else { at };
                break;
            }
            let (byte, place) = token(line, at);
            at = place + 1;
            match (byte, in_object) {
                (b',', _) => expects_value = true,
                (b'}', true) | (b']', false) if depth == 1 => return Ok(at),
                (b'}', true) | (b']', false) => depth -= 1,
                _ => return Err(Fault(Expected::Separator, place)),
            }
        }
    }
}

/// The place after the object or array that opens at `at`, or else the place of its first fault.
pub(super) fn nested_end(text: &[u8], at: usize) -> Result<usize, usize> {
    struct Skip<'a>(&'a [u8], usize);

    impl Kernel for Skip<'_> {
        type Output = Parsed<usize>;

        #[inline(always)]
        fn run(self, simd: impl Simd) -> Parsed<usize> {
            skip_nested(simd, self.0, self.1, MAX_DEPTH)
        }
    }
    Vectors::best().run(Skip(text, at)).map_err(|Fault(_, place)| place)
}
