//! The nodes that are true or false.

use memchr::memmem;
use regex::bytes::Regex;

use super::Input;
use super::compare::{Comparison, Operand};
use super::network::{self, Network};
use super::source::Source;
use super::text::Text;
use crate::error::Result;
use crate::value::{Field, ParseFailure};

#[derive(Clone, Debug)]
pub(super) enum Condition {
    /// A field that holds a truth value, and its name.
    Read(String, Text),
    Not(Box<Condition>),
    All(Vec<Condition>),
    Any(Vec<Condition>),
    Compare(Box<Comparison>),
    Matches(Text, Regex),
    Holds(Place, Text, Text),
    /// Whether an address is in any of these networks.
    InNetwork(Box<Source>, Text, Vec<Network>),
}

/// Where one text is looked for in another.
#[derive(Clone, Copy, Debug)]
pub(super) enum Place {
    Start,
    Anywhere,
    End,
}

impl Condition {
    pub fn compares_columns(&self) -> bool {
        let is_read = |operand: &Operand| !matches!(operand.text, Text::Literal(..));
        match self {
            Condition::Not(inner) => inner.compares_columns(),
            Condition::All(parts) | Condition::Any(parts) => {
                parts.iter().any(Condition::compares_columns)
            }
            Condition::Compare(it) => {
                is_read(&it.subject) && it.others.iter().any(|(.., other)| is_read(other))
            }
            Condition::Read(..)
            | Condition::Matches(..)
            | Condition::Holds(..)
            | Condition::InNetwork(..) => false,
        }
    }

    pub fn test(&mut self, input: Input<'_, '_>) -> Result<bool> {
        match self {
            Condition::Read(name, text) => truth(text.eval(input)?, name),
            Condition::Not(condition) => Ok(!condition.test(input)?),
            Condition::All(conditions) => Ok(!any(conditions, |each| Ok(!each.test(input)?))?),
            Condition::Any(conditions) => any(conditions, |each| each.test(input)),
            Condition::Compare(comparison) => comparison.test(input),
            Condition::Matches(text, regex) => Ok(regex.is_match(text.eval(input)?.bytes)),
            Condition::Holds(place, text, part) => {
                let (text, part) = (text.eval(input)?.bytes, part.eval(input)?.bytes);
                Ok(match place {
                    Place::Start => text.starts_with(part),
                    Place::Anywhere => memmem::find(text, part).is_some(),
                    Place::End => text.ends_with(part),
                })
            }
            Condition::InNetwork(source, text, networks) => {
                let text = text.eval(input)?.bytes;
                let address = source.read(text, input, |_| {
                    network::address(text).ok_or(ParseFailure::NotAddress)
                })?;
                Ok(address.is_some_and(|address| networks.iter().any(|it| it.contains(address))))
            }
        }
    }
}

/// Reads a field of the column `name` as a condition.
pub(super) fn truth(field: Field<'_>, name: &str) -> Result<bool> {
    field.truth().ok_or_else(|| ParseFailure::NotTruth.error(field.bytes, name))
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
