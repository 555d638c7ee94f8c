//! Runs leave their engine in files, and any range of them is merged by another.

use std::fs;
use std::path::{Path, PathBuf};

use overspill_spill::{Cursor, Error, KeyRange, Merge, Result, RunFile, Shuffle, SortWriter};

use crate::disk::TestDisk;
use crate::jobs::{Record, engine, records, sort_oracle};

fn export(input: &[Record], threshold: Option<usize>, path: PathBuf) -> PathBuf {
    let (engine, shuffle) = (engine(&TestDisk::default(), 4 << 20, 1, threshold), Shuffle::new());
    let fill = engine.stage(Shuffle::writer_memory(&engine), |worker| {
        let mut table = SortWriter::new(&shuffle, worker)?;
        input.iter().try_for_each(|(key, value)| table.push(key, value))?;
        table.finish()
    });
    fill.unwrap();
    shuffle.finish(&engine).unwrap().export(&path, b"attached").unwrap();
    path
}

/// The records in `keys`, and whether runs had to be merged into the spill file first.
fn merge(
    paths: &[impl AsRef<Path>],
    keys: &KeyRange,
    memory: usize,
) -> Result<(Vec<Record>, bool)> {
    let engine = engine(&TestDisk::default(), memory, 1, None);
    let files = (0..).zip(paths).map(|(piece, path)| RunFile::open(path.as_ref(), piece));
    let files = files.collect::<Result<Vec<_>>>()?;
    assert!(files.iter().all(|file| file.attachment == b"attached"));
    let (mut merge, mut found) = (Merge::of_files(&engine, files, keys)?, Vec::new());
    while merge.advance()? {
        found.push((merge.key().to_vec(), merge.value().to_vec()));
    }
    Ok((found, engine.stats().spilled_bytes > 0))
}

#[test]
fn a_range_of_many_files_is_a_stable_sort_at_any_budget() {
    let folder = tempfile::tempdir().unwrap();
    let input = records(120_000, 1, |n| format!("{:04}", n % 5000).into());
    let parts = input.chunks(10_000).chain([&[][..]]).enumerate();
    let paths: Vec<_> = parts
        .map(|(n, part)| {
            export(part, (n % 2 == 0).then_some(64 << 10), folder.path().join(n.to_string()))
        })
        .collect();
    for (from, until) in [("", None), ("1234", Some("1235")), ("0999x", Some("4000")), ("9", None)]
    {
        let keys = KeyRange { from: from.into(), until: until.map(Into::into) };
        let mut expected = sort_oracle(&input);
        expected
            .retain(|(key, _)| *key >= keys.from && keys.until.as_ref().is_none_or(|it| key < it));
        assert_eq!(merge(&paths, &keys, 64 << 20).unwrap(), (expected.clone(), false));
        let spills = !expected.is_empty();
        assert_eq!(merge(&paths, &keys, 1 << 20).unwrap(), (expected.clone(), spills));
        assert_eq!(merge(&paths, &keys, 0).unwrap(), (expected, spills));
    }
}

#[test]
fn a_wrong_bit_or_a_missing_end_is_an_error() {
    let folder = tempfile::tempdir().unwrap();
    let path = export(&records(40, 2, |n| n.to_string().into()), None, folder.path().join("run"));
    let sound = fs::read(&path).unwrap();
    for at in 0..sound.len() {
        let mut flipped = sound.clone();
        flipped[at] ^= 1 << (at % 8);
        for damaged in [&flipped[..], &sound[..at], &sound[at + 1..]] {
            fs::write(&path, damaged).unwrap();
            let outcome = merge(&[&path], &KeyRange::default(), 4 << 20);
            assert!(matches!(outcome, Err(Error::Damaged(_))), "byte {at}: {outcome:?}");
        }
    }
}
