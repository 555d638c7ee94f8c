//! Inputs that tools of this kind are known to get wrong.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use crate::shell::{Outcome, Shell, access_line, gzip, lines, zstd};

/// A folder whose `t.csv` has one column, `v`, with the words of `values`.
fn column(values: &str) -> Shell {
    Shell::with(&[("t.csv", &table(values))])
}

fn table(values: &str) -> String {
    format!("v\n{}\n", values.replace(' ', "\n"))
}

#[test]
fn numbers_sort_by_value_and_before_text() {
    column("30 4 200").always("sort t.csv --by v", &table("4 30 200"));
    column("1e3 -0.5 .25 -10 +7 999.9")
        .always("sort t.csv --by v", &table("-10 -0.5 .25 +7 999.9 1e3"));
    let sh = column("8 NaN 1 inf");
    sh.notes("sort t.csv --by v", &table("1 8 NaN inf"), &["mixes numbers and text", "v:text"]);
    sh.notes("sort t.csv --by v:desc -q", &table("inf NaN 8 1"), &["mixes numbers and text"]);
    sh.notes("group t.csv --agg 'min(v), max(v)'", "min_v,max_v\n1,inf\n", &["mixes", "NaN"]);
    sh.fails("sort t.csv --by v:num", &["t.csv:5", "inf"]);
}

#[test]
fn each_key_has_its_own_direction() {
    let sh = Shell::with(&[("t.csv", "k,n\nab,9\na,9\nab,10\na,\na,-1\n")]);
    sh.always("sort t.csv --by k,n:desc", "k,n\na,9\na,-1\na,\nab,10\nab,9\n");
    sh.always("sort t.csv --by k:desc,n", "k,n\nab,9\nab,10\na,-1\na,9\na,\n");
}

#[test]
fn leading_zeros_are_kept_and_are_not_octal() {
    let sh = column("010 09 10");
    sh.always("group t.csv --by v", "v,count\n09,1\n010,1\n10,1\n");
    sh.always("group t.csv --agg 'sum(v), count_distinct(v) as n'", "sum_v,n\n29,3\n");
    sh.always("sort t.csv --by v:num --unique", &table("09 010 10"));
    sh.gives("filter 'v == 10' t.csv", &table("010 10"));
    sh.gives("filter 'v == \"10\"' t.csv", &table("10"));
}

#[test]
fn long_numbers_keep_every_digit() {
    for low in ["9007199254740992", "18446744073709551616", &format!("{}6", "9".repeat(60))] {
        let high = format!("{}7", &low[..low.len() - 1]);
        let sh = column(&format!("{high} {low}"));
        sh.always("group t.csv --by v", &format!("v,count\n{low},1\n{high},1\n"));
        sh.gives("sort t.csv --by v", &table(&format!("{low} {high}")));
        sh.gives(&format!("filter 'v > {low}' t.csv"), &table(&high));
        sh.write("t.jsonl", format!("{{\"v\":{high}}}\n{{\"v\":{low}}}\n"));
        sh.gives("group t.jsonl --agg 'max(v) as v'", &format!("{{\"v\":{high}}}\n"));
    }
}

#[test]
fn sums_are_exact() {
    for (values, sum) in [
        ("1e16 1 -1e16", "1"),
        ("0.1 0.2", "0.3"),
        ("6206.15 0.05", "6206.20"),
        ("9223372036854775807 1", "9223372036854775808"),
        ("1e300 1 -1e300", "1"),
    ] {
        column(values).always("group t.csv --agg 'sum(v) as v'", &table(sum));
    }
    let rows = lines(0..3000, |n| format!("{},{}", n % 1000, ["1e16", "1", "-1e16"][n / 1000]));
    let sh = Shell::with(&[("t.csv", &format!("k,v\n{rows}"))]);
    sh.always("group t.csv --by k --agg 'sum(v) as v' then freq --by v", "v,count\n1,1000\n");
}

#[test]
fn no_type_is_guessed_from_the_first_rows() {
    let sh = column(&("2.5 ".repeat(50_000) + "2.5.1"));
    sh.always("group t.csv --by v", "v,count\n2.5,50000\n2.5.1,1\n");
    sh.fails("group t.csv --agg 'sum(v)'", &["t.csv:50002", "2.5.1", "--on-error skip"]);
}

#[test]
fn blank_keys_match_nothing() {
    let sh = Shell::with(&[
        ("t.csv", "a,b,v\n,,1\n\"\",x,2\nx,,3\n"),
        ("t.jsonl", "{\"a\":null,\"b\":\"x\"}\n{\"b\":\"x\"}\n{\"a\":\"\",\"b\":\"x\"}\n"),
    ]);
    for order in ["", "--keep-order"] {
        sh.always(&format!("join t.csv t.csv --on a,b {order}"), "a,b,v,v_right\n");
        sh.gives(&format!("join t.csv t.jsonl --on a {order} then group"), "count\n0\n");
    }
}

#[test]
fn a_quote_inside_a_field_opens_nothing() {
    let sh =
        Shell::with(&[("t.csv", "item,n\npipe 3\",1\nrod,2\n"), ("t.tsv", "a\tb\n5\"\t1\nx\t2\n")]);
    sh.always("sort t.csv --by n", "item,n\n\"pipe 3\"\"\",1\nrod,2\n");
    sh.gives("cat t.tsv", "a\tb\n5\"\t1\nx\t2\n");
}

#[test]
fn odd_headers_lose_no_column() {
    let sh = Shell::with(&[("bom.csv", "\u{feff}\"id\",n\n1,2\n"), ("x.csv", "x,x\n2,b\n1,a\n")]);
    sh.gives("select id bom.csv", "id\n1\n");
    sh.gives("sort x.csv --by 1", "x,x\n1,a\n2,b\n");
    sh.gives("cat x.csv x.csv", "x,x\n2,b\n1,a\n2,b\n1,a\n");
    sh.gives("head x.csv -n 1 --to jsonl", "{\"x\":\"2\",\"x_2\":\"b\"}\n");
}

#[test]
fn an_unclosed_quote_is_reported_where_it_opened() {
    let sh = Shell::with(&[("t.csv", "k,v\n1,a\n2,\"b\n3,c\n")]);
    sh.fails("group t.csv --by k", &["t.csv:3", "quote"]);

    // The input goes on for as long as it is read, so the error cannot have waited for its end.
    let mut command = sh.command("group --by k --from csv --memory 32M");
    let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = piped.spawn().unwrap();
    let (mut stdin, rows) = (child.stdin.take().unwrap(), "4,d\n".repeat(1 << 14));
    stdin.write_all(sh.read("t.csv").as_bytes()).unwrap();
    assert!((0..1 << 15).any(|_| stdin.write_all(rows.as_bytes()).is_err()), "2 GiB were read");
    Outcome::from(child.wait_with_output().unwrap()).says("endless", 1, &[":3", "quote"]);
}

#[test]
fn a_json_field_that_comes_late_is_seen() {
    let rows = "{\"a\":1}\n".repeat(30_000) + "{\"a\":2,\"late\":\"x\"}\n";
    let sh = Shell::with(&[("t.jsonl", &rows)]);
    let table = format!("a,late\n{}2,x\n", "1,\n".repeat(30_000));
    sh.always("group t.jsonl --by late --to csv", "late,count\nx,1\n,30000\n");
    sh.gives("cat t.jsonl --to csv", &table);
    assert_eq!(sh.pipe(&rows, "cat --to csv").quietly("from a pipe"), table);
    sh.gives("sort t.jsonl --by a:desc then head -n 1", "{\"a\":2,\"late\":\"x\"}\n");
}

#[test]
fn compressed_input_is_read_to_its_end_or_refused() {
    let sh = Shell::with(&[]);
    for (name, compress) in [("t.csv.gz", gzip as fn(&str) -> Vec<u8>), ("t.csv.zst", zstd)] {
        let whole = [compress("v\n1\n"), compress("2\n3\n")].concat();
        sh.write(name, &whole);
        sh.always(&format!("cat {name}"), &table("1 2 3"));
        for cut in [1, 6, 12] {
            sh.write(name, &whole[..whole.len() - cut]);
            sh.fails(&format!("group {name}"), &[name]);
        }
    }
}

#[test]
fn one_instant_has_one_bucket() {
    let sh = column("2026-03-02T01:30:00+02:00 2026-03-01T23:45:00Z");
    let line = "group t.csv --by 'bucket(v, 1h) as hour'";
    sh.always(line, "hour,count\n2026-03-01T23:00:00Z,2\n");
    sh.gives(&format!("{line} --tz Asia/Seoul"), "hour,count\n2026-03-02T08:00:00+09:00,2\n");
    sh.gives(&format!("{line} --tz -05:00"), "hour,count\n2026-03-01T18:00:00-05:00,2\n");
}

#[test]
fn odd_access_lines_are_parsed() {
    let line = |ip, request| access_line(ip, "17/May/2015:10:05:03 +0200", request, 200, "-");
    let log = [
        line("10.0.0.1", "GET /a?q=1 HTTP/1.1").replace("curl/8", r#"say \"hi\""#),
        line("2001:db8::1", "GET /b HTTP/2.0"),
        line("10.0.0.2", "-"),
        line("10.0.0.3", "GET /c HTTP/1.1").replace('\n', " \"1.2.3.4\" rt=0.01\n"),
        line("10.0.0.4", "GET /d HTTP/1.0").replace(" \"-\" \"curl/8\"", ""),
    ];
    Shell::with(&[("access.log", &log.concat())]).gives(
        "select ip,path,query,bytes,agent access.log",
        "ip,path,query,bytes,agent\n10.0.0.1,/a,q=1,,\"say \"\"hi\"\"\"\n2001:db8::1,/b,,,curl/8\n\
         10.0.0.2,,,,curl/8\n10.0.0.3,/c,,,curl/8\n10.0.0.4,/d,,,\n",
    );
}

#[test]
fn the_output_may_be_an_input() {
    let sh = column("3 1 x");
    sh.fails("select 'v + 1' t.csv -o t.csv", &["t.csv:4"]);
    assert_eq!(sh.read("t.csv"), table("3 1 x"));
    sh.gives("sort t.csv --by v:text -o t.csv", "");
    assert_eq!(sh.read("t.csv"), table("1 3 x"));
    sh.gives("join t.csv t.csv t.csv --with t.csv --on v -o ./t.csv", "");
    assert_eq!(sh.read("t.csv"), table("1 1 1 3 3 3 x x x"));
    assert_eq!(sh.list(), ["t.csv"]);
}

#[test]
fn a_reader_that_leaves_ends_the_job_quietly() {
    let sh = Shell::with(&[("t.txt", &lines(0..30_000, |n| format!("line {n:020}")))]);
    for line in ["cat t.txt", "sort t.txt", "cat t.txt --to table", "gen words --rows 1000M"] {
        let mut command = sh.command(line);
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        assert!(BufReader::new(child.stdout.take().unwrap()).lines().next().is_some());
        Outcome::from(child.wait_with_output().unwrap()).quietly(line);
    }
}
