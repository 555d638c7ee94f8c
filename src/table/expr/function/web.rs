//! The functions for what logs hold: URLs, addresses and JSON, and the name of the log itself.

use super::{Arguments, Function, Grammar, called};
use crate::error::Result;
use crate::formats::read::FILE_COLUMN;
use crate::table::expr::condition::Condition;
use crate::table::expr::network::Network;
use crate::table::expr::numeric::Numeric;
use crate::table::expr::parser::Parser;
use crate::table::expr::path::Path;
use crate::table::expr::strings::Buffer;
use crate::table::expr::term::{Node, Term};
use crate::table::expr::text::{Call, Text};

pub(super) const FUNCTIONS: &[Function] = &[
    Function::new("url_host(url)", "the host, without its port", |it| {
        called(Call::UrlHost(it.kept_text()?))
    }),
    Function::new("url_path(url)", "the path, without the query", |it| {
        called(Call::UrlPath(it.kept_text()?))
    }),
    Function::new(
        "url_param(url, name)",
        "a decoded value from a URL or a query string",
        url_param,
    ),
    Function::new("url_decode(text)", "with each %xx decoded", url_decode),
    Function::new(
        "in_cidr(address, \"network\", ...)",
        "whether it is in a network such as \"10.0.0.0/8\"",
        in_cidr,
    ),
    Function::new("json(text, \"path\")", "the value at a dotted path in the text's JSON", json),
    Function::new("array_len(json)", "the number of items in an array", array_len),
    Function {
        signature: "file()",
        summary: "the name of the row's file",
        grammar: Grammar::Own(file),
    },
];

fn url_param(arguments: &mut Arguments) -> Result<Node> {
    let (url, name) = (arguments.kept_text()?, arguments.text()?);
    called(Call::UrlParam { url, name, buffer: Buffer::default() })
}

fn url_decode(arguments: &mut Arguments) -> Result<Node> {
    called(Call::UrlDecode(arguments.kept_text()?, Buffer::default()))
}

fn in_cidr(arguments: &mut Arguments) -> Result<Node> {
    let address = arguments.term()?;
    let networks = arguments.rest(|arguments| {
        let (text, start) = arguments.string()?;
        let wanted = "expected a network, such as \"10.0.0.0/8\" or \"2001:db8::/32\"";
        Network::parse(&text).ok_or_else(|| arguments.parser.error(start, wanted))
    })?;
    Ok(Node::Condition(Condition::InNetwork(
        address.source().into(),
        address.into_text(),
        networks,
    )))
}

fn json(arguments: &mut Arguments) -> Result<Node> {
    let (text, (steps, _)) = (arguments.text()?, arguments.string()?);
    let parser = &mut arguments.parser;
    parser.footprint.buffers += Path::BUFFERS;
    let name = &parser.text[arguments.start..parser.end];
    Ok(Node::Text(Text::Path(Box::new(Path::in_text(name, text, &steps, parser.schema)))))
}

fn array_len(arguments: &mut Arguments) -> Result<Node> {
    arguments.parser.footprint.buffers += 1;
    Ok(Node::Numeric(Numeric::ArrayLen(arguments.text()?, Vec::new())))
}

/// The reader gives each row its file's name in a column of its own.
fn file(parser: &mut Parser, start: usize) -> Result<Term> {
    parser.expect(")")?;
    let message = "these rows have no file any more; keep it in the first step, as in select '*, file() as file'";
    let column = parser.schema.find(FILE_COLUMN).ok_or_else(|| parser.error(start, message))?;
    Ok(parser.bound(start, column))
}
