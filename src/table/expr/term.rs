//! A parsed part of an expression, and the conversions between sorts of node.

use std::sync::Arc;

use super::condition::{Condition, Mode, Operand, Relation};
use super::numeric::{Numeric, Value};
use super::text::Text;
use crate::value::{Decimal, Field, Kind, Locale};

/// The column or expression that a value comes from: what reading it as a number or a time needs.
#[derive(Clone, Debug)]
pub(super) struct Source {
    pub name: String,
    pub locale: Arc<Locale>,
}

/// A node, with what its parent has to know about it.
#[derive(Debug)]
pub(super) struct Term {
    pub node: Node,
    /// Its offset in the text.
    pub start: usize,
    /// Its text, or its column's name.
    pub name: String,
    /// That of the first column within it.
    pub locale: Option<Arc<Locale>>,
}

#[derive(Debug)]
pub(super) enum Node {
    Text(Text),
    /// A quoted string.
    String(String),
    /// A number as it was typed. Text compares at any length, which arithmetic does not allow.
    Number(String),
    /// `true` or `false`.
    Truth(bool),
    Numeric(Numeric),
    Condition(Condition),
}

impl Term {
    pub fn source(&self) -> Source {
        Source { name: self.name.clone(), locale: self.locale.clone().unwrap_or_default() }
    }

    /// How this term would have a comparison made.
    fn mode(&self) -> Mode {
        match self.node {
            Node::Text(_) => Mode::Either,
            Node::String(_) => Mode::Textual,
            Node::Number(_) | Node::Numeric(_) => Mode::Numeric,
            Node::Truth(_) | Node::Condition(_) => Mode::Truth,
        }
    }

    pub fn into_text(self) -> Text {
        match self.node {
            Node::Text(text) => text,
            Node::String(string) => Text::Literal(string.into_bytes(), Kind::Text),
            Node::Number(number) => Text::Literal(number.into_bytes(), Kind::Json),
            Node::Truth(truth) => Text::Literal(truth.to_string().into_bytes(), Kind::Json),
            Node::Numeric(numeric) => Text::Number(Box::new(numeric), Vec::new()),
            Node::Condition(condition) => Text::Truth(Box::new(condition)),
        }
    }

    /// A condition counts as 1 or 0.
    pub fn into_numeric(self) -> Numeric {
        if let Node::Number(number) = &self.node
            && let Ok(number) = Decimal::parse(Field::json(number.as_bytes()), &Locale::default())
        {
            return Numeric::Constant(Value::Exact(number));
        }
        match self.node {
            Node::Numeric(numeric) => numeric,
            Node::Condition(_) | Node::Truth(_) => Numeric::Count(Box::new(self.into_condition())),
            _ => Numeric::Read(self.source(), self.into_text()),
        }
    }

    pub fn into_condition(self) -> Condition {
        match self.node {
            Node::Condition(condition) => condition,
            _ => Condition::Read(self.name.clone(), self.into_text()),
        }
    }
}

/// The node for `condition`, or if `not`, for its opposite.
pub(super) fn negated(condition: Condition, not: bool) -> Node {
    Node::Condition(if not { Condition::Not(Box::new(condition)) } else { condition })
}

/// Whether `subject` stands in `relation` to any of `others`.
pub(super) fn compare(subject: Term, relation: Relation, others: Vec<Term>) -> Condition {
    let operand = |term: Term| Operand { source: term.source(), text: term.into_text() };
    let with_mode = |other: Term| (subject.mode().min(other.mode()), operand(other));
    let mut others: Vec<(Mode, Operand)> = others.into_iter().map(with_mode).collect();
    // Strings go first, so that `x in (0, "n/a")` finds "n/a" before it needs a number.
    others.sort_by_key(|(mode, _)| *mode);
    Condition::Compare { subject: operand(subject), relation, others }
}
