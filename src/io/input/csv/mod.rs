//! The syntax of separated values.
//!
//! [`Dialect::field`] defines it. A [`Tracker`] finds the same separators faster, where it can.

mod ends;
mod escape;
mod tracker;

use std::borrow::Cow;
use std::ops::Range;

use memchr::{memchr, memchr2, memchr3};

pub use escape::Escape;
pub use tracker::{Marks, Tracker};

use super::comment::CommentMark;

/// How a file separates its values.
///
/// A quote opens a quoted field only at the field's start. Between tabs and in aligned columns it
/// does so only if the field is also closed properly, because most programs that write those never
/// quote.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dialect {
    /// The byte between fields.
    pub delimiter: u8,
    /// What the spaces around a field mean.
    pub spacing: Spacing,
    /// Whether a field can be quoted. Otherwise quotes are text.
    pub has_quotes: bool,
    /// What makes the byte after it text.
    pub escape: Option<Escape>,
    /// What starts a line that is no record.
    pub comment: Option<CommentMark>,
}

/// What the spaces around a field mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spacing {
    /// They are part of it.
    Exact,
    /// They are no part of it.
    Padded,
    /// Each run of spaces and tabs separates two fields, and quotes close on their own line.
    Aligned,
}

/// One field, as it lies in the input.
#[derive(Clone, Debug)]
pub struct RawField {
    /// Where its text is, inside any quotes.
    pub text: Range<usize>,
    /// How it is quoted.
    pub quoting: Quoting,
    /// Where the next field or record starts.
    pub next: usize,
    /// Whether it ends its record.
    pub last: bool,
}

/// How a field is quoted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quoting {
    /// Not at all. Any quote in it is text.
    Bare,
    /// Properly. Quotes in it are doubled or escaped.
    Quoted,
    /// Text follows the closing quote.
    Trailed,
    /// The input ends before the closing quote.
    Unclosed,
}

impl Dialect {
    /// Between tabs, a quote that is not closed within this many bytes is text.
    const LOOKAHEAD: usize = 1 << 20;

    /// RFC 4180, with `delimiter` between fields.
    pub const fn new(delimiter: u8) -> Dialect {
        Dialect {
            delimiter,
            spacing: Spacing::Exact,
            has_quotes: true,
            escape: None,
            comment: None,
        }
    }

    /// The field that starts at `start`. It is `None` if `bytes` stop before its end is certain,
    /// which cannot be if the input has `ended` with them.
    pub fn field(self, bytes: &[u8], start: usize, ended: bool) -> Option<RawField> {
        let start = self.after_padding(bytes, start);
        if bytes.get(start) != Some(&b'"') || !self.has_quotes {
            return self.bare_field(bytes, start, ended);
        }
        let reach = match self.spacing {
            Spacing::Aligned => Some(memchr(b'\n', &bytes[start..]).unwrap_or(usize::MAX)),
            _ => (self.delimiter == b'\t').then_some(Dialect::LOOKAHEAD),
        };
        let Some(close) = self.closing_quote(bytes, start, reach.unwrap_or(usize::MAX)) else {
            if reach.is_some_and(|reach| ended || bytes.len() - start > reach) {
                return self.bare_field(bytes, start, ended);
            }
            let (text, next) = (start + 1..bytes.len(), bytes.len());
            return ended.then_some(RawField {
                text,
                quoting: Quoting::Unclosed,
                next,
                last: true,
            });
        };
        let rest = self.bare_field(bytes, close + 1, ended)?;
        let quoting = match &bytes[rest.text.clone()] {
            [] => Quoting::Quoted,
            _ if reach.is_some() => return self.bare_field(bytes, start, ended),
            trail if trail.iter().all(|&byte| byte == b' ') => Quoting::Quoted,
            _ => Quoting::Trailed,
        };
        Some(RawField { text: start + 1..close, quoting, ..rest })
    }

    /// The fields of the record that starts at `start`, as far as they are certain.
    pub fn fields(self, bytes: &[u8], start: usize, ended: bool) -> impl Iterator<Item = RawField> {
        std::iter::successors(self.field(bytes, start, ended), move |field| {
            if field.last { None } else { self.field(bytes, field.next, ended) }
        })
    }

    /// The end of the line at `start`, if that is a comment and its end is certain.
    pub fn comment_end(self, bytes: &[u8], start: usize, ended: bool) -> Option<usize> {
        self.comment.filter(|mark| mark.starts(&bytes[start..]))?;
        memchr(b'\n', &bytes[start..]).map(|len| start + len + 1).or(ended.then_some(bytes.len()))
    }

    /// The value of `field`, out of the `bytes` that it was found in.
    pub fn value<'a>(self, field: &RawField, bytes: &'a [u8]) -> Cow<'a, [u8]> {
        let (text, is_quoted) = (&bytes[field.text.clone()], field.quoting != Quoting::Bare);
        if self.escape.is_none() && !(is_quoted && text.contains(&b'"')) {
            return Cow::Borrowed(text);
        }
        let mut value = text.to_vec();
        let len = self.unescape(&mut value, is_quoted);
        value.truncate(len);
        Cow::Owned(value)
    }

    fn is_padding(self, byte: u8) -> bool {
        match self.spacing {
            Spacing::Exact => false,
            Spacing::Padded => byte == b' ',
            Spacing::Aligned => byte == b' ' || byte == b'\t',
        }
    }

    fn after_padding(self, bytes: &[u8], start: usize) -> usize {
        start + bytes[start..].iter().take_while(|&&byte| self.is_padding(byte)).count()
    }

    fn bare_field(self, bytes: &[u8], start: usize, ended: bool) -> Option<RawField> {
        let mut end = self.separator(bytes, start).or(ended.then_some(bytes.len()))?;
        let mut separator = end;
        if self.spacing == Spacing::Aligned {
            // Spaces at the end of a line are followed by no field.
            let is_blank = |byte: &&u8| b" \t\r".contains(byte);
            let after = end + bytes[end..].iter().take_while(is_blank).count();
            match bytes.get(after) {
                None if !ended => return None,
                None | Some(b'\n') => separator = after,
                Some(_) => {}
            }
        }
        let last = bytes.get(separator).is_none_or(|&byte| byte == b'\n');
        // A Windows program that writes CRLF to a file in text mode doubles the CR.
        while last && end > start && bytes[end - 1] == b'\r' {
            end -= 1;
        }
        while self.spacing == Spacing::Padded && end > start && bytes[end - 1] == b' ' {
            end -= 1;
        }
        let next = bytes.len().min(separator + 1);
        Some(RawField { text: start..end, quoting: Quoting::Bare, next, last })
    }

    /// The first delimiter or line feed from `from` on that is not escaped.
    fn separator(self, bytes: &[u8], mut from: usize) -> Option<usize> {
        let escape = self.escape.filter(|escape| escape.outside_quotes).map(|escape| escape.byte);
        loop {
            let rest = bytes.get(from..)?;
            from += match (self.spacing, escape) {
                (Spacing::Aligned, _) => {
                    rest.iter().position(|&it| b" \t\n".contains(&it) || Some(it) == escape)?
                }
                (_, None) => return Some(from + memchr2(self.delimiter, b'\n', rest)?),
                (_, Some(escape)) => memchr3(self.delimiter, b'\n', escape, rest)?,
            };
            if Some(bytes[from]) != escape {
                return Some(from);
            }
            from += if bytes[from + 1..].starts_with(b"\r\n") { 3 } else { 2 };
        }
    }

    /// The first quote that is neither doubled nor escaped, at most `reach` bytes after `open`.
    fn closing_quote(self, bytes: &[u8], open: usize, reach: usize) -> Option<usize> {
        let near = &bytes[..bytes.len().min(open.saturating_add(reach))];
        let mut from = open + 1;
        loop {
            let rest = near.get(from..)?;
            from += self
                .escape
                .map_or_else(|| memchr(b'"', rest), |it| memchr2(b'"', it.byte, rest))?;
            if bytes[from] == b'"' && bytes.get(from + 1) != Some(&b'"') {
                return Some(from);
            }
            from += 2;
        }
    }
}
