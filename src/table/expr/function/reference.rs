//! The list of operators and functions that a user can ask for.

use super::{Function, TOPICS};

const OPERATORS: [(&str, &str); 11] = [
    ("-x", "the negative"),
    ("a * b, a / b, a % b", "exact, but a division gives a float"),
    ("a + b, a - b", "exact; a time minus a time is seconds"),
    ("t + 30d, t - 1h", "a later or earlier time; units: s m h d w mo y"),
    ("==, !=, <, <=, >, >=", "compare numbers, times or text"),
    ("x ~ \"regex\", x !~ \"regex\"", "whether it matches anywhere"),
    ("x [not] in (a, b, ...)", "whether it equals one of them"),
    ("x [not] between a and b", "whether x >= a and x <= b"),
    ("not a", "whether it is false"),
    ("a and b", "whether both are true"),
    ("a or b", "whether either is true"),
];

/// The operators, and every function by topic, as plain text of at most 100 columns.
pub fn reference() -> String {
    let width = Function::all().map(|function| function.signature.len()).max().unwrap_or(0);
    let line = |form: &str, summary: &str| format!("  {form:width$}  {summary}\n");
    let mut text = "Operators, tightest first:\n".to_owned();
    text.extend(OPERATORS.map(|(form, summary)| line(form, summary)));
    for (topic, functions) in TOPICS {
        text += &format!("\n{topic}:\n");
        text.extend(functions.iter().map(|function| line(function.signature, function.summary)));
    }
    text
}
