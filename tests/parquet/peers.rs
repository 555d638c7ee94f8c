//! pyarrow and DuckDB as readers and writers. These tests install both, so they run with the corpus.

use std::path::Path;
use std::process::Command;

use crate::python;
use crate::shell::{Outcome, PROGRAM, Shell, project};

/// Runs a script of this folder, which must succeed, and returns what it prints.
fn run(script: &str, arguments: &[&Path]) -> String {
    let pinned = include_str!("../../benches/compare/requirements.txt").lines();
    let wanted =
        |line: &&str| ["duckdb=", "numpy=", "pyarrow="].iter().any(|it| line.starts_with(it));
    let python =
        python::installed("pyarrow", &pinned.filter(wanted).collect::<Vec<_>>().join("\n"));
    let script = project().join("tests/parquet").join(script);
    let outcome = Outcome::of(Command::new(python).arg("-B").arg(script).args(arguments));
    assert_eq!(outcome.status, Some(0), "{}{}", outcome.text(), outcome.stderr);
    outcome.text()
}

#[test]
#[ignore = "needs OVERSPILL_CORPUS"]
fn public_files_have_the_values_that_pyarrow_finds() {
    let corpus = std::env::var_os("OVERSPILL_CORPUS").expect("OVERSPILL_CORPUS names a folder");
    let folder = Path::new(&corpus).join("parquet");
    let count = folder.read_dir().unwrap().filter(|it| {
        it.as_ref().unwrap().path().extension().is_some_and(|extension| extension == "parquet")
    });
    let count @ 1.. = count.count() else { panic!("the corpus has no Parquet files") };
    assert_eq!(run("compare.py", &[PROGRAM.as_ref(), &folder]), format!("{count} files agree\n"));
}

#[test]
#[ignore = "installs pyarrow and DuckDB"]
fn files_of_every_type_pass_both_ways() {
    let folder = Shell::with(&[]);
    run("samples.py", &[&folder.path("")]);
    assert_eq!(run("compare.py", &[PROGRAM.as_ref(), &folder.path("")]), "11 files agree\n");
}
