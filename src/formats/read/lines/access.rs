//! Apache and nginx access logs, in Common and Combined Log Format:
//!
//! ```text
//! ip ident user [17/May/2015:10:05:03 +0000] "GET /a?b HTTP/1.1" 200 512 "referer" "agent"
//! ```

use std::ops::Range;

use super::http::{TimeCheck, split_request};
use super::scan_text::digits_end;
use super::slots::Slot;
use super::{Splitter, client, split};
use crate::error::{Error, Result};
use crate::formats::read::coding::{Coding, LOG_TIME_LEN};
use crate::formats::read::span::Span;
use crate::io::input::Simd;
use crate::value::Kind;

#[rustfmt::skip]
pub(super) static SLOTS: [Slot; 15] = [
    Slot::extra("vhost"), Slot::text("ip"), Slot::text("ident"), Slot::text("user"),
    Slot::text("time"), Slot::text("method"), Slot::text("url"), Slot::text("path"),
    Slot::text("query"), Slot::text("protocol"), Slot::number("status"), Slot::number("bytes"),
    Slot::text("referer"), Slot::text("agent"), Slot::extra("extra"),
];

const TIME: usize = 4;
const REQUEST: Range<usize> = 5..10;
const STATUS: usize = 10;
const BYTES: usize = 11;
const REFERER: usize = 12;
const AGENT: usize = 13;
const EXTRA: usize = 14;

type Spans = [Span; SLOTS.len()];

pub(super) struct Access {
    splits_request: bool,
    time: TimeCheck,
}

impl Access {
    /// A splitter for the slots that are `used`.
    pub fn new(used: &[bool]) -> Access {
        let splits_request = used.get(REQUEST).is_some_and(|request| request.contains(&true));
        Access { splits_request, time: TimeCheck::new() }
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
        let time = time + 1..time + 1 + LOG_TIME_LEN;
        if !(self.time.starts(&line[time.start..]) && line[time.end..].starts_with(b"] \"")) {
            return Err("no time and quoted request follow the address");
        }
        spans[TIME] = Span::text(time.clone()).coded(Coding::LogTime);

        let request =
            quoted(simd, line, time.end + 2).ok_or("the request's quote is not closed")?;
        if self.splits_request {
            spans[REQUEST].copy_from_slice(&split_request(simd, line, request));
        }
        let status =
            count(line, request.end as usize + 1).ok_or("no status follows the request")?;
        let bytes = count(line, status.end).ok_or("no size follows the status")?;
        let mut at = bytes.end;
        (spans[STATUS], spans[BYTES]) = (digits_or_dash(line, status), digits_or_dash(line, bytes));

        // Common Log Format ends here.
        for (column, fault) in [
            (REFERER, "the referer's quote is not closed"),
            (AGENT, "the agent's quote is not closed"),
        ] {
            spans[column] = Span::default();
            if line[at..].starts_with(b" \"") {
                let field = quoted(simd, line, at + 1).ok_or(fault)?;
                spans[column] = Span::unless_dash(line, field.range()).coded(field.coding);
                at = field.end as usize + 1;
            }
        }
        spans[EXTRA] = Span::text(at + usize::from(line.get(at) == Some(&b' '))..line.len());
        Ok(())
    }
}

impl Splitter for Access {
    #[inline(always)]
    fn split(&mut self, simd: impl Simd, line: &[u8], spans: &mut [Span]) -> Result<()> {
        let mut unwanted = None;
        let spans = spans.first_chunk_mut().unwrap_or_else(|| unwanted.insert(Spans::default()));
        let filled = self.fill(simd, line, spans);
        filled.map_err(|fault| Error::bad_record(format!("not an access log line: {fault}")))
    }
}

/// Whether `line` is a good one, with nothing before its address that another format would have
/// to explain, such as a syslog header.
pub(super) fn is_typical(line: &[u8]) -> bool {
    split(&mut Access::new(&[]), line, &mut []).is_ok() && client::has_known_start(line)
}

/// The inside of the quotes that open at `open`.
#[inline(always)]
fn quoted(simd: impl Simd, line: &[u8], open: usize) -> Option<Span> {
    let (mut from, mut escapes) = (open + 1, false);
    loop {
        let at = simd.find(line, from, [b'"', b'\\']);
        if *line.get(at)? == b'"' {
            return Some(Span::text(open + 1..at).coded(Coding::ServerString.when(escapes)));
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
