//! Calls of functions: their names, their arguments, and the nodes that they become.

use std::sync::Arc;

use regex::bytes::{Regex, RegexBuilder};

use super::advice;
use super::condition::{Condition, Place};
use super::footprint::Copies;
use super::lexer::Token;
use super::numeric::Numeric;
use super::parser::Parser;
use super::path::Path;
use super::strings::{Buffer, Form};
use super::term::{Node, Term};
use super::text::{Call, Text};
use crate::error::{Error, Result};
use crate::formats::read::FILE_COLUMN;
use crate::value::time::Period;
use crate::value::{Kind, Locale};

/// The most memory of a compiled regular expression, which all workers share.
const REGEX_SIZE: usize = 1 << 20;

/// The most memory of the automaton that each worker builds as it matches.
const REGEX_CACHE: usize = 256 << 10;

/// What a worker holds for one regular expression: that automaton, and the backtracker's table.
pub const REGEX_MEMORY: usize = 2 * REGEX_CACHE;

/// Each function's name and parameters.
const FUNCTIONS: [(&str, &str); 19] = [
    ("abs", "number"),
    ("bucket", "time, period"),
    ("coalesce", "value, ..."),
    ("concat", "text, ..."),
    ("contains", "text, part"),
    ("ends_with", "text, part"),
    ("extract", "text, \"regex\"[, group]"),
    ("file", ""),
    ("if", "condition, then[, else]"),
    ("json", "text, \"path\""),
    ("len", "text"),
    ("lower", "text"),
    ("nfc", "text"),
    ("replace", "text, from, to"),
    ("round", "number[, places]"),
    ("starts_with", "text, part"),
    ("substr", "text, from[, count]"),
    ("trim", "text"),
    ("upper", "text"),
];

/// Whether `name` is that of a function.
pub(super) fn is_function(name: &str) -> bool {
    FUNCTIONS.iter().any(|(known, _)| known.eq_ignore_ascii_case(name))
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

/// The arguments of one call, taken from left to right.
struct Arguments<'p, 't, 's> {
    parser: &'p Parser<'t, 's>,
    start: usize,
    function: (&'static str, &'static str),
    terms: std::vec::IntoIter<Term>,
}

impl Parser<'_, '_> {
    /// Reads what follows the opening parenthesis of a call of `name`.
    pub fn call(&mut self, start: usize, name: &str) -> Result<Term> {
        let function = FUNCTIONS.into_iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
        let function = function.ok_or_else(|| {
            let names = FUNCTIONS.map(|(name, _)| name).join(", ");
            let unknown = format!("there is no function {name:?}; the functions are: {names}");
            let advice = advice::for_aggregate(name, &self.text[self.end..], self.schema);
            self.error(start, advice.unwrap_or(unknown))
        })?;
        match function.0 {
            "bucket" => return self.bucket(start),
            "file" => return self.file(start),
            _ => {}
        }
        let terms = if self.ahead.token == Token::Symbol(")") { Vec::new() } else { self.list()? };
        // The arguments whose text can be in the result.
        let values = match function.0 {
            "if" => terms.get(1..),
            "coalesce" | "concat" => Some(&terms[..]),
            _ => terms.get(..1),
        };
        let read = values.unwrap_or_default().iter().filter(|term| term.is_read);
        let locales: Vec<Arc<Locale>> = read.map(|term| term.locale.clone()).collect();
        let mut arguments = Arguments { parser: self, start, function, terms: terms.into_iter() };
        let node = arguments.node()?;
        if arguments.has_more() {
            return Err(arguments.misuse());
        }
        let mut term = self.term(start, node);
        if let Node::Text(Text::Path(_)) = term.node {
            self.footprint.buffers += Path::BUFFERS;
        }
        if let Node::Text(text @ Text::Call(call)) = &term.node {
            let (footprint, mut copies) = (&mut self.footprint, Copies::default());
            footprint.regexes += usize::from(matches!(**call, Call::Extract { .. }));
            if call.has_buffer() {
                copies.add(text, 1);
                footprint.buffers += 1;
                footprint.growth = footprint.growth.max(copies.growth());
            }
            if let [first, rest @ ..] = &locales[..] {
                let shared = rest.iter().try_fold(first.clone(), |all, it| all.shared_with(it));
                let message =
                    "a comma means opposite things in these columns; add 0 to each number";
                (term.locale, term.is_read) =
                    (shared.ok_or_else(|| self.error(start, message))?, true);
            }
        }
        Ok(term)
    }

    pub fn regex(&self, pattern: &Term) -> Result<Regex> {
        let Node::String(text) = &pattern.node else {
            return Err(self.error(pattern.start, "expected a regular expression in quotes"));
        };
        compile_regex(text).map_err(|error| self.error(pattern.start, error))
    }

    /// The reader gives each row its file's name in a column of its own.
    fn file(&mut self, start: usize) -> Result<Term> {
        self.expect(")")?;
        let message = "these rows have no file any more; keep it in the first step, as in select '*, file() as file'";
        let column = self.schema.find(FILE_COLUMN).ok_or_else(|| self.error(start, message))?;
        Ok(self.bound(start, column))
    }

    /// A period is no expression, so this call has a grammar of its own.
    fn bucket(&mut self, start: usize) -> Result<Term> {
        let time = self.expression()?;
        self.expect(",")?;
        let period = match &self.ahead.token {
            Token::Number(text) => Period::parse(text),
            Token::String(text) => Period::parse(text),
            _ => None,
        };
        let wanted = "expected a period, such as 30s, 5m, 1h, 1d, 1w, 1mo or 1y";
        let period = period.ok_or_else(|| self.error(self.ahead.start, wanted))?;
        self.advance()?;
        self.expect(")")?;
        let source = time.source();
        // A bucket is in RFC 3339, whatever its times were in.
        let locale = Arc::new(Locale { time_format: None, ..Locale::clone(&source.locale) });
        let call = Call::Bucket { time: time.into_text(), source, period, start: Vec::new() };
        Ok(Term { locale, ..self.term(start, called(call)) })
    }
}

impl Arguments<'_, '_, '_> {
    fn node(&mut self) -> Result<Node> {
        let buffer = Buffer::default();
        Ok(match self.function.0 {
            "abs" => Node::Numeric(Numeric::Abs(Box::new(self.numeric()?))),
            "len" => Node::Numeric(Numeric::Len(self.text()?)),
            "round" => {
                let number = self.numeric()?;
                let places = self.optional(Self::numeric)?.unwrap_or(Numeric::constant(0));
                Node::Numeric(Numeric::Round(Box::new([number, places])))
            }
            "contains" => self.holds(Place::Anywhere)?,
            "starts_with" => self.holds(Place::Start)?,
            "ends_with" => self.holds(Place::End)?,
            "coalesce" => called(Call::Coalesce(self.texts()?)),
            "concat" => called(Call::Concat(self.texts()?, buffer)),
            "extract" => called(self.extract()?),
            "if" => {
                let (condition, then) = (self.parser.condition(self.term()?)?, self.text()?);
                let empty = Text::Literal(Vec::new(), Kind::Null);
                let otherwise = self.optional(Self::text)?.unwrap_or(empty);
                called(Call::If { condition, then, otherwise })
            }
            "json" => {
                let (text, Node::String(steps)) = (self.text()?, self.term()?.node) else {
                    return Err(self.misuse());
                };
                let name = &self.parser.text[self.start..self.parser.end];
                Node::Text(Text::Path(Box::new(Path::in_text(
                    name,
                    text,
                    &steps,
                    self.parser.schema,
                ))))
            }
            "lower" => called(Call::Form(Form::Lower, self.text()?, buffer)),
            "nfc" => called(Call::Form(Form::Composed, self.text()?, buffer)),
            "upper" => called(Call::Form(Form::Upper, self.text()?, buffer)),
            "replace" => {
                let (text, from, to) = (self.text()?, self.text()?, self.text()?);
                called(Call::Replace { text, from, to, buffer })
            }
            "substr" => {
                let (text, from) = (self.text()?, self.numeric()?);
                called(Call::Substr { text, from, len: self.optional(Self::numeric)? })
            }
            "trim" => called(Call::Trim(self.text()?)),
            _ => return Err(self.misuse()),
        })
    }

    fn holds(&mut self, place: Place) -> Result<Node> {
        Ok(Node::Condition(Condition::Holds(place, self.text()?, self.text()?)))
    }

    fn extract(&mut self) -> Result<Call> {
        let (text, regex) = (self.text()?, self.parser.regex(&self.term()?)?);
        let count = regex.captures_len();
        let group = match self.terms.next() {
            None => usize::from(count > 1),
            Some(Term { node, start, .. }) => match node {
                Node::Number(number) => number.parse().ok().filter(|&group| group < count),
                Node::String(name) => regex.capture_names().position(|known| known == Some(&name)),
                _ => None,
            }
            .ok_or_else(|| self.parser.error(start, "the regular expression has no such group"))?,
        };
        Ok(Call::Extract { text, groups: regex.capture_locations(), regex, group })
    }

    fn term(&mut self) -> Result<Term> {
        self.terms.next().ok_or_else(|| self.misuse())
    }

    fn text(&mut self) -> Result<Text> {
        self.term().map(Term::into_text)
    }

    /// All that are left, and at least one.
    fn texts(&mut self) -> Result<Vec<Text>> {
        let first = self.text()?;
        Ok([first].into_iter().chain(self.terms.by_ref().map(Term::into_text)).collect())
    }

    fn numeric(&mut self) -> Result<Numeric> {
        self.parser.numeric(self.term()?)
    }

    fn optional<T>(&mut self, take: fn(&mut Self) -> Result<T>) -> Result<Option<T>> {
        self.has_more().then(|| take(self)).transpose()
    }

    fn has_more(&self) -> bool {
        self.terms.len() > 0
    }

    fn misuse(&self) -> Error {
        let (name, parameters) = self.function;
        self.parser.error(self.start, format!("expected {name}({parameters})"))
    }
}

fn called(call: Call) -> Node {
    Node::Text(Text::Call(Box::new(call)))
}
