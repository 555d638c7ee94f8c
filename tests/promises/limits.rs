//! What no budget allows is refused at once, in clear words, and within the ceiling.

use std::fs::{self, File};
use std::io::Write;

use crate::lab::Lab;
use crate::{BUDGET, MIB, scaled};

#[test]
fn gigabytes_without_a_line_end_are_not_read_to_their_end() {
    let (lab, text) = (Lab::new(), vec![b'x'; MIB]);
    let mut file = File::create(lab.path("sparse.csv")).unwrap();
    file.write_all(&[b"k\n1\n", &text[..]].concat()).unwrap();
    file.set_len(scaled(1 << 26, 5 << 30)).unwrap();
    lab.start("sort sparse.csv --by k").fails(&["sparse.csv:3"]);

    for (start, line) in [("", "sort"), ("k\n", "group --by k --from csv")] {
        let mut job = lab.start(line);
        let mut pipe = job.child.stdin.take().unwrap();
        pipe.write_all(start.as_bytes()).unwrap();
        let taken = (0..5 << 10).take_while(|_| pipe.write_all(&text).is_ok()).count();
        assert!(taken < 300, "{line} read {taken} MiB");
        job.fails(&["standard input"]);
    }
}

#[test]
fn a_record_over_the_limit_names_the_memory_that_does() {
    let lab = Lab::new();
    fs::write(lab.path("long.csv"), format!("k\na\n{}\n", "x".repeat(BUDGET / 16 + 1))).unwrap();
    lab.start("sort long.csv --by k").fails(&["long.csv:3", "--memory 33M"]);
    lab.start("sort long.csv --by k --memory 33M -o out/rows").succeeds();
}

#[test]
fn nesting_patterns_and_columns_have_limits() {
    let lab = Lab::new();
    let nested =
        |open: &str, close: &str| format!("{}1{}", open.repeat(20_000), close.repeat(20_000));
    let header = |count| (0..count).map(|n| format!("c{n}")).collect::<Vec<_>>().join(",") + "\n";
    fs::write(lab.path("small.csv"), "k\n1\n").unwrap();
    fs::write(lab.path("deep.jsonl"), format!("{{\"k\":{}}}\n", nested("[", "]"))).unwrap();
    fs::write(lab.path("wide.csv"), header(100_000)).unwrap();
    fs::write(lab.path("wider.csv"), header(100_001)).unwrap();
    for (line, words) in [
        (format!("filter {} small.csv", nested("(", ")")), "64"),
        (format!("select {} small.csv", nested("abs(", ")")), "64"),
        ("cat deep.jsonl".into(), "512"),
        ("filter k~'(a{1000}){1000}' small.csv".into(), "1 MiB"),
        ("cat small.csv --regex (?<k>(a{1000}){1000})".into(), "too large"),
        ("cat wide.csv".into(), "--memory"),
        ("cat wider.csv".into(), "100000 columns"),
    ] {
        lab.start(&line).fails(&[words]);
    }
}
