//! Runs the binary in a folder of its own, and watches its memory and its disk.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use overspill_spill::Size;
use serde_json::Value;
use tempfile::TempDir;

use crate::model::{Answer, Row, Verb};
use crate::{BUDGET, MIB, formats};

/// What an unoptimised binary has resident beyond an optimised one. The engine's share of the
/// budget is the same in both, so the tests hold it to the same limit.
const EXTRA_CODE: usize = if cfg!(debug_assertions) { 12 * MIB } else { 0 };

/// A job that takes longer has hung.
const PATIENCE: Duration = Duration::from_secs(900);

/// A folder for inputs, with `spill` and `out` in it.
pub struct Lab(TempDir);

/// A job that has been started. It is killed if this is dropped first.
pub struct Running<'a> {
    lab: &'a Lab,
    line: String,
    pub child: Child,
    started: Instant,
    /// The most seen so far. Both are 0 on a system without `/proc`.
    peak_memory: usize,
    peak_disk: u64,
}

/// A job that succeeded within its budget.
pub struct Done {
    /// The contents of `--stats-json`.
    pub stats: Value,
    /// The most that the spill file held, by its own count or by the file system's.
    pub peak_disk: u64,
}

impl Lab {
    pub fn new() -> Lab {
        let lab = Lab(TempDir::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap());
        ["spill", "out"].iter().for_each(|name| fs::create_dir(lab.path(name)).unwrap());
        lab
    }

    /// A lab whose `left.csv` has these rows.
    pub fn with(rows: &[Row]) -> Lab {
        let lab = Lab::new();
        lab.write("left.csv", rows);
        lab
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, rows: &[Row]) {
        formats::write(&self.path(name), rows);
    }

    pub fn names_in(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
    }

    /// Starts a job, whose words `line` separates by spaces. Standard input and output are pipes.
    pub fn start(&self, line: &str) -> Running<'_> {
        self.launch(Command::new(env!("CARGO_BIN_EXE_overspill")), line)
    }

    /// The same, under `ulimit` with these arguments.
    #[cfg(unix)]
    pub fn start_under(&self, ulimit: &str, line: &str) -> Running<'_> {
        let mut shell = Command::new("sh");
        let script = format!("ulimit {ulimit} && exec \"$0\" \"$@\"");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_overspill")]);
        self.launch(shell, line)
    }

    fn launch(&self, mut command: Command, line: &str) -> Running<'_> {
        command.args(line.split_whitespace()).args(["--stats-json", "stats.json"]);
        command.env("OVERSPILL_MEMORY", Size::of(BUDGET).rounded_up());
        command.env("OVERSPILL_TMP_DIR", "spill").env("OVERSPILL_THREADS", "2");
        command.current_dir(self.0.path()).stdin(Stdio::piped()).stdout(Stdio::piped());
        command.stderr(File::create(self.path("errors")).unwrap());
        let (line, child, started) =
            (format!("{line:.150}"), command.spawn().unwrap(), Instant::now());
        Running { lab: self, line, child, started, peak_memory: 0, peak_disk: 0 }
    }

    /// Runs `line` into CSV, and checks its memory and its rows.
    pub fn check(&self, line: &str, header: &[&str], rows: Answer<'_>) -> Done {
        self.check_as(line, ("csv", "out/rows"), header, rows)
    }

    /// The same, for any format and file name.
    pub fn check_as(
        &self,
        line: &str,
        (format, name): (&str, &str),
        header: &[&str],
        rows: Answer<'_>,
    ) -> Done {
        let done = self.start(&format!("{line} --to {format} -o {name}")).succeeds();
        formats::check(&self.path(name), format, header, rows);
        fs::remove_file(self.path(name)).unwrap();
        done
    }

    /// Checks `verb` with `flags`, on `left.csv` and `right.csv`, which have these rows.
    pub fn check_verb(&self, verb: Verb, flags: &str, left: &[Row], right: &[Row]) -> Done {
        let line = format!("{} {flags}", verb.line("left.csv", "right.csv"));
        self.check(&line, verb.header(), verb.answer(left, right))
    }
}

impl Running<'_> {
    /// Waits until `ready` gives something.
    pub fn until<T>(&mut self, mut ready: impl FnMut(&mut Self) -> Option<T>) -> T {
        loop {
            self.observe();
            if let Some(found) = ready(self) {
                return found;
            }
            assert!(self.started.elapsed() < PATIENCE, "{} hangs", self.line);
            std::thread::sleep(Duration::from_millis(5));
        }
    }

    /// Closes standard input, waits for the end, and checks that no spill file is left.
    pub fn ends(&mut self) -> (ExitStatus, String) {
        self.child.stdin = None;
        let status = self.until(|job| job.child.try_wait().unwrap());
        assert_eq!(self.lab.names_in("spill"), [""; 0], "{}", self.line);
        (status, fs::read_to_string(self.lab.path("errors")).unwrap())
    }

    pub fn succeeds(mut self) -> Done {
        let (status, errors) = self.ends();
        assert!(status.success(), "{}: {errors}", self.line);
        let stats = fs::read(self.lab.path("stats.json")).unwrap();
        let done = Done { stats: serde_json::from_slice(&stats).unwrap(), peak_disk: 0 };
        self.peak_memory = self.peak_memory.max(done.figure("peak_rss_bytes") as usize);
        self.check_ceiling(done.figure("memory_bytes") as usize);
        Done { peak_disk: self.peak_disk.max(done.figure("peak_spill_bytes")), ..done }
    }

    /// Checks that the job fails within its budget, with one line that has each of `words`.
    pub fn fails(mut self, words: &[&str]) -> String {
        let (status, errors) = self.ends();
        assert!(matches!(status.code(), Some(1 | 2)), "{}: {status}: {errors}", self.line);
        let said = errors.lines().last().unwrap_or_default();
        let is_clear = said.starts_with("overspill: ") && words.iter().all(|it| said.contains(it));
        assert!(is_clear, "{}: {errors:.500}", self.line);
        self.check_ceiling(BUDGET);
        said.to_owned()
    }

    /// Paths to the files that the job has open in `folder`. Those have no names.
    #[cfg(unix)]
    pub fn open_files(&self, folder: &str) -> impl Iterator<Item = PathBuf> {
        let folder = self.lab.path(folder).canonicalize().unwrap();
        let open = fs::read_dir(format!("/proc/{}/fd", self.child.id())).into_iter().flatten();
        let paths = open.filter_map(|entry| Some(entry.ok()?.path()));
        paths.filter(move |path| path.read_link().is_ok_and(|file| file.starts_with(&folder)))
    }

    /// Reads `VmHWM`, not `ru_maxrss`: that starts at the size of the process that spawned the job.
    fn observe(&mut self) {
        let status = fs::read_to_string(format!("/proc/{}/status", self.child.id()));
        let status =
            status.ok().filter(|it| it.starts_with("Name:\toverspill\n")).unwrap_or_default();
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
        let peak = peak.map_or(0, |kib| kib.trim().parse::<usize>().unwrap() << 10);
        self.peak_memory = self.peak_memory.max(peak);
        #[cfg(unix)]
        {
            let files = self.open_files("spill").filter_map(|path| path.metadata().ok());
            let blocks: u64 = files.map(|file| std::os::unix::fs::MetadataExt::blocks(&file)).sum();
            self.peak_disk = self.peak_disk.max(512 * blocks);
        }
    }

    fn check_ceiling(&self, budget: usize) {
        let (peak, seconds) = (Size::of(self.peak_memory), self.started.elapsed().as_secs_f64());
        println!("{peak:>9} {seconds:>6.1} s  {}", self.line);
        // Other systems count pages in other ways.
        if cfg!(target_os = "linux") {
            assert!(self.peak_memory <= budget + EXTRA_CODE, "{} took {peak}", self.line);
        }
    }
}

impl Drop for Running<'_> {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

impl Done {
    pub fn figure(&self, name: &str) -> u64 {
        self.stats[name].as_u64().unwrap()
    }
}
