//! Apache and nginx access logs, in Common and Combined Log Format:
//!
//! ```text
//! ip ident user [17/May/2015:10:05:03 +0000] "GET /a?b HTTP/1.1" 200 512 "referer" "agent"
//! ```

use std::ops::Range;

use jiff::civil::Date;

use super::{Span, Splitter, client, digits_end, hex_escape, month_number, two_digits};
use crate::error::{Error, Result};
use crate::formats::Column;
use crate::io::input::Simd;
use crate::value::Kind;

pub(super) const COLUMNS: [&str; 13] = [
    "ip", "ident", "user", "time", "method", "url", "path", "query", "protocol", "status", "bytes",
    "referer", "agent",
];
pub(super) const NUMBERS: [usize; 2] = [STATUS, BYTES];

const TIME: usize = 3;
const METHOD: usize = 4;
pub(super) const URL: usize = 5;
const PATH: usize = 6;
const QUERY: usize = 7;
const PROTOCOL: usize = 8;
const STATUS: usize = 9;
const BYTES: usize = 10;
const REFERER: usize = 11;
const AGENT: usize = 12;

/// The least and the greatest byte at each place from the time's bracket into the request.
const LEAST: &[u8; 32] = b"[00/Aaa/0000:00:00:00 +0000] \"\0\0";
const GREATEST: &[u8; 32] = b"[39/Zzz/9999:29:59:69 -2959] \"\xff\xff";
const TIME_LEN: usize = 26;

type Spans = [Span; COLUMNS.len()];

pub(super) struct Access {
    splits_request: bool,
    /// The last date that was found valid, after its bracket.
    date: [u8; 12],
}

impl Access {
    pub fn new(columns: &[Column]) -> Access {
        let request = columns.get(METHOD..=PROTOCOL).unwrap_or_default();
        Access { splits_request: request.iter().any(|column| column.used), date: *b"[01/Jan/1970" }
    }

    /// Gives what is wrong with the line, if anything is.
    #[inline(always)]
    fn fill(
        &mut self,
        simd: impl Simd,
        line: &[u8],
        spans: &mut Spans,
    ) -> Result<(), &'static str> {
        let (names, time) = client::split(simd, line)
            .ok_or("it does not start with an address, two names and a time")?;
        spans[..TIME].copy_from_slice(&names);
        if !line[time..].first_chunk().is_some_and(|stamp| self.is_time(stamp)) {
            return Err("no time and quoted request follow the address");
        }
        spans[TIME] = Span::text(time + 1..time + 1 + TIME_LEN).coded_if(true);

        let request =
            quoted(simd, line, time + TIME_LEN + 3).ok_or("the request's quote is not closed")?;
        if self.splits_request {
            split_request(simd, line, request, spans);
        }
        let status =
            count(line, request.end as usize + 1).ok_or("no status follows the request")?;
        let bytes = count(line, status.end).ok_or("no size follows the status")?;
        let mut at = bytes.end;
        (spans[STATUS], spans[BYTES]) = (digits_or_dash(line, status), digits_or_dash(line, bytes));

        // Common Log Format ends here. Fields after the agent are ignored.
        for (column, fault) in [
            (REFERER, "the referer's quote is not closed"),
            (AGENT, "the agent's quote is not closed"),
        ] {
            spans[column] = Span::default();
            if line[at..].starts_with(b" \"") {
                let field = quoted(simd, line, at + 1).ok_or(fault)?;
                spans[column] = Span::unless_dash(line, field.range()).coded_if(field.coded);
                at = field.end as usize + 1;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn is_time(&mut self, stamp: &[u8; 32]) -> bool {
        let mut outside = 0;
        for at in 0..stamp.len() {
            outside |= LEAST[at].saturating_sub(stamp[at]) | stamp[at].saturating_sub(GREATEST[at]);
        }
        if stamp[..12] != self.date {
            let year =
                i16::from(two_digits(&stamp[8..])) * 100 + i16::from(two_digits(&stamp[10..]));
            let date = |month: u8| Date::new(year, month as i8, two_digits(&stamp[1..]) as i8).ok();
            if outside != 0 || month_number(&stamp[4..7]).and_then(date).is_none() {
                return false;
            }
            self.date.copy_from_slice(&stamp[..12]);
        }
        let [hour, second, offset] = [13, 19, 23].map(|at| two_digits(&stamp[at..]));
        (outside == 0) & (hour < 24) & (second <= 60) & (offset < 24)
    }
}

impl Splitter for Access {
    #[inline(always)]
    fn split(&mut self, simd: impl Simd, line: &[u8], spans: &mut [Span]) -> Result<()> {
        let Some(spans) = spans.first_chunk_mut() else { return Ok(()) };
        let filled = self.fill(simd, line, spans);
        filled.map_err(|fault| Error::bad_record(format!("not an access log line: {fault}")))
    }

    fn decode(column: usize, text: &mut [u8]) -> usize {
        match text.first_chunk_mut() {
            Some(time) if column == TIME => to_rfc3339(time),
            _ => unescape(text),
        }
    }
}

/// The inside of the quotes that open at `open`.
#[inline(always)]
fn quoted(simd: impl Simd, line: &[u8], open: usize) -> Option<Span> {
    let (mut from, mut escapes) = (open + 1, false);
    loop {
        let at = simd.find(line, from, [b'"', b'\\']);
        if *line.get(at)? == b'"' {
            return Some(Span::text(open + 1..at).coded_if(escapes));
        }
        (from, escapes) = (at + 2, true);
    }
}

/// The digits or the `-` that follow the space at `space`.
#[inline(always)]
fn count(line: &[u8], space: usize) -> Option<Range<usize>> {
    let (&[b' ', first], start) = (line.get(space..)?.first_chunk()?, space + 1) else {
        return None;
    };
    let end = digits_end(line, start) + usize::from(first == b'-');
    (end > start && matches!(line.get(end), Some(b' ') | None)).then_some(start..end)
}

/// Like [`Span::count`], for what [`count`] has checked.
#[inline(always)]
fn digits_or_dash(line: &[u8], range: Range<usize>) -> Span {
    match line[range.start] {
        b'1'..=b'9' => Span::new(range, Kind::Json),
        _ => Span::count(line, range),
    }
}

/// Splits `GET /a?b HTTP/1.1`. A request of one word, as scanners send, is all URL.
#[inline(always)]
fn split_request(simd: impl Simd, line: &[u8], request: Span, spans: &mut Spans) {
    let part = |range: Range<usize>| Span::text(range).coded_if(request.coded);
    let Range { mut start, mut end } = Span::unless_dash(line, request.range()).range();
    (spans[METHOD], spans[PROTOCOL]) = (Span::default(), Span::default());
    let space = simd.find(line, start, [b' ']);
    if space < end {
        spans[METHOD] = part(start..space);
        start = space + 1;
        let is_protocol = |&at: &usize| at >= start && line[at..end].starts_with(b" HTTP/");
        let last_space = || line[..end].iter().rposition(|&byte| byte == b' ');
        let usual = Some(end - " HTTP/1.1".len()).filter(is_protocol);
        if let Some(space) = usual.or_else(|| last_space().filter(is_protocol)) {
            spans[PROTOCOL] = part(space + 1..end);
            end = space;
        }
    }
    let mark = simd.find(&line[..end], start, [b'?']);
    spans[URL] = part(start..end);
    spans[PATH] = part(start..mark);
    spans[QUERY] = part(end.min(mark + 1)..end);
}

/// Rewrites `17/May/2015:10:05:03 +0000` as `2015-05-17T10:05:03+00:00`.
fn to_rfc3339(time: &mut [u8; TIME_LEN]) -> usize {
    let old = *time;
    let month = month_number(&old[3..6]).unwrap_or(0);
    time[..4].copy_from_slice(&old[7..11]);
    time[4..11].copy_from_slice(&[
        b'-',
        b'0' + month / 10,
        b'0' + month % 10,
        b'-',
        old[0],
        old[1],
        b'T',
    ]);
    time[11..19].copy_from_slice(&old[12..20]);
    time[19..25].copy_from_slice(&[old[21], old[22], old[23], b':', old[24], old[25]]);
    25
}

/// Undoes `\"` and `\\`, and the `\xHH` of characters that can be shown. Others, such as `\x16`, stay,
/// because they stand for what is not text.
fn unescape(text: &mut [u8]) -> usize {
    let (mut from, mut len) = (0, 0);
    while from < text.len() {
        if let Some(character) = escaped_character(&text[from..]) {
            len += character.encode_utf8(&mut text[len..]).len();
            from += 4 * character.len_utf8();
            continue;
        }
        from += usize::from(matches!(text[from..], [b'\\', b'"' | b'\\', ..]));
        text[len] = text[from];
        (from, len) = (from + 1, len + 1);
    }
    len
}

/// The character whose UTF-8 `text` starts with, in escapes, unless it is a control character.
fn escaped_character(text: &[u8]) -> Option<char> {
    hex_escape(text)?;
    let bytes = [0, 4, 8, 12].map(|at| text.get(at..).and_then(hex_escape).unwrap_or(0));
    bytes.utf8_chunks().next()?.valid().chars().next().filter(|it| !it.is_control())
}
