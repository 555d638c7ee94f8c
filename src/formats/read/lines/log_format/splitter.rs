//! Splits lines by a compiled format string.

use std::ops::Range;
use std::sync::Arc;

use super::{Field, LogFormat, Shape, Start};
use crate::error::{Error, Result};
use crate::formats::read::coding::{Coding, LOG_TIME_LEN};
use crate::formats::read::lines::Splitter;
use crate::formats::read::lines::http::{TimeCheck, split_request, split_url, without_origin};
use crate::formats::read::lines::scan_text::{digits_end, is_iso_time};
use crate::formats::read::span::Span;
use crate::io::input::Simd;
use crate::value::Kind;

/// One worker's splitter.
pub(in crate::formats::read::lines) struct LogSplitter {
    format: Arc<LogFormat>,
    /// For each field, whether any of its slots is used.
    is_used: Vec<bool>,
    time: TimeCheck,
}

/// What a line lacks at some place.
enum Expected<'f> {
    Value(&'f Field),
    Text(&'f [u8]),
    End,
}

impl LogSplitter {
    /// A splitter for the slots that are `used`. It sets no span if there are none.
    pub fn new(format: &Arc<LogFormat>, used: &[bool]) -> LogSplitter {
        let ends = format.fields.iter().skip(1).map(|next| next.slot).chain([format.slots.len()]);
        let is_used = |(field, end): (&Field, usize)| {
            used.get(field.slot..end).is_some_and(|it| it.contains(&true))
        };
        let is_used = format.fields.iter().zip(ends).map(is_used).collect();
        LogSplitter { format: format.clone(), is_used, time: TimeCheck::new() }
    }
}

impl Splitter for LogSplitter {
    #[inline(always)]
    fn split(&mut self, simd: impl Simd, line: &[u8], spans: &mut [Span]) -> Result<()> {
        let LogSplitter { format, is_used, time } = self;
        if !is_at(line, 0, &format.lead) {
            return Err(Expected::Text(&format.lead).error(0));
        }
        let mut at = format.lead.len();
        for (index, (field, &is_used)) in format.fields.iter().zip(&*is_used).enumerate() {
            let found = match field.is_quoted {
                true => quoted(simd, line, at, field, format, index),
                false => bare(simd, line, at, field, format.escapes)
                    .map(|span| (span, span.end as usize)),
            };
            let (value, end) = match found {
                Some((value, end)) if field.allows(line, value, time) => (value, end),
                _ => return Err(Expected::Value(field).error(at)),
            };
            if is_used {
                field.store(simd, line, value, &mut spans[field.slot..]);
            }
            at = end;
            if field.stop.is_none() {
                let absent = format.fields.get(index + 1).filter(|_| index + 1 >= format.required);
                if let Some(absent) = absent.filter(|_| line[at..].trim_ascii_start().is_empty()) {
                    let rest = spans.get_mut(absent.slot..format.slots.len()).unwrap_or_default();
                    rest.fill(Span::new(0..0, Kind::Null));
                    return Ok(());
                } else if is_at(line, at, &field.until) {
                    at += field.until.len();
                } else {
                    return Err(Expected::Text(&field.until).error(at));
                }
            }
        }
        let extra = match line.get(at) {
            None => at,
            Some(b' ' | b'\t') => at + 1,
            Some(_) => return Err(Expected::End.error(at)),
        };
        if let Some(span) = spans.get_mut(format.slots.len() - 1) {
            *span = Span::text(extra..line.len());
        }
        Ok(())
    }
}

impl Expected<'_> {
    #[cold]
    fn error(&self, at: usize) -> Error {
        let what = match self {
            Expected::Value(field) if field.is_quoted => format!("\"${}\"", field.name),
            Expected::Value(field) => format!("${}", field.name),
            Expected::Text(text) => format!("{:?}", String::from_utf8_lossy(text)),
            Expected::End => "the end of the line".to_owned(),
        };
        Error::bad_record(format!(
            "the line does not fit the log format: expected {what} at byte {}",
            at + 1
        ))
    }
}

/// The text of a `field` in quotes, which is the one at `index`, and the place after it.
#[inline(always)]
fn quoted(
    simd: impl Simd,
    line: &[u8],
    at: usize,
    field: &Field,
    format: &LogFormat,
    index: usize,
) -> Option<(Span, usize)> {
    match line.get(at)? {
        b'"' => {}
        // AWS leaves the quotes off some values.
        _ if format.required < format.fields.len() => {
            let end = simd.find(line, at, [b' ']);
            return Some((Span::text(at..end), end));
        }
        _ => return None,
    }
    // Where quotes are not escaped, only what follows one tells whether it closes the field.
    let is_next_quoted = format.fields.get(index + 1).is_some_and(|next| next.is_quoted);
    let closes = |quote: usize| {
        let next = line.get(quote + 1 + field.until.len());
        let is_followed = is_at(line, quote + 1, &field.until)
            && (format.escapes != Coding::Plain
                || next.is_none_or(|&byte| is_next_quoted == (byte == b'"')));
        is_followed || quote + 1 == line.len()
    };
    let backslash = if format.escapes == Coding::Plain { b'"' } else { b'\\' };
    let (mut from, mut coding, mut in_quotation) = (at + 1, Coding::Plain, false);
    loop {
        let found = simd.find(line, from, [b'"', backslash]);
        match line.get(found)? {
            b'"' if closes(found) && (!in_quotation || found + 1 == line.len()) => {
                return Some((Span::text(at + 1..found).coded(coding), found + 1));
            }
            b'"' => {
                (from, in_quotation) =
                    (found + 1, !in_quotation && b" =".contains(&line[found - 1]))
            }
            _ => (from, coding) = (found + 2, format.escapes),
        }
    }
}

/// The text of a `field` that is not in quotes.
#[inline(always)]
fn bare(simd: impl Simd, line: &[u8], at: usize, field: &Field, escapes: Coding) -> Option<Span> {
    let word_end = |from: usize| simd.find(line, from, [b' ']);
    let mut from = match field.shape {
        Shape::Number => return Some(Span::text(at..number_end(line, at))),
        Shape::LogTime => return Some(Span::text(at..line.len().min(at + LOG_TIME_LEN))),
        Shape::IsoTime => at + "2015-05-17T10:05:03".len(),
        Shape::Spaced(spaces) => (0..spaces).fold(at, |from, _| word_end(from) + 1),
        Shape::Request => {
            memchr::memmem::find(&line[at..], b" HTTP/").map_or(at, |len| at + len + 1)
        }
        // An IPv6 address in brackets has colons of its own.
        Shape::Word if line.get(at) == Some(&b'[') => simd.find(line, at, [b']', b' ']),
        _ => at,
    };
    let is_word =
        matches!(field.shape, Shape::Word | Shape::List | Shape::Endpoint | Shape::IsoTime);
    let first = field.until.first().copied().unwrap_or(b'\n');
    let (stop, space) = (field.stop.unwrap_or(first), if is_word { b' ' } else { first });
    let backslash = if escapes == Coding::Plain { first } else { b'\\' };
    let mut coding = Coding::Plain;
    loop {
        let end = simd.find(line, from, [first, stop, space, backslash]);
        from = end + 1;
        match line.get(end) {
            Some(b'\\') if escapes != Coding::Plain => {
                from += usize::from(matches!(line.get(from), Some(b'"' | b'\\')));
                coding = escapes;
            }
            Some(_)
                if field.shape == Shape::List
                    && is_inside_list(&line[at..], end - at, &field.until) => {}
            Some(&byte)
                if Some(byte) != field.stop
                    && !(is_word && byte == b' ')
                    && !field.ends_at(line, end) => {}
            _ => return Some(Span::text(at..end).coded(coding)),
        }
    }
}

/// Whether the byte at `at` is part of a `, ` or a ` : ` between the items of a `list`.
#[inline(always)]
fn is_inside_list(list: &[u8], at: usize, until: &[u8]) -> bool {
    let (before, after) = list.split_at(at);
    let is_comma = after.starts_with(b", ") || before.ends_with(b",") && after[0] == b' ';
    let is_colon = after.starts_with(b" : ") || before.ends_with(b" :") && after[0] == b' ';
    is_comma && !until.starts_with(b", ") || is_colon && !until.starts_with(b" : ")
}

impl Field {
    /// Whether the fixed text after the field is at `at`, and what must follow that.
    #[inline(always)]
    fn ends_at(&self, line: &[u8], at: usize) -> bool {
        is_at(line, at, &self.until)
            && self.next.is_none_or(|start| match (start, &line[at + self.until.len()..]) {
                (Start::LogTime, next) => matches!(next, [b'0'..=b'3', _, b'/', ..]),
                // A request that is not valid has no protocol.
                (Start::Protocol, [] | [b'-'] | [b'-', b' ' | b'\t' | b'"', ..]) => true,
                (Start::Protocol, next) => next.starts_with(b"HTTP/") || next[0] == b' ',
            })
    }

    /// Whether `value` is one that the field can have.
    #[inline(always)]
    fn allows(&self, line: &[u8], value: Span, time: &mut TimeCheck) -> bool {
        let Range { start, end } = value.range();
        match self.shape {
            // A number that is not quoted was found by its form. It is empty only before fixed text.
            Shape::Number if self.is_quoted => number_end(&line[..end], start) == end,
            Shape::Number => {
                start < end
                    || !self.until.is_empty() && is_at(line, end, &self.until)
                    || end == line.len()
            }
            Shape::LogTime => end - start == LOG_TIME_LEN && time.starts(&line[start..]),
            Shape::IsoTime => is_iso_time(&line[start..end]),
            Shape::Endpoint => line[start..end] == *b"-" || line[start..end].contains(&b':'),
            _ => true,
        }
    }

    /// Sets the spans of the field's slots.
    #[inline(always)]
    fn store(&self, simd: impl Simd, line: &[u8], value: Span, spans: &mut [Span]) {
        let Range { start, end } = value.range();
        let text = |range| Span::unless_dash(line, range).coded(value.coding);
        spans[0] = match self.shape {
            Shape::Number => number(line, start..end),
            Shape::List if number_end(&line[..end], start) == end => number(line, start..end),
            Shape::LogTime => value.coded(Coding::LogTime),
            Shape::Request => {
                // A load balancer logs this for a connection that is not HTTP.
                let request =
                    if line[start..end].starts_with(b"- - -") { Span::default() } else { value };
                let mut parts = split_request(simd, line, request);
                parts[2] = without_origin(line, parts[2]);
                spans[1..=parts.len()].copy_from_slice(&parts);
                text(request.range())
            }
            Shape::Url => {
                let [path, query] = split_url(simd, line, text(start..end));
                (spans[1], spans[2]) = (without_origin(line, path), query);
                text(start..end)
            }
            Shape::PathOrDash => {
                let has_dash = line[start..end].ends_with(b"-") && line.get(end) != Some(&b'?');
                text(start..end - usize::from(has_dash && self.stop.is_some()))
            }
            Shape::Query => text(start + usize::from(line[start..end].starts_with(b"?"))..end),
            Shape::Endpoint => {
                let colon = line[start..end]
                    .iter()
                    .rposition(|&byte| byte == b':')
                    .map_or(end, |at| start + at);
                let brackets = usize::from(matches!(line[start..colon], [b'[', .., b']']));
                spans[1] = Span::count(line, end.min(colon + 1)..end);
                text(start + brackets..colon - brackets)
            }
            // That is how Apache writes a user with an empty name.
            Shape::Text if line[start..end] == *b"\"\"" => Span::default(),
            _ => text(start..end),
        };
    }
}

/// The place after the number or the `-` at `at`.
#[inline(always)]
fn number_end(line: &[u8], at: usize) -> usize {
    let start = at + usize::from(line.get(at) == Some(&b'-'));
    let end = digits_end(line, start);
    match line[end..] {
        [b'.', b'0'..=b'9', ..] if end > start => digits_end(line, end + 1),
        _ => end,
    }
}

/// The value of what [`number_end`] has found.
#[inline(always)]
fn number(line: &[u8], range: Range<usize>) -> Span {
    match line[range.clone()] {
        [] | [b'-'] => Span::new(0..0, Kind::Null),
        // JSON allows no zero before a digit.
        [b'0', b'0'..=b'9', ..] | [b'-', b'0', b'0'..=b'9', ..] => Span::text(range),
        _ => Span::new(range, Kind::Json),
    }
}

/// Whether `line` has `text` at `at`. Such texts are too short to be worth a call to `memcmp`.
#[inline(always)]
fn is_at(line: &[u8], at: usize, text: &[u8]) -> bool {
    line.len() - at >= text.len() && line[at..].iter().zip(text).all(|(a, b)| a == b)
}
