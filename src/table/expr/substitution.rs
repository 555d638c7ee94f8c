//! Replaces the matches of a regular expression.
//!
//! The `regex` crate's own `replace_all` cannot stop at a limit, and takes a mistyped group for an
//! empty one.

use regex::bytes::{CaptureLocations, Regex};

use super::strings::Buffer;
use crate::error::Result;

/// A regular expression, and what each of its matches becomes.
#[derive(Clone, Debug)]
pub(super) struct Substitution {
    regex: Regex,
    /// Each group that is put in, after the text that comes before it.
    parts: Vec<(String, usize)>,
    /// The text after the last group.
    tail: String,
    groups: CaptureLocations,
}

impl Substitution {
    /// In `to`, `$1`, `\1`, `$name` and `${name}` stand for groups, and `$$` for a dollar sign.
    pub fn new(regex: Regex, mut to: &str) -> Result<Substitution, String> {
        let (mut parts, mut tail) = (Vec::new(), String::new());
        while let Some(first) = to.chars().next() {
            let Some((name, len)) = group_at_start(to) else {
                tail.push(first);
                to = to.strip_prefix("$$").unwrap_or(&to[first.len_utf8()..]);
                continue;
            };
            let numbered = name.parse().ok().filter(|&group| group < regex.captures_len());
            let group = numbered.or_else(|| regex.capture_names().position(|it| it == Some(name)));
            let group = group.ok_or_else(|| {
                format!("the regular expression has no group {name}; a dollar sign is written $$")
            })?;
            parts.push((std::mem::take(&mut tail), group));
            to = &to[len..];
        }
        Ok(Substitution { groups: regex.capture_locations(), regex, parts, tail })
    }

    /// How many times as long a text can become, if each of its bytes starts a match.
    pub fn growth(&self) -> usize {
        let constant: usize = self.parts.iter().map(|(before, _)| before.len()).sum();
        constant + self.tail.len() + self.parts.len().max(1)
    }

    /// Appends `text` with every match replaced. An empty text stays empty.
    pub fn apply(&mut self, text: &[u8], out: &mut Buffer) -> Result<()> {
        let (mut from, mut last_end) = (0, None);
        while from <= text.len() && !text.is_empty() {
            let found = match self.parts.is_empty() {
                true => self.regex.find_at(text, from),
                false => self.regex.captures_read_at(&mut self.groups, text, from),
            };
            let Some(found) = found else { break };
            from = found.end();
            let splits_character = text.get(from).is_some_and(|byte| byte & 0xc0 == 0x80);
            if found.is_empty() && (last_end == Some(from) || splits_character) {
                from += 1;
                continue;
            }
            out.append(&text[last_end.unwrap_or(0)..found.start()])?;
            for (before, group) in &self.parts {
                out.append(before.as_bytes())?;
                out.append(self.groups.get(*group).map_or(b"", |(start, end)| &text[start..end]))?;
            }
            out.append(self.tail.as_bytes())?;
            last_end = Some(from);
        }
        out.append(&text[last_end.unwrap_or(0)..])
    }
}

/// The name or number of the group that `text` starts with, and the bytes that stand for it.
fn group_at_start(text: &str) -> Option<(&str, usize)> {
    let run = |belongs: fn(&u8) -> bool| {
        let len = 1 + text.bytes().skip(1).take_while(belongs).count();
        Some((&text[1..len], len))
    };
    match text.as_bytes() {
        [b'\\', b'0'..=b'9', ..] => Some((&text[1..2], 2)),
        [b'$', b'{', ..] => text.find('}').map(|end| (&text[2..end], end + 1)),
        [b'$', b'0'..=b'9', ..] => run(u8::is_ascii_digit),
        [b'$', b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => {
            run(|it| it.is_ascii_alphanumeric() || *it == b'_')
        }
        _ => None,
    }
}
