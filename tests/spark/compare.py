#!/usr/bin/env python3
"""Runs the same inputs through PySpark and Overspill, and compares every deterministic operator.

It needs Java and `pip install pyspark`. Spark runs as `local[2]`, bound to the loopback address.
"""

import gzip
import json
import math
import os
import random
import subprocess
import sys
import tempfile
from operator import add
from pathlib import Path

from pyspark import SparkConf, SparkContext

ROOT = Path(__file__).resolve().parents[2]
LINES = b"\xef\xbb\xbffirst\r\nsecond\rthird\n\n\xff \xed\x95\x9c \xe2\x82 cut\r\r\nlast"


def pairs(count, keys, seed):
    draw = random.Random(seed)
    names = [f"k{n}" for n in keys] + ["", "한국", "é", "K1", "\U0001f600", "\uffff"]
    return [(names[int(len(names) ** draw.random()) - 1], draw.randint(-400, 400)) for _ in range(count)]


def add_both(x, y):
    return x[0] + y[0], x[1] + y[1]


def in_order(spark, a, b, folder):
    """The answers whose order Spark defines."""
    numbers, stats = a.values(), a.values().stats()
    return dict(
        parallelize=a.collect(),
        range=spark.range(5, 50).collect(),
        text_file=spark.textFile(str(folder / "lines.txt")).collect(),
        text_file_gzip=spark.textFile(str(folder / "lines.txt.gz")).collect(),
        map=numbers.map(lambda n: n * 2).collect(),
        filter=numbers.filter(lambda n: n > 0).collect(),
        flat_map=numbers.flatMap(lambda n: range(n % 3)).collect(),
        map_partitions=a.mapPartitions(lambda part: [sum(1 for _ in part)]).collect(),
        key_by=numbers.keyBy(abs).collect(),
        union=a.union(b).collect(),
        zip_with_index=a.zipWithIndex().collect(),
        coalesce=a.coalesce(1).collect(),
        persist=a.persist().collect(),
        keys=a.keys().collect(),
        values=numbers.collect(),
        map_values=a.mapValues(lambda n: n + 1).collect(),
        flat_map_values=a.flatMapValues(lambda n: [n, -n]).collect(),
        sort_by=numbers.sortBy(lambda n: -n).collect(),
        sort_by_key=a.sortByKey().keys().collect(),
        sort_by_key_desc=a.sortByKey(ascending=False).keys().collect(),
        count=a.count(),
        first=a.first(),
        take=a.take(7),
        iter=list(a.toLocalIterator()),
        top=a.top(7),
        take_ordered=a.takeOrdered(7),
        top_by=numbers.top(7, key=lambda n: -n),
        take_ordered_by=numbers.takeOrdered(7, key=lambda n: -n),
        reduce=numbers.reduce(add),
        fold=numbers.fold(0, add),
        aggregate=numbers.aggregate((0, 0), lambda sums, n: add_both(sums, (n, 1)), add_both),
        min=a.min(),
        max=a.max(),
        sum=numbers.sum(),
        stats=[stats.count(), stats.mean(), stats.min(), stats.max(), stats.stdev(), stats.sampleVariance()],
        histogram=numbers.histogram(7),
        histogram_with=numbers.histogram([-100, 0, 3, 50])[1],
        count_by_value=a.keys().countByValue(),
        count_by_key=a.countByKey(),
        collect_as_map=a.collectAsMap(),
        lookup=a.lookup("k1"),
        num_partitions=a.union(b).getNumPartitions(),
    )


def in_any_order(a, b):
    numbers, others = a.values(), b.values()
    count_in = lambda sums, n: add_both(sums, (n, 1))
    results = dict(
        distinct=numbers.distinct(),
        intersection=numbers.intersection(others),
        subtract=numbers.subtract(others),
        cartesian=b.cartesian(others),
        repartition=a.repartition(3),
        partition_by=a.partitionBy(3),
        group_by=numbers.groupBy(lambda n: n % 5).mapValues(sorted),
        reduce_by_key=a.reduceByKey(add),
        fold_by_key=a.foldByKey(0, add),
        aggregate_by_key=a.aggregateByKey((0, 0), count_in, add_both),
        combine_by_key=a.combineByKey(lambda n: (n, 1), count_in, add_both),
        group_by_key=a.groupByKey().mapValues(sorted),
        join=a.join(b),
        left_outer_join=a.leftOuterJoin(b),
        right_outer_join=a.rightOuterJoin(b),
        full_outer_join=a.fullOuterJoin(b),
        cogroup=a.cogroup(b).mapValues(lambda both: [sorted(side) for side in both]),
        subtract_by_key=a.subtractByKey(b),
    )
    return {name: rdd.collect() for name, rdd in results.items()}


def same(ours, theirs):
    if isinstance(ours, list):
        return isinstance(theirs, (list, tuple)) and len(ours) == len(theirs) and all(map(same, ours, theirs))
    return math.isclose(ours, theirs, rel_tol=1e-12) if isinstance(ours, float) else ours == theirs


def parts(folder):
    return [[path.name, path.read_bytes()] for path in sorted(folder.glob("[!.]*"))]


def main(folder):
    left, right = pairs(4000, range(200), seed=1), pairs(120, range(1, 400, 2), seed=2)
    for name, rows in [("a.jsonl", left), ("b.jsonl", right)]:
        (folder / name).write_text("".join(json.dumps(row) + "\n" for row in rows))
    (folder / "lines.txt").write_bytes(LINES)
    (folder / "lines.txt.gz").write_bytes(gzip.compress(LINES))
    command = ["cargo", "test", "--quiet", "--test", "spark", "--", folder]
    ours = json.loads(subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout)

    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    settings = {"driver.host": "127.0.0.1", "driver.bindAddress": "127.0.0.1", "ui.enabled": "false"}
    settings |= {"ui.showConsoleProgress": "false", "local.dir": str(folder / "scratch")}
    conf = SparkConf().setAll((f"spark.{name}", value) for name, value in settings.items())
    with SparkContext("local[2]", "compare", conf=conf) as spark:
        a, b = spark.parallelize(left, 4), spark.parallelize(right, 1)
        theirs, unordered, version = in_order(spark, a, b, folder), in_any_order(a, b), spark.version
        a.keys().saveAsTextFile(str(folder / "theirs"))
    for name, items in unordered.items():
        ours[name], theirs[name] = sorted(ours[name], key=json.dumps), sorted(items, key=json.dumps)
    ours["save_as_text_file"], theirs["save_as_text_file"] = parts(folder / "ours"), parts(folder / "theirs")

    assert ours.keys() == theirs.keys()
    different = [name for name in ours if not same(ours[name], theirs[name])]
    for name in different:
        print(f"{name} differs\n  Overspill: {ours[name]!r:.300}\n  PySpark:   {theirs[name]!r:.300}")
    print(f"{len(ours) - len(different)} of {len(ours)} answers agree with PySpark {version}")
    return 1 if different else 0


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch)))
