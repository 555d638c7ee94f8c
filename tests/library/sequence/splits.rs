//! How a file is cut into pieces changes no answer.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use overspill::SequenceCompression::{self, Block, Record};
use overspill::{Result, SequenceCodec};

use super::file_of;
use crate::{contexts, noise, partitions, small, write};

/// The length of a split at the smallest budget, with four threads.
const SPLIT: usize = 256 << 10;

type Pair = (i64, Vec<u8>);

fn pairs(lengths: impl IntoIterator<Item = usize>) -> Vec<Pair> {
    (0..).zip(lengths).map(|(n, len)| (n, noise(n as u64, len))).collect()
}

/// The length of a plain file's header, which ends with its sync marker.
fn header_len() -> usize {
    file_of::<i64, Vec<u8>>(&[], SequenceCompression::None).len()
}

#[test]
fn a_sync_marker_may_lie_anywhere_across_the_end_of_a_split() -> Result<()> {
    let (ctx, scratch) = (small().threads(4).build()?, tempfile::tempdir().unwrap());
    // Each of the first three records has its lengths, its key and a sync marker around its value.
    let around_values = header_len() + 3 * (12 + 8 + 20) - 20;
    for marker in SPLIT - 22..SPLIT + 3 {
        let pairs = pairs([90_000, 90_000, marker - around_values - 180_000, 7, 70_000, 9]);
        let file = file_of(&pairs, SequenceCompression::None);
        assert_eq!(file[marker..marker + 4], [0xff; 4]);
        assert!(ctx.sequence_file(write(scratch.path(), "file", file)).collect()? == pairs);
    }
    Ok(())
}

#[test]
fn a_value_may_hold_the_files_own_sync_marker() -> Result<()> {
    let scratch = tempfile::tempdir().unwrap();
    let mut pairs = pairs([10, 70_000, 10]);
    let inner = file_of(&pairs, SequenceCompression::None);
    pairs.extend((3..30).map(|n| (n, inner.clone())));
    let outer = file_of(&pairs, SequenceCompression::None);
    assert!(outer.starts_with(&inner), "both files have one marker");
    let path = write(scratch.path(), "file", outer);
    for ctx in contexts() {
        assert!(ctx.sequence_file(&path).collect()? == pairs);
    }
    Ok(())
}

#[test]
fn records_that_keep_growing_keep_their_order_and_their_places() -> Result<()> {
    let scratch = tempfile::tempdir().unwrap();
    let pairs = pairs((0..2000).map(|n| if n % 400 == 399 { n * 500 } else { 600 }));
    let (snappy, zstd) = (SequenceCodec::Snappy, SequenceCodec::Zstd);
    write(scratch.path(), "a", file_of(&pairs[..900], Record(snappy)));
    write(scratch.path(), "b", file_of(&pairs[900..1300], Block(zstd)));
    write(scratch.path(), "c", file_of(&pairs[1300..], SequenceCompression::None));
    let mut samples = Vec::new();
    for ctx in contexts() {
        let read = ctx.sequence_file::<i64, Vec<u8>>(scratch.path());
        assert!(read.collect()? == pairs && read.take(1000)? == pairs[..1000]);
        assert!(read.iter()?.collect::<Result<Vec<_>>>()? == pairs);
        assert!(partitions(&read) == [&pairs[..900], &pairs[900..1300], &pairs[1300..]]);
        let keys = read.keys();
        assert!(keys.union(&keys).collect()?.into_iter().eq((0..2000).chain(0..2000)));
        assert!(keys.zip_with_index().collect()?.into_iter().eq((0..2000).zip(0..)));
        let stable = keys.sort_by(|n| n % 2).collect()?;
        assert!(stable.into_iter().eq((0..2000).step_by(2).chain((1..2000).step_by(2))));
        assert_eq!(read.num_partitions()?, 3);
        samples.push((keys.sample(0.1, 7).collect()?, partitions(&keys.repartition(2))));
    }
    assert_eq!(samples[0], samples[1]);
    Ok(())
}

#[test]
fn workers_share_one_file() -> Result<()> {
    let scratch = tempfile::tempdir().unwrap();
    let path =
        write(scratch.path(), "file", file_of(&pairs([1000; 2000]), Block(SequenceCodec::Lz4)));
    let (threads, began) = (Arc::new(Mutex::new(HashSet::new())), Instant::now());
    let seen = threads.clone();
    small().build()?.sequence_file::<i64, Vec<u8>>(path).for_each(move |_| {
        seen.lock().unwrap().insert(std::thread::current().id());
        while seen.lock().unwrap().len() < 2 && began.elapsed() < Duration::from_secs(30) {
            std::thread::sleep(Duration::from_millis(1));
        }
    })?;
    assert!(threads.lock().unwrap().len() >= 2);
    Ok(())
}
