//! One trial of the job, in a process of its own so that its peak RSS is real.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader};
use std::process::Command;
use std::time::Instant;

use overspill::io::machine;
use serde_json::Value;

use super::job::MeasuredJob;
use super::load::{CpuClock, OtherLoad};
use super::setting::Setting;

/// What one trial cost.
#[derive(Clone, Debug, Default)]
pub struct Trial {
    pub seconds: f64,
    pub cpu_seconds: Option<f64>,
    /// What else the machine did meanwhile.
    pub other_load: Option<OtherLoad>,
    pub peak_rss: Option<u64>,
    /// The bytes that came from a disk rather than from the page cache.
    pub disk_reads: Option<u64>,
    pub rows_in: u64,
    pub bytes_in: u64,
    /// The sorted runs that it wrote to disk.
    pub runs: u64,
    pub merge_passes: u64,
    pub spilled_bytes: u64,
    pub spilled_raw_bytes: u64,
    /// The seconds in each phase, in the order in which they first began.
    pub phases: Vec<(String, f64)>,
    /// The output's length and CRC-32.
    pub output: (u64, u32),
}

impl Trial {
    /// Runs `job` at `setting`. An error is the reason why that setting does not work.
    pub fn run(job: &MeasuredJob, setting: &Setting) -> Result<Trial, String> {
        let clock_before = CpuClock::read();
        let (before, start) = (machine::children_usage(), Instant::now());
        run_overspill(&job.words_at(setting))?;
        let seconds = start.elapsed().as_secs_f64();
        let usage = machine::children_usage().zip(before);
        let clocks = CpuClock::read().zip(clock_before);
        let cpu_seconds = usage.map(|(after, before)| after.cpu_seconds - before.cpu_seconds);

        let trial =
            Trial::read(job).map_err(|error| format!("cannot read its results: {error}"))?;
        Ok(Trial {
            seconds,
            cpu_seconds,
            other_load: clocks
                .zip(cpu_seconds)
                .map(|((after, before), own)| after.since(before, own)),
            disk_reads: usage
                .and_then(|(after, before)| Some(after.disk_reads? - before.disk_reads?)),
            ..trial
        })
    }

    /// Reads the files that a trial left, and removes them, so that the next need not replace them.
    fn read(job: &MeasuredJob) -> io::Result<Trial> {
        let stats: Value = serde_json::from_slice(&fs::read(&job.stats)?)?;
        let count = |name: &str| {
            stats[name].as_u64().ok_or_else(|| io::Error::other(format!("there is no {name}")))
        };
        let mut phases: Vec<(String, f64)> = Vec::new();
        for phase in stats["phases"].as_array().into_iter().flatten() {
            let (Some(name), Some(seconds)) = (phase["name"].as_str(), phase["seconds"].as_f64())
            else {
                continue;
            };
            match phases.iter_mut().find(|(known, _)| known == name) {
                Some((_, total)) => *total += seconds,
                None => phases.push((name.to_owned(), seconds)),
            }
        }
        let output = checksum(File::open(&job.output)?)?;
        fs::remove_file(&job.output)?;
        fs::remove_file(&job.stats)?;
        Ok(Trial {
            peak_rss: count("peak_rss_bytes").ok().filter(|&bytes| bytes > 0),
            rows_in: count("rows_in")?,
            bytes_in: count("bytes_in")?,
            runs: count("runs")?,
            merge_passes: count("merge_passes")?,
            spilled_bytes: count("spilled_bytes")?,
            spilled_raw_bytes: count("spilled_raw_bytes")?,
            phases,
            output,
            ..Trial::default()
        })
    }

    pub fn spilled(&self) -> bool {
        self.spilled_bytes > 0
    }

    pub fn phase_seconds(&self, phase: &str) -> Option<f64> {
        self.phases.iter().find(|(name, _)| name == phase).map(|(_, seconds)| *seconds)
    }
}

/// Runs another process of this program to its end. If it fails, the error is the message that it
/// printed.
pub fn run_overspill(words: &[impl AsRef<OsStr>]) -> Result<(), String> {
    let ended =
        std::env::current_exe().and_then(|it| machine::run_child(Command::new(it).args(words)));
    let ended = ended.map_err(|error| format!("cannot start a process: {error}"))?;
    if ended.status.success() {
        return Ok(());
    }
    let said = String::from_utf8_lossy(&ended.stderr);
    // An error in an expression goes on for two more lines, to point at the place.
    let reason = said.lines().rev().find_map(|line| line.strip_prefix("overspill: "));
    let reason = reason.filter(|_| matches!(ended.status.code(), Some(1 | 2)));
    Err(reason.map_or_else(|| format!("the job ended with {}", ended.status), str::to_owned))
}

fn checksum(file: File) -> io::Result<(u64, u32)> {
    let mut reader = BufReader::with_capacity(256 << 10, file);
    let (mut len, mut hasher) = (0, crc32fast::Hasher::new());
    loop {
        let bytes = reader.fill_buf()?;
        if bytes.is_empty() {
            return Ok((len, hasher.finalize()));
        }
        hasher.update(bytes);
        let read = bytes.len();
        reader.consume(read);
        len += read as u64;
    }
}
