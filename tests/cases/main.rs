//! Small cases with their right answers, each as the lines that a user would type.
//!
//! Every `.txt` file in this folder holds cases, with blank lines between them. In a case:
//!
//! | a line that starts with | is |
//! |---|---|
//! | `# ` | the title |
//! | `$ ` | a line of bash, which runs in an empty folder |
//! | `! ` | a regular expression that standard error must match |
//! | `~ ` | one that it must not match |
//! | `? ` | the status of the last line, if that is not 0 |
//! | `= ` | what it needs: `unix`, or `linux` with no emulator |
//! | anything else | standard output |
//!
//! `OVERSPILL_TEST_PROGRAM` names another `overspill` to run, such as a script that starts an
//! emulator. `OVERSPILL_TEST_SYSTEM` then says what that runs on: `windows` or `emulated`.

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};
use std::{env, fs};

use libtest_mimic::{Arguments, Failed, Trial};
use regex::Regex;

/// Each case runs with these budgets and numbers of threads, which must not change its answer.
const SETTINGS: [(&str, &str); 2] = [("1G", "1"), ("32M", "3")];

const MARKS: [&str; 6] = ["# ", "$ ", "! ", "~ ", "? ", "= "];

fn main() -> std::io::Result<ExitCode> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases");
    let mut trials = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.extension().is_some_and(|extension| extension == "txt") {
            let topic = path.file_stem().unwrap_or_default().display().to_string();
            for case in fs::read_to_string(&path)?.trim().split("\n\n").map(str::to_owned) {
                let name = format!("{topic}: {}", marked(&case, "# ").next().unwrap_or_default());
                let can_run = cfg!(unix) && marked(&case, "= ").all(has);
                let run = move || SETTINGS.iter().try_for_each(|it| check_patiently(&case, *it));
                let trial = Trial::test(name, run);
                trials.push(trial.with_ignored_flag(!can_run));
            }
        }
    }
    Ok(libtest_mimic::run(&Arguments::from_args(), trials).exit_code())
}

/// Whether the program runs on a system that is of this `kind`.
fn has(kind: &str) -> bool {
    let system = env::var("OVERSPILL_TEST_SYSTEM").unwrap_or(env::consts::OS.into());
    match kind {
        "unix" => system != "windows",
        "linux" => system == "linux",
        _ => panic!("a case needs the unknown system {kind}"),
    }
}

fn marked<'a>(case: &'a str, mark: &'a str) -> impl Iterator<Item = &'a str> {
    case.lines().filter_map(move |line| line.strip_prefix(mark))
}

/// Wine kills a program that is slow to exit, as on a busy machine. Such a case runs again.
fn check_patiently(case: &str, settings: (&str, &str)) -> Result<(), Failed> {
    let was_killed = |failure: &Failed| {
        failure.message().is_some_and(|it| it.contains("SIGKILL") || it.contains(" Killed "))
    };
    for _ in 0..2 {
        match check(case, settings) {
            Err(failure) if !has("unix") && was_killed(&failure) => {}
            outcome => return outcome,
        }
    }
    check(case, settings)
}

fn check(case: &str, (memory, threads): (&str, &str)) -> Result<(), Failed> {
    let program = env::var_os("OVERSPILL_TEST_PROGRAM");
    let program = PathBuf::from(program.unwrap_or(env!("CARGO_BIN_EXE_overspill").into()));
    let others = env::var_os("PATH").unwrap_or_default();
    let path = program.parent().map(PathBuf::from).into_iter().chain(env::split_paths(&others));
    let folder = tempfile::tempdir()?;
    let output = Command::new("bash")
        .args(["-c", &marked(case, "$ ").collect::<Vec<_>>().join("\n")])
        .env("PATH", env::join_paths(path)?)
        .envs([("OVERSPILL_MEMORY", memory), ("OVERSPILL_THREADS", threads)])
        .current_dir(folder.path())
        .stdin(Stdio::null())
        .output()?;
    let [stdout, stderr] = [&output.stdout, &output.stderr].map(|it| String::from_utf8_lossy(it));

    let unmarked = case.lines().filter(|line| !MARKS.iter().any(|mark| line.starts_with(mark)));
    let expected: String = unmarked.map(|line| format!("{line}\n")).collect();
    let status = marked(case, "? ").next().map_or(Ok(0), str::parse)?;
    let mut is_right = stdout == expected && output.status.code() == Some(status);
    for (mark, is_wanted) in [("! ", true), ("~ ", false)] {
        for pattern in marked(case, mark) {
            is_right &= Regex::new(pattern)?.is_match(&stderr) == is_wanted;
        }
    }
    if is_right {
        return Ok(());
    }
    Err(format!("{case}\n\nAt {memory}, {}:\n{stdout}{stderr}", output.status).into())
}
