//! The command's driver and tasks, against one machine. The Python package tests them on Dask.

mod bridge;
mod failures;
mod inputs;
mod steps;

use std::fs;

use serde_json::Value;

use crate::shell::{Outcome, Shell};

/// The texts of the parts in `folder`, in the order of their names.
fn parts(sh: &Shell, folder: &str) -> Vec<String> {
    let entries = sh.path(folder).read_dir().unwrap();
    let mut names: Vec<_> =
        entries.map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    assert_eq!(names.remove(0), "_SUCCESS");
    names.iter().map(|name| sh.read(&format!("{folder}/{name}"))).collect()
}

/// Runs `line` alone and in tasks of `task_size` bytes, and checks that its status, rows, messages,
/// rejects and counts are the same. Returns the outcome and the figures of the tasks.
#[track_caller]
fn compare(sh: &Shell, line: &str, task_size: u64) -> (Outcome, Value) {
    let take = |name: &str| {
        let text = fs::read_to_string(sh.path(name)).ok();
        text.inspect(|_| fs::remove_file(sh.path(name)).unwrap())
    };
    let reports = || {
        let figures = take("stats.json").map(|text| serde_json::from_str(&text).unwrap());
        (take("rejects.csv"), figures.unwrap_or(Value::Null))
    };
    let line = format!("{line} --stats-json stats.json");
    let (alone, (rejects, expected)) = (sh.run(&line), reports());
    let (spread, (own_rejects, figures)) =
        (bridge::drive(sh, &format!("{line} -o out"), task_size), reports());
    assert_eq!((spread.status, &spread.stderr), (alone.status, &alone.stderr), "{line}");
    assert_eq!(own_rejects, rejects, "{line}");
    if alone.status != Some(0) {
        assert!(!sh.list().iter().any(|name| name == "out" || name.starts_with('.')), "{line}");
        return (spread, figures);
    }

    let (parts, rows) = (parts(sh, "out"), alone.text());
    let has_header = sh.path("out/part-00000.csv").exists() && !line.contains("--no-header");
    let header = rows.split_inclusive('\n').next().filter(|_| has_header).unwrap_or_default();
    let bodies = parts.iter().map(|part| part.strip_prefix(header).unwrap());
    assert_eq!(header.to_owned() + &bodies.collect::<String>(), rows, "{line}");
    fs::remove_dir_all(sh.path("out")).unwrap();
    // How much is read before a `head` has enough depends on where the pieces end.
    let counts = ["rows_out", "rows_skipped", "rows_in", "bytes_in"];
    for name in &counts[..if line.contains("head") { 2 } else { 4 }] {
        assert_eq!(figures[name], expected[name], "{name} of {line}");
    }
    (spread, figures)
}

/// `line` succeeds alike, and in several tasks.
#[track_caller]
fn agrees(sh: &Shell, line: &str, task_size: u64) -> Outcome {
    let (outcome, figures) = compare(sh, line, task_size);
    outcome.says(line, 0, &[]);
    assert!(figures["tasks"].as_u64().unwrap() >= 3, "{line}: {figures}");
    outcome
}
