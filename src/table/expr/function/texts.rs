//! The functions of text.

use super::{Arguments, Function, called};
use crate::error::Result;
use crate::table::expr::condition::{Condition, Place};
use crate::table::expr::numeric::Numeric;
use crate::table::expr::strings::{Buffer, Form};
use crate::table::expr::substitution::Substitution;
use crate::table::expr::term::{Node, Term};
use crate::table::expr::text::Call;

pub(super) const FUNCTIONS: &[Function] = &[
    Function::new("lower(text)", "in lower case", |it| form(Form::Lower, it)),
    Function::new("upper(text)", "in upper case", |it| form(Form::Upper, it)),
    Function::new("nfc(text)", "in Unicode's composed form", |it| form(Form::Composed, it)),
    Function::new("trim(text)", "without outer white space", trim),
    Function::new("len(text)", "the number of characters", len),
    Function::new(
        "substr(text, from[, count])",
        "characters count from 1, or back from -1",
        substr,
    ),
    Function::new(
        "split_part(text, separator, n)",
        "parts count from 1, or back from -1",
        split_part,
    ),
    Function::new("concat(text, ...)", "the texts end to end", concat),
    Function::new("replace(text, from, to)", "every `from` becomes `to`", replace),
    Function::new(
        "regex_replace(text, \"regex\", \"to\")",
        "every match becomes `to`, which may have $1 or ${name}",
        regex_replace,
    ),
    Function::new(
        "extract(text, \"regex\"[, group])",
        "the first group, or the whole match",
        extract,
    ),
    Function::new("contains(text, part)", "true or false", |it| holds(Place::Anywhere, it)),
    Function::new("starts_with(text, part)", "true or false", |it| holds(Place::Start, it)),
    Function::new("ends_with(text, part)", "true or false", |it| holds(Place::End, it)),
];

fn form(form: Form, arguments: &mut Arguments) -> Result<Node> {
    called(Call::Form(form, arguments.kept_text()?, Buffer::default()))
}

fn trim(arguments: &mut Arguments) -> Result<Node> {
    called(Call::Trim(arguments.kept_text()?))
}

fn len(arguments: &mut Arguments) -> Result<Node> {
    Ok(Node::Numeric(Numeric::Len(arguments.text()?)))
}

fn substr(arguments: &mut Arguments) -> Result<Node> {
    let (text, from) = (arguments.kept_text()?, arguments.numeric()?);
    called(Call::Substr { text, from, len: arguments.optional(Arguments::numeric)? })
}

fn split_part(arguments: &mut Arguments) -> Result<Node> {
    let (text, separator) = (arguments.kept_text()?, arguments.text()?);
    called(Call::SplitPart { text, separator, place: arguments.numeric()? })
}

fn concat(arguments: &mut Arguments) -> Result<Node> {
    called(Call::Concat(arguments.rest(Arguments::kept_text)?, Buffer::default()))
}

fn replace(arguments: &mut Arguments) -> Result<Node> {
    let (text, from, to) = (arguments.kept_text()?, arguments.text()?, arguments.text()?);
    called(Call::Replace { text, from, to, buffer: Buffer::default() })
}

fn regex_replace(arguments: &mut Arguments) -> Result<Node> {
    let (text, pattern) = (arguments.kept_text()?, arguments.term()?);
    let (regex, (to, start)) = (arguments.parser.regex(&pattern)?, arguments.string()?);
    let substitution =
        Substitution::new(regex, &to).map_err(|it| arguments.parser.error(start, it))?;
    called(Call::Substitute(text, substitution, Buffer::default()))
}

fn extract(arguments: &mut Arguments) -> Result<Node> {
    let (text, pattern) = (arguments.kept_text()?, arguments.term()?);
    let regex = arguments.parser.regex(&pattern)?;
    let count = regex.captures_len();
    let group = match arguments.optional(Arguments::term)? {
        None => usize::from(count > 1),
        Some(Term { node, start, .. }) => match node {
            Node::Number(number) => number.parse().ok().filter(|&group| group < count),
            Node::String(name) => regex.capture_names().position(|known| known == Some(&name)),
            _ => None,
        }
        .ok_or_else(|| arguments.parser.error(start, "the regular expression has no such group"))?,
    };
    called(Call::Extract { text, groups: regex.capture_locations(), regex, group })
}

fn holds(place: Place, arguments: &mut Arguments) -> Result<Node> {
    Ok(Node::Condition(Condition::Holds(place, arguments.text()?, arguments.text()?)))
}
