//! A program gives the values that its expression gives, wherever it does not say odd.

use std::sync::Arc;

use proptest::collection::vec;
use proptest::prelude::*;

use super::Program;
use crate::formats::{Column, RowBuf, Schema};
use crate::table::expr::Expr;
use crate::value::{Field, Locale, seeded};

/// Columns of one scale take the loops without branches, and the others the general ones.
const PROFILES: [&str; 5] = [
    r"-?[1-9][0-9]{0,3}\.[0-9]{2}",
    r"[0-3]",
    r"-?[1-4][0-9]{17,18}|9{9,10}",
    r"|[0-2]|0\.50?|-0\.0|1e1|0\.0{20}1|[0-9]{40}|n/a|1,5",
    r"|1995-03-1[4-6]([T ](00|23):00(:00(Z|\+01:00)?)?)?|1995031[45]|7952256[01]0{1,4}|3/15/1995|NA|a{14,17}|a\x00?",
];

fn number() -> impl Strategy<Value = String> {
    let leaf = r"[abc]|[abc]|[abc]|1|0|2\.50|1e18";
    leaf.prop_recursive(3, 8, 2, |inner| {
        let operator = r"\+|-|\*|%";
        prop_oneof![
            4 => (inner.clone(), operator, inner.clone()).prop_map(|(a, it, b)| format!("({a} {it} {b})")),
            1 => inner.clone().prop_map(|a| format!("abs(-{a})")),
            1 => ("floor|ceil", inner.clone()).prop_map(|(it, a)| format!("{it}({a})")),
            1 => (inner.clone(), inner.clone()).prop_map(|(a, b)| format!("bucket({a}, {b} + 0)")),
            1 => (inner.clone(), 0..3).prop_map(|(a, places)| format!("round({a}, {places})")),
            1 => (inner.clone(), inner).prop_map(|(a, b)| format!("if({a} > 1, {b}, 0.5)")),
        ]
    })
}

fn condition() -> impl Strategy<Value = String> {
    let (relation, text) =
        ("<|<=|==|!=|>=|>", r"|1995-03(-15( 23:00(Z|\+01:00)?)?)?|19950315|795225600|a{15}|a");
    let leaf = prop_oneof![
        (number(), relation, number()).prop_map(|(a, it, b)| format!("{a} {it} {b} + 0")),
        ("[abc]", relation, text).prop_map(|(a, it, b)| format!("{a} {it} '{b}'")),
        ("[abc]", number()).prop_map(|(a, b)| format!("{a} not between 1 and {b} + 0")),
        ("[abc]", text, text).prop_map(|(a, b, c)| format!("{a} between '{b}' and '{c}'")),
        "[abc]".prop_map(|a| format!("{a} in (0, 'n/a', 0.50)")),
    ];
    leaf.prop_recursive(2, 4, 2, |inner| {
        (inner.clone(), "and|or|and not", inner).prop_map(|(a, it, b)| format!("({a} {it} {b})"))
    })
}

fn rows() -> impl Strategy<Value = RowBuf> {
    let column = || proptest::sample::select(&PROFILES[..]);
    let rows = [column(), column(), column()].prop_flat_map(|columns| vec(columns, 1..20));
    rows.prop_map(|rows| {
        let mut built = RowBuf::default();
        for row in rows {
            row.iter().for_each(|text| built.push(Field::text(text.as_bytes())));
            built.end_row(false);
        }
        built
    })
}

fn bind(text: &str, decimal_comma: bool) -> Expr {
    let locale = Arc::new(Locale { decimal_comma, ..Locale::default() });
    let columns = ["a", "b", "c"].map(|name| Column::new(name, locale.clone()));
    Expr::bind(text, &mut Schema::fixed(columns.into())).unwrap()
}

#[test]
fn shared_parts_stand_once_and_clean_values_are_not_odd() {
    let mut program = Program::default();
    program.add_calculation(&bind("1 * (1 - 0.5)", false)).unwrap();
    let before = program.row_memory();
    let node = program.add_calculation(&bind("1 * (1 - 0.5) * 0.5", false)).unwrap();
    assert_eq!(program.row_memory(), before / 4 * 5);
    assert_eq!(program.add_calculation(&bind("a / 2 + b", false)), None);
    assert_eq!(program.row_memory(), before / 4 * 5);

    let mut row = RowBuf::default();
    row.end_row(false);
    program.run(&row.batch());
    assert_eq!((program.values(node)[0].units(), program.values(node)[0].places()), (25, 2));
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn calculations_agree(text in number(), rows in rows(), decimal_comma: bool) {
        let (mut expr, mut program) = (bind(&format!("{text} + 0"), decimal_comma), Program::default());
        let (node, batch) = (program.add_calculation(&expr).unwrap(), rows.batch());
        program.run(&batch);
        for (&row, number) in batch.rows().iter().zip(program.values(node)).filter(|it| !it.1.is_odd()) {
            let mut written = Vec::new();
            number.is_number().then(|| number.write(b'.', &mut written));
            prop_assert_eq!(expr.eval(&batch.row(row)).unwrap().bytes, written);
        }
    }

    #[test]
    fn conditions_agree(text in condition(), rows in rows(), decimal_comma: bool) {
        let (mut expr, mut program) = (bind(&text, decimal_comma), Program::default());
        let (node, batch) = (program.add_condition(&expr).unwrap(), rows.batch());
        program.run(&batch);
        for (&row, truth) in batch.rows().iter().zip(program.values(node)).filter(|it| !it.1.is_odd()) {
            prop_assert_eq!(expr.test(&batch.row(row)).unwrap(), truth.units() == 1);
        }
    }
}
