//! Inputs are cut between records, and what tasks find in them adds up.

use super::{agrees, compare};
use crate::shell::{Shell, access_line, gzip, lines};

#[test]
fn quoted_line_feeds_are_never_taken_for_ends() {
    // Each long field looks like rows of the table itself, for longer than a guess can see.
    let field = |n: usize| match n % 400 {
        7 => lines(0..9_000, |m| format!("{m},inner")),
        9 => "\"\",\n\"\"".into(),
        _ => format!("a\n{n}"),
    };
    let rows = lines(0..1_300, |n| format!("{n},\"{}\"", field(n)));
    let sh = Shell::with(&[("in.csv", &format!("\u{feff}n,text\n{rows}x,last\n"))]);
    for task_size in [20_000, 70_001] {
        agrees(&sh, "cat in.csv -q", task_size);
        let (outcome, _) = compare(&sh, "group in.csv --agg 'sum(n)' -q", task_size);
        outcome.says("the last row", 1, &[&format!("in.csv:{}:", rows.lines().count() + 2)]);
    }
}

#[test]
fn every_kind_of_text_is_cut() {
    let entry = |n| format!("2026-01-01 00:00:00 ERROR {n}\n  at one\n  at two");
    let object = |n| format!("  {{\n    \"n\": {n},\n    \"in\": {{ \"text\": \"}}\" }}\n  }},");
    let w3c = |n: usize| match n {
        0 => "#Version: 1.0\n#Fields: date c-ip sc-bytes".into(),
        150 => "#Fields: sc-bytes date c-ip".into(),
        1..150 => format!("2026-01-01 10.0.0.1 {n}"),
        _ => format!("{n} 2026-01-02 10.0.0.2"),
    };
    let sh = Shell::with(&[
        ("app.log", &lines(0..300, entry)),
        ("array.json", &format!("[\n{}  {{}}\n]\n", lines(0..300, object))),
        ("w3c.log", &lines(0..400, w3c)),
        ("late.jsonl", &lines(0..400, |n| format!("{{\"n\":{n},\"k{}\":1}}", n / 150))),
        ("titled.csv", &format!("A report\n\na,b\n{}", lines(0..900, |n| format!("{n},x\r")))),
        ("bare.csv", &lines(0..900, |n| format!("{n},x"))),
    ]);
    sh.write("latin.csv", [&b"name,n\n"[..], &b"M\xfcller K\xf6ln,1\n".repeat(500)].concat());
    for line in [
        "cat app.log --multiline --to jsonl",
        "cat array.json",
        "cat w3c.log --to csv",
        "cat late.jsonl --to csv",
        "select k2 late.jsonl then head -n 200",
        "cat titled.csv",
        "sort bare.csv --no-header --by c1:desc",
        "cat latin.csv --encoding windows-1252",
    ] {
        agrees(&sh, line, 1500);
    }
}

#[test]
fn files_that_cannot_be_cut_are_spread_whole() {
    let sh = Shell::with(&[("in/0.csv", "")]);
    let table =
        |header: &str| format!("{header}\n{}", lines(0..2000, |n| format!("{n},{}", n % 9)));
    sh.write("in/1.csv.gz", gzip(&table("a,b")));
    sh.write("in/2.csv", gzip(&table("b,a")));
    sh.write("in/3.csv", table("a,b").replace('\n', "\r"));
    let utf16 = format!("\u{feff}{}", table("a,b"));
    sh.write("in/4.csv", utf16.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    agrees(&sh, "cat in", 2000);
    sh.write("in/day=2/5.csv", table("a,c"));
    agrees(&sh, "select '*, day, file()' in --union", 2000);
    compare(&sh, "cat in", 2000).0.says("another header", 1, &["5.csv"]);
}

#[test]
fn parquet_is_cut_between_row_groups() {
    let sh = Shell::with_samples("");
    sh.ok("cat events.csv --partition-by status --to parquet -o table");
    agrees(&sh, "filter 'ms > 100' table then sort --by user", 3000);
    sh.write("n.csv", format!("n\n{}", lines(0..1_100_000, |n| n.to_string())));
    sh.ok("cat n.csv --types n:int -o n.parquet");
    let size = sh.path("n.parquet").metadata().unwrap().len();
    agrees(&sh, "filter 'n % 100000 == 0' n.parquet", size / 3);
    let (outcome, _) =
        compare(&sh, "filter 'year(if(n == 1099990, \"x\", \"\"))' n.parquet", size / 3);
    outcome.says("a bad row", 1, &["n.parquet, row 1099991"]);
}

#[test]
fn bad_rows_and_warnings_add_up() {
    let value = |n: usize| match n % 250 {
        249 => "oops".into(),
        100 => "NA".into(),
        _ => n.to_string(),
    };
    let rows =
        lines(0..1000, |n| if n == 900 { "k,v".into() } else { format!("{},{}", n % 9, value(n)) });
    let good = access_line("10.0.0.1", "01/Mar/2025:00:00:00 +0000", "GET / HTTP/1.1", 200, "5");
    let sh = Shell::with(&[
        ("in.csv", &format!("k,v\n{rows},\nTotal,1\n")),
        ("keys.csv", &format!("k,name\n{}", lines(0..9, |n| format!("{n}.0,x")))),
        ("in.log", &(good.repeat(90) + &"junk\n".repeat(80) + &good.repeat(9))),
        ("in.jsonl", &"{\"n\": 1}\n".repeat(400)),
        ("cut.json", &format!("[\n{}", lines(0..400, |n| format!("{{\"n\": {n}}},")))),
    ]);
    for (line, words) in [
        ("group in.csv --by k --agg 'sum(v)' --rejects rejects.csv", "skipped 8 bad rows"),
        ("sort in.csv --by k then put 'v + 1 as w' --on-error skip", "after sort"),
        ("filter 'v != \"oops\"' in.csv then group --agg 'sum(v)'", "took 4 values (NA)"),
        ("sort in.csv --by v", "mixes numbers and text"),
        ("cat in.csv", "looks like a total"),
        ("join in.csv keys.csv --on k", "differ only in spelling"),
        ("filter 'v > 0' in.csv --rejects rejects.csv then head -n 500", "skipped 4 bad rows"),
        ("freq in.log --by ip", "skipped 80 bad rows, the first at in.log:91"),
    ] {
        agrees(&sh, line, 1000).says(line, 0, &[words]);
    }
    // A row that comes after the last wanted one is never judged.
    agrees(&sh, "put 'v + 1 as w' in.csv then head -n 248", 500);
    for (line, status, words) in [
        ("group in.csv --by k --agg 'sum(v)'", 1, "in.csv:251"),
        ("join in.csv in.csv --on k then group --agg 'sum(v)'", 1, "after join"),
        ("cat cut.json", 1, "never closed"),
        ("select nothing in.jsonl", 2, "nothing"),
    ] {
        compare(&sh, line, 1000).0.says(line, status, &[words]);
    }
}
