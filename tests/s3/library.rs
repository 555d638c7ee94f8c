//! The library's sources and folders in S3.

use overspill::io::input::Source;
use overspill::prelude::*;

use crate::bucket::{Bucket, Run, client};
use crate::moto;

const PLACE: &str = "OVERSPILL_TEST_PLACE";

/// The library reads the environment, so `job` runs in another copy of the calling test, and gets
/// a bucket's path. Only the first copy gets the bucket back, to check it.
fn in_child(job: impl FnOnce(&Context, &str)) -> Option<Bucket> {
    if let Ok(place) = std::env::var(PLACE) {
        job(&Context::builder().memory(16 << 20).threads(2).build().unwrap(), &place);
        return None;
    }
    let (bucket, test) = (Bucket::new(), std::thread::current());
    let mut child = client(&std::env::current_exe().unwrap(), moto::port());
    child.args(["--exact", test.name().unwrap()]).env(PLACE, format!("s3://{}", bucket.name));
    assert!(child.succeeds().contains(" 1 passed"));
    Some(bucket)
}

#[test]
fn text_csv_and_json_are_saved_and_read() {
    let Some(bucket) = in_child(|ctx, place| {
        let pairs = vec![("a".to_owned(), 1u32), ("b".to_owned(), 2)];
        let data = ctx.parallelize(pairs.clone());
        data.save_as_text_file(format!("{place}/text")).unwrap();
        data.save_as_csv(format!("{place}/csv")).unwrap();
        data.save_as_jsonl(format!("{place}/json")).unwrap();
        assert_eq!(ctx.text_file(format!("{place}/text")).collect().unwrap(), ["a\t1", "b\t2"]);
        let csv = ctx.csv_file_with::<(String, u32)>(
            format!("{place}/c*/*.csv"),
            CsvOptions::default().header(false),
        );
        assert_eq!(csv.collect().unwrap(), pairs);
        let json = ctx.jsonl_file::<(String, u32)>(format!("{place}/json/"));
        assert_eq!(json.collect().unwrap(), pairs);
        let error = data.save_as_csv(format!("{place}/csv")).unwrap_err();
        assert!(error.to_string().contains("it already exists"), "{error}");
    }) else {
        return;
    };
    assert_eq!(bucket.keys()[..2], ["csv/_SUCCESS", "csv/part-00000.csv"]);
}

#[test]
fn object_files_keep_their_partitioning() {
    let Some(bucket) = in_child(|ctx, place| {
        let squares = ctx.range(0..20_000).map(|n| (n, n * n));
        squares.partition_by(HashPartitioner::new(3)).save_as_object_file(place).unwrap();
        let (saved, before) = (ctx.object_file::<(u64, u64)>(place), ctx.stats().shuffles);
        assert_eq!(saved.join(&ctx.parallelize([(7, 'x')])).collect().unwrap(), [(7, (49, 'x'))]);
        assert_eq!((saved.count().unwrap(), ctx.stats().shuffles), (20_000, before + 1));
    }) else {
        return;
    };
    assert_eq!(bucket.keys(), ["_MANIFEST", "_SUCCESS", "part-00000", "part-00001", "part-00002"]);
}

#[test]
fn a_failed_save_leaves_nothing() {
    let Some(bucket) = in_child(|ctx, place| {
        let numbers = ctx.parallelize([1.0]).union(&ctx.parallelize([2.0]));
        let error = numbers.union(&ctx.parallelize([f64::NAN])).save_as_jsonl(place).unwrap_err();
        assert_eq!(error.kind(), overspill::ErrorKind::BadRecord);
    }) else {
        return;
    };
    assert!(bucket.keys().is_empty());
}

#[test]
fn an_object_is_read_at_any_offset_even_from_inside_a_runtime() {
    in_child(|ctx, place| {
        ctx.parallelize(["0123456789"]).save_as_text_file(place).unwrap();
        let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
        runtime.block_on(async {
            let sources = Source::list(&[place.into()]).unwrap();
            let (object, mut bytes) = (sources[0].random_access().unwrap().unwrap(), [0; 4]);
            object.read_exactly(&mut bytes, 7).unwrap();
            assert_eq!((object.size(), &bytes), (11, b"789\n"));
            assert!(object.read_exactly(&mut bytes, 8).is_err());
        });
    });
}

#[test]
fn sequence_files_are_saved_and_read() {
    in_child(|ctx, place| {
        let pairs = ctx.range(0..20_000).map(|n| (format!("k{n}"), n as i64));
        pairs.save_as_sequence_file(place).unwrap();
        let saved = ctx.sequence_file::<String, i64>(place);
        assert_eq!(saved.collect().unwrap(), pairs.collect().unwrap());
    });
}
