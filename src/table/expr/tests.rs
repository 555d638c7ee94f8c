use std::sync::Arc;

use proptest::prelude::*;

use super::*;
use crate::ErrorKind;
use crate::formats::{Column, RowBuf};
use crate::value::key::Collation;
use crate::value::{Kind, seeded};

const REQUEST: &str = r#"{"status": 503, "a.b": null,
    "tags": [1, {"k": "\u00e9\n", "\u00e9": "plain"}], "x": {"y": [ ]}}"#;

const ROW: [(&str, &str); 12] = [
    ("id", "010"),
    ("n", "9"),
    ("price", "2.50"),
    ("none", ""),
    ("word", " Größe\u{a0}"),
    ("Country Name", "n/a"),
    ("user-agent", "curl/8.1"),
    ("Cost (EUR), as billed", "1,234"),
    ("2020", "TRUE"),
    ("time", "2026-01-02T01:34:56+02:00"),
    ("a:b", "18446744073709551617"),
    ("req", REQUEST),
];

fn schema() -> Schema {
    let column = |(name, _)| Column { typed: name == "req", ..Column::new(name, Arc::default()) };
    Schema::fixed(ROW.map(column).into())
}

fn row() -> RowBuf {
    let mut row = RowBuf::default();
    for (name, text) in ROW {
        row.push(if name == "req" { Field::json } else { Field::text }(text.as_bytes()));
    }
    row
}

fn eval(text: &str) -> Result<(String, Kind)> {
    let (mut expr, row) = (Expr::bind(text, &mut schema())?, row());
    let field = expr.eval(&row.row())?;
    Ok((String::from_utf8_lossy(field.bytes).into_owned(), field.kind))
}

fn check(kind: Kind, cases: &[(&str, &str)]) {
    for (text, value) in cases {
        assert_eq!(eval(text).unwrap(), (value.to_string(), kind), "{text}");
    }
}

fn names(text: &str, schema: &mut Schema) -> Vec<String> {
    bind_list(text, schema).unwrap().into_iter().map(|item| item.column.name).collect()
}

#[test]
fn arithmetic_is_exact_until_it_divides() {
    let cases = [
        ("0.1 + 0.2", "0.3"),
        ("1 + 2 * -n - (4 - 1)", "-20"),
        ("price * id", "25.00"),
        ("`a:b` + 1", "18446744073709551618"),
        ("-7 % 4", "-3"),
        ("id / 4", "2.5"),
        ("1 / 3 * 100", "33.33333333333333"),
        ("round(100 / 3, 2)", "33.33"),
        ("round(price)", "3"),
        ("abs(1 - price)", "1.50"),
        ("--$2", "9"),
        (".5", "0.5"),
        ("len(word) + (n > 1)", "8"),
        ("coalesce(none, 0)", "0"),
    ];
    check(Kind::Json, &cases);
    let empty = ["none + 1", "n / 0", "n % 0", "round(none)", "lower(none)", "if(n < 0, 1)"];
    check(Kind::Null, &empty.map(|text| (text, "")));
}

#[test]
fn conditions_compare_as_their_operands_ask() {
    let holding = [
        "id == 10",
        "id != '10'",
        "id > n",
        "id < \"9\"",
        "`user-agent` > n",
        "`a:b` > 18446744073709551616",
        "1e99999 > 1e99998",
        "price = 2.5 AND NOT n <> 9",
        "n == 1 and n == 2 or n == 9",
        "none == \"\" and none != 0 and none != 'a' and n != ''",
        "not (none == 0 or none < 1 or none >= 0 or none < 'a' or none != '' or none <= n)",
        "id in (1, 10) and id not in ('10') and none in (1, '')",
        "`Country Name` in (0, 'n/a')",
        "`Country Name` == 'n/a' or `Country Name` > 0",
        r#"`user-agent` ~ "^curl/\d\." and word !~ '^G'"#,
        "contains(word, 'öß') and starts_with(id, 0) and not ends_with(id, '1')",
        "`2020` and `2020` == true and not none",
        "1 / 10 == 0.1",
        "req.status >= 500",
    ];
    for text in holding {
        let test = |text: &str| Expr::bind(text, &mut schema())?.test(&row().row());
        assert!(test(text).unwrap(), "{text}");
        assert!(!test(&format!("not ({text})")).unwrap(), "{text}");
    }
}

#[test]
fn text_functions_count_characters() {
    let cases = [
        ("upper(trim(word))", "GRÖSSE"),
        ("lower('ÀB')", "àb"),
        ("substr(word, 3, 3)", "röß"),
        ("substr(`user-agent`, -3)", "8.1"),
        ("substr(id, 2, 1e30)", "10"),
        ("replace(`user-agent`, '.', '..')", "curl/8..1"),
        ("replace(id, '', 'x')", "010"),
        (r"extract(`user-agent`, '/(\d+)')", "8"),
        (r"extract(`user-agent`, '[a-z]+')", "curl"),
        (r"extract(`user-agent`, '(\d)\.(?<minor>\d)', 'minor')", "1"),
        (r#"concat(id, none, "\t\"", n + 1)"#, "010\t\"10"),
        ("if(n > 5, 'big', `Country Name` + 1)", "big"),
        ("bucket(time, 5m)", "2026-01-01T23:30:00Z"),
    ];
    check(Kind::Text, &cases);
}

#[test]
fn stray_bytes_pass_through_text_functions() {
    let (mut row, mut schema) = (RowBuf::default(), schema());
    row.push(Field::text(b" a\xff\xc3\xa9\xc3 "));
    let mut expr =
        Expr::bind("concat(upper(trim(id)), len(id), substr(id, 3, 1))", &mut schema).unwrap();
    assert_eq!(expr.eval(&row.row()).unwrap().bytes, b"A\xff\xc3\x89\xc36\xff");
}

#[test]
fn paths_reach_into_a_typed_column() {
    check(Kind::Json, &[("req.status", "503"), ("req.tags.0", "1"), ("req.x", r#"{"y": [ ]}"#)]);
    check(Kind::Text, &[("req.tags.1.k", "é\n"), ("req.tags.1.é", "plain")]);
    check(Kind::Null, &[("req.a.b", "")]);
    check(Kind::Missing, &[("req.tags.2", ""), ("req.status.code", ""), ("req.stat", "")]);
    assert_eq!(eval("id.x").unwrap_err().kind(), ErrorKind::Usage);
}

#[test]
fn a_value_that_cannot_be_used_makes_a_bad_record() {
    let cases = [
        (
            "concat(`Country Name`, 1) > 1",
            "\"n/a1\" in column concat(`Country Name`, 1) is not a number",
        ),
        ("substr($6, 2) + 1", "\"/a\" in column substr($6, 2) is not a number"),
        ("$8 > n", "--thousands , or --decimal-comma"),
        ("bucket(n, 1h)", "--time-format"),
        ("not n", "\"9\" in column n is neither true nor false"),
        ("1e300 / 1e-300", "passes 1.8e308"),
    ];
    for (text, message) in cases {
        let error = eval(text).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::BadRecord, "{text}");
        assert!(error.to_string().ends_with(message), "{error}");
    }
}

#[test]
fn errors_point_at_the_place() {
    let deep = "(".repeat(100_000);
    let cases = [
        ("n >", "in `n ><HERE>`: expected a column, a number or a quoted string"),
        ("n > 1 2", "in `n > 1 <HERE>2`: expected an operator"),
        ("(n\n+ 1", "in `(n + 1<HERE>`: expected `)`"),
        ("n == 'a", "in `n == <HERE>'a`: this ' is never closed"),
        ("n > 1 && n < 3", "<HERE>&& n < 3`: unexpected '&'; write `and`"),
        ("1 < n < 3", "between two comparisons"),
        ("n == 1 or 2", "or <HERE>2`: expected a condition"),
        ("prize > 1", "<HERE>prize > 1`: there is no column \"prize\" (did you mean \"price\"?)"),
        ("lowr(word)", "there is no function \"lowr\""),
        ("substr(word)", "expected substr(text, from[, count])"),
        ("len()", "expected len(text)"),
        ("len(n, n)", "expected len(text)"),
        ("word + 'x'", "concat(a, b) joins text"),
        ("word ~ '('", "<HERE>'('`: the regular expression is not valid: unclosed group"),
        (r"word ~ '(\w{99}){99}'", "takes over 1 MiB"),
        ("extract(word, 'a', 1)", "no such group"),
        ("bucket(time, 5x)", "<HERE>5x)`: expected a period"),
        ("time > 2026-01-31", "put a date in quotes"),
        ("$13", "positions go from 1 to 12"),
        (&deep, "at most 64 deep"),
    ];
    for (text, part) in cases {
        let error = Expr::bind(text, &mut schema()).unwrap_err();
        let message = error.to_string();
        assert_eq!(error.kind(), ErrorKind::Usage);
        assert!(
            message.contains(part) && !message.contains('\n') && message.len() < 400,
            "{message}"
        );
    }
}

#[test]
fn the_deepest_nesting_and_long_chains_evaluate() {
    check(Kind::Json, &[(&format!("{}n{}", "abs(".repeat(63), ")".repeat(63)), "9")]);
    check(Kind::Json, &[(&vec!["n"; 10_000].join("+"), "90000")]);
}

#[test]
fn a_computed_value_stops_at_the_limit() {
    let mut expr = Expr::bind("replace(concat(id, id), '0', 'xx')", &mut schema()).unwrap();
    expr.limit_len(10);
    assert_eq!(expr.eval(&row().row()).unwrap().bytes, b"xx1xxxx1xx");
    expr.limit_len(9);
    assert_eq!(expr.eval(&row().row()).unwrap_err().kind(), ErrorKind::Memory);
}

#[test]
fn header_names_win_over_expressions() {
    let list = "country name , 3,user-agent, Cost (EUR), as billed, 2020, n-1, lower(word) AS low, \
        Cost (EUR), as billed as `a, b`, concat(id, ',') as Two Words, `n`, req.status";
    let expected = "Country Name|price|user-agent|Cost (EUR), as billed|2020|\
        n-1|low|a, b|Two Words|n|req.status";
    assert_eq!(names(list, &mut schema()).join("|"), expected);
    assert_eq!(names("n * 2, *", &mut schema()).len(), 1 + ROW.len());
    assert!(has_star("n * 2, *") && !has_star("n * 2"));

    let failures =
        [("Contry Name", "did you mean \"Country Name\""), ("n,", "n,<HERE>"), ("n as", "a name")];
    for (list, part) in failures {
        let message = bind_list(list, &mut schema()).unwrap_err().to_string();
        assert!(message.contains(part), "{message}");
    }
}

#[test]
fn an_open_schema_gains_only_the_names_that_were_meant() {
    let mut schema = Schema::open(Vec::new(), Arc::default());
    names("req.status, First Name, a-b, len(@t) as c", &mut schema);
    let columns: Vec<&str> = schema.columns().iter().map(|column| &*column.name).collect();
    assert_eq!(columns, ["req.status", "First Name", "a", "b", "@t"]);
}

#[test]
fn sort_keys_take_an_order_and_a_direction() {
    let keys = bind_sort_keys("a:b:num:desc, 2:DESC:text, time:time:asc, len(word)", &mut schema());
    let summary = |key: &SortKey| (key.item.expr.column(), key.collation, key.descending);
    let expected = [
        (Some(10), Collation::Number, true),
        (Some(1), Collation::Text, true),
        (Some(9), Collation::Time, false),
        (None, Collation::Auto, false),
    ];
    assert_eq!(keys.unwrap().iter().map(summary).collect::<Vec<_>>(), expected);
    for (keys, part) in
        [("n:down", "n:<HERE>down"), ("n desc", "a colon"), ("n:asc:desc", "one direction")]
    {
        let message = bind_sort_keys(keys, &mut schema()).unwrap_err().to_string();
        assert!(message.contains(part), "{message}");
    }
}

const TOKEN_SOUP: &str = concat!(
    r#"(n|id|word|req\.|é|[-+*/%(),:'"`$\\ .~<=\n]|[019]|1e99|"#,
    r"as | in |not |round\(|substr\(|if\(|bucket\(|time|1d|1mo| between | and |least\(|pow\(|date\(|now\(\)){0,9}",
);

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn any_text_gives_a_value_or_one_line(text in TOKEN_SOUP) {
        let row = row();
        let evaluate = |mut items: Vec<Item>| {
            items.iter_mut().try_for_each(|item| item.expr.eval(&row.row()).map(drop))
        };
        let results = [
            eval(&text).map(drop),
            bind_list(&text, &mut schema()).and_then(evaluate),
            bind_sort_keys(&text, &mut schema()).map(drop),
        ];
        for error in results.into_iter().filter_map(Result::err) {
            prop_assert!(!error.to_string().contains('\n'), "{}", error);
        }
    }
}

#[test]
fn the_form_of_an_expression_bounds_its_memory() {
    for (text, scratch, total_len) in [
        ("id + 1, trim(word)", 0, 10),
        ("id, upper(word), concat(n, '-', price)", 20, 10),
        ("word, lower(word)", 10, 20),
        ("len(concat(id, id, id))", 30, 10),
        ("replace(word, 'ab', 'abcdefg')", 40, 40),
        ("replace(word, 'a', id)", 1000, 1000),
        ("word ~ 'a' or extract(id, '0') == ''", 2 * REGEX_MEMORY, 10),
    ] {
        let items = bind_list(text, &mut schema()).unwrap();
        let mut exprs: Vec<Expr> = items.into_iter().map(|item| item.expr).collect();
        exprs.iter_mut().for_each(|expr| expr.limit_len(1000));
        assert_eq!(exprs.iter().map(|expr| expr.scratch(10)).sum::<usize>(), scratch, "{text}");
        assert_eq!(Expr::total_len(&exprs, 10), total_len, "{text}");
    }
}
