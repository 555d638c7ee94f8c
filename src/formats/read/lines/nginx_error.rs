//! nginx's error log:
//!
//! ```text
//! 2026/03/02 10:00:00 [error] 12#12: *5 open() failed, client: 192.0.2.1, server: a, request: "GET / HTTP/1.1"
//! ```
//!
//! Nothing in it is escaped, so the fields after the message are told only by their fixed order.

use std::ops::Range;

use memchr::memmem;

use super::Splitter;
use super::http::split_request;
use super::scan_text::{digits_end, fits};
use super::slots::Slot;
use crate::error::{Error, Result};
use crate::formats::read::span::Span;
use crate::io::input::Simd;

#[rustfmt::skip]
pub(super) static SLOTS: [Slot; 18] = [
    Slot::text("time"), Slot::text("level"), Slot::number("pid"), Slot::number("tid"),
    Slot::number("connection"), Slot::text("message"), Slot::aliased("ip", "client"),
    Slot::text("server"), Slot::extra("request"), Slot::text("method"), Slot::text("url"),
    Slot::text("path"), Slot::text("query"), Slot::text("protocol"), Slot::extra("subrequest"),
    Slot::text("upstream"), Slot::text("host"), Slot::aliased("referer", "referrer"),
];

const MESSAGE: usize = 5;
const CLIENT: usize = 6;
const SERVER: usize = 7;
const REQUEST: usize = 8;

/// What starts each quoted field after the server, with its slot.
const QUOTED: [(&str, usize); 5] = [
    (", request: \"", REQUEST),
    (", subrequest: \"", 14),
    (", upstream: \"", 15),
    (", host: \"", 16),
    (", referrer: \"", 17),
];

const TIME: &[u8] = b"0000/00/00 00:00:00";

pub(super) struct NginxError;

impl Splitter for NginxError {
    #[inline(always)]
    fn split(&mut self, simd: impl Simd, line: &[u8], spans: &mut [Span]) -> Result<()> {
        let fault =
            "not a line of nginx's error log: it does not start with a time, a level and a process";
        let (head, message) = head(line).ok_or_else(|| Error::bad_record(fault))?;
        let spans = &mut spans[..SLOTS.len()];
        spans.fill(Span::default());
        spans[..MESSAGE].copy_from_slice(&head);
        split_context(line, message, spans);
        let parts = split_request(simd, line, spans[REQUEST]);
        spans[REQUEST + 1..][..parts.len()].copy_from_slice(&parts);
        Ok(())
    }
}

pub(super) fn is_typical(line: &[u8]) -> bool {
    head(line).is_some()
}

/// The fields before the message, and where that starts.
fn head(line: &[u8]) -> Option<([Span; MESSAGE], usize)> {
    let after =
        |at: usize, text: &[u8]| line.get(at..)?.starts_with(text).then_some(at + text.len());
    let number = |start: usize| Some(start..digits_end(line, start)).filter(|it| !it.is_empty());
    let start = after(TIME.len(), b" [").filter(|_| fits(line, TIME))?;
    let level =
        start..start + line[start..].iter().take_while(|it| it.is_ascii_lowercase()).count();
    let pid = number(after(level.end, b"] ")?)?;
    let tid = number(after(pid.end, b"#")?)?;
    let rest = after(tid.end, b": ")?;
    let connection =
        after(rest, b"*").and_then(number).and_then(|it| Some((after(it.end, b" ")?, it)));
    let (message, connection) = connection.unwrap_or((rest, 0..0));
    let [pid, tid, connection] = [pid, tid, connection].map(|range| Span::count(line, range));
    Some(([Span::text(0..TIME.len()), Span::text(level), pid, tid, connection], message))
}

/// Parts the `message` from the fields that follow it if it is about a connection.
fn split_context(line: &[u8], message: usize, spans: &mut [Span]) {
    spans[MESSAGE] = Span::text(message..line.len());
    let Some((end, client, server)) = client_and_server(line, message) else { return };
    (spans[MESSAGE], spans[CLIENT]) = (Span::text(message..end), Span::text(client));
    let mut at = memmem::find(&line[server..], b", ").map_or(line.len(), |len| server + len);
    spans[SERVER] = Span::text(server..at);
    for (index, (key, slot)) in QUOTED.into_iter().enumerate() {
        if !line[at..].starts_with(key.as_bytes()) {
            continue;
        }
        let start = at + key.len();
        let ends_value = |quote: &usize| {
            let later = QUOTED[index + 1..].iter().map(|(key, _)| *key).chain([", bytes from/to"]);
            quote + 1 == line.len()
                || later.into_iter().any(|key| line[quote + 1..].starts_with(key.as_bytes()))
        };
        // nginx cuts an entry at 2 KiB, which can leave a quote open.
        let quotes = memchr::memchr_iter(b'"', &line[start..]).map(|len| start + len);
        let end = quotes.into_iter().find(ends_value).unwrap_or(line.len());
        (spans[slot], at) = (Span::text(start..end), line.len().min(end + 1));
    }
}

/// Where the message ends, where the client's address is, and where the server's name starts.
fn client_and_server(line: &[u8], message: usize) -> Option<(usize, Range<usize>, usize)> {
    const CLIENT_KEY: &[u8] = b" client: ";
    const SERVER_KEY: &[u8] = b", server: ";
    memmem::find_iter(&line[message..], CLIENT_KEY).find_map(|len| {
        let (before, start) = (&line[..message + len], message + len + CLIENT_KEY.len());
        let before = before.strip_suffix(b", udp").or(before.strip_suffix(b","))?;
        let end = start + memchr::memchr(b',', &line[start..])?;
        let is_context = line[end..].starts_with(SERVER_KEY) && !line[start..end].contains(&b' ');
        is_context.then_some((before.len().max(message), start..end, end + SERVER_KEY.len()))
    })
}
