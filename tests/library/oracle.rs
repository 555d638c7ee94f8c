//! Every operator against plain collections, on seeded input, with and without spilling.

use std::collections::{BTreeMap, BTreeSet};

use overspill::Result;
use overspill::prelude::*;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::{contexts, partitions};

type Pair = (i16, String);

struct Case {
    ctx: Context,
    left: Vec<Pair>,
    right: Vec<Pair>,
    a: Dataset<Pair>,
    b: Dataset<Pair>,
    count: usize,
    hash: HashPartitioner,
}

/// Few keys make groups that outgrow their buffers, and many make long runs.
fn pairs(most: usize, padding: usize) -> impl Strategy<Value = Vec<Pair>> {
    prop::sample::select(&[1i16, 3, 30, 400][..]).prop_flat_map(move |keys| {
        let value = (0..50u8, 0..padding).prop_map(|(n, len)| format!("{n}{}", "é".repeat(len)));
        prop::collection::vec((-keys..keys, value), 0..most)
    })
}

fn check(test: impl Fn(&Case) -> Result<()>) {
    let config = Config {
        rng_seed: RngSeed::Fixed(3),
        max_shrink_iters: 50,
        failure_persistence: None,
        ..Config::with_cases(10)
    };
    let contexts = contexts();
    let outcome = TestRunner::new(config).run(
        &(pairs(700, 3), pairs(50, 300), 1..5usize),
        |(left, right, count)| {
            for ctx in &contexts {
                let (a, b) =
                    (ctx.parallelize_with(left.clone(), count), ctx.parallelize(right.clone()));
                let (left, right, hash) =
                    (left.clone(), right.clone(), HashPartitioner::new(count));
                test(&Case { ctx: ctx.clone(), left, right, a, b, count, hash })?;
            }
            Ok(())
        },
    );
    outcome.map_err(|failure| format!("{failure:.2000}")).unwrap();
    assert!(contexts[0].stats().runs == 0 && contexts[1].stats().runs > 0);
}

impl Case {
    /// Orders pairs as a keyed step does: by partition, then key, stably.
    fn arrange<K: Key + Ord, V>(&self, pairs: impl IntoIterator<Item = (K, V)>) -> Vec<(K, V)> {
        let mut pairs: Vec<_> = pairs.into_iter().collect();
        pairs.sort_by_cached_key(|(key, _)| (self.hash.partition(key), key.clone()));
        pairs
    }

    fn arrange_items(&self, items: impl IntoIterator<Item = i16>) -> Vec<i16> {
        self.arrange(items.into_iter().map(|n| (n, ()))).into_iter().map(|(n, ())| n).collect()
    }

    /// The left pairs as they come from a source, a shuffle, and a step after a shuffle.
    fn forms(&self) -> [Dataset<Pair>; 3] {
        let shuffled = self.a.partition_by(self.hash);
        [self.a.clone(), shuffled.map_values(|value| value), shuffled]
    }
}

fn groups(pairs: &[Pair]) -> BTreeMap<i16, Vec<String>> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    pairs.iter().for_each(|(key, value)| groups.entry(*key).or_default().push(value.clone()));
    groups
}

fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items: Vec<T> = items.into_iter().collect();
    items.sort();
    items
}

fn keys(pairs: &[Pair]) -> Vec<i16> {
    pairs.iter().map(|pair| pair.0).collect()
}

#[test]
fn narrow_steps_keep_the_order() {
    check(|case| {
        for (a, left) in [
            (case.a.clone(), case.left.clone()),
            (case.a.partition_by(case.hash), case.arrange(case.left.clone())),
        ] {
            let items = || left.iter().cloned();
            let odd = |pair: &Pair| pair.0 % 2 != 0;
            let repeat = |(key, _): Pair| 0..key % 3;
            let short = |(key, value): Pair| (value.len() < 3).then_some(key);
            assert_eq!(a.keys().collect()?, keys(&left));
            assert_eq!(a.map(|pair| pair.0).try_map(i16::try_from).collect()?, keys(&left));
            assert!(a.values().collect()?.into_iter().eq(items().map(|pair| pair.1)));
            assert!(a.filter(odd).collect()?.into_iter().eq(items().filter(odd)));
            assert!(a.filter_map(short).collect()?.into_iter().eq(items().filter_map(short)));
            assert!(a.flat_map(repeat).collect()?.into_iter().eq(items().flat_map(repeat)));
            assert!(
                a.key_by(odd).collect()?.into_iter().eq(items().map(|pair| (odd(&pair), pair)))
            );
            let lengths = items().map(|(key, value)| (key, value.len()));
            assert!(a.map_values(|value| value.len()).collect()?.into_iter().eq(lengths));
            let bytes = items()
                .flat_map(|(key, value)| value.into_bytes().into_iter().map(move |b| (key, b)));
            assert!(a.flat_map_values(String::into_bytes).collect()?.into_iter().eq(bytes));

            let both = a.union(&case.b).union(&a);
            let all = [&left[..], &case.right, &left].concat();
            assert!(both.zip_with_index().collect()?.into_iter().eq(all.iter().cloned().zip(0..)));
            assert!(
                both.map_partitions(|part| [part.index()])
                    .collect()?
                    .into_iter()
                    .eq(0..2 * case.count + 1)
            );
            assert_eq!(partitions(&both).concat(), all);
            assert_eq!(partitions(&both.persist()), partitions(&both));
            assert_eq!(partitions(&a.filter(odd).persist()), partitions(&a.filter(odd)));
            let halves = partitions(&both.coalesce(2));
            assert_eq!((halves.len(), halves.concat()), (2, all.clone()));
            let spread = partitions(&both.repartition(3));
            assert_eq!((spread.len(), sorted(spread.concat())), (3, sorted(all)));
        }
        Ok(())
    });
}

#[test]
fn combiners_fold_each_key() {
    check(|case| {
        let groups = groups(&case.left);
        let each = |f: &dyn Fn(&[String]) -> Vec<String>| {
            case.arrange(groups.iter().map(|(key, all)| (*key, f(all))))
        };
        let total = |all: &Vec<String>| all.iter().map(String::len).sum::<usize>();
        let sums = |zero| case.arrange(groups.iter().map(|(key, all)| (*key, zero + total(all))));
        for a in case.forms() {
            let lengths = a.map_values(|value| value.len());
            assert_eq!(lengths.reduce_by_key(|a, b| a + b).collect()?, sums(0));
            assert_eq!(lengths.fold_by_key(7, |a, b| a + b).collect()?, sums(7));
            assert_eq!(a.aggregate_by_key(0, |n, v| n + v.len(), |a, b| a + b).collect()?, sums(0));

            let greatest = a.reduce_by_key(String::max).map_values(|value| vec![value]);
            assert_eq!(
                greatest.collect()?,
                each(&|all| all.iter().max().cloned().into_iter().collect())
            );
            let push = |mut list: Vec<String>, value| {
                list.push(value);
                list
            };
            let lists = a.combine_by_key(|value| vec![value], push, |a, b| [a, b].concat());
            assert_eq!(lists.map_values(sorted).collect()?, each(&|all| sorted(all.to_vec())));

            assert_eq!(
                a.group_by_key().map_values(|group| group.to_vec()).collect()?,
                each(&<[_]>::to_vec)
            );
            let stored = a.group_by_key().filter(|_| true).persist();
            assert_eq!(stored.map_values(Vec::from_iter).collect()?, each(&<[_]>::to_vec));
            let counts = groups.iter().map(|(key, all)| (*key, all.len() as u64));
            assert_eq!(a.count_by_key()?, counts.collect());
        }
        let by_key =
            case.a.group_by(|pair| pair.0).map_values(|group| group.iter().map(|p| p.1).collect());
        assert_eq!(by_key.collect()?, each(&<[_]>::to_vec));
        Ok(())
    });
}

#[test]
fn joins_pair_equal_keys() {
    check(|case| {
        let (lefts, rights) = (groups(&case.left), groups(&case.right));
        let side =
            |groups: &BTreeMap<_, Vec<String>>, key| groups.get(key).cloned().unwrap_or_default();
        let all_keys: BTreeSet<_> = lefts.keys().chain(rights.keys()).collect();
        let both = case.arrange(
            all_keys.into_iter().map(|key| (*key, (side(&lefts, key), side(&rights, key)))),
        );
        let padded = |values: &[String]| match values {
            [] => vec![None],
            _ => values.iter().cloned().map(Some).collect(),
        };
        let mut full = Vec::new();
        for (key, (lefts, rights)) in &both {
            for left in padded(lefts) {
                full.extend(padded(rights).into_iter().map(|right| (*key, (left.clone(), right))));
            }
        }
        let rows = || full.iter().cloned();
        let b_forms =
            [case.b.clone(), case.b.partition_by(case.hash).filter(|_| true), case.b.clone()];
        for (a, b) in case.forms().into_iter().zip(b_forms) {
            assert!(a.full_outer_join(&b).collect()? == full);
            let inner = rows().filter_map(|(key, (v, w))| Some((key, (v?, w?))));
            assert!(a.join(&b).collect()?.into_iter().eq(inner));
            let left = rows().filter_map(|(key, (v, w))| Some((key, (v?, w))));
            assert!(a.left_outer_join(&b).collect()?.into_iter().eq(left));
            let right = rows().filter_map(|(key, (v, w))| Some((key, (v, w?))));
            assert!(a.right_outer_join(&b).collect()?.into_iter().eq(right));
            let alone = rows()
                .filter(|(_, (_, w))| w.is_none())
                .filter_map(|(key, (v, _))| Some((key, v?)));
            assert!(a.subtract_by_key(&b).collect()?.into_iter().eq(alone));
            assert_eq!(
                a.cogroup(&b).map_values(|(v, w)| (v.to_vec(), w.to_vec())).collect()?,
                both
            );
        }
        Ok(())
    });
}

#[test]
fn set_operators_compare_whole_items() {
    check(|case| {
        let (a, b, left, right) =
            (case.a.keys(), case.b.keys(), keys(&case.left), keys(&case.right));
        let set = || left.iter().copied().collect::<BTreeSet<_>>().into_iter();
        assert_eq!(a.distinct().collect()?, case.arrange_items(set()));
        assert_eq!(
            a.intersection(&b).collect()?,
            case.arrange_items(set().filter(|n| right.contains(n)))
        );
        let others = left.iter().copied().filter(|n| !right.contains(n));
        assert_eq!(a.subtract(&b).collect()?, case.arrange_items(others));
        let product = right.iter().flat_map(|w| left.iter().map(|v| (*w, *v)));
        assert!(b.cartesian(&a).collect()?.into_iter().eq(product));
        let counts = set().map(|n| (n, left.iter().filter(|m| **m == n).count() as u64));
        assert_eq!(a.count_by_value()?, counts.collect());
        Ok(())
    });
}

#[test]
fn sorts_are_stable_and_ranges_are_found() {
    check(|case| {
        let by = |key: fn(&Pair) -> i32| {
            let mut pairs = case.left.clone();
            pairs.sort_by_key(key);
            pairs
        };
        let ascending = by(|pair| pair.0.into());
        assert_eq!(case.a.sort_by_key_desc().collect()?, by(|pair| -i32::from(pair.0)));
        assert_eq!(case.a.sort_by(|pair| pair.1.len()).collect()?, by(|pair| pair.1.len() as i32));
        let ranged = case.a.sort_by_key_with(RangePartitioner::sample(3, &case.a)?);
        let hashed = (case.a.partition_by(case.hash), case.arrange(case.left.clone()));
        let plain = (case.a.clone(), case.left.clone());
        for (a, pairs) in
            [(case.a.sort_by_key(), ascending.clone()), (ranged, ascending), hashed, plain]
        {
            assert_eq!(a.collect()?, pairs);
            let within = |keep: &dyn Fn(i16) -> bool| {
                pairs.iter().filter(|p| keep(p.0)).cloned().collect::<Vec<_>>()
            };
            assert_eq!(
                a.filter_by_range(-20..2).collect()?,
                within(&|key| (-20..2).contains(&key))
            );
            assert_eq!(
                a.filter_by_range(..=1).filter_by_range(-1..).collect()?,
                within(&|key| key.abs() <= 1)
            );
            assert_eq!(a.filter_by_range(..0).filter_by_range(2..).count()?, 0);
            assert_eq!(partitions(&a.filter_by_range(0..)).len(), a.num_partitions()?);
            for key in [-1, 0, 25] {
                assert!(
                    a.lookup(key)?.into_iter().eq(within(&|k| k == key).into_iter().map(|p| p.1))
                );
            }
        }
        Ok(())
    });
}

#[test]
fn actions_see_every_item_in_order() {
    check(|case| {
        let (a, left) = (case.a.partition_by(case.hash), case.arrange(case.left.clone()));
        assert_eq!((a.count()?, a.first()?), (left.len() as u64, left.first().cloned()));
        assert_eq!(a.iter()?.collect::<Result<Vec<_>>>()?, left);
        assert_eq!(a.collect_as_map()?, left.iter().cloned().collect());
        assert_eq!((a.min()?.as_ref(), a.max()?.as_ref()), (left.iter().min(), left.iter().max()));
        for count in [0, 1, 20, 1000] {
            let first = |items: Vec<Pair>| items.into_iter().take(count).collect::<Vec<_>>();
            let mut by_length = case.left.clone();
            by_length.sort_by_key(|pair| Reverse(pair.1.len()));
            assert_eq!(a.take(count)?, first(left.clone()));
            assert_eq!(a.take_ordered(count)?, first(sorted(left.clone())));
            assert_eq!(a.top(count)?, first(sorted(left.clone()).into_iter().rev().collect()));
            assert_eq!(case.a.top_by(count, |pair| pair.1.len())?, first(by_length.clone()));
            assert_eq!(
                case.a.take_ordered_by(count, |pair| Reverse(pair.1.len()))?,
                first(by_length)
            );
        }
        let text: String = left.iter().map(|pair| &pair.1[..]).collect();
        let concat = |a: String, b: String| a + &b;
        assert_eq!(a.values().reduce(concat)?, Some(text.clone()).filter(|_| !left.is_empty()));
        assert_eq!(a.values().fold(">".into(), concat)?, format!(">{text}"));
        assert_eq!(a.aggregate(String::new(), |text, pair| text + &pair.1, concat)?, text);
        let seen = std::sync::Mutex::new(Vec::new());
        a.for_each(|pair| seen.lock().unwrap().push(pair))?;
        assert_eq!(sorted(seen.into_inner().unwrap()), sorted(left));
        Ok(())
    });
}

#[test]
fn numbers_add_up() {
    check(|case| {
        let numbers: Vec<i64> = keys(&case.left).into_iter().map(i64::from).collect();
        let a = case.a.sort_by_key().keys().map(i64::from);
        let (n, sum) = (numbers.len() as i64, numbers.iter().sum::<i64>());
        assert_eq!((a.sum()?, a.map(|n| n as f64 / 8.0).sum()?), (sum, sum as f64 / 8.0));
        let below = numbers.iter().filter(|n| (-9..0).contains(*n)).count() as u64;
        let above = numbers.iter().filter(|n| (0..=2).contains(*n)).count() as u64;
        assert_eq!(a.histogram_with(&[-9.0, 0.0, 2.0])?, [below, above]);
        if let (Some(&min), Some(&max)) = (numbers.iter().min(), numbers.iter().max()) {
            // Far from zero, a variance from rounded sums would have no right digit.
            let stats = a.map(|n| n + 1_000_000_000_000).stats()?;
            let spread = n * numbers.iter().map(|x| x * x).sum::<i64>() - sum * sum;
            assert_eq!(
                (stats.count, stats.variance),
                (n as u64, spread as f64 / n as f64 / n as f64)
            );
            assert_eq!((stats.min - 1e12, stats.max - 1e12), (min as f64, max as f64));
            let (edges, counts) = a.histogram(2)?;
            let upper = numbers.iter().filter(|x| 2 * **x >= min + max).count() as u64;
            assert_eq!(
                (edges[0], counts.iter().sum(), counts[counts.len() - 1]),
                (min as f64, n as u64, upper)
            );
        }
        Ok(())
    });
}

#[test]
fn samples_are_parts_of_the_input() {
    check(|case| {
        let numbered = case.a.zip_with_index().map(|((key, _), index)| (key, index)).sort_by_key();
        let all = numbered.collect()?;
        let is_part = |part: Vec<(i16, u64)>| {
            let mut rest = all.iter();
            part.iter().all(|item| rest.any(|other| other == item))
        };
        assert!(is_part(numbered.sample(0.5, 1).collect()?));
        assert_eq!(
            (numbered.sample(0.0, 1).count()?, numbered.sample(1.0, 1).collect()?),
            (0, all.clone())
        );
        let zeros = all.iter().filter(|pair| pair.0 == 0).copied();
        assert!(numbered.sample_by_key([(0, 1.0), (-1, 0.0)], 1).collect()?.into_iter().eq(zeros));
        let drawn = numbered.take_sample(10, 1)?;
        assert!(drawn.len() == all.len().min(10) && is_part(sorted(drawn)));
        assert!(case.ctx.range(3..all.len() as u64).collect()?.into_iter().eq(3..all.len() as u64));
        Ok(())
    });
}

/// A merge is cut into ranges of at least 256 KiB, and these pairs are ten times that.
#[test]
fn operators_across_sampled_bounds() -> Result<()> {
    let pair = |n: u64| ((n * 7919 % 9001) as u32, format!("{n:060}"));
    let pairs: Vec<(u32, String)> = (0..40_000).map(pair).collect();
    let mut sorted = pairs.clone();
    sorted.sort_by_key(|(key, _)| *key);
    let groups = || sorted.chunk_by(|a, b| a.0 == b.0);
    let counts: BTreeMap<u32, usize> = groups().map(|group| (group[0].0, group.len())).collect();
    for ctx in [crate::small().build()?, crate::small().spill_threshold(512 << 10).build()?] {
        let data = ctx.parallelize_with(pairs.clone(), 5);
        assert!(data.sort_by_key().collect()? == sorted);
        let counted = data.group_by_key().map(|(key, group)| (key, group.iter().count()));
        let joined = data.join(&counted).map(|(key, (_, count))| (key, count)).collect()?;
        assert!(
            joined.len() == pairs.len() && joined.iter().all(|(key, count)| counts[key] == *count)
        );
    }
    Ok(())
}
