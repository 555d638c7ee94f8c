//! Keys: fields encoded so that the order of the bytes is the order of the values.
//!
//! A key is one part for each of its columns, end to end. A part is:
//!
//! | first byte | value | then |
//! |---|---|---|
//! | `0x40` | a time or an address, where the [`Collation`] has those | its [`Rank`] |
//! | `0x76..=0x89` | a number | its value, and its text unless it is a plain integer |
//! | `0xc0` | text | its bytes |
//! | `0xff` | empty | nothing |
//!
//! Text ends with `0x00`, and within it `0x00` and `0x01` become `0x01 0x01` and `0x01 0x02`. Text
//! at the very end of an ascending key needs neither. A descending part has every bit inverted,
//! unless it is empty.

mod collation;
mod numeric;

use std::sync::Arc;

pub use self::collation::{Collation, Rank};
use super::digits::{ONES, short_integer};
use super::{Field, Locale, Number, ParseFailure, plain_integer};
use crate::error::Result;

const RANK: u8 = 0x40;
const TEXT: u8 = 0xc0;
const EMPTY: u8 = 0xff;

const END: u8 = 0x00;
const ESCAPE: u8 = 0x01;

/// What a value was taken for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// It has no bytes.
    Empty,
    /// It is a mark such as `NA`, which the collation takes for an empty value.
    Missing,
    /// It is ordered as a number.
    Number,
    /// It is ordered as a time or an address.
    Ranked,
    /// It is ordered by bytes.
    Text,
}

/// Encodes and decodes one part of a key.
///
/// A part takes at most [`KeyCodec::longest`] bytes.
#[derive(Clone, Debug)]
pub struct KeyCodec {
    /// The column's name, for errors.
    pub name: String,
    /// The order of values.
    pub collation: Collation,
    /// Whether that order is reversed.
    pub descending: bool,
    /// How the column spells numbers and times. Under the default locale, and only there, the
    /// kind of a field never changes its key.
    pub locale: Arc<Locale>,
    /// Whether nothing at all follows this part in the key.
    pub last: bool,
}

impl KeyCodec {
    /// The most bytes that a key of so many `parts` takes, if their texts have `text_len` together.
    pub fn longest(text_len: usize, parts: usize) -> usize {
        2 * text_len + 20 * parts
    }

    /// Appends the part for `field`. After an error, `out` is as it was.
    #[inline(always)]
    pub fn encode(&self, field: Field<'_>, out: &mut Vec<u8>) -> Result<Class> {
        let (text, start) = (field.bytes, out.len());
        let class = match self.collation {
            Collation::Text => {
                self.put_text(text, out);
                if text.is_empty() { Class::Empty } else { Class::Text }
            }
            _ if text.is_empty() => {
                out.push(EMPTY);
                return Ok(Class::Empty);
            }
            Collation::Auto | Collation::Number | Collation::LogTime
                if let Some(integer) = plain_integer(text) =>
            {
                numeric::put_integer(integer, out);
                Class::Number
            }
            Collation::UtcText => self.put_utc_text(text, out),
            strict if strict.is_strict() && self.locale.takes_for_missing(text) => {
                out.push(EMPTY);
                return Ok(Class::Missing);
            }
            _ => self.put_spelled(field, out).map_err(|it| it.error(text, &self.name))?,
        };
        if self.descending {
            invert(&mut out[start..]);
        }
        Ok(class)
    }

    /// Like [`encode`](KeyCodec::encode) for the text that is the first `len` of `bytes`. The
    /// bytes after a short text let it be tested and copied with no branch on its length.
    #[inline(always)]
    pub fn encode_start(&self, bytes: &[u8], len: usize, out: &mut Vec<u8>) -> Result<Class> {
        if let Some(window) = bytes.first_chunk::<32>()
            && (1..=window.len()).contains(&len) & !self.descending
        {
            let has_tag = self.collation == Collation::Auto;
            // A date starts like a number, but is text.
            let is_date = matches!(window, [_, _, _, b'0'..=b'9', b'-', b'0'..=b'9', ..])
                && len > 5
                && self.locale.thousands != Some('-');
            match (self.collation, if is_date { b':' } else { window[0] }) {
                (Collation::Text, _) | (Collation::Auto, b'/' | b':'..=0x7f)
                    if self.last
                        || window.as_chunks().0.iter().fold(0, |all, it| all | marks_in(it))
                            == 0 =>
                {
                    let (start, tag_len) = (out.len(), usize::from(has_tag));
                    out.extend_from_slice(&[TEXT; 34]);
                    let part = &mut out[start..start + 34];
                    part[tag_len..tag_len + 32].copy_from_slice(window);
                    part[tag_len + len] = END;
                    out.truncate(start + tag_len + len + usize::from(!self.last));
                    return Ok(Class::Text);
                }
                (Collation::Auto | Collation::Number, b'1'..=b'9')
                    if let Some(integer) = short_integer(window, len) =>
                {
                    numeric::put_integer(integer, out);
                    return Ok(Class::Number);
                }
                _ => {}
            }
        }
        self.encode_other(&bytes[..len], out)
    }

    #[inline(never)]
    fn encode_other(&self, text: &[u8], out: &mut Vec<u8>) -> Result<Class> {
        self.encode(Field::text(text), out)
    }

    /// Takes one part off the front of `key`, and appends the text that it was made from, if the
    /// codec [is decodable](KeyCodec::is_decodable).
    #[inline]
    pub fn decode(&self, key: &mut &[u8], out: &mut Vec<u8>) {
        if self.collation == Collation::Text {
            return self.take_text(key, out);
        }
        let Some(&tag) = key.split_off_first().filter(|&&tag| tag != EMPTY) else { return };
        let mask = self.mask();
        match tag ^ mask {
            TEXT if self.collation == Collation::UtcText => {
                self.take_text(key, out);
                out.last_mut().into_iter().for_each(swap_zone_letter);
            }
            TEXT => self.take_text(key, out),
            RANK => *key = key.get(self.collation.rank_len()..).unwrap_or_default(),
            tag => match numeric::take(tag, key, mask) {
                Some(integer) => super::write_integer(integer, out),
                None => self.take_text(key, out),
            },
        }
    }

    /// What [`encode`](KeyCodec::encode) would take a field for that is not empty.
    pub fn class_of(&self, field: Field<'_>) -> Class {
        match self.collation.rank(field, &self.locale) {
            Ok(Some(_)) => Class::Ranked,
            _ if self.collation.number(field, &self.locale).is_ok() => Class::Number,
            _ => Class::Text,
        }
    }

    /// Whether [`decode`](KeyCodec::decode) gives the text back. If so, two parts are equal only
    /// when their texts are.
    pub fn is_decodable(&self) -> bool {
        matches!(self.collation, Collation::Auto | Collation::Text | Collation::UtcText)
    }

    #[inline]
    fn put_spelled(&self, field: Field<'_>, out: &mut Vec<u8>) -> Result<Class, ParseFailure> {
        if let Some(Rank(rank)) = self.collation.rank(field, &self.locale)? {
            out.push(RANK);
            out.extend_from_slice(&rank[..self.collation.rank_len()]);
            return Ok(Class::Ranked);
        }
        let number = self.collation.number(field, &self.locale);
        match &number {
            Ok(number) => numeric::put(number, field.bytes, out),
            Err(failure) if self.collation.is_strict() => return Err(*failure),
            Err(_) => out.push(TEXT),
        }
        self.put_text(field.bytes, out);
        Ok(if number.is_ok() { Class::Number } else { Class::Text })
    }

    #[inline(never)]
    fn put_utc_text(&self, text: &[u8], out: &mut Vec<u8>) -> Class {
        out.push(TEXT);
        self.put_text(text, out);
        let last = out.len() - 1 - usize::from(!self.is_open_ended());
        swap_zone_letter(&mut out[last]);
        Class::Text
    }

    #[inline(always)]
    fn put_text(&self, text: &[u8], out: &mut Vec<u8>) {
        if self.is_open_ended() { out.extend_from_slice(text) } else { put_escaped(text, out) }
    }

    #[inline(always)]
    fn take_text(&self, key: &mut &[u8], out: &mut Vec<u8>) {
        match self.is_open_ended() {
            true => out.extend_from_slice(std::mem::take(key)),
            false if self.descending => self.take_escaped(key, out),
            false => {
                // Most texts have no escape, and end within a word or two.
                while let Some(word) = key.first_chunk::<8>() {
                    let (len, start) = (marks_in(word).trailing_zeros() as usize / 8, out.len());
                    out.extend_from_slice(word);
                    out.truncate(start + len);
                    *key = &key[len..];
                    if len < 8 {
                        break;
                    }
                }
                match key {
                    [END, rest @ ..] => *key = rest,
                    _ => self.take_escaped(key, out),
                }
            }
        }
    }

    fn take_escaped(&self, key: &mut &[u8], out: &mut Vec<u8>) {
        let (mask, start) = (self.mask(), out.len());
        loop {
            let stop = memchr::memchr2(END ^ mask, ESCAPE ^ mask, key).unwrap_or(key.len());
            out.extend_from_slice(&key[..stop]);
            match key[stop..] {
                [mark, escaped, ref rest @ ..] if mark ^ mask == ESCAPE => {
                    out.push((escaped ^ mask).wrapping_sub(1) ^ mask);
                    *key = rest;
                }
                _ => break *key = key.get(stop + 1..).unwrap_or_default(),
            }
        }
        if self.descending {
            invert(&mut out[start..]);
        }
    }

    #[inline]
    fn is_open_ended(&self) -> bool {
        self.last && !self.descending
    }

    #[inline]
    fn mask(&self) -> u8 {
        if self.descending { 0xff } else { 0 }
    }
}

/// Swaps `Z` with a byte that sorts before a point.
fn swap_zone_letter(byte: &mut u8) {
    if matches!(*byte, b'Z' | b'!') {
        *byte ^= b'Z' ^ b'!';
    }
}

/// Why the one key order takes `field` for text, if it looks like a number: `1,234`, `1,5`, `(5)`.
#[inline]
pub fn misread_number(field: Field<'_>, locale: &Locale) -> Option<ParseFailure> {
    Number::parse(field, locale).err().filter(|failure| failure.looks_numeric())
}

/// Not zero if a byte of `word` is [`END`] or [`ESCAPE`]. The lowest bit is in the first such byte.
#[inline(always)]
fn marks_in(word: &[u8; 8]) -> u64 {
    let bits = u64::from_le_bytes(*word);
    bits.wrapping_sub(ONES * 2) & !bits & (ONES * 0x80)
}

fn put_escaped(text: &[u8], out: &mut Vec<u8>) {
    // Without an early exit, this loop becomes vector code.
    if text.iter().fold(u8::MAX, |least, &byte| least.min(byte)) > ESCAPE {
        out.extend_from_slice(text);
    } else {
        for &byte in text {
            match byte {
                END | ESCAPE => out.extend_from_slice(&[ESCAPE, byte + 1]),
                _ => out.push(byte),
            }
        }
    }
    out.push(END);
}

#[inline]
fn invert(bytes: &mut [u8]) {
    bytes.iter_mut().for_each(|byte| *byte = !*byte);
}

#[cfg(test)]
mod tests;
