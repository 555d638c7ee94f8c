//! Tasks that run twice, files that are damaged, and jobs that a cluster cannot run.

use std::fs;
use std::path::PathBuf;

use serde_json::json;

use super::bridge::{drive, drive_with, run_task};
use super::parts;
use crate::shell::Shell;

const JOB: &str =
    "join events.csv users.csv --on user --rejects rejects.csv then sort --by ms -o out";

#[test]
fn a_task_that_runs_twice_counts_once() {
    let sh = Shell::with_samples("");
    let line = format!("{JOB} --stats-json stats.json");
    let run = |attempts: usize| {
        let run =
            |task: &_| (0..attempts).map(|_| run_task(&sh, &line, task)).fold(json!(0), |_, it| it);
        drive_with(&sh, &line, 30_000, run).quietly(&line);
        let figures: serde_json::Value = serde_json::from_str(&sh.read("stats.json")).unwrap();
        let found = (parts(&sh, "out"), figures["rows_in"].clone(), figures["rows_out"].clone());
        fs::remove_dir_all(sh.path("out")).unwrap();
        found
    };
    assert_eq!(run(2), run(1));
}

#[test]
fn a_damaged_run_file_fails_the_job() {
    let damages: [fn(&mut Vec<u8>); 3] =
        [|bytes| bytes[40] ^= 1, |bytes| bytes.truncate(bytes.len() / 2), Vec::clear];
    for damage in damages {
        let sh = Shell::with_samples("");
        let outcome = drive_with(&sh, JOB, 30_000, |task| {
            let outcome = run_task(&sh, JOB, task);
            if let Some(name) =
                outcome["Ok"]["run_file"]["name"].as_str().filter(|_| task["index"] == 2)
            {
                let path = PathBuf::from(task["work_folder"].as_str().unwrap()).join(name);
                let mut bytes = fs::read(&path).unwrap();
                damage(&mut bytes);
                fs::write(path, bytes).unwrap();
            }
            outcome
        });
        outcome.says(JOB, 1, &["a run file in", "is damaged"]);
        assert!(!sh.path("out").exists() && !sh.path("rejects.csv").exists());
    }
}

#[test]
fn an_input_that_has_changed_is_noticed() {
    let sh = Shell::with_samples("");
    let outcome = drive_with(&sh, JOB, 30_000, |task| {
        sh.write("events.csv", sh.read("events.csv").replacen("url", "uri", 1));
        run_task(&sh, JOB, task)
    });
    outcome.says(JOB, 1, &["a worker reads events.csv", "unlike the driver"]);
}

#[test]
#[cfg(unix)]
fn a_task_ends_with_its_worker() {
    let sh = Shell::with(&[("1/other", "")]);
    // Nobody writes to this pipe, so the task would wait for ever.
    assert!(sh.program("mkfifo").arg("1/stage.json").status().unwrap().success());
    let work = json!({ "Rows": { "share": "Nothing", "limits": {} } });
    let task = json!({ "memory": 32 << 20, "threads": 1, "now": 0, "work_folder": sh.path(""),
        "stage": 1, "index": 0, "work": work });
    let ended =
        super::bridge::start_task(&sh, "cat in.csv -o out", &task).wait_with_output().unwrap();
    assert_eq!((ended.status.code(), ended.stdout), (Some(1), Vec::new()));
}

#[test]
fn what_a_cluster_cannot_do_is_refused() {
    let sh = Shell::with(&[("in.csv", "a\n1\n"), ("taken/file", "")]);
    for (line, status, words) in [
        ("cat in.csv", 2, "name it with -o"),
        ("cat -o out", 2, "cannot read standard input"),
        ("gen events -o out", 2, "only verbs that read rows"),
        ("cat in.csv -o taken", 1, "already exists"),
        ("cat in.csv -o out --rejects no/where.csv", 1, "--rejects"),
        ("select b in.csv -o out", 2, "no column"),
    ] {
        drive_with(&sh, line, 1, |_| panic!("{line} has started a task")).says(
            line,
            status,
            &[words],
        );
    }
    drive(&sh, "cat in.csv -o out", 1 << 20).quietly("cat");
    assert_eq!(sh.list(), ["in.csv", "out", "taken", "work"]);
}
