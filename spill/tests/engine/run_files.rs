//! Runs leave their engine in files, and any span of them is merged by another.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use overspill_spill::{
    Config, Cursor, Cut, Engine, Error, KeyRange, KeyRanges, Merge, Result, RunFile, Samples,
    Shuffle, SortWriter, Sorted, Span, StoredBytes,
};

use crate::disk::TestDisk;
use crate::jobs::{Record, engine, records, sort_oracle};

/// A file in memory that counts the bytes that are read of it.
struct Stored {
    bytes: Vec<u8>,
    is_remote: bool,
    read: AtomicU64,
}

impl StoredBytes for Stored {
    fn size(&self) -> u64 {
        self.bytes.len() as u64
    }

    fn read(&self, buf: &mut [u8], offset: u64) -> Result<()> {
        buf.copy_from_slice(&self.bytes[offset as usize..][..buf.len()]);
        self.read.fetch_add(buf.len() as u64, Relaxed);
        Ok(())
    }

    fn is_remote(&self) -> bool {
        self.is_remote
    }
}

fn stored(bytes: Vec<u8>, is_remote: bool) -> Arc<Stored> {
    Arc::new(Stored { bytes, is_remote, read: 0.into() })
}

/// The records of the task with this number, in pieces of 1,000.
fn sort(input: &[Record], task: u64, threshold: Option<usize>) -> (Sorted, Engine) {
    let config = engine(&TestDisk::default(), 8 << 20, 1, threshold).config().clone();
    let (engine, shuffle) =
        (Engine::new(Config { first_piece: task << 32, ..config }), Shuffle::new());
    let fill = engine.stage(Shuffle::writer_memory(&engine), |worker| {
        let mut table = SortWriter::new(&shuffle, worker)?;
        for (piece, records) in (0..).zip(input.chunks(1000)) {
            worker.begin(piece)?;
            records.iter().try_for_each(|(key, value)| table.push(key, value))?;
        }
        table.finish()
    });
    fill.unwrap();
    (shuffle.finish(&engine).unwrap(), engine)
}

fn export(sorted: &Sorted) -> Vec<u8> {
    let mut bytes = Vec::new();
    let written = sorted.export(b"attached", &mut |part| {
        bytes.extend_from_slice(part);
        Ok(())
    });
    written.unwrap();
    bytes
}

/// A file of each of twelve tasks and of one with no records, and their samples.
fn tasks(input: &[Record], is_remote: bool) -> (Vec<Arc<Stored>>, Samples) {
    let driver = engine(&TestDisk::default(), 4 << 20, 1, None);
    let mut samples = Samples::new(&driver).unwrap();
    let file = |(task, part): (u64, &[Record])| {
        let (sorted, engine) = sort(part, task, (task % 2 == 0).then_some(64 << 10));
        let sorted = if task % 4 == 0 { sorted.into_one_run(&engine).unwrap() } else { sorted };
        samples.add(sorted.sample(&engine, 300).unwrap(), &driver).unwrap();
        stored(export(&sorted), is_remote)
    };
    let files = (0..).zip(input.chunks(input.len() / 12).chain([&[][..]])).map(file).collect();
    (files, samples)
}

fn open(files: &[Arc<Stored>], span: &Span, engine: &Engine) -> Result<Vec<RunFile>> {
    let open = |file: &Arc<Stored>| RunFile::open(file.clone(), 0, span, engine);
    let files = files.iter().map(open).collect::<Result<Vec<_>>>()?;
    assert!(files.iter().all(|file| file.attachment == b"attached"));
    Ok(files)
}

fn drain(merge: &mut Merge, found: &mut Vec<Record>) -> Result<()> {
    while merge.advance()? {
        found.push((merge.key().to_vec(), merge.value().to_vec()));
    }
    Ok(())
}

/// The records in `span`, and whether runs had to be merged into the spill file first.
fn merge(files: &[Arc<Stored>], span: &Span, memory: usize) -> Result<(Vec<Record>, bool)> {
    let (engine, mut found) = (engine(&TestDisk::default(), memory, 1, None), Vec::new());
    drain(&mut Merge::of_files(&engine, open(files, span, &engine)?, span)?, &mut found)?;
    Ok((found, engine.stats().spilled_bytes > 0))
}

#[test]
fn a_range_of_many_files_is_a_stable_sort_at_any_budget() {
    let input = records(120_000, 1, |n| format!("{:04}", n % 5000).into());
    let (files, _) = tasks(&input, false);
    for (from, until) in [("", None), ("1234", Some("1235")), ("0999x", Some("4000")), ("9", None)]
    {
        let keys = KeyRange { from: from.into(), until: until.map(Into::into) };
        let mut expected = sort_oracle(&input);
        expected
            .retain(|(key, _)| *key >= keys.from && keys.until.as_ref().is_none_or(|it| key < it));
        let (span, spills) = (keys.into(), !expected.is_empty());
        assert_eq!(merge(&files, &span, 64 << 20).unwrap(), (expected.clone(), false));
        assert_eq!(merge(&files, &span, 1 << 20).unwrap(), (expected.clone(), spills));
        assert_eq!(merge(&files, &span, 0).unwrap(), (expected, spills));
    }
}

#[test]
fn sampled_spans_divide_even_a_hot_key_and_read_only_their_own_blocks() {
    let input =
        records(480_000, 3, |n| format!("{:04}", if n % 3 == 0 { n % 5000 } else { 77 }).into());
    for is_remote in [false, true] {
        let (files, samples) = tasks(&input, is_remote);
        let bounds = Samples::bounds(&[&samples], 6, Cut::Anywhere);
        let starts = [Default::default()].into_iter().chain(bounds.clone());
        let mut found = Vec::new();
        for (from, until) in starts.zip(bounds.into_iter().map(Some).chain([None])) {
            let (span, before) = (Span { from, until }, found.len());
            let engine = engine(&TestDisk::default(), 4 << 20, 1, None);
            let sorted =
                Sorted::import(&engine, open(&files, &span, &engine).unwrap(), span).unwrap();
            let all =
                KeyRanges::new(&engine, &[&sorted], KeyRange::default(), Cut::Anywhere, 0).unwrap();
            let mut reader = all.reader(engine.budget()).unwrap();
            while reader.next_range().unwrap().is_some() {
                drain(&mut reader.merges()[0], &mut found).unwrap();
            }
            assert!(
                (60_000..100_000).contains(&(found.len() - before)),
                "{}",
                found.len() - before
            );
        }
        assert!(found == sort_oracle(&input));
        // The fourth task has one run of many blocks.
        let (read, size) = (files[4].read.load(Relaxed), files[4].size());
        assert!(read < 2 * size, "{read} of {size}");
        assert!(Samples::bounds(&[&samples], 6, Cut::BetweenKeys).len() < 4);
    }
}

#[test]
fn a_wrong_bit_or_a_missing_end_is_an_error() {
    let sound = export(&sort(&records(40, 2, |n| n.to_string().into()), 0, None).0);
    for at in 0..sound.len() {
        let mut flipped = sound.clone();
        flipped[at] ^= 1 << (at % 8);
        for damaged in [&flipped[..], &sound[..at], &sound[at + 1..]] {
            let outcome = merge(&[stored(damaged.into(), at % 2 == 0)], &Span::default(), 4 << 20);
            assert!(matches!(outcome, Err(Error::Damaged(_))), "byte {at}: {outcome:?}");
        }
    }
}
