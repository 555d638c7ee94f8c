//! JSON: picks the used fields out of each object.

mod document;
mod path;
mod syntax;
mod template;

use std::io::Write;

pub(in crate::formats::read) use self::document::is_json_document;
pub(super) use self::document::{Part, parts};
use self::path::has_members;
pub use self::path::{JsonItems, find_json, json_at};
use self::syntax::Fault;
pub(super) use self::syntax::Members;
pub(super) use self::template::Templates;
use super::Splitter;
use super::fields::{NamedFields, Pairs, key_name};
use crate::error::Result;
use crate::formats::Column;
use crate::formats::read::span::Span;
use crate::io::input::{Kernel, Simd, Vectors};
use crate::value::Kind;

/// Splits records that each are one JSON object.
pub(super) struct Json {
    pub fields: NamedFields,
    /// What an error calls a record.
    pub noun: &'static str,
    templates: Templates,
    vectors: Vectors,
    /// The keys that lead to the nested value being searched, with dots between them.
    path: Vec<u8>,
}

impl Json {
    pub fn new(columns: &[Column]) -> Json {
        Json {
            fields: NamedFields::new(columns),
            noun: "line",
            templates: Templates::new(columns),
            vectors: Vectors::best(),
            path: Vec::new(),
        }
    }

    /// Searches `value`, which is valid, and which the current path leads to.
    fn descend(&mut self, line: &[u8], value: Span, depth: usize, spans: &mut [Span]) {
        if has_members(line, value) {
            self.vectors.run(Descend { json: self, line, value, depth, spans });
        }
    }

    fn push_key(&mut self, line: &[u8], key: Span) {
        match key.is_coded() {
            true => self.path.extend_from_slice(key_name(line, key).as_bytes()),
            false => self.path.extend_from_slice(&line[key.range()]),
        }
    }
}

impl Splitter for Json {
    #[inline(always)]
    fn split(&mut self, simd: impl Simd, line: &[u8], spans: &mut [Span]) -> Result<()> {
        if self.templates.split(simd, line, spans) {
            return Ok(());
        }
        let noun = self.noun;
        let bad = |fault: Fault| fault.describe(line, noun);
        self.fields.clear(spans);
        let mut members = Members::of(line).map_err(bad)?;
        while let Some((key, value)) = members.next_pair(simd).map_err(bad)? {
            if let Some(number) = self.fields.names.find_key(line, key)
                && self.fields.take(number, 0, value, spans)
            {
                self.path.clear();
                self.push_key(line, key);
                self.descend(line, value, 1, spans);
            }
        }
        self.templates.learn(simd, line, spans);
        Ok(())
    }
}

/// Looks for wanted paths among the members of an object or the items of an array.
struct Descend<'a> {
    json: &'a mut Json,
    line: &'a [u8],
    value: Span,
    depth: usize,
    spans: &'a mut [Span],
}

impl Kernel for Descend<'_> {
    type Output = ();

    #[inline(always)]
    fn run(self, simd: impl Simd) {
        let Descend { json, line, value, depth, spans } = self;
        let mut members = Members::inside(line, value);
        json.path.push(b'.');
        let (parent_len, mut index) = (json.path.len(), 0);
        while let Ok(Some((key, value))) = members.next_pair(simd) {
            json.path.truncate(parent_len);
            if key.kind == Kind::Missing {
                let _ = write!(json.path, "{index}");
                index += 1;
            } else if key.range().len() <= json.fields.longest_spelling() {
                json.push_key(line, key);
            } else {
                continue;
            }
            if let Some(number) = json.fields.names.find(&json.path)
                && json.fields.take(number, depth, value, spans)
            {
                json.descend(line, value, depth + 1, spans);
            }
        }
    }
}
