//! Calls of functions. Each topic has a table of its functions, which both the parser and the
//! [`reference`] read.

mod arguments;
mod choices;
mod numbers;
mod reference;
mod texts;
mod times;
mod web;

use regex::bytes::{Regex, RegexBuilder};

use self::arguments::Arguments;
pub use self::reference::reference;
use super::advice;
use super::lexer::Token;
use super::parser::Parser;
use super::term::{Node, Term};
use super::text::{Call, Text};
use crate::error::{Error, Result};

/// The most memory of a compiled regular expression, which all workers share.
const REGEX_SIZE: usize = 1 << 20;

/// The most memory of the automaton that each worker builds as it matches.
const REGEX_CACHE: usize = 256 << 10;

/// What a worker holds for one regular expression: that automaton, and the backtracker's table.
pub const REGEX_MEMORY: usize = 2 * REGEX_CACHE;

const TOPICS: [(&str, &[Function]); 5] = [
    ("Text", texts::FUNCTIONS),
    ("Numbers", numbers::FUNCTIONS),
    ("Times", times::FUNCTIONS),
    ("Choices", choices::FUNCTIONS),
    ("URLs, addresses, JSON and files", web::FUNCTIONS),
];

struct Function {
    /// Its name and its parameters, as in `round(number[, places])`.
    signature: &'static str,
    summary: &'static str,
    grammar: Grammar,
}

/// How to read what follows the opening parenthesis of a call.
enum Grammar {
    /// As a list of expressions, which this makes a node of.
    List(fn(&mut Arguments<'_, '_, '_>) -> Result<Node>),
    /// By a rule of its own, which is told where the call starts.
    Own(fn(&mut Parser<'_, '_>, usize) -> Result<Term>),
}

impl Function {
    const fn new(
        signature: &'static str,
        summary: &'static str,
        node: fn(&mut Arguments<'_, '_, '_>) -> Result<Node>,
    ) -> Function {
        Function { signature, summary, grammar: Grammar::List(node) }
    }

    fn all() -> impl Iterator<Item = &'static Function> {
        TOPICS.into_iter().flat_map(|(_, functions)| functions)
    }

    fn named(name: &str) -> Option<&'static Function> {
        Function::all().find(|function| function.name().eq_ignore_ascii_case(name))
    }

    fn name(&self) -> &'static str {
        self.signature.split('(').next().unwrap_or_default()
    }
}

pub(super) fn is_function(word: &str) -> bool {
    Function::named(word).is_some()
}

/// Compiles a user's regular expression, within limits on its memory. An error is one line.
pub fn compile_regex(pattern: &str) -> Result<Regex> {
    let built =
        RegexBuilder::new(pattern).size_limit(REGEX_SIZE).dfa_size_limit(REGEX_CACHE).build();
    built.map_err(|error| match error {
        regex::Error::CompiledTooBig(_) => Error::usage(
            "the regular expression takes over 1 MiB; repeat less, or write [a-zA-Z0-9_] for \\w",
        ),
        // The cause comes last, under a drawing of the place.
        other => {
            let text = other.to_string();
            let cause = text.lines().last().unwrap_or_default().trim_start_matches("error: ");
            Error::usage(format!("the regular expression is not valid: {cause}"))
        }
    })
}

impl Parser<'_, '_> {
    /// Reads what follows the opening parenthesis of a call of `name`.
    pub fn call(&mut self, start: usize, name: &str) -> Result<Term> {
        let function = Function::named(name).ok_or_else(|| {
            let advice = advice::for_aggregate(name, &self.text[self.end..], self.schema);
            let names = Function::all().map(Function::name);
            self.error(start, advice.unwrap_or_else(|| advice::for_unknown_function(name, names)))
        })?;
        let node = match function.grammar {
            Grammar::List(node) => node,
            Grammar::Own(rule) => return rule(self, start),
        };
        let terms = match self.ahead.token {
            Token::Symbol(")") => self.advance().map(|_| Vec::new())?,
            _ => self.list()?,
        };
        let mut arguments = Arguments::new(self, start, function.signature, terms);
        let node = node(&mut arguments)?;
        arguments.finish(node)
    }

    /// Compiles `pattern`, and counts its memory.
    pub fn regex(&mut self, pattern: &Term) -> Result<Regex> {
        let Node::String(text) = &pattern.node else {
            return Err(self.error(pattern.start, "expected a regular expression in quotes"));
        };
        self.footprint.regexes += 1;
        compile_regex(text).map_err(|error| self.error(pattern.start, error))
    }
}

fn called(call: Call) -> Result<Node> {
    Ok(Node::Text(Text::Call(Box::new(call))))
}

#[cfg(test)]
mod tests;
