//! Hadoop's sequence files.

mod faults;
mod from_spark;
mod round_trips;
mod splits;

use std::fs;
use std::path::Path;

use overspill::SequenceCodec::{Deflate, Gzip, Lz4, Snappy, Zstd};
use overspill::SequenceCompression::{self, Block, Record};
use overspill::Writable;

use crate::small;

/// Each type of compression with each codec.
fn compressions() -> impl Iterator<Item = SequenceCompression> {
    let codecs = [Deflate, Gzip, Snappy, Lz4, Zstd].into_iter();
    codecs.flat_map(|codec| [Record(codec), Block(codec)]).chain([SequenceCompression::None])
}

/// The bytes of a file that holds `pairs`.
fn file_of<K, V>(pairs: &[(K, V)], compression: SequenceCompression) -> Vec<u8>
where
    K: Writable + Clone + Sync,
    V: Writable + Clone + Sync,
{
    let scratch = tempfile::tempdir().unwrap();
    let (ctx, folder) = (small().memory(256 << 20).build().unwrap(), scratch.path().join("saved"));
    ctx.parallelize(pairs.to_vec()).save_as_sequence_file_with(&folder, compression).unwrap();
    fs::read(folder.join("part-00000")).unwrap()
}

/// A file that `tests/spark/sequence_files.py --samples` had Spark write.
fn sample(name: &str) -> std::path::PathBuf {
    Path::new("tests/library/sequence/samples").join(name)
}
