//! A bridge that runs each task at once, on this machine, in place of a cluster.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Stdio};

use serde_json::{Value, json};

use crate::shell::{Outcome, Shell};

/// Runs `line` with tasks of `task_size` bytes, and with the folder `work` for their files.
pub fn drive(sh: &Shell, line: &str, task_size: u64) -> Outcome {
    drive_with(sh, line, task_size, |task| run_task(sh, line, task))
}

/// The same, where `run` gets each task and gives its outcome.
pub fn drive_with(
    sh: &Shell,
    line: &str,
    task_size: u64,
    mut run: impl FnMut(&Value) -> Value,
) -> Outcome {
    let errors = tempfile::NamedTempFile::new().unwrap();
    let mut command = sh.command(&format!("cluster-driver {line}"));
    command.stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut driver = command.stderr(File::create(&errors).unwrap()).spawn().unwrap();
    let (mut replies, mut stdout) = (driver.stdin.take().unwrap(), String::new());
    for request in BufReader::new(driver.stdout.take().unwrap()).lines().map(Result::unwrap) {
        let parsed: Value = serde_json::from_str(&request).unwrap_or_default();
        let reply = if let Some(Value::Object(call)) = parsed.get("run") {
            json!({ "ended": { "id": call["id"], "outcome": run(&call["task"]) } })
        } else if parsed.get("connect").is_some() {
            let (memory, work_dir) = (64 << 20, sh.path("work"));
            json!({ "connected":
                { "slots": 2, "memory": memory, "work_dir": work_dir, "task_size": task_size } })
        } else if parsed.get("cancel").is_some() {
            json!("cancelled")
        } else {
            stdout += &(request + "\n");
            continue;
        };
        writeln!(replies, "{reply}").unwrap();
    }
    let status = driver.wait().unwrap().code();
    let left = sh.path("work").read_dir().map_or(0, Iterator::count);
    assert_eq!(left, 0, "{line} has left files in its work folder");
    Outcome { status, stdout: stdout.into(), stderr: fs::read_to_string(errors).unwrap() }
}

/// Starts a task of the job `line`.
pub fn start_task(sh: &Shell, line: &str, task: &Value) -> Child {
    let mut command = sh.command(&format!("cluster-task {line}"));
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    writeln!(child.stdin.as_mut().unwrap(), "{task}").unwrap();
    child
}

/// Runs it, and returns its outcome.
pub fn run_task(sh: &Shell, line: &str, task: &Value) -> Value {
    let (mut child, mut outcome) = (start_task(sh, line, task), String::new());
    // `wait` would close its input, which ends it.
    let _input = child.stdin.take();
    child.stdout.take().unwrap().read_to_string(&mut outcome).unwrap();
    assert!(child.wait().unwrap().success(), "{line}: {task}");
    serde_json::from_str(&outcome).unwrap()
}
