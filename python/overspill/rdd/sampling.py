"""Random samples. A seed picks the items that it picks in PySpark, given the same partitions."""

from __future__ import annotations

import functools
import itertools
import math
import random
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from overspill.rdd.base import K, T, T_co, V
from overspill.rdd.statistics import Statistics

if TYPE_CHECKING:
    from overspill.rdd import RDD

#: `takeSample` draws more than it needs, and that amount must be a count too.
_LARGEST_SAMPLE = sys.maxsize - int(10 * math.sqrt(sys.maxsize))


class Sampling(Statistics[T_co]):
    """Samples and random splits."""

    def sample(self, withReplacement: bool, fraction: float, seed: int | None = None) -> RDD[T_co]:
        """Each item with the chance `fraction`, or with replacement that many times on average."""
        if not fraction >= 0:
            raise ValueError(f"the fraction of a sample must not be negative, and is {fraction}")
        return self._sample(withReplacement, lambda item: fraction, seed)

    def sampleByKey(
        self: Sampling[tuple[K, V]],
        withReplacement: bool,
        fractions: Mapping[K, float],
        seed: int | None = None,
    ) -> RDD[tuple[K, V]]:
        """Like `sample`, with a fraction for each key."""
        if not all(fraction >= 0 for fraction in fractions.values()):
            raise ValueError("the fractions of a sample must not be negative")
        return self._sample(withReplacement, lambda pair: fractions[pair[0]], seed)

    def _sample(
        self, replaces: bool, fraction_of: Callable[[Any], float], seed: int | None
    ) -> RDD[T_co]:
        draw = functools.partial(_draw, replaces, fraction_of, _chosen(seed))
        return self.mapPartitionsWithIndex(draw, preservesPartitioning=True)

    def randomSplit(self, weights: Sequence[float], seed: int | None = None) -> list[RDD[T_co]]:
        """An RDD for each weight. Each item is in one of them, with a chance by its weight."""
        if not (all(weight >= 0 for weight in weights) and sum(weights) > 0):
            raise ValueError(f"weights must not be negative, and one must be positive: {weights}")
        total, seed = float(sum(weights)), _chosen(seed)
        edges = [0.0, *itertools.accumulate(weight / total for weight in weights)]
        return [
            self.mapPartitionsWithIndex(functools.partial(_between, low, high, seed), True)
            for low, high in itertools.pairwise(edges)
        ]

    def takeSample(self, withReplacement: bool, num: int, seed: int | None = None) -> list[T_co]:
        """`num` items in a random order, or without replacement all if there are fewer."""
        if num < 0:
            raise ValueError(f"Sample size cannot be negative, and is {num}")
        if num > _LARGEST_SAMPLE:
            raise ValueError(f"Sample size cannot be greater than {_LARGEST_SAMPLE}")
        count = num and self.count()
        if not count:
            return []
        numbers = random.Random(seed)
        if num >= count and not withReplacement:
            drawn = self.collect()
        else:
            fraction = _enough(withReplacement, num, count)
            while len(drawn := self.sample(withReplacement, fraction, seed).collect()) < num:
                seed = numbers.randint(0, sys.maxsize)
        numbers.shuffle(drawn)
        return drawn[:num]


def _chosen(seed: int | None) -> int:
    return random.getrandbits(62) if seed is None else seed


def _uniform(seed: int, partition: int) -> Callable[[], float]:
    numbers = random.Random(seed ^ partition)
    # Neighbouring seeds start alike, so PySpark drops ten draws.
    for _ in range(10):
        numbers.randint(0, 1)
    return numbers.random


def _draw(
    replaces: bool, fraction_of: Callable[[T], float], seed: int, partition: int, items: Iterable[T]
) -> Iterator[T]:
    uniform = _uniform(seed, partition)
    if replaces:
        return (item for item in items for _ in range(_poisson(uniform, fraction_of(item))))
    return (item for item in items if uniform() < fraction_of(item))


def _between(low: float, high: float, seed: int, partition: int, items: Iterable[T]) -> Iterator[T]:
    uniform = _uniform(seed, partition)
    return (item for item in items if low <= uniform() < high)


def _poisson(uniform: Callable[[], float], mean: float) -> int:
    """Knuth's method. For a large mean it adds logarithms, since the product would underflow."""
    count = 0
    if mean < 20:
        product, least = uniform(), math.exp(-mean)
        while product > least:
            count, product = count + 1, product * uniform()
    else:
        elapsed = 0.0
        while (elapsed := elapsed - math.log(1 - uniform()) / mean) < 1:
            count += 1
    return count


def _enough(replaces: bool, wanted: int, count: int) -> float:
    """A fraction that gives too few items about once in 20,000 tries."""
    if replaces:
        return (wanted + (9 if wanted < 12 else 5) * math.sqrt(wanted)) / count
    fraction, margin = wanted / count, math.log(20_000) / count
    return min(1.0, fraction + margin + math.sqrt(margin * margin + 2 * margin * fraction))
