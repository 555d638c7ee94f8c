//! Splits the text of an expression into tokens.

use std::fmt::Display;

use crate::error::Error;
use crate::value::{Field, Locale, Number};

/// Longer symbols come before their prefixes.
const SYMBOLS: [&str; 19] = [
    "==", "!=", "<>", "<=", ">=", "!~", "=", "<", ">", "~", "+", "-", "*", "/", "%", "(", ")", ",",
    ":",
];

/// The characters that an error repeats on each side of its place.
const CONTEXT: usize = 40;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token<'t> {
    /// A column, a dotted path, a function or a keyword.
    Word(&'t str),
    /// What begins like a number: `1.5e-3`, and also the period `5m`.
    Number(&'t str),
    /// A name in backticks.
    Name(String),
    String(String),
    /// `$3`.
    Position(usize),
    Symbol(&'static str),
    End,
}

/// A token, and the offsets between which it lies.
#[derive(Clone, Debug)]
pub(super) struct Lexeme<'t> {
    pub token: Token<'t>,
    pub start: usize,
    pub end: usize,
}

/// Reads the first token at or after the offset `from`.
pub(super) fn next(text: &str, from: usize) -> Result<Lexeme<'_>, Error> {
    let rest = text[from..].trim_start();
    let start = text.len() - rest.len();
    let (token, len) = token(rest).map_err(|message| error_at(text, start, message))?;
    Ok(Lexeme { token, start, end: start + len })
}

/// A usage error that repeats the text around `offset`, with a mark at that place.
pub(super) fn error_at(text: &str, offset: usize, message: impl Display) -> Error {
    let (before, after) = text.split_at(offset);
    let from = before.char_indices().nth_back(CONTEXT).map_or(0, |(at, _)| at);
    let to = after.char_indices().nth(CONTEXT).map_or(after.len(), |(at, _)| at);
    let cut = |is_cut: bool| if is_cut { "..." } else { "" };
    let (head, tail) = (cut(from > 0), cut(to < after.len()));
    let shown = format!("{head}{}<HERE>{}{tail}", &before[from..], &after[..to]);
    Error::usage(format!("in `{shown}`: {message}").replace(char::is_control, " "))
}

/// A number literal, in a spelling that is valid JSON too: `.5` is `0.5`, and `007` is `7`.
pub(super) fn number(text: &str) -> Option<String> {
    let (field, locale) = (Field::json(text.as_bytes()), Locale::default());
    Number::parse(field, &locale).ok()?;
    let (mantissa, exponent) = text.split_at(text.find(['e', 'E']).unwrap_or(text.len()));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let whole = Some(whole.trim_start_matches('0')).filter(|whole| !whole.is_empty());
    let point = if fraction.is_empty() { "" } else { "." };
    Some(format!("{}{point}{fraction}{exponent}", whole.unwrap_or("0")))
}

pub(super) fn is_word_char(c: char) -> bool {
    // Combining marks are not alphanumeric, yet many scripts cannot be written without them.
    c.is_alphanumeric()
        || matches!(c, '_' | '.' | '@')
        || matches!(c, '\u{300}'..='\u{1fff}' | '\u{3099}' | '\u{309a}') && !c.is_whitespace()
}

fn token(text: &str) -> Result<(Token<'_>, usize), String> {
    // A key can start with a dollar sign, as in MongoDB's `_id.$oid`.
    let ends_word =
        |&(at, c): &(usize, char)| !(is_word_char(c) || c == '$' && text[..at].ends_with('.'));
    let word_end = |from: usize| {
        text.char_indices()
            .filter(|&(at, _)| at >= from)
            .find(ends_word)
            .map_or(text.len(), |(at, _)| at)
    };
    let Some(first) = text.chars().next() else { return Ok((Token::End, 0)) };
    match first {
        '"' | '\'' => quoted(text, first).map(|(string, len)| (Token::String(string), len)),
        '`' => quoted(text, first).map(|(name, len)| (Token::Name(name), len)),
        '$' if text[1..].starts_with(char::is_alphabetic) => {
            Ok((Token::Word(&text[..word_end(1)]), word_end(1)))
        }
        '$' => {
            let len = word_end(1);
            let position = text[1..len].parse().map_err(|_| "expected a position, as in $3")?;
            Ok((Token::Position(position), len))
        }
        // Read as a subtraction, this would be a small number and no error.
        _ if is_date(text) => Err("put a date in quotes".to_owned()),
        '0'..='9' | '.' => {
            let mut len = word_end(0);
            if text[..len].ends_with(['e', 'E']) && text[len..].starts_with(['+', '-']) {
                len = word_end(len + 1);
            }
            Ok((Token::Number(&text[..len]), len))
        }
        _ if is_word_char(first) => Ok((Token::Word(&text[..word_end(0)]), word_end(0))),
        _ => match SYMBOLS.into_iter().find(|symbol| text.starts_with(symbol)) {
            Some(symbol) => Ok((Token::Symbol(symbol), symbol.len())),
            None => Err(format!("unexpected {first:?}; {}", advice(first))),
        },
    }
}

fn is_date(text: &str) -> bool {
    let shape = text.bytes().map(|byte| if byte.is_ascii_digit() { b'0' } else { byte });
    shape.take(10).eq(*b"0000-00-00")
}

fn advice(stray: char) -> &'static str {
    match stray {
        '&' => "write `and`",
        '|' => "write `or`, or concat(a, b) to join text",
        '!' => "write `not`",
        '[' => "write a list as (1, 2), and an array's first element as tags.0",
        _ => "put text in quotes, and an odd column name in backticks",
    }
}

/// Reads from an opening `quote` to its closing one. A backslash that starts no known escape
/// stays, so that `"\d+"` is the regular expression that it looks like.
fn quoted(text: &str, quote: char) -> Result<(String, usize), String> {
    let mut content = String::new();
    let mut chars = text.char_indices().skip(1);
    while let Some((at, c)) = chars.next() {
        match c {
            _ if c == quote => return Ok((content, at + 1)),
            '\\' => match chars.next().map(|(_, escaped)| escaped) {
                Some('n') => content.push('\n'),
                Some('r') => content.push('\r'),
                Some('t') => content.push('\t'),
                Some(escaped @ ('\\' | '"' | '\'' | '`')) => content.push(escaped),
                other => content.extend([Some(c), other].into_iter().flatten()),
            },
            _ => content.push(c),
        }
    }
    Err(format!("this {quote} is never closed"))
}
