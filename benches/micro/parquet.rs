//! From a Parquet file in the page cache to columns of values: our reader, and that of the crate.

#[path = "../../tests/common/parquet.rs"]
mod foreign;

use std::fs::File;
use std::hint::black_box;
use std::path::Path;

use criterion::{Criterion, Throughput};
use overspill::formats::{BATCH_ROWS, Discard};
use parquet::basic::Compression;
use parquet::column::reader::get_typed_column_reader;
use parquet::data_type::{ByteArrayType, DataType, Int64Type};
use parquet::file::properties::WriterProperties;
use parquet::file::reader::{FileReader, RowGroupReader, SerializedFileReader};

const ROWS: u64 = 300_000;

fn read_column<T: DataType>(group: &dyn RowGroupReader, index: usize) -> u64 {
    let mut column = get_typed_column_reader::<T>(group.get_column_reader(index).unwrap());
    let (mut levels, mut values, mut rows) = (Vec::new(), Vec::new(), 0);
    while let (len @ 1.., ..) =
        column.read_records(BATCH_ROWS, Some(&mut levels), None, &mut values).unwrap()
    {
        rows += len as u64;
        black_box(&mut levels).clear();
        black_box(&mut values).clear();
    }
    rows
}

fn read_with_crate(path: &Path) -> [u64; 2] {
    let file = SerializedFileReader::new(File::open(path).unwrap()).unwrap();
    let group = file.get_row_group(0).unwrap();
    [read_column::<ByteArrayType>(&*group, 0), read_column::<Int64Type>(&*group, 1)]
}

pub fn read(c: &mut Criterion) {
    let (folder, engine) = (tempfile::tempdir().unwrap(), crate::engine::engine(None, None));
    let paths = [folder.path().join("events.parquet")];
    let leaf = |at: usize| (0..ROWS).map(|n| Some(crate::event(n, ROWS)[at].clone())).collect();
    let fields = "optional binary url (string); optional int64 bytes;";
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY);
    foreign::write_parquet(&paths[0], fields, properties, [vec![leaf(2), leaf(4)]]);

    let mut group = c.benchmark_group("parquet");
    group.throughput(Throughput::Elements(ROWS));
    group.bench_function("ours", |b| {
        b.iter(|| assert_eq!(crate::scan::read(&engine, &paths, || Discard).unwrap(), ROWS))
    });
    group.bench_function("crate", |b| b.iter(|| assert_eq!(read_with_crate(&paths[0]), [ROWS; 2])));
}
