//! From a file in the page cache to rows, of which two fields are used.

use std::hint::black_box;
use std::path::PathBuf;
use std::sync::Arc;

use criterion::{Criterion, Throughput};
use overspill::Result;
use overspill::formats::read::{BadRows, ReadOptions, ScanRequest, open};
use overspill::formats::{Batch, BatchSink, RowError};
use overspill::io::input::Source;
use overspill_spill::Engine;

const ROWS: u64 = 300_000;

const HEADER: &str = "time,user,url,status,bytes,ms\n";

/// Each file's name, its first line, and how it spells an event.
type Spelling = (&'static str, &'static str, fn([String; 6]) -> String);

const FILES: [Spelling; 4] = [
    ("plain.csv", HEADER, |fields| fields.join(",")),
    ("quoted.csv", HEADER, |fields| format!("\"{}\"", fields.join("\",\""))),
    ("events.jsonl", "", |[time, user, url, status, bytes, ms]| {
        let texts = format!(r#""time":"{time}","user":"{user}","url":"{url}""#);
        format!(r#"{{{texts},"status":{status},"bytes":{bytes},"ms":{ms}}}"#)
    }),
    ("access.log", "", |[_, user, url, status, bytes, _]| {
        let request = format!(r#"[01/Mar/2025:00:00:00 +0000] "GET {url} HTTP/1.1""#);
        format!(r#"10.0.0.1 - {user} {request} {status} {bytes} "-" "Mozilla/5.0 (X11; Linux)""#)
    }),
];

struct EachRow;

impl BatchSink for EachRow {
    fn push(&mut self, batch: &Batch<'_>) -> Result<(), RowError> {
        batch.for_each(|row| {
            black_box(row);
            Ok(())
        })
    }

    fn end_piece(&mut self) -> Result<()> {
        Ok(())
    }
}

pub fn read<S: BatchSink>(engine: &Engine, paths: &[PathBuf], sink: fn() -> S) -> Result<u64> {
    let (sources, notes) = (Source::list(paths)?, Arc::new(|_, _: &str| ()));
    let input = open(sources, paths, &ReadOptions::default(), engine, notes)?;
    let mut schema = input.schema();
    schema.resolve("url")?;
    schema.resolve("bytes")?;
    let scan = input.start(ScanRequest {
        schema: &schema,
        consecutive_pieces: false,
        bad_rows: Arc::new(BadRows::new(None, None)),
        rank: 0,
        filter: None,
        bytes_read: Arc::default(),
    })?;
    let ending = engine.stage(scan.need(), |worker| scan.read(worker, &mut sink()))?;
    Ok(scan.finish(ending)?.rows)
}

pub fn scan(c: &mut Criterion) {
    let (folder, engine) = (tempfile::tempdir().unwrap(), crate::engine::engine(None, None));
    let mut group = c.benchmark_group("scan");
    for (name, header, spell) in FILES {
        let mut text = header.to_owned();
        text.extend((0..ROWS).map(|n| spell(crate::event(n, ROWS)) + "\n"));
        let paths = [folder.path().join(name)];
        std::fs::write(&paths[0], &text).unwrap();
        group.throughput(Throughput::Bytes(text.len() as u64));
        group.bench_function(name, |b| {
            b.iter(|| assert_eq!(read(&engine, &paths, || EachRow).unwrap(), ROWS))
        });
    }
}
