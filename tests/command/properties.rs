//! Seeded tables go through each verb under each strategy, and must come out as the oracle says.
//!
//! The jobs run in this process, where a budget and a chunk can be smaller than the command allows.

use std::sync::Arc;

use overspill::formats::read::ReadOptions;
use overspill::table::{
    Destination, Job, Join, JoinKind, Monitor, Plan, Purpose, SampleSize, Source, Step,
};
use overspill_spill::{Config, Engine, Folder};
use serde_json::Value;

use crate::oracle::{self, Random, Row};
use crate::shell::Shell;

/// A key of two parts, a whole number, and a text that no other row has.
const COLUMNS: [&str; 4] = ["a", "b", "n", "id"];

const PLAIN: &[&str] =
    &["", "0", "-0", "010", "10", "1e1", "9", "-2.5", "NaN", "a", "ab", "é", "東"];
const AWKWARD: &[&str] = &["a,b", "\"", "x\"y\"", "l1\nl2", "\r\n", "\",\n\"", "a\0", "a\\", "a "];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Encoding {
    PlainCsv,
    QuotedCsv,
    Jsonl,
}

#[derive(Clone, Copy, Debug)]
struct Strategy {
    memory: usize,
    threads: usize,
    spill_threshold: Option<usize>,
}

const NO_SPILL: Strategy = Strategy { memory: 64 << 20, threads: 1, spill_threshold: None };
const ONE_PASS: Strategy = Strategy { spill_threshold: Some(4 << 10), ..NO_SPILL };
const MANY_PASSES: Strategy =
    Strategy { memory: 3584 << 10, spill_threshold: Some(256), threads: 1 };
const PARALLEL: Strategy = Strategy { threads: 4, ..ONE_PASS };
const STRATEGIES: [Strategy; 5] =
    [NO_SPILL, Strategy { threads: 3, ..NO_SPILL }, ONE_PASS, PARALLEL, MANY_PASSES];

/// Two tables, in memory and in files.
struct Case {
    shell: Shell,
    seed: u64,
    encoding: Encoding,
    chunk_len: usize,
    left: Vec<Row>,
    right: Vec<Row>,
}

/// A case in each encoding with enough rows to spill, and some with next to none.
fn cases(first_seed: u64) -> impl Iterator<Item = Case> {
    let encodings = [Encoding::PlainCsv, Encoding::QuotedCsv, Encoding::Jsonl];
    let shapes = [900, 7].into_iter().flat_map(move |rows| encodings.map(|it| (rows, it)));
    shapes.zip(first_seed..).map(|((rows, encoding), seed)| Case::new(seed, rows, encoding))
}

impl Case {
    fn new(seed: u64, rows: usize, encoding: Encoding) -> Case {
        let mut random = Random(seed);
        let words = if encoding == Encoding::PlainCsv { PLAIN } else { &[PLAIN, AWKWARD].concat() };
        let mut row = |id: usize| {
            let a = match random.below(8) {
                _ if rows < 100 => random.pick(words).into(),
                0 => random.pick(words).into(),
                1..4 => (random.below(rows) as f64 / 4.0 - 50.0).to_string(),
                _ => format!("https://example.com/a/long/shared/prefix/{}", random.below(rows / 2)),
            };
            let n = random.below(41).checked_sub(4).map(|n| (n as i64 - 9).to_string());
            let id = format!("r{id}{}", random.pick(words));
            vec![a, random.pick(&words[..3]).into(), n.unwrap_or_default(), id]
        };
        let (left, right) = ((0..rows).map(&mut row).collect(), (0..rows / 2).map(row).collect());
        let chunk_len = 200 + random.below(3000);
        let case = Case { shell: Shell::with(&[]), seed, encoding, chunk_len, left, right };
        case.save("left", &case.left);
        case.save("right", &case.right);
        case
    }

    fn source(&self, name: &str) -> Source {
        let extension = if self.encoding == Encoding::Jsonl { "jsonl" } else { "csv" };
        let options = ReadOptions { chunk_len: Some(self.chunk_len), ..ReadOptions::default() };
        Source { paths: vec![self.shell.path(&format!("{name}.{extension}"))], options }
    }

    fn save(&self, name: &str, rows: &[Row]) {
        let path = &self.source(name).paths[0];
        if self.encoding == Encoding::Jsonl {
            let member = |(name, text): (&&str, &String)| match text.parse::<i64>() {
                Ok(number) if *name == "n" => format!("\"n\":{number}"),
                _ => format!("\"{name}\":{}", Value::from(&**text)),
            };
            let members = |row| COLUMNS.iter().zip(row).map(member).collect::<Vec<_>>().join(",");
            let lines: String = rows.iter().map(|row| format!("{{{}}}\n", members(row))).collect();
            return std::fs::write(path, lines).unwrap();
        }
        let mut writer = csv::Writer::from_path(path).unwrap();
        writer.write_record(COLUMNS).unwrap();
        rows.iter().for_each(|row| writer.write_record(row).unwrap());
    }

    /// The rows that `steps` make of the left table, and the merge passes that they took.
    fn run(&self, steps: &[Step], strategy: Strategy) -> (Vec<Row>, u64) {
        let Strategy { memory, threads, spill_threshold } = strategy;
        let defaults = Config::new(memory, Arc::new(Folder(self.shell.path(""))));
        let config = Config { threads, spill_threshold, record_limit: 4 << 10, ..defaults };
        let path = self.shell.path("out.csv");
        let job = Job {
            source: self.source("left"),
            steps: steps.to_vec(),
            destination: Destination { path: Some(path.clone()), ..Destination::default() },
            ..Job::default()
        };
        let monitor = Monitor::new(&Engine::new(config));
        let plan = Plan::new(&job, Purpose::Run, &monitor, Arc::new(|_, _: &str| ()));
        let outcome = plan.and_then(|plan| plan.run(&|| ()));
        let report = outcome.unwrap_or_else(|e| panic!("{e}: {steps:?} {strategy:?}"));
        let rows = csv::Reader::from_path(path).unwrap().into_deserialize().map(Result::unwrap);
        (rows.collect(), report.total.merge_passes)
    }

    #[track_caller]
    fn check_under(&self, strategy: Strategy, steps: &[Step], expected: &[Row]) {
        let (rows, _) = self.run(steps, strategy);
        let Case { seed, encoding, chunk_len, .. } = self;
        for n in 0..rows.len().max(expected.len()) {
            assert_eq!(
                rows.get(n),
                expected.get(n),
                "row {n}, seed {seed}, {encoding:?}, chunks of {chunk_len}, {strategy:?}, {steps:?}"
            );
        }
    }

    #[track_caller]
    fn check(&self, steps: &[Step], expected: &[Row]) {
        for strategy in STRATEGIES {
            self.check_under(strategy, steps, expected);
        }
    }
}

fn sort_by(keys: &str, reverse: bool, unique: bool) -> Step {
    Step::Sort { by: Some(keys.into()), reverse, unique }
}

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
        let head = Step::Head { count: count as u64 };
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
        case.check(&[Step::Freq { by: "a".into(), limit: None }], &counts);
        counts.truncate(40);
        case.check(&[Step::Freq { by: "a".into(), limit: Some(40) }], &counts);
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
            Step::Join(Box::new(Join { with, on, right_on: None, kind, keep_order, match_empty }))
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
        let join = Join { with, on, right_on: None, kind, keep_order: false, match_empty: false };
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
