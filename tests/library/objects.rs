//! Saved datasets.

use std::fs;
use std::path::Path;

use overspill::prelude::*;
use overspill::{ErrorKind, Result};
use tempfile::tempdir;

use crate::{assert_fails, contents, contexts, noise, partitions, spilling, write};

const VERSION_1: &str = "tests/library/objects-v1";

type Item = ((String, i32), (usize, Vec<f64>, Option<String>));

fn fixture(ctx: &Context) -> Dataset<Item> {
    ctx.range(0..12).map(|n| {
        let key = (["한", "", "a key of some length"][n as usize % 3].to_owned(), n as i32 / 2 - 3);
        (
            key,
            (
                n as usize,
                vec![n as f64 / 4.0; n as usize % 3],
                (n > 5).then(|| "v".repeat(n as usize * 2)),
            ),
        )
    })
}

/// The folders were written by the first release, and must never be written again.
#[test]
fn version_1_is_read_with_its_partitioning() -> Result<()> {
    let ctx = spilling();
    let items = fixture(&ctx);
    let ranges = RangePartitioner::new([("b".to_owned(), 0)]);
    for (name, expected) in [
        ("unkeyed", items.union(&items)),
        ("by-hash", items.partition_by(HashPartitioner::new(3))),
        ("by-range", items.partition_by(ranges)),
    ] {
        let saved = ctx.object_file::<Item>(Path::new(VERSION_1).join(name));
        assert_eq!(partitions(&saved), partitions(&expected));
        let joined = saved.join(&expected);
        assert_eq!(joined.explain().starts_with("join (already partitioned)"), name != "unkeyed");
        assert_eq!(joined.count()?, if name == "unkeyed" { 48 } else { 12 });
    }
    Ok(())
}

#[test]
fn a_large_table_is_read_in_ranges_beside_a_shuffle() {
    let saved = contexts().map(|ctx| -> Result<_> {
        let folder = tempdir().unwrap();
        let [keyed, plain] = ["keyed", "plain"].map(|name| folder.path().join(name));
        let pairs = ctx.range(0..9000).map(|n| (n * 7 % 9000 / 150, noise(n, 700)));
        let table = pairs.partition_by(HashPartitioner::new(2));
        table.save_as_object_file(&keyed)?;
        pairs.save_as_object_file(&plain)?;
        let [saved, unkeyed] = [&keyed, &plain].map(|path| ctx.object_file::<(u64, Vec<u8>)>(path));
        assert!(saved.collect()? == table.collect()? && unkeyed.collect()? == pairs.collect()?);
        assert!(partitions(&saved) == partitions(&table));
        assert!(saved.lookup(41)? == table.lookup(41)?);

        let sizes = saved.cogroup(&table).cogroup(&saved).map(|(_, (both, again))| {
            let (saved, shuffled) = both.iter().next().unwrap();
            [saved.len(), shuffled.len(), again.len()]
        });
        assert_eq!((sizes.collect()?, ctx.stats().shuffles), (vec![[150; 3]; 60], 1));
        Ok((contents(&keyed), contents(&plain), unkeyed.sample(0.01, 1).collect()?))
    });
    let [roomy, tight] = saved.map(Result::unwrap);
    assert!(roomy == tight);
}

#[test]
fn an_empty_dataset_keeps_its_partitions() -> Result<()> {
    let (ctx, folder) = (spilling(), tempdir().unwrap());
    ctx.range_with(0..0, 3).save_as_object_file(folder.path().join("none"))?;
    assert_eq!(partitions(&ctx.object_file::<u64>(folder.path().join("none"))), [[0; 0]; 3]);
    Ok(())
}

#[test]
fn the_wrong_type_folder_or_version_is_an_error() {
    let (ctx, folder, saved) =
        (spilling(), tempdir().unwrap(), Path::new(VERSION_1).join("by-hash"));
    let tag = "of ((String,i32),(usize,Vec<f64>,Option<String>)), not of (u8,u8)";
    let wrong = ctx.object_file::<(u8, u8)>(&saved);
    assert_fails(wrong.join(&wrong).count(), ErrorKind::Usage, tag);
    assert_fails(
        ctx.object_file::<u8>(folder.path()).count(),
        ErrorKind::Io,
        "save_as_object_file",
    );

    let future = b"OVERSPIL\x02\0\0\0";
    write(
        folder.path(),
        "_MANIFEST",
        [&future[..], &crc32fast::hash(future).to_le_bytes()].concat(),
    );
    assert_fails(ctx.object_file::<u8>(folder.path()).count(), ErrorKind::Usage, "version 2");
}

#[test]
fn every_flipped_cut_or_added_byte_is_caught() {
    let (ctx, folder) = (crate::small().threads(1).build().unwrap(), tempdir().unwrap());
    let files = contents(&Path::new(VERSION_1).join("by-range"));
    files.iter().for_each(|(name, bytes)| drop(write(folder.path(), name, bytes)));
    let read = || ctx.object_file::<Item>(folder.path()).count();
    for (name, bytes) in files.iter().filter(|(name, _)| name != "_SUCCESS") {
        for at in 0..bytes.len() {
            let mut flipped = bytes.clone();
            flipped[at] ^= 1 << (at % 8);
            for damaged in [&flipped, &bytes[..at], &[bytes, &bytes[..=at]].concat()] {
                write(folder.path(), name, damaged);
                assert_fails(read(), ErrorKind::Damaged, name);
            }
        }
        fs::remove_file(folder.path().join(name)).unwrap();
        assert_fails(read(), ErrorKind::Io, name);
        write(folder.path(), name, bytes);
    }
    assert_eq!(read().unwrap(), 12);
}

#[test]
fn a_part_that_is_truncated_while_it_is_read_is_an_error() -> Result<()> {
    let (folder, ctx) = (tempdir().unwrap(), crate::small().threads(1).build()?);
    let saved = folder.path().join("saved");
    ctx.range(0..2000).map(|n| (n, noise(n, 1000))).save_as_object_file(&saved)?;
    let parts = fs::read_dir(&saved).unwrap().map(|entry| entry.unwrap().path());
    let parts: Vec<_> = parts.filter(|path| path.to_string_lossy().contains("part-")).collect();
    let read = ctx.object_file::<(u64, Vec<u8>)>(&saved).map(move |(key, _)| {
        for part in parts.iter().filter(|_| key == 0) {
            fs::File::options().write(true).open(part).unwrap().set_len(10).unwrap();
        }
    });
    assert_fails(read.count(), ErrorKind::Damaged, "it has 10 bytes");
    Ok(())
}
