use std::collections::{BTreeMap, BTreeSet};

use num_bigint::BigInt;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;

use super::*;
use crate::formats::Schema;
use crate::value::{Field, seeded};

const ALL: &str = "count, count(x), sum(x), mean(x), stddev(x), min(x), max(x), first(x), last(x), \
    count_distinct(x), median(x), p90(x)";

/// Empty values, and numbers that tie, cancel and cross from one form of a sum to another.
const NUMBERS: &str = r"|-?[0-2]|0[01]|-?9{18}|-?[0-9]{1,45}|-?[0-9]\.[05]{1,3}|-?1e-?300";

fn bind(text: &str, locale: Locale) -> Result<Aggregates> {
    let locale = Arc::new(locale);
    let columns = ["x", "Price (EUR)"].map(|name| Column::new(name, locale.clone()));
    Aggregates::bind(text, &mut Schema::fixed(columns.into()))
}

fn state(aggregates: &mut Aggregates, field: Field<'_>, place: usize) -> Result<Vec<u8>> {
    let (mut row, mut state) = (RowBuf::default(), Vec::new());
    row.push(field);
    row.push(field);
    aggregates.start(&row.row(), (place as u64 / 3, place as u64 % 3), &mut state)?;
    Ok(state)
}

/// Does the engine's part for one group, combining the states that `order` picks. Returns the
/// final state and the result.
fn group(aggregates: &mut Aggregates, fields: &[Field<'_>], order: &[Index]) -> (Vec<u8>, RowBuf) {
    let mut records = BTreeMap::from([(vec![0], vec![Vec::new()])]);
    aggregates.empty_state(&mut records.get_mut(&vec![0]).unwrap()[0]);
    for (place, &field) in fields.iter().enumerate() {
        records.entry(vec![0]).or_default().push(state(aggregates, field, place).unwrap());
        for (suffix, value) in aggregates.tallies() {
            records.entry(suffix.to_vec()).or_default().push(value.to_vec());
        }
    }
    let (mut order, mut whole) = (order.iter().cycle(), Vec::new());
    for (suffix, mut values) in records {
        while values.len() > 1 {
            let mut pick = || values.remove(order.next().map_or(0, |at| at.index(values.len())));
            let (mut combined, b) = (pick(), pick());
            if !aggregates.combine_in_place(&mut combined, &b) {
                aggregates.combine(&std::mem::take(&mut combined), &b, &mut combined);
            }
            values.push(combined);
        }
        if suffix == [0] {
            aggregates.export(&values[0], &mut whole);
            aggregates.open(&whole);
        } else {
            aggregates.tally(&suffix, &values[0]);
        }
    }
    let mut result = RowBuf::default();
    aggregates.close(&mut result).unwrap();
    (whole, result)
}

fn texts(row: &RowBuf) -> Vec<String> {
    row.row().fields().map(|field| String::from_utf8_lossy(field.bytes).into_owned()).collect()
}

/// Aggregates the values between the bars of `values`.
fn run(list: &str, values: &str) -> String {
    let fields: Vec<Field<'_>> =
        values.split('|').map(|text| Field::text(text.as_bytes())).collect();
    texts(&group(&mut bind(list, Locale::default()).unwrap(), &fields, &[]).1).join("|")
}

#[test]
fn sums_are_exact() {
    let cases = [
        ("0.1|0.2", "0.3"),
        ("010|09|10", "29"),
        ("1e16|1|-1e16", "1"),
        ("1e300|0.5|-1e300", "0.5"),
        ("6200.1||6.10", "6206.20"),
        ("9223372036854775807|9223372036854775807", "18446744073709551614"),
        ("1e300|1e300|1", "2e+300"),
        ("1.7e308|1.7e308", "3.4e+308"),
    ];
    for (values, sum) in cases {
        assert_eq!(run("sum(x)", values), sum);
    }
    assert_eq!(run("sum(x)", &["999999999999999999"; 20].join("|")), "19999999999999999980");
}

#[test]
fn every_aggregate_skips_empty_values() {
    assert_eq!(run(ALL, "|4|010|1.0||4|"), "7|4|19.0|4.75|3.774917217635375|1.0|010|4|4|3|4|8.2");
    assert_eq!(run(ALL, "|"), "2|0||||||||0||");
    assert_eq!(run(ALL, "5"), "1|1|5|5||5|5|5|5|1|5|5");
    let (_, nothing) = group(&mut bind("count, sum(x)", Locale::default()).unwrap(), &[], &[]);
    assert_eq!(nothing.row().fields().collect::<Vec<_>>(), [Field::json(b"0"), Field::NULL]);
}

#[test]
fn special_cases_have_their_right_values() {
    assert_eq!(run("min(x), max(x), count_distinct(x)", "8|NaN|10|010|1e0"), "1e0|NaN|5");
    assert_eq!(
        run("stddev(x)", "1000000000000000001|1000000000000000002|1000000000000000003"),
        "1"
    );
    assert_eq!(run("stddev(x), mean(x)", "1e300|2e300|3e300"), "1e+300|2e+300");
    assert_eq!(
        run("p0(x), p99.9(x), p100(x), median(x * 2), sum(x > 1)", "1|2|3|4"),
        "1|3.997|4|5|3"
    );
}

#[test]
fn percentiles_are_those_of_duckdb_without_its_rounding_errors() {
    // Its `quantile_cont` gives 111.50000000000009, 236.3749999999999 and 248.86249999999995.
    let result = run("p1(x), median(x), p90(x), p99(x), p99.9(x)", "12.5|-3|7|7|250.25|0.125|19");
    assert_eq!(result, "-2.8125|7|111.5|236.375|248.8625");
}

#[test]
fn a_locale_applies_to_text_but_not_to_json() {
    let locale = Locale { thousands: Some('.'), ..Locale::default() };
    let fields = [Field::text(b"1.500"), Field::json(b"1.500"), Field::text(b"2,5")];
    let mut aggregates = bind("sum(x), p0(x), p100(x), min(x), max(x)", locale).unwrap();
    let (_, result) = group(&mut aggregates, &fields, &[]);
    assert_eq!(texts(&result)[..3], ["1504.000", "1.5", "1500"]);
    assert_eq!([result.row().field(3), result.row().field(4)], [fields[1], fields[0]]);
}

#[test]
fn a_bad_value_leaves_the_state_alone() {
    for (list, value) in [("sum(x)", "2.5.1"), ("median(x)", "1e9999"), ("max(x)", "1,234")] {
        let mut aggregates = bind(&format!("first(x), {list}"), Locale::default()).unwrap();
        let (mut row, mut state) = (RowBuf::default(), vec![7]);
        row.push(Field::text(value.as_bytes()));
        let error = aggregates.start(&row.row(), (0, 0), &mut state).unwrap_err();
        assert!(error.to_string().starts_with(&format!("{value:?} in column x ")), "{error}");
        assert_eq!((error.kind(), state), (crate::ErrorKind::BadRecord, vec![7]));
    }
}

#[test]
fn states_are_small_and_aggregates_share_them() {
    let len = |list| {
        let (mut aggregates, mut stored) = (bind(list, Locale::default()).unwrap(), Vec::new());
        let state = state(&mut aggregates, Field::text(b"1500"), 0).unwrap();
        aggregates.export(&state, &mut stored);
        stored.len()
    };
    assert_eq!(len("count, sum(x), max(x)"), 5);
    assert_eq!(len("mean(x), sum(1), count(X)"), len("mean(x)"));
}

#[test]
fn integers_that_combine_in_place_never_wrap() {
    let values = ["999999999999999999", "", "-7"].repeat(40).join("|");
    let result = run("count, count(x), sum(x), min(x), max(x)", &values);
    assert_eq!(result, "120|80|39999999999999999680|-7|999999999999999999");
    assert_eq!(run("count, count(x), sum(x), min(x), max(x)", "||"), "3|0|||");
    assert_eq!(run("sum(x), min(x), max(x)", "3|-4|0.50|9"), "8.50|-4|9");
}

#[test]
fn columns_are_named_for_their_aggregates() {
    let list = "count, COUNT(*), sum(Price (EUR)), p99.9(1), mean(x * $2), max(x) as top";
    let columns = bind(list, Locale::default()).unwrap().columns();
    let names: Vec<&str> = columns.iter().map(|column| &*column.name).collect();
    assert_eq!(names, ["count", "count", "sum_Price (EUR)", "p99.9_x", "mean_x_2", "top"]);

    let failures = [
        ("total(x)", "<HERE>total(x)`: expected an aggregate"),
        ("p999(x)", "as in p99.9"),
        ("p100.1(x)", "as in p99.9"),
        ("sum", "as in sum(bytes)"),
        ("sum(x", "sum(x<HERE>`: expected `)`"),
        ("sum(y)", "there is no column \"y\""),
        ("sum(x) / count", "<HERE>/ count`: expected a comma"),
    ];
    for (list, part) in failures {
        let message = bind(list, Locale::default()).unwrap_err().to_string();
        assert!(message.contains(part), "{message}");
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn the_order_of_combining_changes_no_byte(
        values in vec((NUMBERS, 0..2u8), 0..24),
        order in vec(any::<Index>(), 1..40),
    ) {
        let fields: Vec<_> = values
            .iter()
            .map(|(text, kind)| Field { bytes: text.as_bytes(), kind: Kind::from_byte(*kind) })
            .collect();
        let mut aggregates = bind(ALL, Locale::default()).unwrap();
        let (plain, shuffled) =
            (group(&mut aggregates, &fields, &[]), group(&mut aggregates, &fields, &order));
        prop_assert_eq!(plain.0, shuffled.0);
        prop_assert_eq!(texts(&plain.1), texts(&shuffled.1));
    }

    #[test]
    fn results_agree_with_plain_formulas(
        cents in vec(prop_oneof![-3i64..3, -99_999i64..99_999], 2..40),
    ) {
        let spell = |cents: &i64| format!("{:.2}", *cents as f64 / 100.0);
        let values: Vec<String> = cents.iter().map(spell).collect();
        let result = run(ALL, &values.join("|"));
        let result: Vec<&str> = result.split('|').collect();

        let (n, sum, mut sorted) = (cents.len() as f64, cents.iter().sum::<i64>(), cents.clone());
        sorted.sort();
        let exact = [sum, sorted[0], sorted[sorted.len() - 1], cents[0], cents[cents.len() - 1]];
        prop_assert_eq!(
            [2, 5, 6, 7, 8].map(|at| result[at].to_owned()),
            exact.each_ref().map(spell)
        );
        prop_assert_eq!(result[3].parse(), Ok(sum as f64 / (n * 100.0)));
        prop_assert_eq!(result[9].parse(), Ok(cents.iter().collect::<BTreeSet<_>>().len()));

        let squares: f64 = cents.iter().map(|&x| (x as f64 - sum as f64 / n).powi(2)).sum();
        let quantile = |share: f64| {
            let place = share * (n - 1.0);
            let [below, above] = [place.floor(), place.ceil()].map(|at| sorted[at as usize] as f64);
            below + (above - below) * place.fract()
        };
        for (at, expected) in
            [(4, (squares / (n - 1.0)).sqrt()), (10, quantile(0.5)), (11, quantile(0.9))]
        {
            prop_assert!(
                (result[at].parse::<f64>().unwrap() - expected / 100.0).abs() < 1e-9,
                "{}",
                at
            );
        }
    }

    #[test]
    fn long_sums_agree_with_big_integers(values in vec("-?[1-9][0-9]{0,44}", 1..12)) {
        let sum: BigInt = values.iter().map(|value| value.parse::<BigInt>().unwrap()).sum();
        let (result, expected) = (run("sum(x)", &values.join("|")), sum.to_string());
        if expected.trim_start_matches('-').len() <= 38 {
            prop_assert_eq!(result, expected);
        } else {
            prop_assert_eq!(result.parse::<f64>(), expected.parse::<f64>());
            prop_assert!(result.contains('e'));
        }
    }
}
