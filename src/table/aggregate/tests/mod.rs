mod batches;

use std::collections::{BTreeMap, BTreeSet};

use num_bigint::BigInt;
use overspill_spill::{Combine, Config, Engine, Folder};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;

use super::*;
use crate::error::Result;
use crate::formats::Column;
use crate::formats::{RowBuf, Schema};
use crate::table::expr::CallList;
use crate::table::flow::Position;
use crate::value::Locale;
use crate::value::{Field, Kind, seeded};

const ALL: &str = "count, count(x), sum(x), mean(x), stddev(x), min(x), max(x), first(x), last(x), \
    count_distinct(x), median(x), p90(x)";

/// Empty values, and numbers that tie, cancel and cross from one form of a sum to another.
const NUMBERS: &str = r"|-?[0-2]|0[01]|-?9{18}|-?[0-9]{1,45}|-?[0-9]\.[05]{1,3}|-?1e-?300";

fn bind(text: &str, locale: Locale) -> Result<Aggregates> {
    bind_calls(text, locale).map(|(aggregates, _)| aggregates)
}

fn bind_calls(text: &str, locale: Locale) -> Result<(Aggregates, CallList)> {
    let locale = Arc::new(locale);
    let columns = ["x", "Price (EUR)"].map(|name| Column::new(name, locale.clone()));
    Aggregates::bind(text, &mut Schema::fixed(columns.into()))
}

fn engine(spill_threshold: Option<usize>) -> Engine {
    let config = Config::new(32 << 20, Arc::new(Folder(std::env::temp_dir())));
    Engine::new(Config { spill_threshold, ..config })
}

/// What the exact path makes of rows that have each of `fields` in both columns.
fn records(aggregates: &Aggregates, fields: &[Field<'_>]) -> Result<PendingRecords> {
    let (mut exact, mut records) = (ExactPath::new(aggregates, 0), PendingRecords::default());
    records.push(0, &[], &aggregates.empty_state());
    for (place, &field) in fields.iter().enumerate() {
        let (mut row, at) =
            (RowBuf::default(), Position { piece: place as u64 / 3, row: place as u64 % 3 });
        row.push(field);
        row.push(field);
        exact.add_row((&row.row(), at), &[], &mut records)?;
    }
    Ok(records)
}

/// Does the engine's part for one group, combining the records that `order` picks. Returns the
/// final state and the result.
fn finish_on(
    engine: &Engine,
    aggregates: &Aggregates,
    records: &PendingRecords,
    order: &[Index],
) -> (Vec<u8>, RowBuf) {
    let mut sorted = BTreeMap::<_, Vec<_>>::new();
    records
        .iter()
        .for_each(|(_, suffix, value)| sorted.entry(suffix).or_default().push(value.to_vec()));
    let mut results = Results::new(aggregates, engine, engine.budget()).unwrap();
    let (mut order, mut state) = (order.iter().cycle(), Vec::new());
    for (suffix, mut values) in sorted {
        while values.len() > 1 {
            let mut pick = || values.remove(order.next().map_or(0, |at| at.index(values.len())));
            let (a, b, mut combined) = (pick(), pick(), Vec::new());
            aggregates.combiner().combine(&a, &b, &mut combined).unwrap();
            values.push(combined);
        }
        if suffix.is_empty() {
            state = values.remove(0);
            results.open(&state);
        } else {
            results.add(suffix, &values[0]).unwrap();
        }
    }
    let mut result = RowBuf::default();
    results.close(&state, &mut result).unwrap();
    (state, result)
}

fn finish(aggregates: &Aggregates, records: &PendingRecords, order: &[Index]) -> (Vec<u8>, RowBuf) {
    finish_on(&engine(None), aggregates, records, order)
}

fn group(aggregates: &Aggregates, fields: &[Field<'_>], order: &[Index]) -> (Vec<u8>, RowBuf) {
    finish(aggregates, &records(aggregates, fields).unwrap(), order)
}

fn texts(row: &RowBuf) -> Vec<String> {
    row.row().fields().map(|field| String::from_utf8_lossy(field.bytes).into_owned()).collect()
}

/// Aggregates the values between the bars of `values`.
fn run(list: &str, values: &str) -> String {
    let fields: Vec<Field<'_>> =
        values.split('|').map(|text| Field::text(text.as_bytes())).collect();
    texts(&group(&bind(list, Locale::default()).unwrap(), &fields, &[]).1).join("|")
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
    let (_, nothing) = group(&bind("count, sum(x)", Locale::default()).unwrap(), &[], &[]);
    assert_eq!(nothing.row().fields().collect::<Vec<_>>(), [Field::json(b"0"), Field::NULL]);
}

#[test]
fn special_cases_have_their_right_values() {
    assert_eq!(run("min(x), max(x), count_distinct(x)", "8|NaN|10|010|1e0"), "1e0|10|5");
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
fn a_percentile_keeps_every_digit_of_a_long_number() {
    let values = "1.00000000000000000003|2|1.00000000000000000001|1|1.00000000000000000001|-1e-40";
    let result = run("p0(x), p40(x), p70(x), p80(x), p100(x)", values);
    assert_eq!(
        result,
        "-1e-40|1.00000000000000000001|1.00000000000000000002|1.00000000000000000003|2"
    );
}

#[test]
fn a_locale_applies_to_text_but_not_to_json() {
    let locale = Locale { thousands: Some('.'), ..Locale::default() };
    let fields = [Field::text(b"1.500"), Field::json(b"1.500"), Field::text(b"2,5")];
    let aggregates = bind("sum(x), p0(x), p100(x), min(x), max(x)", locale).unwrap();
    let (_, result) = group(&aggregates, &fields, &[]);
    assert_eq!(texts(&result)[..3], ["1504.000", "1.5", "1500"]);
    assert_eq!([result.row().field(3), result.row().field(4)], [fields[1], fields[0]]);
}

#[test]
fn a_bad_value_is_named_with_its_column() {
    for (list, value) in [("sum(x)", "2.5.1"), ("median(x)", "1e9999"), ("max(x)", "1,234")] {
        let aggregates = bind(&format!("first(x), {list}"), Locale::default()).unwrap();
        let error = records(&aggregates, &[Field::text(value.as_bytes())]).err().unwrap();
        assert!(error.to_string().starts_with(&format!("{value:?} in column x ")), "{error}");
        assert_eq!(error.kind(), crate::ErrorKind::BadRecord);
    }
}

#[test]
fn states_are_small_and_aggregates_share_them() {
    let len =
        |list| group(&bind(list, Locale::default()).unwrap(), &[Field::text(b"1500")], &[]).0.len();
    assert_eq!(len("count, sum(x), max(x)"), 5);
    assert_eq!(len("mean(x), sum(1), avg(X)"), len("mean(x)"));
}

#[test]
fn sums_of_integers_never_wrap() {
    let values = ["999999999999999999", "", "-7"].repeat(40).join("|");
    let result = run("count, count(x), sum(x), min(x), max(x)", &values);
    assert_eq!(result, "120|80|39999999999999999680|-7|999999999999999999");
    assert_eq!(run("count, count(x), sum(x), min(x), max(x)", "||"), "3|0|||");
    assert_eq!(run("sum(x), min(x), max(x)", "3|-4|0.50|9"), "8.50|-4|9");
}

#[test]
fn columns_are_named_for_their_aggregates() {
    let list = "count, COUNT(*), sum(Price (EUR)), p99.9(1), mean(x * $2), max(x) as top";
    let columns = bind_calls(list, Locale::default()).unwrap().1.columns();
    let names: Vec<&str> = columns.iter().map(|column| &*column.name).collect();
    assert_eq!(names, ["count", "count", "sum_Price (EUR)", "p99.9_x", "mean_x_2", "top"]);

    let failures = [
        ("total(x)", "<HERE>total(x)`: expected an aggregate"),
        ("p999(x)", "as in p99.9"),
        ("p100.1(x)", "as in p99.9"),
        ("sum", "as in sum(bytes)"),
        ("sum(x", "sum(x<HERE>`: expected `)`"),
        ("sum(y)", "there is no column \"y\""),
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
        let aggregates = bind(ALL, Locale::default()).unwrap();
        let (plain, shuffled) =
            (group(&aggregates, &fields, &[]), group(&aggregates, &fields, &order));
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
