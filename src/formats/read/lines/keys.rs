//! Finds the top-level keys of JSON and logfmt records.

use super::Syntax;
use super::fields::{Names, Pairs, key_name};
use super::json::Members;
use super::logfmt::LogfmtPairs;
use crate::error::Result;
use crate::io::input::{Kernel, Simd, Vectors};

type Report<'a> = dyn FnMut(&[u8]) -> Result<()> + 'a;

/// Remembers the keys that it has seen.
pub(in crate::formats::read) struct KeyFinder {
    json: bool,
    known: Names,
}

impl KeyFinder {
    pub fn new(syntax: &Syntax) -> KeyFinder {
        KeyFinder { json: matches!(syntax, Syntax::Json), known: Names::default() }
    }

    /// Reports each new key of `record` in order, if that is a good one.
    pub fn search(&mut self, record: &[u8], report: &mut Report<'_>) -> Result<()> {
        Vectors::best().run(Search { finder: self, record, report })
    }
}

struct Search<'a, 'r> {
    finder: &'a mut KeyFinder,
    record: &'a [u8],
    report: &'a mut Report<'r>,
}

impl Kernel for Search<'_, '_> {
    type Output = Result<()>;

    #[inline(always)]
    fn run(self, simd: impl Simd) -> Result<()> {
        let Search { finder: KeyFinder { json, known }, record, report } = self;
        match json {
            true => learn::<Members<'_>>(simd, record, known, report),
            false => learn::<LogfmtPairs<'_>>(simd, record, known, report),
        }
    }
}

/// Reports the new keys of `line`. Keys of a bad line must not count, so the first walk only checks
/// the line, and a second walk follows if the first met a new key.
#[inline(always)]
fn learn<'a, P: Pairs<'a>>(
    simd: impl Simd,
    line: &'a [u8],
    known: &mut Names,
    report: &mut Report<'_>,
) -> Result<()> {
    for adding in [false, true] {
        let (Ok(mut pairs), mut any_new) = (P::of(line), false) else { break };
        loop {
            match pairs.next_pair(simd) {
                Ok(Some((key, _))) if known.find_key(line, key).is_some() => {}
                Ok(Some((key, _))) if adding => {
                    let name = key_name(line, key);
                    if known.find(name.as_bytes()).is_none() {
                        report(name.as_bytes())?;
                        known.add(&name);
                    }
                }
                Ok(Some(_)) => any_new = true,
                Ok(None) if any_new => break,
                Ok(None) | Err(_) => return Ok(()),
            }
        }
    }
    Ok(())
}
