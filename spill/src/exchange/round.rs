//! Extra rounds of merging, which keep a shuffle from making a read for each pair of tasks.
//!
//! With `m` files and `r` readers, a shuffle makes `m × r` reads, and each is `1/r` of a file. A round
//! merges the files in groups. A large group is merged by several tasks, each for one *band* of
//! neighbouring ranges. A reader then needs only one file of each group.

use crate::run::RunFile;

/// The files of a group.
const GROUP_LEN: u64 = 64;

/// Short reads are borne while there are at most this many for each run and each reader.
const READS_PER_TASK: u64 = 8;

/// One reader makes no more short reads than this.
const MOST_SHORT_READS: u64 = 256;

/// How to merge the files of a shuffle once more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MergeRound {
    /// How many neighbouring files are merged together. The last group may have fewer.
    pub group_len: usize,
    /// Into how many bands the ranges are divided.
    pub bands: usize,
}

impl MergeRound {
    /// The round that is due, if any is, before `readers` tasks each read one of `ranges` out of
    /// files that have `runs` and `bytes` in all.
    pub fn due(runs: u64, bytes: u64, ranges: u64, readers: u64) -> Option<MergeRound> {
        let (least, run_len) = (RunFile::LEAST_READ as u64, bytes / runs.max(1));
        let reads = runs.saturating_mul(readers);
        let are_many = reads > READS_PER_TASK * (runs + readers) || runs > MOST_SHORT_READS;
        (are_many && run_len / ranges.max(1) < least).then(|| MergeRound {
            group_len: GROUP_LEN as usize,
            bands: (run_len / (2 * least)).clamp(1, ranges.max(1)) as usize,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The rounds of a shuffle, all its reads, and the length of the last ones.
    fn simulate(mut runs: u64, mut bytes: u64, mut ranges: u64) -> (u32, u64, u64) {
        let (mut rounds, mut reads, mut bands) = (0, 0, 1);
        while let Some(round) = MergeRound::due(runs, bytes, ranges, ranges) {
            let new = round.bands as u64;
            (rounds, bands) = (rounds + 1, bands * new);
            reads += bands * runs;
            (runs, bytes, ranges) = (runs.div_ceil(GROUP_LEN), bytes / new, ranges.div_ceil(new));
        }
        (rounds, reads + bands * runs * ranges, bytes / runs / ranges)
    }

    #[test]
    fn few_or_long_reads_need_no_round() {
        assert_eq!(simulate(16, 1000, 16).0, 0);
        assert_eq!(simulate(8, 1000, 100_000).0, 0);
        assert_eq!(simulate(1000, 1 << 40, 1000).0, 0);
    }

    #[test]
    fn small_data_takes_a_few_reads_for_each_task() {
        assert_eq!(simulate(1000, 50 << 20, 1000), (2, 2016, 52_428));
        assert_eq!(simulate(100_000, 50 << 20, 1).0, 2);
    }

    #[test]
    fn ten_terabytes_take_one_round_and_long_reads() {
        let (rounds, reads, len) = simulate(10_000, 5_000_000_000_000, 10_000);
        assert_eq!(rounds, 1);
        assert!(reads < 4_000_000 && len > 2 << 20, "{reads} reads of {len} bytes");
    }
}
