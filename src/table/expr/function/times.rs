//! The functions of times.

use super::{Arguments, Function, Grammar, numbers};
use crate::error::Result;
use crate::table::expr::lexer::{Token, number};
use crate::table::expr::numeric::Numeric;
use crate::table::expr::parser::Parser;
use crate::table::expr::temporal::{TimeCall, TimeOperation};
use crate::table::expr::term::{Node, Term};
use crate::value::time::{self, Part, Period};

pub(super) const FUNCTIONS: &[Function] = &[
    Function::new("date(time)", "as in 2026-01-31", date),
    Function::new("year(time)", "as in 2026", |it| part(Part::Year, it)),
    Function::new("month(time)", "1 to 12", |it| part(Part::Month, it)),
    Function::new("day(time)", "1 to 31", |it| part(Part::Day, it)),
    Function::new("hour(time)", "0 to 23", |it| part(Part::Hour, it)),
    Function::new("minute(time)", "0 to 59", |it| part(Part::Minute, it)),
    Function::new("weekday(time)", "1 for Monday to 7 for Sunday", |it| part(Part::Weekday, it)),
    Function::new("epoch(time)", "the seconds since 1970", |it| part(Part::Epoch, it)),
    Function {
        signature: "bucket(time, period)",
        summary: "the start of its period, as in bucket(t, 5m)",
        grammar: Grammar::Own(numbers::bucket),
    },
    Function::new("strftime(time, \"format\")", "written in a format such as \"%Y-%m\"", strftime),
    Function::new("strptime(text, \"format\")", "read by a format such as \"%m/%d/%Y\"", strptime),
    Function::new("now()", "one instant for the whole job", now),
];

fn time(arguments: &mut Arguments) -> Result<Term> {
    let term = arguments.term()?;
    arguments.parser.time(term)
}

fn date(arguments: &mut Arguments) -> Result<Node> {
    arguments.has_iso_times = true;
    Ok(TimeCall::node(time(arguments)?, TimeOperation::Date))
}

fn part(part: Part, arguments: &mut Arguments) -> Result<Node> {
    let time = time(arguments)?;
    Ok(Node::Numeric(Numeric::TimePart(part, time.source().into(), time.into_text())))
}

fn strftime(arguments: &mut Arguments) -> Result<Node> {
    let (time, (format, start)) = (time(arguments)?, arguments.string()?);
    if !format.contains('%') || !time::can_write_by(&format) {
        let message = "this format cannot write a time; expected one such as \"%Y-%m-%d %H:%M:%S\"";
        return Err(arguments.parser.error(start, message));
    }
    Ok(TimeCall::node(time, TimeOperation::Format(format)))
}

fn strptime(arguments: &mut Arguments) -> Result<Node> {
    let (text, (format, start)) = (arguments.term()?, arguments.string()?);
    if !time::can_read_by(&format) {
        let message = "this format cannot read a date; expected one such as \"%d/%m/%Y %H:%M\"";
        return Err(arguments.parser.error(start, message));
    }
    arguments.has_iso_times = true;
    Ok(TimeCall::node(text, TimeOperation::Parse(format)))
}

/// As a constant, it is compared with a column as fast as a quoted time is.
fn now(arguments: &mut Arguments) -> Result<Node> {
    arguments.has_iso_times = true;
    let locale = arguments.parser.schema.locale();
    arguments
        .parser
        .time_constant(arguments.start, |out| time::now().write_in(locale.zone.as_ref(), out))
}

/// The period that comes next, or `None` if that may be a width. No column's name hides it.
pub(super) fn bucket_period(parser: &Parser) -> Result<Option<Period>> {
    let (text, may_be_width) = match &parser.ahead.token {
        Token::Number(text) => (*text, parser.schema.look_up(text).is_some()),
        Token::String(text) => (&**text, false),
        _ => return Ok(None),
    };
    let period = Period::parse(text);
    if period.is_none() && !may_be_width && number(text).is_none() {
        let wanted = "expected a period, such as 30s, 5m, 1h, 1d, 1w, 1mo or 1y, or a number";
        return Err(parser.error(parser.ahead.start, wanted));
    }
    Ok(period)
}

/// Takes the rest of a call of `bucket`, from its `period` on.
pub(super) fn bucket(
    parser: &mut Parser,
    start: usize,
    time: Term,
    period: Period,
) -> Result<Term> {
    parser.advance()?;
    parser.expect(")")?;
    let locale = time.locale.clone();
    let node = TimeCall::node(parser.time(time)?, TimeOperation::Bucket(period));
    Ok(Term { locale, ..parser.term(start, node) }.with_iso_times())
}
