//! The verbs that change columns, look at neighbouring rows and reshape, on seeded tables. Each test
//! works out its answer plainly, in memory.

use std::collections::{BTreeSet, HashMap};

use overspill::table::{Destination, Job, Join, JoinKind, Pivot, Step, Window};

use crate::oracle::{self, Random, Row};
use crate::seeded::*;
use crate::shell::Shell;

fn n(row: &Row) -> Option<i64> {
    row[2].parse().ok()
}

fn text(value: Option<impl ToString>) -> String {
    value.map(|it| it.to_string()).unwrap_or_default()
}

fn some(list: &str) -> Option<String> {
    (!list.is_empty()).then(|| list.to_owned())
}

fn sorted_by(mut rows: Vec<Row>, keys: &[(usize, bool)]) -> Vec<Row> {
    for &(column, descending) in keys.iter().rev() {
        rows.sort_by(|x, y| oracle::compare(&x[column], &y[column], descending));
    }
    rows
}

/// Small tables under every strategy, and a large one whose merges have many ranges of keys.
fn check_all(first_seed: u64, job: impl Fn(&Case) -> Vec<(Vec<Step>, Vec<Row>)>) {
    for case in cases(first_seed) {
        job(&case).iter().for_each(|(steps, rows)| case.check(steps, rows));
    }
    let large = Case::new(first_seed, 15_000, Encoding::PlainCsv);
    let spilling = Strategy { spill_threshold: Some(256 << 10), ..PARALLEL };
    job(&large).iter().for_each(|(steps, rows)| large.check_under(spilling, steps, rows));
}

#[test]
fn put_drop_and_rename() {
    check_all(200, |case| {
        let steps = vec![
            Step::Put { list: "n * 2 as n, 7 as seven, seven + n as more".into() },
            Step::Drop { list: "b".into() },
            Step::Rename { pairs: "id=a, a=id".into() },
            sort_by("id", false, false),
        ];
        let changed = |row: &Row| {
            let (twice, more) = (n(row).map(|n| 2 * n), n(row).map(|n| 7 + 2 * n));
            vec![row[0].clone(), text(twice), row[3].clone(), "7".into(), text(more)]
        };
        vec![(steps, oracle::sort(case.left.iter().map(changed).collect(), &[false]))]
    });
}

#[test]
fn the_first_rows_of_each_key() {
    check_all(210, |case| {
        let count = 1 + case.seed % 3;
        let firsts = |mut rows: Vec<Row>, key: usize| {
            let mut seen = HashMap::new();
            rows.retain(|row| {
                *seen.entry(row[key].clone()).and_modify(|it| *it += 1).or_insert(1) <= count
            });
            rows
        };
        let mut jobs = Vec::new();
        for (key, by) in ["a", "b"].into_iter().enumerate() {
            let head = Step::Head { count, by: some(by) };
            jobs.push((vec![head.clone()], firsts(case.left.clone(), key)));
            for (keys, order) in [
                (format!("{by}:desc,n"), &[(key, true), (2, false)][..]),
                ("n:desc".into(), &[(2, true)]),
            ] {
                let steps = vec![sort_by(&keys, false, false), head.clone()];
                jobs.push((steps, firsts(sorted_by(case.left.clone(), order), key)));
            }
        }
        jobs
    });
}

const WINDOW: &str = "row_number(), rank(), dense_rank(), lag(id), lead(id, 2), lag(n, 3), running_sum(n), \
    moving_mean(n, 4), fill_down(if(n > 5, id)), session(n, 2), count, first(id), median(n)";

/// The rows of one group, which are in order, with the columns of [`WINDOW`].
fn with_window(group: &[Row]) -> Vec<Row> {
    let numbers = |rows: &[Row]| rows.iter().filter_map(n).collect::<Vec<_>>();
    let median = oracle::summarize(group, 2).pop();
    let (mut rank, mut dense_rank, mut sum, mut filled, mut session) = (0, 0, None, None, 0);
    let with_results = |(at, row): (usize, &Row)| {
        let before = |back: usize| at.checked_sub(back).map(|it| &group[it]);
        if before(1).is_none_or(|it| it[2] != row[2]) {
            (rank, dense_rank) = (at + 1, dense_rank + 1);
        }
        sum = n(row).map(|n| n + sum.unwrap_or(0)).or(sum);
        filled = n(row).filter(|&n| n > 5).map(|_| row[3].clone()).or(filled.take());
        // Empty numbers sort last.
        session += usize::from(before(1).and_then(n).zip(n(row)).is_none_or(|(a, b)| b - a > 2));
        let last = numbers(&group[at.saturating_sub(3)..=at]);
        let mean = (!last.is_empty()).then(|| last.iter().sum::<i64>() as f64 / last.len() as f64);
        let results = [
            (at + 1).to_string(),
            rank.to_string(),
            dense_rank.to_string(),
            text(before(1).map(|it| &it[3])),
            text(group.get(at + 2).map(|it| &it[3])),
            text(before(3).map(|it| &it[2])),
            text(sum),
            text(mean),
            text(filled.as_ref()),
            text(n(row).map(|_| session)),
            group.len().to_string(),
            group[0][3].clone(),
            text(median.as_ref()),
        ];
        [&row[..], &results].concat()
    };
    group.iter().enumerate().map(with_results).collect()
}

#[test]
fn windows() {
    check_all(220, |case| {
        let mut jobs = Vec::new();
        for (by, keys) in [("", &[][..]), ("a", &[0]), ("b,a", &[1, 0])] {
            let order: Vec<_> = keys.iter().chain(&[2]).map(|&key| (key, false)).collect();
            let sorted = sorted_by(case.left.clone(), &order);
            let groups = sorted.chunk_by(|x, y| keys.iter().all(|&key| x[key] == y[key]));
            let mut rows: Vec<Row> = groups.flat_map(with_window).collect();
            let keep_order = by == "a";
            if keep_order {
                let places: HashMap<_, _> = case.left.iter().map(|row| &row[3]).zip(0..).collect();
                rows.sort_by_key(|row| places[&row[3]]);
            }
            let window = Window { by: some(by), order: some("n"), add: WINDOW.into(), keep_order };
            jobs.push((vec![Step::Window(window)], rows));
        }
        jobs
    });
}

#[test]
fn collections_and_expressions_over_aggregates() {
    check_all(230, |case| {
        let agg = "list(n + 0), mode(b), arg_min(id, n), arg_max(id, n), max(n) - min(n), round(corr(n, len(id)), 6)";
        let results = |rows: &[Row]| {
            let counted: Vec<&Row> = rows.iter().filter(|row| n(row).is_some()).collect();
            let list = counted.iter().map(|row| &*row[2]).collect::<Vec<_>>().join(",");
            let count = |b: &&str| rows.iter().filter(|row| row[1] == *b).count();
            let mode = ["0", "-0"].into_iter().filter(|b| count(b) > 0).max_by_key(count);
            let (least, greatest) = (
                counted.iter().min_by_key(|it| n(it)),
                counted.iter().rev().max_by_key(|it| n(it)),
            );
            let pairs =
                counted.iter().map(|row| [n(row).unwrap() as f64, row[3].chars().count() as f64]);
            let moment = |a: usize, b: usize| {
                let sum = |value: &dyn Fn([f64; 2]) -> f64| pairs.clone().map(value).sum::<f64>();
                counted.len() as f64 * sum(&|it| it[a] * it[b])
                    - sum(&|it| it[a]) * sum(&|it| it[b])
            };
            let corr = moment(0, 1) / (moment(0, 0) * moment(1, 1)).sqrt();
            vec![
                text((!list.is_empty()).then(|| format!("[{list}]"))),
                text(mode),
                text(least.map(|row| &row[3])),
                text(greatest.map(|row| &row[3])),
                text(least.zip(greatest).and_then(|(a, b)| Some(n(b)? - n(a)?))),
                text(corr.is_finite().then_some((corr * 1e6).round() / 1e6 + 0.0)),
            ]
        };
        let steps = vec![
            Step::Group { by: some("a"), agg: agg.into() },
            Step::Put { list: "$7 / 1 as r".into() },
            Step::Drop { list: "7".into() },
        ];
        vec![(steps, oracle::group(&case.left, 1, results))]
    });
}

#[test]
fn explode_undoes_list() {
    check_all(240, |case| {
        let steps = vec![
            Step::Group { by: some("a"), agg: "list(id) as id".into() },
            Step::Explode { path: "id".into() },
        ];
        let rows = case.left.iter().map(|row| vec![row[0].clone(), row[3].clone()]);
        vec![(steps, oracle::sort(rows.collect(), &[false]))]
    });
}

#[test]
fn pivot_and_unpivot() {
    check_all(250, |case| {
        let values = oracle::firsts(
            &sorted_by(case.left.iter().map(|row| vec![row[1].clone()]).collect(), &[(0, false)]),
            1,
        );
        let cells = |rows: &[Row]| {
            let cell = |value: &Row| {
                let rows = rows.iter().filter(|row| row[1] == value[0]);
                [rows.clone().count().to_string(), text(rows.filter_map(n).reduce(|a, b| a + b))]
            };
            values.iter().flat_map(cell).collect()
        };
        let pivot =
            Step::Pivot(Pivot { by: some("a"), on: "b".into(), agg: "count,sum(n)".into() });
        let long = |row: &Row| {
            let fields = [0, 1, 2].into_iter().filter(|&it| !row[it].is_empty());
            fields
                .map(|it| vec![row[3].clone(), COLUMNS[it].into(), row[it].clone()])
                .collect::<Vec<_>>()
        };
        let unpivot = vec![Step::Unpivot { keep: some("id") }, sort_by("id", false, false)];
        vec![
            (vec![pivot], oracle::group(&case.left, 1, cells)),
            (unpivot, oracle::sort(case.left.iter().flat_map(long).collect(), &[false])),
        ]
    });
}

#[test]
fn diff() {
    check_all(260, |case| {
        let (mut random, mut new, mut changes) =
            (Random(case.seed), case.right.clone(), Vec::new());
        let change = |word: &str, row: &Row| [&[word.to_owned()], &row[..]].concat();
        new.iter_mut().for_each(|row| row[3].insert(0, 'n'));
        changes.extend(new.iter().map(|row| change("added", row)));
        for row in case.left.iter().rev() {
            let other = [&[format!("{}!", row[0])], &row[1..]].concat();
            match random.below(5) {
                0 => changes.push(change("removed", row)),
                1 => {
                    changes.extend([change("before", row), change("after", &other)]);
                    new.push(other);
                }
                _ => new.push(row.clone()),
            }
        }
        case.save("new", &new);
        let diff = Step::Diff { new: case.source("new").into(), on: some("id") };
        vec![(vec![diff], sorted_by(changes, &[(4, false)]))]
    });
}

#[test]
fn joins_as_of_a_number() {
    check_all(270, |case| {
        let (kind, keep_order) =
            ([JoinKind::Inner, JoinKind::Left][case.seed as usize % 2], case.seed % 4 < 2);
        let mut by_key: HashMap<&str, Vec<&Row>> = HashMap::new();
        case.right
            .iter()
            .filter(|row| !row[0].is_empty())
            .for_each(|row| by_key.entry(&row[0]).or_default().push(row));
        let joined = |left: &Row| {
            let earlier = by_key
                .get(&*left[0])
                .into_iter()
                .flatten()
                .filter(|it| n(it).is_some() && n(it) <= n(left));
            let right = earlier.max_by_key(|it| n(it)).map(|it| it[1..].to_vec());
            let right = right.or((kind == JoinKind::Left).then(|| vec![String::new(); 3]))?;
            Some([&left[..], &right].concat())
        };
        let rows = sorted_by(
            case.left.iter().filter_map(joined).collect(),
            if keep_order { &[] } else { &[(0, false), (2, false)] },
        );
        let (with, on, asof) = (case.source("right"), "a".into(), some("n"));
        let join = Join { with, on, right_on: None, kind, keep_order, match_empty: false, asof };
        vec![(vec![Step::Join(join.into())], rows)]
    });
}

#[test]
fn summary_and_percentages() {
    check_all(280, |case| {
        let rows = &case.left;
        let [count, sum, min, max, _, _, distinct, median] =
            oracle::summarize(rows, 2).try_into().unwrap();
        let [count, sum] = [count, sum].map(|it| it.parse::<f64>().unwrap());
        let (empty, ids) =
            (rows.len() as f64 - count, rows.iter().map(|row| &*row[3]).collect::<BTreeSet<_>>());
        let of_n = [
            "n",
            "integer",
            &empty.to_string(),
            &distinct,
            &min,
            &max,
            &(sum / count).to_string(),
            &median,
        ]
        .map(String::from);
        let of_id = [
            "id",
            "text",
            "0",
            &ids.len().to_string(),
            ids.first().unwrap(),
            ids.last().unwrap(),
            "",
            "",
        ]
        .map(String::from);

        let percent =
            |group: &[Row]| ((group.len() * 10_000 + rows.len() / 2) / rows.len()) as f64 / 100.0;
        let counts = oracle::group(rows, 1, |group| {
            vec![group.len().to_string(), percent(group).to_string()]
        });
        let top = sorted_by(counts, &[(1, true)]).into_iter().take(5).collect();
        vec![
            (
                vec![Step::Drop { list: "a,b".into() }, Step::Summary],
                vec![of_n.into(), of_id.into()],
            ),
            (vec![Step::Freq { by: "a".into(), limit: Some(5), percent: true }], top),
        ]
    });
}

#[test]
fn partitions_read_back_with_their_keys() {
    for (case, strategy) in cases(290).flat_map(|it| {
        STRATEGIES.map(|strategy| (Case::new(it.seed, it.left.len(), it.encoding), strategy))
    }) {
        let folder = case.shell.path("parts");
        let destination =
            Destination { path: Some(folder), partition_by: some("b,a"), ..Destination::default() };
        case.run_job(
            &Job {
                source: case.source("left"),
                steps: vec![Step::Cat],
                destination,
                ..Job::default()
            },
            strategy,
        );
        let csv = case.shell.ok("select a,b,n,id parts then sort --by id --to csv -q");
        let rows: Vec<Row> = csv::Reader::from_reader(csv.as_bytes())
            .into_deserialize()
            .map(Result::unwrap)
            .collect();
        assert_eq!(
            rows,
            sorted_by(case.left.clone(), &[(3, false)]),
            "seed {}, {strategy:?}",
            case.seed
        );
        assert!(!case.shell.list().iter().any(|name| name.contains('=') || name.starts_with('.')));
    }
}

#[test]
fn a_window_keeps_the_order_of_more_than_a_thousand_files() {
    let sh = Shell::with(&[]);
    (0..1100).for_each(|n| sh.write(&format!("in/{n:04}.csv"), format!("n\n{n}\n")));
    let expected: String = (0..1100).map(|n| format!("{n},1\n")).collect();
    sh.gives("window in --by n --add count --keep-order", &format!("n,count\n{expected}"));
}
