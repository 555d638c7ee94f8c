//! `overspill sweep`, from the outside.

#![cfg(feature = "cli")]
#![allow(clippy::unwrap_used, reason = "these helpers are part of the tests")]

use std::fs;

use assert_cmd::assert::Assert;
use assert_cmd::cargo::cargo_bin_cmd;
use serde_json::Value;
use tempfile::TempDir;

fn overspill(folder: &TempDir, line: &str) -> Assert {
    cargo_bin_cmd!("overspill").current_dir(folder).args(line.split(' ')).assert()
}

fn names(folder: &TempDir) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name());
    let mut names: Vec<String> = entries.map(|name| name.into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn every_setting_is_a_row_and_the_jobs_own_files_are_left_alone() {
    let folder = TempDir::new().unwrap();
    let read = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    overspill(&folder, "gen events --rows 3000 -o a&b&.csv").success();
    fs::write(folder.path().join("own.csv"), "kept").unwrap();
    overspill(
        &folder,
        "sweep -m 16M,32M --spill-threshold 16K,none --repeat 2 --tmp-dir . -o all.jsonl \
         --report page.html -- group a&b&.csv --by user -o own.csv --rejects own.txt",
    )
    .success();

    let rows: Vec<Value> = read("all.jsonl").lines().map(|line| line.parse().unwrap()).collect();
    let [too_small, _, spilled, in_memory] = &rows[..] else { panic!("{rows:?}") };
    assert!(too_small["failure"].as_str().unwrap().contains("use --memory 32M or more"));
    assert!(spilled["runs"].as_u64() > Some(1) && spilled["repeats"] == 2, "{spilled}");
    assert_eq!(in_memory["spilled_bytes"], 0);
    assert!(read("page.html").contains("a&amp;b&amp;.csv"));
    assert_eq!(read("own.csv"), "kept");
    assert_eq!(names(&folder), ["a&b&.csv", "all.jsonl", "own.csv", "page.html"]);
}

#[test]
fn with_no_job_it_measures_generated_data() {
    let folder = TempDir::new().unwrap();
    let run = overspill(&folder, "sweep --rows 1000 --trials 1 --tmp-dir .").success();
    let printed = String::from_utf8_lossy(&run.get_output().stdout);
    assert!(printed.contains("does not spill is --memory 32M"), "{printed}");
    assert!(names(&folder).is_empty());
}

#[test]
fn a_sweep_that_measures_nothing_fails_and_writes_nothing() {
    let folder = TempDir::new().unwrap();
    for (line, code, reason) in [
        ("sweep -o all.csv -- sort missing.csv", 1, "missing.csv"),
        ("sweep -o all.csv -- sort", 2, "standard input"),
        ("sweep -o all.csv --report missing/page.html", 1, "with --report"),
    ] {
        let run = overspill(&folder, line).code(code);
        let said = String::from_utf8_lossy(&run.get_output().stderr);
        assert!(said.contains(reason) && said.lines().count() == 1, "{said}");
        assert!(names(&folder).is_empty());
    }
}
