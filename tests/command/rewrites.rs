//! A rewritten plan gives what the job as written gives: the same rows, notes and errors.

use crate::oracle::Random;
use crate::shell::{Shell, lines};

const CHAIN: &str = "join sales.csv shops.csv --on shop then join towns.csv --on town";

/// Three tables. About one number in `clean` is text.
fn tables(seed: u64, clean: usize) -> Shell {
    let (shell, random) = (Shell::with(&[]), std::cell::RefCell::new(Random(seed)));
    let below = |count| random.borrow_mut().below(count);
    let key = |count| {
        Some(below(count)).filter(|&it| it > 0).map(|it| it.to_string()).unwrap_or_default()
    };
    let number =
        || if below(clean) == 0 { format!("bad{}", below(99)) } else { format!("{}.5", below(20)) };
    let sales =
        lines(0..1500, |n| format!("{n},{},{},2026-0{}-01", key(60), number(), 1 + below(9)));
    shell.write("sales.csv", format!("id,shop,price,day\n{sales}"));
    let shops = lines(0..70, |_| format!("{},{},{}", key(80), key(9), number()));
    shell.write("shops.csv", format!("shop,town,size\n{shops}"));
    let towns = lines(0..8, |n| format!("{},land{}", key(10), n % 3));
    shell.write("towns.csv", format!("town,land\n{towns}"));
    shell
}

fn rewrites(shell: &Shell, line: &str) -> Vec<String> {
    let plan = shell.ok(&format!("{line} --explain"));
    plan.lines().filter_map(|line| Some(line.strip_prefix("rewrite  ")?.to_owned())).collect()
}

#[test]
fn explain_shows_each_rewrite() {
    let shell = tables(1, usize::MAX);
    let line = format!("{CHAIN} then filter 'size > 3 and price < size' then group --by land");
    assert_eq!(
        rewrites(&shell, &line),
        [
            "a condition on size moves before the join on town, to its left side",
            "a condition on size moves before the join on shop, to its right side",
            "a condition on price, size moves before the join on town, to its left side",
            "the join on shop is a hash join if its right side fits in memory: no later step sees its order",
            "the join on town is a hash join if its right side fits in memory: no later step sees its order",
        ]
    );
    assert_eq!(
        rewrites(&shell, "join shops.csv sales.csv --on shop"),
        ["the join on shop reads its left side first, which looks the smaller"]
    );
}

#[test]
fn nothing_is_rewritten_where_that_could_show() {
    let shell = tables(1, usize::MAX);
    let join = "join sales.csv shops.csv --on shop";
    for line in [
        format!("{join} then group --agg 'first(id)'"),
        format!("{join} then head then group"),
        format!("{join} then group --rejects bad.csv"),
        format!("{join} --left then filter 'size > 3'"),
        format!("{join} --keep-order then filter 'price > 3'"),
        format!("{join} then filter 'price < size and day == \"x\"'"),
        "join sales.csv shops.csv --on 'shop + 0' then filter 'size > 3'".to_owned(),
    ] {
        assert_eq!(rewrites(&shell, &line), [""; 0], "{line}");
    }
    let line = "join - shops.csv --on shop then group --explain";
    assert!(!shell.pipe(shell.read("sales.csv"), line).quietly(line).contains("rewrite"));
}

#[test]
fn warnings_keep_their_order_whichever_side_is_read_first() {
    let shell = tables(1, usize::MAX);
    for (name, empty_row) in [("shops.csv", ",,\n"), ("sales.csv", ",,,\n")] {
        shell.write(name, shell.read(name) + empty_row);
    }
    let line = "join shops.csv sales.csv --on shop";
    let warning = "left out 1 row in which every field is empty";
    assert_eq!(rewrites(&shell, line).len(), 1);
    assert_eq!(
        shell.run(line).stderr,
        format!("overspill: sales.csv: {warning}\noverspill: shops.csv: {warning}\n")
    );
}

/// A job that keeps its rejects is not rewritten, and so serves as the oracle.
/// The lines of `stderr` but the warnings about a column's values. A condition that has moved also
/// sees those of rows that the join drops.
fn about_rows(stderr: &str) -> Vec<&str> {
    stderr.lines().filter(|line| !line.starts_with("overspill: column ")).collect()
}

#[test]
fn seeded_chains_end_as_they_do_when_run_as_written() {
    let joins = [
        CHAIN,
        "join shops.csv sales.csv --on shop",
        "join towns.csv shops.csv --on town then join sales.csv --on shop --match-empty",
        "join sales.csv shops.csv --on shop --left",
        "join shops.csv sales.csv --on shop --left",
        "join sales.csv shops.csv --on shop --full",
        "join sales.csv shops.csv --on shop --right then join towns.csv --on town --anti",
    ];
    let conditions =
        ["price > 5", "size < 9", "day >= \"2026-04\"", "price < size", "town != \"\""];
    let ends =
        ["group --by town --agg 'count, sum(price), max(size)'", "freq --by day", "head -n 40"];
    let (mut rewritten, mut failed, mut skipped) = (0, 0, 0);
    for seed in 0..120 {
        let (shell, mut random) =
            (tables(seed, [usize::MAX, 400, 40][seed as usize % 3]), Random(!seed));
        let filter = [0; 2].map(|_| random.pick(&conditions)).join(" and ");
        let (join, end, policy) =
            (random.pick(&joins), random.pick(&ends), random.pick(&["fail", "skip"]));
        let line = format!("{join} then filter '{filter}' then {end} --on-error {policy}");
        let expected = shell.run(&format!("{line} --rejects bad.csv"));
        for flags in ["", "--spill-threshold 4K --threads 3"] {
            let outcome = shell.run(&format!("{line} {flags}"));
            assert_eq!(
                (outcome.status, about_rows(&outcome.stderr)),
                (expected.status, about_rows(&expected.stderr)),
                "{seed}: {line}"
            );
            assert_eq!(outcome.text(), expected.text(), "{seed}: {line} {flags}");
        }
        rewritten += usize::from(!rewrites(&shell, &line).is_empty());
        failed += usize::from(expected.status == Some(1));
        skipped += usize::from(expected.stderr.contains("skipped"));
    }
    // The chains must reach each way to end.
    assert!(rewritten >= 50 && failed >= 10 && skipped >= 10, "{rewritten} {failed} {skipped}");
}
