//! The key of a join, in which `LEFT=RIGHT` names a part for each side.

use super::lexer::{self, Token};
use crate::error::{Error, Result};
use crate::formats::Schema;

/// The lists for the left and the right side, if an item of `text` is a pair. Any other item is in
/// both. A column of `left` whose name has the sign in it is no pair, and neither is a comparison
/// with a constant, such as `status == 200`.
pub fn split_pairs(text: &str, left: &Schema) -> Result<Option<[String; 2]>> {
    let is_column = |name: &str| left.columns().iter().any(|column| column.name == name.trim());
    let (mut lists, mut has_pair) = ([Vec::new(), Vec::new()], false);
    for item in split_outside_brackets(text, ',') {
        let sides = match &split_outside_brackets(item, '=')[..] {
            _ if is_column(item) => None,
            [first, ..] if first.ends_with(['<', '>', '!']) => None,
            [a, b] => (!is_string(b)).then_some([*a, *b]),
            [a, "", b] => (!is_string(b) && b.trim().parse::<f64>().is_err()).then_some([*a, *b]),
            [_] => None,
            _ => {
                let message = "put commas between the parts of a key, as in --on a=b,c=d";
                return Err(Error::usage(format!("--on {text}: {message}")));
            }
        };
        has_pair |= sides.is_some();
        lists.iter_mut().zip(sides.unwrap_or([item; 2])).for_each(|(list, it)| list.push(it));
    }
    Ok((has_pair && !is_column(text)).then(|| lists.map(|list| list.join(","))))
}

fn is_string(text: &str) -> bool {
    lexer::next(text, 0).is_ok_and(|first| matches!(first.token, Token::String(_)))
}

/// Splits at each `separator` that is outside parentheses and quotes. An apostrophe inside a word
/// is no quote.
pub(super) fn split_outside_brackets(text: &str, separator: char) -> Vec<&str> {
    let (mut depth, mut quote, mut before) = (0u32, None, ' ');
    let is_cut = |c: char| {
        match (quote, c) {
            (Some(open), _) => quote = Some(open).filter(|&open| c != open || before == '\\'),
            (None, '"' | '\'' | '`') if !before.is_alphanumeric() => quote = Some(c),
            (None, '(') => depth += 1,
            (None, ')') => depth = depth.saturating_sub(1),
            _ => {}
        }
        before = c;
        c == separator && depth == 0 && quote.is_none()
    };
    text.split(is_cut).collect()
}
