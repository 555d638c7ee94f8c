//! Lists that share a pool give their bytes back, from memory and from disk.

use std::sync::atomic::Ordering::SeqCst;

use overspill_spill::{BlockPool, Error, ListWriter, Result};

use crate::disk::{Fault, TestDisk};
use crate::jobs::{engine, records};

/// Fills three lists in turn, twice over, with a pool of so many `blocks`.
fn fill_and_read(disk: &TestDisk, blocks: usize) -> Result<()> {
    let engine = engine(disk, 4 << 20, 1, None);
    let pool = BlockPool::new(&engine, 100, engine.reserve(100 * blocks, "lists")?);
    let mut writers: [ListWriter; 3] = Default::default();
    for seed in 0..2 {
        let mut expected: [Vec<u8>; 3] = Default::default();
        let parts = records(30, seed, |n| n.to_string().repeat(n as usize % 20).into());
        for (at, (part, _)) in parts.iter().enumerate() {
            writers[at % 3].append(part, &pool)?;
            expected[at % 3].extend(part);
        }
        for (writer, expected) in writers.iter_mut().zip(expected) {
            let (list, mut buffer) = (writer.take(&pool)?, Vec::new());
            for len in [7, 250] {
                let mut reader = list.reader(&mut buffer);
                for part in expected.chunks(len).chain([&[][..]]) {
                    assert_eq!(reader.take(len)?, part);
                }
            }
        }
    }
    assert_eq!(engine.stats().disk_bytes, 0);
    Ok(())
}

#[test]
fn only_what_outgrows_the_pool_goes_to_disk() {
    let written = [0, 20, 60].map(|blocks| {
        let disk = TestDisk::default();
        fill_and_read(&disk, blocks).unwrap();
        disk.0.written.load(SeqCst)
    });
    assert!(written[0] > written[1] && written[1] > 0 && written[2] == 0, "{written:?}");
}

#[test]
fn a_wrong_bit_or_a_failed_call_is_an_error() {
    for at in 0..100 {
        let outcome = fill_and_read(&TestDisk::with(Fault::Flip(37 * at)), 0);
        assert!(matches!(outcome, Err(Error::Damaged(_))), "{outcome:?}");
        let error = fill_and_read(&TestDisk::with(Fault::Once(at)), 0).unwrap_err();
        assert!(error.to_string().contains("the-test-disk"), "{error}");
    }
}
