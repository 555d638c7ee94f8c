//! Functions of text that need not be valid UTF-8. A stray byte counts as one character, and is
//! never changed.

use memchr::memmem;
use unicode_normalization::UnicodeNormalization;

use crate::error::{Error, Result};
use crate::value::percent_decoded;

/// Holds a computed text. Neither its length nor its capacity passes the limit.
#[derive(Clone, Debug, Default)]
pub(super) struct Buffer {
    bytes: Vec<u8>,
    limit: usize,
}

impl Buffer {
    pub fn restart(&mut self, limit: usize) -> &mut Buffer {
        self.bytes.clear();
        self.limit = limit;
        self
    }

    #[inline]
    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        let len = self.bytes.len() + bytes.len();
        if len > self.limit {
            return Err(Error::record_too_large(len));
        }
        if len > self.bytes.capacity() {
            self.bytes.reserve_exact(len.saturating_mul(2).min(self.limit) - self.bytes.len());
        }
        self.bytes.extend_from_slice(bytes);
        Ok(())
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }
}

/// A way to write the same letters.
#[derive(Clone, Copy, Debug)]
pub(super) enum Form {
    Lower,
    Upper,
    /// Unicode's NFC.
    Composed,
}

impl Form {
    /// Converts `text` into the empty buffer `out`.
    pub fn convert(self, text: &[u8], out: &mut Buffer) -> Result<()> {
        if text.is_ascii() {
            out.append(text)?;
            match self {
                Form::Lower => out.bytes.make_ascii_lowercase(),
                Form::Upper => out.bytes.make_ascii_uppercase(),
                Form::Composed => {}
            }
            return Ok(());
        }
        for chunk in text.utf8_chunks() {
            let mut append = |c: char| out.append(c.encode_utf8(&mut [0; 4]).as_bytes());
            let mut chars = chunk.valid().chars();
            match self {
                Form::Lower => {
                    chars.try_for_each(|c| c.to_lowercase().try_for_each(&mut append))?
                }
                Form::Upper => {
                    chars.try_for_each(|c| c.to_uppercase().try_for_each(&mut append))?
                }
                // A stream-safe text has no run of marks that would have to be buffered whole.
                Form::Composed => chars.stream_safe().nfc().try_for_each(append)?,
            }
            out.append(chunk.invalid())?;
        }
        Ok(())
    }
}

/// The number of characters.
pub(super) fn len(text: &[u8]) -> usize {
    if text.is_ascii() { text.len() } else { widths(text).count() }
}

/// Removes Unicode white space from both ends.
pub(super) fn trim(text: &[u8]) -> &[u8] {
    let text = text.trim_ascii();
    if text.first().into_iter().chain(text.last()).all(u8::is_ascii_graphic) {
        return text;
    }
    let head = text.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    let text = &text[head.len() - head.trim_start().len()..];
    let last = text.utf8_chunks().last().filter(|chunk| chunk.invalid().is_empty());
    let tail = last.map_or("", |chunk| chunk.valid());
    &text[..text.len() - (tail.len() - tail.trim_end().len())]
}

/// What `text` has of `count` characters from the place `from`. The first character is at 1 and
/// the last at -1.
pub(super) fn substr(text: &[u8], from: i64, count: i64) -> &[u8] {
    let first = if from < 0 { from + len(text) as i64 } else { from - 1 };
    let offset = |chars: i64| {
        let chars = usize::try_from(chars.max(0)).unwrap_or(usize::MAX);
        if text.is_ascii() { chars.min(text.len()) } else { widths(text).take(chars).sum() }
    };
    &text[offset(first)..offset(first.saturating_add(count.max(0)))]
}

/// Appends `text` with every `from` changed to `to`. An empty `from` is found nowhere.
pub(super) fn replace(mut text: &[u8], from: &[u8], to: &[u8], out: &mut Buffer) -> Result<()> {
    while let Some(at) = memmem::find(text, from).filter(|_| !from.is_empty()) {
        out.append(&text[..at])?;
        out.append(to)?;
        text = &text[at + from.len()..];
    }
    out.append(text)
}

/// The part at `place` among those that `separator` divides `text` into. The first is at 1 and the
/// last at -1. An empty separator is found nowhere.
pub(super) fn split_part<'a>(text: &'a [u8], separator: &[u8], place: i64) -> Option<&'a [u8]> {
    let ends = || {
        let found = memmem::find_iter(text, separator).take_while(|_| !separator.is_empty());
        found.chain([text.len()])
    };
    let index = if place < 0 { place + ends().count() as i64 } else { place - 1 };
    let mut start = 0;
    let mut parts =
        ends().map(|end| &text[std::mem::replace(&mut start, end + separator.len())..end]);
    parts.nth(index.try_into().ok()?)
}

/// `text` with each `%HH` as its byte, and `plus` for each `+`. If that differs from `text`, it is
/// in the empty buffer `out`.
pub(super) fn decode<'a>(text: &'a [u8], plus: u8, out: &'a mut Buffer) -> Result<&'a [u8]> {
    if memchr::memchr2(b'%', b'+', text).is_none() {
        return Ok(text);
    }
    percent_decoded(text, plus).try_for_each(|byte| out.append(&[byte]))?;
    Ok(out.bytes())
}

/// The bytes that each character takes.
fn widths(text: &[u8]) -> impl Iterator<Item = usize> {
    text.utf8_chunks().flat_map(|chunk| {
        chunk.valid().chars().map(char::len_utf8).chain(chunk.invalid().iter().map(|_| 1))
    })
}
