//! Python with some packages from PyPI, which are installed under `target/` once.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

/// The Python of the virtual environment `name`, which has a package for each line of `requirements`.
pub fn installed(name: &str, requirements: &str) -> PathBuf {
    let venv = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    fs::create_dir_all(&venv).unwrap();
    // Some test runners start a process for each test.
    let turn = File::create(venv.with_extension("lock")).unwrap();
    turn.lock().unwrap();
    let (system, inside) =
        if cfg!(windows) { ("python", "Scripts/python.exe") } else { ("python3", "bin/python") };
    let (python, installed) = (venv.join(inside), venv.join("installed.txt"));
    if !python.exists() || fs::read_to_string(&installed).ok().as_deref() != Some(requirements) {
        run(Command::new(system).args(["-m", "venv", "--clear"]).arg(&venv));
        let install = ["-m", "pip", "install", "--quiet", "--no-compile"];
        run(Command::new(&python).args(install).args(requirements.lines()));
        fs::write(installed, requirements).unwrap();
    }
    python
}

fn run(command: &mut Command) {
    let advice = "this test needs Python with its venv module, and PyPI";
    let output = command.output().unwrap_or_else(|error| panic!("{advice}: {error}"));
    assert!(output.status.success(), "{advice}: {}", String::from_utf8_lossy(&output.stderr));
}
