//! Installs moto, and starts one server for all the tests.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::OnceLock;

const REQUIREMENTS: &str = include_str!("requirements.txt");

/// The server's port. It ends with this process, which holds its standard input.
pub fn port() -> u16 {
    static SERVER: OnceLock<(u16, Child)> = OnceLock::new();
    SERVER.get_or_init(start).0
}

fn start() -> (u16, Child) {
    let mut server = Command::new(installed_python())
        .args(["-c", include_str!("server.py")])
        .env_clear()
        .envs(std::env::var_os("SYSTEMROOT").map(|root| ("SYSTEMROOT", root)))
        .env("AWS_EC2_METADATA_DISABLED", "true")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut line = String::new();
    BufReader::new(server.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
    (line.trim().parse().expect("moto did not start"), server)
}

fn installed_python() -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR"));
    fs::create_dir_all(folder).unwrap();
    // Some test runners start a process for each test.
    let turn = File::create(folder.join("moto.lock")).unwrap();
    turn.lock().unwrap();
    let (venv, installed) = (folder.join("moto"), folder.join("moto/installed.txt"));
    let (system, inside) =
        if cfg!(windows) { ("python", "Scripts/python.exe") } else { ("python3", "bin/python") };
    let python = venv.join(inside);
    if !python.exists() || fs::read_to_string(&installed).ok().as_deref() != Some(REQUIREMENTS) {
        run(Command::new(system).args(["-m", "venv", "--clear"]).arg(&venv));
        let install = ["-m", "pip", "install", "--quiet", "--no-compile"];
        run(Command::new(&python).args(install).args(REQUIREMENTS.lines()));
        fs::write(installed, REQUIREMENTS).unwrap();
    }
    python
}

fn run(command: &mut Command) {
    let advice = "the tests of S3 need Python with its venv module, and PyPI";
    let output = command.output().unwrap_or_else(|error| panic!("{advice}: {error}"));
    assert!(output.status.success(), "{advice}: {}", String::from_utf8_lossy(&output.stderr));
}
