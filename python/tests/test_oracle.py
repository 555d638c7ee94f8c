"""Seeded random pipelines, compared with the same steps on plain lists and dicts.

Every step takes and gives pairs. Keys may be equal yet print differently (`1` and `1.0`), so steps
use only their rank among the pipeline's keys. Values that are equal always print alike.
"""

import random
import zlib
from collections import Counter
from datetime import date
from decimal import Decimal
from operator import add

import pytest

from overspill import StorageLevel

KEYS = {
    "ints": lambda n: (n - 20) * 3 ** (n % 50),
    "numbers": lambda n: [n // 4, n // 4 / 1, -n / 8, Decimal(n // 4)][n % 4],
    "strings": lambda n: "é\0k"[: n % 4] + str(n // 4),
    "tuples": lambda n: (n % 5, (str(n // 10), n / 2)[: n % 3]),
    "dates": lambda n: date.fromordinal(700_000 + n),
    "mixed": lambda n: [n, str(n), b"%d" % n, (n, None), None, frozenset([n]), n - 6.0][n % 7],
}
MAX_RECORDS = 3000


def weight(value):
    return zlib.crc32(repr(value).encode())


def total(values):
    return sum(map(weight, values))


def groups(pairs):
    found = {}
    for key, value in pairs:
        found.setdefault(key, []).append(value)
    return found


class Pipeline:
    """An RDD and the list that it should equal. Each method in `STEPS` changes both."""

    def __init__(self, sc, seed):
        self.sc = sc
        self.random = random.Random(seed)
        self.family = self.random.choice(list(KEYS))
        self.keys = [KEYS[self.family](n) for n in range(self.random.choice([3, 40, 400]))]
        self.rdd, self.pairs = self.source(self.random.choice([0, 5, 300, 300, 1500, 1500]))
        # What Spark defines the order of: "records", "keys" or nothing.
        self.order = "records"

    def source(self, size):
        def value():
            n = self.random.randrange(30)
            return self.random.choice([n, n + 0.5, "v" * n, b"\xff" * n, None, (n, ("x", None))])

        pairs = [(self.random.choice(self.keys), value()) for _ in range(size)]
        return self.sc.parallelize(pairs, self.random.randint(1, 3)), pairs

    def other(self):
        """A second input, which may share records and a partitioner with the first."""
        if self.random.random() < 0.2:
            return (
                self.rdd.filter(lambda pair: weight(pair[1]) % 50 == 0),
                [pair for pair in self.pairs if weight(pair[1]) % 50 == 0],
            )
        rdd, pairs = self.source(min(len(self.keys), self.random.choice([0, 20, 400, 400])))
        if self.random.random() < 0.3:
            rdd = rdd.partitionBy(self.rdd.getNumPartitions())
        return rdd, pairs

    def partitions(self):
        return self.random.choice([None, 1, 2, 3] if self.rdd.getNumPartitions() < 4 else [2, 3])

    def narrow(self, rdd, pairs):
        self.rdd, self.pairs = rdd, list(pairs)

    def unordered(self, rdd, pairs):
        self.rdd, self.pairs, self.order = rdd, list(pairs), None

    def map_keys(self):
        keys = self.keys

        def rekey(pair):
            return keys[weight(pair[1]) % len(keys)], pair[1]

        self.narrow(self.rdd.map(rekey), map(rekey, self.pairs))
        if self.order == "keys":
            self.order = None

    def map_values(self):
        self.narrow(self.rdd.mapValues(weight), ((k, weight(v)) for k, v in self.pairs))

    def filter(self):
        def keep(pair):
            return weight(pair[1]) % 4

        self.narrow(self.rdd.filter(keep), filter(keep, self.pairs))

    def flat_map_values(self):
        def expand(value):
            return [value, (value,)][: weight(value) % 3]

        pairs = ((k, w) for k, v in self.pairs for w in expand(v))
        self.narrow(self.rdd.flatMapValues(expand), pairs)

    def glom(self):
        self.narrow(self.rdd.glom().flatMap(iter).mapPartitions(list), self.pairs)

    def persist(self):
        level = self.random.choice([StorageLevel.MEMORY_ONLY, StorageLevel.DISK_ONLY])
        self.narrow(self.rdd.mapValues(lambda value: value).persist(level), self.pairs)
        assert self.rdd.count() == len(self.pairs)

    def coalesce(self):
        self.unordered(self.rdd.coalesce(self.random.randint(1, 3)), self.pairs)

    def repartition(self):
        self.unordered(self.rdd.repartition(self.random.randint(1, 4)), self.pairs)

    def partition_by(self):
        self.unordered(self.rdd.partitionBy(self.partitions()), self.pairs)

    def sum_by_key(self):
        weights, n = self.rdd.mapValues(weight), self.partitions()
        operators = [
            lambda: weights.reduceByKey(add, n),
            lambda: weights.foldByKey(0, add, n),
            lambda: self.rdd.aggregateByKey(0, lambda acc, v: acc + weight(v), add, n),
            lambda: self.rdd.aggregateByKey([], append, extend, n).mapValues(total),
            lambda: self.rdd.combineByKey(lambda v: [v], append, extend, n).mapValues(total),
            lambda: self.rdd.groupByKey(n).mapValues(total),
            lambda: self.rdd.groupBy(lambda p: p[0], n).mapValues(lambda g: total(v for _, v in g)),
        ]
        pairs = ((k, total(values)) for k, values in groups(self.pairs).items())
        self.unordered(self.random.choice(operators)(), pairs)

    def group_and_flatten(self):
        self.unordered(self.rdd.groupByKey(self.partitions()).flatMapValues(iter), self.pairs)

    def distinct(self):
        self.unordered(self.rdd.distinct(self.partitions()), dict.fromkeys(self.pairs))

    def join(self):
        kind = self.random.choice(["join", "leftOuterJoin", "rightOuterJoin", "fullOuterJoin"])
        rdd, pairs = self.other()
        left, right = groups(self.pairs), groups(pairs)
        no_left = [None] if kind.startswith(("right", "full")) else []
        no_right = [None] if kind.startswith(("left", "full")) else []
        joined = [
            (k, (v, w))
            for k in left | right
            for v in left.get(k, no_left)
            for w in right.get(k, no_right)
        ]
        if len(joined) <= MAX_RECORDS:
            self.unordered(getattr(self.rdd, kind)(rdd, self.partitions()), joined)

    def cogroup(self):
        rdd, pairs = self.other()
        left, right = groups(self.pairs), groups(pairs)
        self.unordered(
            self.rdd.cogroup(rdd, self.partitions()).mapValues(lambda g: tuple(map(total, g))),
            ((k, (total(left.get(k, [])), total(right.get(k, [])))) for k in left | right),
        )

    def subtract(self):
        rdd, pairs = self.other()
        gone = set(pairs)
        kept = (pair for pair in self.pairs if pair not in gone)
        self.unordered(self.rdd.subtract(rdd, self.partitions()), kept)

    def subtract_by_key(self):
        rdd, pairs = self.other()
        gone = dict(pairs)
        kept = (pair for pair in self.pairs if pair[0] not in gone)
        self.unordered(self.rdd.subtractByKey(rdd, self.partitions()), kept)

    def intersection(self):
        pairs = self.pairs[::2] + self.source(20)[1]
        rdd = self.sc.parallelize(pairs, 2)
        self.unordered(self.rdd.intersection(rdd), set(self.pairs) & set(pairs))

    def union(self):
        rdd, pairs = self.other()
        # A union of like-partitioned inputs merges their partitions.
        ordered = self.order == "records" and rdd.partitioner is None
        self.narrow(self.rdd.union(rdd), self.pairs + pairs)
        self.order = "records" if ordered else None

    def cartesian(self):
        if 2 * len(self.pairs) <= MAX_RECORDS:
            product = self.rdd.cartesian(self.sc.parallelize("xy", 1))
            self.unordered(
                product.map(lambda p: (p[0][0], (p[0][1], p[1]))),
                ((k, (v, letter)) for k, v in self.pairs for letter in "xy"),
            )

    def sort_by_key(self):
        if self.family != "mixed":
            ascending = self.random.random() < 0.5
            pairs = sorted(self.pairs, key=lambda pair: pair[0], reverse=not ascending)
            self.narrow(self.rdd.sortByKey(ascending, self.partitions()), pairs)
            self.order = "keys"

    def sort_by(self):
        rank = {key: n for n, key in enumerate(self.keys)}
        ascending = self.random.random() < 0.5

        def whole(pair):
            return repr(pair[1]), rank[pair[0]]

        pairs = sorted(self.pairs, key=whole, reverse=not ascending)
        self.narrow(self.rdd.sortBy(whole, ascending, self.partitions()), pairs)
        self.order = "records"

    def zip_with_index(self):
        if self.order != "records":
            self.sort_by()
        self.narrow(
            self.rdd.zipWithIndex().map(lambda p: (p[0][0], (p[0][1], p[1]))),
            ((k, (v, n)) for n, (k, v) in enumerate(self.pairs)),
        )

    def zip_with_unique_id(self):
        # Records would be lost here if two had the same id.
        by_id = self.rdd.zipWithUniqueId().map(lambda p: p[::-1])
        self.unordered(by_id.reduceByKey(lambda a, _: a, self.partitions()).values(), self.pairs)

    def zip(self):
        if self.order != "records":
            self.sort_by()
        rdd = self.rdd.keys().zip(self.rdd.values().map(weight))
        self.narrow(rdd, ((k, weight(v)) for k, v in self.pairs))


def append(items, item):
    items.append(item)
    return items


def extend(items, more):
    items.extend(more)
    return items


STEPS = """
    map_keys map_values filter flat_map_values glom persist coalesce repartition partition_by
    sum_by_key sum_by_key sum_by_key group_and_flatten distinct join join join cogroup subtract
    subtract_by_key intersection union cartesian sort_by_key sort_by_key sort_by zip_with_index
    zip_with_unique_id zip
""".split()  # noqa: SIM905


@pytest.mark.parametrize("seed", range(120))
def test_random_pipeline(spill_sc, seed):
    pipeline = Pipeline(spill_sc, seed)
    steps = pipeline.random.choices(STEPS, k=pipeline.random.randint(2, 6))
    print(pipeline.family, len(pipeline.pairs), steps)
    for step in steps:
        getattr(pipeline, step)()

    found, expected = pipeline.rdd.collect(), pipeline.pairs
    assert Counter(found) == Counter(expected)
    if pipeline.order == "records":
        assert found == expected
        assert pipeline.rdd.take(7) == expected[:7]
    elif pipeline.order == "keys":
        assert [key for key, _ in found] == [key for key, _ in expected]
    assert pipeline.rdd.countByKey() == Counter(key for key, _ in expected)
