//! Public files, which are not part of the project. `OVERSPILL_CORPUS` names their folder.

use std::collections::{HashMap, HashSet};

use super::*;

fn path(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("OVERSPILL_CORPUS").unwrap()).join(name)
}

fn read(job: &Job, name: &str) -> Outcome {
    job.run(&[path(name)]).unwrap()
}

#[test]
#[ignore = "needs OVERSPILL_CORPUS"]
fn csv_spectrum() {
    let files: Vec<_> =
        path("csv-spectrum/csvs").read_dir().unwrap().map(|f| f.unwrap().path()).collect();
    assert_eq!(files.len(), 11);
    for file in files {
        let json = path("csv-spectrum/json").join(file.with_extension("json").file_name().unwrap());
        let expected: Vec<HashMap<String, String>> =
            serde_json::from_slice(&std::fs::read(json).unwrap()).unwrap();
        let read = Job::default().run(&[file]).unwrap();
        let rows =
            read.cells().into_iter().map(|row| read.header.iter().cloned().zip(row).collect());
        assert_eq!(rows.collect::<Vec<HashMap<_, _>>>(), expected);
    }
}

#[test]
#[ignore = "needs OVERSPILL_CORPUS"]
fn tables_as_people_save_them() {
    for (name, expected) in [
        ("mac_newlines", "a|b|c / 1|2|3 / Once upon\na time|5|6"),
        ("test_latin1", "a|b|c / 1|2|3 / 4|5|©"),
        ("test_locale", "a|b|c / 1,7|200.000.000|"),
        ("test_utf16_big", "a|b|c / 1|2|3 / 4|5|ʤ"),
        ("test_utf16_little", "a|b|c / 1|2|3 / 4|5|ʤ"),
        ("test_utf8_bom", "foo|bar|baz / 1|2|3 / 4|5|ʤ"),
    ] {
        assert_eq!(read(&Job::default(), &format!("csv/{name}.csv")).table(), expected);
    }
    let holidays = read(&Job::default(), "csv/syukujitsu.csv").lines();
    assert_eq!((holidays.len(), holidays[0].as_str()), (1067, "1955/1/1|元日"));
    let states =
        read(&Job::of(&["State Name", "TOTAL"]), "csv/FY09_EDU_Recipients_by_State.csv").lines();
    assert_eq!((states.len(), states[0].as_str()), (52, "ALABAMA|12,426"));

    let no_header = Job::of(&["c3", "c4"]).with(|options| options.no_header = true);
    let friends = read(&no_header, "course/fakefriends.csv").cells();
    let at_33 =
        friends.iter().filter(|row| row[0] == "33").map(|row| row[1].parse::<u32>().unwrap());
    assert_eq!((at_33.clone().sum::<u32>(), at_33.count()), (3904, 12));
}

#[test]
#[ignore = "needs OVERSPILL_CORPUS"]
fn access_log() {
    let read = read(&Job::of(&["ip", "status", "bytes", "path", "time"]), "logs/access.log");
    assert!(read.summary.as_ref().unwrap().contains("access.log:8899: "));
    assert_eq!((read.stats.rows, read.stats.skipped), (9999, 1));
    let rows = read.cells();
    let count = |column: usize, text| rows.iter().filter(|row| row[column] == text).count();
    assert_eq!(["200", "304", "404"].map(|status| count(1, status)), [9125, 445, 213]);
    assert_eq!(["/favicon.ico", "/", "/style2.css"].map(|path| count(3, path)), [807, 575, 546]);
    assert_eq!(rows.iter().map(|row| &row[0]).collect::<HashSet<_>>().len(), 1753);
    let bytes: u64 = rows.iter().filter_map(|row| row[2].parse::<u64>().ok()).sum();
    assert_eq!((bytes, count(2, "")), (2_747_282_505, 669));
    let on = |day| rows.iter().filter(|row| row[4].starts_with(&format!("2015-05-{day}T"))).count();
    assert_eq!([17, 18, 19, 20].map(on), [1632, 2893, 2896, 2578]);
}

#[test]
#[ignore = "needs OVERSPILL_CORPUS"]
fn json_lines() {
    let prometheus = read(&Job::default(), "logs/prometheus.log");
    assert_eq!((prometheus.format, prometheus.stats.rows), (InputFormat::Jsonl, 33));
    let films = |name: &str| read(&Job::default().skipping(), &format!("jsonl/{name}"));
    let expected = films("example_n.ndjson").lines();
    assert_eq!((expected.len(), expected[2].as_str()), (5, "3|The Firm"));
    for name in ["example_r.ndjson", "example_rn.ndjson", "example_rn.ndjson.gz"] {
        assert_eq!(films(name).lines(), expected);
    }
    assert_eq!(films("different_schemas.ndjson").lines()[1], "2|");
    assert_eq!(films("inconsistent_schemas.ndjson").lines()[2], "[3]|The Firm");
    let cut = films("unterminated_quotes.ndjson").stats;
    assert_eq!((cut.rows, cut.skipped), (4, 1));
}
