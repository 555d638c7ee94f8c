//! Seeded tables go through each verb under each strategy, and must come out as the oracle says.

use overspill::table::{Join, JoinKind, SampleSize, Step};

use crate::oracle::{self, Random};
use crate::seeded::*;
use crate::shell::Shell;

#[test]
fn the_strategies_take_no_pass_one_pass_and_several() {
    let case = cases(0).next().unwrap();
    let passes = STRATEGIES.map(|strategy| case.run(&[sort_by("a", false, false)], strategy).1);
    assert!(matches!(passes, [0, 0, 1, 1, (2..)]), "{passes:?}");
}

#[test]
fn sort_and_head() {
    for case in cases(10) {
        let sorted = |descending: &[bool]| oracle::sort(case.left.clone(), descending);
        case.check(&[sort_by("a", false, false)], &sorted(&[false]));
        case.check(&[sort_by("a:desc,b", true, false)], &sorted(&[false, true]));
        case.check(&[sort_by("a", true, true)], &oracle::firsts(&sorted(&[true]), 1));
        let count = Random(case.seed).below(case.left.len());
        let head = Step::Head { count: count as u64, by: None };
        case.check(&[sort_by("a:desc", false, false), head.clone()], &sorted(&[true])[..count]);
        case.check(&[head], &case.left[..count]);
    }
}

#[test]
fn group_and_freq() {
    let agg = "count(n),sum(n),min(n),max(n),first(n),last(n),count_distinct(n),median(n)";
    for case in cases(20) {
        for (width, by) in [None, Some("a"), Some("a,b")].into_iter().enumerate() {
            let group = Step::Group { by: by.map(String::from), agg: agg.into() };
            let summaries = oracle::group(&case.left, width, |rows| oracle::summarize(rows, 2));
            case.check(&[group], &summaries);
        }
        let mut counts = oracle::group(&case.left, 1, |rows| vec![rows.len().to_string()]);
        counts.sort_by(|a, b| oracle::compare(&a[1], &b[1], true));
        case.check(&[Step::Freq { by: "a".into(), limit: None, percent: false }], &counts);
        counts.truncate(40);
        case.check(&[Step::Freq { by: "a".into(), limit: Some(40), percent: false }], &counts);
    }
}

#[test]
fn distinct() {
    for case in cases(30) {
        let distinct = |by: &str, keep_order| Step::Distinct { by: Some(by.into()), keep_order };
        case.check(&[distinct("a", true)], &oracle::firsts(&case.left, 1));
        let firsts = oracle::firsts(&case.left, 2);
        case.check(&[distinct("a,b", false)], &oracle::sort(firsts, &[false; 2]));
    }
}

#[test]
fn a_sample_is_one_subsequence_whatever_the_strategy() {
    for case in cases(40) {
        let count = case.left.len() / 2;
        for size in [SampleSize::Rows(count as u64), SampleSize::Fraction(0.5)] {
            let steps = [Step::Sample { size, seed: case.seed }];
            let (sample, _) = case.run(&steps, NO_SPILL);
            let mut rest = case.left.iter();
            assert!(sample.iter().all(|row| rest.any(|it| it == row)));
            assert!(sample.len() == count || matches!(size, SampleSize::Fraction(_)));
            case.check(&steps, &sample);
        }
    }
}

fn check_joins(name: &str, kind: JoinKind, first_seed: u64) {
    for case in cases(first_seed) {
        let (width, match_empty) = (1 + case.seed as usize % 2, case.seed % 4 < 2);
        let join = |keep_order| {
            let (with, on) = (case.source("right"), COLUMNS[..width].join(","));
            Step::Join(Box::new(Join {
                with,
                on,
                right_on: None,
                kind,
                keep_order,
                match_empty,
                asof: None,
            }))
        };
        let rows = oracle::join(&case.left, &case.right, width, name, match_empty);
        case.check(&[join(true)], &rows);
        case.check(&[join(false)], &oracle::sort(rows, &vec![false; width]));
    }
}

#[test]
fn joins_that_pair_rows() {
    check_joins("inner", JoinKind::Inner, 50);
    check_joins("left", JoinKind::Left, 61);
    check_joins("right", JoinKind::Right, 72);
    check_joins("full", JoinKind::Full, 83);
}

#[test]
fn joins_that_pick_left_rows() {
    check_joins("semi", JoinKind::Semi, 90);
    check_joins("anti", JoinKind::Anti, 102);
}

#[test]
fn a_chunk_may_end_at_any_byte() {
    let mut case = Case::new(1, 12, Encoding::QuotedCsv);
    assert!(case.left.iter().flatten().any(|field| field.contains('\n')));
    let sorted = oracle::sort(case.left.clone(), &[false]);
    for chunk_len in 1..=case.shell.read("left.csv").len() {
        case.chunk_len = chunk_len;
        case.check_under(PARALLEL, &[sort_by("a", false, false)], &sorted);
    }
}

/// A merge is cut into ranges of at least 256 KiB, at bounds that are sampled from the runs.
#[test]
fn tables_of_many_key_ranges() {
    let case = Case { chunk_len: 2000, ..Case::new(70, 24_000, Encoding::PlainCsv) };
    let counts = oracle::group(&case.left, 1, |rows| vec![rows.len().to_string()]);
    let count = Step::Group { by: Some("a,id".into()), agg: "count".into() };
    let recount = Step::Group { by: Some("a".into()), agg: "sum(count)".into() };
    let spilling = Strategy { spill_threshold: Some(512 << 10), ..PARALLEL };
    for strategy in [STRATEGIES[1], spilling] {
        // The second key has three values, each of which lies across bounds.
        let mut by_b = case.left.clone();
        by_b.sort_by(|x, y| oracle::compare(&x[1], &y[1], false));
        case.check_under(strategy, &[sort_by("b", false, false)], &by_b);
        case.check_under(strategy, &[count.clone(), recount.clone()], &counts);
        let (with, on, kind) = (case.source("right"), "a,b".into(), JoinKind::Full);
        let join = Join {
            with,
            on,
            right_on: None,
            kind,
            keep_order: false,
            match_empty: false,
            asof: None,
        };
        let joined =
            oracle::sort(oracle::join(&case.left, &case.right, 2, "full", false), &[false; 2]);
        case.check_under(strategy, &[Step::Join(Box::new(join))], &joined);
        let sorted = oracle::sort(case.left.clone(), &[true]);
        case.check_under(strategy, &[sort_by("a:desc", false, true)], &oracle::firsts(&sorted, 1));
    }
}

/// Amounts with decimal commas and grouping dots, whose sums and doubles go through further steps.
#[test]
fn amounts_in_another_locale() {
    let mut random = Random(80);
    let cents: Vec<(usize, usize)> =
        (0..3000).map(|_| (random.below(400), random.below(300_000))).collect();
    let spell = |cents: usize| match cents / 100 {
        euros @ 1000.. => format!("{}.{:03},{:02}", euros / 1000, euros % 1000, cents % 100),
        euros => format!("{euros},{:02}", cents % 100),
    };
    let rows: String =
        cents.iter().map(|&(shop, cents)| format!("{shop};{}\n", spell(cents))).collect();
    let mut totals = std::collections::BTreeMap::<usize, (usize, usize)>::new();
    for &(shop, cents) in cents.iter().filter(|(_, cents)| *cents > 1500) {
        let (sum, most) = totals.entry(shop).or_default();
        (*sum, *most) = (*sum + cents, cents.max(*most));
    }
    let mut totals: Vec<(usize, usize)> = totals.into_values().collect();
    totals.sort_unstable();
    let line = |&(sum, most): &(usize, usize)| {
        format!("{}.{:03}\t{}\n", sum / 1000, sum % 1000, spell(most))
    };
    Shell::with(&[("t.csv", &format!("shop;eur\n{rows}"))]).always(
        "filter 'eur > 15' t.csv then group --by shop --agg 'sum(eur * 0.1) as tax, max(eur) as most' \
         then sort --by tax,most then select tax,most --to lines -q",
        &totals.iter().map(line).collect::<String>(),
    );
}
