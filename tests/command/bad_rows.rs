//! `--on-error` and `--rejects`.

use crate::shell::{Shell, access_line, lines};

fn request() -> String {
    access_line("::1", "17/May/2015:10:05:03 +0000", "GET / HTTP/1.1", 200, "1")
}

#[test]
fn a_bad_row_in_a_table_fails_the_job_unless_it_is_skipped() {
    for (name, text, place, cause) in [
        ("t.csv", "k,v\n\"a\nb\",1\nc\nd,2\n", "t.csv:4", "field"),
        ("t.csv", "k,v\na,1\nc,5,6\nd,2\n", "t.csv:3", "field"),
        ("t.tsv", "k\tv\na\t1\nc\tfew\nd\t2\n", "t.tsv:3", "\"few\" in column v"),
        ("t.jsonl", "{\"v\":1}\n{\"v\":\n{\"v\":2}\n", "t.jsonl:2", "JSON"),
    ] {
        let sh = Shell::with(&[(name, text)]);
        let sum = format!("group {name} --agg 'sum(v)' --to lines");
        sh.fails(&format!("{sum} -o out.csv"), &[place, cause, "--on-error skip"]);
        assert_eq!(sh.list(), [name]);
        sh.notes(&format!("{sum} --on-error skip -q"), "3\n", &["skipped 1 bad row", place]);
    }
}

#[test]
fn a_bad_line_in_a_log_is_skipped_aloud() {
    let sh = Shell::with(&[("t.log", &(request().repeat(3) + "cut\noff\n" + &request()))]);
    sh.notes("group t.log --quiet", "count\n4\n", &["skipped 2 bad rows", "t.log:4"]);
    sh.notes("group t.log --regex '(?<a>GET)'", "count\n4\n", &["skipped 2", "t.log:4"]);
    sh.fails("group t.log --on-error fail", &["t.log:4"]);
}

#[test]
fn a_log_of_mostly_bad_lines_is_refused() {
    let sh = Shell::with(&[("t.log", &(request() + &"other\n".repeat(9)))]);
    sh.fails("group t.log --from access", &["t.log:2", "--on-error skip"]);
    sh.notes("group t.log --from access --on-error skip", "count\n1\n", &["skipped 9"]);
}

#[test]
fn rejects_have_their_lines_however_many_workers_read() {
    let is_bad = |n: usize| n % 9000 == 8999;
    let row = |n| format!("\"{n:060}\n\",{}", if is_bad(n) { "x" } else { "1" });
    let sh = Shell::with(&[("t.csv", &format!("k,v\n{}", lines(0..40_000, row)))]);
    let rejects = lines((0..40_000).filter(|&n| is_bad(n)), |n| {
        format!("t.csv,{},\"{}\"", 2 * n + 2, row(n).replace('"', "\"\""))
    });
    sh.fails("group t.csv --agg 'sum(v)'", &["t.csv:18000:"]);
    for flags in ["-j 1", "-j 4 --memory 32M"] {
        let line = format!("group t.csv --agg 'count, sum(v)' --rejects bad.csv {flags}");
        sh.notes(&line, "count,sum_v\n39996,39996\n", &["skipped 4", "t.csv:18000:"]);
        sh.gives("select file,line,record bad.csv", &format!("file,line,record\n{rejects}"));
        sh.gives("filter 'reason ~ \"not a number\"' bad.csv then group", "count\n4\n");
    }
}

#[test]
fn a_bad_row_after_a_later_step_names_that_step() {
    let sh = Shell::with(&[("t.csv", "k,v\n1,x\n2,3\n")]);
    let line = "sort t.csv --by k then select 'v + 1 as w'";
    sh.fails(line, &["after sort", "\"x\""]);
    sh.notes(&format!("{line} --rejects bad.csv"), "w\n4\n", &["skipped 1"]);
    assert!(sh.read("bad.csv").contains("after sort"));
}

#[test]
fn a_clean_input_leaves_no_old_rejects() {
    let sh = Shell::with(&[("t.csv", "k\n1\n"), ("bad.csv", "old")]);
    sh.gives("cat t.csv --rejects bad.csv", "k\n1\n");
    assert_eq!(sh.read("bad.csv"), "file,line,reason,record\n");
}

#[test]
fn a_row_that_is_rejected_after_a_join_is_whole() {
    let sh = Shell::with(&[("l.csv", "id,v\n2,b\n1,a\n"), ("n.csv", "id,n\n1,5\n2,oops\n")]);
    for order in ["", "--keep-order"] {
        let line = format!("join l.csv n.csv --on id {order} then group --agg 'sum(n)'");
        sh.notes(&format!("{line} --rejects bad.csv"), "sum_n\n5\n", &["1 bad row, after join"]);
        sh.gives("select record bad.csv", "record\n\"2,b,oops\"\n");
    }
}

#[test]
fn a_report_never_replaces_an_input() {
    let sh = Shell::with(&[("l.csv", "k\n1\n"), ("r.csv", "k\n1\n")]);
    for (flag, input) in [("--rejects", "l.csv"), ("--stats-json", "./r.csv")] {
        sh.refuses(&format!("join l.csv r.csv --on k {flag} {input}"), &[flag, "the input"]);
        assert_eq!(sh.read(input), "k\n1\n");
    }
}

#[test]
fn what_the_result_lacks_is_said_even_under_quiet() {
    let sh = Shell::with(&[("t.csv", "id,v\n1,a\n,\n"), ("j.jsonl", "{\"u\":{\"id\":1}}\n")]);
    sh.notes("group t.csv -q", "count\n1\n", &["t.csv", "left out 1 row"]);
    let join = "join t.csv j.jsonl --on id -q --right-on";
    sh.notes(&format!("{join} u.typo then group"), "count\n0\n", &["no row has u.typo"]);
    let sum = "select u j.jsonl then group --to csv --agg";
    sh.notes(&format!("{sum} 'count(u.typo) as n'"), "n\n0\n", &["no row has u.typo"]);
    sh.gives(&format!("{sum} 'count(u.id) as n'"), "n\n1\n");
}

#[test]
fn one_stray_decimal_comma_does_not_settle_a_column() {
    let sh = Shell::with(&[("t.csv", "k,p\na,\"1,500\"\nb,\"2,25\"\nc,\"12,000\"\nd,\"3,400\"\n")]);
    sh.fails("group t.csv --agg 'sum(p)'", &["t.csv:2:", "--thousands"]);
}
