//! What we write, as the crate's reader sees it.

use std::fs::{self, File};

use parquet::basic::{Compression, ConvertedType, LogicalType};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::file::statistics::Statistics;
use parquet::schema::types::ColumnDescPtr;

use crate::foreign::write_parquet;
use crate::shell::{Shell, lines};
use crate::table;

fn open(sh: &Shell, name: &str) -> SerializedFileReader<File> {
    SerializedFileReader::new(File::open(sh.path(name)).unwrap()).unwrap()
}

fn rows(sh: &Shell, name: &str) -> Vec<String> {
    open(sh, name).into_iter().map(|row| row.unwrap().to_string()).collect()
}

/// The path and the type of each leaf column.
pub fn types(sh: &Shell, name: &str) -> String {
    let describe = |it: &ColumnDescPtr| {
        let own = match (it.converted_type(), it.logical_type_ref()) {
            (ConvertedType::DECIMAL, _) => {
                format!("decimal({},{})", it.type_precision(), it.type_scale())
            }
            (_, Some(LogicalType::Timestamp(time))) => {
                format!("{}{:?}", if time.is_adjusted_to_u_t_c { "utc " } else { "" }, time.unit)
            }
            (ConvertedType::UTF8, _) => "string".into(),
            (ConvertedType::NONE | ConvertedType::INT_32 | ConvertedType::INT_64, _) => {
                it.physical_type().to_string()
            }
            (other, _) => other.to_string(),
        };
        format!("{} {}", it.path().string(), own.to_lowercase())
    };
    let file = open(sh, name);
    let columns = file.metadata().file_metadata().schema_descr().columns();
    columns.iter().map(describe).collect::<Vec<_>>().join(", ")
}

#[test]
fn columns_from_parquet_keep_their_types_and_values() {
    let sh = table::shell();
    let sorts = ["sort t.parquet --by id", "sort t.parquet --by 'id * 2, at' --spill-threshold 4K"];
    for job in ["cat t.parquet"].into_iter().chain(sorts) {
        sh.ok(&format!("{job} -o out.parquet"));
        assert_eq!(types(&sh, "out.parquet"), types(&sh, "t.parquet"));
        assert!(rows(&sh, "out.parquet") == rows(&sh, "t.parquet"), "{job}");
    }
    sh.ok("group t.parquet --by small --agg 'max(at), min(price), count' -o out.parquet");
    assert_eq!(
        types(&sh, "out.parquet"),
        "small int_16, max_at utc millis, min_price decimal(12,2), count int64"
    );
}

#[test]
fn counts_and_floats_have_their_types_whatever_their_values_are() {
    let sh = table::shell();
    let results = "count, mean(id), sum(price), sum(ratio * 2) as r, count / 2 as half";
    for condition in ["id < 0", "id < 1", "id < 2"] {
        sh.ok(&format!(
            "filter '{condition}' t.parquet then group --by ok --agg '{results}' -o a.parquet"
        ));
        let expected = "ok boolean, count int64, mean_id double, sum_price decimal(38,2), r double, half double";
        assert_eq!(types(&sh, "a.parquet"), expected);
    }
}

#[test]
fn a_union_has_types_that_hold_those_of_all_files() {
    let sh = Shell::with(&[]);
    let older = "optional int32 n; optional float f; optional int64 t (timestamp(millis, true));
                 optional int32 u (unknown); required group s { optional int32 b; }";
    let newer = "optional int32 n (decimal(3, 1)); optional double f; optional int64 t (timestamp(nanos, true));
                 optional binary u (string); required group s { optional int32 a; optional int64 b; }";
    let leaves = |values: &[&str]| {
        [values
            .iter()
            .map(|&it| [(!it.is_empty()).then(|| it.into())].into_iter().collect())
            .collect()]
    };
    write_parquet(
        &sh.path("1.parquet"),
        older,
        Default::default(),
        leaves(&["7", "0.5", "1", "", "2"]),
    );
    write_parquet(
        &sh.path("2.parquet"),
        newer,
        Default::default(),
        leaves(&["15", "0.1", "1", "x", "3", "4"]),
    );
    sh.fails("cat 1.parquet 2.parquet -o all.parquet", &["2.parquet", "--union"]);
    sh.ok("cat 1.parquet 2.parquet --union -o all.parquet");
    assert_eq!(
        types(&sh, "all.parquet"),
        "n decimal(11,1), f double, t utc nanos, u string, s.a int32, s.b int64"
    );
    let rows = r#"{"n":7.0,"f":0.5,"t":"1970-01-01T00:00:00.001Z","u":null,"s":{"a":null,"b":2}}
{"n":1.5,"f":0.1,"t":"1970-01-01T00:00:00.000000001Z","u":"x","s":{"a":3,"b":4}}
"#;
    sh.gives("cat all.parquet --to jsonl", rows);
}

#[test]
fn columns_from_text_get_types_that_hold_every_value() {
    let sh = table::shell();
    let expected = "id int64, small int64, price decimal(5,2), ratio double, day date, \
                    at utc micros, ok boolean, name string, code string";
    sh.ok("cat t.csv -o file.parquet");
    sh.pipe(sh.read("t.csv"), "cat -o pipe.parquet").quietly("a pipe");
    for name in ["file.parquet", "pipe.parquet"] {
        assert_eq!(types(&sh, name), expected);
        assert!(sh.ok(&format!("cat {name} --to csv")) == sh.read("t.csv"));
    }

    let numbers = lines(1..200_000, |n| format!("{n},{n},{n}"));
    sh.write("late.csv", format!("a,b,c\n{numbers}A1B,01234,0.5\n"));
    sh.ok("cat late.csv -o late.parquet --memory 32M");
    assert_eq!(types(&sh, "late.parquet"), "a string, b string, c decimal(7,1)");
    sh.ok("head late.csv -o late.parquet");
    assert_eq!(types(&sh, "late.parquet"), "a int64, b int64, c int64");
}

#[test]
fn chosen_types_are_written_and_other_values_are_bad_rows() {
    let sh = Shell::with(&[("a.csv", "n,p,t\n1,2.5,2026-01-31T14:05:09+02:00\n2,0.125,\n")]);
    let job = "cat a.csv -o a.parquet --types 'n:text, p:decimal(9,2), t:timestamp'";
    sh.fails(job, &["a.csv:3", "0.125", "decimal(9,2)"]);
    assert_eq!(sh.list(), ["a.csv"]);
    sh.fails(&format!("{job} then sort --by t"), &["a.csv:3", "0.125"]);
    sh.notes(&format!("{job} then sort --by t --on-error skip"), "", &["skipped 1"]);
    let sorted = rows(&sh, "a.parquet");
    sh.notes(&format!("{job} --on-error skip"), "", &["skipped 1"]);
    assert_eq!(rows(&sh, "a.parquet"), sorted);
    assert_eq!(types(&sh, "a.parquet"), "n string, p decimal(9,2), t utc micros");
    sh.gives("cat a.parquet --to csv", "n,p,t\n1,2.50,2026-01-31T12:05:09Z\n");
}

#[test]
fn null_is_not_the_empty_string() {
    let sh = Shell::with(&[("a.jsonl", "{\"s\":\"\",\"n\":\"7\"}\n{\"s\":null,\"n\":\"8\"}\n")]);
    sh.ok("cat a.jsonl -o a.parquet");
    sh.ok("sort a.parquet --by n:desc -o b.parquet");
    assert_eq!(rows(&sh, "b.parquet"), [r#"{s: null, n: "8"}"#, r#"{s: "", n: "7"}"#]);
}

#[test]
fn the_bytes_are_the_same_at_every_budget() {
    let row = |n: usize| format!("{n},k{},x{:x}", n % 10, n.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    let sh = Shell::with(&[("a.csv", &format!("n,few,many\n{}", lines(0..130_000, row)))]);
    for job in ["sort a.csv --by many", "cat a.csv"] {
        let budgets = ["1G -j 1", "32M -j 3 --spill-threshold 64K"];
        let [ample, scarce] = budgets.map(|budget| {
            sh.ok(&format!("{job} -o a.parquet --memory {budget}"));
            fs::read(sh.path("a.parquet")).unwrap()
        });
        assert!(ample == scarce, "{job}");
    }

    let file = open(&sh, "a.parquet");
    let [first, second] = file.metadata().row_groups() else { panic!("not two row groups") };
    assert_eq!([first.num_rows(), second.num_rows()], [122_880, 7_120]);
    let has_dictionary = |at| first.column(at).dictionary_page_offset().is_some();
    assert_eq!([0, 1, 2].map(has_dictionary), [false, true, false]);
    assert!(matches!(first.column(0).compression(), Compression::ZSTD(_)));
    let Some(Statistics::Int64(n)) = second.column(0).statistics() else { panic!("no statistics") };
    assert_eq!(
        (n.min_opt(), n.max_opt(), n.null_count_opt()),
        (Some(&122_880), Some(&129_999), Some(0))
    );
    let few = second.column(1).statistics().unwrap();
    assert_eq!([few.min_bytes_opt(), few.max_bytes_opt()], [Some(&b"k0"[..]), Some(b"k9")]);
}

#[test]
fn folders_are_written_read_back_and_pruned() {
    let sh = table::shell();
    sh.ok("cat t.parquet --partition-by small,ok -o out --spill-threshold 4K");
    let part = "out/small=-3/ok=true/part-00000.parquet";
    let kept = types(&sh, "t.parquet").replace("small int_16, ", "").replace("ok boolean, ", "");
    assert_eq!(types(&sh, part), kept);
    let back = format!("sort out --by id then select {} --to csv", table::HEADER);
    sh.always(&back, &sh.read("t.csv"));

    // A file that is not opened cannot fail.
    sh.write(part, "damaged");
    sh.fails("group out --to csv", &[part]);
    let job = |input| format!("filter 'small + 1 > 0' {input} then freq --by small --to csv");
    sh.write("out/small=-1/ok=true/part-00000.parquet", "damaged");
    sh.always(&job("out"), &sh.ok(&job("t.csv")));
}
