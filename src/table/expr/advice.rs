//! The forms that work here, for those that other tools have taught their users.

use super::lexer::is_word_char;
use super::parser::KEYWORDS;
use crate::formats::Schema;

/// What to write for the SQL that `rest` starts with, in the place of an operator.
pub(super) fn for_sql(rest: &str) -> Option<&'static str> {
    let word = rest.split(|c| !is_word_char(c)).next()?.to_lowercase();
    Some(match &*word {
        "like" | "ilike" | "rlike" | "regexp" | "contains" => {
            "to match a pattern, write x ~ \"regex\", contains(x, \"part\") or starts_with(x, \"part\")"
        }
        "is" | "isnull" | "notnull" => "to test for a missing value, write x == \"\" or x != \"\"",
        "between" => "for a range, write x >= a and x <= b",
        _ => return None,
    })
}

/// For a word after a relation, as in `method == GET`, in case it names no column.
pub(super) fn for_bare_word(word: &str) -> String {
    match word.eq_ignore_ascii_case("null") {
        true => "a missing value is written \"\"".to_owned(),
        false => format!("if it is text, put it in quotes: \"{word}\""),
    }
}

/// For a call of `function`, which is none, if it seems to be an aggregate.
/// `rest` follows the opening parenthesis.
pub(super) fn for_aggregate(function: &str, rest: &str, schema: &Schema) -> Option<String> {
    let mut depth = 0;
    let end = rest.find(|c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        depth < 0
    })?;
    let (function, argument) = (function.to_lowercase(), rest[..end].trim());
    let names = [format!("{function}_{argument}"), result_name(&function, argument)];
    let is_common = ["count", "sum", "min", "max", "mean", "avg"].contains(&&*function);
    match schema.columns().iter().find(|column| names.contains(&column.name)) {
        Some(column) => Some(format!("that aggregate is now a column; write {}", as_typed(&column.name))),
        None => is_common.then(|| format!("{function} is for group --agg; later steps name its result, as in `{function}(x) as y` and then y")),
    }
}

/// The name of the column for an aggregate of an expression: `sum_price_count` for
/// `sum(price * count)`.
pub fn result_name(function: &str, expression: &str) -> String {
    let words = expression.split(|c: char| !c.is_alphanumeric() && c != '.');
    words.filter(|word| !word.is_empty()).fold(function.to_owned(), |name, word| name + "_" + word)
}

/// A column's name as it is typed in an expression.
pub fn as_typed(name: &str) -> String {
    let is_word = name.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && name.chars().all(is_word_char)
        && !KEYWORDS.iter().any(|keyword| name.eq_ignore_ascii_case(keyword));
    if is_word { name.to_owned() } else { format!("`{name}`") }
}
