"""The memory ceiling, and answers that do not depend on it."""

import random
import sys
from operator import add

import pytest
import scripts

from overspill import SparkConf, SparkContext

# Each job has several times the budget in its objects.
JOBS = {
    "many keys": ("pairs(1_500_000, 1_000_000).reduceByKey(max).count()", 1_000_000),
    "growing states": (
        "pairs(1_500_000, 5000).aggregateByKey([], append, list.__add__).values().map(len).sum()",
        1_500_000,
    ),
    "sort": ("pairs(1_500_000, 10**9).sortByKey(False).keys().first()", 1_499_999),
    "compared sort": (
        "pairs(400_000, 10**9).sortBy(compared).keys().first()",
        0,
    ),
    "one key": (
        "pairs(1_500_000, 1).groupByKey().cache().values().flatMap(iter).count()",
        1_500_000,
    ),
    "join on one key": ("pairs(2, 1).join(pairs(1_000_000, 1)).count()", 2_000_000),
    "local iterator": ("sum(1 for _ in pairs(1_500_000, 9).toLocalIterator())", 1_500_000),
}


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
@pytest.mark.parametrize("megabytes", [64, 128])
@pytest.mark.parametrize("job", JOBS)
def test_the_driver_and_its_workers_stay_within_the_budget(tmp_path, job, megabytes):
    source = f"""
        from functools import cmp_to_key
        from overspill import SparkContext

        def append(values, value):
            values.append(value)
            return values

        def compared(pair):
            return cmp_to_key(lambda a, b: a - b)(pair[0])

        def pairs(count, keys):
            return sc.range(count, numSlices=2).map(lambda n: (n % keys, f"{{n:0100}}"))

        sc = SparkContext("local[2]")
        print({JOBS[job][0]})
        input()
    """
    driver = scripts.start(tmp_path, source, OVERSPILL_MEMORY=f"{megabytes}M")
    answer = driver.stdout.readline()
    # Each process's own peak, so the sum is at least the peak of all together.
    processes = [driver.pid, *scripts.descendants(driver.pid)]
    peaks = [int(scripts.status(pid).get("VmHWM", "0").split()[0]) for pid in processes]
    assert (driver.communicate("\n")[1], answer) == ("", f"{JOBS[job][1]}\n")
    assert len(peaks) > 1
    assert sum(peaks) <= megabytes * 1024


def answers(**settings):
    numbers = random.Random(1)
    pairs = [(int(numbers.paretovariate(0.5)) % 3000, numbers.random()) for _ in range(20_000)]
    conf = SparkConf().setAll((f"overspill.{key}", value) for key, value in settings.items())
    with SparkContext("local[3]", conf=conf) as sc:
        rdd = sc.parallelize(pairs)
        jobs = [
            rdd.reduceByKey(add),
            rdd.reduceByKey(lambda a, b: a - b),
            rdd.foldByKey(10, add),
            rdd.aggregateByKey((), lambda a, b: (*a[-9:], b), add),
            rdd.groupByKey().mapValues(list),
            rdd.sortByKey(),
            rdd.leftOuterJoin(rdd.sample(False, 0.001, 1)),
            rdd.repartition(5),
        ]
        return [job.glom().collect() for job in jobs]


def test_every_budget_gives_the_same_items_in_the_same_places():
    unlimited = answers()
    assert answers(memory="64M") == unlimited
    assert answers(spillThreshold="4K") == unlimited
    assert answers(spillThreshold="50K") == unlimited


def test_more_files_than_one_merge_can_hold():
    with SparkContext("local", conf=SparkConf().set("overspill.memory", "64M")) as sc:
        pairs = sc.range(120_000, numSlices=300).map(lambda n: (n % 7, f"{n:060}"))
        groups = pairs.groupByKey(2).mapValues(lambda values: [int(it) for it in values])
        assert groups.collectAsMap() == {key: list(range(key, 120_000, 7)) for key in range(7)}


def test_a_group_on_disk_can_be_collected_and_outlives_the_context():
    with SparkContext("local", conf=SparkConf().set("overspill.spillThreshold", "4K")) as sc:
        groups = sc.range(5000).groupBy(lambda n: n % 2)
        assert not any(groups.map(lambda pair: isinstance(pair[1].data, list)).collect())
        collected = dict(groups.collect())
    assert list(collected[1]) == list(range(1, 5000, 2))


def test_a_loop_of_joins_does_not_double_its_partitions_for_ever(sc):
    rdd = sc.parallelize([(1, 1)])
    for _ in range(30):
        rdd = rdd.union(rdd.map(tuple)).distinct()
    assert rdd.getNumPartitions() == 128


def test_a_long_lineage_needs_no_recursion(sc):
    rdd = sc.parallelize([(1, 0)], 1)
    for _ in range(1100):
        rdd = rdd.map(lambda pair: (pair[0], pair[1] + 1)).reduceByKey(add)
    assert rdd.collect() == [(1, 1100)]
