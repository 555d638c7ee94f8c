//! Sequence files: damage gives no panic, and the same outcome however the file is read.
//!
//! The first bytes choose a file and a place in it. The others are the bits to flip there, or what
//! replaces the rest of the file.

#![no_main]

use std::fs;
use std::sync::LazyLock;

use overspill::SequenceCodec::{Deflate, Gzip, Lz4, Snappy, Zstd};
use overspill::SequenceCompression::{self, Block, Record};
use overspill::prelude::*;
use tempfile::TempDir;

type Pair = (String, Vec<u8>);

struct Saved {
    ctx: Context,
    scratch: TempDir,
    pairs: Vec<Pair>,
    /// The pairs, with each type of compression and each codec.
    files: Vec<Vec<u8>>,
}

static SAVED: LazyLock<Saved> = LazyLock::new(|| {
    let ctx = Context::builder().memory(16 << 20).threads(1).build().unwrap();
    let scratch = TempDir::new().unwrap();
    let pairs = ctx.range(0..5).map(|n| (format!("{:x}", n.pow(9)), vec![n as u8; 9 * n as usize]));
    let compressed = [Deflate, Gzip, Snappy, Lz4, Zstd].map(|codec| [Record(codec), Block(codec)]);
    let save = |compression: &SequenceCompression| {
        let folder = scratch.path().join(format!("{compression:?}"));
        pairs.save_as_sequence_file_with(&folder, *compression).unwrap();
        fs::read(folder.join("part-00000")).unwrap()
    };
    let files = compressed.iter().flatten().chain([&SequenceCompression::None]).map(save).collect();
    Saved { pairs: pairs.collect().unwrap(), ctx, scratch, files }
});

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [settings, low, high, noise @ ..] = data else { return };
    let Saved { ctx, scratch, pairs, files } = &*SAVED;
    let original = &files[usize::from(settings >> 1) % files.len()];
    let at = usize::from(u16::from_le_bytes([*low, *high])) % original.len();
    let mut bytes = original.clone();
    if settings & 1 != 0 {
        bytes.splice(at.., noise.iter().copied());
    } else {
        bytes[at..].iter_mut().zip(noise).for_each(|(byte, noise)| *byte ^= noise);
    }
    let path = scratch.path().join("damaged");
    fs::write(&path, &bytes).unwrap();

    let read = ctx.sequence_file::<String, Vec<u8>>(&path);
    let [in_splits, whole] = [read.clone(), read.map_partitions(|part| part.collect::<Vec<_>>())]
        .map(|pairs| pairs.collect().map_err(|error| error.to_string()));
    assert_eq!(in_splits, whole);
    if bytes == *original {
        assert_eq!(&whole.unwrap(), pairs);
    }
});
