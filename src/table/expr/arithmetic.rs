//! The rules of the [grammar](super::parser) for calculations on numbers and times.

use super::lexer::{self, Token, number};
use super::numeric::{Numeric, Operator};
use super::parser::{Parser, Rule};
use super::temporal::{Difference, TimeCall, TimeOperation};
use super::term::{Node, Term};
use crate::error::Result;
use crate::value::time::{self, Period, WrittenTime};

const SUMS: [(&str, Operator); 2] = [("+", Operator::Add), ("-", Operator::Subtract)];

const PRODUCTS: [(&str, Operator); 3] =
    [("*", Operator::Multiply), ("/", Operator::Divide), ("%", Operator::Remainder)];

impl<'t, 's> Parser<'t, 's> {
    pub fn sum(&mut self) -> Result<Term> {
        let first = self.product()?;
        let first = self.add_periods(first)?;
        self.chain(first, &SUMS, Parser::product)
    }

    fn product(&mut self) -> Result<Term> {
        let first = self.signed()?;
        self.chain(first, &PRODUCTS, Parser::signed)
    }

    fn chain(
        &mut self,
        mut first: Term,
        operators: &[(&str, Operator)],
        operand: Rule<'t, 's>,
    ) -> Result<Term> {
        let mut rest = Vec::new();
        while let Some(&(_, operator)) = operators.iter().find(|(symbol, _)| self.sees(symbol)) {
            self.advance()?;
            let next = operand(self)?;
            if operator == Operator::Subtract
                && rest.is_empty()
                && may_be_time(&first)
                && may_be_time(&next)
            {
                first = self.difference(first, next)?;
            } else {
                rest.push((operator, self.numeric(next)?));
            }
        }
        if rest.is_empty() {
            return Ok(first);
        }
        let start = first.start;
        Ok(self.term(start, Node::Numeric(Numeric::Chain(Box::new(self.numeric(first)?), rest))))
    }

    fn signed(&mut self) -> Result<Term> {
        let (start, minus) = (self.ahead.start, self.sees("-"));
        if !self.take(if minus { "-" } else { "+" })? {
            return self.atom();
        }
        let operand = self.nested(Parser::signed)?;
        let node = match &operand.node {
            Node::Number(digits) if minus && !digits.starts_with('-') => {
                Node::Number(format!("-{digits}"))
            }
            _ => {
                let operator = if minus { Operator::Subtract } else { Operator::Add };
                let rest = vec![(operator, self.numeric(operand)?)];
                Node::Numeric(Numeric::Chain(Box::new(Numeric::constant(0)), rest))
            }
        };
        Ok(self.term(start, node))
    }

    fn difference(&self, a: Term, b: Term) -> Result<Term> {
        let side = |term: Term| {
            let is_number = matches!(&term.node, Node::String(text) if number(text).is_some());
            let term = if is_number { term } else { self.time(term)? };
            Result::<_>::Ok((term.source(), term.into_text()))
        };
        let (start, difference) = (a.start, Difference([side(a)?, side(b)?]));
        Ok(self.term(start, Node::Numeric(Numeric::Difference(Box::new(difference)))))
    }

    /// Takes each `+ 1d` or `- 2h` that follows `time`. After a number, they are left to be seconds.
    fn add_periods(&mut self, time: Term) -> Result<Term> {
        let mut periods = Vec::new();
        while may_be_time(&time)
            && let Some(period) = self.signed_period()
        {
            periods.push(period);
            self.advance()?;
            self.advance()?;
        }
        if periods.is_empty() {
            return Ok(time);
        }
        let (start, operation) = (time.start, TimeOperation::Add(periods));
        let node = match self.quoted_time(&time)? {
            // The result stays a constant, so `t > now() - 1d` has a vector form.
            Some(quoted) => {
                self.time_constant(start, |out| operation.write(quoted, &time.locale, out))?
            }
            None => TimeCall::node(time, operation),
        };
        Ok(self.term(start, node).with_iso_times())
    }

    /// The period that comes next after a sign, unless it names a column or starts a product.
    fn signed_period(&self) -> Option<Period> {
        let (_, operator) = SUMS.into_iter().find(|(symbol, _)| self.sees(symbol))?;
        let next = lexer::next(self.text, self.ahead.end).ok()?;
        let Token::Number(text) = next.token else { return None };
        let is_factor = self.text[next.end..].trim_start().starts_with(['*', '/', '%']);
        let period =
            Period::parse(text).filter(|_| !is_factor && self.schema.look_up(text).is_none())?;
        Some(if operator == Operator::Subtract { period.negated() } else { period })
    }

    /// The node for `text`, which starts like a number at `start`, but is no number and no column.
    pub fn seconds(&self, start: usize, text: &str) -> Result<Node> {
        let message = match Period::parse(text).map(Period::seconds) {
            Some(Some(seconds)) => return Ok(Node::Number(seconds.to_string())),
            Some(None) => {
                "months and years have no fixed length; add them to a time, as in end > start + 1mo"
            }
            None => "this is neither a number nor a period such as 90m; put text in quotes",
        };
        Err(self.error(start, message))
    }

    /// `term`, for a place that needs a time. A constant is checked now, and rewritten in ISO 8601.
    pub fn time(&self, term: Term) -> Result<Term> {
        let Some(time) = self.quoted_time(&term)? else { return Ok(term) };
        let node = self.time_constant(term.start, |out| time.write(out))?;
        Ok(Term { node, ..term }.with_iso_times())
    }

    /// The node for the time that `write` appends.
    pub fn time_constant(
        &self,
        start: usize,
        write: impl FnOnce(&mut Vec<u8>) -> Option<()>,
    ) -> Result<Node> {
        let mut text = Vec::new();
        write(&mut text)
            .ok_or_else(|| self.error(start, "this time is outside the years 0 to 9999"))?;
        Ok(Node::String(String::from_utf8_lossy(&text).into_owned()))
    }

    /// The time that `term` is, if it is a string with anything in it.
    fn quoted_time(&self, term: &Term) -> Result<Option<WrittenTime>> {
        let Node::String(text) = &term.node else { return Ok(None) };
        let message = match time::readings(text.as_bytes(), &term.locale) {
            Some([time, other]) if time == other => return Ok(Some(time)),
            Some(_) => "this date is ambiguous; write its year first, as in \"2026-01-31\"",
            None if text.is_empty() => return Ok(None),
            None => {
                "expected a time, such as \"2026-01-31 14:05\"; a column's name takes no quotes"
            }
        };
        Err(self.error(term.start, message))
    }
}

fn may_be_time(term: &Term) -> bool {
    matches!(term.node, Node::Text(_) | Node::String(_))
}
