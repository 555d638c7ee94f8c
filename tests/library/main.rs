//! The typed API, used as a program would use it.

#![allow(clippy::unwrap_used)]

mod examples;
mod faults;
mod files;
mod memory;
mod objects;
mod oracle;
mod planning;
mod sequence;
mod types;

use std::fs;
use std::path::{Path, PathBuf};

use overspill::prelude::*;
use overspill::{ContextBuilder, ErrorKind};

/// The smallest budget.
fn small() -> ContextBuilder {
    Context::builder().memory(16 << 20).threads(3)
}

/// A context that spills nearly everything.
fn spilling() -> Context {
    small().spill_threshold(4 << 10).build().unwrap()
}

/// Contexts that must all give the same answer. The first never spills, and the last always does.
fn contexts() -> [Context; 2] {
    [Context::builder().memory(256 << 20).threads(1).build().unwrap(), spilling()]
}

/// Checks the kind of an error and a part of its text.
#[track_caller]
fn assert_fails<T>(outcome: overspill::Result<T>, kind: ErrorKind, words: &str) {
    let error = outcome.err().expect("it should fail");
    assert!(error.kind() == kind && error.to_string().contains(words), "{error:?}");
}

fn write(folder: &Path, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
    fs::write(folder.join(name), bytes).unwrap();
    folder.join(name)
}

/// The name and the bytes of each file in `folder`, in order.
fn contents(folder: &Path) -> Vec<(String, Vec<u8>)> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let name = |path: &Path| path.file_name().unwrap().to_str().unwrap().to_owned();
    let mut files: Vec<_> = paths.map(|path| (name(&path), fs::read(path).unwrap())).collect();
    files.sort();
    files
}

fn partitions<T: Send + 'static>(dataset: &Dataset<T>) -> Vec<Vec<T>> {
    dataset.map_partitions(|part| [part.collect::<Vec<_>>()]).collect().unwrap()
}

/// Bytes that do not compress.
fn noise(seed: u64, len: usize) -> Vec<u8> {
    let words =
        (0..len.div_ceil(8) as u64).map(|n| overspill_spill::partition::mix(seed << 32 | n));
    words.flat_map(u64::to_le_bytes).take(len).collect()
}
