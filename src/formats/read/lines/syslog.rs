//! Syslog, as RFC 3164 and RFC 5424 send it, and as daemons write it to files:
//!
//! ```text
//! <34>Oct 11 22:14:15 host program[12]: message
//! 2026-10-11T22:14:15.003+02:00 host program[12]: message
//! <34>1 2026-10-11T22:14:15.003Z host program 12 id [structured data] message
//! ```

use std::ops::Range;

use super::scan_text::{digits_end, fits, is_iso_time, two_digits, word};
use super::slots::Slot;
use crate::formats::read::coding::month_number;
use crate::formats::read::span::Span;

pub(super) static SLOTS: [Slot; 5] = [
    Slot::text("time"),
    Slot::text("host"),
    Slot::text("program"),
    Slot::number("pid"),
    Slot::text("message"),
];

pub(super) const FAULT: &str = "not a syslog line: it does not start with a time and a host";

/// Log levels. A line that has one of these in place of a host is another kind of log.
const LEVELS: [&str; 8] = ["trace", "debug", "info", "notice", "warn", "warning", "error", "fatal"];

/// The levels that only syslog has.
const SHORT_LEVELS: [&str; 4] = ["err", "crit", "alert", "emerg"];

/// A colon or a bracket that is further into a message is part of its text.
const LONGEST_TAG: usize = 64;

type Spans = [Span; SLOTS.len()];

pub(super) fn is_typical(line: &[u8]) -> bool {
    parse(line).is_some_and(|[time, host, program, _, message]| {
        let host = &line[host.range()];
        let is_name =
            host.iter().all(|byte| byte.is_ascii_alphanumeric() || b".-_:".contains(byte));
        let is_level = LEVELS.iter().any(|level| host.eq_ignore_ascii_case(level.as_bytes()));
        // Many other logs have an RFC 3339 time, a word, and then `key:value`.
        let is_doubtful = message.start == program.end + 1 && is_iso_time(&line[time.range()]);
        line.starts_with(b"<")
            || (is_name && !is_level && !program.range().is_empty() && !is_doubtful)
    })
}

pub(super) fn parse(line: &[u8]) -> Option<Spans> {
    let mut at = 0;
    if line.starts_with(b"<") {
        let digits = line[1..].iter().take_while(|byte| byte.is_ascii_digit()).count();
        at = (matches!(digits, 1..=3) && line.get(digits + 1) == Some(&b'>'))
            .then_some(digits + 2)?;
    }
    if line[at..].starts_with(b"1 ") { parse_5424(line, at + 2) } else { parse_3164(line, at) }
}

fn parse_3164(line: &[u8], start: usize) -> Option<Spans> {
    let rest = &line[start..];
    let clock = match month_number(rest) {
        Some(_) if fits(&rest[3..], b" 00 00:00:00") || fits(&rest[3..], b"  0 00:00:00") => 7,
        Some(_) if fits(&rest[3..], b" 0 00:00:00") => 6,
        _ => is_iso_time(rest).then_some(0)?,
    };
    let (day, at) = if clock == 0 { (8, 11) } else { (clock - 3, clock) };
    let [day, hour, minute, second] = [day, at, at + 3, at + 6].map(|at| two_digits(&rest[at..]));
    ((1..=31).contains(&day) && hour < 24 && minute < 60 && second <= 60).then_some(())?;
    let time = start..word(line, start + clock)?.end;
    let mut host = word(line, time.end + 1)?;
    let mut tag_start = line.len().min(host.end + 1);
    // A message that never left its machine has no host.
    if line[host.clone()].ends_with(b":") && !line[host.clone()].ends_with(b"::") {
        (tag_start, host) = (host.start, 0..0);
    }
    let (program, pid, message) = tag(line, tag_start).unwrap_or((0..0, 0..0, tag_start));
    let [time, host, program, message] = [time, host, program, message..line.len()].map(Span::text);
    Some([time, host, program, Span::count(line, pid), message])
}

/// The program, the pid and the start of the message.
type Tag = (Range<usize>, Range<usize>, usize);

/// The tag at `start`, if there is one: `program[pid]: `, `program: ` or `program:`.
fn tag(line: &[u8], mut start: usize) -> Option<Tag> {
    // BusyBox writes the facility and the level first, as in `auth.info`.
    let first = &line[word(line, start)?];
    let is_level =
        |level: &&str| first.strip_suffix(level.as_bytes()).is_some_and(|it| it.ends_with(b"."));
    if LEVELS.iter().chain(&SHORT_LEVELS).any(is_level) {
        start += first.len() + 1;
    }
    let word = word(line, start)?;
    let text = &line[word.clone()];
    if let Some(len) = glued_name_len(text) {
        return Some((start..start + len, 0..0, start + len + 1));
    }
    let open = match text.iter().position(|&byte| byte == b'[').filter(|&open| open > 0) {
        Some(open) => start + text[open..].contains(&b']').then_some(open)?,
        None if text.ends_with(b":") => {
            return Some((start..word.end - 1, 0..0, line.len().min(word.end + 1)));
        }
        None => start + spaced_name_len(&line[start..])?,
    };
    let close = open + memchr::memchr(b']', &line[open..])?;
    let mut message = close + 1;
    for byte in *b": " {
        message += usize::from(line.get(message) == Some(&byte));
    }
    Some((start..open, open + 1..close, message))
}

/// The length of the name in a `word` such as `program:message`. A URL or an IPv6 address has none.
fn glued_name_len(word: &[u8]) -> Option<usize> {
    let len = word.iter().position(|it| !it.is_ascii_alphanumeric() && !b"_-./".contains(it))?;
    match &word[len..] {
        [.., b':' | b']'] | [b':', b':', ..] | [b':', b'/', b'/', ..] => None,
        [b':', ..] if word[0].is_ascii_alphabetic() => Some(len),
        _ => None,
    }
}

/// The length of the name in `Some App[12]: `. Only the pid tells such a name from a message.
fn spaced_name_len(text: &[u8]) -> Option<usize> {
    let len = memchr::memchr2(b'[', b':', &text[..text.len().min(LONGEST_TAG)])?;
    let close = digits_end(text, len + 1);
    let has_pid = text[len] == b'[' && close > len + 1 && text[close..].starts_with(b"]:");
    (has_pid && len > 0 && text[len - 1] != b' ').then_some(len)
}

fn parse_5424(line: &[u8], start: usize) -> Option<Spans> {
    let time =
        word(line, start).filter(|t| is_iso_time(&line[start..]) || &line[t.clone()] == b"-")?;
    let host = word(line, time.end + 1)?;
    let program = word(line, host.end + 1)?;
    let pid = word(line, program.end + 1)?;
    let message_id = word(line, pid.end + 1)?;
    let mut at = line.len().min(after_structured_data(line, message_id.end + 1)? + 1);
    if line[at..].starts_with(b"\xef\xbb\xbf") {
        at += 3;
    }
    let [time, host, program] = [time, host, program].map(|range| Span::unless_dash(line, range));
    Some([time, host, program, Span::count(line, pid), Span::text(at..line.len())])
}

fn after_structured_data(line: &[u8], mut at: usize) -> Option<usize> {
    match line.get(at)? {
        b'-' => return Some(at + 1),
        b'[' => {}
        _ => return None,
    }
    let mut quoted = false;
    loop {
        match line.get(at)? {
            b'\\' => at += 1,
            b'"' => quoted = !quoted,
            b']' if !quoted && line.get(at + 1) != Some(&b'[') => return Some(at + 1),
            _ => {}
        }
        at += 1;
    }
}
