//! The resource flags that a sweep varies.

use overspill_spill::Size;

use crate::args::Limit;

/// One value for each flag.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Setting {
    pub memory: Size,
    pub threshold: Limit,
    /// The zstd level of runs.
    pub compression: Option<i32>,
    pub threads: usize,
}

/// One of the flags.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Factor {
    Memory,
    Threshold,
    Compression,
    Threads,
}

impl Factor {
    pub const ALL: [Factor; 4] =
        [Factor::Memory, Factor::Threshold, Factor::Compression, Factor::Threads];

    pub fn flag(self) -> &'static str {
        match self {
            Factor::Memory => "--memory",
            Factor::Threshold => "--spill-threshold",
            Factor::Compression => "--compress",
            Factor::Threads => "--threads",
        }
    }

    /// Its value in `setting`, as it would be typed.
    pub fn value(self, setting: &Setting) -> String {
        match (self, setting.threshold, setting.compression) {
            (Factor::Memory, ..) => spell(setting.memory),
            (Factor::Threshold, Limit::At(size), _) => spell(size),
            (Factor::Compression, _, Some(level)) => level.to_string(),
            (Factor::Threads, ..) => setting.threads.to_string(),
            _ => "none".to_owned(),
        }
    }

    /// Its value in `setting`, as a phrase.
    pub fn describe(self, setting: &Setting) -> String {
        match (self, &*self.value(setting)) {
            (Factor::Memory, size) => size.to_owned(),
            (Factor::Threshold, "none") => "no threshold".to_owned(),
            (Factor::Threshold, size) => format!("threshold {size}"),
            (Factor::Compression, "none") => "no compression".to_owned(),
            (Factor::Compression, level) => format!("zstd {level}"),
            (Factor::Threads, "1") => "1 thread".to_owned(),
            (Factor::Threads, count) => format!("{count} threads"),
        }
    }
}

impl Setting {
    /// The flags that ask for this setting of `factors`, each with its value.
    pub fn flags(&self, factors: &[Factor]) -> Vec<(&'static str, String)> {
        let set =
            factors.iter().filter(|&&f| f != Factor::Threshold || self.threshold != Limit::None);
        set.map(|factor| (factor.flag(), factor.value(self))).collect()
    }

    /// This setting of `factors`, as a phrase.
    pub fn describe(&self, factors: &[Factor]) -> String {
        factors.iter().map(|factor| factor.describe(self)).collect::<Vec<_>>().join(", ")
    }
}

/// The shortest spelling that parses to exactly `size`.
pub fn spell(Size(bytes): Size) -> String {
    let binary = [("T", 1 << 40), ("G", 1 << 30), ("M", 1 << 20), ("K", 1 << 10)];
    let decimal = [("GB", 1_000_000_000), ("MB", 1_000_000), ("KB", 1000)];
    let exact = binary.into_iter().chain(decimal).filter(|(_, unit)| bytes.is_multiple_of(*unit));
    let spellings = exact.map(|(name, unit): (_, u64)| format!("{}{name}", bytes / unit));
    spellings.min_by_key(String::len).unwrap_or_else(|| format!("{bytes}B"))
}
