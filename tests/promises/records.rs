//! Records that are long or wide, and steps that make them longer.

use std::borrow::Cow;
use std::collections::HashSet;
use std::fs;

use crate::lab::Lab;
use crate::model::{Answer, Row, Verb, own_key, rows, rows_of_len};
use crate::{BUDGET, MIB, input_len, scaled, some};

const LIMIT: usize = BUDGET / 16;

const OUTPUTS: [(&str, &str); 7] = [
    ("jsonl", "out/rows"),
    ("csv", "out/rows.zst"),
    ("table", "out/rows"),
    ("tsv", "out/rows"),
    ("csv", "out/rows.gz"),
    ("excel-csv", "out/rows"),
    ("lines", "out/rows"),
];

/// Where a record has its length.
#[derive(Clone, Copy)]
enum Long {
    Key,
    Payload,
    /// Each in turn, so that the buffers of both grow.
    Either,
}

/// Rows just under the limit, two for each key. `filler` takes `stored` bytes in the file.
fn long_rows(long: Long, count: usize, (filler, stored): (&str, usize)) -> Vec<Row> {
    let bulk = filler.repeat((LIMIT - 64) / stored);
    let row = |n: usize| match (long, own_key(n / 2), n / 2 % 2) {
        (Long::Key, key, _) | (Long::Either, key, 0) => {
            Row { k: format!("k{bulk}{key}"), v: format!("v{n}"), n }
        }
        (_, k, _) => Row { k, v: format!("v{bulk}{n}"), n },
    };
    (0..count).map(row).collect()
}

/// Runs the verbs on records at the limit, as the files `left.EXTENSION` and `right.EXTENSION`.
/// `first` says which verb and output go first, so that the tests together meet most pairs.
fn check_long_records(extension: &str, filler: (&str, usize), first: usize) {
    let joins = [("", false), ("--left", true), ("--full", true), ("--semi", false)];
    let verbs = joins.map(|(kind, keep_order)| Verb::Join(kind, keep_order));
    let verbs = verbs.into_iter().chain(Verb::UNARY).cycle().skip(first);
    let mut cases = verbs.zip(OUTPUTS.into_iter().cycle().skip(first));
    let [left_name, right_name] = ["left", "right"].map(|side| format!("{side}.{extension}"));
    // A few records show whether a verb takes them at all. Many are slow, for they need extra passes.
    let rounds = scaled(vec![(4, 1)], vec![(12, 11), (input_len() / LIMIT + 1, 4)]);
    let places = [Long::Key, Long::Payload, Long::Either];
    for ((count, verbs), long) in rounds.into_iter().flat_map(|it| places.map(|long| (it, long))) {
        let (left, lab) = (long_rows(long, count, filler), Lab::new());
        let right = &left[1..3.max(count / 6)];
        lab.write(&left_name, &left);
        lab.write(&right_name, right);
        for (verb, output) in cases.by_ref().take(verbs) {
            // JSON Lines that no step changed are written as their lines.
            let output =
                if (extension, output.0) == ("jsonl", "lines") { OUTPUTS[0] } else { output };
            let line = verb.line(&left_name, &right_name) + " --threads 64";
            lab.check_as(&line, output, verb.header(), verb.answer(&left, right));
        }
    }
}

#[test]
fn records_at_the_limit_in_plain_csv() {
    check_long_records("csv", ("x", 1), 0);
}

#[test]
fn records_at_the_limit_in_quoted_csv() {
    check_long_records("csv", ("a-\"quote\",-again", 18), 4);
}

#[test]
fn records_at_the_limit_in_json_lines() {
    check_long_records("jsonl", ("é\\-and-more-text", 18), 7);
}

#[test]
fn a_join_of_two_sides_at_the_limit_feeds_a_sort() {
    let both = long_rows(Long::Key, scaled(2, 40), ("x", 1));
    let verb = Verb::Join("", false);
    let line = verb.line("left.csv", "left.csv") + " then sort --by k";
    Lab::with(&both).check(&line, verb.header(), verb.answer(&both, &both));
}

#[test]
fn a_key_at_the_limit_is_kept_twice_through_extra_passes() {
    let (left, verb) = (long_rows(Long::Key, 4, ("x", 1)), Verb::DistinctInOrder);
    let line = verb.line("left.csv", "") + " --threads 64";
    Lab::with(&left).check_as(&line, OUTPUTS[1], verb.header(), verb.answer(&left, &[]));
}

#[test]
fn escaping_makes_six_bytes_of_each() {
    for len in some(3, [LIMIT / 2, LIMIT / 4, LIMIT]) {
        let row = |n| Row { k: own_key(n), v: "\x01".repeat(len - 64), n };
        let left: Vec<Row> = (0..scaled(4 * MIB, 2 * BUDGET) / len).map(row).collect();
        let (line, answer) = ("sort left.csv --by k --threads 64", Verb::Sort.answer(&left, &[]));
        Lab::with(&left).check_as(line, OUTPUTS[0], &Row::HEADER, answer);
    }
}

#[test]
fn a_computed_value_is_much_longer_than_its_row() {
    let row = |n| Row { k: own_key(n), v: "x".repeat(30_000), n };
    let left: Vec<Row> = (0..scaled(12, 400)).map(row).collect();
    let longer = format!("replace(v,'x','{}')", "y".repeat(64));
    let line = format!("select k,{longer} left.csv then sort --by k then select k,len($2) -j 64");
    let answer = Verb::Sort.answer(&left, &[]).map(|row| vec![row[0].clone(), "1920000".into()]);
    Lab::with(&left).check(&line, &["k", "len($2)"], Box::new(answer));
}

#[test]
fn a_hundred_buffers_fit_where_rows_are_short() {
    let left = rows_of_len(input_len() / 32, own_key);
    let picks: Vec<String> = (1..=100).map(|at| format!("max(upper(substr(v,{at},1)))")).collect();
    let line = format!("group left.csv --by k --agg {} then select k,lower($2)", picks.join(","));
    let answer = Verb::Sort.answer(&left, &[]).map(|row| vec![row[0].clone(), "v".into()]);
    Lab::with(&left).check(&line, &["k", "lower($2)"], Box::new(answer));
}

#[test]
fn rows_have_tens_of_thousands_of_columns() {
    const WIDTH: usize = 20_000;
    let names: Vec<String> = (0..WIDTH).map(|column| format!("column{column}")).collect();
    let header: Vec<&str> = names.iter().map(String::as_str).collect();
    let count = scaled(12, 400);
    let row = |n: usize| {
        let rest = (1..WIDTH).map(|column| Cow::from(["", "x", "y,z"][column % 3]));
        [format!("k{n:06}").into()].into_iter().chain(rest).collect::<Vec<_>>()
    };
    let lab = Lab::new();
    let mut writer = csv::Writer::from_path(lab.path("left.csv")).unwrap();
    writer.write_record(&header).unwrap();
    (0..count).for_each(|n| writer.write_record(row(n).iter().map(|it| &**it)).unwrap());
    writer.flush().unwrap();
    fs::write(lab.path("right.csv"), "column0\nk000001\n").unwrap();

    let lines = [
        "select * left.csv then sort --by column0",
        "distinct left.csv --keep-order",
        "join left.csv right.csv --on column0 --left",
        "cat left.csv",
    ];
    for (line, output) in some(2, lines.into_iter().zip(OUTPUTS)) {
        let answer: Answer = Box::new((0..count).map(row));
        lab.check_as(&format!("{line} --threads 64"), output, &header, answer);
    }
}

#[test]
fn a_group_has_thousands_of_aggregates() {
    const WIDTH: usize = 2000;
    let list = |item: &dyn Fn(usize) -> String| (0..WIDTH).map(item).collect::<Vec<_>>().join(",");
    let (lab, count) = (Lab::new(), scaled(20, 1500));
    // The second value is too large for a vector, and so takes the exact path.
    for (value, sum) in [("7", "14".to_owned()), ("1e30", format!("2{}", "0".repeat(30)))] {
        let row = |n: usize| format!("{},{}\n", n % count, list(&|_| value.into()));
        let rows: String = (0..2 * count).map(row).collect();
        fs::write(lab.path("left.csv"), format!("k,{}\n{rows}", list(&|n| format!("c{n}"))))
            .unwrap();
        let line = format!("group left.csv --by k --agg {}", list(&|n| format!("sum(c{n})")));
        let header = format!("k,{}", list(&|n| format!("sum_c{n}")));
        let row = |n: usize| [vec![n.to_string().into()], vec![Cow::from(&sum); WIDTH]].concat();
        lab.check(&line, &header.split(',').collect::<Vec<_>>(), Box::new((0..count).map(row)));
    }
}

/// A right side of up to a third of the budget is a hash table, and a larger one is sorted.
#[test]
fn a_right_side_stops_fitting_in_memory() {
    let mut left = rows_of_len(scaled(MIB, input_len()), |n| own_key(3 * n));
    left.extend(long_rows(Long::Either, scaled(1, 4), ("x", 1)));
    let (lab, right) = (Lab::with(&left), rows(own_key));
    let mut plans = HashSet::new();
    for count in some(4, [2000, 5000, 6500, 8000, 9000]) {
        lab.write("right.csv", &right[..count]);
        let done = lab.check_verb(Verb::Join("--left", true), "-j 64", &left, &right[..count]);
        plans.insert(done.stats["phases"].as_array().unwrap().len());
    }
    assert!(plans.len() > 1, "every size took the same path");
}

#[test]
fn right_sides_that_each_fit_do_not_fit_together() {
    let both = rows_of_len(7 * MIB, own_key);
    let line =
        "cat left.csv".to_owned() + &" then join left.csv --on k --keep-order --left".repeat(4);
    let line = line + " then select k,n,len(concat($4,$6,$8,$10))";
    let answer = both.iter().map(|Row { k, v, n }| {
        vec![k.into(), n.to_string().into(), (4 * v.len()).to_string().into()]
    });
    Lab::with(&both).check(&line, &["k", "n", "len(concat($4,$6,$8,$10))"], Box::new(answer));
}

#[test]
fn a_key_that_repeats_a_column_is_charged_or_refused() {
    let (lab, by) = (Lab::new(), |count| vec!["k"; count].join(","));
    let write = |count: usize, len: usize| {
        let rows: String = (0..count).map(|n| format!("{n},k{}\n", "x".repeat(len))).collect();
        fs::write(lab.path("t.csv"), format!("n,k\n{rows}")).unwrap();
    };
    for verb in ["sort", "distinct", "group"] {
        write(scaled(20, 300), 200_000);
        lab.start(&format!("{verb} t.csv --by {},n then select n -j 6", by(12))).succeeds();
        write(3, 1_500_000);
        lab.start(&format!("{verb} t.csv --by {} -j 6", by(20))).fails(&["--memory"]);
    }
}

/// Each of the long values is in another run, and they meet only in the merge.
#[test]
fn many_long_extremes_of_one_group_are_charged_or_refused() {
    let lab = Lab::new();
    for (columns, len, fits) in [(6, 150_000, true), (40, 500_000, false)] {
        let row = |long: usize| {
            let field = |column| if column == long { "z".repeat(len) } else { "a".to_owned() };
            (0..columns).map(field).collect::<Vec<_>>().join(",") + "\n"
        };
        fs::write(lab.path("t.csv"), (0..columns).map(row).collect::<String>()).unwrap();
        let list: Vec<String> = (1..=columns).map(|column| format!("max({column})")).collect();
        let line = format!(
            "group t.csv --no-header --agg {} --spill-threshold 4K -o out/rows",
            list.join(",")
        );
        if fits {
            lab.start(&line).succeeds();
            assert_eq!(
                lab.path("out/rows").metadata().unwrap().len() as usize,
                columns * (len + 1)
            );
        } else {
            lab.start(&line).fails(&["--memory"]);
        }
    }
}
