//! What a container's runtime or a syslog daemon puts before each line that a program logs:
//!
//! ```text
//! 2026-03-02T10:00:00.1Z stdout F message
//! web-1  | message
//! Mar  2 10:00:00 host program[12]: message
//! ```

use std::ops::Range;

use super::scan_text::{is_iso_time, word};
use super::slots::Slot;
use super::syslog;
use crate::formats::InputFormat;
use crate::formats::read::span::Span;

/// The most slots of a prefix.
pub(super) const PREFIX_SLOTS: usize = 5;

/// The length of the time that `docker compose logs -t` writes, which has nine decimal places.
const DOCKER_TIME_LEN: usize = "2026-03-02T10:00:00.123456789Z".len();

static CRI_SLOTS: [Slot; 3] = [Slot::text("time"), Slot::text("stream"), Slot::text("message")];
static COMPOSE_SLOTS: [Slot; 2] = [Slot::text("container"), Slot::text("message")];
static TIMED_COMPOSE_SLOTS: [Slot; 3] =
    [Slot::text("container"), Slot::text("time"), Slot::text("message")];

/// A kind of prefix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Prefix {
    /// That of Kubernetes' Container Runtime Interface.
    Cri,
    Compose {
        has_time: bool,
    },
    Syslog,
}

/// A line that has been parted from its prefix.
pub(super) struct Parted {
    /// The value of each slot.
    pub spans: [Span; PREFIX_SLOTS],
    /// Where the message starts.
    pub message: usize,
    /// The stream or the container. Only lines from the same one can belong together.
    pub origin: Range<usize>,
    /// Whether the runtime has cut the line, and the next one goes on with it.
    pub is_partial: bool,
}

impl Prefix {
    /// The prefix of `format`, as `lines` show it.
    pub fn of(format: InputFormat, lines: &[&[u8]]) -> Option<Prefix> {
        let timed = Prefix::Compose { has_time: true };
        let has_time =
            || 2 * lines.iter().filter(|line| timed.part(line).is_some()).count() > lines.len();
        match format {
            InputFormat::Cri => Some(Prefix::Cri),
            InputFormat::Compose => Some(Prefix::Compose { has_time: has_time() }),
            InputFormat::Syslog => Some(Prefix::Syslog),
            _ => None,
        }
    }

    pub fn format(self) -> InputFormat {
        match self {
            Prefix::Cri => InputFormat::Cri,
            Prefix::Compose { .. } => InputFormat::Compose,
            Prefix::Syslog => InputFormat::Syslog,
        }
    }

    /// The last one is the message.
    pub fn slots(self) -> &'static [Slot] {
        match self {
            Prefix::Cri => &CRI_SLOTS,
            Prefix::Compose { has_time: false } => &COMPOSE_SLOTS,
            Prefix::Compose { has_time: true } => &TIMED_COMPOSE_SLOTS,
            Prefix::Syslog => &syslog::SLOTS,
        }
    }

    /// What is wrong with a line that lacks it.
    pub fn fault(self) -> &'static str {
        match self {
            Prefix::Cri => {
                "not a container's log line: it does not start with a time, a stream and F or P"
            }
            Prefix::Compose { .. } => {
                "not a line of Compose: it does not start with a container's name and a bar"
            }
            Prefix::Syslog => syslog::FAULT,
        }
    }

    /// It is `None` if `line` does not have this prefix.
    #[inline]
    pub fn part(self, line: &[u8]) -> Option<Parted> {
        let (mut spans, mut is_partial) = ([Span::default(); PREFIX_SLOTS], false);
        let (origin, message) = match self {
            Prefix::Cri => {
                let time = word(line, 0).filter(|_| is_iso_time(line))?;
                let stream = word(line, time.end + 1)
                    .filter(|it| matches!(&line[it.clone()], b"stdout" | b"stderr"))?;
                let tags = word(line, stream.end + 1)?;
                let [tag @ (b'F' | b'P')] =
                    line[tags.clone()].split(|&byte| byte == b':').next()?
                else {
                    return None;
                };
                (spans[0], spans[1], is_partial) =
                    (Span::text(time), Span::text(stream.clone()), *tag == b'P');
                (stream, line.len().min(tags.end + 1))
            }
            Prefix::Compose { has_time } => {
                let (name, mut len) = compose_prefix(line)?;
                spans[0] = Span::text(name.clone());
                if has_time {
                    let time = word(line, len)
                        .filter(|it| it.len() == DOCKER_TIME_LEN && is_iso_time(&line[len..]))?;
                    (len, spans[1]) = (line.len().min(time.end + 1), Span::text(time));
                }
                (name, len)
            }
            Prefix::Syslog => {
                spans = syslog::parse(line)?;
                (0..0, spans[PREFIX_SLOTS - 1].start as usize)
            }
        };
        spans[self.slots().len() - 1] = Span::text(message..line.len());
        Some(Parted { spans, message, origin, is_partial })
    }
}

/// Where the name is in the `web-1  | ` that `line` starts with, and the length of all that. It may
/// be in colour.
pub(super) fn compose_prefix(line: &[u8]) -> Option<(Range<usize>, usize)> {
    let after = |at: usize, is_wanted: fn(&u8) -> bool| {
        at + line[at..].iter().take_while(|it| is_wanted(it)).count()
    };
    let after_colour = |at: usize| match line[at..].starts_with(b"\x1b[") {
        true => line.len().min(after(at + 2, |byte| byte.is_ascii_digit() || *byte == b';') + 1),
        false => at,
    };
    let start = after_colour(0);
    let end = after(start, |byte| byte.is_ascii_alphanumeric() || b"_.-".contains(byte));
    let bar = after(end, |&byte| byte == b' ');
    (end > start && line.get(bar) == Some(&b'|')).then_some(())?;
    // Version 1 ends the colour before the space, and version 2 after it.
    let space = after_colour(bar + 1);
    let is_reset = |at: usize| line[at..].starts_with(b"\x1b[0m");
    match line.get(space) {
        Some(b' ') if is_reset(space + 1) => Some((start..end, after_colour(space + 1))),
        Some(b' ') => Some((start..end, space + 1)),
        None => Some((start..end, space)),
        Some(_) => None,
    }
}

/// Whether `line` is from a container that Compose has named by its service and a number.
pub(super) fn has_numbered_container(line: &[u8]) -> bool {
    compose_prefix(line).is_some_and(|(name, _)| {
        let name = &line[name];
        let digits = name.iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
        let service = &name[..name.len() - digits];
        (1..=3).contains(&digits)
            && name[0].is_ascii_alphabetic()
            && matches!(service, [.., b'-' | b'_'])
    })
}
