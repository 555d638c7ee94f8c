"""Which keys are equal, and how they sort. The expected values are PySpark's."""

import enum
import random
from collections import Counter, namedtuple
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal
from fractions import Fraction
from functools import cmp_to_key
from math import inf, isnan
from operator import add
from uuid import UUID

import pytest

from overspill.sql import Row

Point = namedtuple("Point", "x y")
Colour = enum.Enum("Colour", "RED GREEN BLUE")
Level = enum.IntEnum("Level", "LOW HIGH")
Mode = enum.StrEnum("Mode", "READ WRITE")


@dataclass(frozen=True)
class Account:
    name: str
    parent: str | None = None


@dataclass(frozen=True, order=True)
class Version:
    major: int
    minor: int


@dataclass(frozen=True)
class Colliding:
    number: int

    def __hash__(self):
        return 7


class Caseless(str):
    def __eq__(self, other):
        return self.lower() == other.lower()

    def __hash__(self):
        return hash(self.lower())


class Descending(int):
    def __lt__(self, other):
        return int(self) > int(other)

    def __gt__(self, other):
        return int(self) < int(other)


def at(hour, offset):
    return datetime(2020, 1, 1, hour, tzinfo=timezone(timedelta(hours=offset)))


def signed(*numbers):
    return [*numbers, *(-n for n in numbers)]


# Each list holds keys that can be both hashed and compared with one another.
ORDERED = {
    "ones": [1.0, 1, True, Decimal(1), Fraction(1), 2],
    "zeros": [-0.0, 0, 0.0, False, Decimal("-0.00"), 5e-324, -5e-324],
    "ints": signed(0, 1, 2, 255, 256, 2**31, 2**61 - 1, 2**63 - 1, 2**63, 2**64, 10**30, 7**900),
    "floats": signed(0.1, 0.5, 1.5, 1.25, 1e-300, 1e300, 2.0, inf),
    "ints-floats": signed(2**53, 2.0**53, 2**53 + 1, 2**64, 2.0**64, 10**23, 1e23, 10**400, inf),
    "decimals": signed(*map(Decimal, ["0.1", "0.10", "0.5", "1E+2", "Inf"]), 0.1, 0.5, 100, inf),
    "fractions": signed(Fraction(1, 3), 1 / 3, Fraction(1, 2), 0.5, Fraction(4, 2), 2),
    "strings": ["", "\0", "\0\0", "\1", "a", "a\0", "a\0b", "ab", "B", "é", "e\u0301", "a" * 5000],
    "surrogates": ["\ud7ff", "\ud800", "\udfff", "\ue000", "\uffff", "😀", "\ud83d" + "\ude00"],
    "bytes": [b"", b"\0", b"\0\0", b"\0\xff", b"\1", b"a", b"a\0", b"\xff", b"\xff\xff"],
    "tuples": [(), (1,), (1.0,), (1, ""), (1, "a"), (1, "a", 0), (1, "a\0"), (-1, "z"), (2,)],
    "nested": [((),), ((), 1), ((1,), 2), ((1, 2),), ((1, 2), 0), ((True,), 2.0), ((0, 9), 9)],
    "tuples-with-none": [(2, None), (1, None), (1.0, None), (3, "a")],
    "named-tuples": [Point(1, 2), (1, 2), Row(x=1, y=2), Point(0, 5), (1, 1)],
    "dates": [date.min, date(1969, 12, 31), date(1970, 1, 1), date(2024, 2, 29), date.max],
    "naive": [datetime.min, datetime(2020, 1, 1), datetime(2020, 1, 1, 0, 0, 0, 1), datetime.max],
    "aware": [at(12, 0), at(13, 1), at(7, -5), at(12, 1), at(11, -5)],
    "times": [time(0), time(0, 0, 0, 1), time(9, 30), time.max],
    "timedeltas": signed(timedelta(1), timedelta(hours=24), timedelta(microseconds=1)),
    "int-enums": [Level.HIGH, 2, 1, Level.LOW, 0],
    "str-enums": [Mode.READ, "read", Mode.WRITE, "seek"],
    "uuids": [UUID(int=n) for n in (0, 1, 255, 2**64, 2**128 - 1)],
    "ordered-dataclasses": [Version(1, 10), Version(1, 2), Version(0, 99), Version(1, 2)],
    "objects-in-tuples": [("a", Version(2, 0)), ("a", Version(1, 0)), ("", Version(3, 0))],
}

HASHABLE = {
    "mixed": [None, 0, "", b"", (), frozenset(), "0", b"0", (0,), (None,), ((),), "None"],
    "frozensets": [frozenset(s) for s in ([0, 8], [8, 0], [8.0, False], "ab", "ba", [None], [])],
    "complex": [1 + 0j, 1, 1j, 0.5, 0.5 + 0j],
    "enums": [*Colour, 1, "RED"],
    "dates-datetimes": [date(2020, 1, 1), datetime(2020, 1, 1), datetime(2020, 1, 1, tzinfo=UTC)],
    "none-fields": [Account("a"), Account("a", "b"), Account("b"), Account("a", None)],
    "colliding": [*map(Colliding, range(40)), 7],
    "colliding-in-tuples": [(n % 2, Colliding(n % 5)) for n in range(10)],
    "str-subclass": [Caseless("Ab"), Caseless("aB"), Caseless("c")],
    "ranges": [range(0), range(5, 5), range(3), range(0, 3, 1), (0, 1, 2)],
    "shared-and-copied": [("ab" * 2,) * 2, ("".join("abab"), "".join("abab"))],
}

SORTABLE = {
    "lists": [[], [1], [1.0], [1, 2], [1, 2, 0], [0, 9], [2]],
    "nested-lists": [("a", [2]), ("a", [1, [5]]), ("a", [1]), ("", [9])],
    "bytearrays": [bytearray(b"b"), b"a", bytearray(b""), b"c"],
    "int-subclass": [Descending(n) for n in range(5)],
}


def cases(table):
    return pytest.mark.parametrize("keys", table.values(), ids=table.keys())


def records(keys):
    """Repeats the keys, with distinct values that are large enough to spill."""
    return [(key, f"{n:0100}") for n, key in enumerate(keys * (300 // len(keys)))]


def grouped(pairs):
    groups = {}
    for key, value in pairs:
        groups.setdefault(key, []).append(value)
    return groups


@cases(ORDERED | HASHABLE)
def test_keys_group_as_in_a_dict(spill_sc, keys):
    pairs = records(keys)
    rdd = spill_sc.parallelize(pairs, 2)
    groups = grouped(pairs)
    found = rdd.groupByKey(2).mapValues(sorted).collect()
    assert (len(found), dict(found)) == (len(groups), groups)
    assert Counter(rdd.reduceByKey(max, 3).collect()) == Counter(
        (key, max(values)) for key, values in groups.items()
    )


@cases(ORDERED | HASHABLE)
def test_keys_join_when_equal(spill_sc, keys):
    left = records(keys)
    right = [(key, n) for n, key in enumerate(keys[1:])]
    joined = spill_sc.parallelize(left, 1).join(spill_sc.parallelize(right, 1))
    assert sorted(joined.values().collect()) == sorted(
        (v, w) for k, v in left for other, w in right if k == other
    )


@cases(ORDERED | SORTABLE)
@pytest.mark.parametrize("ascending", [True, False])
def test_keys_sort_stably_as_in_a_list(spill_sc, keys, ascending):
    pairs = records(keys)
    random.Random(0).shuffle(pairs)
    found = spill_sc.parallelize(pairs, 2).sortByKey(ascending).collect()
    expected = sorted(pairs, key=lambda pair: pair[0], reverse=not ascending)
    assert list(map(repr, found)) == list(map(repr, expected))


@pytest.mark.parametrize(
    "keys",
    [
        [1, 1.0, True, Decimal(1)],
        [True, 1],
        [Decimal("1.00"), 1.0],
        [-0.0, 0],
        [Point(1, 2), (1, 2)],
        [(1.0, True), (1, 1)],
        [at(13, 1), at(12, 0)],
        [Level.LOW, 1],
    ],
    ids=repr,
)
def test_the_first_key_seen_stands_for_its_equals(spill_sc, keys):
    filler = [(n, 0) for n in range(10, 1000)]
    rdd = spill_sc.parallelize([pair for key in keys for pair in [(key, 1), *filler]], 2)
    for counts in rdd.reduceByKey(add), rdd.groupByKey().mapValues(sum):
        assert repr(counts.filter(lambda pair: pair[1]).collect()) == repr([(keys[0], len(keys))])


def test_each_nan_is_its_own_key(spill_sc):
    rdd = spill_sc.parallelize(["nan"] * 4, 2).map(lambda text: (float(text), 1))
    found = rdd.reduceByKey(add).collect()
    assert [(isnan(key), count) for key, count in found] == [(True, 1)] * 4
    assert rdd.join(rdd).count() == 0


@pytest.mark.parametrize("key", [[1], {1}, {1: 2}, (1, [2])], ids=repr)
@pytest.mark.parametrize("operator", ["reduceByKey", "groupByKey", "distinct"])
def test_unhashable_keys_do_not_group(sc, key, operator):
    rdd = sc.parallelize([(key, 1)], 1)
    with pytest.raises(Exception, match="TypeError.*unhashable"):
        getattr(rdd, operator)(*[add] * (operator == "reduceByKey")).collect()


@pytest.mark.parametrize("partitions", [1, 2])
@pytest.mark.parametrize(
    "keys",
    [
        [1, None],
        [1, "a"],
        ["a", b"a"],
        [(1,), [1]],
        [(1, None), (1, 2)],
        [1j, 2j],
        [date(2020, 1, 1), datetime(2020, 1, 1)],
        [datetime(2020, 1, 1), at(0, 0)],
        [Colour.RED, Colour.BLUE],
        [Account("a"), Account("b")],
    ],
    ids=repr,
)
def test_keys_with_no_order_do_not_sort(sc, keys, partitions):
    with pytest.raises(Exception) as raised:
        sc.parallelize(keys, partitions).sortBy(lambda key: key).collect()
    # The driver raises the error itself if it meets the keys while choosing ranges.
    assert "TypeError" in raised.exconly()


def test_a_sort_never_compares_values(spill_sc):
    pairs = [(n % 3, {"n": n}) for n in range(500)]
    found = spill_sc.parallelize(pairs, 2).sortByKey().collect()
    assert found == sorted(pairs, key=lambda pair: pair[0])


@pytest.mark.parametrize("ascending", [True, False])
def test_sort_by_a_comparison_function(spill_sc, ascending):
    def compare(a, b):
        return len(a) - len(b) or (a < b) - (a > b)

    words = [str(n * 37 % 1000) for n in range(1000)]
    expected = sorted(words, key=cmp_to_key(compare), reverse=not ascending)

    def key(word):
        return cmp_to_key(compare)(word)

    # These keys cannot be pickled. PySpark sorts by them only within one partition.
    rdd = spill_sc.parallelize(words, 1)
    assert rdd.sortBy(key, ascending).collect() == expected
    pairs = rdd.keyBy(str)
    assert pairs.sortByKey(ascending, 1, key).keys().collect() == expected
    pairs = pairs.repartitionAndSortWithinPartitions(1, ascending=ascending, keyfunc=key)
    assert pairs.keys().collect() == expected


def test_keyfunc_orders_but_does_not_replace_keys(spill_sc):
    rdd = spill_sc.parallelize([("b", 1), ("C", 2), ("A", 3), ("a", 4)], 2)
    assert rdd.sortByKey(True, 1, str.lower).keys().collect() == ["A", "a", "b", "C"]


def test_a_pair_is_anything_that_unpacks_into_two(spill_sc):
    rdd = spill_sc.parallelize([["a", "1"], ("a", "2"), "a3", Point("a", "4"), Row("a", "5")], 1)
    assert rdd.reduceByKey(add).collect() == [("a", "12345")]
    assert rdd.groupByKey().mapValues(list).collect() == [("a", list("12345"))]
    assert rdd.partitionBy(2).collect() == [("a", digit) for digit in "12345"]


@pytest.mark.parametrize(
    ("record", "error"), [(1, "TypeError"), ((1,), "ValueError"), ((1, 2, 3), "ValueError")]
)
def test_other_records_are_not_pairs(sc, record, error):
    with pytest.raises(Exception, match=error):
        sc.parallelize([record], 1).reduceByKey(add).collect()


def test_values_combine_left_to_right(spill_sc):
    pairs = [(n % 300, f"{n},") for n in range(3000)]
    found = spill_sc.parallelize(pairs, 3).reduceByKey(add).collectAsMap()
    assert found == {key: "".join(values) for key, values in grouped(pairs).items()}


def test_a_zero_value_counts_once_for_each_partition(spill_sc):
    ones = spill_sc.parallelize([1] * 4, 2)
    assert ones.keyBy(str).foldByKey(10, add).collect() == [("1", 24)]
    assert ones.keyBy(str).aggregateByKey(10, add, add).collect() == [("1", 24)]
    assert ones.fold(10, add) == 34
    assert ones.aggregate(10, add, add) == 34


def test_a_join_takes_the_first_two_fields_of_longer_rows(sc):
    rows = sc.parallelize([["1", "a", "b"]]).cache()
    assert rows.join(sc.parallelize([("1", 5)])).collect() == [("1", ("a", 5))]
    with pytest.raises(ValueError, match="pairs"):
        rows.groupByKey(4).collect()
    with pytest.raises(TypeError, match="needs an RDD"):
        rows.join([("1", 5)])
