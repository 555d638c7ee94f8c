//! Runs every deterministic operator on the files in a folder, and prints the answers as JSON.
//! `compare.py` writes those files, and asks PySpark the same questions.

use std::collections::BTreeMap;
use std::error::Error;
use std::path::PathBuf;

use overspill::prelude::*;
use serde_json::json;

fn main() -> Result<(), Box<dyn Error>> {
    let folder =
        PathBuf::from(std::env::args().nth(1).ok_or("run tests/spark/compare.py instead")?);
    let ctx = Context::builder().memory(16 << 20).threads(2).spill_threshold(4 << 10).build()?;
    let read = |name: &str| ctx.jsonl_file::<(String, i64)>(folder.join(name)).collect();
    let (a, b) = (ctx.parallelize_with(read("a.jsonl")?, 4), ctx.parallelize(read("b.jsonl")?));
    let (numbers, others) = (a.values(), b.values());
    let add = |x: i64, y: i64| x + y;
    let add_both = |x: (i64, i64), y: (i64, i64)| (x.0 + y.0, x.1 + y.1);
    let sizes =
        |pairs: &Dataset<(String, i64)>| pairs.map_partitions(|part| [part.count()]).collect();

    let mut answers = BTreeMap::new();
    macro_rules! answer {
        ($($name:ident: $value:expr,)*) => {$(answers.insert(stringify!($name), json!($value));)*};
    }
    answer! {
        parallelize: a.collect()?,
        range: ctx.range(5..50).collect()?,
        text_file: ctx.text_file(folder.join("lines.txt")).collect()?,
        text_file_gzip: ctx.text_file(folder.join("lines.txt.gz")).collect()?,
        map: numbers.map(|n| n * 2).collect()?,
        filter: numbers.filter(|n| *n > 0).collect()?,
        flat_map: numbers.flat_map(|n| 0..n.rem_euclid(3)).collect()?,
        map_partitions: sizes(&a)?,
        key_by: numbers.key_by(|n| n.abs()).collect()?,
        union: a.union(&b).collect()?,
        zip_with_index: a.zip_with_index().collect()?,
        coalesce: a.coalesce(1).collect()?,
        persist: a.persist().collect()?,
        keys: a.keys().collect()?,
        values: numbers.collect()?,
        map_values: a.map_values(|n| n + 1).collect()?,
        flat_map_values: a.flat_map_values(|n| [n, -n]).collect()?,
        sort_by: numbers.sort_by(|n| -n).collect()?,
        sort_by_key: a.sort_by_key().keys().collect()?,
        sort_by_key_desc: a.sort_by_key_desc().keys().collect()?,
        count: a.count()?,
        first: a.first()?,
        take: a.take(7)?,
        iter: a.iter()?.collect::<Result<Vec<_>, _>>()?,
        top: a.top(7)?,
        take_ordered: a.take_ordered(7)?,
        top_by: numbers.top_by(7, |n| -n)?,
        take_ordered_by: numbers.take_ordered_by(7, |n| -n)?,
        reduce: numbers.reduce(add)?,
        fold: numbers.fold(0, add)?,
        aggregate: numbers.aggregate((0, 0), |sums, n| add_both(sums, (n, 1)), add_both)?,
        min: a.min()?,
        max: a.max()?,
        sum: numbers.sum()?,
        stats: numbers.stats().map(|s| [s.count as f64, s.mean, s.min, s.max, s.stdev, s.sample_variance])?,
        histogram: numbers.histogram(7)?,
        histogram_with: numbers.histogram_with(&[-100.0, 0.0, 3.0, 50.0])?,
        count_by_value: a.keys().count_by_value()?,
        count_by_key: a.count_by_key()?,
        collect_as_map: a.collect_as_map()?,
        lookup: a.lookup("k1".to_owned())?,
        num_partitions: a.union(&b).num_partitions()?,

        distinct: numbers.distinct().collect()?,
        intersection: numbers.intersection(&others).collect()?,
        subtract: numbers.subtract(&others).collect()?,
        cartesian: b.cartesian(&others).collect()?,
        repartition: a.repartition(3).collect()?,
        partition_by: a.partition_by(HashPartitioner::new(3)).collect()?,
        group_by: numbers.group_by(|n| n.rem_euclid(5)).map_values(sorted).collect()?,
        reduce_by_key: a.reduce_by_key(add).collect()?,
        fold_by_key: a.fold_by_key(0, add).collect()?,
        aggregate_by_key: a.aggregate_by_key((0, 0), move |sums, n| add_both(sums, (n, 1)), add_both).collect()?,
        combine_by_key: a.combine_by_key(|n| (n, 1), move |sums, n| add_both(sums, (n, 1)), add_both).collect()?,
        group_by_key: a.group_by_key().map_values(sorted).collect()?,
        join: a.join(&b).collect()?,
        left_outer_join: a.left_outer_join(&b).collect()?,
        right_outer_join: a.right_outer_join(&b).collect()?,
        full_outer_join: a.full_outer_join(&b).collect()?,
        cogroup: a.cogroup(&b).map_values(|(v, w)| (sorted(v), sorted(w))).collect()?,
        subtract_by_key: a.subtract_by_key(&b).collect()?,
    }
    a.keys().save_as_text_file(folder.join("ours"))?;
    println!("{}", json!(answers));
    Ok(())
}

/// Spark gives a group no order.
fn sorted(group: Group<i64>) -> Vec<i64> {
    let mut values = group.to_vec();
    values.sort_unstable();
    values
}
