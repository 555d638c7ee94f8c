//! Whether other work kept the machine busy during the trials. Only Linux tells.

use super::trial::Trial;

/// The unit of `/proc/stat`, whatever the kernel's own tick is.
const TICKS_PER_SECOND: f64 = 100.0;

/// Over a shorter time, the rounding to ticks could pass for other work.
const LEAST_SECONDS: f64 = 0.5;

/// A machine is busy if other work takes this share of its cores, and also this many of them.
/// Less than that may be the kernel, writing the job's own files to disk.
const BUSY_SHARE: f64 = 0.1;
const BUSY_CORES: f64 = 0.5;

/// The processor time that the whole machine has used.
#[derive(Clone, Copy, Debug)]
pub struct CpuClock {
    seconds: f64,
    cores: usize,
}

/// The processor time that went to other work during a trial, on a machine of `cores`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OtherLoad {
    pub cpu_seconds: f64,
    pub cores: usize,
}

impl CpuClock {
    pub fn read() -> Option<CpuClock> {
        CpuClock::parse(&std::fs::read_to_string("/proc/stat").ok()?)
    }

    /// Time that a virtual machine's host took away counts as used, since it slows a job as much.
    pub fn parse(stat: &str) -> Option<CpuClock> {
        let mut lines = stat.lines().filter_map(|line| line.strip_prefix("cpu"));
        let ticks = lines.next()?.split_whitespace().map(|ticks| ticks.parse().ok());
        let ticks: Vec<f64> = ticks.collect::<Option<_>>()?;
        let [user, nice, system, _idle, _waiting, irq, soft_irq, stolen, ..] = ticks[..] else {
            return None;
        };
        let seconds = (user + nice + system + irq + soft_irq + stolen) / TICKS_PER_SECOND;
        Some(CpuClock { seconds, cores: lines.count() })
    }

    /// What was used since `before`, less the job's `own` seconds.
    pub fn since(self, before: CpuClock, own: f64) -> OtherLoad {
        OtherLoad { cpu_seconds: self.seconds - before.seconds - own, cores: self.cores }
    }
}

/// If the machine was busy, the cores that other work took on average, and the cores that it has.
pub fn busy_cores<'a>(trials: impl Iterator<Item = &'a Trial>) -> Option<(f64, usize)> {
    let (mut seconds, mut other_seconds, mut cores) = (0.0, 0.0, 0);
    for trial in trials {
        let load = trial.other_load?;
        seconds += trial.seconds;
        other_seconds += load.cpu_seconds;
        cores = load.cores;
    }
    let taken = (other_seconds / seconds).min(cores as f64);
    let is_busy = seconds >= LEAST_SECONDS && taken >= BUSY_CORES.max(BUSY_SHARE * cores as f64);
    is_busy.then_some((taken, cores))
}
