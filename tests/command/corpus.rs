//! Known answers on public files. `OVERSPILL_CORPUS` names their folder.

use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::shell::Shell;

fn corpus() -> PathBuf {
    std::env::var_os("OVERSPILL_CORPUS").expect("OVERSPILL_CORPUS names a folder").into()
}

/// A folder with a copy of the files in one of the corpus.
fn shell(folder: impl AsRef<Path>) -> Shell {
    let sh = Shell::with(&[]);
    for entry in corpus().join(folder).read_dir().unwrap().map(Result::unwrap) {
        sh.write(entry.file_name().to_str().unwrap(), std::fs::read(entry.path()).unwrap());
    }
    sh
}

/// Checks `line` in memory and with tiny tables, and returns the runs that it then wrote.
#[track_caller]
fn runs(sh: &Shell, line: &str, expected: &str) -> u64 {
    let [in_memory, spilling] = ["", "--spill-threshold 4K"].map(|flag| {
        let (output, figures) = sh.measure(&format!("{line} --to lines --out-delimiter , {flag}"));
        assert_eq!(output, expected, "{line} {flag}");
        figures["runs"].as_u64().unwrap()
    });
    assert_eq!(in_memory, 0, "{line}");
    spilling
}

#[test]
#[ignore = "needs OVERSPILL_CORPUS"]
fn course() {
    let sh = shell("course");
    let friends = "fakefriends.csv --no-header then group --by c3 --agg 'sum(c4), count' \
                   then filter 'c3 in (26, 33, 55)'";
    let weather = |kind: &str, pick: &str| {
        format!(
            "1800.csv --no-header then filter 'c3 == \"{kind}\"' then group --by c1 \
             --agg '{pick}(c4) as t' then select 'c1, round(t * 0.18 + 32, 2)'"
        )
    };
    let orders = "customer-orders.csv --no-header then group --by c1 --agg 'sum(c3)' \
                  then sort --by 2:desc then head -n 3";
    for (job, expected) in [
        (friends, "26,4115,17\n33,3904,12\n55,3842,13\n"),
        (&weather("TMIN", "min"), "EZE00100082,7.70\nITE00100554,5.36\n"),
        (&weather("TMAX", "max"), "EZE00100082,90.14\nITE00100554,90.14\n"),
        (orders, "68,6375.45\n73,6206.20\n39,6193.11\n"),
    ] {
        runs(&sh, &format!("cat {job}"), expected);
        // A few keys fit even the smallest table, but a sort holds every row.
        assert!(runs(&sh, &format!("sort {job}"), expected) > 1, "{job}");
    }
}

#[test]
#[ignore = "needs OVERSPILL_CORPUS"]
fn logs() {
    let sh = shell("logs");
    sh.notes("group access.log", "count\n9999\n", &["skipped 1 bad row", "access.log:8899"]);
    runs(&sh, "freq access.log --by status -n 3", "200,9125\n304,445\n404,213\n");
    runs(
        &sh,
        "group access.log --by 'bucket(time, 1d)' then select count",
        "1632\n2893\n2896\n2578\n",
    );
    let totals = "group access.log --agg 'count_distinct(ip), sum(bytes), sum(bytes == \"\")'";
    assert!(runs(&sh, totals, "1753,2747282505,669\n") > 1);
    let paths = "/favicon.ico,807\n/,575\n/style2.css,546\n";
    assert!(runs(&sh, "freq access.log --by path -n 3", paths) > 1);
    sh.gives("group prometheus.log --agg 'count(level) as n'", "{\"n\":33}\n");
}

#[test]
#[ignore = "needs OVERSPILL_CORPUS"]
fn csv_spectrum() {
    let (sh, answers) = (shell("csv-spectrum/csvs"), shell("csv-spectrum/json"));
    assert_eq!(sh.list().len(), 11);
    for name in sh.list() {
        let rows = sh.ok(&format!("cat {name} --to jsonl"));
        let rows: Value = rows.lines().map(|row| row.parse::<Value>().unwrap()).collect();
        let expected: Value = answers.read(&name.replace(".csv", ".json")).parse().unwrap();
        assert_eq!(rows, expected, "{name}");
    }
}

#[test]
#[ignore = "needs OVERSPILL_CORPUS"]
fn tables_as_people_save_them() {
    let sh = shell("csv");
    sh.gives("cat test_utf8_bom.csv", "foo,bar,baz\n1,2,3\n4,5,ʤ\n");
    sh.gives("cat test_utf16_big.csv", "a,b,c\n1,2,3\n4,5,ʤ\n");
    sh.gives("cat test_utf16_little.csv", "a,b,c\n1,2,3\n4,5,ʤ\n");
    sh.notes("cat test_latin1.csv", "a,b,c\n1,2,3\n4,5,©\n", &["--encoding"]);
    sh.gives("cat mac_newlines.csv", "a,b,c\n1,2,3\n\"Once upon\na time\",5,6\n");
    sh.notes("select 'a + b' test_locale.csv --to lines", "200000001.7\n", &["--thousands"]);
    sh.gives("select 'a + b' test_locale.csv --thousands . --to lines", "200000001.7\n");
    let states = "head FY09_EDU_Recipients_by_State.csv -n 2 then group --agg 'sum(total)'";
    sh.notes(&format!("{states} --to lines"), "13584\n", &["1,234.5", "--decimal-comma"]);
    sh.gives(&format!("{states} --thousands , --to lines"), "13584\n");
    sh.notes(
        "group syukujitsu.csv --agg 'count, first(1), first(2)' --to lines",
        "1067\t1955/1/1\t元日\n",
        &["--encoding"],
    );
}

#[test]
#[ignore = "needs OVERSPILL_CORPUS"]
fn json_lines() {
    let sh = shell("jsonl");
    let films = sh.read("example_n.ndjson") + "\n";
    for name in ["n.ndjson", "r.ndjson", "rn.ndjson", "rn.ndjson.gz"] {
        sh.gives(&format!("select id,name example_{name}"), &films);
    }
    let counts = "--agg 'count, count(name)' --to lines";
    sh.gives(&format!("group different_schemas.ndjson {counts}"), "5\t3\n");
    sh.gives(&format!("group inconsistent_schemas.ndjson {counts}"), "5\t4\n");
    let broken = format!("group unterminated_quotes.ndjson {counts}");
    sh.fails(&broken, &["unterminated_quotes.ndjson:3"]);
    sh.notes(&format!("{broken} --on-error skip"), "4\t4\n", &["skipped 1"]);
}
