//! Which format of lines a text is in, judged by its content alone.

use super::prefix::{Prefix, has_numbered_container};
use super::syntax::Syntax;
use super::{access, logfmt, syslog};
use crate::formats::InputFormat::{self, *};
use crate::formats::read::options::ReadOptions;

/// The formats that the message after a prefix is tried in.
const MESSAGES: [InputFormat; 4] = [Jsonl, Access, NginxError, Logfmt];

/// The format that most of `lines` are typical of, if there is one. It is never `Compose`, whose
/// lines can pass for a table.
pub(in crate::formats::read) fn recognize(
    lines: &[&[u8]],
    options: &ReadOptions,
) -> Option<InputFormat> {
    let formats = [Jsonl, Access, Cri, Syslog, Logfmt, NginxError, Alb, Elb, Nlb, S3];
    let format = formats.into_iter().find(|&format| wins(lines, options, &*test_for(format)))?;
    Some(if format == Cri { unless_access(Cri, lines) } else { format })
}

/// The format of `lines` if they are those of Compose, and not of a table with bars.
pub(in crate::formats::read) fn recognize_compose(
    lines: &[&[u8]],
    options: &ReadOptions,
    is_table: bool,
) -> Option<InputFormat> {
    let prefix = Prefix::of(Compose, lines)?;
    let is_known = |line: &[u8]| {
        let is_log = |message: &[u8]| MESSAGES.iter().any(|&format| is_typical(format, message));
        has_numbered_container(line)
            || prefix.part(line).is_some_and(|it| is_log(&line[it.message..]))
    };
    let is_compose = options.has_header_row()
        && wins(lines, options, &is_known)
        && (!is_table || is_known(lines[0]));
    is_compose.then(|| unless_access(Compose, lines))
}

/// Whether `line` is evidence for `format`. That takes more than being valid in it.
pub(in crate::formats::read) fn is_typical(format: InputFormat, line: &[u8]) -> bool {
    test_for(format)(line)
}

/// The syntax that the most messages after `prefix` have, if any has one, and how many have it.
pub(super) fn message_format(prefix: Prefix, lines: &[&[u8]]) -> Option<(InputFormat, usize)> {
    let messages = || lines.iter().filter_map(|line| Some(&line[prefix.part(line)?.message..]));
    let votes =
        MESSAGES.map(|format| (format, messages().filter(|it| is_typical(format, it)).count()));
    votes.into_iter().filter(|&(_, votes)| votes > 0).max_by_key(|&(_, votes)| votes)
}

/// A container's log is read as the access log that most of its messages are.
fn unless_access(format: InputFormat, lines: &[&[u8]]) -> InputFormat {
    match Prefix::of(format, lines).and_then(|prefix| message_format(prefix, lines)) {
        Some((Access, votes)) if 2 * votes >= lines.len() => Access,
        _ => format,
    }
}

type Test = dyn Fn(&[u8]) -> bool;

fn test_for(format: InputFormat) -> Box<Test> {
    match format {
        Access => Box::new(access::is_typical),
        Syslog => Box::new(syslog::is_typical),
        Logfmt => Box::new(logfmt::is_typical),
        Cri => Box::new(|line| Prefix::Cri.part(line).is_some()),
        _ => {
            let syntax = Syntax::of(format).filter(|_| format != Lines);
            Box::new(move |line| syntax.as_ref().is_some_and(|syntax| syntax.accepts(line)))
        }
    }
}

/// Whether half of `lines` pass `test`. Where entries have several lines, the first will do.
fn wins(lines: &[&[u8]], options: &ReadOptions, test: &dyn Fn(&[u8]) -> bool) -> bool {
    let votes = lines.iter().filter(|line| test(line)).count();
    votes > 0 && (2 * votes >= lines.len() || options.multiline && test(lines[0]))
}
