//! The settings that the flags of `sweep` ask for.

use std::num::NonZeroUsize;

use overspill::io::machine;
use overspill_spill::{Config, Size};

use super::results::distinct;
use super::setting::Setting;
use crate::args::{LEAST_MEMORY, Limit, Resources, SweepArgs};

/// The settings to try.
pub enum Schedule {
    Listed(Vec<Setting>),
    /// Budgets that double from that of `first`, until the job stops spilling or `top` is passed.
    Doubling {
        first: Setting,
        top: Size,
    },
}

impl Schedule {
    /// Every combination of the lists. A flag with no list keeps the job's `own` value.
    pub fn new(args: &SweepArgs, own: &Resources) -> Schedule {
        fn list<T: Copy + Ord>(values: impl Iterator<Item = T>, default: T) -> Vec<T> {
            let mut values = distinct(values);
            values.sort();
            values.extend(values.is_empty().then_some(default));
            values
        }
        let first = Setting {
            memory: LEAST_MEMORY,
            threshold: Limit::None,
            compression: own.compress.map_or(Some(Config::DEFAULT_COMPRESSION), |it| it.0),
            threads: own.threads.map_or_else(machine::default_threads, NonZeroUsize::get),
        };
        let SweepArgs { memory, spill_threshold, compress, threads, .. } = args;
        if memory.len() + spill_threshold.len() + compress.len() + threads.len() == 0 {
            return Schedule::Doubling { first, top: Size(machine::total_memory() / 2) };
        }

        let own_threshold = own.spill_threshold.map_or(Limit::None, Limit::At);
        // The default budget is a quarter of RAM, which is seldom a round number.
        let own_memory = own.memory.unwrap_or_else(|| Size(own.memory().0 >> 20 << 20));
        let mut settings = Vec::new();
        for memory in list(memory.iter().copied(), own_memory) {
            for threshold in list(spill_threshold.iter().copied(), own_threshold) {
                for compression in list(compress.iter().map(|it| it.0), first.compression) {
                    for threads in list(threads.iter().map(|it| it.get()), first.threads) {
                        settings.push(Setting { memory, threshold, compression, threads });
                    }
                }
            }
        }
        Schedule::Listed(settings)
    }
}
