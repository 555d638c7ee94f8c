//! A folder to work in, and command lines that run there.

use std::fs;
use std::io::{Seek, Write};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use serde_json::Value;
use tempfile::TempDir;

/// The command, unless `OVERSPILL_TEST_PROGRAM` names another, such as one that starts an emulator.
pub static PROGRAM: LazyLock<String> = LazyLock::new(|| {
    std::env::var("OVERSPILL_TEST_PROGRAM").unwrap_or(env!("CARGO_BIN_EXE_overspill").into())
});

/// Flags that must not change any answer.
const STRATEGIES: [&str; 3] = [
    "--threads 1 --memory 1G",
    "--threads 4 --memory 32M --spill-threshold 4K",
    "--threads 2 --memory 64M --spill-threshold 4K --compress none",
];

pub struct Shell {
    folder: TempDir,
}

pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Shell {
    /// A folder that holds `files`, each a name and its text.
    pub fn with(files: &[(&str, &str)]) -> Shell {
        let shell = Shell { folder: TempDir::new().unwrap() };
        files.iter().for_each(|(name, text)| shell.write(name, text));
        shell
    }

    /// A folder that holds a copy of each file in `datasets/`, under `prefix`.
    pub fn with_samples(prefix: &str) -> Shell {
        let shell = Shell::with(&[]);
        for entry in fs::read_dir(project().join("datasets")).unwrap().map(Result::unwrap) {
            if entry.path().is_file() {
                let name = format!("{prefix}{}", entry.file_name().display());
                shell.write(&name, fs::read(entry.path()).unwrap());
            }
        }
        shell
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The names in the folder, sorted.
    pub fn list(&self) -> Vec<String> {
        let entries = fs::read_dir(self.folder.path()).unwrap();
        let mut names: Vec<String> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// `program`, to be run in the folder with none of the user's defaults.
    pub fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        for name in ["COLUMNS", "OVERSPILL_MEMORY", "OVERSPILL_THREADS", "OVERSPILL_TMP_DIR"] {
            command.env_remove(name);
        }
        command.current_dir(self.folder.path());
        command
    }

    /// `overspill` with the words of `line`, which are quoted as in a POSIX shell.
    pub fn command(&self, line: &str) -> Command {
        let mut command = self.program(&PROGRAM);
        command.args(shlex::split(line).unwrap());
        command
    }

    pub fn run(&self, line: &str) -> Outcome {
        Outcome::of(&mut self.command(line))
    }

    /// Runs `line` with `input` in a pipe.
    pub fn pipe(&self, input: impl AsRef<[u8]>, line: &str) -> Outcome {
        let mut command = assert_cmd::Command::from_std(self.command(line));
        command.write_stdin(input.as_ref()).output().unwrap().into()
    }

    /// Runs `line` with a file that holds `input` as its standard input.
    pub fn redirect(&self, input: impl AsRef<[u8]>, line: &str) -> Outcome {
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(input.as_ref()).unwrap();
        file.rewind().unwrap();
        Outcome::of(self.command(line).stdin(file))
    }

    /// The output of `line`, which must succeed without a word.
    #[track_caller]
    pub fn ok(&self, line: &str) -> String {
        self.run(line).quietly(line)
    }

    #[track_caller]
    pub fn gives(&self, line: &str, expected: &str) {
        assert_eq!(self.ok(line), expected, "{line}");
    }

    /// `line` gives `expected` under every strategy.
    #[track_caller]
    pub fn always(&self, line: &str, expected: &str) {
        for strategy in STRATEGIES {
            self.gives(&format!("{line} {strategy}"), expected);
        }
    }

    /// `line` gives `expected`, and says each of `words` on standard error.
    #[track_caller]
    pub fn notes(&self, line: &str, expected: &str, words: &[&str]) {
        let outcome = self.run(line);
        outcome.says(line, 0, words);
        assert_eq!(outcome.text(), expected, "{line}");
    }

    /// `line` fails under every strategy, with one line that has each of `words`.
    #[track_caller]
    pub fn fails(&self, line: &str, words: &[&str]) {
        for strategy in STRATEGIES {
            let line = format!("{line} {strategy}");
            let outcome = self.run(&line);
            outcome.says(&line, 1, words);
            assert_eq!(outcome.stderr.lines().count(), 1, "{line}: {}", outcome.stderr);
        }
    }

    /// `line` is refused as wrong usage, with each of `words` and no output.
    #[track_caller]
    pub fn refuses(&self, line: &str, words: &[&str]) {
        let outcome = self.run(line);
        outcome.says(line, 2, words);
        assert_eq!(outcome.text(), "", "{line}");
    }

    /// The output of `line`, and its figures.
    #[track_caller]
    pub fn measure(&self, line: &str) -> (String, Value) {
        let outcome = self.run(&format!("{line} --stats-json stats.json"));
        outcome.says(line, 0, &[]);
        (outcome.text(), serde_json::from_str(&self.read("stats.json")).unwrap())
    }
}

impl Outcome {
    pub fn of(command: &mut Command) -> Outcome {
        command.output().unwrap().into()
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.stdout).into_owned()
    }

    /// The output of a run that succeeded without a word.
    #[track_caller]
    pub fn quietly(&self, line: &str) -> String {
        assert_eq!((self.status, &*self.stderr), (Some(0), ""), "{line}");
        self.text()
    }

    #[track_caller]
    pub fn says(&self, line: &str, status: i32, words: &[&str]) {
        assert_eq!(self.status, Some(status), "{line}: {}", self.stderr);
        for word in words {
            assert!(self.stderr.contains(word), "{line}: no {word:?} in {:?}", self.stderr);
        }
    }
}

impl From<std::process::Output> for Outcome {
    fn from(output: std::process::Output) -> Outcome {
        let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
        Outcome { status: output.status.code(), stdout: output.stdout, stderr }
    }
}

pub fn project() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// A line for each of `numbers`.
pub fn lines(numbers: impl IntoIterator<Item = usize>, line: impl Fn(usize) -> String) -> String {
    numbers.into_iter().map(|number| line(number) + "\n").collect()
}

pub fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

pub fn zstd(text: &str) -> Vec<u8> {
    zstd::encode_all(text.as_bytes(), 1).unwrap()
}

/// A line of an access log.
pub fn access_line(ip: &str, time: &str, request: &str, status: u32, bytes: &str) -> String {
    format!("{ip} - - [{time}] \"{request}\" {status} {bytes} \"-\" \"curl/8\"\n")
}
