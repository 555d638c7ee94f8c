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
        ("t.tsv", "k\tv\na\t1\nc\tn/a\nd\t2\n", "t.tsv:3", "\"n/a\" in column v"),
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
