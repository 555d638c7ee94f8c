//! What an access log has before the time: perhaps a virtual host, and then the client's address,
//! an ident and a user.
//!
//! Other programs put things in front of the address, and none of those may be taken for it.

use std::net::IpAddr;
use std::ops::Range;

use memchr::memmem;

use super::prefix::compose_prefix;
use super::scan_text::is_iso_time;
use crate::formats::read::coding::{Coding, LOG_TIME_LEN};
use crate::formats::read::span::Span;
use crate::io::input::Simd;

/// The bytes from the time's opening bracket to its closing one.
const TIME_LEN: usize = LOG_TIME_LEN + 1;

/// What follows the address on most lines.
const NO_NAMES: &[u8] = b" - - [";

/// The virtual host, the address, the ident and the user, and the place of the time's bracket.
#[inline(always)]
pub(super) fn split(simd: impl Simd, line: &[u8]) -> Option<([Span; 4], usize)> {
    let is_usual = |start: usize, end: usize| {
        line.get(start).is_some_and(u8::is_ascii_digit) && line[end..].starts_with(NO_NAMES)
    };
    let (none, end) = (Span::default(), simd.find(line, 0, [b' ', b':']));
    if is_usual(0, end) {
        return Some(([none, Span::text(0..end), none, none], end + NO_NAMES.len() - 1));
    }
    let space = simd.find(line, end, [b' ']);
    let end = simd.find(line, space + 1, [b' ', b':']);
    if is_usual(space + 1, end) && is_host(&line[..space]) {
        let names = [Span::text(0..space), Span::text(space + 1..end), none, none];
        return Some((names, end + NO_NAMES.len() - 1));
    }
    let (head, time) = head_of(line)?;
    let names = known_names(head).or_else(|| names_from(head, last_address(head)?))?;
    Some((names, time))
}

/// Whether `line` has only what this module knows before its time.
pub(super) fn has_known_start(line: &[u8]) -> bool {
    head_of(line)
        .is_some_and(|(head, _)| compose_prefix(head).is_some() || known_names(head).is_some())
}

/// The fields of `head`, if nothing unknown stands before them.
#[inline(never)]
fn known_names(head: &[u8]) -> Option<[Span; 4]> {
    let start = after_prefix(head);
    names_from(head, start).or_else(|| {
        let end = start + memchr::memchr(b' ', &head[start..])?;
        let host = start + label_len(&head[start..end], is_named_host)..end;
        let [_, address, ident, user] = names_from(head, end + 1)?;
        let is_sure = is_address(&head[address.range()]) || head[host.clone()].contains(&b':');
        (is_sure && is_host(&head[host.clone()]))
            .then(|| [Span::unless_dash(head, host), address, ident, user])
    })
}

/// Whether `word` is a host and perhaps a port. nginx leaves the host out if a request names none.
#[inline(always)]
fn is_host(word: &[u8]) -> bool {
    let port = word.iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
    match word[..word.len() - port].strip_suffix(b":").unwrap_or(word) {
        [b'[', .., b']'] => true,
        name => name.iter().all(|byte| byte.is_ascii_alphanumeric() || b".-_*".contains(byte)),
    }
}

fn is_named_host(word: &[u8]) -> bool {
    is_host(word) && !word.iter().all(u8::is_ascii_digit)
}

/// What stands before the time, and the place of the time's bracket.
#[inline(never)]
fn head_of(line: &[u8]) -> Option<(&[u8], usize)> {
    // A user's name can have brackets, but a quote in it is escaped.
    let closed =
        line.windows(3).position(|it| it == b"] \"").and_then(|it| it.checked_sub(TIME_LEN));
    let time =
        closed.filter(|&at| line[at] == b'[').or_else(|| Some(memmem::find(line, b" [")? + 1))?;
    Some((line[..time].strip_suffix(b" ")?, time))
}

/// The fields of `head`, if it has no virtual host and its address begins at `start`.
#[inline(never)]
fn names_from(head: &[u8], start: usize) -> Option<[Span; 4]> {
    let word_end = |from: usize| Some(from + memchr::memchr(b' ', head.get(from..)?)?);
    let mut address = start..word_end(start)?;
    address.start += label_len(&head[address.clone()], is_address);
    // A proxy lists the addresses that a request came through.
    while head[..address.end].ends_with(b",") {
        address.end = word_end(address.end + 1)?;
    }
    let ident = address.end + 1..word_end(address.end + 1)?;
    let user = ident.end + 1..head.len();
    // A user's name can have spaces. But after an ident, or if it ends as a missing name does, the
    // line more likely has some other prefix before the address.
    let name = &head[user.clone()];
    let is_prefixed = || {
        &head[ident.clone()] != b"-" || !is_address(&head[address.clone()]) && name.ends_with(b" -")
    };
    if name.contains(&b' ') && is_prefixed() {
        return None;
    }
    let field = |range: Range<usize>| Span::unless_dash(head, range);
    let user = if name == b"\"\"" {
        Span::default()
    } else {
        field(user).coded(Coding::ServerString.when(name.contains(&b'\\')))
    };
    Some([Span::default(), field(address), field(ident), user])
}

/// The start of the last word but two, if that is an IP address.
fn last_address(head: &[u8]) -> Option<usize> {
    let mut spaces = memchr::memrchr_iter(b' ', head).skip(1);
    let (end, start) = (spaces.next()?, spaces.next()? + 1);
    is_address(&head[start..end]).then_some(start)
}

/// The place after the zeros that truncating an open log leaves, a byte-order mark, the
/// `web-1  | ` of Compose, which may be in colour, and the time of `docker logs -t`.
fn after_prefix(head: &[u8]) -> usize {
    let rest = &head[head.iter().take_while(|&&byte| byte == 0).count()..];
    let rest = rest.strip_prefix("\u{feff}".as_bytes()).unwrap_or(rest);
    let rest = compose_prefix(rest).map_or(rest, |(_, len)| &rest[len..]);
    let time_len = memchr::memchr(b' ', rest).filter(|_| is_iso_time(rest)).unwrap_or(0);
    head.len() - rest[time_len..].trim_ascii_start().len()
}

/// The length of the `access.log:` or `12:` that `grep` has put in `word`, before what `is_wanted`.
fn label_len(word: &[u8], is_wanted: fn(&[u8]) -> bool) -> usize {
    let word = word.strip_suffix(b",").unwrap_or(word);
    let mut starts = memchr::memchr_iter(b':', word).map(|colon| colon + 1).peekable();
    if starts.peek().is_none() || is_wanted(word) {
        return 0;
    }
    starts.find(|&start| is_wanted(&word[start..])).unwrap_or(0)
}

fn is_address(text: &[u8]) -> bool {
    str::from_utf8(text).is_ok_and(|text| text.parse::<IpAddr>().is_ok())
}
