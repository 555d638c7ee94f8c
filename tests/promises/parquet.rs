//! Parquet in and out: more rows than fit, long rows, and pages or footers that cannot fit.

#[path = "../common/parquet.rs"]
mod foreign;

use parquet::basic::Compression;
use parquet::file::properties::{WriterProperties, WriterPropertiesBuilder};

use self::foreign::write_parquet;
use crate::lab::Lab;
use crate::model::{Row, Verb, own_key, rows};
use crate::{BUDGET, MIB, scaled, some};

/// Writes `left.parquet` as another program would, in row groups of so many rows.
fn write(lab: &Lab, rows: &[Row], group_len: usize, properties: WriterPropertiesBuilder) {
    let fields = "optional binary k (string); optional binary v (string); optional int64 n;";
    let group = |rows: &[Row]| {
        let leaf = |at: usize| rows.iter().map(|row| Some(row.fields()[at].to_string())).collect();
        (0..3).map(leaf).collect()
    };
    let properties = properties.set_compression(Compression::SNAPPY).set_write_batch_size(1);
    write_parquet(&lab.path("left.parquet"), fields, properties, rows.chunks(group_len).map(group));
}

/// Checks that a sort of `left.parquet` is refused for `cause`, and works with the budget it names.
fn check_refusal(lab: &Lab, rows: &[Row], cause: &str) {
    let line = "sort left.parquet --by k";
    let said =
        lab.start(&format!("{line} -o out/rows")).fails(&["left.parquet", cause, "--memory "]);
    let enough = said.split("--memory ").nth(1).unwrap().split([' ', ',', ';']).next().unwrap();
    lab.check(&format!("{line} --memory {enough}"), &Row::HEADER, Verb::Sort.answer(rows, &[]));
}

#[test]
fn one_row_group_that_outgrows_the_budget_goes_through_every_verb() {
    let (lab, rows) = (Lab::new(), rows(|n| own_key(n / 2)));
    write(&lab, &rows, usize::MAX, WriterProperties::builder());
    let verbs = [Verb::Join("--full", false)].into_iter().chain(Verb::UNARY);
    for verb in some(4, verbs) {
        let line = format!("{} -j 64", verb.line("left.parquet", "left.parquet"));
        lab.check(&line, verb.header(), verb.answer(&rows, &rows));
    }
}

#[test]
fn text_becomes_parquet_and_is_written_again() {
    let long = |n| Row { k: own_key(n / 2), v: format!("v{}{n}", "x".repeat(BUDGET / 128)), n };
    for rows in [rows(own_key), (0..scaled(40, 1000)).map(long).collect()] {
        let lab = Lab::with(&rows);
        lab.start("cat left.csv -o a.parquet -j 64").succeeds();
        lab.start("sort a.parquet --by k -o b.parquet -j 64").succeeds();
        lab.check("cat b.parquet", &Row::HEADER, Verb::Sort.answer(&rows, &[]));
    }
}

#[test]
fn each_of_many_keys_gets_a_file() {
    let keys = scaled(300, 20_000);
    let rows = rows(|n| own_key(if n % 2 == 0 { 0 } else { n % keys }));
    let lab = Lab::with(&rows);
    lab.start("cat left.csv --to parquet --partition-by k -o parts -j 64").succeeds();
    let line = "sort parts --by k then select k,v,n";
    lab.check(line, &Row::HEADER, Verb::Sort.answer(&rows, &[]));
}

#[test]
fn a_page_that_cannot_fit_is_refused_with_a_budget_that_does() {
    let (lab, rows) = (Lab::new(), rows(own_key));
    let one_page = WriterProperties::builder()
        .set_dictionary_enabled(false)
        .set_data_page_size_limit(30 * MIB)
        .set_data_page_row_count_limit(usize::MAX);
    write(&lab, &rows, usize::MAX, one_page);
    check_refusal(&lab, &rows, "a page of each column");
    lab.check("select k,n left.parquet", &["k", "n"], {
        Box::new(rows.iter().map(|row| vec![(&row.k).into(), row.n.to_string().into()]))
    });
}

#[test]
fn so_is_a_footer() {
    let rows: Vec<_> = (0..9000).map(|n| Row { k: own_key(n), v: "v".into(), n }).collect();
    let lab = Lab::new();
    write(&lab, &rows, 1, WriterProperties::builder());
    check_refusal(&lab, &rows, "its footer");
}

#[test]
fn so_is_a_row_that_is_far_longer_than_the_others() {
    let v = |n| if n == 700 { "v".repeat(MIB) } else { "v".into() };
    let rows: Vec<_> = (0..9000).map(|n| Row { k: own_key(n), v: v(n), n }).collect();
    let lab = Lab::new();
    write(&lab, &rows, usize::MAX, WriterProperties::builder().set_dictionary_enabled(false));
    check_refusal(&lab, &rows, "near row");
}
