//! The nodes that are true or false.

use std::cmp::Ordering;

use memchr::memmem;
use regex::bytes::Regex;

use super::Input;
use super::term::Source;
use super::text::Text;
use crate::error::Result;
use crate::value::{Field, Number, ParseFailure, plain_integer};

#[derive(Clone, Debug)]
pub(super) enum Condition {
    /// A field that holds a truth value, and its name.
    Read(String, Text),
    Not(Box<Condition>),
    All(Vec<Condition>),
    Any(Vec<Condition>),
    /// Whether the subject stands in the relation to any of the others.
    Compare {
        subject: Operand,
        relation: Relation,
        others: Vec<(Mode, Operand)>,
    },
    Matches(Text, Regex),
    Holds(Place, Text, Text),
}

/// One side of a comparison.
#[derive(Clone, Debug)]
pub(super) struct Operand {
    pub source: Source,
    pub text: Text,
}

/// `!=` is the negation of `Equal`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Relation {
    Less,
    AtMost,
    Equal,
    AtLeast,
    Greater,
}

/// How two values are compared. Of the modes that the two sides ask for, the earlier one wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Mode {
    /// By bytes.
    Textual,
    /// By exact value. Text makes a bad record.
    Numeric,
    /// As truth values. Other text makes a bad record.
    Truth,
    /// By value if both are numbers, else by bytes.
    Either,
}

/// Where one text is looked for in another.
#[derive(Clone, Copy, Debug)]
pub(super) enum Place {
    Start,
    Anywhere,
    End,
}

impl Condition {
    pub fn test(&mut self, input: Input<'_, '_>) -> Result<bool> {
        match self {
            Condition::Read(name, text) => truth(text.eval(input)?, name),
            Condition::Not(condition) => Ok(!condition.test(input)?),
            Condition::All(conditions) => Ok(!any(conditions, |each| Ok(!each.test(input)?))?),
            Condition::Any(conditions) => any(conditions, |each| each.test(input)),
            Condition::Compare { subject, relation, others } => {
                let a = OperandValue { field: subject.text.eval(input)?, source: &subject.source };
                any(others, |(mode, other)| {
                    let b = OperandValue { field: other.text.eval(input)?, source: &other.source };
                    relation.holds(*mode, a, b)
                })
            }
            Condition::Matches(text, regex) => Ok(regex.is_match(text.eval(input)?.bytes)),
            Condition::Holds(place, text, part) => {
                let (text, part) = (text.eval(input)?.bytes, part.eval(input)?.bytes);
                Ok(match place {
                    Place::Start => text.starts_with(part),
                    Place::Anywhere => memmem::find(text, part).is_some(),
                    Place::End => text.ends_with(part),
                })
            }
        }
    }
}

/// Reads a field of the column `name` as a condition. An empty one is false.
pub(super) fn truth(field: Field<'_>, name: &str) -> Result<bool> {
    let text = field.bytes.trim_ascii();
    let is = |words: &[&str]| words.iter().any(|word| text.eq_ignore_ascii_case(word.as_bytes()));
    if is(&["true", "yes", "1"]) {
        Ok(true)
    } else if is(&["false", "no", "0", ""]) {
        Ok(false)
    } else {
        Err(ParseFailure::NotTruth.error(field.bytes, name))
    }
}

/// Stops at the first item that passes, so that it can guard those after it.
#[inline]
fn any<T>(items: &mut [T], mut test: impl FnMut(&mut T) -> Result<bool>) -> Result<bool> {
    for item in items {
        if test(item)? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The value of an [`Operand`].
#[derive(Clone, Copy)]
struct OperandValue<'a> {
    field: Field<'a>,
    source: &'a Source,
}

impl<'a> OperandValue<'a> {
    fn number(self) -> Result<Number<'a>> {
        Number::require(self.field, &self.source.locale)
            .map_err(|failure| failure.error(self.field.bytes, &self.source.name))
    }

    fn looks_numeric(self) -> bool {
        Number::parse(self.field, &self.source.locale).err().is_none_or(ParseFailure::looks_numeric)
    }

    fn truth(self) -> Result<bool> {
        truth(self.field, &self.source.name)
    }
}

impl Relation {
    #[inline]
    fn holds(self, mode: Mode, a: OperandValue<'_>, b: OperandValue<'_>) -> Result<bool> {
        let (left, right) = (a.field.bytes, b.field.bytes);
        if left.is_empty() || right.is_empty() {
            return Ok(self == Relation::Equal && left.len() == right.len());
        }
        Ok(match mode {
            Mode::Textual if self == Relation::Equal => left == right,
            Mode::Textual => self.admits(left.cmp(right)),
            Mode::Truth => self.admits(a.truth()?.cmp(&b.truth()?)),
            Mode::Numeric | Mode::Either => match (plain_integer(left), plain_integer(right)) {
                (Some(left), Some(right)) => self.admits(left.cmp(&right)),
                _ => self.admits(compare_spelled(mode, a, b)?),
            },
        })
    }

    #[inline]
    pub fn admits(self, order: Ordering) -> bool {
        match self {
            Relation::Less => order.is_lt(),
            Relation::AtMost => order.is_le(),
            Relation::Equal => order.is_eq(),
            Relation::AtLeast => order.is_ge(),
            Relation::Greater => order.is_gt(),
        }
    }
}

fn compare_spelled(mode: Mode, a: OperandValue<'_>, b: OperandValue<'_>) -> Result<Ordering> {
    if mode == Mode::Numeric || a.looks_numeric() && b.looks_numeric() {
        Ok(a.number()?.compare(&b.number()?))
    } else {
        Ok(a.field.bytes.cmp(b.field.bytes))
    }
}
