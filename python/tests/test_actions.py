"""Actions, samples, pipes and zips, with their edge cases. The expected values are PySpark's."""

from math import inf, isnan, nan
from operator import add, neg, sub

import pytest


def evaluate(sc, expression):
    names = {"sc": sc, "add": add, "neg": neg, "sub": sub, "inf": inf, "nan": nan}
    names["of"] = lambda *items: sc.parallelize(items, 2)
    names["empty"] = sc.parallelize([], 2)
    names["digits"] = sc.parallelize([3, 1, 4, 1, 5, 9, 2, 6], 3)
    names["pairs"] = sc.parallelize([("a", 1), ("b", 2), ("a", 3)], 2)
    return eval(expression, names)


RESULTS = {
    "empty.collect(), empty.count(), empty.sum(), empty.isEmpty()": ([], 0, 0, True),
    "empty.take(1), empty.top(1), empty.takeOrdered(1)": ([], [], []),
    "empty.takeSample(True, 3), empty.countByValue(), empty.collectAsMap()": ([], {}, {}),
    "empty.fold(1, add), empty.aggregate(1, add, add), empty.mean()": (3, 3, 0.0),
    "empty.treeAggregate(1, add, add), empty.histogram([0, 1])": (2, ([0, 1], [0])),
    "sc.emptyRDD().collect(), sc.emptyRDD().isEmpty(), sc.emptyRDD().sum()": ([], True, 0),
    "sc.emptyRDD().fold(1, add), sc.emptyRDD().treeAggregate(1, add, add)": (1, 1),
    "sc.emptyRDD().takeOrdered(1), sc.emptyRDD().sortByKey().collect()": ([], []),
    "sc.emptyRDD().top(1), sc.emptyRDD().stats().count()": ([], 0),
    "sc.emptyRDD().reduceByKey(add).collect()": [],
    "of(None).isEmpty(), digits.first(), digits.count(), digits.sum()": (False, 3, 8, 31),
    "digits.take(0), digits.take(-1), digits.take(3)": ([], [], [3, 1, 4]),
    "digits.take(99), list(digits.toLocalIterator(True))": ([3, 1, 4, 1, 5, 9, 2, 6],) * 2,
    "sc.range(0, 100, 1, 9).filter(lambda n: n > 96).take(2)": [97, 98],
    "digits.min(), digits.max(), digits.min(neg), digits.max(key=neg)": (1, 9, 9, 1),
    "of('b', 'a', 'cc', 'dd').max(len), of('b', 'a', 'cc').min(len)": ("cc", "b"),
    "digits.top(3), digits.top(2, neg), digits.top(0)": ([9, 6, 5], [1, 1], []),
    "digits.takeOrdered(3), digits.takeOrdered(2, neg)": ([1, 1, 2], [9, 6]),
    "of(1, 2, 3, 4).reduce(sub), of(*'abcd').reduce(add), of(7).reduce(sub)": (0, "abcd", 7),
    "of(*'abcd').fold('-', add)": "--ab-cd",
    "digits.treeReduce(add), digits.treeReduce(max, 5)": (31, 9),
    "sc.range(0, 20, 1, 10).treeAggregate(0, add, add, 3)": 190,
    "of(1, 1, 1, 1).treeAggregate(10, add, add)": 24,
    "of(1, 1.0, 'a', None).countByValue()": {1: 2, "a": 1, None: 1},
    "digits.countByValue()['absent'], pairs.countByKey()": (0, {"a": 2, "b": 1}),
    "pairs.collectAsMap(), pairs.reduceByKeyLocally(add)": ({"a": 3, "b": 2}, {"a": 4, "b": 2}),
    "pairs.lookup('a'), pairs.lookup('z')": ([1, 3], []),
    "pairs.partitionBy(3).lookup('a'), pairs.sortByKey(False).lookup('b')": ([1, 3], [2]),
    "of((('a', None), 1)).partitionBy(5).lookup(('a', None))": [1],
    "list(pairs.groupByKey().lookup('a')[0])": [1, 3],
    "digits.mean(), digits.stats().count(), digits.stats().max()": (3.875, 8, 9),
    "of(1, 3).variance(), of(1, 3).stdev(), of(1, 3).sampleVariance()": (1.0, 1.0, 2.0),
    "of(1, 3, 5).sampleStdev()": 2.0,
    "digits.countApprox(10_000), digits.sumApprox(10_000)": (8, 31.0),
    "digits.meanApprox(10_000)": 3.875,
    "digits.sumApprox(10_000).low, digits.sumApprox(10_000).high": (31.0, 31.0),
    "digits.countApproxDistinct(), empty.countApproxDistinct()": (7, 0),
    "900 < sc.range(3000).map(lambda n: str(n % 1000)).countApproxDistinct() < 1100": True,
    "digits.histogram(2)": ([1, 5, 9], [5, 3]),
    "digits.histogram(1)": ([1, 9], [8]),
    "of(0, 1).histogram(4)": ([0, 0.25, 0.5, 0.75, 1], [1, 0, 0, 1]),
    "of(2, 2).histogram(3)": ([2, 2], [2]),
    "digits.histogram([2, 4, 6])": ([2, 4, 6], [2, 3]),
    "digits.histogram((0, 1, 5, 100))": ((0, 1, 5, 100), [0, 5, 3]),
    "of(1, None, nan, 3).histogram(2)": ([1, 2, 3], [1, 1]),
    "of(-inf, 1, inf).histogram([-inf, 0, inf])": ([-inf, 0, inf], [1, 2]),
    "of(*'abcz').histogram(['a', 'b', 'c'])": (["a", "b", "c"], [1, 2]),
    "of(*'abc').histogram(1)": (["a", "c"], [3]),
    "sc.runJob(digits, lambda part: [sum(part)])": [4, 5, 22],
    "sc.runJob(digits, lambda part: part, [1, 0])": [4, 1, 3, 1],
    "digits.zipWithIndex().values().collect()": list(range(8)),
    "digits.zipWithUniqueId().values().collect()": [0, 3, 1, 4, 2, 5, 8, 11],
    "of(1, 2).zip(of(*'ab')).collect()": [(1, "a"), (2, "b")],
    "of(1, 2).cartesian(of(*'ab')).collect()": [(1, "a"), (1, "b"), (2, "a"), (2, "b")],
    "digits.mapPartitionsWithIndex(lambda n, _: [n]).collect()": [0, 1, 2],
    "digits.barrier().mapPartitions(iter).getNumPartitions()": 3,
    "digits.sample(False, 0).count(), digits.sample(False, 1.0).count()": (0, 8),
    "digits.takeSample(False, 0), sorted(of(1, 2).takeSample(False, 5))": ([], [1, 2]),
    "of(7).takeSample(True, 3)": [7, 7, 7],
    "of('a', 1, None, 'é').pipe('cat').collect()": ["a", "1", "None", "é"],
    "of('a\\n', 'b\\nc', '', ' d ').pipe('cat').collect()": ["a", "b", "c", "", " d "],
    "of('a b').pipe('tr \"a \" x_').collect()": ["x_b"],
    "empty.pipe('printenv GREETING', {'GREETING': 'hi'}).collect()": ["hi", "hi"],
    "of('a', 'b').pipe('grep a').collect()": ["a"],
    "sc.range(100_000).pipe('cat').count()": 100_000,
}

ERRORS = {
    "empty.first()": ValueError,
    "empty.reduce(add)": ValueError,
    "empty.treeReduce(add)": ValueError,
    "empty.max()": ValueError,
    "empty.min()": ValueError,
    "empty.histogram(2)": ValueError,
    "digits.takeOrdered(-1)": ValueError,
    "digits.treeReduce(add, 0)": ValueError,
    "digits.treeAggregate(0, add, add, 0)": ValueError,
    "digits.histogram(0)": ValueError,
    "digits.histogram([1])": ValueError,
    "digits.histogram([2, 1])": ValueError,
    "digits.histogram([1, 1, 2])": ValueError,
    "digits.histogram([1, None])": ValueError,
    "digits.histogram([1, nan])": ValueError,
    "digits.histogram(2.0)": TypeError,
    "of(1, inf).histogram(2)": ValueError,
    "of('a', 'b').histogram(2)": TypeError,
    "digits.countApproxDistinct(1e-9)": ValueError,
    "digits.sample(False, -0.1)": ValueError,
    "digits.takeSample(False, -1)": ValueError,
    "digits.randomSplit([1, -1])": ValueError,
    "digits.randomSplit([0, 0])": ValueError,
    "digits.zip(pairs)": ValueError,
    "digits + [1]": TypeError,
    "iter(digits)": TypeError,
    "sc.range(0, 5, 0)": ValueError,
}

# These fail inside a task, so the driver sees the error only as text.
TASK_ERRORS = {
    "of('a', 'b').sum()": "TypeError",
    "digits.flatMap(neg).collect()": "TypeError",
    "digits.mapPartitions(lambda _: None).collect()": "TypeError",
    "digits.foreach(lambda n: n / 0)": "ZeroDivisionError",
    "list(digits.map(lambda n: n / 0).toLocalIterator())": "ZeroDivisionError",
    "pairs.sampleByKey(False, {'a': 1.0}).collect()": "KeyError",
    "of('a').pipe('grep b', checkCode=True).collect()": "grep b",
    "of('a').pipe('no-such-program').collect()": "FileNotFoundError",
    "sc.range(4).map(neg).zip(sc.range(6).map(neg)).collect()": "(?i)number of|different",
    "sc.range(4).zip(sc.range(4).filter(bool)).collect()": "(?i)number of|different",
}


@pytest.mark.parametrize("expression", RESULTS)
def test_result(sc, expression):
    assert evaluate(sc, expression) == RESULTS[expression]


@pytest.mark.parametrize("expression", ERRORS)
def test_error_in_the_driver(sc, expression):
    with pytest.raises(ERRORS[expression]):
        evaluate(sc, expression)


@pytest.mark.parametrize("expression", TASK_ERRORS)
def test_error_in_a_task(sc, expression):
    with pytest.raises(Exception, match=TASK_ERRORS[expression]):
        evaluate(sc, expression)


def test_spread_of_too_few_numbers_is_nan(sc):
    assert isnan(sc.parallelize([]).variance())
    assert isnan(sc.parallelize([1]).sampleStdev())


def test_take_reads_no_more_than_it_needs(sc):
    assert sc.range(10**15).take(2) == [0, 1]
    assert sc.parallelize([1, 0], 2).map(lambda n: 1 / n).first() == 1
    assert next(sc.parallelize([1, 2], 2).toLocalIterator()) == 1


def test_fold_and_aggregate_give_each_partition_its_own_zero(sc):
    def extend(items, more):
        items.extend(more)
        return items

    rdd = sc.parallelize([[1], [2], [3], [4]], 4)
    assert rdd.fold([], extend) == rdd.aggregate([], extend, extend) == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("sc.range(30).sample(False, 0.2, 7).collect()", [0, 4, 9, 11, 14, 21, 29]),
        ("sc.range(10).sample(True, 0.8, 7).collect()", [3, 4, 4, 6, 6, 7, 9]),
        ("sc.range(100).takeSample(False, 5, 7)", [98, 12, 84, 23, 20]),
        ("sc.range(100).takeSample(True, 5, 7)", [57, 92, 80, 74, 67]),
        ("sc.range(5).takeSample(False, 9, 7)", [4, 0, 3, 1, 2]),
        ("sc.range(20).randomSplit([1, 3], 7)[0].collect()", [0, 2, 4, 9, 16]),
        (
            "sc.range(20).keyBy(lambda n: n % 2).sampleByKey(False, {0: 0.2, 1: 0.6}, 7)"
            ".values().collect()",
            [0, 1, 3, 4, 5, 9, 13, 16, 17, 19],
        ),
    ],
)
def test_a_seed_gives_the_sample_that_pyspark_gives(sc, expression, expected):
    assert evaluate(sc, expression) == expected


@pytest.mark.parametrize(("replace", "fraction"), [(False, 0.3), (True, 0.3), (True, 40.0)])
def test_samples_have_about_the_size_asked_for(sc, replace, fraction):
    sample = sc.range(4000).sample(replace, fraction, 1).collect()
    assert len(sample) == pytest.approx(4000 * fraction, rel=0.1)
    assert (len(set(sample)) < len(sample)) == replace


def test_a_sample_with_no_seed_is_the_same_at_each_action(sc):
    sample = sc.range(1000).sample(False, 0.5)
    assert sample.collect() == sample.collect()


def test_random_split_puts_each_record_in_one_part(sc):
    parts = [part.collect() for part in sc.range(1000).randomSplit([1, 0, 4.0])]
    assert sorted(sum(parts, [])) == list(range(1000))
    assert len(parts[1]) == 0 < len(parts[0]) < len(parts[2])
