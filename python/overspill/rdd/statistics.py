"""Actions on numbers."""

from __future__ import annotations

import bisect
import builtins
import functools
import itertools
import math
import operator
from collections.abc import Iterator, Sequence
from typing import Any

from overspill.rdd.actions import Actions
from overspill.rdd.base import T_co
from overspill.statcounter import StatCounter

#: The least error that PySpark's estimate of distinct items accepts.
_LEAST_DEVIATION = 0.000017


class BoundedFloat(float):
    """An estimate with its bounds. Overspill's results are exact, so both bounds are the value."""

    confidence: float
    low: float
    high: float

    def __new__(cls, mean: float, confidence: float, low: float, high: float) -> BoundedFloat:
        value = super().__new__(cls, mean)
        value.confidence, value.low, value.high = confidence, low, high
        return value

    def __getnewargs__(self) -> tuple[float, ...]:  # type: ignore[override]
        return float(self), self.confidence, self.low, self.high


class Statistics(Actions[T_co]):
    """Sums, moments and histograms. The approximate actions are exact, and ignore their timeout."""

    def sum(self) -> Any:
        """The sum of the items, or 0."""
        sums = self._each("sum", lambda items: [builtins.sum(items)])  # type: ignore[arg-type]
        return functools.reduce(operator.add, sums, 0)

    def stats(self) -> StatCounter:
        """Count, mean, variance and extremes, in one job."""
        counters = self._each("stats", lambda items: [StatCounter(items)])  # type: ignore[arg-type]
        return functools.reduce(StatCounter.mergeStats, counters, StatCounter())

    def mean(self) -> float:
        """The mean of the items."""
        return self.stats().mean()

    def variance(self) -> float:
        """The variance of the items as a population."""
        return self.stats().variance()

    def stdev(self) -> float:
        """The root of `variance`."""
        return self.stats().stdev()

    def sampleVariance(self) -> float:
        """The variance of the items as a sample."""
        return self.stats().sampleVariance()

    def sampleStdev(self) -> float:
        """The root of `sampleVariance`."""
        return self.stats().sampleStdev()

    def histogram(self, buckets: int | Sequence[Any]) -> tuple[Sequence[Any], list[int]]:
        """The edges of buckets, and how many items each has.

        `buckets` is the edges, or a count of even buckets between the extremes. A bucket includes
        its lower edge, and the last one its upper edge too. `None` and NaN are not counted.
        """
        present: Statistics[Any] = self.filter(_is_present)
        if isinstance(buckets, int):
            edges: Sequence[Any] = present._even_edges(buckets)
        else:
            edges = _checked_edges(buckets)
        totals = [0] * (len(edges) - 1)
        for counts in present._each("histogram", functools.partial(_count_buckets, edges)):
            totals = list(map(operator.add, totals, counts))
        return edges, totals

    def _even_edges(self: Statistics[Any], buckets: int) -> list[Any]:
        if buckets < 1:
            raise ValueError(f"the number of buckets must be at least 1, not {buckets}")
        extremes = list(self._each("histogram", _extremes))
        if not extremes:
            raise ValueError("cannot make the buckets of an empty RDD")
        low, high = min(extremes), max(extremes)
        if low == high or buckets == 1:
            return [low, high]
        try:
            width = (high - low) / buckets
        except TypeError:
            raise TypeError("even buckets need numbers; give their edges instead") from None
        if math.isinf(width):
            raise ValueError("even buckets need finite numbers; give their edges instead")
        if int(width) * buckets == high - low:
            width = int(width)
        return [*(low + index * width for index in range(buckets)), high]

    def countApprox(self, timeout: int, confidence: float = 0.95) -> int:
        """The same as `count`."""
        return self.count()

    def sumApprox(self, timeout: int, confidence: float = 0.95) -> BoundedFloat:
        """`sum`, as a float."""
        return _exactly(self.sum())

    def meanApprox(self, timeout: int, confidence: float = 0.95) -> BoundedFloat:
        """The same as `mean`."""
        return _exactly(self.mean())

    def countApproxDistinct(self, relativeSD: float = 0.05) -> int:
        """How many different items there are."""
        if relativeSD < _LEAST_DEVIATION:
            raise ValueError(f"relativeSD must be at least {_LEAST_DEVIATION:f}, not {relativeSD}")
        return self.distinct().count()


def _exactly(value: float) -> BoundedFloat:
    return BoundedFloat(value, 1.0, float(value), float(value))


def _is_present(item: object) -> bool:
    return item is not None and not (isinstance(item, float) and math.isnan(item))


def _checked_edges(edges: Sequence[Any]) -> Sequence[Any]:
    if not isinstance(edges, list | tuple):
        raise TypeError(f"buckets must be a number, a list or a tuple, not {type(edges).__name__}")
    is_sound = len(edges) >= 2 and all(map(_is_present, edges))
    if not (is_sound and all(a < b for a, b in itertools.pairwise(edges))):
        raise ValueError(f"buckets need two or more rising edges, with no None or NaN: {edges}")
    return edges


def _extremes(items: Iterator[Any]) -> Iterator[Any]:
    for low in itertools.islice(items, 1):
        high = low
        for item in items:
            if item < low:
                low = item
            elif item > high:
                high = item
        yield from (low, high)


def _count_buckets(edges: Sequence[Any], items: Iterator[Any]) -> list[list[int]]:
    counts = [0] * (len(edges) - 1)
    low, high = edges[0], edges[-1]
    for item in items:
        if low <= item <= high:
            counts[bisect.bisect_right(edges, item, hi=len(counts)) - 1] += 1
    return [counts]
