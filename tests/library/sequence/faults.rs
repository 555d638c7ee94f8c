//! Files that are damaged, foreign or too large for the budget.

use std::fs;

use overspill::SequenceCompression::{self, Block};
use overspill::prelude::*;
use overspill::{ErrorKind, Result, SequenceCodec};
use overspill_spill::Size;

use super::{compressions, file_of, sample};
use crate::{assert_fails, contexts, noise, small, write};

type Pair = (String, Vec<u8>);

fn few_pairs() -> Vec<Pair> {
    (0..3).map(|n| (format!("key {n}"), vec![n; 20 * usize::from(n)])).collect()
}

fn read(ctx: &Context, bytes: &[u8]) -> Result<Vec<Pair>> {
    let scratch = tempfile::tempdir().unwrap();
    ctx.sequence_file(write(scratch.path(), "file", bytes)).collect()
}

/// The budget that an error suggests.
fn suggested_memory(error: &overspill::Error) -> usize {
    assert_eq!(error.kind(), ErrorKind::Memory, "{error}");
    let text = error.to_string();
    let size = text.strip_suffix(" or more").unwrap().rsplit(' ').next().unwrap();
    size.parse::<Size>().unwrap().0 as usize
}

#[test]
fn a_flipped_byte_gives_an_error_or_as_many_pairs() {
    let ctx = small().threads(1).build().unwrap();
    for compression in compressions() {
        let file = file_of(&few_pairs(), compression);
        for (at, bits) in (0..file.len()).flat_map(|at| [(at, 1), (at, 0x80), (at, 0xff)]) {
            let mut damaged = file.clone();
            damaged[at] ^= bits;
            match read(&ctx, &damaged) {
                Ok(pairs) => {
                    let has_checksums = matches!(compression, Block(codec)
                        if codec != SequenceCodec::Snappy && codec != SequenceCodec::Lz4);
                    assert_eq!(pairs.len(), 3, "{compression:?} at {at}");
                    assert!(!has_checksums || pairs == few_pairs(), "{compression:?} at {at}");
                }
                Err(error) => assert!(
                    error.kind() != ErrorKind::Memory && error.to_string().contains("file"),
                    "{compression:?} at {at}: {error}"
                ),
            }
        }
    }
}

#[test]
fn a_cut_is_an_error_unless_it_leaves_a_whole_file() {
    let (ctx, pairs) = (small().threads(1).build().unwrap(), few_pairs());
    for compression in compressions() {
        let file = file_of(&pairs, compression);
        let mut counts = Vec::new();
        for len in 0..file.len() {
            match read(&ctx, &file[..len]) {
                Ok(found) => {
                    assert_eq!(found, pairs[..found.len()]);
                    counts.push(found.len());
                }
                cut => assert_fails(cut, ErrorKind::Damaged, "file is cut off"),
            }
        }
        let whole: &[usize] = if matches!(compression, Block(_)) { &[0] } else { &[0, 1, 2] };
        assert_eq!(counts, whole, "{compression:?}");
    }
}

#[test]
fn the_first_damage_is_reported_at_every_budget() {
    let pairs: Vec<Pair> = (0..2000).map(|n| (n.to_string(), noise(n, 1000))).collect();
    for compression in [SequenceCompression::None, Block(SequenceCodec::Lz4)] {
        let mut file = file_of(&pairs, compression);
        let header_len = file_of::<String, Vec<u8>>(&[], compression).len();
        let sync = file[header_len - 16..header_len].to_vec();
        let markers: Vec<_> = memchr::memmem::find_iter(&file, &sync).collect();
        let first = markers[markers.len() / 2];
        file[first] ^= 1;
        file.truncate(file.len() - 1);
        let scratch = tempfile::tempdir().unwrap();
        let path = write(scratch.path(), "file", file);
        for ctx in contexts() {
            let read = ctx.sequence_file::<String, Vec<u8>>(&path);
            let words = format!("is damaged at byte {}: a sync marker differs", first - 4);
            assert_fails(read.count(), ErrorKind::Damaged, &words);
            assert_fails(
                read.map_partitions(|it| [it.count()]).count(),
                ErrorKind::Damaged,
                &words,
            );
            assert!(read.take(500).unwrap() == pairs[..500]);
        }
    }
}

#[test]
fn a_value_that_its_class_cannot_have_is_named_by_its_number() -> Result<()> {
    let mut file = file_of(&few_pairs(), SequenceCompression::None);
    let length_of_last_value = file.len() - 41;
    file[length_of_last_value] += 1;
    let words = "file, record 3: its value is no valid BytesWritable";
    assert_fails(read(&small().build()?, &file), ErrorKind::BadRecord, words);
    Ok(())
}

#[test]
fn other_formats_versions_and_codecs_are_named() -> Result<()> {
    let (ctx, file) = (small().build()?, fs::read(sample("Int-Text.BLOCK.Gzip")).unwrap());
    assert_fails(read(&ctx, b"a,b\n1,2\n"), ErrorKind::Io, "not a sequence file");
    assert_fails(read(&ctx, &[b"SEQ\x04", &file[4..]].concat()), ErrorKind::Io, "version 4");
    let at = memchr::memmem::find(&file, b"Gzip").unwrap();
    let other = [&file[..at], b"Lzop", &file[at + 4..]].concat();
    assert_fails(read(&ctx, &other), ErrorKind::Io, "LzopCodec is not supported");
    assert_fails(
        ctx.sequence_file::<(), ()>("no such file").count(),
        ErrorKind::Io,
        "no such file",
    );
    #[cfg(unix)]
    assert_fails(ctx.sequence_file::<(), ()>("/dev/null").count(), ErrorKind::Io, "from a pipe");
    Ok(())
}

#[test]
fn a_record_that_is_too_long_names_the_budget_that_does() -> Result<()> {
    for value in [vec![7; 5 << 19], noise(1, 7 << 19)] {
        let pairs = [few_pairs(), vec![("long".to_owned(), value)]].concat();
        for compression in compressions() {
            let file = file_of(&pairs, compression);
            let error = read(&small().build()?, &file).unwrap_err();
            assert!(error.to_string().contains("file, byte "), "{error}");
            assert!(read(&small().memory(suggested_memory(&error)).build()?, &file)? == pairs);
        }
    }
    Ok(())
}

#[test]
fn a_block_that_is_too_long_names_the_budget_that_does() -> Result<()> {
    // 100 records with no key and values of 50,000 zeros, in one block.
    let mut file = file_of::<(), Vec<u8>>(&[], Block(SequenceCodec::Zstd));
    let value = [&49_996u32.to_be_bytes()[..], &[0; 49_996]].concat();
    let sync = file[file.len() - 16..].to_vec();
    file.extend([&[0xff; 4], &sync[..], &[100]].concat());
    for plain in [vec![0; 100], vec![], [0x8e, 0xc3, 0x50].repeat(100), value.repeat(100)] {
        let stored = zstd::encode_all(&plain[..], 1).unwrap();
        file.extend([&[0x8e], &(stored.len() as u16).to_be_bytes()[..], &stored].concat());
    }
    let scratch = tempfile::tempdir().unwrap();
    let path = write(scratch.path(), "file", file);
    let error = small().build()?.sequence_file::<(), Vec<u8>>(&path).count().unwrap_err();
    assert!(error.to_string().contains("a block of 4.8 MiB"), "{error}");
    let ctx = small().memory(suggested_memory(&error)).build()?;
    assert_eq!(ctx.sequence_file::<(), Vec<u8>>(&path).count()?, 100);
    Ok(())
}
