//! The forms that work here, for those that other tools have taught their users.

use super::lexer::is_word_char;
use super::parser::KEYWORDS;
use crate::formats::Schema;

/// The functions of SQL, Miller and others, and what does their work here.
const OTHER_NAMES: [(&str, &str); 29] = [
    ("to_date sec2date sec2gmtdate", "date(t), or date(strptime(text, \"%d/%m/%Y\"))"),
    ("to_timestamp str_to_date parse_date parse_timestamp", "strptime(text, \"%d/%m/%Y %H:%M\")"),
    ("date_format to_char format_date sec2gmt from_unixtime", "strftime(t, \"%Y-%m-%d %H:%M\")"),
    ("date_trunc time_bucket date_bin", "bucket(t, 1d)"),
    ("date_part datepart", "year(t), month(t), day(t), hour(t) or minute(t)"),
    ("second", "strftime(t, \"%S\")"),
    ("week weekofyear", "strftime(t, \"%V\")"),
    ("dayofweek dow isodow", "weekday(t)"),
    ("date_add dateadd date_sub add_months", "t + 30d or t - 1mo"),
    ("date_diff datediff timestampdiff age", "b - a for seconds, or (b - a) / 1d for days"),
    ("unix_timestamp gmt2sec", "epoch(t)"),
    ("current_timestamp current_date getdate systime today", "now() or date(now())"),
    ("gsub sub regexp_replace", "regex_replace(text, \"regex\", \"to\")"),
    ("ssub gssub", "replace(text, from, to)"),
    ("regextract regexp_extract regexp_substr", "extract(text, \"regex\")"),
    ("regexp_like regexp_matches matches", "text ~ \"regex\""),
    ("strlen length char_length", "len(text), or array_len(json)"),
    ("substring left right mid", "substr(text, from, count)"),
    ("split splitax splita splitnv string_split", "split_part(text, \",\", 1)"),
    ("tolower lcase toupper ucase", "lower(text) or upper(text)"),
    ("strip ltrim rtrim lstrip rstrip", "trim(text)"),
    ("ifnull nvl", "coalesce(a, b)"),
    ("isnull is_null is_empty is_not_empty", "x == \"\" or x != \"\""),
    ("iif ifelse case nullif", "if(condition, a, b)"),
    (
        "cast try_cast convert int float to_number tonumber",
        "the value as it is, since it is read as a number or a time where one is needed; floor(x) is whole",
    ),
    ("log log10 log2", "ln(x), or ln(x) / ln(10)"),
    ("power exp", "pow(x, y)"),
    ("mod", "a % b"),
    ("json_extract json_value get_json_object", "json(text, \"path\")"),
];

/// What to write for the SQL that `rest` starts with, in the place of an operator.
pub(super) fn for_sql(rest: &str) -> Option<&'static str> {
    let word = rest.split(|c| !is_word_char(c)).next()?.to_lowercase();
    Some(match &*word {
        "like" | "ilike" | "rlike" | "regexp" | "contains" => {
            "to match a pattern, write x ~ \"regex\", contains(x, \"part\") or starts_with(x, \"part\")"
        }
        "is" | "isnull" | "notnull" => "to test for a missing value, write x == \"\" or x != \"\"",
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

/// The message for a call of `name`, which is none of the `known` functions.
pub(super) fn for_unknown_function<'k>(name: &str, known: impl Iterator<Item = &'k str>) -> String {
    let lower = name.to_lowercase();
    let other = OTHER_NAMES.iter().find(|(names, _)| names.split(' ').any(|it| it == lower));
    let nearest = known
        .map(|known| (strsim::normalized_damerau_levenshtein(&lower, known), known))
        .filter(|(likeness, _)| *likeness >= 0.5)
        .max_by(|a, b| a.0.total_cmp(&b.0));
    let advice = match (other, nearest) {
        (Some((_, form)), _) => format!("; write {form}"),
        (None, Some((_, known))) => format!(" (did you mean {known:?}?)"),
        (None, None) => String::new(),
    };
    format!("there is no function {name:?}{advice}; `overspill functions` lists them all")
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
        None => is_common.then(|| format!("{function} is for group --agg or window --add; later steps name its result, as in `{function}(x) as y` and then y")),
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
