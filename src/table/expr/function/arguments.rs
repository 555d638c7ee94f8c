//! The arguments of a call, on their way into its node.

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::table::expr::footprint::Copies;
use crate::table::expr::numeric::Numeric;
use crate::table::expr::parser::Parser;
use crate::table::expr::term::{Node, Term};
use crate::table::expr::text::Text;
use crate::value::Locale;

/// The arguments of one call, taken from left to right.
pub(super) struct Arguments<'p, 't, 's> {
    pub parser: &'p mut Parser<'t, 's>,
    pub start: usize,
    /// Whether the result's times are in ISO 8601, unless it has a column's text in it.
    pub has_iso_times: bool,
    signature: &'static str,
    terms: std::vec::IntoIter<Term>,
    /// The locales of the columns whose text can be in the result.
    locales: Vec<Arc<Locale>>,
}

impl<'p, 't, 's> Arguments<'p, 't, 's> {
    pub fn new(
        parser: &'p mut Parser<'t, 's>,
        start: usize,
        signature: &'static str,
        terms: Vec<Term>,
    ) -> Self {
        let (terms, locales) = (terms.into_iter(), Vec::new());
        Arguments { parser, start, has_iso_times: false, signature, terms, locales }
    }

    /// The term for the call, whose `node` must have taken every argument.
    pub fn finish(self, node: Node) -> Result<Term> {
        if self.has_more() {
            return Err(self.misuse());
        }
        if let Node::Text(text @ Text::Call(call)) = &node
            && call.has_buffer()
        {
            let (footprint, mut copies) = (&mut self.parser.footprint, Copies::default());
            copies.add(text, 1);
            footprint.buffers += 1;
            footprint.growth = footprint.growth.max(copies.growth());
        }
        let term = self.parser.term(self.start, node);
        let [first, rest @ ..] = &self.locales[..] else {
            return Ok(if self.has_iso_times { term.with_iso_times() } else { term });
        };
        let shared = rest.iter().try_fold(first.clone(), |all, it| all.shared_with(it));
        let message = "a comma means opposite things in these columns; add 0 to each number";
        let locale = shared.ok_or_else(|| self.parser.error(self.start, message))?;
        Ok(Term { locale, is_read: true, ..term })
    }

    pub fn term(&mut self) -> Result<Term> {
        self.terms.next().ok_or_else(|| self.misuse())
    }

    pub fn text(&mut self) -> Result<Text> {
        self.term().map(Term::into_text)
    }

    /// An argument whose text can be in the result, which then has its locale.
    pub fn kept_term(&mut self) -> Result<Term> {
        let term = self.term()?;
        if term.is_read {
            self.locales.push(term.locale.clone());
        }
        self.has_iso_times |= term.locale.time_format.is_none();
        Ok(term)
    }

    pub fn kept_text(&mut self) -> Result<Text> {
        self.kept_term().map(Term::into_text)
    }

    pub fn numeric(&mut self) -> Result<Numeric> {
        let term = self.term()?;
        self.parser.numeric(term)
    }

    /// A quoted string, and its offset.
    pub fn string(&mut self) -> Result<(String, usize)> {
        match self.term()? {
            Term { node: Node::String(string), start, .. } => Ok((string, start)),
            _ => Err(self.misuse()),
        }
    }

    pub fn optional<T>(&mut self, take: fn(&mut Self) -> Result<T>) -> Result<Option<T>> {
        self.has_more().then(|| take(self)).transpose()
    }

    /// All that are left, and at least one.
    pub fn rest<T>(&mut self, take: fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        (0..self.terms.len().max(1)).map(|_| take(self)).collect()
    }

    fn has_more(&self) -> bool {
        self.terms.len() > 0
    }

    fn misuse(&self) -> Error {
        self.parser.error(self.start, format!("expected {}", self.signature))
    }
}
