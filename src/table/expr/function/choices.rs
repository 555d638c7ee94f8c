//! The functions that give one of their arguments.

use super::{Arguments, Function, called};
use crate::error::Result;
use crate::table::expr::compare::Relation;
use crate::table::expr::extreme::Extreme;
use crate::table::expr::term::Node;
use crate::table::expr::text::{Call, Text};
use crate::value::Kind;

pub(super) const FUNCTIONS: &[Function] = &[
    Function::new("if(condition, then[, else])", "empty if it is false and has no `else`", choose),
    Function::new("coalesce(value, ...)", "the first that is not empty", coalesce),
    Function::new("least(a, b, ...)", "the least number, time or text that is not empty", |it| {
        extreme(Relation::Less, it)
    }),
    Function::new("greatest(a, b, ...)", "the greatest of them", |it| {
        extreme(Relation::Greater, it)
    }),
];

fn choose(arguments: &mut Arguments) -> Result<Node> {
    let condition = arguments.term()?;
    let (condition, then) = (arguments.parser.condition(condition)?, arguments.kept_text()?);
    let empty = Text::Literal(Vec::new(), Kind::Null);
    let otherwise = arguments.optional(Arguments::kept_text)?.unwrap_or(empty);
    called(Call::If { condition, then, otherwise })
}

fn coalesce(arguments: &mut Arguments) -> Result<Node> {
    called(Call::Coalesce(arguments.rest(Arguments::kept_text)?))
}

fn extreme(relation: Relation, arguments: &mut Arguments) -> Result<Node> {
    let (first, rest) = (arguments.kept_term()?, arguments.rest(Arguments::kept_term)?);
    called(Call::Extreme(Extreme::new(relation, first, rest)))
}
