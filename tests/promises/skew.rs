//! Keys that are hot, in order, or alike.

use crate::lab::Lab;
use crate::model::{Row, Verb, own_key, rows, rows_of_len, scramble};
use crate::{MIB, input_len, scaled, some};

/// A key that `tenths` of the rows share. It sorts before all others.
fn hot(tenths: usize) -> impl Fn(usize) -> String {
    move |n| if n % 10 < tenths { "hot".into() } else { own_key(n) }
}

/// Rows of which half have a match among those with their own keys, and one has the hot key.
fn partners() -> Vec<Row> {
    rows_of_len(input_len() / 16, |n| match n {
        0 => "hot".into(),
        _ => own_key(5 * n + 4) + if n % 4 == 1 { "" } else { "-alone" },
    })
}

fn joins() -> impl Iterator<Item = Verb> {
    Verb::JOIN_KINDS.into_iter().map(|kind| Verb::Join(kind, false))
}

#[test]
fn every_key_is_different() {
    let left = rows(own_key);
    let lab = Lab::with(&left);
    for verb in some(3, Verb::UNARY) {
        lab.check_verb(verb, "", &left, &[]);
    }
}

#[test]
fn one_key_holds_most_rows_or_all() {
    for (tenths, first) in [(9, 0), (10, 4)] {
        let left = rows(hot(tenths));
        let lab = Lab::with(&left);
        for verb in some(7, Verb::UNARY.into_iter().cycle().skip(first).take(7)) {
            lab.check_verb(verb, "", &left, &[]);
        }
    }
}

#[test]
fn one_side_of_a_join_has_a_hot_key() {
    let (small, lab) = (partners(), Lab::new());
    let (most, all) = (rows(hot(9)), scaled(Vec::new(), rows(hot(10))));
    for large in some(2, [&most, &all]) {
        for (left, right) in [(large, &small), (&small, large)] {
            lab.write("left.csv", left);
            lab.write("right.csv", right);
            for verb in some(7, [Verb::Join("--full", true)].into_iter().chain(joins())) {
                // Every row of the hot key meets one partner, so the output is as long as the input.
                lab.check_verb(verb, "", left, right);
            }
        }
    }
}

#[test]
fn both_sides_of_a_join_have_a_hot_key() {
    for tenths in some(2, [9, 10]) {
        let both = rows(hot(tenths));
        let lab = Lab::with(&both);
        // The pairs are too many to write. These are those of two left rows, and a few more.
        let wanted = scaled(100, 2 * both.len() * tenths / 10 + 10);
        for verb in some(6, joins()) {
            let line = format!("{} then head -n {wanted}", verb.line("left.csv", "left.csv"));
            lab.check(&line, verb.header(), Box::new(verb.answer(&both, &both).take(wanted)));
        }
    }
}

#[test]
fn one_row_matches_millions() {
    let row = |n| Row { k: "hot".into(), v: "v".into(), n };
    let (one, many) = ([row(0)], (0..scaled(100_000, 10_000_000)).map(row).collect::<Vec<_>>());
    let lab = Lab::with(&one);
    lab.write("right.csv", &many);
    for keep_order in some(2, [false, true]) {
        lab.check_verb(Verb::Join("", keep_order), "", &one, &many);
    }
}

#[test]
fn one_huge_group_has_a_median() {
    let row = |n| Row { k: "hot".into(), v: format!("v{}", scramble(n) / 4096), n: scramble(n) };
    let left: Vec<Row> = (0..scaled(200_000, 15_000_000)).map(row).collect();
    let flags = scaled("--spill-threshold 1M", "");
    let done = Lab::with(&left).check_verb(Verb::Median, flags, &left, &[]);
    assert!(done.figure("spilled_bytes") > MIB as u64);
}

#[test]
fn keys_are_sorted_reversed_or_share_a_long_prefix() {
    let prefix = "p".repeat(1024);
    let keys: [&dyn Fn(usize) -> String; 3] =
        [&|n| format!("{prefix}{}", own_key(n)), &|n| format!("k{n:09}"), &|n| {
            format!("k{:09}", 999_999_999 - n)
        }];
    for key in some(2, keys) {
        let left = rows(key);
        let lab = Lab::with(&left);
        lab.write("right.csv", &left[..left.len() / 8]);
        let verbs = [Verb::Sort, Verb::Distinct, Verb::Group, Verb::Join("--left", false)];
        for verb in some(4, verbs) {
            lab.check_verb(verb, "", &left, &left[..left.len() / 8]);
        }
    }
}
