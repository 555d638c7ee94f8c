//! What another writer wrote is read, and gives the answers that its text gives.

use parquet::basic::{Compression, Encoding};
use parquet::file::properties::{WriterProperties, WriterVersion};

use crate::foreign::{Leaf, write_parquet};
use crate::shell::Shell;
use crate::table;

#[test]
fn every_codec_and_encoding_in_both_versions() {
    use Compression::*;
    use Encoding::*;
    let codecs = [
        UNCOMPRESSED,
        SNAPPY,
        GZIP(Default::default()),
        BROTLI(Default::default()),
        LZ4,
        LZ4_RAW,
        ZSTD(Default::default()),
    ];
    // Those of the integers, the floats, the strings and the bytes of one length.
    let encodings = [
        [PLAIN; 4],
        [DELTA_BINARY_PACKED, PLAIN, DELTA_BYTE_ARRAY, DELTA_BYTE_ARRAY],
        [BYTE_STREAM_SPLIT, BYTE_STREAM_SPLIT, DELTA_LENGTH_BYTE_ARRAY, BYTE_STREAM_SPLIT],
    ];
    let sh = Shell::with(&[]);
    for case in 0..2 * codecs.len() {
        let [integers, floats, strings, fixed] = encodings[case % 3];
        // A dictionary that is full gives way to the other encoding.
        let properties = WriterProperties::builder()
            .set_writer_version([WriterVersion::PARQUET_1_0, WriterVersion::PARQUET_2_0][case % 2])
            .set_compression(codecs[case / 2])
            .set_dictionary_enabled(case % 4 < 2)
            .set_dictionary_page_size_limit(900)
            .set_data_page_size_limit(700)
            .set_write_batch_size(37)
            .set_encoding(integers)
            .set_column_encoding("ok".into(), [PLAIN, RLE][case % 2])
            .set_column_encoding("ratio".into(), floats)
            .set_column_encoding("name".into(), strings)
            .set_column_encoding("code".into(), fixed);
        table::write(&sh, properties, 2, 1100);
        assert!(sh.ok("cat t.parquet --to csv") == sh.read("t.csv"), "case {case}");
    }
}

#[test]
fn every_verb_gives_what_it_gives_on_text() {
    let sh = table::shell();
    for job in [
        "group @ --by small,ok --agg 'count, sum(price), mean(ratio), min(day), max(at), max(name)'",
        "group @ --by name,day --agg 'sum(price * (1 - small)), median(price), first(code)'",
        "group @ --by price --agg 'count_distinct(small), stddev(ratio), last(at)'",
        "group @ --by 'bucket(at, 1d)' --agg 'sum(ok == true), count(ratio)'",
        "freq @ --by ratio --all",
        "sort @ --by price:desc,name",
        "sort @ --by at:desc then head -n 3 --by small",
        "distinct @ --by day,ok --keep-order",
        "select 'id % 7, price + ratio, hour(at), day + 1d, upper(name), small == 0' @",
        "filter 'ok and price > 500.5 or name ~ \"^é\"' @",
        "window @ --by small --order at --add 'running_sum(price), lag(day)'",
        "pivot @ --by day --on small --agg 'sum(price)'",
        "join @ t.csv --on id",
        "join t.csv @ --on price,day --left",
        "sample @ -n 50 --seed 1",
    ] {
        let expected = sh.ok(&format!("{} --to csv", job.replace('@', "t.csv")));
        assert!(expected.lines().count() > 5, "{job}");
        sh.always(&format!("{} --to csv", job.replace('@', "t.parquet")), &expected);
    }
}

#[test]
fn a_filter_leaves_out_just_the_row_groups_that_have_no_row_for_it() {
    let sh = table::shell();
    for (condition, groups) in [
        ("id == 500", 1),
        ("id < 500", 1),
        ("id <= 500", 2),
        ("id > 2499", 1),
        ("id >= 2499.5", 1),
        ("2499 <= id", 2),
        ("id > 1e9", 0),
        ("id in (3, 2999)", 2),
        ("id < 10 or id > 2990", 2),
        ("id > 600 and id < 900 and small == 1", 1),
        ("id != 7", 6),
        ("not (id > 10)", 6),
        ("id < 10 or small == 1", 6),
        ("price > 1000", 0),
        ("ratio < -20", 0),
        ("day < \"2026-01-11\"", 1),
        ("day <= \"2026-01-11\"", 2),
        ("at < \"2026-01-11 10:00:00.5\"", 1),
        ("at < \"2026-01-11T10:00:00.5001Z\"", 2),
        ("at >= \"2026-02-22T04:00:00+02:00\"", 1),
        ("code == \"c120\"", 1),
        ("code == \"\"", 6),
        ("name + 1 > 0 and id < 0", 6),
    ] {
        let flag = if condition.starts_with("name") { "--on-error skip" } else { "" };
        let job = |file| format!("filter '{condition}' {file} --to csv {flag}");
        let (rows, figures) = sh.measure(&job("t.parquet"));
        assert!(rows == sh.measure(&job("t.csv")).0, "{condition}");
        let read = ["rows_in", "rows_skipped"].map(|name| figures[name].as_u64().unwrap());
        assert_eq!(read[0] + read[1], 500 * groups, "{condition}");
    }
}

#[test]
fn nested_values_are_json_and_paths_reach_into_them() {
    let fields = "
        optional group user { required int32 id; optional group home { optional binary city (string); } }
        optional group tags (list) { repeated group list { optional binary element (string); } }
        optional group sizes (map) {
            repeated group key_value { required int32 key; optional double value; }
        }";
    let leaf = |values: &[&str], defined: &[i16], repeated: &[i16]| Leaf {
        values: values.iter().map(|&it| it.into()).collect(),
        defined: defined.into(),
        repeated: repeated.into(),
    };
    let leaves = vec![
        leaf(&["1", "2"], &[1, 1, 0], &[]),
        leaf(&["Oslo"], &[3, 1, 0], &[]),
        leaf(&["a\"b", ""], &[3, 2, 3, 1, 0], &[0, 1, 1, 0, 0]),
        leaf(&["7", "8"], &[1, 2, 2, 0], &[0, 0, 1, 0]),
        leaf(&["1.5"], &[1, 3, 2, 0], &[0, 0, 1, 0]),
    ];
    let sh = Shell::with(&[]);
    write_parquet(&sh.path("n.parquet"), fields, Default::default(), [leaves]);
    let rows = r#"{"user":{"id":1,"home":{"city":"Oslo"}},"tags":["a\"b",null,""],"sizes":{}}
{"user":{"id":2,"home":null},"tags":[],"sizes":{"7":1.5,"8":null}}
{"user":null,"tags":null,"sizes":null}
"#;
    sh.always("cat n.parquet --to jsonl", rows);
    let paths =
        "select 'user.id + 1 as i, user.home.city as c, tags.0 as t, sizes.7 as s' n.parquet";
    sh.always(&format!("{paths} --to csv"), "i,c,t,s\n2,Oslo,\"a\"\"b\",\n3,,,1.5\n\"\",,,\n");

    sh.ok("sort n.parquet --by user.id -o again.parquet");
    sh.gives("cat again.parquet --to jsonl", rows);
    assert_eq!(
        crate::writing::types(&sh, "again.parquet"),
        "user.id int32, user.home.city string, tags.list.element string, sizes.key_value.key int32, \
         sizes.key_value.value double"
    );
}
