//! The accumulator gives the results of the exact path, and finds the same rows bad.

use std::sync::Mutex;

use overspill_spill::{Combined, Cut, KeyRange, KeyRanges, Keys, Shuffle, StateTable};

use super::*;
use crate::formats::Batch;

const LISTS: [&str; 10] = [
    ALL,
    "min(x:time), max(x:time), count(x), last(x)",
    "min(x:num), max(x:text), max($2:num)",
    "min(x:ip), max(x:ip), count(x)",
    "count(x), mean(x), max(x), median(x)",
    "min(x), max(x), count(x)",
    "first(x), last(x), count_distinct(x)",
    "sum(x * $2), max(x - $2), median(x + 1), stddev($2)",
    "p0(x), p33.3(x), p100(x), count_distinct($2), median($2)",
    "sum(x > $2), min(upper(x)), last(trim($2)), mean(if(x < 1, x, 2.50)), sum(x / 3)",
];

/// Each profile has mostly clean values, and some that sit at an edge of the cells.
const PROFILES: [&str; 8] = [
    r"2026-0[12]-01(T0[12]:00:00(\.0{1,7})?(Z|\+01:00))?|1/15/2026|1767225600(000)?|NULL|-|",
    r"10\.0\.0\.(9|10)|::ffff:10\.0\.0\.9|2001:0db8:0000:0000:0000:0000:0000:000[12]|::1|NA|",
    r"NA|None|-|DE|ZA|5|",
    r"-?[1-9][0-9]{0,2}\.[0-9]{2}|[0-9]|[0-9]|[0-9]\.[0-9]{1,6}|-0\.0|3e-06|007|",
    r"-?9{17,19}|-?9\.9{16,17}|0\.0{17,19}1|[0-9]{40}|1e30|[0-2]",
    r"[a-c]{1,3}|[ab]{29,32}|a{30}[ab]{0,2}|a{254,256}|2026-0[12]-01|[a-c]\x00?|7|",
    r"[0-9]{1,3}|[0-9]{1,3}|[0-9]{1,3}|n/a|1,234|\(5\)",
    r"[0-9],[05]{1,2}|-1,5|[0-9]\.5|1\.500|[0-9]",
];

/// A row's group, and its two fields with their kinds.
type TestRow = (u8, [(String, u8); 2]);

/// The fields of each group's result, and the number and the message of each bad row.
type Outcome = (Vec<Vec<(Vec<u8>, Kind)>>, Vec<(usize, String)>);

fn rows_of(rows: &[TestRow]) -> RowBuf {
    let mut built = RowBuf::default();
    for (_, fields) in rows {
        for (text, kind) in fields {
            built.push(Field { bytes: text.as_bytes(), kind: Kind::from_byte(*kind) });
        }
        built.end_row(false);
    }
    built
}

fn owned(row: &RowBuf) -> Vec<(Vec<u8>, Kind)> {
    row.row().fields().map(|field| (field.bytes.to_vec(), field.kind)).collect()
}

fn exactly(aggregates: &Aggregates, rows: &[TestRow]) -> Outcome {
    let (built, mut bad) = (rows_of(rows), Vec::new());
    let (mut exact, mut groups) =
        (ExactPath::new(aggregates, 0), BTreeMap::<u8, PendingRecords>::new());
    for (number, (group, _)) in rows.iter().enumerate() {
        let row =
            (&built.batch().row(number as u16), Position { piece: 0, row: number as u64 + 1 });
        match exact.add_row(row, &[], &mut PendingRecords::default()) {
            Ok(()) => exact.add_row(row, &[], groups.entry(*group).or_default()).unwrap(),
            Err(error) => bad.push((number, error.to_string())),
        }
    }
    (groups.values().map(|records| owned(&finish(aggregates, records, &[]).1)).collect(), bad)
}

fn in_batches(aggregates: &Aggregates, rows: &[TestRow], len: usize, engine: &Engine) -> Outcome {
    let (built, bad, shuffle) = (rows_of(rows), Mutex::new(Vec::new()), Shuffle::new());
    let keys: Vec<u8> = rows.iter().map(|row| row.0).collect();
    let ranges: Vec<_> = (0..rows.len() as u32).map(|row| row..row + 1).collect();
    let fill = |worker: &overspill_spill::Worker<'_>| -> Result<()> {
        let mut table = StateTable::new(&shuffle, worker)?;
        let portion = |next: usize| -> Batch<'_> {
            built.batch().with_rows(&built.batch().rows()[next..rows.len().min(next + len)])
        };
        let mut accumulator = Accumulator::new(aggregates, 0, &portion(0));
        let (mut next, mut states) = (0, Vec::new());
        while next < rows.len() {
            let (batch, at) = (portion(next), Position { piece: 0, row: next as u64 + 1 });
            let len = match accumulator.read(&batch, at) {
                (0, Some(error)) => {
                    bad.lock().unwrap().push((next, error.to_string()));
                    next += 1;
                    continue;
                }
                (len, _) => len,
            };
            let lookups = Keys { bytes: &keys, ranges: &ranges[next..next + len] };
            let put_key = |index: usize, out: &mut Vec<u8>| out.push(keys[next + index]);
            table.locate(lookups, accumulator.blank(), put_key, &mut states);
            let groups = Groups {
                states: &states,
                key_states: &states,
                repeats: None,
                kinds: &[],
                put_key: &put_key,
            };
            match states.len() {
                0 => table.spill(accumulator.exporter())?,
                _ => accumulator.fold((&batch, at), &groups, &mut table)?,
            }
            next += states.len();
        }
        Ok(table.finish(accumulator.exporter())?)
    };
    engine.stage(Shuffle::writer_memory(engine), fill).unwrap();

    let sorted = shuffle.finish(engine).unwrap();
    let whole = Cut::BetweenPrefixes(&|_| 0);
    let ranges = KeyRanges::new(engine, &[&sorted], KeyRange::default(), whole, 0).unwrap();
    let (mut reader, mut combined) = (ranges.reader(engine.budget()).unwrap(), Combined::default());
    let mut groups = BTreeMap::<u8, PendingRecords>::new();
    while reader.next_range().unwrap().is_some() {
        let (merge, mut combiner) = (&mut reader.merges()[0], aggregates.combiner());
        while let Some((key, value)) = combined.read(merge, &mut combiner).unwrap() {
            groups.entry(key[0]).or_default().push(0, &[&key[1..]], value);
        }
    }
    let results = groups.values().map(|it| owned(&finish_on(engine, aggregates, it, &[]).1));
    (results.collect(), bad.into_inner().unwrap())
}

fn test_rows() -> impl Strategy<Value = Vec<TestRow>> {
    let column = || proptest::sample::select(&PROFILES[..]);
    (column(), column(), 1..3u8)
        .prop_flat_map(|(a, b, kinds)| vec((0..3u8, [(a, 0..kinds), (b, 0..kinds)]), 1..200))
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn batches_give_what_the_exact_path_gives(
        rows in test_rows(),
        list in proptest::sample::select(&LISTS[..]),
        decimal_comma: bool,
        len in prop_oneof![1..8usize, Just(200)],
        threshold in prop_oneof![Just(None), Just(Some(2 << 10)), Just(Some(600))],
    ) {
        let aggregates = bind(list, Locale { decimal_comma, ..Locale::default() }).unwrap();
        let outcome = in_batches(&aggregates, &rows, len, &engine(threshold));
        prop_assert_eq!(outcome, exactly(&aggregates, &rows));
    }
}

/// With room for 75 values in memory, the others are spooled.
#[test]
fn percentiles_and_distinct_counts_of_a_spooled_group_are_exact() {
    let list = "p0(x), p1(x), median(x), p99.9(x), p100(x), count_distinct(x)";
    let aggregates = bind(list, Locale::default()).unwrap();
    let spellings: [fn(usize) -> String; 4] = [
        |n| format!("{}.{}", n * 7919 % 1000, n % 7),
        |n| n.to_string(),
        |n| (n % 3).to_string(),
        |n| format!("-1{}.{:020}", n % 2, n * 7919 % 500),
    ];
    for spell in spellings {
        let rows: Vec<TestRow> =
            (0..1000).map(|n| (0, [(spell(n), 0), (String::new(), 0)])).collect();
        let engine = engine(Some(600));
        assert_eq!(in_batches(&aggregates, &rows, 100, &engine), exactly(&aggregates, &rows));
    }
}
