//! How much memory an expression can take, judged from its form alone.

use std::collections::BTreeMap;

use super::function::REGEX_MEMORY;
use super::text::{Call, Text};

/// What the nodes of one expression hold.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Footprint {
    pub buffers: usize,
    pub regexes: usize,
    /// The greatest [growth](Copies::growth) of what a buffer holds.
    pub growth: usize,
}

impl Footprint {
    /// The bytes that it holds, if no value is longer than `longest`.
    pub fn memory(self, longest: usize) -> usize {
        self.buffers * longest + self.regexes * REGEX_MEMORY
    }
}

/// How many times some values can repeat the text of each column. Constants are not counted.
#[derive(Default)]
pub(super) struct Copies(BTreeMap<usize, usize>);

impl Copies {
    /// How many times as long as their row the values can be together. Different columns share the
    /// row's length.
    pub fn growth(&self) -> usize {
        self.0.values().copied().max().unwrap_or(0)
    }

    /// Counts `text`, repeated `times` times.
    pub fn add(&mut self, text: &Text, times: usize) {
        let column = match text {
            Text::Column(column) => *column,
            Text::Path(path) => return self.add(&path.of, times),
            Text::Call(call) => return self.add_call(call, times),
            Text::Literal(..) | Text::Number(..) | Text::Truth(_) => return,
        };
        let copies = self.0.entry(column).or_default();
        *copies = copies.saturating_add(times);
    }

    fn add_call(&mut self, call: &Call, times: usize) {
        match call {
            Call::Trim(text)
            | Call::Substr { text, .. }
            | Call::Extract { text, .. }
            | Call::SplitPart { text, .. }
            | Call::UrlHost(text)
            | Call::UrlPath(text)
            | Call::UrlParam { url: text, .. }
            | Call::UrlDecode(text, _)
            | Call::Form(_, text, _) => self.add(text, times),
            Call::If { then, otherwise, .. } => {
                [then, otherwise].into_iter().for_each(|text| self.add(text, times));
            }
            Call::Coalesce(texts) | Call::Concat(texts, _) => {
                texts.iter().for_each(|text| self.add(text, times));
            }
            Call::Replace { text, from, to: Text::Literal(to, _), .. } => {
                let from = if let Text::Literal(from, _) = from { from.len() } else { 1 };
                self.add(text, times.saturating_mul(to.len().div_ceil(from.max(1)).max(1)));
            }
            Call::Replace { text, to, .. } => {
                self.add(text, times);
                self.add(to, usize::MAX);
            }
            Call::Substitute(text, substitution, _) => {
                self.add(text, times.saturating_mul(substitution.growth()));
            }
            Call::Extreme(extreme) => {
                extreme.operands.iter().for_each(|(_, operand)| self.add(&operand.text, times));
            }
            Call::Time(_) => {}
        }
    }
}
