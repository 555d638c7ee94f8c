//! A short cut for JSON lines that differ from an earlier one only in their values.
//!
//! Most files repeat a few shapes of line: the same keys, in the same order, with the same spacing.
//! A *template* is such a line with holes for its values. A line fits it if it has the same bytes
//! between the holes, and a valid value in each. It is then valid JSON with the same structure, so
//! its used fields are in the same holes, and no key need be parsed or looked up.

use std::ops::Range;

use super::syntax::{scalar, skip_nested};
use crate::formats::read::span::Span;
use crate::formats::{Column, Origin};
use crate::io::input::Simd;
use crate::value::Kind;

const MOST_TEMPLATES: usize = 4;

/// A longer line, or one with more values, is not made a template.
const LONGEST_LINE: usize = 8 << 10;
const MOST_HOLES: usize = 256;

/// An array in a hole may nest this deep, and so may the template around it. A line that fits is
/// then well within the reader's limit.
const MOST_DEPTH: usize = 64;

/// Making a template costs about as much as parsing a line, so only one in this many lines that fit
/// none is made one.
const MISSES_PER_TEMPLATE: u32 = 16;

/// After this many lines in a row that fit no template, the next `PAUSE` are not tried.
const MOST_MISSES: u32 = 128;
const PAUSE: u32 = 4096;

/// The templates of one worker, the last one that fitted first.
pub(in crate::formats::read::lines) struct Templates {
    templates: Vec<Template>,
    /// The used columns, but for that of the whole line.
    columns: Vec<usize>,
    /// Whether an array is one hole. It is not if a path could lead into it.
    skips_arrays: bool,
    /// The lines since one last fitted, and since a template was last made.
    misses_in_a_row: u32,
    misses: u32,
}

struct Template {
    /// The line that it was made from, with room after it for a wide comparison.
    line: Vec<u8>,
    holes: Vec<Hole>,
    /// What follows the last hole.
    end: Range<usize>,
    /// The used columns that its lines do not have.
    missing: Vec<usize>,
}

struct Hole {
    /// The bytes before it.
    before: Range<usize>,
    is_array: bool,
    /// The column that it fills.
    column: Option<usize>,
}

impl Templates {
    /// The most that it holds, beside its lists of columns.
    pub const MEMORY: usize = MOST_TEMPLATES * (LONGEST_LINE + MOST_HOLES * size_of::<Hole>());

    pub fn new(columns: &[Column]) -> Templates {
        let is_wanted = |it: &Column| it.used && it.origin != Origin::Line;
        let has_index = |it: &Column| {
            it.origin == Origin::Path
                && it.name.split('.').any(|step| step.parse::<usize>().is_ok())
        };
        Templates {
            templates: Vec::new(),
            columns: (0..columns.len()).filter(|&it| is_wanted(&columns[it])).collect(),
            skips_arrays: !columns.iter().any(|it| is_wanted(it) && has_index(it)),
            misses_in_a_row: 0,
            misses: 0,
        }
    }

    /// Sets the span of every used column and returns true, if `line` fits a template.
    #[inline(always)]
    pub fn split(&mut self, simd: impl Simd, line: &[u8], spans: &mut [Span]) -> bool {
        if self.misses_in_a_row < MOST_MISSES {
            for index in 0..self.templates.len() {
                if self.templates[index].split(simd, line, spans).is_some() {
                    self.misses_in_a_row = 0;
                    if index > 0 {
                        self.templates.swap(0, index);
                    }
                    return true;
                }
            }
        }
        self.misses_in_a_row = (self.misses_in_a_row + 1) % (MOST_MISSES + PAUSE);
        false
    }

    /// Takes note of a valid `line` that fitted no template, and in which the columns have `spans`.
    #[inline(always)]
    pub fn learn(&mut self, simd: impl Simd, line: &[u8], spans: &[Span]) {
        let is_due = self.misses == 0 && self.misses_in_a_row < MOST_MISSES;
        self.misses = (self.misses + 1) % MISSES_PER_TEMPLATE;
        if is_due && let Some(template) = self.template_of(simd, line, spans) {
            self.templates.truncate(MOST_TEMPLATES - 1);
            self.templates.insert(0, template);
        }
    }

    #[inline(never)]
    fn template_of(&self, simd: impl Simd, line: &[u8], spans: &[Span]) -> Option<Template> {
        let (mut holes, mut values) = (Vec::new(), Vec::new());
        let (mut at, mut after_hole, mut depth) = (0, 0, 0);
        while let Some(&byte) = line.get(at) {
            if line.len() > LONGEST_LINE || holes.len() == MOST_HOLES || depth > MOST_DEPTH {
                return None;
            }
            let is_array = byte == b'[' && self.skips_arrays;
            if !is_array && b"{}[],: \t\r\n".contains(&byte) {
                depth =
                    depth + usize::from(b"{[".contains(&byte)) - usize::from(b"}]".contains(&byte));
                at += 1;
                continue;
            }
            let (span, end) = value(simd, line, at, is_array)?;
            let is_key = line[end..].trim_ascii_start().starts_with(b":");
            if !is_key {
                holes.push(Hole { before: after_hole..at, is_array, column: None });
                values.push((span.start, span.end));
                after_hole = end;
            }
            at = end;
        }
        let (missing, present): (Vec<usize>, Vec<usize>) =
            self.columns.iter().partition(|&&column| spans[column].kind == Kind::Missing);
        for column in present {
            // A column whose value is a whole object has no hole, and one hole fills one column.
            let hole = values.binary_search(&(spans[column].start, spans[column].end)).ok()?;
            holes[hole].column.replace(column).is_none().then_some(())?;
        }
        Some(Template {
            line: [line, &[0; 32]].concat(),
            holes,
            end: after_hole..line.len(),
            missing,
        })
    }
}

impl Template {
    #[inline(always)]
    fn split(&self, simd: impl Simd, line: &[u8], spans: &mut [Span]) -> Option<()> {
        let mut at = 0;
        for Hole { before, is_array, column } in &self.holes {
            self.is_at(simd, before.clone(), &line[at..]).then_some(())?;
            let span;
            (span, at) = value(simd, line, at + before.len(), *is_array)?;
            if let Some(column) = *column {
                spans[column] = span;
            }
        }
        self.missing.iter().for_each(|&column| spans[column] = Span::MISSING);
        (line.len() - at == self.end.len() && self.is_at(simd, self.end.clone(), &line[at..]))
            .then_some(())
    }

    /// Whether `text` starts with a part of the template's line.
    #[inline(always)]
    fn is_at(&self, simd: impl Simd, part: Range<usize>, text: &[u8]) -> bool {
        match (text.first_chunk(), self.line[part.start..].first_chunk()) {
            (Some(text), Some(own)) if part.len() <= 32 => {
                simd.same(text, own).trailing_ones() as usize >= part.len()
            }
            _ => text
                .get(..part.len())
                .is_some_and(|text| text.iter().zip(&self.line[part]).all(|(a, b)| a == b)),
        }
    }
}

/// The array, or else the value that is not nested, at `at`, and the place after it.
#[inline(always)]
fn value(simd: impl Simd, line: &[u8], at: usize, is_array: bool) -> Option<(Span, usize)> {
    match *line.get(at)? {
        b'[' if is_array => {
            let end = skip_nested(simd, line, at, MOST_DEPTH).ok()?;
            Some((Span::new(at..end, Kind::Json), end))
        }
        byte => scalar(simd, line, byte, at).ok().filter(|_| !is_array),
    }
}
