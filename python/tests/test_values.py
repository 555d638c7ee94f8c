"""Values of any type that pickles pass through shuffles and caches unchanged."""

import threading
from array import array
from collections import Counter, OrderedDict, defaultdict, deque, namedtuple
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from functools import reduce
from http import HTTPStatus
from math import inf, nan
from operator import add

import pytest

from overspill import StorageLevel
from overspill.sql import Row

Point = namedtuple("Point", "x y")


class Label(str):
    def __repr__(self):
        return f"Label({str(self)!r})"


VALUES = [
    *(None, True, 1, 1.0, -0.0, nan, inf, 2**63, -(2**200), 1j, Decimal("1.50"), date.min),
    *("", "\0é\ud800😀", "x" * 100_000, b"\xff\0", bytearray(b"a"), array("d", [1.5])),
    *((), [], {}, {1, 2}, frozenset([1]), {"b": [1, (2,)], "a": None}, range(3), deque([1], 2)),
    *(datetime(2020, 1, 2, 3, fold=1, tzinfo=UTC), timedelta(-1, 2, 3), time(1), Decimal("NaN")),
    *(OrderedDict(a=1), Counter("aab"), defaultdict(list, a=[1]), HTTPStatus.OK, Label("a")),
    *(Point(1, Point(2, 3)), Row(b=1, a=Row(c=[2])), [Label("b")], ValueError("x"), int, len),
]

# Each route takes pairs whose keys are distinct, and gives the same pairs.
ROUTES = {
    "map": lambda rdd: rdd.map(tuple),
    "cache": lambda rdd: rdd.map(tuple).cache(),
    "disk": lambda rdd: rdd.map(tuple).persist(StorageLevel.DISK_ONLY),
    "repartition": lambda rdd: rdd.repartition(3),
    "reduce": lambda rdd: rdd.reduceByKey(add),
    "group": lambda rdd: rdd.groupByKey().flatMapValues(iter),
    "sort": lambda rdd: rdd.sortByKey(False),
    "join": lambda rdd: rdd.join(rdd, 2).mapValues(lambda both: both[1]),
}


@pytest.fixture(params=ROUTES)
def send(request, spill_sc):
    def through_route(values):
        rdd = ROUTES[request.param](spill_sc.parallelize(list(enumerate(values)), 2))
        return [value for _, value in sorted(rdd.collect(), key=lambda pair: pair[0])]

    return through_route


def test_values_keep_their_types(send):
    assert list(map(repr, send(VALUES * 3))) == list(map(repr, VALUES * 3))


def test_cycles_and_shared_parts_survive(send):
    cycle, shared = [], [1]
    cycle.append(cycle)
    cycle, pair = send([cycle, (shared, shared)])
    assert cycle[0] is cycle
    assert pair[0] is pair[1]


def test_classes_and_lambdas_defined_in_a_function(send):
    @dataclass
    class Box:
        content: object

    Local = namedtuple("Local", "a")
    box, local, triple = send([Box([1]), Local(2), lambda n: 3 * n])
    assert (type(box), box.content) == (Box, [1])
    assert (type(local), local.a) == (Local, 2)
    assert triple(2) == 6


def test_keys_of_a_class_defined_in_a_function(spill_sc):
    @dataclass(frozen=True, order=True)
    class Key:
        n: int

    counts = spill_sc.range(900).map(lambda n: (Key(n % 300), 1)).reduceByKey(add)
    assert counts.sortByKey().collect() == [(Key(n), 3) for n in range(300)]


def test_combiners_may_change_their_accumulator(spill_sc):
    def insert(seen, value):
        seen["all"].add(value)
        return seen

    def merge(seen, more):
        seen["all"] |= more["all"]
        return seen

    zero = {"all": set()}
    rdd = spill_sc.range(3000).keyBy(lambda n: n % 7).aggregateByKey(zero, insert, merge)
    assert rdd.collectAsMap() == {k: {"all": set(range(k, 3000, 7))} for k in range(7)}
    assert zero == {"all": set()}


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([2**62] * 4, 2**64),
        ([1, 0.5, 1, 1], 3.5),
        ([True, True], 2),
        ([True], True),
        ([0.1, 0.2, 0.3], 0.1 + 0.2 + 0.3),
        ([(1,), (2,)], (1, 2)),
        ([[1], [2]], [1, 2]),
        ([Counter("a"), Counter("ab")], Counter("aab")),
    ],
)
def test_sums_follow_python(spill_sc, values, expected):
    rdd = spill_sc.parallelize([(0, value) for value in values], 1).reduceByKey(add)
    assert repr(rdd.collect()) == repr([(0, expected)])


def test_none_is_a_value_like_any_other(spill_sc):
    rdd = spill_sc.parallelize([(0, None)] * 3, 1)
    assert rdd.reduceByKey(lambda a, b: (a, b)).collect() == [(0, ((None, None), None))]
    assert rdd.values().first() is None


def test_a_group_has_a_length_and_can_be_read_twice(spill_sc):
    rdd = spill_sc.range(5000).keyBy(lambda _: "k").groupByKey()
    expected = (5000, list(range(5000)), sum(range(5000)), True)

    def inspect(group):
        return len(group), list(group), sum(group), 7 in group

    assert rdd.values().map(inspect).collect() == [expected]
    assert inspect(rdd.first()[1]) == expected
    assert rdd.repartition(3).values().map(inspect).collect() == [expected]
    assert rdd.cache().values().map(inspect).collect() == [expected]


def test_groups_stay_readable_after_later_groups(spill_sc):
    rdd = spill_sc.range(9000).groupBy(lambda n: n % 3, 1).values()
    sums = rdd.mapPartitions(lambda groups: map(sum, reversed(list(groups))))
    assert sorted(sums.collect()) == [sum(range(k, 9000, 3)) for k in range(3)]


def test_an_empty_side_of_a_cogroup_is_false(spill_sc):
    rdd = spill_sc.parallelize([(1, 2)], 1).cogroup(spill_sc.emptyRDD())
    assert rdd.mapValues(lambda sides: tuple(map(bool, sides))).collect() == [(1, (True, False))]


def test_changes_to_records_reach_neither_the_cache_nor_the_source(sc):
    data = [[1], [2]]
    rdd = sc.parallelize(data, 1).map(list).cache()
    data[0].append("late")
    rdd.foreach(list.clear)
    rdd.collect()[0].clear()
    assert rdd.collect() == [[1], [2]]


def test_a_result_that_cannot_be_pickled_is_an_error(sc):
    locks = sc.range(2).map(lambda _: threading.Lock())
    assert locks.count() == 2
    with pytest.raises(Exception, match="pickle"):
        locks.collect()


@pytest.mark.parametrize(
    "function", [add, lambda x, y: x + y, lambda x, y: y + x, lambda x, y: x + x]
)
@pytest.mark.parametrize(
    "values", [[2**62] * 5, [1, 0.5, 2], [True, True], [0.1, 0.2, 1e308, 1e308], ["a", "b", "c"]]
)
def test_a_sum_is_what_the_function_would_give(sc, function, values):
    sums = sc.parallelize([("key", value) for value in values], 1).reduceByKey(function)
    assert repr(sums.values().collect()) == repr([reduce(function, values)])
