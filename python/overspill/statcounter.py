"""Count, mean, variance and extremes in one pass."""

import copy
import math
from collections.abc import Callable, Iterable
from typing import Any


class StatCounter:
    """Running statistics of numbers, or of NumPy arrays element by element.

    It uses Welford's update for one value, and Chan's for two counters.
    """

    def __init__(self, values: Iterable[float] | None = None) -> None:
        self.n = 0
        self.mu = 0.0
        #: The sum of the squared distances from the mean.
        self.m2 = 0.0
        self.maxValue = -math.inf
        self.minValue = math.inf
        for value in () if values is None else values:
            self.merge(value)

    def merge(self, value: float) -> "StatCounter":
        """Adds one value."""
        distance = value - self.mu
        self.n += 1
        self.mu = self.mu + distance / self.n
        self.m2 = self.m2 + distance * (value - self.mu)
        self._widen(value, value)
        return self

    def mergeStats(self, other: "StatCounter") -> "StatCounter":
        """Adds all values that `other` has seen."""
        if not isinstance(other, StatCounter):
            raise TypeError(f"mergeStats takes a StatCounter, not {type(other).__name__}")
        if self.n == 0:
            vars(self).update(vars(other.copy()))
        elif other.n > 0:
            distance, total = other.mu - self.mu, self.n + other.n
            self.m2 = self.m2 + (other.m2 + distance * distance * self.n * other.n / total)
            # The mean of a far larger side is moved, since weighting it would lose digits.
            if other.n * 10 < self.n:
                self.mu = self.mu + distance * other.n / total
            elif self.n * 10 < other.n:
                self.mu = other.mu - distance * self.n / total
            else:
                self.mu = (self.mu * self.n + other.mu * other.n) / total
            self.n = total
            self._widen(other.minValue, other.maxValue)
        return self

    def _widen(self, low: float, high: float) -> None:
        if isinstance(self.mu, float):
            # A NaN makes both extremes NaN, as it does in NumPy.
            if low < self.minValue or low != low:
                self.minValue = float(low)
            if high > self.maxValue or high != high:
                self.maxValue = float(high)
        else:
            self.minValue = _numpy("minimum")(self.minValue, low)
            self.maxValue = _numpy("maximum")(self.maxValue, high)

    def copy(self) -> "StatCounter":
        """A counter with the same state."""
        return copy.deepcopy(self)

    def count(self) -> int:
        """How many values there are."""
        return self.n

    def mean(self) -> float:
        """Their mean."""
        return self.mu

    def sum(self) -> float:
        """Their mean times their count."""
        return self.n * self.mu

    def min(self) -> float:
        """The least value."""
        return self.minValue

    def max(self) -> float:
        """The greatest value."""
        return self.maxValue

    def variance(self) -> float:
        """The variance of the values as a population, or NaN if there is none."""
        return self.m2 / self.n if self.n > 0 else math.nan

    def sampleVariance(self) -> float:
        """The variance of the values as a sample, or NaN if there are fewer than two."""
        return self.m2 / (self.n - 1) if self.n > 1 else math.nan

    def stdev(self) -> float:
        """The root of `variance`."""
        return _root(self.variance())

    def sampleStdev(self) -> float:
        """The root of `sampleVariance`."""
        return _root(self.sampleVariance())

    def asDict(self, sample: bool = False) -> dict[str, float]:
        """All statistics by name.

        As in PySpark, the spread is that of a *sample* unless `sample` is true.
        """
        return {
            "count": self.count(),
            "mean": self.mean(),
            "sum": self.sum(),
            "min": self.min(),
            "max": self.max(),
            "stdev": self.stdev() if sample else self.sampleStdev(),
            "variance": self.variance() if sample else self.sampleVariance(),
        }

    def __repr__(self) -> str:
        spread = f"stdev: {self.stdev()}, max: {self.max()}, min: {self.min()}"
        return f"(count: {self.count()}, mean: {self.mean()}, {spread})"


def _root(variance: float) -> float:
    return math.sqrt(variance) if isinstance(variance, float) else _numpy("sqrt")(variance)


def _numpy(name: str) -> Callable[..., float]:
    function: Any = getattr(__import__("numpy"), name)
    return function  # type: ignore[no-any-return]
