//! What an access log has before the time: the client's address, an ident and a user.
//!
//! Other programs put things in front of the address, and none of those may be taken for it.

use std::net::IpAddr;
use std::ops::Range;

use memchr::memmem;

use super::Span;
use crate::io::input::Simd;

/// The bytes from the time's opening bracket to its closing one.
const TIME_LEN: usize = 27;

/// The address, the ident and the user, and the place of the time's bracket.
#[inline(always)]
pub(super) fn split(simd: impl Simd, line: &[u8]) -> Option<([Span; 3], usize)> {
    let end = simd.find(line, 0, [b' ', b':']);
    if line.first().is_some_and(u8::is_ascii_digit) && line[end..].starts_with(b" - - [") {
        return Some(([Span::text(0..end), Span::default(), Span::default()], end + 5));
    }
    let (head, time) = head_of(line)?;
    let names =
        names_from(head, after_prefix(head)).or_else(|| names_from(head, last_address(head)?))?;
    Some((names, time))
}

/// Whether `line` has nothing before its address that another format would have to explain, such as
/// a syslog header.
pub(super) fn has_known_start(line: &[u8]) -> bool {
    head_of(line).is_some_and(|(head, _)| after_prefix(head) > 0 || names_from(head, 0).is_some())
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

/// The three fields of `head`, if they begin at `start`.
#[inline(never)]
fn names_from(head: &[u8], start: usize) -> Option<[Span; 3]> {
    let word_end = |from: usize| Some(from + memchr::memchr(b' ', head.get(from..)?)?);
    let mut address = start..word_end(start)?;
    address.start += label_len(&head[address.clone()]);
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
    let user =
        if name == b"\"\"" { Span::default() } else { field(user).coded_if(name.contains(&b'\\')) };
    Some([field(address), field(ident), user])
}

/// The start of the last word but two, if that is an IP address.
fn last_address(head: &[u8]) -> Option<usize> {
    let mut spaces = memchr::memrchr_iter(b' ', head).skip(1);
    let (end, start) = (spaces.next()?, spaces.next()? + 1);
    is_address(&head[start..end]).then_some(start)
}

/// The place after the zeros that truncating an open log leaves, a byte-order mark, and the
/// `web-1  | ` of Compose, which may be in colour.
fn after_prefix(head: &[u8]) -> usize {
    let skip = |text: &[u8], byte: u8| text.iter().take_while(|&&it| it == byte).count();
    let rest = &head[skip(head, 0)..];
    let mut rest = rest.strip_prefix("\u{feff}".as_bytes()).unwrap_or(rest);
    if let Some(bar) =
        memchr::memchr(b'|', rest).filter(|&bar| !rest[..bar].trim_ascii().contains(&b' '))
    {
        rest = &rest[bar + 1..];
        rest = rest.trim_ascii_start();
        rest = rest.strip_prefix(b"\x1b[0m").unwrap_or(rest);
    }
    head.len() - rest.trim_ascii_start().len()
}

/// The length of the `access.log:` or `12:` that `grep` has put in front of the address in `word`.
fn label_len(word: &[u8]) -> usize {
    let word = word.strip_suffix(b",").unwrap_or(word);
    let mut starts = memchr::memchr_iter(b':', word).map(|colon| colon + 1).peekable();
    if starts.peek().is_none() || is_address(word) {
        return 0;
    }
    starts.find(|&start| is_address(&word[start..])).unwrap_or(0)
}

fn is_address(text: &[u8]) -> bool {
    str::from_utf8(text).is_ok_and(|text| text.parse::<IpAddr>().is_ok())
}
