//! logfmt: `level=info msg="two words" flag`.

use super::fields::{NamedFields, Pairs};
use super::{Splitter, split};
use crate::error::{Error, Result};
use crate::formats::Column;
use crate::formats::read::coding::Coding;
use crate::formats::read::span::Span;
use crate::io::input::Simd;

pub(super) struct Logfmt {
    pub fields: NamedFields,
}

impl Logfmt {
    pub fn new(columns: &[Column]) -> Logfmt {
        Logfmt { fields: NamedFields::new(columns) }
    }
}

impl Splitter for Logfmt {
    #[inline(always)]
    fn split(&mut self, simd: impl Simd, line: &[u8], spans: &mut [Span]) -> Result<()> {
        let bad = |fault| Error::bad_record(format!("not a logfmt line: {fault}"));
        self.fields.clear(spans);
        let mut pairs = LogfmtPairs::of(line).map_err(bad)?;
        while let Some((key, value)) = pairs.next_pair(simd).map_err(bad)? {
            if let Some(number) = self.fields.names.find_key(line, key) {
                self.fields.take(number, 0, value, spans);
            }
        }
        Ok(())
    }
}

/// Whether `line` is valid logfmt with at least two `key=value` pairs.
pub(super) fn is_typical(line: &[u8]) -> bool {
    let is_pair = |word: &[u8]| {
        let key = word.iter().take_while(|b| b.is_ascii_alphanumeric() || b"_.-@/".contains(b));
        matches!(word.get(key.count()..), Some([b'=', ..])) && word[0] != b'='
    };
    let words = || line.split(|&byte| byte == b' ').filter(|word| !word.is_empty());
    words().next().is_some_and(is_pair)
        && words().skip(1).any(is_pair)
        && split(&mut Logfmt::new(&[]), line, &mut []).is_ok()
}

/// The pairs of a line. A key with no `=` has an empty value, but the first must have one:
/// otherwise every line of prose would be good.
pub(super) struct LogfmtPairs<'a> {
    line: &'a [u8],
    at: usize,
    first: bool,
}

impl<'a> Pairs<'a> for LogfmtPairs<'a> {
    type Fault = &'static str;

    #[inline(always)]
    fn of(line: &'a [u8]) -> Result<Self, &'static str> {
        Ok(LogfmtPairs { line, at: 0, first: true })
    }

    #[inline(always)]
    fn next_pair(&mut self, simd: impl Simd) -> Result<Option<(Span, Span)>, &'static str> {
        let line = self.line;
        let start = line.len() - line[self.at..].trim_ascii_start().len();
        if start == line.len() {
            return Ok(None);
        }
        let end = simd.find(line, start, [b'=', b' ', b'\t', b'"']);
        let first = std::mem::take(&mut self.first);
        let value = match &line[end..] {
            [b'=', ..] if end == start => return Err("a value has no key"),
            [b'=', b'"', ..] => {
                let (mut close, mut escapes) = (simd.find(line, end + 2, [b'"', b'\\']), false);
                while *line.get(close).ok_or("a quote is not closed")? == b'\\' {
                    (close, escapes) = (simd.find(line, close + 2, [b'"', b'\\']), true);
                }
                self.at = close + 1;
                Span::text(end + 2..close).coded(Coding::GoString.when(escapes))
            }
            [b'=', ..] => {
                self.at = simd.find(line, end + 1, [b' ', b'\t']);
                Span::text(end + 1..self.at)
            }
            _ if first => return Err("it does not start with key=value"),
            [b'"', ..] => return Err("a quote stands outside a value"),
            _ => {
                self.at = end;
                Span::default()
            }
        };
        Ok(Some((Span::text(start..end), value)))
    }
}
