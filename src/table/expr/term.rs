//! A parsed part of an expression, and the conversions between sorts of node.

use std::sync::Arc;

use super::compare::{Comparison, Mode, Operand, Relation, TimeConstant};
use super::condition::Condition;
use super::numeric::{Numeric, Value};
use super::source::Source;
use super::text::Text;
use crate::formats::Watches;
use crate::table::missing::MissingCounter;
use crate::table::order_check::{OrderCheck, OrderUser};
use crate::value::time::{self, IsoConstant};
use crate::value::{Decimal, Field, Kind, Locale};

/// A node, with what its parent has to know about it.
#[derive(Debug)]
pub(super) struct Term {
    pub node: Node,
    /// Its offset in the text.
    pub start: usize,
    /// Its text, or its column's name.
    pub name: String,
    /// How its values spell numbers and times.
    pub locale: Arc<Locale>,
    /// Whether its values are made of the text of a column, and so are spelled as the input is.
    pub is_read: bool,
    pub watches: Watches,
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
        let missing = MissingCounter::new(&self.name, &self.watches);
        Source { name: self.name.clone(), locale: self.locale.clone(), missing }
    }

    /// The same term, for values whose times are in ISO 8601 whatever the input's are in.
    pub fn with_iso_times(self) -> Term {
        if self.locale.time_format.is_none() {
            return self;
        }
        Term {
            locale: Arc::new(Locale { time_format: None, ..Locale::clone(&self.locale) }),
            ..self
        }
    }

    /// The term as one side of a comparison with a value in `locale`.
    pub fn into_operand(self, locale: &Arc<Locale>) -> Operand {
        let mut source = self.source();
        let readings = match &self.node {
            Node::String(text) => time::readings(text.as_bytes(), locale),
            _ => None,
        };
        let time = readings.map(|readings @ [one, other]| {
            source.locale = locale.with_plain_numbers();
            let iso = IsoConstant::new(one, locale).filter(|_| one == other);
            Box::new(TimeConstant { readings, iso })
        });
        Operand { source, text: self.into_text(), time }
    }

    /// How this term would have a comparison made.
    pub fn mode(&self) -> Mode {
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
            _ => Numeric::Read(self.source().into(), self.into_text()),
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
pub(super) fn compare(
    mut subject: Term,
    mut relation: Relation,
    mut others: Vec<Term>,
) -> Condition {
    // The subject is the side whose values are watched, and the one that vector code reads.
    if let (Node::String(_), [other]) = (&subject.node, &mut others[..]) {
        std::mem::swap(&mut subject, other);
        relation = relation.mirrored();
    }
    comparison(subject, others.into_iter().map(|other| (relation, other)), false)
}

/// Whether `subject` is at least `low` and at most `high`.
pub(super) fn between(subject: Term, low: Term, high: Term) -> Condition {
    comparison(subject, [(Relation::AtLeast, low), (Relation::AtMost, high)].into_iter(), true)
}

fn comparison(
    subject: Term,
    others: impl Iterator<Item = (Relation, Term)>,
    needs_all: bool,
) -> Condition {
    let (locale, own_mode) = (subject.locale.clone(), subject.mode());
    let check = OrderCheck::new(&subject.name, &locale, OrderUser::Comparison, &subject.watches);
    let subject = subject.into_operand(&locale);
    let with_mode = |(relation, other): (Relation, Term)| {
        let (mode, other) = (own_mode.min(other.mode()), other.into_operand(&locale));
        (
            relation,
            if subject.time.is_some() || other.time.is_some() { Mode::Time } else { mode },
            other,
        )
    };
    let mut others: Vec<(Relation, Mode, Operand)> = others.map(with_mode).collect();
    // Strings go first, so that `x in (0, "n/a")` finds "n/a" before it needs a number.
    others.sort_by_key(|(_, mode, _)| *mode);
    Condition::Compare(Box::new(Comparison { subject, others, needs_all, check }))
}
