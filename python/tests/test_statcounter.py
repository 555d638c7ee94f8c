"""`StatCounter`, compared with the `statistics` module."""

import statistics
from math import inf, isnan

import pytest

from overspill.statcounter import StatCounter

NUMBERS = [10**6 + n * n % 17 / 4 for n in range(200)]


def summary(stats):
    names = "count sum mean min max variance stdev sampleVariance sampleStdev"
    return [getattr(stats, name)() for name in names.split()]


def expected(numbers):
    spreads = statistics.pvariance, statistics.pstdev, statistics.variance, statistics.stdev
    return pytest.approx([f(numbers) for f in (len, sum, statistics.mean, min, max, *spreads)])


@pytest.mark.parametrize("cut", [0, 1, 100, 199, 200])
def test_merging_two_counters(cut):
    stats = StatCounter(NUMBERS[:cut])
    assert stats.mergeStats(StatCounter(NUMBERS[cut:])) is stats
    assert summary(stats) == expected(NUMBERS)


def test_merging_a_counter_with_itself():
    stats = StatCounter(NUMBERS)
    assert summary(stats.mergeStats(stats)) == expected(NUMBERS * 2)


def test_stats_of_an_rdd(sc):
    assert summary(sc.parallelize(NUMBERS, 3).stats()) == expected(NUMBERS)


def test_a_copy_is_independent():
    stats = StatCounter([1])
    assert (stats.copy().merge(3).mean(), stats.mean()) == (2, 1)


def test_no_numbers():
    found = summary(StatCounter())
    assert found[:5] == [0, 0, 0, inf, -inf]
    assert all(map(isnan, found[5:]))


def test_as_dict_and_repr():
    stats = StatCounter([1, 3])
    common = {"count": 2, "mean": 2, "sum": 4, "min": 1, "max": 3}
    assert stats.asDict() == common | {"stdev": 2**0.5, "variance": 2}
    assert stats.asDict(sample=True) == common | {"stdev": 1, "variance": 1}
    assert repr(stats) == "(count: 2, mean: 2.0, stdev: 1.0, max: 3.0, min: 1.0)"


def test_only_counters_merge():
    with pytest.raises(TypeError):
        StatCounter().mergeStats([1])
