//! The functions of numbers.

use super::{Arguments, Function, Grammar, times};
use crate::error::Result;
use crate::table::expr::numeric::{Binary, Numeric, Unary};
use crate::table::expr::parser::Parser;
use crate::table::expr::term::{Node, Term};

pub(super) const FUNCTIONS: &[Function] = &[
    Function::new("abs(number)", "without its sign", |it| unary(Unary::Abs, it)),
    Function::new("round(number[, places])", "halves go away from zero", round),
    Function::new("floor(number)", "rounded down", |it| Ok(Node::Numeric(floor(it.numeric()?)))),
    Function::new("ceil(number)", "rounded up", ceil),
    Function {
        signature: "bucket(number, width)",
        summary: "rounded down to a multiple of the width",
        grammar: Grammar::Own(bucket),
    },
    Function::new("sqrt(number)", "the square root", |it| unary(Unary::Sqrt, it)),
    Function::new("ln(number)", "the natural logarithm", |it| unary(Unary::Ln, it)),
    Function::new("pow(number, exponent)", "exact for a small whole exponent", pow),
];

fn unary(function: Unary, arguments: &mut Arguments) -> Result<Node> {
    Ok(Node::Numeric(Numeric::Unary(function, Box::new(arguments.numeric()?))))
}

fn round(arguments: &mut Arguments) -> Result<Node> {
    let number = arguments.numeric()?;
    let places = arguments.optional(Arguments::numeric)?.unwrap_or(Numeric::constant(0));
    Ok(Node::Numeric(Numeric::Binary(Binary::Round, Box::new([number, places]))))
}

fn floor(number: Numeric) -> Numeric {
    Numeric::Binary(Binary::Bucket, Box::new([number, Numeric::constant(1)]))
}

fn ceil(arguments: &mut Arguments) -> Result<Node> {
    Ok(Node::Numeric(floor(arguments.numeric()?.negated()).negated()))
}

fn pow(arguments: &mut Arguments) -> Result<Node> {
    let operands = [arguments.numeric()?, arguments.numeric()?];
    Ok(Node::Numeric(Numeric::Binary(Binary::Power, Box::new(operands))))
}

/// A period in the place of the width makes it a bucket of times.
pub(super) fn bucket(parser: &mut Parser, start: usize) -> Result<Term> {
    let value = parser.expression()?;
    parser.expect(",")?;
    if let Some(period) = times::bucket_period(parser)? {
        return times::bucket(parser, start, value, period);
    }
    let width = parser.expression()?;
    parser.expect(")")?;
    if matches!(&width.node, Node::Number(digits) if digits.parse().is_ok_and(|it: f64| it <= 0.0))
    {
        return Err(parser.error(width.start, "the width of a bucket must be above zero"));
    }
    let operands = [parser.numeric(value)?, parser.numeric(width)?];
    Ok(parser.term(start, Node::Numeric(Numeric::Binary(Binary::Bucket, Box::new(operands)))))
}
