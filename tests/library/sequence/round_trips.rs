//! What is saved comes back, and its bytes do not depend on the budget.

use std::fmt::Debug;

use overspill::{ErrorKind, Result, SequenceCodec, SequenceCompression, VInt, VLong, Writable};
use overspill_spill::partition::mix;

use super::compressions;
use crate::{assert_fails, contents, contexts, noise, partitions, small};

/// A number of any width and either sign.
fn number(seed: u64) -> i64 {
    mix(seed) as i64 >> (seed % 64)
}

/// Saves `count` pairs in three parts, in every way and in each context.
fn check<K, V>(count: u64, pair: fn(u64) -> (K, V))
where
    K: Writable + PartialEq + Debug,
    V: Writable + PartialEq + Debug,
{
    let contexts = contexts();
    for compression in compressions() {
        let scratch = tempfile::tempdir().unwrap();
        let saved = [0, 1].map(|n| {
            let (ctx, folder) = (&contexts[n], scratch.path().join(n.to_string()));
            let pairs = ctx.range_with(0..count, 3).map(pair);
            pairs.save_as_sequence_file_with(&folder, compression).unwrap();
            let read = ctx.sequence_file::<K, V>(&folder);
            assert!(
                read.collect().unwrap().into_iter().eq((0..count).map(pair)),
                "{compression:?}"
            );
            assert!(partitions(&read) == partitions(&pairs), "{compression:?}");
            contents(&folder)
        });
        assert!(saved[0] == saved[1], "{compression:?}");
    }
}

#[test]
fn each_type_comes_back_as_a_key_and_as_a_value() {
    macro_rules! both_ways {
        ($($first:expr, $second:expr;)*) => {$(
            check(200, |n| ($first(number(n)), $second(number(!n))));
            check(200, |n| ($second(number(n)), $first(number(!n))));
        )*};
    }
    both_ways! {
        |n| n as i8, |n| n as i16;
        |n| n as i32, |n: i64| n;
        |n| n as f32 / 3.0, |n| n as f64 / 7.0;
        |n| VInt(n as i32), VLong;
        |n| n % 2 == 0, |_| ();
        |n| "é한".repeat(n as usize % 90), |n| noise(n as u64, n as usize % 300);
    }
}

#[test]
fn files_of_many_splits_and_blocks_come_back() {
    check(3000, |n| (n as i64, noise(n, mix(n) as usize % 1000).repeat(2)));
}

#[test]
fn records_without_bytes_and_parts_without_records_come_back() {
    check(2, |_| ((), ()));
    check(0, |n| (n as i64, ()));
}

#[test]
fn records_up_to_a_sixteenth_of_the_budget_come_back() -> Result<()> {
    let (ctx, scratch) = (small().build()?, tempfile::tempdir().unwrap());
    let pair = |n: u64| (n as i64, noise(n, [10, (1 << 20) - 12, 300_000][n as usize % 3]));
    for (n, compression) in compressions().enumerate() {
        let [first, second] = ["a", "b"].map(|name| scratch.path().join(format!("{name}{n}")));
        ctx.range(0..4).map(pair).save_as_sequence_file_with(&first, compression)?;
        let read = ctx.sequence_file::<i64, Vec<u8>>(&first);
        read.save_as_sequence_file_with(&second, compression)?;
        assert!(contents(&first) == contents(&second), "{compression:?}");
        assert!(read.sort_by_key().collect()?.into_iter().eq((0..4).map(pair)));
    }
    Ok(())
}

#[test]
fn variable_integers_can_be_shuffled() -> Result<()> {
    let pairs = crate::spilling().range(0..999).map(|n| (VInt(1 - n as i32 % 3), VLong(1)));
    let counts = pairs.reduce_by_key(|a, b| VLong(a.0 + b.0)).collect()?;
    assert_eq!(counts, [-1, 0, 1].map(|key| (VInt(key), VLong(333))));
    Ok(())
}

#[test]
fn a_failed_save_leaves_nothing() -> Result<()> {
    let (ctx, scratch) = (small().build()?, tempfile::tempdir().unwrap());
    let folder = scratch.path().join("saved");
    let pairs = ctx.range_with(0..4, 2).map(|n| ((), vec![0u8; (n as usize / 3) << 21]));
    let gzip = SequenceCompression::Block(SequenceCodec::Gzip);
    assert_fails(pairs.save_as_sequence_file_with(&folder, gzip), ErrorKind::Memory, "memory 33M");
    assert_eq!(contents(scratch.path()), []);
    assert_fails(pairs.save_as_sequence_file(scratch.path()), ErrorKind::Io, "already exists");
    Ok(())
}
