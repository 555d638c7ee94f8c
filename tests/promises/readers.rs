//! The readers of other layouts than plain CSV and JSON Lines, from files, gzip and pipes.

use std::fs;
use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use serde_json::json;

use crate::lab::Lab;
use crate::model::{Row, Verb, own_key, rows};
use crate::{BUDGET, scaled, some};

/// A way to write rows, and what reads them.
struct Layout {
    flags: &'static str,
    /// What stands before the records, between them and after them.
    frame: [&'static str; 3],
    record: fn(&Row) -> String,
    /// What gives the columns `k`, `v` and `n`.
    columns: &'static str,
}

const LINES: [&str; 3] = ["", "\n", "\n"];

fn object(Row { k, v, n }: &Row) -> serde_json::Value {
    json!({ "k": k, "v": v, "n": n })
}

impl Layout {
    /// Sorts an input that must spill, and one whose records are just under the limit.
    fn check(&self) {
        // The first record is short, so that it shows the format.
        let len = |n| if n == 0 { 9 } else { BUDGET / 16 - 16_000 };
        let long = |n| Row { k: own_key(n), v: "v".repeat(len(n)), n };
        let inputs = [rows(own_key), (0..scaled(4, 40)).map(long).collect()];
        for (rows, first) in inputs.iter().zip([0, 1]) {
            let [before, between, after] = self.frame;
            let records: Vec<_> = rows.iter().map(self.record).collect();
            let text = [before, &records.join(between), after].concat();
            for input in some(3, ["plain", "-", "packed"].into_iter().cycle().skip(first).take(3)) {
                self.sort(input, text.as_bytes(), rows);
            }
        }
    }

    fn sort(&self, input: &str, text: &[u8], rows: &[Row]) {
        let (lab, Layout { flags, columns, .. }) = (Lab::new(), self);
        let line = format!("select {columns} {input} {flags} then sort --by k -j 64");
        if input == "packed" {
            let mut gzip = GzEncoder::new(Vec::new(), Compression::fast());
            gzip.write_all(text).unwrap();
            fs::write(lab.path(input), gzip.finish().unwrap()).unwrap();
        } else if input == "plain" {
            fs::write(lab.path(input), text).unwrap();
        }
        let mut job = lab.start(&format!("{line} --to csv -o out/rows"));
        let mut pipe = job.child.stdin.take().unwrap();
        std::thread::scope(|scope| {
            scope.spawn(move || pipe.write_all(if input == "-" { text } else { b"" }));
            job.succeeds();
        });
        let expected = Verb::Sort.answer(rows, &[]).map(|row| row.join(","));
        assert!(fs::read_to_string(lab.path("out/rows")).unwrap().lines().skip(1).eq(expected));
    }
}

#[test]
fn a_json_array_on_one_line() {
    let record = |row: &Row| object(row).to_string();
    Layout { flags: "", frame: ["[", ",", "]"], record, columns: "k,v,n" }.check();
}

#[test]
fn pretty_json() {
    let record = |row: &Row| format!("{:#}", object(row));
    Layout { flags: "", frame: LINES, record, columns: "k,v,n" }.check();
}

#[test]
fn a_table_with_escapes_and_comments() {
    let record = |Row { k, v, n }: &Row| format!("{k},\"{v}\",{n},\\,\n#,\"");
    let frame = ["k,v,n,w\n", "\n", "\n"];
    Layout { flags: "--from csv --escape \\ --comment #", frame, record, columns: "k,v,n" }.check();
}

#[test]
fn a_log_format() {
    let record = |Row { k, v, n }: &Row| format!("{k}|\"\\x76{}\"|{n}", &v[1..]);
    Layout { flags: "--log-format $k|\"$v\"|$n", frame: LINES, record, columns: "k,v,n" }.check();
}

#[test]
fn entries_of_several_lines() {
    let record = |Row { k, v, n }: &Row| format!("{k}:{n}:\n {v}");
    let flags = r"--multiline --regex ^(?<k>k\d+):(?<n>\d+):(?<v>.*)";
    Layout { flags, frame: LINES, record, columns: "k,substr(v,3),n" }.check();
}

#[test]
fn json_in_lines_that_a_container_has_cut() {
    let record = |row: &Row| {
        let (text, prefix) = (object(row).to_string(), "2026-03-02T10:00:00.1Z stdout");
        let pieces = text.as_bytes().chunks(16 << 10).map(String::from_utf8_lossy);
        let cut: String = pieces.map(|piece| format!("{prefix} P {piece}\n")).collect();
        format!("{cut}{prefix} F ")
    };
    Layout { flags: "", frame: LINES, record, columns: "k,v,n" }.check();
}
