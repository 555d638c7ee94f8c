//! Every operator gives its oracle's answer, however much it spills.

use std::collections::BTreeSet;
use std::hash::{BuildHasherDefault, Hasher, RandomState};

use overspill_spill::{Cursor, Cut, DistinctCounter, Engine, KeyRange, Keys, Lookup, Matches};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::disk::TestDisk;
use crate::jobs::*;

/// A hash with four values.
#[derive(Default)]
struct Weak(u64);

impl Hasher for Weak {
    fn write(&mut self, bytes: &[u8]) {
        self.0 = bytes.iter().map(|&byte| u64::from(byte)).sum();
    }

    fn finish(&self) -> u64 {
        self.0 << 62
    }
}

/// Keys that stress the comparisons: zero bytes, prefixes of each other, long shared starts.
fn key_of(shape: usize, n: u64) -> Vec<u8> {
    match shape {
        0 => n.to_string().into(),
        1 => (0..n % 23).map(|bit| [0, 1, 0, 0xff][(n >> bit & 3) as usize]).collect(),
        2 => format!("https://example.org/{}/{n}", "deep/".repeat(n as usize % 9)).into(),
        3 => [vec![b'p'; 1000], n.to_string().into()].concat(),
        4 => vec![b'a'; n as usize % 500],
        _ => [vec![b'x'; if n.is_multiple_of(50) { 40_000 } else { 1 }], n.to_string().into()]
            .concat(),
    }
}

prop_compose! {
    fn input(most: u64)(
        count in 0..most, seed in 0..1000u64, shape in 0..6usize, keys in 0..14u32,
    ) -> (u64, u64, usize, u64) {
        (count, seed, shape, 1 << keys)
    }
}

fn make((count, seed, shape, keys): (u64, u64, usize, u64)) -> Vec<Record> {
    records(count, seed, |n| key_of(shape, n % keys))
}

/// Engines that keep everything in memory, merge once, and merge several times.
fn engines() -> [Engine; 3] {
    let disk = TestDisk::default();
    [(64 << 20, 3, None), (32 << 20, 2, Some(64 << 10)), (3 << 20, 1, Some(4 << 10))]
        .map(|(memory, threads, threshold)| engine(&disk, memory, threads, threshold))
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 40, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn sort_is_a_stable_sort(input in input(6000)) {
        let input = make(input);
        for engine in engines() {
            prop_assert!(sort(&engine, &input)? == sort_oracle(&input));
        }
    }

    #[test]
    fn group_sums_like_a_map(input in input(6000)) {
        let input = make(input);
        for engine in engines() {
            prop_assert!(group(&engine, &input, RandomState::new())? == group_oracle(&input));
        }
    }

    #[test]
    fn group_survives_a_weak_hash(input in input(1000)) {
        let (input, weak) = (make(input), BuildHasherDefault::<Weak>::new());
        for engine in engines() {
            prop_assert!(group(&engine, &input, weak.clone())? == group_oracle(&input));
        }
    }

    #[test]
    fn every_join_matches_nested_loops(left in input(40), right in input(1200), flip: bool) {
        let (left, right) = (make(left), make((right.0, right.1, left.2, right.3)));
        let sides = if flip { [&right[..], &left[..]] } else { [&left[..], &right[..]] };
        for (engine, kind) in engines().iter().flat_map(|e| JOIN_KINDS.map(|kind| (e, kind))) {
            prop_assert!(join(engine, sides, kind)? == join_oracle(sides, kind), "{kind:?}");
        }
    }

    #[test]
    fn keeping_the_first_records_loses_none_of_them(input in input(20_000), keep in 1..300usize) {
        let input = make((input.0, input.1, input.2 % 3, input.3));
        let first = |mut records: Vec<Record>| { records.truncate(keep); records };
        for engine in engines() {
            let sorted = shuffle(&engine, &input, keep as u64)?;
            let kept = read(&engine, &sorted, KeyRange::default())?;
            prop_assert!(first(kept) == first(sort_oracle(&input)));
        }
    }

    #[test]
    fn a_key_range_has_just_its_keys(input in input(4000), from: u16, until: u16) {
        let key = |n: u16| key_of(input.2, u64::from(n) % input.3);
        let (from, until, input) = (key(from), key(until), make(input));
        let mut expected = sort_oracle(&input);
        expected.retain(|(key, _)| (&from..&until).contains(&key));
        let keys = KeyRange { from, until: Some(until) };
        for engine in engines() {
            let sorted = shuffle(&engine, &input, u64::MAX)?;
            prop_assert!(read(&engine, &sorted, keys.clone())? == expected);
        }
    }

    #[test]
    fn a_lookup_finds_every_value_in_order(input in input(2000)) {
        let ([engine, ..], input) = (engines(), make(input));
        let sorted = shuffle(&engine, &input, u64::MAX)?;
        prop_assert!(Lookup::load(&engine, &sorted, 16)?.is_none());
        let (lookup, mut matches) = (Lookup::load(&engine, &sorted, 32 << 20)?.unwrap(), Matches::default());
        let expected = sort_oracle(&input);
        let groups: Vec<&[Record]> = expected.chunk_by(|a, b| a.0 == b.0).collect();
        let (mut bytes, mut ranges) = (Vec::new(), Vec::new());
        for key in groups.iter().map(|group| &group[0].0[..]).chain([&b"no such key"[..]]) {
            ranges.push(bytes.len() as u32..(bytes.len() + key.len()) as u32);
            bytes.extend_from_slice(key);
        }
        lookup.find(Keys { bytes: &bytes, ranges: &ranges }, &mut matches);
        for (key, group) in groups.iter().enumerate() {
            prop_assert!(lookup.values(&matches, key).eq(group.iter().map(|(_, value)| &value[..])));
        }
        prop_assert!(!matches.has(groups.len()));
    }

    #[test]
    fn a_distinct_count_is_the_size_of_a_set(counts in [0..30_000u64, 0..9u64, 0..3000u64], keys in 1..20_000u64) {
        for engine in engines() {
            let mut counter = DistinctCounter::new(&engine, engine.budget())?;
            for count in counts {
                let text = |key: u64| key.to_string().repeat(if key.is_multiple_of(99) { 51 } else { 1 });
                let texts: Vec<String> = (0..count).map(|n| text(n * 7919 % keys)).collect();
                for list in texts.chunks(100) {
                    let entries = list.iter().flat_map(|it| [it.len() as u8].into_iter().chain(it.bytes()));
                    counter.add(&entries.collect::<Vec<u8>>())?;
                }
                prop_assert_eq!(counter.finish()?, texts.iter().collect::<BTreeSet<_>>().len() as u64);
            }
        }
    }
}

#[test]
fn the_three_engines_take_no_pass_one_pass_and_several() {
    let input = records(20_000, 1, |n| key_of(2, n));
    let passes = engines().map(|engine| {
        assert!(sort(&engine, &input).unwrap() == sort_oracle(&input));
        engine.stats().merge_passes
    });
    assert!(matches!(passes, [0, 1, (2..)]), "{passes:?}");
}

/// Every sequence of up to five awkward keys.
#[test]
fn the_merge_is_right_on_every_tiny_input() {
    let keys: [&[u8]; 5] = [b"", b"\0", b"abcd", b"abcd\0", b"abcde"];
    // A table holds two records at most, so the runs meet in trees of several shapes.
    let engine = engine(&TestDisk::default(), 4 << 20, 1, Some(128));
    for len in 0..=5 {
        for choice in 0..keys.len().pow(len) {
            let key = |at: u32| keys[choice / keys.len().pow(at) % keys.len()].to_vec();
            let input: Vec<Record> = (0..len).map(|at| (key(at), vec![at as u8; 20])).collect();
            let sorted = shuffle(&engine, &input, u64::MAX).unwrap();
            let all = (KeyRange::default(), Cut::Anywhere);
            let merged = collect(&engine, &[&sorted], all, 0, |_, merges, emit| {
                let mut last = None;
                while merges[0].advance()? {
                    let key = merges[0].key().to_vec();
                    assert_eq!(merges[0].repeats(), last.as_ref() == Some(&key));
                    emit(&key, merges[0].value())?;
                    last = Some(key);
                }
                Ok(())
            });
            assert_eq!(merged.unwrap(), sort_oracle(&input));
        }
    }
}

#[test]
fn a_table_that_stops_probing_still_combines() {
    // All keys new, then few keys, then all new again, in tables large enough to prefetch.
    let mut input = records(60_000, 1, |n| key_of(0, n));
    input.extend(records(120_000, 2, |n| key_of(0, n % 20_000)));
    input.extend(records(60_000, 3, |n| key_of(0, n)));
    let engine = engine(&TestDisk::default(), 3 << 20, 1, None);
    assert!(group(&engine, &input, RandomState::new()).unwrap() == group_oracle(&input));
    assert!(engine.stats().runs > 2);
}
