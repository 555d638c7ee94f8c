//! The grammar, by recursive descent. Names are bound to columns as they are read.
//!
//! ```text
//! expression  = conjunction { "or" conjunction }
//! conjunction = negation { "and" negation }
//! negation    = "not" negation | comparison
//! comparison  = sum [ relation sum | ("~" | "!~") string | ["not"] "in" "(" list ")"
//!                   | ["not"] "between" sum "and" sum ]
//! sum         = product { ("+" | "-") period } { ("+" | "-") product }
//! product     = signed { ("*" | "/" | "%") signed }
//! signed      = ("-" | "+") signed | atom
//! atom        = number | period | string | "true" | "false" | column
//!             | word "(" list ")" | "(" expression ")"
//! ```

use std::fmt::Display;
use std::sync::Arc;

use super::advice;
use super::compare::Relation;
use super::condition::Condition;
use super::footprint::Footprint;
use super::lexer::{self, Lexeme, Token, number};
use super::numeric::Numeric;
use super::term::{Node, Term, between, compare, negated};
use super::text::Text;
use crate::error::{Error, Result};
use crate::formats::Schema;
use crate::value::Locale;
use crate::value::time::{self, Period};

/// The deepest nesting. It bounds the stack of the parser and of every evaluation.
const MAX_DEPTH: usize = 64;

pub(super) const KEYWORDS: [&str; 5] = ["and", "or", "not", "in", "as"];

/// Each symbol, its relation, and whether it is that relation's negation.
const RELATIONS: [(&str, Relation, bool); 8] = [
    ("==", Relation::Equal, false),
    ("=", Relation::Equal, false),
    ("!=", Relation::Equal, true),
    ("<>", Relation::Equal, true),
    ("<", Relation::Less, false),
    ("<=", Relation::AtMost, false),
    (">=", Relation::AtLeast, false),
    (">", Relation::Greater, false),
];

pub(super) type Rule<'t, 's> = fn(&mut Parser<'t, 's>) -> Result<Term>;

pub(super) struct Parser<'t, 's> {
    pub text: &'t str,
    pub schema: &'s mut Schema,
    pub ahead: Lexeme<'t>,
    /// The offset after the last token taken.
    pub end: usize,
    depth: usize,
    /// The locale of each column read so far, and where it was named.
    locales: Vec<(usize, Arc<Locale>)>,
    /// What the nodes built so far hold.
    pub footprint: Footprint,
}

impl<'t, 's> Parser<'t, 's> {
    /// A parser that begins at the offset `from`.
    pub fn new(text: &'t str, from: usize, schema: &'s mut Schema) -> Result<Parser<'t, 's>> {
        let ahead = lexer::next(text, from)?;
        let (locales, footprint) = Default::default();
        Ok(Parser { text, schema, ahead, end: from, depth: 0, locales, footprint })
    }

    pub fn expression(&mut self) -> Result<Term> {
        let term = self.nested(|parser| parser.logic("or", Parser::conjunction, Condition::Any))?;
        // A list takes what is no expression for a name, and `5m` alone is most likely one.
        if self.depth == 0
            && matches!(term.node, Node::Number(_))
            && Period::parse(&term.name).is_some()
        {
            return Err(self.error(term.start, "a period needs a calculation, as in t + 5m"));
        }
        Ok(term)
    }

    pub fn expect_end(&self) -> Result<()> {
        if self.ahead.token == Token::End { Ok(()) } else { Err(self.expected("an operator")) }
    }

    fn conjunction(&mut self) -> Result<Term> {
        self.logic("and", Parser::negation, Condition::All)
    }

    fn logic(
        &mut self,
        keyword: &str,
        operand: Rule<'t, 's>,
        join: fn(Vec<Condition>) -> Condition,
    ) -> Result<Term> {
        let first = operand(self)?;
        if !self.sees(keyword) {
            return Ok(first);
        }
        let (start, mut conditions) = (first.start, vec![self.condition(first)?]);
        while self.take(keyword)? {
            let next = operand(self)?;
            conditions.push(self.condition(next)?);
        }
        Ok(self.term(start, Node::Condition(join(conditions))))
    }

    fn negation(&mut self) -> Result<Term> {
        let start = self.ahead.start;
        if !self.take("not")? {
            return self.comparison();
        }
        let operand = self.nested(Parser::negation)?;
        Ok(self.term(start, negated(self.condition(operand)?, true)))
    }

    fn comparison(&mut self) -> Result<Term> {
        let subject = self.sum()?;
        let start = subject.start;
        let relation = RELATIONS.into_iter().find(|(symbol, ..)| self.sees(symbol));
        let node = if let Some((_, relation, not)) = relation {
            self.advance()?;
            if let Token::Word(word) = self.ahead.token {
                self.schema.advise(Some(word), advice::for_bare_word(word));
            }
            let other = self.sum()?;
            self.check_for_quoted_name(&subject, &other);
            negated(compare(subject, relation, vec![other]), not)
        } else if self.sees("~") || self.sees("!~") {
            let not = self.advance()? == Token::Symbol("!~");
            let pattern = self.sum()?;
            negated(Condition::Matches(subject.into_text(), self.regex(&pattern)?), not)
        } else if self.sees("not") || self.sees("in") || self.sees("between") {
            let not = self.take("not")?;
            negated(self.membership(subject)?, not)
        } else {
            return Ok(subject);
        };
        if RELATIONS.iter().any(|(symbol, ..)| self.sees(symbol)) {
            return Err(self.error(self.ahead.start, "put `and` or `or` between two comparisons"));
        }
        Ok(self.term(start, node))
    }

    /// Reads `between a and b`, or `in (a, b)`.
    fn membership(&mut self, subject: Term) -> Result<Condition> {
        if self.take("between")? {
            let low = self.sum()?;
            self.expect("and")?;
            self.check_for_quoted_name(&subject, &low);
            return Ok(between(subject, low, self.sum()?));
        }
        self.expect("in")?;
        self.expect("(")?;
        Ok(compare(subject, Relation::Equal, self.list()?))
    }

    /// In SQL, `"bytes" > 5` names a column. Here it compares two constants.
    fn check_for_quoted_name(&self, subject: &Term, other: &Term) {
        if let (Node::String(text), Node::String(_) | Node::Number(_)) =
            (&subject.node, &other.node)
            && self.schema.columns().iter().any(|column| column.name == *text)
        {
            let warning = format!(
                "{} is a constant; the column is written {}",
                subject.name,
                advice::as_typed(text)
            );
            self.schema.watches().add(Arc::<str>::from(warning));
        }
    }

    pub fn atom(&mut self) -> Result<Term> {
        let start = self.ahead.start;
        let is_value = !matches!(self.ahead.token, Token::Symbol(_) | Token::End)
            && !KEYWORDS.iter().any(|keyword| self.sees(keyword));
        if !is_value && !self.sees("(") {
            return Err(self.expected("a column, a number or a quoted string"));
        }
        if let Some(name) = self.name_with_signs() {
            self.ahead.end = start + name.len();
            self.advance()?;
            return self.column(start, name);
        }
        let node = match self.advance()? {
            Token::Word(word) if self.take("(")? => return self.call(start, word),
            Token::Word(word) if word.eq_ignore_ascii_case("true") => Node::Truth(true),
            Token::Word(word) if word.eq_ignore_ascii_case("false") => Node::Truth(false),
            Token::Word(name) => return self.column(start, name),
            Token::Name(name) => return self.column(start, &name),
            Token::Position(position) => {
                let column = self.schema.position(position);
                return Ok(self.bound(start, column.map_err(|error| self.error(start, error))?));
            }
            Token::String(string) => Node::String(string),
            Token::Number(text) => match number(text) {
                Some(number) => Node::Number(number),
                None if self.schema.find(text).is_some() => return self.column(start, text),
                None => self.seconds(start, text)?,
            },
            Token::Symbol(_) | Token::End => {
                let inner = self.expression()?;
                self.expect(")")?;
                return Ok(Term { start, ..inner });
            }
        };
        Ok(self.term(start, node))
    }

    /// Reads expressions up to a closing parenthesis, and takes that too.
    pub fn list(&mut self) -> Result<Vec<Term>> {
        let mut terms = vec![self.expression()?];
        while self.take(",")? {
            terms.push(self.expression()?);
        }
        self.expect(")")?;
        Ok(terms)
    }

    /// The term for `column`, whose name is written at `start`.
    pub fn bound(&mut self, start: usize, column: usize) -> Term {
        let found = &self.schema.columns()[column];
        let (name, locale) = (found.name.clone(), found.locale.clone());
        self.locales.push((start, locale.clone()));
        let (node, watches) = (Node::Text(Text::Column(column)), self.schema.watches().clone());
        Term { node, start, name, locale, is_read: true, watches }
    }

    /// The term for a constant or a computed node, whose text runs from `start` to the last token
    /// taken. Its times are like those of the first column within it.
    pub fn term(&self, start: usize, node: Node) -> Term {
        let first = self.locales.partition_point(|(at, _)| *at < start);
        let locale = self.locales.get(first).map(|(_, locale)| locale.with_plain_numbers());
        let (name, locale) =
            (self.text[start..self.end].to_owned(), locale.unwrap_or_else(|| self.schema.locale()));
        Term { node, start, name, locale, is_read: false, watches: self.schema.watches().clone() }
    }

    /// Converts `term`, but refuses now a constant that would fail for every row.
    pub fn numeric(&self, term: Term) -> Result<Numeric> {
        match &term.node {
            Node::String(string) if !string.is_empty() && number(string).is_none() => {
                let advice = match time::readings(string.as_bytes(), &term.locale) {
                    Some(_) => "a time takes a period, as in t + 30s",
                    None => "concat(a, b) joins text",
                };
                Err(self.error(term.start, format!("expected a number; {advice}")))
            }
            _ => Ok(term.into_numeric()),
        }
    }

    /// Like [`numeric`](Parser::numeric), for a condition.
    pub fn condition(&self, term: Term) -> Result<Condition> {
        match term.node {
            Node::String(_) | Node::Number(_) => {
                Err(self.error(term.start, "expected a condition, such as x == 1 or x in (1, 2)"))
            }
            _ => Ok(term.into_condition()),
        }
    }

    pub fn nested(&mut self, rule: Rule<'t, 's>) -> Result<Term> {
        if self.depth == MAX_DEPTH {
            let message = format!("an expression may nest at most {MAX_DEPTH} deep");
            return Err(self.error(self.ahead.start, message));
        }
        self.depth += 1;
        let term = rule(self);
        self.depth -= 1;
        term
    }

    /// Whether the next token is this symbol or keyword.
    pub fn sees(&self, wanted: &str) -> bool {
        let (Token::Symbol(text) | Token::Word(text)) = self.ahead.token else { return false };
        text.eq_ignore_ascii_case(wanted)
    }

    pub fn take(&mut self, wanted: &str) -> Result<bool> {
        if self.sees(wanted) { self.advance().map(|_| true) } else { Ok(false) }
    }

    pub fn expect(&mut self, wanted: &str) -> Result<()> {
        if self.take(wanted)? { Ok(()) } else { Err(self.expected(&format!("`{wanted}`"))) }
    }

    pub fn advance(&mut self) -> Result<Token<'t>> {
        self.end = self.ahead.end;
        Ok(std::mem::replace(&mut self.ahead, lexer::next(self.text, self.end)?).token)
    }

    fn expected(&self, wanted: &str) -> Error {
        let advice = advice::for_sql(&self.text[self.ahead.start..]).map(str::to_owned);
        self.error(self.ahead.start, advice.unwrap_or_else(|| format!("expected {wanted}")))
    }

    pub fn error(&self, offset: usize, message: impl Display) -> Error {
        lexer::error_at(self.text, offset, message)
    }
}
