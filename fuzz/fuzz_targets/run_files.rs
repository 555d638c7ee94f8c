//! Runs: any records sort to the same answer as `Vec::sort`, and damage gives an error.
//!
//! The first bytes give the settings and the damage. Each line after them is a record.

#![no_main]

use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex};

use overspill_spill::{
    Config, Cursor, Cut, Engine, Error, KeyRange, KeyRanges, Result, Shuffle, SortWriter,
    SpillFile, Storage,
};

type Record = (Vec<u8>, Vec<u8>);

/// A spill file in memory.
#[derive(Clone, Default)]
struct Memory(Arc<Mutex<Vec<u8>>>);

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&[settings, low, high], rest)) = data.split_first_chunk() else { return };
    let Some((noise, text)) = rest.split_at_checked(usize::from(settings >> 3)) else { return };
    let records: Vec<Record> = text.split(|&byte| byte == b'\n').take(64).map(record).collect();

    let disk = Memory::default();
    let engine = Engine::new(Config {
        threads: 1,
        spill_threshold: Some(4 << 10),
        compression: (settings & 1 == 1).then_some(Config::DEFAULT_COMPRESSION),
        ..Config::new(4 << 20, Arc::new(disk.clone()))
    });
    let damage = || {
        let mut bytes = disk.0.lock().unwrap();
        let at = usize::from(u16::from_le_bytes([low, high])) % bytes.len().max(1);
        bytes.iter_mut().skip(at).zip(noise).for_each(|(byte, noise)| *byte ^= noise);
        if settings & 6 == 6 {
            bytes.truncate(at);
        }
    };
    let mut expected = records.clone();
    expected.sort_by(|a, b| a.0.cmp(&b.0));
    match sort(&engine, &records, damage) {
        Ok(sorted) => assert!(sorted == expected),
        Err(error) => {
            assert!(matches!(error, Error::Damaged(_) | Error::Spill { .. }), "{error}");
            assert!(!noise.is_empty() || settings & 6 == 6, "{error}");
        }
    }
});

/// The first byte repeats the key and the value, so that short inputs fill tables and frames.
fn record(line: &[u8]) -> Record {
    let [copies, rest @ ..] = line else { return Record::default() };
    let (key, value) = rest[..rest.len().min(32)].split_at(rest.len().min(32) / 2);
    let repeat = |bytes: &[u8], times: u8| bytes.repeat(usize::from(times).pow(3));
    (repeat(key, copies & 15), repeat(value, copies >> 4))
}

fn sort(engine: &Engine, records: &[Record], between: impl FnOnce()) -> Result<Vec<Record>> {
    let shuffle = Shuffle::new();
    engine.stage(Shuffle::writer_memory(engine), |worker| {
        let mut table = SortWriter::new(&shuffle, worker)?;
        records.iter().try_for_each(|(key, value)| table.push(key, value))?;
        table.finish()
    })?;
    let runs = shuffle.finish(engine)?;
    between();
    let partitions = KeyRanges::new(engine, &[&runs], KeyRange::default(), Cut::Anywhere, 0)?;
    let (mut reader, mut sorted) = (partitions.reader(engine.budget())?, Vec::new());
    while reader.next_range()?.is_some() {
        let merge = &mut reader.merges()[0];
        while merge.advance()? {
            sorted.push((merge.key().to_vec(), merge.value().to_vec()));
        }
    }
    Ok(sorted)
}

impl Storage for Memory {
    fn create(&self) -> io::Result<Box<dyn SpillFile>> {
        Ok(Box::new(self.clone()))
    }

    fn place(&self) -> &Path {
        Path::new("memory")
    }
}

impl SpillFile for Memory {
    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        let bytes = self.0.lock().unwrap();
        io::Read::read(&mut bytes.get(offset as usize..).unwrap_or_default(), buf)
    }

    fn write_at(&self, buf: &[u8], offset: u64) -> io::Result<usize> {
        let mut bytes = self.0.lock().unwrap();
        let mut cursor = io::Cursor::new(&mut *bytes);
        cursor.set_position(offset);
        io::Write::write(&mut cursor, buf)
    }

    fn discard(&self, _offset: u64, _len: usize) {}
}
