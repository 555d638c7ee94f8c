"""How many partitions each operator makes, and which records go to which."""

from operator import add

import pytest

from overspill import SparkConf, SparkContext
from overspill.rdd import portable_hash


def sizes(rdd):
    return rdd.glom().map(len).collect()


@pytest.mark.parametrize(
    ("data", "partitions", "expected"),
    [
        (list(range(10)), 4, [2, 2, 2, 4]),
        (range(10), 4, [2, 3, 2, 3]),
        (range(10, 0, -3), 3, [1, 1, 2]),
        (list(range(11)), 3, [3, 3, 5]),
        ([1, 2], 4, [0, 1, 0, 1]),
        ([], 3, [0, 0, 0]),
        (range(0), 2, [0, 0]),
        ("abcde", 2, [2, 3]),
        ({1: 2, 3: 4}, None, [1, 1]),
        (list(range(5000)), 3, [1024, 2048, 1928]),
    ],
)
def test_parallelize_slices(sc, data, partitions, expected):
    parts = sc.parallelize(data, partitions).glom().collect()
    assert list(map(len, parts)) == expected
    assert sum(parts, []) == list(data)


def test_other_sources(sc):
    assert sc.parallelize(n for n in range(5)).glom().collect() == [[0, 1], [2, 3, 4]]
    assert sc.range(5).glom().collect() == [[0, 1], [2, 3, 4]]
    assert sc.range(9, 0, -2, 3).glom().collect() == [[9], [7, 5], [3, 1]]
    assert sc.emptyRDD().getNumPartitions() == 0


@pytest.mark.parametrize(
    ("key", "expected"),
    [(None, 0), (5, 5), (-1, -2), (1.0, 1), (True, 1), (2**61, 1), ((), 3430008)],
)
def test_portable_hash_of_simple_keys(monkeypatch, key, expected):
    monkeypatch.setenv("PYTHONHASHSEED", "0")
    assert portable_hash(key) == expected


def test_portable_hash_of_tuples(monkeypatch):
    monkeypatch.setenv("PYTHONHASHSEED", "0")
    assert portable_hash((1,)) == 3430019290026
    assert portable_hash((1, 2)) == 3430029580082870073
    assert portable_hash((None, 1)) == 3430028580079870073
    assert portable_hash((-5, (2.5, None))) == 8817928502415290433


def test_placement_of_numbers_and_tuples(spill_sc):
    keys = [0, 1, 2, 3, -1, -2, -3, None, 4.0, 0.5, 2**64, (1, 2), (2, 1), (None, 1), ()]
    rdd = spill_sc.parallelize([(key, 0) for key in keys], 2).partitionBy(3)
    assert rdd.keys().glom().collect() == [
        [0, 3, -3, None, (1, 2), ()],
        [1, -1, -2, 4.0, 0.5],
        [2, 2**64, (2, 1), (None, 1)],
    ]


@pytest.mark.parametrize(
    "shuffle",
    [
        lambda rdd: rdd.partitionBy(5),
        lambda rdd: rdd.reduceByKey(add, 5),
        lambda rdd: rdd.groupByKey(5),
        lambda rdd: rdd.join(rdd, 5),
        lambda rdd: rdd.cogroup(rdd, 5),
    ],
)
def test_keys_go_where_their_hash_says(spill_sc, shuffle):
    keys = [key for n in range(100) for key in (str(n), b"%d" % n, (str(n), None), n / 7, -n - 1)]
    placed = shuffle(spill_sc.parallelize([(key, 1) for key in keys], 2)).mapPartitionsWithIndex(
        lambda index, pairs: (portable_hash(key) % 5 == index for key, _ in pairs)
    )
    assert placed.collect() == [True] * len(keys)


def test_partition_by_keeps_input_order(spill_sc):
    pairs = [(n * 7 % 11, n) for n in range(2000)]
    parts = spill_sc.parallelize(pairs, 3).partitionBy(3, lambda key: -key).glom().collect()
    assert parts == [[pair for pair in pairs if -pair[0] % 3 == index] for index in range(3)]


def test_a_partition_function_allows_unhashable_keys(spill_sc):
    rdd = spill_sc.parallelize([([1], "a"), ([], "b")], 2).partitionBy(2, len)
    assert rdd.glom().collect() == [[([], "b")], [([1], "a")]]


@pytest.mark.parametrize(
    ("ascending", "expected"), [(True, [[0, 2, 4], [1, 3, 5]]), (False, [[4, 2, 0], [5, 3, 1]])]
)
def test_sort_within_partitions(spill_sc, ascending, expected):
    rdd = spill_sc.parallelize([(n, n) for n in (3, 0, 5, 4, 1, 2)], 2)
    rdd = rdd.repartitionAndSortWithinPartitions(2, ascending=ascending)
    assert rdd.keys().glom().collect() == expected


# `plain` has 3 partitions. `hashed` has 4, placed by hash.
SHAPES = [
    ("hashed", 4, True),
    ("hashed.map(tuple)", 4, False),
    ("hashed.map(tuple, preservesPartitioning=True)", 4, True),
    ("hashed.flatMap(lambda pair: [pair])", 4, False),
    ("hashed.filter(bool)", 4, True),
    ("hashed.mapValues(str)", 4, True),
    ("hashed.flatMapValues(range)", 4, True),
    ("hashed.mapPartitions(iter)", 4, False),
    ("hashed.mapPartitions(iter, True)", 4, True),
    ("hashed.map(tuple).mapValues(str)", 4, False),
    ("hashed.keys()", 4, False),
    ("hashed.glom()", 4, False),
    ("hashed.sample(False, 0.5, 1)", 4, True),
    ("hashed.cache()", 4, True),
    ("hashed.zipWithUniqueId()", 4, False),
    ("hashed.coalesce(2)", 2, False),
    ("hashed.repartition(4)", 4, False),
    ("hashed.reduceByKey(add)", 4, True),
    ("hashed.union(hashed)", 4, True),
    ("hashed.union(plain)", 7, False),
    ("hashed.union(plain.partitionBy(2))", 6, False),
    ("hashed.join(hashed)", 4, True),
    ("hashed.join(plain)", 7, True),
    ("hashed.cogroup(hashed)", 4, True),
    ("sc.union([hashed, hashed])", 4, True),
    ("sc.union([plain, plain, hashed])", 10, False),
    ("plain.partitionBy(None)", 3, True),
    ("plain.reduceByKey(add)", 3, True),
    ("plain.reduceByKey(add, 5)", 5, True),
    ("plain.foldByKey(0, add)", 3, True),
    ("plain.aggregateByKey(0, add, add, 2)", 2, True),
    ("plain.combineByKey(int, add, add)", 3, True),
    ("plain.groupByKey()", 3, True),
    ("plain.groupBy(len, 2)", 2, True),
    ("plain.distinct()", 3, False),
    ("plain.distinct(5)", 5, False),
    ("plain.join(plain)", 6, True),
    ("plain.leftOuterJoin(plain, 2)", 2, True),
    ("plain.rightOuterJoin(plain)", 6, True),
    ("plain.fullOuterJoin(plain)", 6, True),
    ("plain.groupWith(plain, plain)", 9, True),
    ("plain.subtractByKey(plain)", 6, True),
    ("plain.subtract(plain)", 6, False),
    ("plain.intersection(plain)", 6, False),
    ("plain + plain", 6, False),
    ("plain.cartesian(hashed)", 12, False),
    ("plain.zip(plain)", 3, False),
    ("plain.coalesce(9)", 3, False),
    ("plain.coalesce(9, shuffle=True)", 9, False),
    ("plain.sortByKey()", 3, False),
    ("plain.sortByKey(numPartitions=1)", 1, False),
    ("plain.sortBy(len, numPartitions=2)", 2, False),
    ("plain.filter(lambda _: False).sortByKey(numPartitions=5)", 5, False),
    ("plain.repartitionAndSortWithinPartitions(2)", 2, True),
]


@pytest.mark.parametrize(("expression", "count", "partitioned"), SHAPES)
def test_partition_count_and_partitioner(sc, expression, count, partitioned):
    plain = sc.parallelize([(n, n) for n in range(12)], 3)
    rdd = eval(expression, {"sc": sc, "add": add, "plain": plain, "hashed": plain.partitionBy(4)})
    assert (rdd.getNumPartitions(), rdd.partitioner is not None) == (count, partitioned)


def test_partitioners_are_equal_by_count_and_function(sc):
    rdd = sc.parallelize([(1, 1)])
    partitioner = rdd.partitionBy(3).partitioner
    assert partitioner.numPartitions == 3
    assert partitioner.partitionFunc is portable_hash
    assert partitioner == rdd.reduceByKey(add, 3).partitioner
    assert partitioner != rdd.partitionBy(4).partitioner
    assert partitioner != rdd.partitionBy(3, abs).partitioner
    assert rdd.partitionBy(3, abs).partitioner(-7) == 1


def test_a_union_of_like_partitioned_data_merges_partitions(sc):
    left, right = (sc.parallelize([(0, v), (1, v)]).partitionBy(2) for v in "ab")
    assert (left + right).glom().collect() == [[(0, "a"), (0, "b")], [(1, "a"), (1, "b")]]


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [(5, 2, [2, 3]), (7, 3, [2, 2, 3]), (3, 1, [3]), (2, 4, [1, 1])],
)
def test_coalesce_joins_neighbours(sc, before, after, expected):
    rdd = sc.parallelize(range(before), before).coalesce(after)
    assert (sizes(rdd), rdd.collect()) == (expected, list(range(before)))


def test_repartition_and_sort_spread_records(spill_sc):
    rdd = spill_sc.parallelize(range(4000), 1)
    assert all(900 < size < 1100 for size in sizes(rdd.repartition(4)))
    assert all(300 < size < 2000 for size in sizes(rdd.sortBy(lambda n: -n, True, 4)))


def test_a_sort_keeps_equal_keys_in_one_partition(spill_sc):
    rdd = spill_sc.parallelize([(n % 3, n) for n in range(900)], 2).sortByKey(True, 4)
    assert [key for part in rdd.keys().glom().collect() for key in sorted(set(part))] == [0, 1, 2]


@pytest.mark.parametrize("method", ["coalesce", "repartition"])
def test_zero_partitions_are_refused(sc, method):
    with pytest.raises(ValueError, match="positive"):
        getattr(sc.range(3), method)(0)


def test_default_parallelism_sets_the_size_of_shuffles():
    conf = SparkConf().set("spark.default.parallelism", "5")
    with SparkContext("local[2]", "tests", conf=conf) as sc:
        assert (sc.defaultParallelism, sc.defaultMinPartitions) == (5, 2)
        assert sc.parallelize([1]).getNumPartitions() == 5
        rdd = sc.parallelize([(1, 1)], 3)
        assert rdd.reduceByKey(add).getNumPartitions() == rdd.join(rdd).getNumPartitions() == 5
