//! What the logs of web servers have in common: a request line, and the time of Common Log Format.

use std::ops::Range;

use jiff::civil::Date;

use super::scan_text::two_digits;
use crate::formats::read::coding::{LOG_TIME_LEN, month_number};
use crate::formats::read::span::Span;
use crate::io::input::Simd;

/// The parts of a request line.
pub(super) const REQUEST: [&str; 5] = ["method", "url", "path", "query", "protocol"];

/// The least and the greatest byte at each place of a time.
const LEAST: &[u8; LOG_TIME_LEN] = b"00/Aaa/0000:00:00:00 +0000";
const GREATEST: &[u8; LOG_TIME_LEN] = b"39/Zzz/9999:29:59:69 -2959";

/// Checks times such as `17/May/2015:10:05:03 +0000`.
#[derive(Clone, Debug)]
pub(super) struct TimeCheck {
    /// The last date that was found valid.
    date: [u8; 11],
}

impl TimeCheck {
    pub fn new() -> TimeCheck {
        TimeCheck { date: *b"01/Jan/1970" }
    }

    /// Whether `text` starts with a time.
    #[inline(always)]
    pub fn starts(&mut self, text: &[u8]) -> bool {
        let Some(time) = text.first_chunk::<LOG_TIME_LEN>() else { return false };
        let mut outside = 0;
        // Two windows of 16 bytes overlap, so that each is one vector.
        for start in [0, LOG_TIME_LEN - 16] {
            for at in start..start + 16 {
                outside |=
                    LEAST[at].saturating_sub(time[at]) | time[at].saturating_sub(GREATEST[at]);
            }
        }
        if time[..11] != self.date {
            let year = i16::from(two_digits(&time[7..])) * 100 + i16::from(two_digits(&time[9..]));
            let date = |month: u8| Date::new(year, month as i8, two_digits(time) as i8).ok();
            if outside != 0 || month_number(&time[3..6]).and_then(date).is_none() {
                return false;
            }
            self.date.copy_from_slice(&time[..11]);
        }
        let [hour, second, offset] = [12, 18, 22].map(|at| two_digits(&time[at..]));
        (outside == 0) & (hour < 24) & (second <= 60) & (offset < 24)
    }
}

/// The [parts](REQUEST) of `GET /a?b HTTP/1.1`. A request of one word, as scanners send, is all URL.
#[inline(always)]
pub(super) fn split_request(simd: impl Simd, line: &[u8], request: Span) -> [Span; 5] {
    let part = |range: Range<usize>| Span::text(range).coded(request.coding);
    let Range { mut start, mut end } = Span::unless_dash(line, request.range()).range();
    let (mut method, mut protocol) = (Span::default(), Span::default());
    let space = simd.find(line, start, [b' ']);
    if space < end {
        method = part(start..space);
        start = space + 1;
        let is_protocol = |&at: &usize| at >= start && line[at..end].starts_with(b" HTTP/");
        let last_space = || line[..end].iter().rposition(|&byte| byte == b' ');
        let usual = end.checked_sub(" HTTP/1.1".len()).filter(is_protocol);
        if let Some(space) = usual.or_else(|| last_space().filter(is_protocol)) {
            protocol = part(space + 1..end);
            end = space;
        }
    }
    let [path, query] = split_url(simd, line, part(start..end));
    [method, part(start..end), path, query, protocol]
}

/// What `url` has before its question mark, and after it.
#[inline(always)]
pub(super) fn split_url(simd: impl Simd, line: &[u8], url: Span) -> [Span; 2] {
    let Range { start, end } = url.range();
    let mark = simd.find(&line[..end], start, [b'?']);
    [start..mark, end.min(mark + 1)..end].map(|range| Span::text(range).coded(url.coding))
}

/// `path` without the `https://host:443` that a load balancer or a proxy logs before it.
#[inline(always)]
pub(super) fn without_origin(line: &[u8], path: Span) -> Span {
    let text = &line[path.range()];
    let scheme = text.iter().take_while(|byte| byte.is_ascii_alphabetic()).count();
    let Some(rest) = text[scheme..].strip_prefix(b"://") else { return path };
    let len = rest.iter().position(|&byte| byte == b'/').map_or(0, |slash| rest.len() - slash);
    Span { start: path.end - len as u32, ..path }
}
