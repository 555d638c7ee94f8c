//! The library keeps its budget while it reads and writes sequence files.
//!
//! The command has no such format, so the test starts itself again and measures that process.

use std::path::Path;
use std::process::Command;

use overspill::SequenceCodec::{Deflate, Gzip, Snappy, Zstd};
use overspill::SequenceCompression::{self, Block, Record};
use overspill::{Context, ErrorKind, Result};
use overspill_spill::partition::mix;

use crate::lab::Lab;
use crate::{BUDGET, MIB, input_len};

const NAME: &str = "sequence::sequence_files_stay_within_the_budget";

/// Names the folder of the process that is measured.
const FOLDER: &str = "OVERSPILL_TEST_FOLDER";

/// Makes glibc give every large buffer back when it is freed. Without it, each thread's heap may keep
/// twice the largest, so only shorter records are sure to stay within the budget.
const MMAP_THRESHOLD: &str = "MALLOC_MMAP_THRESHOLD_";

#[test]
fn sequence_files_stay_within_the_budget() -> Result<()> {
    if let Some(folder) = std::env::var_os(FOLDER) {
        return measured(folder.as_ref());
    }
    measure(None)?;
    measure(Some((MMAP_THRESHOLD, "131072")))
}

fn measure(setting: Option<(&str, &str)>) -> Result<()> {
    let lab = Lab::new();
    // A file of some kilobytes, with one value that is larger than the budget.
    let roomy = Context::builder().memory(32 * BUDGET).build()?;
    let huge = roomy.range(0..1).map(|_| (0i64, vec![0u8; BUDGET + MIB]));
    huge.save_as_sequence_file_with(lab.path("huge-record"), Record(Gzip))?;
    huge.save_as_sequence_file_with(lab.path("huge-block"), Block(Zstd))?;

    let mut alone = Command::new(std::env::current_exe().unwrap());
    alone.env(FOLDER, lab.path("")).env_remove(MMAP_THRESHOLD).envs(setting);
    let output = alone.args(["--exact", NAME, "--nocapture"]).output().unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    println!("{report}");
    assert!(report.contains("1 passed"), "{}", String::from_utf8_lossy(&output.stderr));
    Ok(())
}

/// Short values, and now and then the `longest`.
fn value(n: u64, longest: usize) -> Vec<u8> {
    let len = if n % 5000 == 4999 { longest } else { 1000 };
    let mut bytes = Vec::with_capacity(len);
    (0..len as u64 / 8).for_each(|word| bytes.extend(mix(n << 32 | word).to_le_bytes()));
    bytes
}

fn measured(folder: &Path) -> Result<()> {
    let ctx = Context::builder().memory(BUDGET).threads(2).tmp_dir(folder.join("spill")).build()?;
    let longest = BUDGET / if std::env::var_os(MMAP_THRESHOLD).is_some() { 16 } else { 64 } - 100;
    let count = input_len() as u64 / 1000;
    let mut pairs = ctx.range(0..count).map(move |n| (n as i64, value(n, longest)));
    for compression in [Block(Snappy), Record(Zstd), SequenceCompression::None, Block(Deflate)] {
        let saved = folder.join(format!("{compression:?}"));
        pairs.save_as_sequence_file_with(&saved, compression)?;
        pairs = ctx.sequence_file(saved);
    }
    pairs.sort_by_key_desc().save_as_sequence_file_with(folder.join("sorted"), Block(Snappy))?;
    let sorted = ctx.sequence_file::<i64, Vec<u8>>(folder.join("sorted")).zip_with_index();
    let right = sorted.filter(move |((key, bytes), place)| {
        *key as u64 == count - 1 - place && *bytes == value(*key as u64, longest)
    });
    assert_eq!(right.count()?, count);
    assert!(ctx.stats().spilled_bytes > 0);

    for name in ["huge-record", "huge-block"] {
        let error = ctx.sequence_file::<i64, Vec<u8>>(folder.join(name)).count().unwrap_err();
        assert!(error.kind() == ErrorKind::Memory && error.to_string().contains("529M"), "{error}");
    }

    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let bytes = |name: &str| {
        let line = status.lines().find_map(|line| line.strip_prefix(name)).unwrap();
        line.trim().trim_end_matches(" kB").parse::<usize>().unwrap() << 10
    };
    // The library's budget does not cover the pages of the program's code.
    let peak = bytes("VmHWM:") - bytes("RssFile:");
    println!("peak: {peak}");
    assert!((BUDGET / 4..BUDGET).contains(&peak), "{peak}");
    Ok(())
}
