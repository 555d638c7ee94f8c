//! The grammar of a command line, its resource flags, and its exit status.

use crate::shell::{Outcome, Shell};

fn shell() -> Shell {
    Shell::with(&[("t.csv", "user,bytes\nann,5\n")])
}

#[test]
fn wrong_usage_ends_with_2_and_leaves_no_file() {
    let sh = shell();
    for (line, words) in [
        ("gruop t.csv", &["group"][..]),
        ("freq t.csv", &["--by"]),
        ("freq t.csv --by user -n 3 --all", &["--all"]),
        ("sample t.csv", &["-n"]),
        ("sample t.csv --fraction 2", &["from 0 to 1"]),
        ("head t.csv -n many", &["many"]),
        ("cat t.csv --to xml", &["jsonl"]),
        ("cat t.csv -d ab", &["delimiter"]),
        ("cat t.csv --tz Mars/Olympus", &["--tz"]),
        ("cat t.csv --memory 31M", &["--memory 32M"]),
        ("cat t.csv --memory 32MB", &["--memory 32M"]),
        ("cat t.csv --memory 64", &["unit"]),
        ("cat t.csv --spill-threshold 1K", &["--spill-threshold 4K"]),
        ("cat t.csv --threads 0", &["--threads"]),
        ("cat t.csv --compress fast", &["none"]),
        ("cat t.csv then then head", &["`then`"]),
        ("cat t.csv then head t.csv", &["first step"]),
        ("cat t.csv --thousands 5", &["--thousands"]),
        ("cat t.csv --rejects -", &["--rejects"]),
        ("gen words --explain", &["--explain"]),
        ("gen users --out-delimiter ';'", &["--out-delimiter"]),
        ("gen words then head", &["pipe"]),
        ("group t.csv --by usr", &["usr", "user", "bytes"]),
        ("sort t.csv --by 3", &["from 1 to 2"]),
        ("sort t.csv --by user:up", &["up"]),
        ("group t.csv --agg 'total(bytes)'", &["total", "sum"]),
        ("group t.csv --by user then sort --by bytes", &["bytes", "count"]),
        ("filter 'bytes >' t.csv", &["bytes >"]),
        ("select 'lowr(user)' t.csv", &["lower"]),
        ("split user t.csv --on '('", &["--on"]),
    ] {
        sh.refuses(&format!("{line} -o out.csv"), words);
    }
    sh.refuses("", &["Usage"]);
    assert_eq!(sh.list(), ["t.csv"]);
}

#[test]
fn a_path_that_cannot_be_used_ends_with_1() {
    let sh = shell();
    sh.fails("cat t.csv missing.csv -o out.csv", &["missing.csv"]);
    sh.fails("join t.csv missing.csv --on user", &["missing.csv"]);
    for flag in ["-o", "--rejects", "--stats-json", "--tmp-dir"] {
        sh.fails(&format!("cat t.csv {flag} nowhere/x"), &["nowhere"]);
    }
    assert_eq!(sh.list(), ["t.csv"]);
}

#[test]
fn two_outputs_cannot_share_a_file() {
    let sh = shell();
    sh.refuses("cat t.csv -o x.csv --rejects x.csv", &["--output", "--rejects"]);
    sh.refuses("cat t.csv -o x.csv --stats-json ./x.csv", &["--output", "--stats-json"]);
}

#[test]
fn an_output_cannot_be_named_for_a_format_that_is_not_written() {
    let sh = shell();
    for line in ["cat t.csv -o o.avro", "cat t.csv -o O.XLSX", "gen words -o o.txt.xz"] {
        sh.refuses(line, &["is not written", ".csv", ".zst"]);
    }
    assert_eq!(sh.list(), ["t.csv"]);
}

#[test]
fn shared_flags_stand_anywhere_and_the_last_one_wins() {
    let sh = shell();
    for line in [
        "--to tsv cat t.csv then head",
        "cat --to tsv t.csv then head",
        "cat t.csv --to jsonl then head --to=tsv",
    ] {
        sh.gives(line, "user\tbytes\nann\t5\n");
    }
    sh.gives("cat t.csv then select c1 --no-header", "user\nann\n");
}

#[test]
fn sizes_have_units() {
    let sh = shell();
    for (size, bytes) in
        [("64M", 64 << 20), ("64MiB", 64 << 20), ("64MB", 64_000_000), ("1.5g", 3u64 << 29)]
    {
        assert_eq!(sh.measure(&format!("cat t.csv -m {size}")).1["memory_bytes"], bytes);
    }
}

#[test]
fn the_environment_sets_defaults() {
    let sh = shell();
    sh.write("scratch/.keep", "");
    let explain = |flags: &str| {
        let mut command = sh.command(&format!("cat t.csv --explain {flags}"));
        command.env("OVERSPILL_MEMORY", "100M").env("OVERSPILL_THREADS", "3");
        Outcome::of(command.env("OVERSPILL_TMP_DIR", "scratch")).quietly(flags)
    };
    sh.gives("cat t.csv --explain -m 100M -j 3 --tmp-dir scratch", &explain(""));
    let flags = "-m 1G -j 1 --tmp-dir .";
    sh.gives(&format!("cat t.csv --explain {flags}"), &explain(flags));
}

#[test]
fn threads_are_limited_by_the_budget_and_by_the_machine() {
    let workers = |flags: &str| -> usize {
        let plan = shell().ok(&format!("cat t.csv --explain {flags}"));
        plan.split("at most ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap()
    };
    assert_eq!(workers("-j 8 -m 1G"), 8);
    assert!(workers("-j 8 -m 32M") < 8);
    let cores = std::thread::available_parallelism().unwrap().get();
    assert!(workers("-j 100000 -m 1000G") <= cores.max(64));
}

#[test]
fn max_spill_caps_the_runs() {
    let sh = shell();
    sh.ok("gen events --rows 3K -o e.csv");
    let sort = "sort e.csv --by user --spill-threshold 4K";
    sh.run(&format!("{sort} --max-spill 16K")).says(sort, 1, &["--max-spill"]);
    sh.gives(&format!("{sort} --max-spill 1G"), &sh.ok(sort));
}
