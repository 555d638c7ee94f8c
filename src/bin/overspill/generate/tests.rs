use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use overspill_spill::{Config, Folder};

use super::DataKind::*;
use super::*;

fn defaults(kind: DataKind, rows: u64) -> GenArgs {
    GenArgs { kind, rows: Some(rows), keys: None, skew: 1.0, seed: 0 }
}

fn generate_with(args: &GenArgs, to: Option<OutputFormat>, threads: usize) -> String {
    let folder = tempfile::tempdir().unwrap();
    let storage = Arc::new(Folder(folder.path().into()));
    let engine = Engine::new(Config { threads, ..Config::new(24 << 20, storage) });
    let path = folder.path().join("data");
    let mut output = Output::create(&path, &engine).unwrap();
    run(args, to, None, &engine, &mut output).unwrap();
    output.commit().unwrap();
    std::fs::read_to_string(path).unwrap()
}

fn generate(args: GenArgs) -> String {
    generate_with(&args, None, 2)
}

fn column(table: &str, index: usize) -> impl Iterator<Item = &str> {
    table.lines().skip(1).map(move |line| line.split(',').nth(index).unwrap())
}

/// People compare timings on this data across machines and releases, so it must never change.
#[test]
fn the_bytes_are_fixed_whatever_the_threads() {
    let checksums = [Events, Users, Access, Words].map(|kind| {
        let args = GenArgs { skew: 1.1, ..defaults(kind, 9000) };
        let data = generate_with(&args, None, 1);
        assert!(data == generate_with(&args, None, 5), "{kind:?}");
        assert!(data != generate(GenArgs { seed: 1, ..args }), "{kind:?}");
        crc32fast::hash(data.as_bytes())
    });
    assert_eq!(checksums, [353989670, 491505947, 3100443727, 2026570132]);
}

#[test]
fn events_have_exactly_the_users_of_the_user_table() {
    let events = generate(GenArgs { seed: 7, ..defaults(Events, 6000) });
    let users = generate(GenArgs { rows: None, keys: Some(3000), ..defaults(Users, 0) });
    let ids: BTreeSet<_> = column(&users, 0).collect();
    assert_eq!((events.lines().count(), ids.len()), (6001, 3000));
    assert_eq!(column(&events, 1).collect::<BTreeSet<_>>(), ids);
}

#[test]
fn urls_follow_the_skew() {
    for (skew, keys) in [(0.0, 20), (0.8, 1000), (1.0, 100_000), (4.0, 1000)] {
        let events = generate(GenArgs { skew, keys: Some(keys), ..defaults(Events, 20_000) });
        let mut counts = HashMap::new();
        column(&events, 2).for_each(|url| *counts.entry(url).or_insert(0u32) += 1);
        let top = f64::from(counts.into_values().max().unwrap());
        let expected = 20_000.0 / (1..=keys).map(|rank| (rank as f64).powf(-skew)).sum::<f64>();
        assert!((top - expected).abs() < 4.0 * expected.sqrt(), "{skew}: {top} for {expected}");
    }
}

#[test]
fn tables_come_in_other_formats_and_in_any_length() {
    let json = generate_with(&defaults(Events, 1), Some(OutputFormat::Jsonl), 1);
    let event: serde_json::Value = serde_json::from_str(&json).unwrap();
    assert!(event["bytes"].is_u64() && event["time"] == "2025-03-01T00:00:00Z", "{json}");
    let table = generate_with(&defaults(Users, 3), Some(OutputFormat::Table), 1);
    assert!(table.starts_with("user               name") && table.lines().count() == 5, "{table}");
    assert_eq!(generate(defaults(Users, 0)), "user,name,country,plan,signup\n");
    assert!(defaults(Access, 1).format(Some(OutputFormat::Jsonl)).is_err());
}

#[test]
fn counts_are_read_as_people_write_them() {
    for text in ["24M", "24m", "24_000_000", "2.4e7", "24000k", "0.024G"] {
        assert_eq!(parse_count(text), Ok(24_000_000), "{text}");
    }
    for text in ["", "M", "-1", "1.5", "1e16", "inf", "nan", "24MB"] {
        assert!(parse_count(text).is_err(), "{text}");
    }
}
