//! Files that Spark and Hadoop wrote.

use std::fs;

use overspill::{ErrorKind, Result, SequenceCompression, VInt, VLong, Writable};

use super::{file_of, sample};
use crate::{assert_fails, small, write};

fn read<K: Writable, V: Writable>(name: &str) -> Vec<(K, V)> {
    small().build().unwrap().sequence_file(sample(name)).collect().unwrap()
}

fn words() -> Vec<(i32, String)> {
    (0..4).map(|n| (n - 1, "한국".repeat(n as usize))).collect()
}

#[test]
fn each_compression_is_read_through_one_glob() -> Result<()> {
    let pairs = small().build()?.sequence_file::<i32, String>(sample("Int-Text.*"));
    assert_eq!(crate::partitions(&pairs), vec![words(); 11]);
    Ok(())
}

#[test]
fn each_class_is_read() {
    let bytes = [("tea".to_owned(), vec![0u8, 255]), (String::new(), vec![])];
    assert_eq!(read("Text-Bytes.NONE"), bytes);
    assert_eq!(read("Long-Double.NONE"), [(-(1i64 << 40), 0.1f64)]);
    assert_eq!(read("Null-Boolean.BLOCK.Snappy"), [((), true), ((), false)]);
    assert_eq!(read("Short-Float.NONE"), [(-300i16, 1.5f32)]);
    assert_eq!(read("Byte-Null.RECORD.Lz4"), [(-3i8, ()), (4, ())]);
    let numbers = [(-112, -113), (128, i64::MIN), (i32::MAX, 1 << 40)];
    assert_eq!(read("VInt-VLong.NONE"), numbers.map(|(key, value)| (VInt(key), VLong(value))));
}

#[test]
fn a_plain_file_differs_from_sparks_only_in_its_sync_marker() {
    let mut both =
        [file_of(&words(), SequenceCompression::None), fs::read(sample("Int-Text.NONE")).unwrap()];
    let marker = 4 + (1 + i32::CLASS.len()) + (1 + String::CLASS.len()) + 2 + 4;
    both.iter_mut().for_each(|file| file[marker..marker + 16].fill(0));
    assert_eq!(both[0], both[1]);
}

#[test]
fn bookkeeping_and_the_index_of_a_map_file_are_left_out() -> Result<()> {
    let (ctx, scratch) = (small().build()?, tempfile::tempdir().unwrap());
    let (folder, data) = (scratch.path(), fs::read(sample("Int-Text.BLOCK.Default")).unwrap());
    fs::create_dir(folder.join("part-r-00000")).unwrap();
    write(folder, "part-r-00000/data", &data);
    write(folder, "part-r-00000/index", file_of(&[(0i32, 0i64)], SequenceCompression::None));
    for name in ["part-r-00000/bloom", "part-r-00000/.data.crc", "_SUCCESS"] {
        write(folder, name, "other");
    }
    // With no `data` beside it, this is a file like any other.
    write(folder, "index", &data);
    assert_eq!(crate::partitions(&ctx.sequence_file(folder)), [words(), words()]);
    Ok(())
}

#[test]
fn other_classes_name_the_types_that_would_do() -> Result<()> {
    let (ctx, scratch) = (small().build()?, tempfile::tempdir().unwrap());
    assert_fails(
        ctx.sequence_file::<String, String>(sample("Text-Bytes.NONE")).count(),
        ErrorKind::Usage,
        "Text-Bytes.NONE: it holds Text and BytesWritable, not Text and Text; \
         use sequence_file::<String, Vec<u8>>",
    );
    let mut bytes = fs::read(sample("Int-Text.NONE")).unwrap();
    let at = bytes.windows(3).position(|it| it == b"Int").unwrap();
    bytes[at..at + 3].copy_from_slice(b"Map");
    assert_fails(
        ctx.sequence_file::<i32, String>(write(scratch.path(), "maps", bytes)).count(),
        ErrorKind::Usage,
        "implements Writable for org.apache.hadoop.io.MapWritable",
    );
    Ok(())
}
