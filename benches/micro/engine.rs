//! The hash table, runs, and the merge.

use std::hint::black_box;
use std::sync::Arc;

use criterion::{BenchmarkId, Criterion, Throughput};
use overspill_spill::*;

const RECORDS: u64 = 500_000;

type Record = (String, String);

pub fn engine(spill_threshold: Option<usize>, compression: Option<i32>) -> Engine {
    let config = Config::new(1 << 30, Arc::new(Folder(std::env::temp_dir())));
    Engine::new(Config { spill_threshold, compression, ..config })
}

/// Events, each under its user.
fn records(users: u64) -> Vec<Record> {
    let record = |n| {
        let mut fields = crate::event(n, users);
        (std::mem::take(&mut fields[1]), fields.join(","))
    };
    (0..RECORDS).map(record).collect()
}

fn bytes(records: &[Record]) -> usize {
    records.iter().map(|(key, value)| key.len() + value.len()).sum()
}

struct Count;

impl Combine for Count {
    fn combine(&mut self, a: &[u8], b: &[u8], out: &mut Vec<u8>) -> Result<()> {
        out.extend_from_slice(a);
        self.combine_in_place(out, b);
        Ok(())
    }

    fn combine_in_place(&mut self, a: &mut [u8], b: &[u8]) -> bool {
        let count = |bytes: &[u8]| u64::from_le_bytes(bytes.try_into().unwrap());
        a.copy_from_slice(&(count(a) + count(b)).to_le_bytes());
        true
    }
}

pub fn insert(c: &mut Criterion) {
    let mut group = c.benchmark_group("table insert, by keys");
    group.throughput(Throughput::Elements(RECORDS));
    let engine = engine(None, None);
    for keys in [10, 10_000, 1_000_000] {
        let records = records(keys);
        let fill = |worker: &Worker<'_>| {
            let shuffle = Shuffle::new();
            let mut table = GroupWriter::new(&shuffle, worker, Count)?;
            records.iter().try_for_each(|(key, _)| table.push(key.as_bytes(), &1u64.to_le_bytes()))
        };
        group.bench_function(BenchmarkId::from_parameter(keys), |b| {
            b.iter(|| engine.stage(Shuffle::writer_memory(&engine), fill).unwrap());
        });
    }
}

fn write(engine: &Engine, records: &[Record]) -> Result<Sorted> {
    let shuffle = Shuffle::new();
    engine.stage(Shuffle::writer_memory(engine), |worker| {
        let mut table = SortWriter::new(&shuffle, worker)?;
        records.iter().try_for_each(|(key, value)| table.push(key.as_bytes(), value.as_bytes()))?;
        table.finish()
    })?;
    shuffle.finish(engine)
}

fn read(engine: &Engine, sorted: &Sorted) -> Result<()> {
    let all = KeyRanges::new(engine, &[sorted], KeyRange::default(), Cut::Anywhere, 0)?;
    let mut reader = all.reader(engine.budget())?;
    while reader.next_range()?.is_some() {
        let merge = &mut reader.merges()[0];
        while merge.advance()? {
            black_box((merge.key(), merge.value()));
        }
    }
    Ok(())
}

/// The records are in order already, so that the time is the runs' and not the sort's.
pub fn runs(c: &mut Criterion) {
    let mut records = records(RECORDS);
    records.sort();
    let mut group = c.benchmark_group("run, by zstd level");
    group.throughput(Throughput::Bytes(bytes(&records) as u64));
    for level in [None, Some(-5), Some(-1), Some(1), Some(3), Some(9)] {
        let name = level.map_or("none".to_owned(), |level| level.to_string());
        let engine = engine(Some(16 << 20), level);
        group.bench_function(BenchmarkId::new("write", &name), |b| {
            b.iter(|| write(&engine, &records).unwrap());
        });
        let sorted = write(&engine, &records).unwrap();
        group.bench_function(BenchmarkId::new("read", &name), |b| {
            b.iter(|| read(&engine, &sorted).unwrap());
        });
    }
}

/// The runs are not compressed, so that the time is the merge's.
pub fn merge(c: &mut Criterion) {
    let records = records(RECORDS);
    let mut group = c.benchmark_group("merge, by fan-in");
    group.throughput(Throughput::Elements(RECORDS));
    for threshold in [16 << 20, 4 << 20, 1 << 20, 256 << 10, 64 << 10] {
        let engine = engine(Some(threshold), None);
        let sorted = write(&engine, &records).unwrap();
        group.bench_function(BenchmarkId::from_parameter(engine.stats().runs), |b| {
            b.iter(|| read(&engine, &sorted).unwrap());
        });
    }
}
